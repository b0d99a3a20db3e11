"""What the default suite supports: the safest test, its cost on real trials, and when to prefer it."""

from collections.abc import Iterator

from ....performance import league as findings
from ....performance.measures import Gap
from ....performance.ranking import Ranking, Standing
from ....performance.summary import Summary
from ....store.settings import Settings
from ...documents.document import Section
from ..digest import description
from ..league_text import error_rates, gains_and_losses
from ..wording import called, capitalised, counted, joined, with_spec


def _points(gap: Gap) -> str:
    return f"{100 * gap.value:.1f} ± {100 * gap.error:.1f}"


def shortfall_text(ranking: Ranking, standing: Standing) -> str:
    assert ranking.suite is not None
    assert standing.shortfall is not None
    return (
        f"Its shortfall in suite version {ranking.suite.version} is {_points(standing.shortfall)} points of "
        f"power, in the {standing.shortfall_family} family"
    )


def on_real_trials(summary: Summary, test: str) -> str:
    row = summary.subsamples.get(test)
    if not (row and (gain := row.gain) and gain.error is not None and summary.reference) or (
        test == summary.reference
    ):
        return ""
    verdict = {"gains": "a clear gain", "loses": "a clear loss", "unclear": "which is within chance"}
    return (
        f"On halves of {counted(gain.trials, 'real trial')} it has "
        f"{_points(Gap(abs(gain.value), gain.error))} points {'less' if gain.value < 0 else 'more'} power "
        f"than {called(summary, summary.reference)}, {verdict.get(gain.verdict, 'too few to tell')}."
    )


def _on_shortfall(summary: Summary, ranking: Ranking, leader: Standing) -> Iterator[str]:
    usual, beside = ranking.of(summary.reference or leader.method), ""
    if usual is not leader and usual.shortfall:
        beside = f"; that of {called(summary, usual.method)} is {_points(usual.shortfall)}"
    yield f"{shortfall_text(ranking, leader)}{beside}."
    heads = findings.alike(summary, ranking)
    if tied := [with_spec(summary, each.method) for each in ranking.tied if each.method in heads]:
        yield f"It is tied, within Monte Carlo error, with {joined(tied, 3)}."


def _when_the_usual_will_do(summary: Summary, ranking: Ranking, leader: Standing) -> str:
    usual, row = ranking.of(summary.reference or leader.method), summary.subsamples.get(leader.method)
    in_practice = row.gain.verdict if row and row.gain else "unclear"
    if usual is leader or usual.behind is None or in_practice == "gains":
        return ""
    gaps = {name: each.gap(leader.method, usual.method) for name, each in ranking.shapes.items()}
    better, name = (
        [name for name, gap in gaps.items() if findings.is_clear(gap)],
        called(summary, usual.method),
    )
    if not better:
        return f"This run does not show it to be a better choice than {name}."
    if len(better) == len(gaps):
        return ""
    shapes = joined(better).replace(" and ", " or ")
    choice = "at least as good a choice" if in_practice == "loses" else "as good a choice"
    return f"{capitalised(name)} is {choice}, unless you have reason to expect a {shapes} effect."


def _not_confirmed(summary: Summary, leader: Standing) -> str:
    if leader.objections:
        return "Its error rates could not be confirmed."
    if summary.methods[leader.method].one_in > 1 and not (summary.run.request or {}).get("thorough"):
        return "It is slow, so its error rates are confirmed only by a run with --thorough."
    if not summary.rules.budget:
        return "To confirm its error rates, run the suite without --reps."
    return "Its error rates have not been confirmed on fresh trials."


def _unusual_settings(summary: Summary) -> str:
    usual = Settings(summary.settings.seed)
    if summary.settings == usual and summary.rules.goal == "benefit":
        return ""
    return (
        f"The suite's scores are for two-sided tests at {usual.alpha:g} that favour treatment, so these "
        "cannot be set beside published ones."
    )


def answer(summary: Summary, ranking: Ranking) -> Section:
    if (leader := ranking.leader) is None:
        return Section(
            "No recommendation", ["Every test fails a check, or does not apply to all the scenarios."]
        )
    test, usual = leader.method, summary.reference or leader.method
    title = "Safest over the shapes of effect" if ranking.confirmed else "Leader, not confirmed"
    if len(findings.competing(ranking)) == 1:
        title = "The only test that competes"
    comparable = usual != test and ranking.of(usual).shortfall
    text = [
        " ".join(filter(None, [description(summary, test), summary.methods[test].caveat])),
        " ".join(_on_shortfall(summary, ranking, leader)),
        gains_and_losses(summary, test, usual) if comparable else "",
        on_real_trials(summary, test),
        _when_the_usual_will_do(summary, ranking, leader),
        error_rates(summary, test),
        "" if ranking.confirmed else _not_confirmed(summary, leader),
        _unusual_settings(summary),
    ]
    return Section(f"{title}: {with_spec(summary, test)}", list(filter(None, text)))
