"""The rules that every method must keep. Each check returns what it saw, or raises with what to correct."""

import dataclasses
from collections.abc import Callable

import numpy as np

from ..performance.measures import exceeds, tolerance_band
from ..plugin.methods import TESTING
from ..survival.chunk import Chunk
from . import cases
from .estimates import bias, coverage, standard_error
from .subject import Failed, Skipped, Subject, Warned

_NULL_TRIALS = 2000
_MARGIN = 1.5
_SLOW = 0.05


def untouched_inputs(subject: Subject) -> str:
    for trial in subject.samples:
        chunk = Chunk.of([trial])
        subject.rows(chunk)
        if any(
            not np.array_equal(values, chunk[0].columns()[name]) for name, values in trial.columns().items()
        ):
            raise Failed("It changes the trial's arrays, which all methods share. Work on a copy.")
    return "the data are as they were"


def repeatability(subject: Subject) -> str:
    design = subject.scenario(0.75, 120)
    together = subject.rows(design.simulate(1, 0, 6).chunk)
    alone = [subject.rows(design.simulate(1, index, index + 1).chunk) for index in reversed(range(6))]
    again = np.hstack([rows.numbers for rows in reversed(alone)])
    if not np.array_equal(together.numbers, again, equal_nan=True):
        raise Failed(
            "The same trial gave different results. Keep no state between calls, and draw random "
            "numbers only from an `rng` parameter (in R, from its own generator, with no set.seed)."
        )
    return "the same trial gives the same result, alone or among others"


def direction(subject: Subject) -> str:
    method = subject.spec.method
    if method.role not in TESTING:
        raise Skipped(f"a {method.role} has no direction of benefit")
    chunk = subject.scenario(0.4, 400).simulate(1, 0, 20).chunk
    rows = subject.rows(chunk)
    if not method.directional:
        if not (typical := np.nanmedian(rows["p_value"])) < 0.05:
            raise Failed(
                f"Where the arms clearly differ, p is {typical:.3g}. Return the upper tail of the "
                "statistic, so that a small p is evidence of a difference."
            )
        return "it declares none, and finds a clear difference"
    z = rows["z"][~np.isnan(rows["z"])]
    if len(z) and np.mean(z > 0) < 0.8:
        raise Failed(
            f"z is positive in {np.mean(z > 0):.0%} of trials where treatment is clearly better. "
            "z > 0 must mean benefit: flip its sign."
        )
    if "alternative" in method.handed:
        benefit, harm = (
            np.median(np.nan_to_num(subject.rows(chunk, alternative=side)["p_value"], nan=1))
            for side in ("benefit", "harm")
        )
        if not benefit < harm:
            raise Failed(
                f"Where treatment is clearly better, p is {benefit:.3g} for benefit and {harm:.3g} for "
                "harm. Swap the sides."
            )
    elif not len(z):
        raise Warned(
            "It returns no z, so it can only be two-sided. Return one, or declare directional=False."
        )
    return "a clear benefit is reported as benefit"


def row_order(subject: Subject) -> str:
    subject.must_not_mind(
        lambda trial: cases.changed(trial, order=np.random.default_rng(0).permutation(len(trial))),
        "Shuffling the rows must change nothing: sort by time, and treat tied times together, events "
        "before censorings.",
    )
    return "shuffling the rows changes nothing"


def time_unit(subject: Subject) -> str:
    if subject.spec.method.role == "yardstick":
        raise Skipped("a yardstick takes its times from the true curves")
    advice = (
        "A change of time unit must change nothing: use no fixed time, but `horizon` or a parameter of "
        "type bench.Time (in R, one named in time_keys)."
    )
    for unit in (30.4375, 1 / 12):
        subject.must_not_mind(lambda trial, unit=unit: cases.changed(trial, unit=unit), advice, unit)  # type: ignore[misc]
    return "days, months and years give the same test"


def _needs_equal_arms_as_null(subject: Subject) -> None:
    if subject.spec.method.role == "estimator":
        raise Skipped("an estimator has no z or p-value")
    if subject.spec.declared.margin:
        raise Skipped("it tests against a margin, not against equal arms")


def arm_swap(subject: Subject) -> str:
    _needs_equal_arms_as_null(subject)
    if subject.spec.method.role == "yardstick":
        raise Skipped("a yardstick knows which arm is the better")
    subject.must_not_mind(
        lambda trial: cases.changed(trial, swap=True),
        "Swapping the arms must flip the sign of z and keep a two-sided p: treat both arms alike.",
        flips=True,
    )
    return "z changes sign and p stays" if subject.spec.method.directional else "p stays"


def hard_cases(subject: Subject) -> str:
    features = {feature for trial in subject.samples for feature in trial.features}
    hard = {
        name: (cases.given(trial, features), horizon) for name, (trial, horizon) in cases.hard_cases().items()
    }
    answered = subject.answered(hard)
    if "no events" in answered and subject.spec.method.role != "estimator":
        raise Failed(
            'It gives a p-value without any event. Raise bench.Undefined("no events") instead '
            '(in R, return list(undefined = "no events")).'
        )
    return f"{len(answered)} of {len(hard)} have a result, and the others a reason"


def covariates(subject: Subject) -> str:
    if not (trials := [trial for trial in subject.samples if trial.covariates]):
        raise Skipped("it makes no use of covariates")
    subject.must_not_mind(
        cases.recoded,
        "The origin, unit and order of the covariates must change nothing: centre them, or fit an intercept.",
    )
    hard = cases.hard_covariates(trials[0])
    return (
        f"their origin, unit and order change nothing; {len(subject.answered(hard))} of {len(hard)} hard "
        "cases have a result, and the others a reason"
    )


def null_calibration(subject: Subject) -> str:
    _needs_equal_arms_as_null(subject)
    p = subject.p_values(subject.scenario(1.0, 300), _NULL_TRIALS)
    rejections = int((p <= 0.05).sum())
    seen = f"{rejections / len(p):.1%} of {len(p):,} null trials are rejected at 5%"
    if exceeds(rejections, len(p), 0.05):
        raise Failed(
            f"{seen}. The variance is too small, or p is not calibrated for the choices the method makes."
        )
    if rejections / len(p) < tolerance_band(len(p), 0.05)[0]:
        raise Warned(f"{seen}. That is valid, but costs power: the variance may be too large.")
    return seen


def margin(subject: Subject) -> str:
    spec = subject.spec
    if "hazard_ratio_margin" not in spec.method.handed:
        raise Skipped("it takes no margin, so it is left out of non-inferiority designs")
    if spec.declared.margin:  # so that it takes the design's
        spec = dataclasses.replace(spec, params={**spec.params, str(spec.declared.margin_key): None})
    null, equal = (subject.scenario(ratio, 300, _MARGIN) for ratio in (_MARGIN, 1.0))
    rows = subject.rows(equal.simulate(1, 0, 20).chunk, spec=spec, design=equal, alternative="benefit")
    if (rows["status"] == "not_applicable").all():
        raise Skipped(f"with a margin it {rows['note'][0]}")
    if not (typical := np.nanmedian(rows["p_value"])) < 0.25:
        raise Failed(
            f"With equal arms and a margin of {_MARGIN:g}, the one-sided p is {typical:.3g}. Measure z from "
            "the margin, so that z > 0 speaks for non-inferiority."
        )
    p = subject.p_values(null, _NULL_TRIALS, spec=spec, design=null, alternative="benefit")
    rejections = int((p <= 0.025).sum())
    seen = f"{rejections / len(p):.1%} of {len(p):,} trials at the margin are called non-inferior at 2.5%"
    if exceeds(rejections, len(p), 0.025):
        raise Failed(f"{seen}. The margin is too wide on the method's own scale, or the variance too small.")
    return seen


def time_per_trial(subject: Subject) -> str:
    design = subject.scenario(0.75, 300)
    seconds = min(subject.rows(design.simulate(1, 0, 20).chunk).seconds for _ in range(2)) / 20
    if seconds > _SLOW:
        raise Warned(
            f"{1000 * seconds:,.0f} ms for 300 patients. "
            "Work on whole vectors in place of loops; in Python, a chunked method is faster still."
        )
    return f"{1000 * seconds:.2g} ms for 300 patients"


CHECKS: dict[str, Callable[[Subject], str]] = {
    check.__name__.replace("_", "-"): check
    for check in (
        *(untouched_inputs, repeatability, direction, row_order, time_unit, arm_swap, hard_cases),
        *(covariates, null_calibration, margin, bias, standard_error, coverage, time_per_trial),
    )
}
