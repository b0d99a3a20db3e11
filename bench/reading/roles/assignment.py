"""Which column is which."""

from dataclasses import dataclass

from ...errors import BenchError
from ..options import ReadOptions
from ..tables.table import Table
from ..tables.vocabulary import COLUMNS
from .codings import Status
from .columns import column_for, is_adam, lacking, only_one
from .layouts import stset
from .partners import own_times
from .status import check_pair, find_status


@dataclass(frozen=True)
class Roles:
    """`times` is {"time"}, {"left", "right"} or {"start", "end"}, each with its column."""

    times: dict[str, str]
    status: Status | None
    arm: str
    strata: list[str]
    count: str | None

    @property
    def used(self) -> list[str]:
        named = [*self.times.values(), self.status and self.status.column, self.arm, self.count, *self.strata]
        return [name for name in named if name]

    @property
    def columns(self) -> dict[str, str]:
        status = (
            {"censored" if self.status.meaning == "censored" else "event": self.status.column}
            if self.status
            else {}
        )
        strata = {"strata": ", ".join(self.strata)} if self.strata else {}
        return {**self.times, **status, "arm": self.arm, **strata} | (
            {"count": self.count} if self.count else {}
        )


def _times_are_end_points(table: Table) -> bool:
    """Whether the time column only repeats the intervals, as in an exported simulation."""
    time, left, right = (
        table.labels(table.named_like(COLUMNS[role])[0]) for role in ("time", "left", "right")
    )
    return bool(((time == left) | (time == right)).all())


def _own_time(table: Table, options: ReadOptions, taken: frozenset[str]) -> str | None:
    """The time that belongs with the status that the user named, or that of Stata's stset."""
    given, stata = options.event or options.censored, stset(table)
    status = table.find(given) if given else None
    if stata and status in (None, stata["d"]):
        return stata["t"]
    if status is None or is_adam(table):
        return None
    return only_one(table, "time", own_times(table, status, taken), "--time")


def find_times(table: Table, options: ReadOptions) -> dict[str, str]:
    """Empty if no column is recognised."""
    taken = _named(table, options)
    forms = [("time",), ("left", "right"), ("start", "end")]
    asked = [form for form in forms if any(getattr(options, role) for role in form)]
    if len(asked) > 1:
        raise BenchError("Give the times one way: --time, or --left and --right, or --start and --end.")
    present = [form for form in forms if all(set(table.named_like(COLUMNS[role])) - taken for role in form)]
    if not asked and forms[1] not in present and (own := _own_time(table, options, taken)):
        return {"time": own}
    if not asked and present[:2] == forms[:2] and _times_are_end_points(table):
        present = present[1:]
    elif not asked and present[:2] == forms[:2]:
        raise BenchError(
            f"There is a time column ({table.named_like(COLUMNS['time'])[0]}) and there are intervals "
            f"({table.named_like(COLUMNS['left'])[0]}, {table.named_like(COLUMNS['right'])[0]}). "
            "Choose with --time, or with --left and --right."
        )
    if not (asked or present):
        return {}
    times = {}
    for role in (asked or present)[0]:
        if (column := column_for(table, role, getattr(options, role), taken)) is None:
            raise lacking(table, f"{role} of the time", f"Name it with --{role}.")
        times[role] = column
    return times


def _named(table: Table, options: ReadOptions) -> frozenset[str]:
    return frozenset([*map(table.find, options.column_names), *table.find_all(options.strata)])


def find_roles(table: Table, times: dict[str, str], options: ReadOptions) -> Roles:
    strata, taken = table.find_all(options.strata), _named(table, options)
    if not times:
        raise lacking(
            table,
            "time",
            "Name it with --time; or intervals with --left and --right; or dates with --start and --end.",
        )
    time = times.get("time") or times.get("end")
    status = find_status(table, options, taken, time)
    if time and status:
        check_pair(table, time, status, options)
    if status is None and "left" not in times:
        raise lacking(table, "status", "Name it with --event (1 = event) or --censored (1 = censored).")
    if (arm := column_for(table, "arm", options.arm, taken)) is None:
        raise lacking(table, "arm", "Name it with --arm.")
    strata = strata or [name for name in table.named_like(COLUMNS["strata"]) if name not in taken]
    count = options.column("count")
    roles = Roles(times, status, arm, strata, count and table.find(count))
    used = roles.used
    if twice := next((name for name in used if used.count(name) > 1), None):
        raise BenchError(f"Column '{twice}' was given two roles. Each needs a column of its own.")
    return roles
