"""Interim looks, against a patient-by-patient account of what is known at a date."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bench import BenchError
from bench.plugin.lookup.scenarios import select_scenarios
from bench.simulation.design import Design
from bench.simulation.generate import generate
from bench.support.streams import derive, fill_normal, replicate_keys
from support import DESIGN, REGISTRY, scenario

N = 24
KEYS = replicate_keys(1, "looks", 0, 4)


def one_of(key, *tables):
    return st.sampled_from([{key: table} if table else {} for table in tables])


def design_of(table):
    return Design.model_validate({"n": N, **table})


def visit_times(design, key, patient, arm):
    """Entry and each visit: the gaps are jittered, and no visit comes before the previous one."""
    planned, jitter, _ = design.schedule(arm)
    noise = np.empty(N * max(len(design.schedule(each)[0]) for each in (0, 1)))
    fill_normal(derive(np.array([key]), "visits")[0], 0, noise)
    return np.maximum.accumulate([0, *(planned + np.cumsum(jitter * noise[patient::N][: len(planned)]))])


def patients_at(design, whole, index, date, lost):
    """The columns of all who have entered. `lost` are tied events not drawn by lot."""
    trial, rows = whole.chunk[index], []
    for patient, entry in enumerate(whole.entry[whole.chunk.span(index)]):
        arm, time, event = trial.arm[patient], trial.time[patient], trial.event[patient]
        left = trial.left[patient] if design.visits else time
        if entry > date:
            continue
        if entry + time > date or patient in lost:
            event, end, time = False, time, date - entry
            if design.visits:
                visits = visit_times(design, KEYS[index], patient, arm)
                time = max((visit for visit in visits if visit <= time and visit < end), default=0)
            left = time
        if step := design.resolution:
            exact, time = event and left == time, max(round(time / step), event) * step
            left = time if exact or not design.visits else round(left / step) * step
        rows.append((entry, arm, trial.stratum[patient] if design.strata else 0, left, time, event))
    return rows


@given(
    parts=st.tuples(
        one_of("control", {"median": 6}, {"median": 6, "cap": 5}, {"median": 3, "cure": 0.5}),
        one_of("accrual", None, {"duration": 3}, {"duration": 40}),
        one_of("dropout", None, {"median": 15}),
        one_of("strata", None, [{}, {"hazard_ratio": 2}]),
        one_of("allocation", None, {"method": "blocks", "ratio": 2}),
        one_of(
            "visits",
            None,
            None,
            {"every": 2, "until": 20},
            {"every": 2, "until": 20, "jitter": 1.5, "death_share": 0.3, "control": {"times": [3, 9]}},
        ),
    ),
    resolution=one_of("resolution", None, 0.5),
    final=st.sampled_from(
        [
            {"events": 16},
            {"time": 15},
            {"events": 16, "time": 15, "rule": "first"},
            {"events": 16, "time": 15, "rule": "last"},
        ]
    ),
    interim=st.sampled_from([{"events": [1, 9, 15]}, {"times": [0.5, 6, 14]}]),
)
def test_a_look_is_the_trial_cut_at_its_date(parts, resolution, final, interim):
    table = {key: value for part in parts for key, value in part.items()}
    whole = generate(design_of(table | {"analysis": {"follow_up": 1e6}}), KEYS)[0]
    design = design_of(table | resolution | {"analysis": final | {"follow_up": 1e6}, "interim": interim})
    seen = dict(generate(design, KEYS, [1, 2, 3, 0]))
    for index, trial in enumerate(whole.chunk):
        entry = whole.entry[whole.chunk.span(index)]
        dates = np.where(trial.event, entry + trial.time, np.inf)
        nth = [0, *sorted(dates)]
        counted = nth[16] if nth[16] < np.inf else max([*entry, *dates[trial.event]])
        last = {"first": min(nth[16], 15), "last": max(counted, 15), None: final.get("time", counted)}[
            final.get("rule")
        ]
        most = 16 if "events" in final and last == nth[16] else N
        planned = [(date, N) for date in interim.get("times", ())] or [(nth[k], k) for k in interim["events"]]
        earlier = set()
        for drawn, (date, count) in zip(seen.values(), [*planned, (last, N)]):
            date = min(date, last)
            assert drawn.census.cut[index] == date
            assert drawn.census.patients[index] == np.sum(entry <= date)
            assert drawn.census.events[index] == min(np.sum(dates <= date), count, most)
            assert drawn.has_patients[index] == (entry <= date).any()
            if not drawn.has_patients[index]:
                continue
            place = drawn.has_patients[:index].sum()
            cut = drawn.chunk[place]
            events = set(np.flatnonzero(entry <= date)[cut.event])
            assert events >= earlier  # an event that one look has seen stays seen
            earlier, lost = events, set(np.flatnonzero(dates == date)) - events
            stratum = cut.stratum if design.strata else 0 * cut.arm
            left = cut.left if design.visits else cut.time
            rows = zip(drawn.entry[drawn.chunk.span(place)], cut.arm, stratum, left, cut.time, cut.event)
            assert list(rows) == patients_at(design, whole, index, date, lost)


@pytest.mark.parametrize("name", ["delayed-large", "stratified", "interval-censored", "gallium/1"])
def test_looks_leave_the_final_trials_as_they_were_and_do_not_depend_on_each_other(name):
    (plain,) = select_scenarios(REGISTRY, name)
    sequential = plain.changed(name, {"interim.events": [40, 80]})
    together = sequential.draw(3, 0, 5, sequential.looks)
    alone = {0: plain.simulate(3, 0, 5), 1: sequential.draw(3, 0, 5, [1])[1]}
    for look, drawn in alone.items():
        for column in ("offsets", "keys", "time", "event", "arm", "stratum", "left", "right"):
            assert np.array_equal(getattr(drawn.chunk, column), getattr(together[look].chunk, column))


@pytest.mark.parametrize(
    "changes",
    [
        {"interim": {"shares": [0.5, 0.75]}},
        {"interim": {"shares": [0.2, 0.6]}, "accrual": {"duration": 40}, "allocation": {"ratio": 2}},
        {"interim": {"times": [3, 15]}, "strata": [{}, {"hazard_ratio": 2}]},
        {"interim": {"events": [200]}, "analysis": {"time": 30, "follow_up": 12}},
        {"interim": {"times": [10, 20]}, "visits": {"every": 3, "until": 60, "jitter": 0.3}},
    ],
)
def test_the_expected_looks_are_the_simulated_means(changes):
    design = scenario(**DESIGN | changes)
    seen = design.draw(1, 0, 400, design.looks).values()
    for drawn, expected in zip(seen, [*design.interim_expectations, design.expectation], strict=True):
        chunk, census = drawn.chunk, drawn.census
        for values, mean in (
            (census.cut, expected.cut),
            (census.patients, expected.patients),
            (census.events, expected.events),
            (chunk.total(chunk.event * chunk.arm), expected.treatment_events),
        ):
            # A large-sample limit, off by about one event; or itself a mean of 200 trials.
            assert values.mean() == pytest.approx(mean, abs=4 * values.std() / np.sqrt(133) + 1e-4 * mean)


def test_shares_are_rounded_to_whole_events():
    design = scenario(**DESIGN, interim={"shares": [0.5, 0.75]})
    assert [set(each.census.events) for each in design.draw(1, 0, 9, design.looks).values()] == [
        {225},
        {338},
        {450},
    ]
    assert design.planned_shares == [0.5, 338 / 450, 1]


@pytest.mark.parametrize(
    ("interim", "analysis", "message"),
    [
        ({"spending": "pocock"}, {}, "exactly one of shares, events or times"),
        ({"shares": [0.5], "times": [9]}, {}, "exactly one of"),
        ({"shares": [0.7, 0.5]}, {}, "shares must increase"),
        ({"shares": [0.5, 1]}, {}, "interim.shares.1: must be less than 1"),
        ({"shares": [0.5, 0.5001]}, {}, "at 225, 225 events, must differ"),
        ({"shares": [0.0001]}, {}, "at 0 events"),
        ({"shares": [0.5]}, {"time": 30}, "analysis.events, which is not given"),
        ({"events": [450]}, {}, "before the final analysis"),
        ({"events": [590]}, {"time": 30}, "Each needs more than the one before"),
        ({"events": list(range(1, 21))}, {}, "limit of 19"),
        ({"times": [30]}, {"time": 30}, "before the final analysis at 30"),
        ({"times": [12, 90]}, {}, "Each needs more than the one before"),
        ({"times": [9], "spending": "pokock"}, {}, "Did you mean 'pocock'"),
        ({"times": [9], "spending": "power"}, {}, "give gamma"),
        ({"times": [9], "futility": [0, 1]}, {}, "2 values for 1 interim"),
        ({"times": [9]}, {"time": 30, "keep_times_past_cut": True}, "cannot be used with interim"),
    ],
)
def test_bad_interim_tables_are_refused(interim, analysis, message):
    with pytest.raises(BenchError, match=message):
        scenario(**DESIGN | {"interim": interim, "analysis": analysis or DESIGN["analysis"]})
