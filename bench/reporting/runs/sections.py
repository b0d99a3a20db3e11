"""The tables of a simulation run."""

from collections import defaultdict

from ...performance.league_families import Suite
from ...performance.ranking import Ranking
from ...performance.summary import Summary
from ...support.errors import listing
from ..advice.recommendation import objection_text, verdict_sections
from ..advice.words import question_sections
from ..documents.document import Section
from ..documents.formats import SIDES, percent
from ..trials.sections import real_trial_sections, trial_sections
from ..trials.subsamples import subsample_sections
from . import look_sections, rates
from .digest import digest
from .estimate_sections import estimates
from .factorial.estimates import estimate_tables
from .factorial.factors import factors_of
from .league import league
from .league_cells import MOST_COLUMNS
from .league_text import firmness, special_designs
from .plugin_standing import plugin_sections
from .ruled_out import ruled_out
from .short_league import MANY_TESTS, entries, short_league
from .suite import suite_digest
from .suite.answer import answer
from .view import WHOLE, View, is_league, leading
from .wording import counted, named

FEW_FAILURES = 12
"""The reasons for missing results that the report of the default suite lists."""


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
        parts.append(counted(given, "scenario"))
        # The default suite sets its own, which differ too widely for one number to describe.
        if run.traits.for_protocol or not summary.rules.budget:
            parts[-1] += f" × {'up to ' if len(reps) > 1 else ''}{reps[-1]:,} replicates"
    if run.datasets:
        parts.append(counted(len(run.datasets), "real trial"))
    return Section(
        f"Run {run.id}: {', '.join(parts)}; seed {run.settings.seed}; {level(summary)}", unfinished(summary)
    )


def failures(summary: Summary, limit: int | None = 40) -> list[Section]:
    """One line per method and reason; what does not apply at all is already shown as n/a."""
    counts: dict[tuple[str, str, str], dict[str, int]] = defaultdict(dict)
    for row in summary.scenarios:
        for reason in row.reasons:
            if reason.status != "not_applicable" or row.valid:
                counts[row.method, reason.status, reason.note][row.scenario] = reason.count
    body = [
        [
            named(summary, method),
            f"{sum(where.values()):,}",
            f"{status}: {note}",
            listing(f"{name} ({count:,})" for name, count in where.items())
            if len(where) <= 3
            else f"{len(where)} scenarios",
        ]
        for (method, status, note), where in sorted(counts.items(), key=lambda item: item[0][1] != "error")
    ]
    hidden = len(body) - len(body[:limit])
    more = [f"{hidden} more lines are in `bench report {summary.run.id} --full`."] if hidden else []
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


def is_factorial(summary: Summary) -> bool:
    """A few tests over a user's many combinations of factors. One leader over them all would say little."""
    if summary.run.traits.for_protocol or is_league(summary) or len(summary.tests) > MANY_TESTS:
        return False
    return bool(summary.ranking and len(summary.ranking.families) > MOST_COLUMNS and factors_of(summary.run))


def estimation(summary: Summary, view: View = WHOLE) -> list[Section]:
    return list(estimate_tables(summary, view.full) if factors_of(summary.run) else estimates(summary))


def left_out(summary: Summary, view: View) -> list[Section]:
    """What a report does not show, and where to find it."""
    command = f"bench report {summary.run.id}"
    if view.is_partial:
        text = (
            f"All that follows is of the methods and scenarios that you chose. `{command}` has the whole run."
        )
    elif view.full:
        return []
    elif is_league(summary):
        text = (
            f"What follows is for the leading tests, {named(summary, summary.reference or '')} and any test "
            f"of your own; `{command} --methods SPECS` picks others. `--full` shows every test, and adds "
            "paired differences, bias, coverage and what each test finds in the real trials."
        )
    elif is_factorial(summary):
        text = f"`{command} --full` also ranks the tests by their worst loss over all these scenarios."
    else:
        return []
    return [Section(text=[text])]


def _rates(summary: Summary) -> list[Section]:
    tables = (rates.error_rates, rates.power, rates.own_margins, rates.opposite, rates.diagnostics)
    return [section for each in tables for section in each(summary)]


def _evidence(summary: Summary, view: View, ranks: bool) -> list[Section]:
    sections = [*_rates(summary), *look_sections.stopping(summary), *look_sections.boundaries(summary)]
    sections += [*failures(summary, None if view.full else 40), *rates.paired(summary)]
    sections += ranking(summary) if ranks else []
    return [*sections, *estimation(summary, view), *real_trial_sections(summary, full=True)]


def _main_evidence(summary: Summary) -> list[Section]:
    sections = [*_rates(summary), *look_sections.stopping(summary, 20), *failures(summary)]
    if any(method.role == "estimator" for method in summary.run.methods):
        sections += estimation(summary)
    return [*sections, *real_trial_sections(summary, full=False)]


def _report(summary: Summary, view: View) -> list[Section]:
    ranked, note = summary.ranking, left_out(summary, view)
    if view.is_partial or (is_factorial(summary) and not view.full):
        return [*note, *_evidence(view.of_summary(summary), view, ranks=False)]
    if is_league(summary) and not view.full:
        shown = leading(summary).of_summary(summary)
        evidence = [*note, *_rates(shown), *failures(summary, FEW_FAILURES)]
    else:
        evidence = _evidence(summary, view, ranks=True)
    if ranked and ranked.suite:
        findings = Section(text=[*ruled_out(summary, ranked), *special_designs(summary, ranked)])
        return [answer(summary, ranked), *plugin_sections(summary), findings, *league(summary), *evidence]
    return [*league(summary), *evidence, *verdict_sections(summary), *plugin_sections(summary)]


def _beside_the_league(summary: Summary, ranked: Ranking, many: bool) -> list[Section]:
    """What the league leaves out and a reader must not miss."""
    sections = rates.power(summary) if len(ranked.families) > MOST_COLUMNS else []
    sections += [*rates.own_margins(summary), *look_sections.stopping(summary, 20)]
    if any(row.error or (20 * row.undefined > row.reps and not many) for row in summary.scenarios):
        sections += failures(summary, 4)
    else:
        sections += [
            Section(text=[line]) for line in design_warnings(summary, 0.1 if many or ranked.suite else 0)
        ]
    if any(method.role == "estimator" for method in summary.run.methods):
        sections += estimation(summary)
    return sections if ranked.suite else [*sections, *subsample_sections(summary, full=False)]


def run_sections(summary: Summary, full: bool, view: View = WHOLE) -> list[Section]:
    """The league table and the verdict; with `full`, the evidence between them, as `report` prints it."""
    if summary.run.traits.one_trial:
        return [
            *([heading(summary)] if not summary.run.complete else []),
            *trial_sections(view.of_summary(summary), summary.run.datasets[0]),
        ]
    if summary.run.sizes:
        from ...design.size_rows import stored_sizes
        from ..sizes.sections import size_sections

        return size_sections(stored_sizes(summary.run), summary.run.settings)
    top, ranked = [heading(summary), *question_sections(summary)], summary.ranking
    if full:
        return [*top, *_report(summary, view)]
    if not ranked:
        return [*top, *_main_evidence(summary), *verdict_sections(summary)]
    if is_factorial(summary):
        return [*top, *_main_evidence(summary), *left_out(summary, view)]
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
