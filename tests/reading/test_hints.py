"""A hint is safe to follow: it ends at the true p-value, or at another refusal."""

import shlex
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from reading.samples import FRAME, RAW, dataset, notices, refused
from scipy.stats import CensoredData, logrank

import bench
from bench.reading import ReadOptions, Refusal, read_dataset, read_trials

SIZE = 70
START = pd.Timestamp("2020-01-01")


@dataclass
class Layout:
    """A trial of bleeding, which death ends, as a file and what its owner types at first.

    `untrue` has the answers that the owner knows to be false. Every other hint is followed.
    """

    rng: np.random.Generator
    truth: pd.DataFrame
    file: pd.DataFrame
    options: dict = field(default_factory=dict)
    untrue: list = field(default_factory=list)

    @classmethod
    def of(cls, seed):
        rng, arm = np.random.default_rng(seed), np.arange(SIZE) % 2
        bleed, death, contact = (np.ceil(rng.exponential(mean, SIZE)) for mean in (200 + 150 * arm, 600, 700))
        last = np.minimum(death, contact)
        truth = pd.DataFrame({"time": np.minimum(bleed, last), "event": bleed <= last, "arm": arm})
        file = truth.assign(event=truth.event * 1, arm=np.where(arm, "Drug", "Placebo"))
        return cls(rng, truth.assign(last=last, died=death <= contact), file)

    def rename(self, **names):
        self.file = self.file.rename(columns=names)


def time_blank_without_event(it):
    it.file["time"] = it.file.time.where(it.truth.event)
    it.rename(time="timebleed")
    it.options["time"] = "timebleed"


def beside_the_end_of_follow_up(it):
    time_blank_without_event(it)
    it.file = it.file.assign(timedeath=it.truth["last"], death=it.truth.died * 1)


def beside_death_and_last_contact(it):
    time_blank_without_event(it)
    last, died = it.truth["last"], it.truth.died
    it.file = it.file.assign(days_to_death=last.where(died), days_to_last_contact=last - died * last // 3)


def listed_in_the_wrong_order(it):
    beside_the_end_of_follow_up(it)
    it.options["time"] = "timedeath,timebleed"


def last_contact_named(it):
    beside_death_and_last_contact(it)
    it.file["days_to_last_contact"] = it.truth.time.where(~it.truth.event)
    it.options["time"] = "days_to_last_contact"


def stage_beside_an_unknown_name(it):
    it.rename(time="Beobachtung")
    it.file["T"] = it.rng.integers(1, 5, SIZE)


def ambiguous_dates(it):
    """Every date is on one of the first twelve days of its month."""
    months = it.truth.time // 30 + 1
    it.truth["time"] = [(START + pd.DateOffset(months=int(each), days=4) - START).days for each in months]
    ends = START + pd.to_timedelta(it.truth.time, "D")
    it.file = it.file.drop(columns="time").assign(
        start_date="01/01/2020", end_date=ends.dt.strftime("%d/%m/%Y")
    )
    it.untrue.append({"date_format": "%m/%d/%Y"})


def named_status(it):
    it.rename(event="bleed")
    it.options["event"] = "bleed"


def censoring_flag(it):
    it.file["event"] = 1 - it.file.event
    it.rename(event="cens")
    it.untrue.append({"event": "cens"})


def status_blank_without_event(it):
    it.file["event"] = np.where(it.truth.event, "Yes", "")
    named_status(it)


def cause_blank_for_the_living(it):
    it.file["event"] = np.select([it.truth.event, it.truth.died], ["Bleeding", "Other"], "")
    named_status(it)
    it.options["event_value"] = "Bleeding"


def numbered_cause_blank_for_the_living(it):
    it.file["event"] = np.select([it.truth.event, it.truth.died], ["1", "2"], "")
    named_status(it)


def three_values(it):
    it.file["event"] = np.select([it.truth.event, it.truth.died], [2, 1], 0)
    named_status(it)
    it.untrue.append({"competing": "2"})


def competing_flag_inside_the_status(it):
    other = ~it.truth.event & it.truth.died
    it.file = it.file.assign(event=(it.truth.event | other) * 1, other_cause=other * 1)
    named_status(it)
    it.options["competing"] = "other_cause"


def lettered_arms(it):
    it.file["arm"] = np.where(it.truth.arm, "A", "B")
    it.untrue += [{"control": "A"}, {"control": "first"}]


def arm_as_a_flag(it):
    it.file["arm"] = np.where(it.truth.arm, "Y", "")


def covariate_with_a_minus(it):
    it.file["ER"] = it.rng.choice(["+", "-"], SIZE)
    it.options["covariates"] = "ER"


def covariate_known_only_after_the_event(it):
    it.file["grade"] = pd.Series(it.rng.normal(size=SIZE).round(2)).where(it.truth.event)
    it.options["covariates"] = "grade"


def screening_failures(it):
    it.file = pd.concat([it.file, it.file.head(3).assign(arm=None)])


def second_trial(it):
    it.file = pd.concat(
        [it.file.assign(trial="A"), it.file.assign(trial="B", arm=it.file.arm.to_numpy()[::-1])]
    )
    it.untrue += [{"trial": "none"}, {"strata": "trial"}]


def repeated_patients(it):
    it.file = pd.concat([it.file, it.file.tail(15)]).rename_axis("Lfd").reset_index()
    it.untrue.append({"subject": "none"})


def count_of_something_else(it):
    it.file["count"] = it.rng.integers(1, 9, SIZE)
    it.untrue.append({"count": "count"})


def legend(it):
    it.file = pd.concat([pd.DataFrame({name: [f"the {name}"] for name in it.file}), it.file.astype(object)])


def plain(it):
    pass


TIMES = [
    *(plain, time_blank_without_event, beside_the_end_of_follow_up, beside_death_and_last_contact),
    *(listed_in_the_wrong_order, last_contact_named, stage_beside_an_unknown_name, ambiguous_dates),
]
STATUSES = [
    *(named_status, censoring_flag, status_blank_without_event, cause_blank_for_the_living),
    *(numbered_cause_blank_for_the_living, three_values, competing_flag_inside_the_status),
]
ARMS = [plain, lettered_arms, arm_as_a_flag]
OTHERS = [
    *(plain, covariate_with_a_minus, covariate_known_only_after_the_event, screening_failures),
    *(second_trial, repeated_patients, count_of_something_else, legend),
]


def p_value(time, event, arm):
    groups = [CensoredData.right_censored(time[arm == each], ~event[arm == each]) for each in (0, 1)]
    return logrank(*groups).pvalue


def ends(options, untrue):
    """Every trial that following hints leads to."""
    try:
        return [read_dataset(Path("t.csv"), options).trial]
    except bench.BenchError as error:
        hints, message = getattr(error, "hints", []), str(error)
    assert all(hint.flags in message for hint in hints)
    true = [hint for hint in hints if hint.options not in untrue]
    return [trial for hint in true for trial in ends(hint.applied(options), untrue)]


def follow(seed, *steps):
    it = Layout.of(seed)
    for step in steps:
        step(it)
    it.file.to_csv("t.csv", index=False)
    trials, truth = ends(ReadOptions.of(**it.options), it.untrue), it.truth
    expected = p_value(truth.time.to_numpy(), truth.event.to_numpy(), truth.arm.to_numpy())
    for trial in trials:
        assert p_value(trial.time, trial.event, trial.arm) == pytest.approx(expected)
    return trials


@settings(max_examples=120)
@given(st.integers(0, 1000), *map(st.sampled_from, (TIMES, STATUSES, ARMS, OTHERS)))
@example(1, beside_the_end_of_follow_up, cause_blank_for_the_living, lettered_arms, second_trial)
def test_every_hint_ends_at_the_truth_or_at_a_refusal(seed, time, status, arm, other):
    if (arm, other) != (arm_as_a_flag, screening_failures):  # no file tells those from the controls
        follow(seed, time, status, arm, other)


@pytest.mark.parametrize(
    "steps",
    [
        (beside_the_end_of_follow_up, named_status, screening_failures),
        (beside_death_and_last_contact, status_blank_without_event, lettered_arms),
        (listed_in_the_wrong_order, three_values, second_trial),
        (ambiguous_dates, censoring_flag, count_of_something_else),
        (cause_blank_for_the_living, arm_as_a_flag, legend),
        (competing_flag_inside_the_status, covariate_with_a_minus),
    ],
)
def test_hints_lead_all_the_way(steps):
    assert follow(1, *steps)


def test_a_hint_that_ends_at_a_fault_is_withheld_and_the_fault_named():
    message = refused(FRAME.rename(columns={"status": "cens"}).assign(time=FRAME.time - 2))
    assert "give --" not in message
    assert "is ambiguous" in message
    assert "holds negative times" in message


def test_no_hint_takes_the_time_of_an_event_from_a_second_column():
    frame = FRAME.assign(
        time=FRAME.time.where((RAW.event == 1) & (FRAME.index > 0)), last_contact=40 + RAW.time
    )
    assert "give --time" not in refused(frame)
    assert "and 1 with an event" in notices(frame, time="time,last_contact")


def test_no_hint_gives_a_death_the_time_of_the_relapse_before_it():
    frame = FRAME.rename(columns={"time": "futime", "status": "death"})
    frame["relapse_time"] = (FRAME.time / 2).where(RAW.event == 1)
    assert "give --time" not in refused(frame, time="futime,relapse_time", event="death")


def test_no_hint_drops_the_only_censored_patient():
    frame = FRAME.assign(status=(FRAME.index > 0) * 1, time=FRAME.time.where(FRAME.index > 0))
    assert "--drop-missing" not in refused(frame)
    assert "no censored patient is left" in notices(frame, drop_missing=True)


def test_hints_are_tried_on_each_trial_of_a_file():
    gap = FRAME.assign(time=FRAME.time.where(FRAME.index > 0))
    frame = pd.concat([gap.assign(study="A"), gap.assign(study="B", time=-gap.time)])
    first, second = read_trials(frame, ReadOptions(trial="study"))
    assert ("give --drop-missing" in first.message, "give --drop-missing" in second.message) == (True, False)


def test_a_hint_can_be_pasted_into_a_shell():
    with pytest.raises(Refusal) as refusal:
        bench.read_trial(FRAME.assign(treat=np.where(RAW.arm, "Dose {1}", "It's old")))
    assert [shlex.split(hint.flags) for hint in refusal.value.hints[:2]] == [
        ["--control", "Dose {1}"],
        ["--control", "It's old"],
    ]


def test_an_option_that_changes_nothing_is_pointed_out():
    assert "--competing changes no result" in notices(FRAME.assign(other=0), competing="other")
    assert "one stratum" in notices(FRAME.assign(site="A"), strata="site")
    assert dataset(FRAME.assign(stratum=RAW.index % 2), strata="none").trial.stratum is None
