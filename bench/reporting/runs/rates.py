"""The tables of a run's error rates and power."""

from ...performance import measures
from ...performance.ranking import TIE
from ...performance.rows import ScenarioRow
from ...performance.summary import Summary
from ...plugin.methods import TESTING
from ..advice.words import aim, has_margin, never_better_text, null_text
from ..documents.cells import marked
from ..documents.formats import percent
from ..documents.section import Section
from .factorial.factors import factors_of
from .factorial.tables import measure_table, rate_table
from .league_cells import stop_note, yardstick_note
from .wording import joined, named, power_title

Rate = tuple[float | None, float | None]


def _tests(summary: Summary, part: str) -> list[ScenarioRow]:
    return [row for row in summary.scenarios if row.role == "test" and row.part == part]


def _plain(row: ScenarioRow, value: float | None, error: float | None) -> str:
    return marked(row, percent(value, error))


def _checked_rate(row: ScenarioRow) -> Rate:
    return measures.proportion(row.check.rate * row.check.reps, row.check.reps) if row.check else (None, None)


def _checked(row: ScenarioRow, value: float | None, error: float | None) -> str:
    """A table that has no room for the errors has none for words either."""
    if row.check is None:
        return marked(row, "-")
    words = {"failed": "!"} if error is None else {"failed": "failed ", "open": "open "}
    return marked(row, words.get(row.check.outcome, "") + percent(value, error))


def _check_note(summary: Summary, rows: list[ScenarioRow]) -> list[str]:
    if not (checks := [row.check for row in rows if row.check and row.valid]):
        return []
    text = [f"{100 * checks[0].nominal:g}% is nominal and {100 * checks[0].limit:g}% is tolerated."]
    outcomes = [each.outcome for each in checks]
    if not factors_of(summary.run):
        text.append(
            "A check is open while there are too few trials to tell, and the rates without a word have "
            "passed."
        )
        return [" ".join(text)]
    if "failed" in outcomes:
        text.append("! marks a rate that is above that, with 99% confidence.")
    if undecided := outcomes.count("open"):
        which = (
            "any of these rates" if undecided == len(checks) else f"{undecided} of the {len(checks)} rates"
        )
        text.append(f"There are too few trials to pass or fail {which}.")
    elif "failed" not in outcomes:
        text.append("Every rate is within that, with 99% confidence.")
    return [" ".join(text)]


def error_rates(summary: Summary) -> list[Section]:
    never_better = never_better_text(summary)
    titles = {
        "null": f"Type I error: % rejected {null_text(summary)}",
        "false claims": f"False claims: % of trials that claim {aim(summary)} where {never_better}",
    }
    sections = []
    for part, title in titles.items():
        rows = _tests(summary, part)
        sections += rate_table(summary, title, rows, _checked_rate, _checked, _check_note(summary, rows))
    return sections


def power(summary: Summary) -> list[Section]:
    def rate(row: ScenarioRow) -> Rate:
        return (row.rejection_rate, row.mcse) if row.power is None else (row.power, row.power_mcse)

    def cell(row: ScenarioRow, value: float | None, error: float | None) -> str:
        text = f"~{percent(value, error)}" if row.power is None else percent(value, error)
        return marked(row, f"({text})" if row.estimand_is_null else text)

    rows = [row for row in summary.scenarios if row.role in TESTING and row.part == "power"]
    notes = [*failed_note(summary), *stop_note(summary, summary.tests, named=True), *yardstick_note(summary)]
    return rate_table(summary, f"Power: {power_title(summary)}", rows, rate, cell, notes)


def failed_note(summary: Summary) -> list[str]:
    """Also where the check that a test failed is not among the scenarios shown."""
    failed = {row.method for row in summary.scenarios if row.check and row.check.outcome == "failed"}
    standings = summary.ranking.standings if summary.ranking else ()
    failed |= {each.method for each in standings if each.checks == "failed"}
    names = [named(summary, each.spec) for each in summary.run.methods if each.spec in failed]
    return [f"Ruled out by a check of the error rates: {joined(names, 40)}."] if names else []


def own_margins(summary: Summary) -> list[Section]:
    """Tests that were given a margin where the scenario has none. That is neither power nor an error rate."""

    def rate(row: ScenarioRow) -> Rate:
        return measures.proportion((row.benefit_rate or 0) * row.reps, row.reps or 1)

    rows = [row for row in summary.scenarios if row.part == "own margin"]
    title = "% of trials that show non-inferiority at the test's own margin"
    return rate_table(summary, title, rows, rate, _plain)


def opposite(summary: Summary) -> list[Section]:
    """Rejections that go against the goal, in the scenarios where some test makes many."""

    def rate(row: ScenarioRow) -> float | None:
        return row.benefit_rate if summary.rules.goal == "harm" else row.harm_rate

    rows = [row for row in summary.scenarios if row.role == "test" and row.part != "null"]
    names = {row.scenario for row in rows if (rate(row) or 0) > summary.settings.alpha}
    against = f"reject in favour of {'treatment' if summary.rules.goal == 'harm' else 'control'}"
    against = "show treatment to be worse than the margin" if has_margin(summary) else against
    return measure_table(
        summary,
        f"% of trials that {against}",
        [row for row in rows if row.scenario in names],
        lambda row: marked(row, percent(rate(row)) or "-"),
    )


def diagnostics(summary: Summary) -> list[Section]:
    rows = [row for row in summary.scenarios if row.role == "diagnostic"]
    title = "Diagnostics, which are not tests of an effect: % rejected"
    return rate_table(summary, title, rows, lambda row: (row.rejection_rate, row.mcse), _plain)


def paired(summary: Summary) -> list[Section]:
    def difference(row: ScenarioRow, value: float | None, error: float | None) -> str:
        is_tie = value is not None and error is not None and abs(value) <= TIE * error
        return marked(row, ("tie " if is_tie else "") + percent(value, error, "+"))

    rows = [row for row in _tests(summary, "power") if row.scenario in summary.pairs]
    if not rows:
        return []
    return [
        *rate_table(
            summary,
            f"Power against {named(summary, summary.reference or '')} on the same trials, in points",
            [row for row in rows if row.method != summary.reference],
            lambda row: (row.power_difference, row.power_difference_mcse),
            difference,
            [] if factors_of(summary.run) else ["A tie is within Monte Carlo error of 0."],
        ),
        *rate_table(
            summary,
            "Adjusted power: at the cut-offs that give the nominal type I error in the matching null",
            [row for row in rows if row.null],
            lambda row: (row.adjusted_power, row.adjusted_power_mcse),
            _plain,
        ),
    ]
