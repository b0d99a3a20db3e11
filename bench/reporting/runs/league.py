"""All tests in one table, in the order of the ranking."""

from ...verdicts.ranking import Standing
from ...verdicts.real_trials import significant_counts
from ...verdicts.rows import ScenarioRow
from ...verdicts.summary import Summary
from ..documents.cells import CHECK_MARKS, legend, marked, power_cell
from ..documents.document import WIDTH, Section
from ..documents.formats import percent

MOST_COLUMNS = 8
"""With more scenarios than this, power gets a table of its own."""

_POWER = {
    "benefit": "in favour of treatment",
    "harm": "in favour of control",
    "difference": "in either direction",
}


def power_title(summary: Summary) -> str:
    return f"% of trials that reject {_POWER[summary.rules.goal]}"


def _worst_check(rows: list[ScenarioRow]) -> str:
    checked = [(row, row.check) for row in rows if row.check]
    if not checked:
        return "-"
    row, check = max(checked, key=lambda pair: (list(CHECK_MARKS).index(pair[1].outcome), pair[1].rate))
    return marked(row, percent(check.rate), CHECK_MARKS[check.outcome])


def _loss(standing: Standing) -> str:
    if standing.worst_loss is None or standing.verdict == "not ranked":
        return ""
    return (
        "out"
        if standing.verdict == "not recommended"
        else "=" * (standing.verdict == "tie") + percent(standing.worst_loss.value)
    )


def league(summary: Summary) -> list[Section]:
    if (ranking := summary.ranking) is None:
        return []
    names = list(summary.pairs) if len(summary.pairs) <= MOST_COLUMNS else []
    parts = [part for part in ("null", "false claims") if any(each.part == part for each in summary.designs)]
    counts = significant_counts(summary.datasets)
    body = [
        [
            each.method,
            *(_worst_check(summary.rows_of(each.method, part)) for part in parts),
            *(power_cell(summary.rows[name, each.method], with_error=False) for name in names),
            _loss(each),
            *([str(counts[each.method].significant) if each.method in counts else ""] if counts else []),
        ]
        for each in ranking.standings
    ]
    one_family = len({name.partition("/")[0] for name in names}) == 1
    short = [name.partition("/")[2] or name if one_family else name for name in names]
    before, after = (
        ["method", *("type I error" if part == "null" else part for part in parts)],
        ["worst loss", *["real trials"] * bool(counts)],
    )
    text = []
    if (
        max(len(row[0]) for row in body)
        + 8 * len(before + after)
        - 8
        + sum(max(len(each), 5) + 2 for each in short)
        > WIDTH
    ):
        short = [f"({index})" for index in range(1, len(names) + 1)]
        text = [
            "Scenarios: "
            + ", ".join(f"{index}\N{NO-BREAK SPACE}{name}" for index, name in zip(short, names))
            + "."
        ]
    title = (
        f"Tests in the order of the ranking. Power: {power_title(summary)}"
        if names
        else "Tests in the order of the ranking"
    )
    return [Section(title, text, [*before, *short, *after], body, _notes(summary, body))]


def _notes(summary: Summary, body: list[list[str]]) -> list[str]:
    tests = [row for row in summary.scenarios if row.role == "test"]
    limits = {row.check.measure: row.check for row in tests if row.check}
    notes = []
    if limits:
        tolerated = " and ".join(dict.fromkeys(f"{100 * each.limit:.3g}%" for each in limits.values()))
        notes.append(
            f"Error rates: % in the worst scenario, with up to {tolerated} tolerated. ! failed, ? open, no "
            "mark: passed."
        )
    loss = (
        "Worst loss: points of power behind a scenario's best test; = tied with the leader; out: "
        "failed or not confirmed."
    )
    real = f" Real trials: how many of {len(summary.run.datasets)} are significant, either way." * bool(
        summary.datasets
    )
    error = 100 * max((row.power_mcse or 0 for row in tests), default=0)
    uneven = (
        " Leading tests have more replicates; a loss rests on the trials that two tests share, so it can "
        "differ from the gap between their powers."
    ) * bool(summary.rules.budget)
    notes.append(f"{loss}{real} Monte Carlo errors of power are up to {error:.1f} points.{uneven}")
    return notes + legend(cell for row in body for cell in row[1:])
