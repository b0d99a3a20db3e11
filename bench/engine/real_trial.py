"""A real trial as a source: it has one replicate, and no truth."""

from collections.abc import Iterable, Mapping
from typing import Any

from ..data.dataset import Dataset
from ..simulation.source import Census, Drawn, Outline, Source
from ..simulation.subsample import Subsample, kept_per_arm
from ..survival.chunk import Chunk
from .trial_description import describe


class RealTrial(Source):
    kind = "dataset"

    def __init__(self, dataset: Dataset) -> None:
        self.dataset, self.name, self.origin = dataset, dataset.name, dataset.origin
        self.findings: dict[str, Any] = {}
        """What to store beside its description."""

    @property
    def outline(self) -> Outline:
        return Outline(len(self.dataset.trial), self.dataset.horizon, self.dataset.margin)

    def draw(self, seed: int, start: int, stop: int, looks: Iterable[int]) -> Mapping[int, Drawn]:
        chunk = Chunk.of([self.dataset.trial], seed)
        return {0: Drawn(chunk, Census.of(chunk))}

    def stored(self, seed: int, confidence: float) -> dict[str, Any]:
        return {"definition": describe(self.dataset, confidence) | self.findings, "hash": self.dataset.sha256}

    def subsample(self, share: float, shuffled: bool) -> Subsample:
        dataset, trial = self.dataset, self.dataset.trial
        names, conditions = trial.endpoint_names, trial.conditions
        outline = Outline(
            int(kept_per_arm(trial, share).sum()),
            dataset.horizon,
            dataset.margin,
            names,
            dataset.endpoint or next((name for name in names if f"endpoint={name}" not in conditions), ""),
            has_competing=True,  # as for the whole trial, where some may have been read as censored
            has_covariates="covariates" in trial.features,
            has_strata=trial.stratum is not None,
        )
        return Subsample(self.name, trial, dataset.data_hash, share, shuffled, outline, self.origin)
