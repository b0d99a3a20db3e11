# three_weights.py
import numpy as np

from bench import Chunk, Results, hookimpl, method
from bench.survival import most_extreme


@method("three-weights", title="three weights", chunked=True, variants=[], adjusted=False, stratified=False)
def three_weights(chunk: Chunk, *, alternative: str) -> Results:
    """The most extreme of the log-rank statistics with early, equal and modestly late weights."""
    before = chunk.risk_table.pooled_survival_before
    weights = [before, np.ones(len(before)), 1 / np.maximum(before, 0.5)]
    _, fields = most_extreme(chunk, False, weights, alternative)
    return Results(**fields)


@hookimpl
def bench_methods():
    return [three_weights]
