"""One stratum is no strata, and resampling is bounded."""

import numpy as np
import pytest

from bench import Chunk, Trial
from bench.survival import permutation
from support import REGISTRY, answer, random_trial, rows_of, scenario

STRATIFIABLE = [name for name, method in REGISTRY.methods.items() if "stratified" in method.parameters]
PAIRS = [
    *((f"{name}:stratified=true", name) for name in STRATIFIABLE),
    ("stratified-z:variance=greenwood", "km-z"),
    ("stratified-z:weights=iv", "km-z:variance=borkowf-adjusted"),
]


@pytest.mark.parametrize(("stratified", "plain"), PAIRS)
def test_one_stratum_gives_the_unstratified_result(stratified, plain):
    design = scenario(n=60, treatment={"hazard_ratio": 0.7}, analysis={"time": 30})
    chunk = design.simulate(1, 0, 4).chunk
    expected = rows_of(plain, chunk, truth=design.truth).numbers
    for view in (chunk.with_one_stratum(), chunk.with_one_stratum().select(np.ones(4, dtype=bool))):
        np.testing.assert_allclose(
            rows_of(stratified, view, truth=design.truth).numbers, expected, rtol=1e-12
        )


@pytest.mark.parametrize(
    "spec",
    [
        "gpc",
        "gpc:stratified=true",
        "mdir",
        "v1",
        "v2:null=permutation",
        "stratified-z:variance=bootstrap",
        "km-variance:variance=bootstrap",
    ],
)
def test_too_many_resamples_are_refused_with_the_cure(spec):
    result = answer(f"{spec}:resamples=1000000", random_trial(1, 12_500, strata=50))
    assert result.status == "undefined"
    assert "over the limit of 10,000,000,000; use resamples=800000 or fewer" in result.note


def test_permutations_too_many_to_keep_are_the_same_ones(monkeypatch):
    trial, specs = random_trial(2, 90, strata=3), ("gpc:stratified=true", "mdir")
    kept = [answer(spec, trial).p_value for spec in specs]
    monkeypatch.setattr(permutation, "_KEPT_BYTES", 0)
    assert [answer(spec, trial).p_value for spec in specs] == kept


def test_matched_pairs_as_strata_give_the_sign_test():
    rng = np.random.default_rng(3)
    time = rng.exponential([1, 1.1], (1500, 2))
    trial = Trial(time.ravel(), np.ones(3000), np.tile([0, 1], 1500), np.repeat(np.arange(1500), 2))
    margin = np.sign(time[:, 1] - time[:, 0]).sum()
    assert answer("logrank:stratified=true", trial).z == pytest.approx(margin / np.sqrt(1500))
    assert answer("gpc:stratified=true", trial).z == pytest.approx(margin / np.sqrt(1500), rel=0.08)


def test_only_scores_with_independent_increments_report_information():
    chunk = Chunk.of([random_trial(1, 100, strata=2)])
    reporting = {name for name in REGISTRY.methods if np.isfinite(rows_of(name, chunk)["information"][0])}
    assert reporting == {
        *(
            "logrank",
            "fh",
            "peto-prentice",
            "mwlr",
            "finkelstein",
            "sun",
            "ic-wilcoxon",
            "cox",
            "weibull",
            "ic-cox",
            "gray",
            "fine-gray",
        )
    }


def test_small_strata_get_a_warning_where_variances_are_estimated_within_them():
    for spec in ("gpc:stratified=true", "rmst:stratified=true"):
        assert "standard error is too low" in answer(spec, random_trial(1, 200, strata=15)).note
        assert answer(spec, random_trial(1, 200, strata=3)).note is None
