"""Which column is which."""

from dataclasses import dataclass

from ...data.dataset import DOUBT_MARK
from ...support.errors import BenchError, listing
from ..hints import Hint, Question
from ..tables.cells import code
from ..tables.table import Table
from ..tables.vocabulary import COLUMNS, is_status_name
from .codings import Status, counted
from .columns import ask_for, column_for, is_adam, only_one, usual_columns
from .covariates import covariate_columns, find_covariates, term_name
from .follow_up import derived_status, has_marks, status_from_marks, survivors_times
from .layouts import stset
from .missing import no_number
from .partners import death_times, last_contacts, own_times
from .status import check_pair, find_status

Times = dict[str, str]
"""The column of "time"; or those of "left" and "right"; or of "start" and "end"."""
_FORMS = [("time",), ("left", "right"), ("start", "end")]
INSTEAD = ":instead"
"""Follows the column in --competing whose flag outranks the status."""


@dataclass
class Roles:
    """`otherwise` has the columns that stand in where the time or the end is empty, and `competing` is a
    column that flags competing events. `covariates` says of each whether it is a factor.
    """

    times: Times
    otherwise: list[str]
    status: Status | None
    competing: str | None
    arm: str
    strata: list[str]
    covariates: dict[str, bool]
    count: str | None

    @property
    def status_column(self) -> str:
        return self.status.column if self.status else ""

    @property
    def outcome(self) -> list[str]:
        return list(filter(None, [*self.times.values(), *self.otherwise, self.status_column, self.competing]))

    @property
    def used(self) -> list[str]:
        """Apart from the covariates, which may be strata too."""
        return list(filter(None, [*self.outcome, self.arm, self.count, *self.strata]))

    @property
    def columns(self) -> dict[str, str]:
        found = {
            **self.times,
            self.status.role if self.status else "event": self.status_column,
            "competing": self.competing,
            "arm": self.arm,
            "strata": ", ".join(self.strata),
            "covariates": ", ".join(map(term_name, self.covariates)),
            "count": self.count,
        }
        return {role: name for role, name in found.items() if name}


def named_columns(table: Table) -> list[str]:
    named = table.find_all([*table.options.column_names, *table.options.listed("strata")])
    return [*named, *covariate_columns(table)]


def _own_time(table: Table) -> str | None:
    """The time that belongs with the status that the user named, or that of Stata's stset."""
    given = table.options.column("event") or table.options.censored
    stata = stset(table)
    status = table.find(given) if given else None
    if stata and status in (None, stata["d"]):
        return stata["t"]
    if status is None or is_adam(table):
        return None
    return only_one(table, "time", table.unnamed(own_times(table, status)), "--time")


def _column(table: Table, role: str) -> str | None:
    """Failing a usual name, a time of death that has a last contact beside it."""
    if role not in ("time", "end"):
        return column_for(table, role)
    if listed := table.split([getattr(table.options, role) or ""]):
        return table.find(listed[0])
    deaths = table.unnamed(death_times(table, role == "end"))
    is_split = len(deaths) == 1 and last_contacts(table, role == "end")
    return column_for(table, role) or (deaths[0] if is_split else None)


def find_times(table: Table) -> Times:
    """Empty if no column is recognised."""
    asked = [form for form in _FORMS if table.options.given.keys() & form]
    if len(asked) > 1:
        raise BenchError("Give the times one way: --time, or --left and --right, or --start and --end.")
    present = [form for form in _FORMS if all(usual_columns(table, role) for role in form)]
    if not asked and _FORMS[1] not in present and (own := _own_time(table)):
        return {"time": own}
    if not asked and present[:2] == _FORMS[:2]:
        names = [usual_columns(table, role)[0] for role in ("time", "left", "right")]
        time, left, right = (table[name].labels for name in names)
        if ((time != left) & (time != right)).any():  # in an exported simulation, it only repeats an end
            problem = f"There are both times and intervals: {listing(names)}."
            raise Question(f"{problem} Choose with --time, or with --left and --right.")
        present = present[1:]
    for form in asked or present or _FORMS[::2]:
        if not (asked or _column(table, form[-1])):
            continue
        times = {role: name for role in form if (name := _column(table, role))}
        if len(times) == len(form):
            return times
        if asked:
            raise ask_for(table, f"Name both --{form[0]} and --{form[-1]}, as only one was recognised.")
    return {}


def _status(table: Table, time: str | None, otherwise: list[str]) -> Status | None:
    if table.options.event and not table.options.column("event") and not table.options.censored:
        if not time:
            return None
        for name in table.others([], is_status_name):
            if len(table[name].spellings) > 1:
                notice = f"Every time was read as an event. {DOUBT_MARK} '{name}' looks like a status."
                table.note(notice, "event")
        return derived_status(table, "none", table.rows > 0)
    status = find_status(table, time)
    if time and status:
        check_pair(table, time, status)
    if status or time is None:
        return status
    if has_marks(table[time]):
        return status_from_marks(table, time)
    blank = no_number(table[time])
    if (survivors := survivors_times(table, time, blank)) and otherwise in ([], survivors[:1]):
        table.note(f"There is no status, so each patient with a '{time}' was taken to have died.")
        return derived_status(table, f"{time} is filled", ~blank)
    hints = [] if blank.any() or otherwise else [Hint("If every patient had the event", event="none")]
    cure = "Name it with --event (1 = event) or --censored (1 = censored)."
    raise ask_for(table, f"No column was recognised as the status. {cure}", *hints)


def _competing(table: Table, status: str) -> str | None:
    """The column that flags competing events, unless they are values of the status."""
    given = table.options.listed("competing")
    if not table.options.competing:
        named = table.others([status], "competing".__eq__)
        return next((name for name in named if table.whole(name).spellings.keys() <= {"0", "1"}), None)
    values = table.whole(status).spellings if status else ()
    is_value = len(given) != 1 or given[0].replace(",", "").isdecimal() or code(given[0]) in values
    found = None if is_value else table.look_up(given[0].removesuffix(INSTEAD))
    if given and not (status or found):
        raise BenchError("--competing needs a status. Name it with --event.")
    return found


def find_strata(table: Table) -> list[str]:
    if table.options.strata:
        return table.find_all(table.options.listed("strata"))
    taken = table.find_all(table.options.column_names)
    return [name for name in table.named_like(COLUMNS["strata"]) if name not in taken]


def find_roles(table: Table, times: Times) -> Roles:
    if not times:
        problem = "No column was recognised as the time."
        for name in table.unnamed(table.named_like(COLUMNS["time"])):
            problem += f" '{name}' holds {counted(table[name])}, which look like codes."
        cure = "Name it with --time; or intervals with --left and --right; or dates with --start and --end."
        raise ask_for(table, f"{problem} {cure}")
    otherwise = table.find_all([table.options.time or table.options.end or ""])[1:]
    status = _status(table, times.get("time") or times.get("end"), otherwise)
    if (arm := column_for(table, "arm")) is None:
        raise ask_for(table, "No column was recognised as the arm. Name it with --arm.")
    count = table.options.column("count")
    covariates = find_covariates(table)
    strata = find_strata(table)
    competing = _competing(table, status.column if status else "")
    roles = Roles(times, otherwise, status, competing, arm, strata, covariates, count and table.find(count))
    used = roles.used + [name for name in covariates if name not in strata]
    for name in used:
        if used.count(name) > 1:
            raise BenchError(f"Column '{name}' was given two roles. Each needs a column of its own.")
    return roles
