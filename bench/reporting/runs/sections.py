"""The tables of a simulation run."""

from collections import defaultdict

from ...performance import measures
from ...performance.league_families import Suite
from ...performance.ranking import TIE, Ranking
from ...performance.rows import ScenarioRow
from ...performance.summary import Summary
from ...plugin.methods import TESTING
from ...support.errors import listing
from ..advice.recommendation import objection_text, verdict_sections
from ..advice.words import aim, has_margin, never_better_text, null_text, question_sections
from ..documents.cells import grid, marked, power_cell, rate_cell
from ..documents.document import Section
from ..documents.formats import SIDES, percent
from ..trials.sections import real_trial_sections, trial_sections
from ..trials.subsamples import subsample_sections
from . import look_sections
from .digest import digest
from .estimate_sections import estimates
from .league import league
from .league_cells import MOST_COLUMNS, stop_note, yardstick_note
from .league_text import firmness, special_designs
from .plugin_standing import plugin_sections
from .ruled_out import ruled_out
from .short_league import MANY_TESTS, entries, short_league
from .suite import suite_digest
from .suite.answer import answer
from .wording import counted, joined, power_title


def level(summary: Summary) -> str:
    return f"{SIDES[summary.settings.alternative]}, alpha {summary.settings.alpha:g}"


def unfinished(summary: Summary) -> list[str]:
    run = summary.run
    if run.complete:
        return []
    return [f"UNFINISHED: {run.progress}. `bench resume {run.id}` finishes the run."]


def heading(summary: Summary) -> Section:
    run, reps = (
        summary.run,
        sorted({cell.reps for cell in summary.run.cells if cell.source.kind == "scenario"}),
    )

    parts = [counted(len(run.methods), "method")]
    if reps:
        given = sum(not each.purpose for each in summary.designs)
        span = f" × {'up to ' * (len(reps) > 1)}{reps[-1]:,} replicates"
        # The default suite sets its own, which differ too widely for one number to describe.
        parts.append(
            counted(given, "scenario") + span * (run.traits.for_protocol or not summary.rules.budget)
        )
    if run.datasets:
        parts.append(counted(len(run.datasets), "real trial"))
    return Section(
        f"Run {run.id}: {', '.join(parts)}; seed {run.settings.seed}; {level(summary)}", unfinished(summary)
    )


def _tests(summary: Summary, part: str) -> list[ScenarioRow]:
    return [row for row in summary.scenarios if row.role == "test" and row.part == part]


def error_rates(summary: Summary) -> list[Section]:
    def cell(row: ScenarioRow) -> str:
        if row.check is None:
            return marked(row, "-")
        rate = measures.proportion(row.check.rate * row.check.reps, row.check.reps)
        return marked(row, f"{row.check.outcome} {percent(*rate)}".removeprefix("passed "))

    never_better, sections = never_better_text(summary), []
    titles = {
        "null": f"Type I error: % rejected {null_text(summary)}",
        "false claims": f"False claims: % of trials that claim {aim(summary)} where {never_better}",
    }
    for part, title in titles.items():
        rows = _tests(summary, part)
        notes = [
            f"{100 * check.nominal:g}% is nominal and {100 * check.limit:g}% is tolerated. A check is open "
            "while there are too few trials to tell, and the rates without a word have passed."
            for check in [row.check for row in rows if row.check][:1]
        ]
        sections += grid(f"{title}, ± Monte Carlo error", rows, cell, notes)
    return sections


def power(summary: Summary) -> list[Section]:
    failed = dict.fromkeys(
        row.method for row in summary.scenarios if row.check and row.check.outcome == "failed"
    )
    rows = [row for row in summary.scenarios if row.role in TESTING and row.part == "power"]
    notes = [f"Ruled out by a check of the error rates: {joined(failed, 40)}."] * bool(failed)
    notes += [*stop_note(summary, summary.tests, named=True), *yardstick_note(summary)]
    return grid(f"Power: {power_title(summary)}, ± Monte Carlo error", rows, power_cell, notes)


def own_margins(summary: Summary) -> list[Section]:
    """Tests that were given a margin where the scenario has none. That is neither power nor an error rate."""

    def cell(row: ScenarioRow) -> str:
        return marked(row, percent(*measures.proportion((row.benefit_rate or 0) * row.reps, row.reps or 1)))

    rows = [row for row in summary.scenarios if row.part == "own margin"]
    return grid("% of trials that show non-inferiority at the test's own margin", rows, cell, [])


def opposite(summary: Summary) -> list[Section]:
    """Rejections that go against the goal, in the scenarios where some test makes many."""

    def rate(row: ScenarioRow) -> float | None:
        return row.benefit_rate if summary.rules.goal == "harm" else row.harm_rate

    rows = [row for row in summary.scenarios if row.role == "test" and row.part != "null"]
    names = {row.scenario for row in rows if (rate(row) or 0) > summary.settings.alpha}
    against = f"reject in favour of {'treatment' if summary.rules.goal == 'harm' else 'control'}"
    against = "show treatment to be worse than the margin" if has_margin(summary) else against
    return grid(
        f"% of trials that {against}",
        [row for row in rows if row.scenario in names],
        lambda row: marked(row, percent(rate(row)) or "-"),
        [],
    )


def diagnostics(summary: Summary) -> list[Section]:
    rows = [row for row in summary.scenarios if row.role == "diagnostic"]
    return grid("Diagnostics, which are not tests of an effect: % rejected", rows, rate_cell, [])


def failures(summary: Summary, limit: int = 40) -> list[Section]:
    """One line per method and reason; what does not apply at all is already shown as n/a."""
    counts: dict[tuple[str, str, str], dict[str, int]] = defaultdict(dict)
    for row in summary.scenarios:
        for reason in row.reasons:
            if reason.status != "not_applicable" or row.valid:
                counts[row.method, reason.status, reason.note][row.scenario] = reason.count
    body = [
        [
            method,
            f"{sum(where.values()):,}",
            f"{status}: {note}",
            listing(f"{name} ({count:,})" for name, count in where.items())
            if len(where) <= 3
            else f"{len(where)} scenarios",
        ]
        for (method, status, note), where in sorted(counts.items(), key=lambda item: item[0][1] != "error")
    ]
    more = (
        [f"{len(body) - limit} more lines are in `bench report`, or its JSON."] if len(body) > limit else []
    )
    sections = [
        Section(
            "Trials without a result, which count as no rejection",
            (),
            ["method", "count", "reason", "scenarios"],
            body[:limit],
            more,
            prose=[2, 3],
        )
    ]
    if not body:
        sections = (
            [Section(text=["Every method gave a result wherever it applies."])] if summary.scenarios else []
        )
    return sections + [Section(text=[line]) for line in design_warnings(summary)]


def design_warnings(summary: Summary, ignored: float = 0.0) -> list[str]:
    """`ignored` is the share of trials that may fall short of their events without a word."""
    generated = {each.name for each in summary.run.scenarios if each.is_generated}  # whose size may vary
    found = {
        "Trials analysed with fewer events than planned": [
            f"{each.scenario} ({each.short_of_events:,} of {each.trials:,})"
            for each in summary.designs
            if each.short_of_events > ignored * each.trials
        ],
        "The analysis comes before accrual ends, so not all patients are enrolled": [
            f"{each.scenario} ({each.mean_patients:,.0f} of {each.n:,})"
            for each in summary.designs
            if each.mean_patients is not None
            and each.mean_patients < each.n - 0.5
            and each.scenario not in generated
        ],
    }
    return [f"{text}: {listing(where, 8)}." for text, where in found.items() if where]


def paired(summary: Summary) -> list[Section]:
    def difference(row: ScenarioRow) -> str:
        value, error = row.power_difference, row.power_difference_mcse or 0
        return marked(
            row, "" if value is None else "tie " * (abs(value) <= TIE * error) + percent(value, error, "+")
        )

    rows = [row for row in _tests(summary, "power") if row.scenario in summary.pairs]
    matched = {row.scenario for row in rows if row.null}
    return [
        *grid(
            f"Power against {summary.reference} on the same trials, in points",
            [row for row in rows if row.method != summary.reference],
            difference,
            ["A tie is within Monte Carlo error of 0."],
        ),
        *grid(
            "Adjusted power: at the cut-offs that give the nominal type I error in the matching null",
            [row for row in rows if row.scenario in matched],
            lambda row: marked(row, percent(row.adjusted_power, row.adjusted_power_mcse)),
            [],
        ),
    ]


def ranking(summary: Summary) -> list[Section]:
    body = []
    for each in summary.ranking.standings if summary.ranking else ():
        # Losses over some of the scenarios cannot be set beside losses over all.
        worst, mean = (None, None) if each.verdict == "not ranked" else (each.worst_loss, each.mean_loss)
        why = objection_text(each.objections[0], summary) if each.objections else f"checks {each.checks}"
        losses = [
            percent(*worst) if worst else "",
            each.worst_family or "" if worst and worst.value else "",
            percent(*mean) if mean else "",
            percent(*each.mean_power) if each.mean_power else "",
        ]
        body.append([each.method, *losses, f"{each.verdict}: {why}"])
    title = "Ranking: points of power lost against the best test that is not ruled out"
    headers = ["method", "worst loss", "in", "mean loss", "mean power", "verdict"]
    return (
        [Section(title, (), headers, body, prose=[2, 5])]
        if len(body) > 1 and not Suite.of(summary.run)
        else []
    )


def _evidence(summary: Summary, full: bool) -> list[Section]:
    sections = [*error_rates(summary), *power(summary), *own_margins(summary)]
    sections += [*opposite(summary), *diagnostics(summary)]
    if full:
        sections += [*look_sections.stopping(summary), *look_sections.boundaries(summary)]
        sections += [*failures(summary), *paired(summary), *ranking(summary)]
    else:
        sections += [*look_sections.stopping(summary, 20), *failures(summary)]
    if full or any(method.role == "estimator" for method in summary.run.methods):
        sections += estimates(summary)
    return [*sections, *real_trial_sections(summary, full)]


def _beside_the_league(summary: Summary, ranked: Ranking, many: bool) -> list[Section]:
    """What the league leaves out and a reader must not miss."""
    sections = power(summary) if len(ranked.families) > MOST_COLUMNS else []
    sections += [*own_margins(summary), *look_sections.stopping(summary, 20)]
    if any(row.error or (20 * row.undefined > row.reps and not many) for row in summary.scenarios):
        sections += failures(summary, 4)
    else:
        sections += [
            Section(text=[line]) for line in design_warnings(summary, 0.1 if many or ranked.suite else 0)
        ]
    if any(method.role == "estimator" for method in summary.run.methods):
        sections += estimates(summary)
    return sections if ranked.suite else [*sections, *subsample_sections(summary, full=False)]


def run_sections(summary: Summary, full: bool) -> list[Section]:
    """The league table and the verdict; with `full`, all the evidence between them, as `report` prints it."""
    if summary.run.traits.one_trial:
        return [
            *([heading(summary)] if not summary.run.complete else []),
            *trial_sections(summary, summary.run.datasets[0]),
        ]
    if summary.run.sizes:
        from ...design.size_rows import stored_sizes
        from ..sizes.sections import size_sections

        return size_sections(stored_sizes(summary.run), summary.run.settings)
    top, ranked = [heading(summary), *question_sections(summary)], summary.ranking
    if full and ranked and ranked.suite:
        findings = Section(text=[*ruled_out(summary, ranked), *special_designs(summary, ranked)])
        verdict = [answer(summary, ranked), *plugin_sections(summary), findings]
        return [*top, *verdict, *league(summary), *_evidence(summary, full)]
    if full or not ranked:
        return [
            *top,
            *league(summary),
            *_evidence(summary, full),
            *verdict_sections(summary),
            *plugin_sections(summary),
        ]
    many = len(summary.tests) > MANY_TESTS
    further = _beside_the_league(summary, ranked, many)
    if ranked.suite:
        return [*suite_digest(summary, ranked, top, further), *plugin_sections(summary)]
    if many and not summary.run.traits.for_protocol:
        return [*digest(summary, ranked, top, further), *plugin_sections(summary)]
    table = [short_league(summary, ranked, entries(summary, ranked))] if many else league(summary)
    if not summary.run.traits.for_protocol:
        further += [Section(text=[line]) for line in firmness(summary, ranked)]
    return [*top, *table, *further, *verdict_sections(summary), *plugin_sections(summary)]
