"""Which column is which."""

from dataclasses import dataclass

from ..errors import BenchError, listing
from .options import ReadOptions
from .table import Table
from .vocabulary import ADAM_FIRST, COLUMNS, ENTRY_TIMES, column_key, is_censoring_name


@dataclass(frozen=True)
class Status:
    """`meaning` is what a 1 stands for in the column: "event", "censored", or "unknown"."""

    column: str
    meaning: str
    chosen: bool


@dataclass(frozen=True)
class Roles:
    """`times` is {"time"}, {"left", "right"} or {"start", "end"}, each with its column."""

    times: dict[str, str]
    status: Status | None
    arm: str
    strata: list[str]

    @property
    def columns(self) -> dict[str, str]:
        status = (
            {"censored" if self.status.meaning == "censored" else "event": self.status.column}
            if self.status
            else {}
        )
        strata = {"strata": ", ".join(self.strata)} if self.strata else {}
        return {**self.times, **status, "arm": self.arm, **strata}


def is_adam(table: Table) -> bool:
    return bool(table.named_like({"aval"}) and table.named_like({"cnsr"}))


def column_for(table: Table, role: str, given: str | None, taken: frozenset[str] = frozenset()) -> str | None:
    """The column given, or else the only one with a usual name for the role."""
    if given is not None:
        return table.find(given)
    candidates = [name for name in table.named_like(COLUMNS[role]) if name not in taken]
    for key in ADAM_FIRST.get(role, []) if is_adam(table) or role == "subject" else []:
        if preferred := [name for name in candidates if column_key(name) == key]:
            return preferred[0]
    # A single letter is a name of last resort.
    candidates = [name for name in candidates if len(name) > 1] or candidates
    if role != "subject" and any(
        (table.labels(name) != table.labels(candidates[0])).any() for name in candidates[1:]
    ):
        raise BenchError(
            f"Several columns could be the {role}: {listing(candidates)}. Choose one with --{role}."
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


def _times(table: Table, options: ReadOptions, taken: frozenset[str]) -> dict[str, str]:
    forms = [("time",), ("left", "right"), ("start", "end")]
    asked = [form for form in forms if any(getattr(options, role) for role in form)]
    if len(asked) > 1:
        raise BenchError("Give the times one way: --time, or --left and --right, or --start and --end.")
    present = [form for form in forms if all(set(table.named_like(COLUMNS[role])) - taken for role in form)]
    if not asked and present[:2] == forms[:2] and _times_are_end_points(table):
        present = present[1:]
    elif not asked and present[:2] == forms[:2]:
        raise BenchError(
            f"There is a time column ({table.named_like(COLUMNS['time'])[0]}) and there are intervals "
            f"({table.named_like(COLUMNS['left'])[0]}, {table.named_like(COLUMNS['right'])[0]}). "
            "Choose with --time, or with --left and --right."
        )
    if not (asked or present):
        raise _lacking(
            table,
            "time",
            "Name it with --time; or intervals with --left and --right; or dates with --start and --end.",
        )
    times = {}
    for role in (asked or present)[0]:
        if (column := column_for(table, role, getattr(options, role), taken)) is None:
            raise _lacking(table, f"{role} of the time", f"Name it with --{role}.")
        times[role] = column
    if "time" in times and not asked:
        for name in table.named_like(ENTRY_TIMES):
            if any(
                text.replace(".", "").isdigit() and float(text.replace(".", ""))
                for text in table.labels(name)
            ):
                table.notices.append(
                    f"Column '{name}' was not used: times count from 0, and late entry is not allowed for."
                )
    return times


def _status(table: Table, options: ReadOptions, taken: frozenset[str]) -> Status | None:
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
    event = column_for(table, "event", None, taken)
    doubtful = [name for name in table.names if is_censoring_name(name) and name not in taken]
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


def find_roles(table: Table, options: ReadOptions) -> Roles:
    names = [part for name in options.strata for part in ([name] if name in table.names else name.split(","))]
    strata = list(dict.fromkeys(table.find(name.strip()) for name in names))
    taken = frozenset([*map(table.find, options.column_names), *strata])
    times, status = _times(table, options, taken), _status(table, options, taken)
    if status is None and "left" not in times:
        raise _lacking(table, "status", "Name it with --event (1 = event) or --censored (1 = censored).")
    if (arm := column_for(table, "arm", options.arm, taken)) is None:
        raise _lacking(table, "arm", "Name it with --arm.")
    strata = strata or [name for name in table.named_like(COLUMNS["strata"]) if name not in taken]
    used = [*times.values(), *([status.column] if status else []), arm, *strata]
    if twice := next((name for name in used if used.count(name) > 1), None):
        raise BenchError(f"Column '{twice}' was given two roles. Each needs a column of its own.")
    return Roles(times, status, arm, strata)
