"""Which column is which."""

from dataclasses import dataclass

from ...data.dataset import DOUBT_MARK
from ...support.errors import BenchError, listing
from ..hints import Hint, Question
from ..options import ReadOptions
from ..tables.cells import code
from ..tables.table import Table
from ..tables.vocabulary import COLUMNS, is_status_name
from .codings import Status, counted
from .columns import ask_for, column_for, is_adam, only_one, usual_columns
from .covariates import Covariate, covariate_columns, find_covariates
from .follow_up import derived_status, has_marks, status_from_marks, survivors_times
from .layouts import stset
from .missing import no_number
from .partners import death_times, last_contacts, own_times
from .status import check_pair, find_status

_FORMS = [("time",), ("left", "right"), ("start", "end")]
INSTEAD = ":instead"
"""Follows the column in --competing whose flag outranks the status."""


@dataclass(frozen=True)
class Roles:
    """`times` is {"time"}, {"left", "right"} or {"start", "end"}, each with its column.

    `otherwise` has the columns that stand in where the time or the end is empty, and `competing` is a
    column that flags competing events.
    """

    times: dict[str, str]
    otherwise: list[str]
    status: Status | None
    competing: str | None
    arm: str
    strata: list[str]
    covariates: list[Covariate]
    count: str | None

    @property
    def status_column(self) -> str:
        return self.status.column if self.status else ""

    @property
    def outcome(self) -> list[str]:
        named = [*self.times.values(), *self.otherwise, self.status_column, self.competing]
        return [name for name in named if name]

    @property
    def used(self) -> list[str]:
        """Apart from the covariates, which may be strata too."""
        return [name for name in (*self.outcome, self.arm, self.count, *self.strata) if name]

    @property
    def columns(self) -> dict[str, str]:
        found = {
            **self.times,
            self.status.role if self.status else "event": self.status_column,
            "competing": self.competing,
            "arm": self.arm,
            "strata": ", ".join(self.strata),
            "covariates": ", ".join(each.name for each in self.covariates),
            "count": self.count,
        }
        return {role: name for role, name in found.items() if name}


def named_columns(table: Table, options: ReadOptions) -> frozenset[str]:
    """Those that the user gave a role, and that are therefore not guessed for another."""
    named = table.find_all([*options.column_names, *options.listed("strata")])
    return frozenset([*named, *covariate_columns(table, options)])


def _own_time(table: Table, options: ReadOptions, taken: frozenset[str]) -> str | None:
    """The time that belongs with the status that the user named, or that of Stata's stset."""
    given, stata = options.column("event") or options.censored, stset(table)
    status = table.find(given) if given else None
    if stata and status in (None, stata["d"]):
        return stata["t"]
    if status is None or is_adam(table):
        return None
    return only_one(table, "time", own_times(table, status, taken), "--time")


def _column(table: Table, role: str, options: ReadOptions, taken: frozenset[str]) -> str | None:
    """Failing a usual name, a time of death that has a last contact beside it."""
    if given := getattr(options, role):
        listed = table.split([given]) if role in ("time", "end") else []
        return table.find(listed[0] if listed else given)
    if (found := column_for(table, role, None, taken)) or role not in ("time", "end"):
        return found
    deaths = [name for name in death_times(table, role == "end") if name not in taken]
    return deaths[0] if len(deaths) == 1 and last_contacts(table, role == "end") else None


def find_times(table: Table, options: ReadOptions) -> dict[str, str]:
    """Empty if no column is recognised."""
    taken = named_columns(table, options)
    asked = [form for form in _FORMS if any(getattr(options, role) for role in form)]
    if len(asked) > 1:
        raise BenchError("Give the times one way: --time, or --left and --right, or --start and --end.")
    present = [form for form in _FORMS if all(usual_columns(table, role, taken) for role in form)]
    if not asked and _FORMS[1] not in present and (own := _own_time(table, options, taken)):
        return {"time": own}
    if not asked and present[:2] == _FORMS[:2]:
        names = [usual_columns(table, role, taken)[0] for role in ("time", "left", "right")]
        time, left, right = (table[name].labels for name in names)
        if ((time != left) & (time != right)).any():  # in an exported simulation, it only repeats an end
            problem = f"There is a time column ({names[0]}) and there are intervals ({listing(names[1:])})."
            raise Question(f"{problem} Choose with --time, or with --left and --right.")
        present = present[1:]
    for form in asked or present or _FORMS[::2]:
        if not (asked or _column(table, form[-1], options, taken)):
            continue
        times = {role: name for role in form if (name := _column(table, role, options, taken))}
        if len(times) == len(form):
            return times
        if asked:
            raise ask_for(table, f"Name both --{form[0]} and --{form[-1]}, as only one was recognised.")
    return {}


def _status(table: Table, time: str | None, otherwise: list[str], options: ReadOptions) -> Status | None:
    if options.event and not options.column("event") and not options.censored:
        for name in table.others([], is_status_name) if time else ():
            if len(table[name].spellings) > 1:
                notice = f"Every time was read as an event. {DOUBT_MARK} '{name}' looks like a status."
                table.caution(notice, "event")
        return derived_status(table, "none", table.rows > 0) if time else None
    status = find_status(table, options, named_columns(table, options), time)
    if time and status:
        check_pair(table, time, status, options)
    if status or time is None:
        return status
    if has_marks(table[time]):
        return status_from_marks(table, time)
    blank = no_number(table[time])
    if (survivors := survivors_times(table, time, blank)) and otherwise in ([], survivors[:1]):
        table.notices.append(f"There is no status, so each patient with a '{time}' was taken to have died.")
        return derived_status(table, f"{time} is filled", ~blank)
    hints = [] if blank.any() or otherwise else [Hint("If every patient had the event", event="none")]
    cure = "Name it with --event (1 = event) or --censored (1 = censored)."
    raise ask_for(table, f"No column was recognised as the status. {cure}", *hints)


def _competing(table: Table, status: Status | None, options: ReadOptions) -> str | None:
    """The column that flags competing events, unless they are values of the status."""
    given, own = options.listed("competing"), status.column if status else ""
    if not options.competing:
        named = table.others([own], "competing".__eq__)
        return next((name for name in named if table.whole(name)[name].spellings.keys() <= {"0", "1"}), None)
    is_value = len(given) != 1 or given[0].replace(",", "").isdecimal()
    is_value = is_value or (status is not None and code(given[0]) in table.whole(own)[own].spellings)
    found = None if is_value else table.look_up(given[0].removesuffix(INSTEAD))
    if given and not (status or found):
        raise BenchError("--competing needs a status. Name it with --event.")
    return found


def find_strata(table: Table, options: ReadOptions) -> list[str]:
    if options.strata:
        return table.find_all(options.listed("strata"))
    return usual_columns(table, "strata", frozenset(table.find_all(options.column_names)))


def find_roles(table: Table, times: dict[str, str], options: ReadOptions) -> Roles:
    if not times:
        problem = "No column was recognised as the time."
        for name in set(table.named_like(COLUMNS["time"])) - set(usual_columns(table, "time")):
            problem += f" '{name}' holds {counted(table[name])}, which look like codes."
        cure = "Name it with --time; or intervals with --left and --right; or dates with --start and --end."
        raise ask_for(table, f"{problem} {cure}")
    taken, listed = named_columns(table, options), options.time or options.end
    otherwise = table.find_all([listed])[1:] if listed else []
    status = _status(table, times.get("time") or times.get("end"), otherwise, options)
    if (arm := column_for(table, "arm", options.arm, taken)) is None:
        raise ask_for(table, "No column was recognised as the arm. Name it with --arm.")
    count, covariates = options.column("count"), find_covariates(table, options)
    strata, competing = find_strata(table, options), _competing(table, status, options)
    roles = Roles(times, otherwise, status, competing, arm, strata, covariates, count and table.find(count))
    used = roles.used + [each.column for each in covariates if each.column not in strata]
    if twice := next((name for name in used if used.count(name) > 1), None):
        raise BenchError(f"Column '{twice}' was given two roles. Each needs a column of its own.")
    return roles
