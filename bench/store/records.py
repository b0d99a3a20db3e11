"""A stored run as plain objects."""

import json
from collections.abc import Iterable
from dataclasses import dataclass, field, fields, replace
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, Any, Literal

from sqlite_utils import Database

from ..data.question import Question
from ..support.errors import BenchError, listing
from ..support.lists import grouped
from ..support.version import cited
from .released import brought_up_to_date
from .run_kinds import RUN_KINDS, RunKind
from .settings import Settings

if TYPE_CHECKING:
    from ..simulation.scenario import Scenario
    from ..simulation.source import Outline, Source

Purpose = Literal["", "probe", "search", "worst curve", "misjudged"]
"""Why a scenario was derived from a null.

Every test meets the never-better curves that `probe`. Those of a `search` only lead to a test's
`worst curve`, and are in no table. In a `misjudged` null, control's median is not the one assumed.
"""


@dataclass(frozen=True)
class SourceRecord:
    """A scenario or a data set. `grid` holds a scenario's base name and the settings applied to it.

    One with a `purpose` has a `derivation`: the name of its `null`, and how it was made from that.
    One that tries a plan has there the keys that are `fixed`, by spec, and the scenario that its looks take
    their `levels_from`. In a choice, its first trials `screened` the tests.
    """

    id: int
    kind: str
    name: str
    origin: str
    definition: dict[str, Any]
    hash: str
    effect: str | None
    null_key: str | None
    grid: dict[str, Any]
    reps: int
    purpose: Purpose = ""
    derivation: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def of(cls, row: dict[str, Any]) -> "SourceRecord":
        parsed = {key: json.loads(row[key] or "{}") for key in ("definition", "grid", "derivation")}
        return cls(**{each.name: row[each.name] for each in fields(cls)} | parsed)

    @cached_property
    def outline(self) -> "Outline":
        from ..simulation.source import Outline

        if self.kind == "subsample":
            stored = self.definition["outline"]
            return Outline(**stored | {"endpoints": tuple(stored["endpoints"])})
        if self.kind != "dataset":
            return self.source().outline
        about = self.definition
        names = [each.get("endpoint") for each in (about, *about.get("other_endpoints", ()))]
        return Outline(
            sum(arm["patients"] for arm in about["arms"]),
            about["horizon"],
            about.get("margin"),
            tuple(filter(None, names)),
            names[0] or "",
            has_competing=True,  # even if none is marked, some may have been read as censored
            has_covariates=bool(about.get("covariates")),
            has_strata=bool(about["strata"]),
        )

    def tested(self, settings: Settings) -> Settings:
        """How tests are run here: as in the whole run, unless the derivation names one side."""
        if side := self.derivation.get("alternative"):
            return replace(settings, alpha=settings.one_sided_alpha, alternative=side)
        return settings

    def source(self) -> "Source":
        """As the verdicts see it. A real trial's patients are not stored, so it has only its `definition`."""
        if not self.is_generated:
            return self.scenario()
        from ..simulation.generated.source import Generated

        return Generated(*self._fields)

    def scenario(self) -> "Scenario":
        """For what needs the keys of a scenario file, which a source that `is_generated` lacks."""
        from ..simulation.scenario import Scenario

        return Scenario(*self._fields)

    @property
    def is_generated(self) -> bool:
        """Whether a user's generator drew its trials."""
        return self.kind == "scenario" and "generator" in self.definition

    @cached_property
    def _fields(self) -> tuple[str, str, str, str, dict[str, Any]]:
        definition = json.dumps(self.definition, sort_keys=True)
        return self.name, definition, self.origin, self.grid["base"], self.grid["settings"]


@dataclass(frozen=True)
class MethodRecord:
    id: int
    spec: str
    name: str
    role: str
    plugin: str
    version: str
    code_hash: str
    caveat: str
    summary: str
    stricter_alpha: float | None = None
    """The level at which a slightly liberal test competes."""
    group: str = ""
    """The heading under which it is listed."""
    unused: tuple[str, ...] = ()
    headline: bool = False
    title: str = ""
    """Its name in words."""
    one_in: int = 1
    """A slow test meets only the first of the trials: one in so many."""
    declared: Question = field(default_factory=Question)
    keys: tuple[str, ...] = ()
    """Those that its spec can set."""

    @classmethod
    def of(cls, row: dict[str, Any]) -> "MethodRecord":
        """From a row of the table `methods`, or from what `asdict` made of a record."""
        given = row | json.loads(row.get("traits") or "{}")
        if "declared" in given:
            given["declared"] = Question.of(given["declared"])
        else:
            given = brought_up_to_date(given)
        given |= {key: tuple(given.get(key, ())) for key in ("unused", "keys")}
        return cls(**{each.name: given[each.name] for each in fields(cls) if each.name in given})


@dataclass(frozen=True)
class CellRecord:
    """A method on a source at one analysis: `interim` counts the looks from 1, and is 0 for the final one.

    The replicates from `held_out` on were kept for confirming a test that the earlier ones had picked.
    """

    id: int
    source: SourceRecord
    method: MethodRecord
    params: dict[str, Any]
    estimand: str | None
    ratio: bool
    done: int
    interim: int
    reps: int
    held_out: int | None
    asks: Question

    @property
    def fixed(self) -> dict[str, float]:
        """The keys that a protocol fixes, such as a margin. They replace those of the spec in this cell."""
        return self.source.derivation.get("fixed", {}).get(self.method.spec, {})


@dataclass(frozen=True)
class RunRecord:
    id: int
    kind: str
    command: str
    started: str
    settings: Settings
    versions: dict[str, str]
    plugin_files: dict[str, str]
    study: dict[str, Any] | None
    rules: dict[str, Any] | None
    unreadable: dict[str, str] | None
    """The real trials that were left out, each with the reason."""
    sizes: dict[str, Any] | None
    """What a finished sample-size search found: its `rows`, and the `scenarios` that it started from."""
    request: dict[str, Any] | None
    """What a kind of run must know, beyond its rules, to find its next step."""
    settled: bool
    """False from the start of a run that goes in steps until it has no next one."""
    sources: list[SourceRecord]
    methods: list[MethodRecord]
    cells: list[CellRecord]

    @property
    def code(self) -> str:
        """The version of survbench that started the run, with its commit if that was known."""
        return cited(self.versions["survbench"], self.versions.get("commit"))

    @cached_property
    def done(self) -> int:
        return sum(cell.done for cell in self.cells)

    @cached_property
    def planned(self) -> int:
        return sum(cell.reps for cell in self.cells)

    @property
    def complete(self) -> bool:
        return self.settled and self.done == self.planned

    @property
    def traits(self) -> RunKind:
        return RUN_KINDS[self.kind]

    @property
    def progress(self) -> str:
        if self.settled:
            return f"{self.done:,} of {self.planned:,} results are stored"
        return f"{self.done:,} results are stored, and further steps may follow"

    @cached_property
    def looks(self) -> dict[tuple[int, str], list[CellRecord]]:
        """By source id and spec, the cells in calendar order: any interim looks, then the final analysis."""
        return grouped(((cell.source.id, cell.method.spec), cell) for cell in self.cells)

    @property
    def scenarios(self) -> list[SourceRecord]:
        """Those that are reported: all but the steps of a search."""
        return [source for source in self.sources if source.kind == "scenario" and source.purpose != "search"]

    @cached_property
    def scenario_named(self) -> dict[str, SourceRecord]:
        return {source.name: source for source in self.scenarios}

    @property
    def datasets(self) -> list[SourceRecord]:
        return [source for source in self.sources if source.kind == "dataset"]

    @property
    def subsamples(self) -> list[SourceRecord]:
        return [source for source in self.sources if source.kind == "subsample"]


def load_run(db: Database, run: int | None = None) -> RunRecord:
    """The run with that number, or the latest."""
    known = [row[0] for row in db.execute("SELECT id FROM runs ORDER BY id DESC")]
    if not known:
        raise BenchError("The database has no runs yet. Make one with `bench run`.")
    if run is not None and run not in known:
        raise BenchError(f"There is no run {run}. The database has: {listing(known)}. See `bench list runs`.")
    row = db.table("runs").get(known[0] if run is None else int(run))

    def rows_of(table: str) -> Iterable[dict[str, Any]]:
        return db.table(table).rows_where("run = ?", [row["id"]], order_by="id")

    sources = {each["id"]: SourceRecord.of(each) for each in rows_of("sources")}
    methods = {each["id"]: MethodRecord.of(each) for each in rows_of("methods")}
    cells = []
    for id, source, method, params, asks, estimand, ratio, *counts in db.execute(
        "SELECT id, source, method, params, asks, estimand, ratio, done, interim, reps, held_out FROM cells "
        "WHERE source IN (SELECT id FROM sources WHERE run = ?) "
        "ORDER BY source, method, interim = 0, interim",
        [row["id"]],
    ).fetchall():
        own = id, sources[source], methods[method]
        asks = _stored_question(asks) if asks else _resolved(db, *own, params)
        cells.append(CellRecord(*own, json.loads(params), estimand, bool(ratio), *counts, asks=asks))  # type: ignore[misc]
    documents = ("versions", "plugin_files", "study", "rules", "unreadable", "sizes", "request")
    return RunRecord(
        **{key: row[key] for key in ("id", "kind", "command", "started")},
        **{key: json.loads(row[key] or "null") for key in documents},
        settings=Settings(row["seed"], row["alpha"], row["alternative"]),
        settled=bool(row["settled"]),
        sources=list(sources.values()),
        methods=list(methods.values()),
        cells=cells,
    )


@lru_cache(maxsize=1024)
def _stored_question(text: str) -> Question:
    return Question.of(json.loads(text))


def _resolved(db: Database, cell: int, source: SourceRecord, method: MethodRecord, params: str) -> Question:
    """A value that the results report counts if all of them agree on it, and is otherwise left open."""
    shared: dict[str, Any] = {}
    sql = "SELECT {} params FROM results WHERE cell = ? AND (status = 'ok' OR ?)"
    values = [cell, source.kind == "dataset"]
    if any(db.execute(sql.format(""), values).fetchone() or ()):
        distinct = (json.loads(text or "{}") for (text,) in db.execute(sql.format("DISTINCT"), values))
        shared = next(distinct)
        for own in distinct:
            shared = {key: each if own.get(key) == each else None for key, each in shared.items()}
            if all(each is None for each in shared.values()):
                break
    return method.declared.on(source.outline, json.loads(params) | shared)


def store_questions(db: Database, source: int, cells: Iterable[int]) -> None:
    """Record what these cells of a source ask, now that they have all their results."""
    about = SourceRecord.of(next(db.query("SELECT * FROM sources WHERE id = ?", [source])))
    for cell in cells:
        method, params = db.execute("SELECT method, params FROM cells WHERE id = ?", [cell]).fetchone()
        row = next(db.query("SELECT * FROM methods WHERE id = ?", [method]))
        asks = _resolved(db, cell, about, MethodRecord.of(row), params)
        text = json.dumps(asks.stored(), separators=(",", ":"))
        db.execute("UPDATE cells SET asks = ? WHERE id = ?", [text, cell])


def list_runs(db: Database) -> list[dict[str, Any]]:
    rows = db.query("SELECT * FROM run_status ORDER BY run")
    return [{"name": str(row["run"]), **row, "complete": bool(row["complete"])} for row in rows]


def missing_ranges(db: Database, cell: CellRecord) -> list[tuple[int, int]]:
    """The ranges of replicates that a cell still lacks."""
    ranges, reached = [], 0
    stored = db.execute("SELECT start, stop FROM chunks WHERE cell = ? ORDER BY start", [cell.id])
    for start, stop in [*stored, (cell.reps, cell.reps)]:
        if start > reached:
            ranges.append((reached, start))
        reached = stop
    return ranges
