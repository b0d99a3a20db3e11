"""Which column is which."""

from dataclasses import dataclass

from ..errors import BenchError, listing
from .codings import Status
from .endpoints import belong_apart, is_doubtful, own_statuses, own_times
from .entry import refuse_late_entry
from .layouts import stset
from .options import ReadOptions
from .table import Table
from .vocabulary import ADAM_FIRST, COLUMNS, column_key, is_censoring_name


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


def is_adam(table: Table) -> bool:
    return bool(table.named_like({"aval"}) and table.named_like({"cnsr"}))


def column_for(table: Table, role: str, given: str | None, taken: frozenset[str] = frozenset()) -> str | None:
    """The column given, or else the only one with a usual name for the role."""
    if given is not None:
        return table.find(given)
    candidates = [name for name in table.named_like(COLUMNS[role]) if name not in taken]
    for key in ADAM_FIRST.get(role, []) if is_adam(table) else []:
        if preferred := [name for name in candidates if column_key(name) == key]:
            return preferred[0]
    # A single letter is a name of last resort.
    return _only(table, role, [name for name in candidates if len(name) > 1] or candidates, f"--{role}")


def _only(table: Table, role: str, candidates: list[str], flags: str) -> str | None:
    if any((table.labels(name) != table.labels(candidates[0])).any() for name in candidates[1:]):
        raise BenchError(
            f"Several columns could be the {role}: {listing(candidates)}. Choose one with {flags}."
        )
    return candidates[0] if candidates else None


def _lacking(table: Table, what: str, cure: str) -> BenchError:
    return BenchError(
        f"No column was recognised as the {what}. {cure} The columns are: "
        f"{listing(filter(None, table.names), 30)}."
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
    return _only(table, "time", own_times(table, status, taken), "--time")


def _times(table: Table, options: ReadOptions, taken: frozenset[str]) -> dict[str, str]:
    """Empty if no column is recognised."""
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
            raise _lacking(table, f"{role} of the time", f"Name it with --{role}.")
        times[role] = column
    return times


def _own_status(table: Table, time: str, taken: frozenset[str]) -> Status | None:
    """The status named after the time, unless one of a usual name may as well be meant."""
    stata = stset(table)
    if time == stata.get("t"):
        return Status(stata["d"], "event", False)
    own = own_statuses(table, time, taken)
    usual = [name for name in table.named_like(COLUMNS["event"]) if name not in taken and len(name) > 1]
    fitting = [name for name in usual if not belong_apart(table, time, name)] if own else []
    clear = [name for name in own if not is_doubtful(name)]
    if set(own) & set(usual):
        fitting = [name for name in usual if name in own]
    elif fitting and not clear:
        return None
    else:
        fitting += clear or own
    name = _only(table, "status", fitting, "--event or --censored")
    return Status(name, "unknown" if is_doubtful(name) else "event", False) if name else None


def _status(table: Table, options: ReadOptions, taken: frozenset[str], time: str | None) -> Status | None:
    if options.event and options.censored:
        raise BenchError("Give --event or --censored, not both.")
    if options.event or options.censored:
        return Status(
            table.find(options.event or options.censored or ""),
            "event" if options.event else "censored",
            True,
        )
    standard = column_for(table, "censored", None, taken)
    if standard and is_adam(table):
        return Status(standard, "censored", False)
    own = _own_status(table, time, taken) if time else None
    if own and (own.meaning == "unknown" or time == stset(table).get("t")):
        return own
    event = own.column if own else column_for(table, "event", None, taken)
    doubtful = [name for name in table.names if is_censoring_name(name) and name not in taken]
    if own and time:
        doubtful = [name for name in doubtful if not belong_apart(table, time, name)]
    for name in doubtful if event else ():
        # Two flags for one endpoint must split the patients the same way.
        pairs = set(zip(table.labels(event or ""), table.labels(name)))
        if len({first for first, _ in pairs}) < len(pairs) or len({second for _, second in pairs}) < len(
            pairs
        ):
            raise BenchError(
                f"Columns '{event}' and '{name}' both look like the status, and disagree. "
                "Choose with --event or --censored."
            )
    if event:
        return Status(event, "event", False)
    if len(doubtful) > 1:
        raise BenchError(
            f"Several columns could be the status: {listing(doubtful)}. Choose with --event or --censored."
        )
    return Status(doubtful[0], "censored" if standard else "unknown", False) if doubtful else None


def _check_pair(table: Table, time: str, status: Status, options: ReadOptions) -> None:
    """A time and a status of different endpoints give a wrong answer that looks right."""
    stata = stset(table)
    if stata and (time == stata["t"]) != (status.column == stata["d"]):
        ours, theirs = (status.column, stata["d"]) if time == stata["t"] else (time, stata["t"])
        known = ~table.missing(theirs)
        apart = bool((table.labels(ours)[known] != table.labels(theirs)[known]).any())
    else:
        apart = not (is_adam(table) or time == stata.get("t")) and belong_apart(table, time, status.column)
    if not apart:
        return
    doubt = f"'{time}' and '{status.column}' may belong to different endpoints"
    if not (status.chosen and (options.time or options.end)):
        lacking = f"time of '{status.column}' with --time" if status.chosen else ""
        lacking = lacking or f"status of '{time}' with --event or --censored"
        raise BenchError(
            f"Columns {doubt}. Name the {lacking}; a pair that is named in full is taken as given. "
            f"The columns are: {listing(filter(None, table.names), 30)}."
        )
    if stata or own_statuses(table, time, frozenset()) or own_times(table, status.column, frozenset()):
        table.notices.append(f"By their names, {doubt}.")


def find_roles(table: Table, options: ReadOptions) -> Roles:
    names = [part for name in options.strata for part in ([name] if name in table.names else name.split(","))]
    strata = list(dict.fromkeys(table.find(name.strip()) for name in names))
    taken = frozenset([*map(table.find, options.column_names), *strata])
    times = _times(table, options, taken)
    refuse_late_entry(table, times, options)
    if not times:
        raise _lacking(
            table,
            "time",
            "Name it with --time; or intervals with --left and --right; or dates with --start and --end.",
        )
    time = times.get("time") or times.get("end")
    status = _status(table, options, taken, time)
    if time and status:
        _check_pair(table, time, status, options)
    if status is None and "left" not in times:
        raise _lacking(table, "status", "Name it with --event (1 = event) or --censored (1 = censored).")
    if (arm := column_for(table, "arm", options.arm, taken)) is None:
        raise _lacking(table, "arm", "Name it with --arm.")
    strata = strata or [name for name in table.named_like(COLUMNS["strata"]) if name not in taken]
    count = options.column("count")
    roles = Roles(times, status, arm, strata, count and table.find(count))
    used = roles.used
    if twice := next((name for name in used if used.count(name) > 1), None):
        raise BenchError(f"Column '{twice}' was given two roles. Each needs a column of its own.")
    return roles
