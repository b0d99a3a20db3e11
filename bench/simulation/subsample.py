"""Random parts of a real trial as a source: smaller trials from its true curves, or from a true null."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..data.trial import Trial
from ..support.arrays import Array, offsets_of
from ..support.kernels import kernel
from ..support.streams import derive, random_bits, replicate_keys
from ..survival.chunk import Chunk
from .source import Census, Drawn, Outline, Source

_CHUNK_VALUES = 360_000
_UNEVEN = 0.05
"""The p-value below which the arms are taken to differ in their mix of strata."""


def kept_per_arm(trial: Trial, share: float) -> Array:
    """That share of each arm, to the nearest patient, and at least one."""
    return np.maximum((np.bincount(trial.arm) * share + 0.5).astype(np.int64), 1)


@dataclass(frozen=True, eq=False)
class Subsample(Source):
    """A `share` of each arm, drawn without replacement within strata. `of` names the whole trial.

    Replicate i has the same patients whether or not their arms are then `shuffled` within strata.
    """

    kind = "subsample"

    of: str
    trial: Trial
    data_hash: str
    share: float
    shuffled: bool
    described: Outline
    origin: str = ""

    @property
    def name(self) -> str:  # type: ignore[override]
        return f"{self.of}:{'shuffled' if self.shuffled else 'subsample'}"

    @property
    def outline(self) -> Outline:
        return self.described

    @property
    def chunk_limit(self) -> int:
        return max(_CHUNK_VALUES // self.described.patients, 1)

    @cached_property
    def _groups(self) -> tuple[Array, Array]:
        """The patients in order of stratum and arm, and the size of each arm in each stratum."""
        stratum = np.zeros_like(self.trial.arm) if self.trial.stratum is None else self.trial.stratum
        group = 2 * stratum + self.trial.arm
        sizes = np.bincount(group, minlength=2 * (stratum.max() + 1))
        return np.argsort(group, kind="stable"), sizes.reshape(-1, 2)

    def draw(self, seed: int, start: int, stop: int, looks: Iterable[int]) -> Mapping[int, Drawn]:
        keys = replicate_keys(seed, f"{self.share} of {self.data_hash}", start, stop)
        (members, sizes), kept = self._groups, kept_per_arm(self.trial, self.share)
        patients, arms = (np.empty((len(keys), kept.sum()), dtype=np.int64) for _ in range(2))
        layout = members, offsets_of(sizes.ravel()), sizes.sum(axis=0), kept
        scratch = np.empty_like(members), np.empty(len(sizes), dtype=np.int64), np.empty_like(kept)
        _draw(derive(keys, "patients"), *layout, self.shuffled, *scratch, patients, arms)
        columns = {
            name: arms.ravel() if name == "arm" else values.take(patients.ravel(), mode="clip")
            for name, values in self.trial._columns.items()
        }
        chunk = Chunk(np.arange(len(keys) + 1) * kept.sum(), derive(keys, self.shuffled), None, **columns)
        return {0: Drawn(chunk, Census.of(chunk))}

    def stored(self, seed: int, confidence: float) -> dict[str, Any]:
        """Nothing of any patient."""
        drawn = {"data_hash": self.data_hash, "share": self.share, "shuffled": self.shuffled}
        about = {"trial": self.of, "outline": asdict(self.outline), "uneven_strata": self._uneven_strata()}
        return {"definition": drawn | about, "hash": self.fingerprint(seed)}

    def _uneven_strata(self) -> bool:
        """By Pearson's chi-square test of arm against stratum."""
        if len(sizes := self._groups[1]) == 1:
            return False
        from scipy.special import chdtrc

        expected = np.outer(sizes.sum(axis=1), sizes.sum(axis=0)) / sizes.sum()
        return bool(chdtrc(len(sizes) - 1, ((sizes - expected) ** 2 / expected).sum()) < _UNEVEN)


@kernel
def _below(bits: Any, bound: int) -> Any:
    """A whole number from 0 to `bound` − 1, from the lower 32 of these random bits."""
    return ((bits & np.uint64(2**32 - 1)) * np.uint64(bound)) >> np.uint64(32)


@kernel
def _draw(
    seeds: Array,
    members: Array,
    offsets: Array,
    whole: Array,
    kept: Array,
    shuffled: bool,
    pool: Array,
    strata: Array,
    owed: Array,
    patients: Array,
    arms: Array,
) -> None:
    """Fill a row of `patients` and of `arms` for each seed.

    A stratum's share of an arm is seldom a whole number. Rounding the running total, over the strata in
    random order and from a random start, gives every patient of an arm the same chance and the arm a fixed
    size. The arms share the order and the start, so matched pairs stay together.
    """
    for row in range(len(seeds)):
        seed, chosen, labels, filled = seeds[row], patients[row], arms[row], 0
        for place in range(len(pool)):
            pool[place] = members[place]
        for place in range(len(strata)):
            other = _below(random_bits(seed, len(pool) + place), place + 1)
            strata[place], strata[other] = strata[other], place
        start = random_bits(seed, len(pool) + len(strata))
        owed[0], owed[1] = _below(start, whole[0]), _below(start, whole[1])
        for stratum in strata:
            first = filled
            for arm in range(2):
                low, high = offsets[2 * stratum + arm], offsets[2 * stratum + arm + 1]
                count, owed[arm] = divmod(owed[arm] + (high - low) * kept[arm], whole[arm])
                # Fisher-Yates twice: half the bits pick a patient, and half pick their place among the arms.
                # Unsigned positions spare numba's check for a negative one.
                for place in range(low, low + count):
                    bits, last = random_bits(seed, filled), np.uint64(filled)
                    picked = np.uint64(place) + _below(bits, high - place)
                    anywhere = np.uint64(first) + _below(bits >> np.uint64(32), filled - first + 1)
                    to = anywhere if shuffled else last
                    chosen[last] = chosen[to]
                    chosen[to], labels[last] = pool[picked], arm
                    pool[picked] = pool[np.uint64(place)]
                    filled += 1
