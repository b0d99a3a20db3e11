"""Rows of other trials, or outside the analysis population."""

import re

from ...support.shell import command_line
from ..hints import Hint, Refusal
from ..roles.assignment import Roles
from ..roles.codings import counted
from ..tables.table import Table
from ..tables.vocabulary import STACKS, column_key

_SETS = re.compile(
    r"(trial|study|dataset|i?sim|simulation|i?rep|replicate|replication|iter|iteration|nct)(id|no|num|number|name)?"
    f"|{'|'.join(STACKS)}"
)
_POPULATION = re.compile(r"(m?itt|m?fas|rand|enrl?|elig|saf|pprot|pps?|eff|anl\d\d)\d?f[ln]")
"""Others, such as those of completers and responders, may select on the outcome."""


def trial_name(table: Table) -> str:
    """The name that --trial's column gives the trial, if any."""
    if not (given := table.options.column("trial")):
        return ""
    name = table.find(given)
    if len(table[name].spellings) > 1:
        raise _several_sets(table, name)
    return str(table[name].labels[0])


def _several_sets(table: Table, name: str, *pooling: Hint) -> Refusal:
    first = next(filter(None, table[name].spellings.values()))
    return Refusal(
        f"Column '{name}' marks several sets of rows: {counted(table[name])}. "
        f"`bench run --datasets FILE --trial {command_line(name)}` takes each in turn.",
        Hint("To take one", where=f"{name}={first}"),
        *pooling,
    )


def refuse_stacked_trials(table: Table, roles: Roles) -> None:
    if table.options.trial is not None:
        return
    for name in table.others(roles.used, lambda name: _SETS.fullmatch(column_key(name))):
        key = column_key(name)
        sets = len(table[name].spellings)
        if sets < 2:
            continue
        # The same names also serve for a patient's number, as REDCap's study_id does.
        arms_in_sets = len(set(zip(table[name].codes, table[roles.arm].labels)))
        if key not in STACKS and (arms_in_sets < 1.8 * sets or table.size < 4 * sets):
            continue
        stratify = Hint("To pool them as strata", strata=",".join([*roles.strata, name]))
        if not (key.startswith("study") and sets == 2):  # often two stages or cohorts of one trial
            raise _several_sets(table, name, stratify, Hint("If they are all one trial", trial="none"))
        table.note(
            f"The rows of two studies in '{name}' were pooled: {counted(table[name])}. "
            f"{stratify.flags} makes them strata, and --where chooses one."
        )


def note_population_flags(table: Table) -> None:
    """ADaM's flags end in FL, with Y for the rows that belong; some are repeated in FN, with 1."""
    for name in table.others([], lambda name: _POPULATION.fullmatch(column_key(name))):
        key = column_key(name)
        yes = "Y" if key.endswith("l") else "1"
        is_duplicate = yes == "1" and table.named_like({f"{key[:-1]}l"})
        if not is_duplicate and (outside := (~table[name].has_code({yes.lower()})).sum()):
            table.note(
                f"{outside} rows do not have {name} = {yes} and were kept; "
                f"--where {name}={yes} leaves them out."
            )
