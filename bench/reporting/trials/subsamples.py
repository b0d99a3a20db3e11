"""Real trials, subsampled: which tests gain or lose power, and which are liberal."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from ...performance.subsamples import CONFIDENCE, ENOUGH_TRIALS, Gain, SubsampleRow
from ...performance.summary import Summary
from ...support.errors import listing
from ..documents.document import Section
from ..documents.formats import percent, rate_text
from .counts import cut_short, names, trials

_SIGNIFICANT = {"benefit": " for benefit", "harm": " for harm", "difference": " in either direction"}
_MOST_NAMED = 6
_OFTEN = 0.01
"""A share of subsamples without a result that can cost a test a point of power."""


def subsample_fields(row: SubsampleRow | None) -> dict[str, Any]:
    """A method's part of `dataset_summary`."""
    gain, shuffled = (row.gain, row.shuffled) if row else (None, None)
    low, high = (gain and gain.interval) or (None, None)
    return {
        "subsample_trials": row and row.trials,
        "subsample_power": row and row.power,
        "subsample_no_result": row and row.no_result,
        "subsample_gain": gain and gain.value,
        "subsample_gain_se": gain and gain.error,
        "subsample_gain_low": low,
        "subsample_gain_high": high,
        "subsample_gain_trials": gain and gain.trials,
        "subsample_verdict": gain and gain.verdict,
        "shuffled_rate": shuffled and shuffled.rate,
        "shuffled_reps": shuffled and shuffled.reps,
        "shuffled_check": shuffled.outcome if shuffled and row and row.judged else None,
    }


def _rivals(summary: Summary) -> list[SubsampleRow]:
    return [row for row in by_gain(summary) if row.gain and row.method != summary.reference]


def by_gain(summary: Summary) -> list[SubsampleRow]:
    """From the greatest gain to the greatest loss, and then the tests without either."""
    return sorted(summary.subsamples.values(), key=lambda row: (not row.gain, row.gain and -row.gain.value))


def _subsampled(summary: Summary) -> set[str]:
    return {each.definition["trial"] for each in summary.run.subsamples}


def parts_text(summary: Summary) -> str:
    """As in "halves of 20 trials"."""
    share = summary.run.subsamples[0].definition["share"]
    parts = "halves" if share == 0.5 else f"{100 * share:g}% subsamples"
    return f"{parts} of {trials(len(_subsampled(summary)))}"


def gain_text(gain: Gain) -> str:
    """In points, with a second decimal where the error would otherwise read as none."""
    if gain.error and gain.error < 0.0005:
        return f"{100 * gain.value:+.2f}±{100 * gain.error:.2f}"
    return percent(gain.value, gain.error, "+")


def _with_gains(rows: list[SubsampleRow]) -> str:
    def named(row: SubsampleRow) -> str:
        assert row.gain is not None
        text = f"{gain_text(row.gain)} points"
        if row.gain.value > 0 and row.liberal:
            text += ", but liberal"
        elif row.gain.value < 0 and row.no_result >= _OFTEN:
            text += f", with no result in {rate_text(row.no_result)}"
        return f"{row.method} ({text})"

    return listing(map(named, rows), _MOST_NAMED)


def _on_power(summary: Summary) -> Iterator[str]:
    reference, others = summary.reference, _rivals(summary)
    ranked = [row for row in others if row.gain and row.gain.verdict != "too few trials"]
    if others and not ranked:
        most = max(row.gain.trials for row in others if row.gain)
        yield (
            f"This run cannot rank the tests: it compares them on {trials(most)}, and that takes at least "
            f"{ENOUGH_TRIALS}. More draws of the same patients would add no evidence."
        )
    if not ranked:
        return
    gaining, losing = (
        [row for row in ranked if row.gain and row.gain.verdict == verdict] for verdict in ("gains", "loses")
    )
    beyond = "beyond the error between trials"
    if gaining:
        yield f"More power than {reference}, {beyond}: {_with_gains(gaining)}."
    else:
        yield f"No test has more power than {reference} {beyond}."
    if losing:
        yield f"Less power than {reference}, {beyond}: {_with_gains(losing[::-1])}."
    elif gaining:
        yield "No test is shown to have less."
    else:
        yield "Nor is any shown to have less."
    if unranked := [row.method for row in others if row not in ranked]:
        yield f"Compared on too few trials to rank: {listing(unranked, _MOST_NAMED)}."


def _on_error_rates(summary: Summary) -> Iterator[str]:
    checks = {row.method: row.shuffled for row in by_gain(summary) if row.shuffled and row.judged}
    if not checks:
        return
    found = defaultdict(list)
    for spec, each in checks.items():
        outcome = "no results" if each.outcome == "open" and each.mostly_undefined else each.outcome
        found[outcome].append(f"{spec} ({rate_text(each.rate)})")
    named = {outcome: listing(specs, _MOST_NAMED) for outcome, specs in found.items()}
    limit = f"the tolerated {rate_text(next(iter(checks.values())).limit)} of shuffled subsamples"
    if "failed" in named:
        yield f"Liberal, rejecting more than {limit}: {named['failed']}."
    elif list(named) == ["passed"]:
        yield f"No test is liberal: each rejects less than {limit}."
    else:
        yield f"No test is shown to reject more than {limit}."
    if "open" in named:
        yield f"More --reps are needed to tell for {named['open']}."
    if "no results" in named:
        yield f"Too few shuffles have a result to tell for {named['no results']}."


def _table(summary: Summary) -> tuple[list[str], list[list[str]]]:
    """Without the columns that would be empty, or that would only repeat the number of trials."""
    rows, count = [], len(_subsampled(summary))
    uneven = any(row.trials < count for row in summary.subsamples.values())
    for row in by_gain(summary):
        gain = row.gain if row.method != summary.reference else None
        interval = gain and gain.interval
        rows.append(
            {
                "method": row.method,
                "trials": f"{row.trials:,}" if uneven else "",
                "power": percent(row.power),
                "gain": gain_text(gain) if gain else "",
                f"{CONFIDENCE:.0%} interval": " to ".join(percent(end, sign="+") for end in interval or ()),
                "shuffled": percent(row.shuffled.rate) if row.shuffled else "",
                "no result": percent(row.no_result) if row.no_result >= 0.0005 else "",
            }
        )
    headers = [key for key in rows[0] if any(row[key] for row in rows)]
    return headers, [[row[key] for key in headers] for row in rows]


def _legend(summary: Summary, headers: list[str]) -> str:
    reps = max(each.reps for each in summary.run.subsamples)
    sentences = {
        "power": f"Power is the % of {reps:,} subsamples that are significant"
        f"{_SIGNIFICANT[summary.rules.goal]}, averaged over the trials.",
        "gain": f"The gain is in points against {summary.reference}, ± its standard error between trials.",
        "shuffled": "Shuffled is the type I error: the % significant once the arms are shuffled.",
        "trials": "A test is measured on the trials that it applies to, so compare gains and not powers.",
        "no result": "A subsample with no result counts as not significant.",
    }
    return " ".join(text for header, text in sentences.items() if header in headers)


def _cautions(summary: Summary, full: bool) -> Iterator[str]:
    rows, run, drawn = by_gain(summary), summary.run, _subsampled(summary)

    def specs(found: list[SubsampleRow]) -> str:
        return names([row.method for row in found], full)

    reasons = [
        f"{row.method} has no result in {rate_text(row.no_result)}, mostly because: {row.reason}."
        for row in rows
        if row.no_result >= _OFTEN
    ]
    yield from cut_short(reasons, full)
    if len(drawn) < ENOUGH_TRIALS:
        yield "A power rests on the effect that these patients happened to show, so plan no trial on it."
    elif (compared := len(_rivals(summary))) >= 10:
        yield f"Each interval stands alone, so among {compared} tests one may exclude 0 by chance."
    if margins := [row for row in rows if row.margin]:
        yield (
            f"For {specs(margins)}, power is that to show non-inferiority. A shuffle is not the null at a "
            "margin, so the type I error there is not measured; a scenario can measure it."
        )
    if undirected := [row for row in rows if row.power is None]:
        yield f"Tests without a direction have a power only with --goal difference: {specs(undirected)}."
    if any(row.gain for row in rows) and (
        apart := [row for row in rows if row.power is not None and not row.gain]
    ):
        yield f"No gain is given for tests of another question than {summary.reference}'s: {specs(apart)}."
    if unmeasured := [test for test in summary.tests if test not in summary.subsamples and run.complete]:
        yield f"Left out, because they apply to none of these trials: {names(unmeasured, full)}."
    if confounded := dict.fromkeys(trial for row in rows for trial in row.confounded):
        yield (
            f"In {names(confounded, full)}, the arms differ in their mix of strata, and shuffling within "
            "strata keeps that difference. Those shuffles are not used to judge unstratified tests."
        )
    if observed := [
        each.name
        for each in run.datasets
        if each.name in drawn and each.definition.get("randomised") is False
    ]:
        yield f"Not randomised, so a difference need not be an effect of treatment: {names(observed, full)}."
    repeats = [
        f"{each.name} has the patients of {original}, and is left out."
        for each in run.datasets
        if (original := each.definition.get("repeats"))
    ]
    yield from cut_short(repeats, full)


def subsample_sections(summary: Summary, full: bool) -> list[Section]:
    if not summary.run.subsamples:
        return []
    title = f"Power and type I error on random {parts_text(summary)}"
    if not summary.subsamples:
        return [Section(title, ["No test has a result on any subsample."])]
    headers, body = _table(summary)
    answer = [" ".join(each) for each in (_on_power(summary), _on_error_rates(summary))]
    notes = [_legend(summary, headers), *_cautions(summary, full)]
    return [Section(title, list(filter(None, answer)), headers, body, notes)]
