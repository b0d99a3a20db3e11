"""Where trials come from: all that the engine, the store and the verdicts know of a source."""

import hashlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from ..data.question import Outcome
from ..support.arrays import Array

if TYPE_CHECKING:
    from ..survival.chunk import Chunk
    from .interim import Interim
    from .truth.course import Course
    from .truth.values import Truth


@dataclass(frozen=True)
class Census:
    """Per replicate: its size at the analysis, the calendar time of that, and whether events fell short."""

    patients: Array
    events: Array
    cut: Array
    short: Array

    @classmethod
    def of(cls, chunk: "Chunk") -> "Census":
        """For trials without a calendar, the analysis is put at the longest time under observation."""
        events = chunk.total(chunk.event).astype(np.int64)
        return cls(chunk.lengths, events, chunk.largest(chunk.time), np.zeros(len(chunk), dtype=bool))

    def joined(self, later: Sequence["Census"]) -> "Census":
        return Census(*map(np.concatenate, zip(*(vars(each).values() for each in (self, *later)))))


@dataclass(frozen=True)
class Drawn:
    """Replicates at one analysis. `chunk` holds those that have patients; `entry` is aligned with it."""

    chunk: "Chunk"
    census: Census
    entry: Array | None = None

    @property
    def has_patients(self) -> Array:
        return self.census.patients > 0


@dataclass(frozen=True)
class Outline:
    """What a source's trials are like. `endpoint` is the main one of `endpoints`, if there are several."""

    patients: int
    horizon: float | None = None
    margin: float | None = None
    """The hazard ratio against which non-inferiority is tested."""
    endpoints: tuple[str, ...] = ()
    endpoint: str = ""
    has_competing: bool = False
    has_covariates: bool = False
    has_strata: bool = False
    has_visits: bool = False
    family: str = ""
    """The shape of effect under which its power is pooled with others'; empty if it stands alone."""
    description: str = ""
    time_unit: str = ""


class Source:
    """Replicate i of a source depends on the seed, the source's content and i alone.

    Every source has an `outline`, can `draw` its trials and can be `stored`. Truth, a null and looks are
    things that it may have.
    """

    kind: ClassVar[str]
    """As stored: a "scenario" has replicates, and a "dataset" is one trial."""
    name: str
    origin: str
    """The file or the bundled name that it came from."""
    timeout: float | None = None
    """The seconds allowed for drawing one trial, if a user's code does that."""

    @property
    def outline(self) -> Outline:
        raise NotImplementedError

    def draw(self, seed: int, start: int, stop: int, looks: Iterable[int]) -> Mapping[int, Drawn]:
        """The replicates start … stop − 1 at each of `looks`: 0 is the final analysis, k the k-th interim."""
        raise NotImplementedError

    def stored(self, seed: int, confidence: float) -> dict[str, Any]:
        """Its `definition`, its `hash` and any further columns of the table `sources`."""
        raise NotImplementedError

    def simulate(self, seed: int, start: int, stop: int) -> Drawn:
        """The replicates start … stop − 1, at the final analysis."""
        return self.draw(seed, start, stop, [0])[0]

    def fingerprint(self, seed: int) -> str:
        """A hash of the first replicate, to tell whether this installation still draws the same trials."""
        chunk = self.simulate(seed, 0, 1).chunk
        # Single precision, because the last bits of a logarithm differ between machines.
        parts = (chunk.time.astype(np.float32), chunk.event, chunk.arm)
        return hashlib.sha256(b"".join(part.tobytes() for part in parts)).hexdigest()[:16]

    @property
    def has_replicates(self) -> bool:
        return self.kind != "dataset"

    @property
    def conditions(self) -> set[str]:
        """What it has that brings further variants into `all`."""
        given = {name for name in ("horizon", "truth") if getattr(self, name)}
        return self.simulate(1, 0, 1).chunk.conditions | given

    @property
    def chunk_limit(self) -> int:
        """The most replicates to hold at once."""
        return 1

    @property
    def horizon(self) -> float | None:
        return self.outline.horizon

    @property
    def margin(self) -> float | None:
        return self.outline.margin

    @property
    def follow_up(self) -> float:
        """The longest time under observation in a typical trial."""
        return float(self.simulate(1, 0, 1).chunk.time.max())

    @property
    def truth(self) -> "Truth | None":
        return None

    def course_for(self, outcome: Outcome) -> "Course":
        """How the arms run in what a method compares. A source with replicates must know at least this."""
        raise NotImplementedError

    @property
    def competing_harm(self) -> bool:
        """Whether treatment brings on competing events, which lowers the incidence without any benefit."""
        return False

    @property
    def is_null(self) -> bool:
        """Whether it is a null for every question, and so can stand for its design's null."""
        return False

    @property
    def interim(self) -> "Interim | None":
        return None

    @property
    def planned_shares(self) -> list[float]:
        """Each analysis's share of the final events, in calendar order."""
        return [1.0]

    @property
    def looks(self) -> list[int]:
        """The analyses in calendar order: the interim looks from 1, and then 0 for the final one."""
        return [*range(1, len(self.planned_shares)), 0]
