"""The true curves of covariates, competing events and progression, against other sources and the draws."""

import csv
import math

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy import integrate, stats

from support import REFERENCE, rows_of, scenario

with (REFERENCE / "model-values.csv").open() as file:
    MODEL = {(row["inputs"], row["quantity"]): float(row["value"]) for row in csv.DictReader(file)}
RATES = "h01=0.08 h02=0.02 h12=0.06"
ILLNESS = {"control": {"rate": 0.02}, "progression": {"rate": 0.08}, "after_progression": {"rate": 0.06}}
MARKER = {"marker": {"mean": 3, "sd": 0.5, "hazard_ratio": 4}}
ECOG = {"ecog": {"shares": [0.5, 0.3, 0.2], "hazard_ratio": [1, 2.5, 0.5]}}
FRAILTY = {"frailty": {"sd": 1, "hazard_ratio": 2, "observed": False}}
TRIAL = {"n": 300, "accrual": {"duration": 12}, "analysis": {"time": 36}}


def test_the_illness_death_model_has_the_values_of_simidm():
    plain = scenario(n=100_000, **ILLNESS)
    truth = plain.truth
    assert truth.endpoint("pfs").survival(0, 12) == pytest.approx(
        MODEL[RATES, "PFS survival at 12"], abs=1e-9
    )
    assert truth.survival(0, 12) == pytest.approx(MODEL[RATES, "OS survival at 12"], abs=1e-8)
    assert truth.quantile(0, 0.5) == pytest.approx(MODEL[RATES, "median OS"], abs=1e-7)
    chunk = plain.simulate(1, 0, 4).chunk
    correlation = np.corrcoef(chunk.endpoint("pfs").time, chunk.endpoint("os").time)[0, 1]
    assert correlation == pytest.approx(MODEL[RATES, "correlation of PFS and OS"], abs=0.005)


@pytest.mark.parametrize(
    ("inputs", "ratio", "time"),
    [("h12_switched=0.03", 0.5, 12), ("h12_switched=0.03", 0.5, 24), ("exp(psi)=0.7", 0.7, 12)],
)
def test_switching_has_the_values_of_the_four_state_chain(inputs, ratio, time):
    truth = scenario(n=10, **ILLNESS, switching={"share": 0.4, "hazard_ratio": ratio}).truth
    wanted = MODEL[f"{RATES} share=0.4 {inputs}", f"OS survival at {time}"]
    assert truth.survival(0, time) == pytest.approx(wanted, abs=1e-8)
    assert truth.survival(1, 12) == pytest.approx(MODEL[RATES, "OS survival at 12"], abs=1e-8)
    assert truth.progressed(0)[0] == pytest.approx(0.8)


def test_a_switch_at_a_fixed_time_is_a_piecewise_hazard_ratio():
    truth = scenario(n=10, control={"rate": 0.06}, treatment={"hazard_ratio": [1, 0.7], "breaks": [4]}).truth
    wanted = MODEL["untreated_hazard=0.06 switch_time=4 exp(psi)=0.7", "survival at 12"]
    assert truth.survival(1, 12) == pytest.approx(wanted, abs=1e-9)


@pytest.mark.parametrize("shapes", [(0.5, 0.6, 0.4), (1.4, 3, 2), (1, 0.7, 5)])
def test_overall_survival_is_the_convolution_with_the_clock_reset(shapes):
    scales = (40, 9, 14)
    keys = [
        {"distribution": "weibull", "shape": shape, "scale": scale} for shape, scale in zip(shapes, scales)
    ]
    death, progression, after = (
        stats.weibull_min(shape, scale=scale) for shape, scale in zip(shapes, scales)
    )
    truth = scenario(n=10, control=keys[0], progression=keys[1], after_progression=keys[2]).truth
    for time in (0.7, 25):
        progressed = integrate.quad(
            lambda u, t=time: progression.pdf(u) * death.sf(u) * after.sf(t - u), 0, time
        )
        wanted = death.sf(time) * progression.sf(time) + progressed[0]
        assert truth.survival(0, time) == pytest.approx(wanted, abs=2e-7)


def test_marginal_curves_average_over_the_covariates():
    keys = {"control": {"median": 12}, "treatment": {"hazard_ratio": 0.7}}
    truth = scenario(**TRIAL, **keys, covariates=MARKER | ECOG).truth

    def given_marker(x, time):
        ratios = 0.7 * 4 ** (x - 3) * np.array([1, 2.5, 0.5])
        return stats.norm.pdf(x, 3, 0.5) * (0.5 ** (ratios * time / 12) @ [0.5, 0.3, 0.2])

    for time in (1, 12, 90):
        assert truth.survival(1, time) == pytest.approx(
            integrate.quad(given_marker, -2, 8, time)[0], abs=1e-7
        )
    assert (truth.hazard_ratio(), truth.conditional_hazard_ratio()) == (None, pytest.approx(0.7))
    assert scenario(**TRIAL, **keys, covariates=MARKER | FRAILTY).truth.conditional_hazard_ratio() is None
    assert scenario(**TRIAL, **keys, covariates={"noise": {"sd": 1}}).truth.hazard_ratio() == pytest.approx(
        0.7
    )


def test_a_stratum_that_the_model_ignores_spoils_the_conditional_hazard_ratio():
    keys = {"control": {"median": 12}, "treatment": {"hazard_ratio": 0.7}, "covariates": MARKER}
    truth = scenario(**TRIAL, **keys, strata=[{}, {"hazard_ratio": 3}]).truth
    assert truth.conditional_hazard_ratio() is None
    assert truth.conditional_hazard_ratio(stratified=True) == pytest.approx(0.7)


@pytest.mark.parametrize("stratified", [False, True])
@pytest.mark.parametrize("adjusted", [False, True])
def test_cox_limit_is_what_a_large_trial_estimates(stratified, adjusted):
    large = scenario(
        **TRIAL | {"n": 30_000},
        control={"median": 20},
        treatment={"hazard_ratio": 0.4},
        covariates=MARKER | FRAILTY,
        strata=[{}, {"hazard_ratio": 4}],
        allocation={"ratio": 2},
        competing={"median": 30},
    )
    rows = rows_of(f"cox:stratified={stratified}:adjusted={adjusted}".lower(), large.simulate(1, 0, 8).chunk)
    # The four limits lie at least 0.03 apart on this scale, and the standard error is 0.005.
    limit = large.truth.cox_limit(stratified, adjusted)
    assert np.log(rows["estimate"]).mean() == pytest.approx(math.log(limit), abs=0.015)


def test_incidences_of_constant_hazards():
    competing = {"control": {"rate": 0.02}, "treatment": {"hazard_ratio": 3}}
    truth, times = scenario(**TRIAL, control={"rate": 0.05}, competing=competing).truth, np.array([0, 5, 30])
    either = 1 - np.exp(-0.11 * times)
    assert truth.incidence(1, times) == pytest.approx(5 / 11 * either)
    assert truth.incidence(1, times, 2) == pytest.approx(6 / 11 * either)
    assert truth.time_lost(1, times) == pytest.approx(5 / 11 * (times - either / 0.11))
    assert truth.survival(1, 30) == pytest.approx(math.exp(-1.5))
    alone = scenario(**TRIAL, control={"rate": 0.05}).truth
    assert alone.incidence(0, 30.0) == pytest.approx(1 - math.exp(-1.5))
    assert alone.time_lost(0, 30.0) == pytest.approx(30 - (1 - math.exp(-1.5)) / 0.05)


@pytest.mark.parametrize(
    "given_keys",
    [
        {},
        {"control": {"rate": 0.01}},
        {"after_progression": {"distribution": "weibull", "shape": 2, "median": 12}},
    ],
)
def test_transitions_are_solved_for_the_medians(given_keys):
    medians = {"pfs": (7, 10), "os": (18, 23)}
    keys = {name: {"control": {"median": a}, "treatment": {"median": b}} for name, (a, b) in medians.items()}
    solved = scenario(n=100_000, **keys, **{"control": None} | given_keys)
    chunk = solved.simulate(1, 0, 1).chunk
    for name, wanted in medians.items():
        truth, times = solved.truth.endpoint(name), chunk.endpoint(name).time
        assert [truth.quantile(arm, 0.5) for arm in (0, 1)] == pytest.approx(wanted, rel=1e-6)
        assert [np.median(times[chunk.arm == arm]) for arm in (0, 1)] == pytest.approx(wanted, rel=0.025)


def test_with_medians_alone_progression_leaves_the_hazard_of_death_as_it_was():
    medians = {"pfs": {"control": {"median": 7}}, "os": {"control": {"median": 18}}}
    way = scenario(control=None, **medians).design.pathways[0][0]
    rates = [float(law.hazard(1.0)) for law in (way.event, way.after, way.progression)]
    assert rates == pytest.approx(math.log(2) * np.array([1 / 18, 1 / 18, 1 / 7 - 1 / 18]))


NONE_AT_FIRST = {"distribution": "piecewise", "rates": [0.0, 0.2, 0.03], "breaks": [2, 7]}
MEDIANS = st.floats(3, 60)
CURVES = st.one_of(
    st.fixed_dictionaries({"median": MEDIANS}, optional={"cure": st.floats(0.05, 0.6)}),
    st.fixed_dictionaries(
        {
            "distribution": st.sampled_from(["weibull", "lognormal", "loglogistic"]),
            "median": MEDIANS,
            "shape": st.floats(0.4, 3),
        }
    ),
    st.just(NONE_AT_FIRST),
    st.just({"distribution": "gompertz", "rate": 0.05, "shape": -0.04}),
)
EFFECTS = st.sampled_from([{"hazard_ratio": 0.6}, {"hazard_ratio": [2, 0.4], "breaks": [5]}, {"median": 20}])
BY_ARM = st.fixed_dictionaries({"control": CURVES}, optional={"treatment": EFFECTS})
EXTRAS = {
    "competing": BY_ARM,
    "covariates": st.sampled_from([MARKER, ECOG | FRAILTY]),
    "strata": st.just([{"share": 2}, {"hazard_ratio": 2.5}]),
    "allocation": st.just({"ratio": 2}),
}
PACES = st.sampled_from([{"hazard_ratio": 1.8}, {"hazard_ratio": [2, 0.4], "breaks": [5]}])
PROGRESSION = {"control": CURVES, "progression": BY_ARM, "after_progression": BY_ARM}
SWITCHING = {"switching": st.just({"share": 0.6, "hazard_ratio": 0.4})}
MODELS = st.one_of(
    st.fixed_dictionaries({"control": CURVES, "treatment": EFFECTS}, optional=EXTRAS),
    st.fixed_dictionaries(PROGRESSION, optional=EXTRAS | SWITCHING | {"treatment": EFFECTS}),
    st.fixed_dictionaries(
        dict.fromkeys(PROGRESSION, CURVES) | {"os": st.fixed_dictionaries({"treatment": PACES})},
        optional=EXTRAS | SWITCHING,
    ),
)


@settings(max_examples=16)
@given(MODELS)
@example(
    {
        "control": NONE_AT_FIRST,
        "progression": {"median": 3},
        "after_progression": NONE_AT_FIRST,
        "os": {"treatment": {"hazard_ratio": 1.8}},
    }
)
def test_simulated_patients_follow_the_true_curves(model):
    drawn, times = scenario(n=30_000, analysis={"time": 50}, **model), np.array([1, 3, 6, 10, 20, 35, 49])
    chunk = drawn.simulate(1, 0, 1).chunk
    for name in drawn.design.endpoints or [""]:
        own, truth = (chunk.endpoint(name), drawn.truth.endpoint(name)) if name else (chunk, drawn.truth)
        for arm in (0, 1):
            patients = own.only_arm(arm)
            for cause, flags in enumerate(
                [patients.event, *[patients.competing] * ("competing" in model)], 1
            ):
                wanted = truth.incidence(arm, times, cause)
                seen = (flags[:, None] & (patients.time[:, None] <= times)).mean(axis=0)
                error = np.sqrt((np.abs(wanted * (1 - wanted)) + 1e-3) / len(flags))
                assert (np.abs(seen - wanted) < 4.5 * error).all(), (name, arm, cause)
    assert chunk.event.sum() == pytest.approx(drawn.expectation.events, abs=4 * math.sqrt(30_000 / 4))
