"""Standard errors and intervals against the simulated spread. docs/validation.md has the larger study."""

import pytest

import bench

REPS = 2000
INTERVAL_METHODS = "weibull,ic-cox"
ESTIMATING = (
    "rmst,rmst:contrast=ratio,rmst:estimator=pseudo,rmst:estimator=spline,gpc:inference=asymptotic,"
    "gpc:scoring=gehan:inference=asymptotic,km-z,km-z:variance=bootstrap:resamples=200,cloglog,"
    "average-hazard,average-hazard:contrast=difference,average-hr,rmst:start=6"
)


@pytest.mark.parametrize(
    ("scenario", "methods"),
    [
        ("proportional", f"{ESTIMATING},cox,{INTERVAL_METHODS}"),
        (
            "stratified",
            "stratified-z:variance=greenwood,cox:stratified=true,ic-cox:stratified=true,"
            "rmst:stratified=true:tau=12",
        ),
        # Pairs that outlast follow-up would shrink the net benefit.
        ("stratified:analysis.time=200", "gpc:stratified=true:inference=asymptotic"),
        ("interval-censored", INTERVAL_METHODS),
    ],
)
def test_errors_match_the_spread_and_intervals_cover(scenario, methods):
    for row in bench.run(methods, scenario, reps=REPS, jobs=1, db=None).itertuples():
        assert row.model_se / row.empirical_se == pytest.approx(1, abs=3.5 / (2 * REPS) ** 0.5), row.method
        if "gehan" not in row.method:  # censoring shrinks Gehan's net benefit towards 0
            assert row.coverage == pytest.approx(0.95, abs=3.5 * (0.95 * 0.05 / REPS) ** 0.5), row.method


def test_the_power_that_simnph_reports():
    # From the example results of R's SimNPH, 1,500 replicates.
    frame = bench.run(
        "logrank,mwlr:t_star=24",
        "delayed-large",
        reps=10_000,
        alpha=0.025,
        alternative="benefit",
        jobs=1,
        db=None,
    )
    for row, published in zip(frame.itertuples(), (0.627, 0.745)):
        assert row.rejection_rate == pytest.approx(
            published, abs=3 * (row.mcse**2 + published * (1 - published) / 1500) ** 0.5
        )
