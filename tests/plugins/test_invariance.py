"""The rules that hold for every method, on small, awkward trials."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bench import Chunk, Trial
from bench.conformance.cases import changed
from support import REGISTRY, rows_of, scenario

EXTRA = (
    "maxcombo:stratified=true,mwlr:stratified=true,gpc:inference=asymptotic,v1:null=permutation,v2:null=permutation:tau=last-event,"
    "pepe-fleming:weight=sqrt,km-z:variance=peto,stratified-z:variance=bootstrap,stratified-z:variance=fallback,"
    "finkelstein:inference=score,sun:inference=score,ic-wilcoxon:inference=score:stratified=true,cox:stratified=true,"
    "ic-cox:stratified=true,logrank:impute=midpoint,rmst:tau=last-event,"
    "aft,aft:distribution=loglogistic,two-stage:stop_after=10,konp:resamples=99,abc,neyman,"
    "rmst:inference=permutation:stratified=true,v1:stop_after=10,gpc:stop_after=10,"
    "rmw:stratified=true,renyi,average-hr,average-hazard:contrast=difference,gpc:stratified=true,"
    "gpc:scoring=gehan:stratified=true,rmst:stratified=true,rmst:stratified=true:estimator=spline:df=1"
)
SPECS = [spec.text for spec in REGISTRY.specs(f"all,{EXTRA}")]
ESTIMATORS = [
    "km-curve",
    "turnbull-curve",
    "weibull-curve",
    "km-variance",
    "turnbull-curve:time=3",
    "km-curve:arm=treatment:time=3",
]


@st.composite
def trials(draw):
    patient = st.tuples(
        st.integers(0, 12), st.booleans(), st.integers(0, 1), st.integers(0, 2), st.integers(0, 4)
    )
    time, event, arm, stratum, width = map(np.array, zip(*draw(st.lists(patient, min_size=2, max_size=30))))
    arm[:2] = 0, 1
    if draw(st.booleans()):
        return Trial(time, event, arm, stratum)
    return Trial(left=time, right=np.where(event, time + width, np.inf), arm=arm, stratum=stratum)


def outcome(spec, trial, **level):
    rows = rows_of(spec, Chunk.of([trial]), **level)
    assert rows["status"][0] != "error", rows.traceback
    return rows["status"][0], rows["z"][0], rows["p_value"][0]


def close(outcome):
    status, z, p = outcome
    return status, pytest.approx(z, abs=1e-5, rel=1e-5, nan_ok=True), pytest.approx(p, abs=1e-5, nan_ok=True)


@pytest.mark.parametrize("spec", SPECS)
@settings(max_examples=25)
@given(trial=trials(), unit=st.sampled_from([0.1, 30.4375, 1 / 365.25, 86400]))
def test_row_order_time_unit_and_arm_swap(spec, trial, unit):
    status, z, p = original = outcome(spec, trial)
    assert outcome(spec, changed(trial, order=slice(None, None, -1))) == close(original)
    assert outcome(spec, changed(trial, unit=unit)) == close(original)
    if spec != "awlr":
        assert outcome(spec, changed(trial, swap=True)) == close((status, -z, p))
        benefit = outcome(spec, trial, alternative="benefit")[2]
        assert outcome(spec, changed(trial, swap=True), alternative="harm")[2] == pytest.approx(
            benefit, abs=1e-5, nan_ok=True
        )


@pytest.mark.parametrize("spec", ESTIMATORS)
@given(trial=trials())
def test_estimators_ignore_row_order_and_never_raise(spec, trial):
    first, second = (
        rows_of(spec, Chunk.of([each])) for each in (trial, changed(trial, order=slice(None, None, -1)))
    )
    assert first["status"][0] == second["status"][0] != "error"
    assert first["estimate"][0] == pytest.approx(second["estimate"][0], rel=1e-5, abs=1e-7, nan_ok=True)


@pytest.mark.parametrize("spec", SPECS + ESTIMATORS)
@pytest.mark.parametrize("n", [7, 60])
def test_a_trial_gets_the_same_bits_in_any_chunk(spec, n):
    design = scenario(
        n=n,
        strata=[{}, {"hazard_ratio": 2}],
        allocation={"method": "coin"},
        accrual={"duration": 24},
        analysis={"time": 20},
        visits={"every": 2, "jitter": 0.3, "death_share": 0.5},
    )
    together = rows_of(spec, design.simulate(1, 0, 24).chunk, truth=design.truth)
    alone = [
        rows_of(spec, design.simulate(1, index, index + 1).chunk, truth=design.truth) for index in range(24)
    ]
    assert "error" not in together["status"]
    np.testing.assert_array_equal(together.numbers, np.hstack([rows.numbers for rows in alone]))
    np.testing.assert_array_equal(together.texts, np.hstack([rows.texts for rows in alone]))
