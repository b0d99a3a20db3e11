"""What a trial records of a patient's course, and what a scenario file may say of it."""

import numpy as np
import pytest

import bench
from bench import BenchError
from bench.plugin.lookup.scenarios import select_scenarios
from support import REGISTRY, cli, scenario

ILLNESS = {"control": {"rate": 0.02}, "progression": {"rate": 0.08}, "after_progression": {"rate": 0.06}}
TRIAL = {"n": 200, "accrual": {"duration": 12}, "dropout": {"median": 60}, "analysis": {"time": 30}}
SINGLE = {"control": {"median": 12}}
VISITS = {"visits": {"every": 3, "until": 60}}
COMPETING = {"competing": {"median": 30}}


def test_a_trial_without_the_new_keys_has_no_further_columns():
    assert set(scenario(**TRIAL, **SINGLE).simulate(1, 0, 2).chunk._columns) == {"time", "event", "arm"}


def test_observed_covariates_become_columns():
    covariates = {
        "age": {"mean": 60, "sd": 10, "hazard_ratio": 1.03},
        "stage": {"shares": [5, 3, 2], "levels": ["I", "II", "III"]},
        "hidden": {"sd": 1, "hazard_ratio": 2, "observed": False},
    }
    seen = scenario(**TRIAL, **SINGLE, covariates=covariates).simulate(1, 0, 300).chunk.covariates
    means = {name: each.mean() for name, each in seen.items()}
    assert means == {
        "age": pytest.approx(60, abs=0.15),
        "stage=II": pytest.approx(0.3, abs=0.007),
        "stage=III": pytest.approx(0.2, abs=0.007),
    }
    assert seen["age"].std() == pytest.approx(10, abs=0.1)


@pytest.mark.parametrize("endpoint", ["os", "pfs"])
@pytest.mark.parametrize("extra", [{}, VISITS, COMPETING, VISITS | COMPETING | {"resolution": 0.5}])
def test_each_look_cuts_both_endpoints_on_one_date(endpoint, extra):
    keys = TRIAL | {"analysis": {"events": 60}, "interim": {"shares": [0.5]}}
    looks = scenario(**keys, **ILLNESS, **extra, endpoint=endpoint).draw(1, 0, 30, [1, 0])
    for drawn, events in zip(looks.values(), (30, 60)):
        chunk = drawn.chunk
        main, pfs, os = (chunk.endpoint(name) for name in (endpoint, "pfs", "os"))
        assert (chunk.total(main.event) == events).all()
        assert np.array_equal(main.time, chunk.time)
        assert (drawn.entry + os.time <= chunk.each(drawn.census.cut) + extra.get("resolution", 1e-9)).all()
        assert (pfs.time <= os.time + 1e-9).all()
        assert pfs.event[os.event].all()
        assert os.left is None
        if "competing" in extra:
            assert not (os.event & os.competing).any()
            assert (pfs.event | pfs.competing)[os.competing].all()


def test_visits_delay_the_finding_of_progression_alone():
    keys = {"n": 40_000, "analysis": {"time": 60}, **ILLNESS, **VISITS}
    chunk = scenario(**keys).simulate(1, 0, 1).chunk
    pfs, os = chunk.endpoint("pfs"), chunk.endpoint("os")
    assert (os.time > 10).mean() == pytest.approx(2 * np.exp(-0.6) - np.exp(-1), abs=0.01)
    assert ((pfs.time % 3 == 0) | (pfs.time == os.time)).all()
    assert (pfs.time > 9).mean() == pytest.approx(np.exp(-0.9), abs=0.01)
    died_first = pfs.event & (pfs.left == pfs.right)
    assert died_first.sum() / pfs.event.sum() == pytest.approx(0.2, abs=0.01)
    assert (pfs.left[~died_first] % 3 == 0).all()


def test_with_visits_a_competing_event_hides_no_earlier_event():
    drawn = scenario(n=40_000, analysis={"time": 70}, **SINGLE, **VISITS, competing={"median": 6})
    chunk = drawn.simulate(1, 0, 1).chunk
    assert (chunk.event & (chunk.time <= 9)).mean() == pytest.approx(1 / 3 * (1 - 0.5 ** (9 / 4)), abs=0.01)
    assert chunk.competing.mean() == pytest.approx(2 / 3, abs=0.01)


def test_a_stratum_takes_from_the_scenario_what_it_leaves_out():
    strata = [{"progression": {"treatment": {"hazard_ratio": 0.5}}}, {"progression": {"rate": 0.18}}]
    parts = scenario(**TRIAL, **ILLNESS, strata=strata, endpoint="pfs").truth.strata
    hazards = [float(part.hazard(arm, 1)) for part in parts for arm in (0, 1)]
    assert hazards == pytest.approx([0.1, 0.06, 0.2, 0.2])


@pytest.mark.parametrize(
    "name", ["prognostic", "competing", "switching", "switching:endpoint=pfs:visits.every=2"]
)
def test_an_exported_trial_reads_back(name):
    cli("simulate", name, "--out", "trial.csv")
    (source,) = select_scenarios(REGISTRY, name)
    wanted, read = source.simulate(1, 0, 1).chunk[0].columns(), bench.read_trial("trial.csv").columns()
    assert read.keys() == wanted.keys()
    for column, values in wanted.items():
        assert read[column] == pytest.approx(values)


def test_scenarios_with_different_columns_share_one_table():
    table = bench.simulate(["prognostic", "competing", "interval-censored"]).groupby("scenario")
    assert table["covariates.ecog"].nunique().to_dict() == {
        "prognostic": 2,
        "competing": 0,
        "interval-censored": 0,
    }
    assert table["competing"].max().to_dict() == {"prognostic": 0, "competing": 1, "interval-censored": 0}
    assert table["left"].count().to_dict() == table.size().to_dict()


def test_a_setting_replaces_what_says_the_same_another_way():
    def medians(source):
        return [source.truth.endpoint("pfs").quantile(arm, 0.5) for arm in (0, 1)]

    solved = scenario(**TRIAL, **ILLNESS).changed(
        "solved", {"pfs.control.median": 5, "pfs.treatment.median": 8}
    )
    assert medians(solved) == pytest.approx([5, 8])
    given = solved.changed("given", {"progression.control.rate": 0.18})
    assert medians(given) == pytest.approx([np.log(2) / 0.2, 8])
    rarer = scenario(**TRIAL, **COMPETING).changed("rarer", {"competing.control.rate": 0.01})
    assert [law.hazard(1) for law in rarer.design.competing_laws] == pytest.approx([0.01, 0.01])


MEDIANS = {"control": None, "pfs": {"control": {"median": 7}}, "os": {"control": {"median": 18}}}


@pytest.mark.parametrize(
    ("keys", "reason"),
    [
        (SINGLE | {"margin": 0.8}, "above 1"),
        (SINGLE | {"endpoint": "pfs"}, "needs progression"),
        (SINGLE | {"switching": {"share": 0.4, "hazard_ratio": 0.5}}, "needs progression"),
        (SINGLE | {"competing": {"treatment": {"median": 9}}}, "needs competing.control"),
        (SINGLE | {"competing": {"median": 9, "control": {"median": 30}}}, "cannot stand beside control"),
        (SINGLE | {"covariates": {"a": {"hazard_ratio": 2}}}, "give sd"),
        (SINGLE | {"covariates": {"a.b": {"sd": 1}}}, "cannot name a covariate"),
        (SINGLE | {"covariates": {"age": {"sd": 10, "hazard_ratio": 2}}}, "per unit, not per sd"),
        (SINGLE | {"covariates": {"a": {"shares": [1, 1], "hazard_ratio": [2, 1]}}}, "starts with 1"),
        (SINGLE | {"progression": {"median": 5}}, "after_progression.control"),
        (ILLNESS | {"pfs": {"control": {"median": 7}}}, "only one of the two"),
        (ILLNESS | {"os": {"control": {"median": 18}}}, "remove one of the three"),
        (ILLNESS | {"control": {"median": 9, "cap": 20}}, "cap cannot be used with progression"),
        (ILLNESS | {"visits": {"every": 3, "death_share": 0.2}}, "remove death_share"),
        (ILLNESS | {"margin": 1.3, "switching": {"share": 0.4, "hazard_ratio": 0.5}}, "with switching"),
        (
            ILLNESS | {"os": {"treatment": {"hazard_ratio": 0.7}}, "treatment": {"hazard_ratio": 0.7}},
            "no other",
        ),
        (MEDIANS | {"pfs": {"median": 7}}, "name the arm"),
        (MEDIANS | {"os": {"control": {"median": 6}}}, "must be longer"),
        (MEDIANS | {"control": {"median": 5}}, "no rate of progression"),
        (MEDIANS | {"control": {"median": 7.5}}, "too early"),
        (MEDIANS | {"after_progression": {"median": 2}}, "too early"),
    ],
)
def test_a_model_that_cannot_be_is_refused(keys, reason):
    with pytest.raises(BenchError, match=reason):
        scenario(**TRIAL, **keys)
