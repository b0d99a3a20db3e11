"""The log-rank test."""

import numpy as np

from bench import Chunk, Results, method
from bench.survival import Array, weighted_z


def rank_results(chunk: Chunk, z: Array, note: str = "", **params: object) -> Results:
    """The answer of any test whose z is a weighted log-rank statistic."""
    undefined = {"no events": chunk.no_events, "zero variance": np.isnan(z)}
    notes = {note: np.ones(len(chunk), dtype=bool)} if note else {}
    return Results(z=z, statistic=z * z, undefined=undefined, params=params, notes=notes)


@method("logrank", chunked=True, variants=["", "stratified=true"])
def logrank(chunk: Chunk, *, stratified: bool = False) -> Results:
    """Log-rank test (Mantel 1966).

    z = Σ (E − O) / √(Σ V) in the treatment arm, with the hypergeometric variance V, which allows for
    ties. The statistic is the chi-square, z².
    """
    return rank_results(chunk, weighted_z(chunk.strata(stratified)))
