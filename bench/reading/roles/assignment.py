"""Which column is which."""

from dataclasses import dataclass

from ...data.dataset import DOUBT_MARK
from ...support.errors import BenchError
from ..options import ReadOptions
from ..tables.cells import code
from ..tables.table import Table
from ..tables.vocabulary import COLUMNS, column_key, is_censoring_name
from .codings import Status
from .columns import column_for, is_adam, lacking, only_one
from .covariates import Covariate, covariate_columns, find_covariates
from .follow_up import derived_status, has_marks, status_from_marks, survivors_times
from .layouts import stset
from .missing import no_number
from .partners import death_times, is_date_name, last_contacts, own_times
from .status import check_pair, find_status

_FORMS = [("time",), ("left", "right"), ("start", "end")]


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
    def outcome(self) -> list[str]:
        named = [*self.times.values(), *self.otherwise, self.status and self.status.column, self.competing]
        return [name for name in named if name]

    @property
    def used(self) -> list[str]:
        """Apart from the covariates, which may be strata too."""
        return [name for name in (*self.outcome, self.arm, self.count, *self.strata) if name]

    @property
    def columns(self) -> dict[str, str]:
        status = self.status and {
            "censored" if self.status.meaning == "censored" else "event": self.status.column
        }
        found = {
            **self.times,
            **(status or {}),
            "competing": self.competing,
            "arm": self.arm,
            "strata": ", ".join(self.strata),
            "covariates": ", ".join(each.name for each in self.covariates),
            "count": self.count,
        }
        return {role: name for role, name in found.items() if name}


def named_columns(table: Table, options: ReadOptions) -> frozenset[str]:
    """Those that the user gave a role, and that are therefore not guessed for another."""
    return frozenset(
        [*table.find_all([*options.column_names, *options.strata]), *covariate_columns(table, options)]
    )


def _times_are_end_points(table: Table) -> bool:
    """Whether the time column only repeats the intervals, as in an exported simulation."""
    time, left, right = (
        table[table.named_like(COLUMNS[role])[0]].labels for role in ("time", "left", "right")
    )
    return bool(((time == left) | (time == right)).all())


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
    deaths = [
        name for name in death_times(table) if is_date_name(name) == (role == "end") and name not in taken
    ]
    return deaths[0] if len(deaths) == 1 and last_contacts(table, role == "end") else None


def find_times(table: Table, options: ReadOptions) -> dict[str, str]:
    """Empty if no column is recognised."""
    taken = named_columns(table, options)
    asked = [form for form in _FORMS if any(getattr(options, role) for role in form)]
    if len(asked) > 1:
        raise BenchError("Give the times one way: --time, or --left and --right, or --start and --end.")
    present = [form for form in _FORMS if all(set(table.named_like(COLUMNS[role])) - taken for role in form)]
    if not asked and _FORMS[1] not in present and (own := _own_time(table, options, taken)):
        return {"time": own}
    if not asked and present[:2] == _FORMS[:2] and _times_are_end_points(table):
        present = present[1:]
    elif not asked and present[:2] == _FORMS[:2]:
        raise BenchError(
            f"There is a time column ({table.named_like(COLUMNS['time'])[0]}) and there are intervals "
            f"({table.named_like(COLUMNS['left'])[0]}, {table.named_like(COLUMNS['right'])[0]}). "
            "Choose with --time, or with --left and --right."
        )
    for form in asked or present or _FORMS[::2]:
        times = {}
        for role in reversed(form):
            if (column := _column(table, role, options, taken)) is None:
                if asked:
                    raise lacking(table, f"{role} of the time", f"Name it with --{role}.")
                break
            times[role] = column
        else:
            return dict(reversed(times.items()))
    return {}


def _is_status_name(name: str) -> bool:
    return column_key(name) in COLUMNS["event"] or is_censoring_name(name)


def _status(table: Table, time: str | None, otherwise: list[str], options: ReadOptions) -> Status | None:
    if options.event and not options.column("event") and not options.censored:
        for name in table.others([], _is_status_name) if time else ():
            if len(table[name].spellings) > 1:
                table.notices.append(
                    f"Every time was read as an event. {DOUBT_MARK} '{name}' looks like a status."
                )
        return derived_status(table, "none", table.rows > 0) if time else None
    status = find_status(table, options, named_columns(table, options), time)
    if time and status:
        check_pair(table, time, status, options)
    if status or time is None:
        return status
    if has_marks(table[time]):
        return status_from_marks(table, time)
    blank = no_number(table[time])
    if (
        blank.any()
        and (survivors := survivors_times(table, time, blank))
        and otherwise in ([], survivors[:1])
    ):
        table.notices.append(f"There is no status, so each patient with a '{time}' was taken to have died.")
        return derived_status(table, f"{time} is filled", ~blank)
    none = "" if blank.any() or otherwise else " If every patient had the event, give --event none."
    raise lacking(table, "status", f"Name it with --event (1 = event) or --censored (1 = censored).{none}")


def _competing(table: Table, status: Status | None, options: ReadOptions) -> str | None:
    """The column that flags competing events, unless they are values of the status."""
    given, own = options.listed("competing"), status.column if status else ""
    if not options.competing:
        named = table.others([own], "competing".__eq__)
        return next((name for name in named if table.whole(name)[name].spellings.keys() <= {"0", "1"}), None)
    is_value = len(given) != 1 or given[0].replace(",", "").isdecimal()
    is_value = is_value or (status is not None and code(given[0]) in table.whole(own)[own].spellings)
    found = None if is_value else table.look_up(given[0])
    if given and not (status or found):
        raise BenchError("--competing needs a status. Name it with --event.")
    return found


def find_roles(table: Table, times: dict[str, str], options: ReadOptions) -> Roles:
    if not times:
        raise lacking(
            table,
            "time",
            "Name it with --time; or intervals with --left and --right; or dates with --start and --end.",
        )
    taken, listed = named_columns(table, options), options.time or options.end
    otherwise = table.find_all([listed])[1:] if listed else []
    status = _status(table, times.get("time") or times.get("end"), otherwise, options)
    if (arm := column_for(table, "arm", options.arm, taken)) is None:
        raise lacking(table, "arm", "Name it with --arm.")
    named = table.find_all(options.column_names)
    strata = table.find_all(options.strata) or [
        name for name in table.named_like(COLUMNS["strata"]) if name not in named
    ]
    count, covariates = options.column("count"), find_covariates(table, options)
    roles = Roles(
        times,
        otherwise,
        status,
        _competing(table, status, options),
        arm,
        strata,
        covariates,
        count and table.find(count),
    )
    used = roles.used + [each.column for each in covariates if each.column not in strata]
    if twice := next((name for name in used if used.count(name) > 1), None):
        raise BenchError(f"Column '{twice}' was given two roles. Each needs a column of its own.")
    return roles
