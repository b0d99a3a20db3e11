"""Rows of other trials, or outside the analysis population."""

import re

from ...support.shell import command_line
from ..hints import Hint, Refusal
from ..options import ReadOptions
from ..roles.assignment import Roles
from ..roles.codings import counted
from ..tables.table import Table
from ..tables.vocabulary import STACKS, column_key

_SETS = re.compile(
    r"(trial|study|dataset|i?sim|simulation|i?rep|replicate|replication|iter|iteration|nct)(id|no|num|number|name)?"
)
_POPULATION = re.compile(r"(m?itt|m?fas|rand|enrl?|elig|saf|pprot|pps?|eff|anl\d\d)\d?f[ln]")
"""Others, such as those of completers and responders, may select on the outcome."""


def trial_name(table: Table, options: ReadOptions) -> str:
    """The name that --trial's column gives the trial, if any."""
    if not (given := options.column("trial")):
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
        Hint(f"To take one, such as '{first}'", where=f"{name}={first}"),
        *pooling,
    )


def refuse_stacked_trials(table: Table, roles: Roles, options: ReadOptions) -> None:
    for name in table.others(roles.used, _may_name_sets) if options.trial is None else ():
        key, values, spellings = column_key(name), table[name].codes, table[name].spellings
        if len(spellings) < 2:
            continue
        # The same names also serve for a patient's number, as REDCap's study_id does.
        arms_in_sets = len(set(zip(values, table[roles.arm].labels)))
        if key not in STACKS and (arms_in_sets < 1.8 * len(spellings) or len(values) < 4 * len(spellings)):
            continue
        stratify = Hint("To pool them as strata", strata=",".join([*roles.strata, name]))
        if not (key.startswith("study") and len(spellings) == 2):  # often two stages or cohorts of one trial
            raise _several_sets(table, name, stratify, Hint("If they are all one trial", trial="none"))
        table.notices.append(
            f"The rows of two studies in '{name}' were pooled: {counted(table[name])}. "
            f"{stratify.flags} makes them strata, and --where chooses one."
        )


def _may_name_sets(name: str) -> bool:
    return column_key(name) in STACKS or bool(_SETS.fullmatch(column_key(name)))


def note_population_flags(table: Table) -> None:
    """ADaM's flags end in FL, with Y for the rows that belong; some are repeated in FN, with 1."""
    keys = set(map(column_key, table.names))
    for name in table.others([], lambda name: _POPULATION.fullmatch(column_key(name))):
        key = column_key(name)
        yes = "y" if key.endswith("l") else "1"
        is_duplicate = yes == "1" and f"{key[:-1]}l" in keys
        if not is_duplicate and (outside := int((~table[name].has_code({yes})).sum())):
            table.notices.append(
                f"{outside} rows do not have {name} = {yes.upper()} and were kept; "
                f"--where {name}={yes.upper()} leaves them out."
            )
