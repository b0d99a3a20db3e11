"""The chapters of a run's page."""

import statistics
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from itertools import islice
from pathlib import Path

from sqlite_utils import Database

from ..performance.studies.comparison import Comparison
from ..performance.summary import Summary
from ..store import queries
from ..store.records import SourceRecord
from .advice.recommendation import verdict_sections
from .advice.words import question_sections
from .documents.canvas import Plot
from .documents.chapter import Chapter
from .documents.document import Section
from .documents.writing import write_pages
from .runs import league_text, look_sections, rates
from .runs import plots as run_plots
from .runs import sections as run_sections
from .runs.factorial import plots as factorial_plots
from .runs.factorial.factors import factors_of
from .runs.family_curves import curve_plots
from .runs.league import league
from .runs.league_plot import league_plots
from .runs.look_plots import look_plots
from .runs.plugin_standing import plugin_sections
from .runs.ruled_out import ruled_out
from .runs.suite.answer import answer
from .runs.view import WHOLE, View, is_league, leading
from .scenarios.assumptions import assumptions
from .sizes.page import size_chapters
from .studies import plots as study_plots
from .studies.sections import study_sections
from .trials.chapters import real_trial_chapters

_MOST_UNFOLDED = 20


def _seconds(db: Database, summary: Summary) -> dict[str, float]:
    valid = {(row.scenario, row.method) for row in summary.scenarios if row.valid}
    found = defaultdict(list)
    for cell in summary.run.cells:
        if (cell.source.name, cell.method.spec) in valid and (seconds := queries.seconds_per_trial(db, cell)):
            found[cell.method.spec].append(seconds)
    return {spec: statistics.median(values) for spec, values in found.items()}


def _verdict(summary: Summary) -> list[Chapter]:
    questions = question_sections(summary)
    if (ranking := summary.ranking) is None:
        return [Chapter("", questions, highlighted=True)]
    findings = [*league_text.firmness(summary, ranking), *league_text.special_designs(summary, ranking)]
    if ranking.suite:
        remarks = Section(text=[*ruled_out(summary, ranking), *findings])
        return [
            Chapter("", [answer(summary, ranking)], highlighted=True),
            Chapter("", questions, league_plots(summary, ranking)),
            Chapter("Ranking", [*plugin_sections(summary), *league(summary), remarks]),
        ]
    return [
        Chapter("", [league_text.opening(summary, ranking)], highlighted=True),
        Chapter("", questions, league_plots(summary, ranking)),
        Chapter(
            "Ranking",
            [
                *league(summary),
                Section(text=findings),
                *plugin_sections(summary),
            ],
            folded=run_sections.ranking(summary),
        ),
        Chapter("Verdict", verdict_sections(summary)),
    ]


def _assumptions(summary: Summary, plots: Iterable[Plot]) -> Chapter:
    table, legend = assumptions(summary), []
    if any(each.source().truth for each in summary.run.scenarios):
        legend = [
            Section(text=["The true curves, over all strata together. A dotted line marks the horizon."])
        ]
    if len(summary.designs) > _MOST_UNFOLDED:
        folded = [replace(each, title="What each scenario assumes") for each in table]
        return Chapter("Assumptions", legend, plots, folded=folded)
    return Chapter("Assumptions", [*table, *legend], plots)


def _checks_and_power(summary: Summary, further: list[Section]) -> list[Chapter]:
    """A factorial design has figures of its own, and its main tables are in sight."""
    checks = [
        plot
        for part in ("null", "false claims")
        for plot in factorial_plots.check_plots(summary, part) or run_plots.check_plots(summary, part)
    ]
    power = factorial_plots.power_plots(summary) or run_plots.power_plots(summary)
    chapters = [
        Chapter("Type I error and false claims", [], checks, rates.error_rates(summary)),
        Chapter("Power", rates.own_margins(summary), power, rates.power(summary)),
    ]
    if not factors_of(summary.run):
        chapters = [replace(each, tables=[], folded=each.tables) for each in chapters]
    chapters[-1].folded += [*rates.opposite(summary), *further, *rates.diagnostics(summary)]
    return chapters


def _evidence(db: Database, summary: Summary, view: View) -> list[Chapter]:
    estimated = run_sections.estimation(summary, view)
    in_sight = len(estimated) < 3 or bool(factors_of(summary.run))
    return [
        *([_assumptions(summary, curve_plots(summary))] if summary.scenarios else []),
        *_checks_and_power(summary, rates.paired(summary)),
        Chapter(
            "Interim looks",
            look_sections.stopping(summary),
            look_plots(summary),
            folded=look_sections.boundaries(summary),
        ),
        Chapter("Missing results", run_sections.failures(summary)),
        Chapter(
            "Bias, standard errors and coverage",
            [],
            factorial_plots.estimate_plots(summary) or run_plots.estimate_plots(summary),
            estimated if in_sight else [],
            [] if in_sight else estimated,
        ),
        *real_trial_chapters(summary),
        Chapter("Agreement", [], run_plots.agreement_plots(summary)),
        Chapter("Time", [], run_plots.time_plots(_seconds(db, summary))),
    ]


def _run_chapters(db: Database, summary: Summary, view: View) -> list[Chapter]:
    note = run_sections.left_out(summary, view)
    if view.is_partial or (run_sections.is_factorial(summary) and not view.full):
        opening = Chapter("", [*question_sections(summary), *note])
        return [opening, *_evidence(db, view.of_summary(summary), view)]
    if view.full or not is_league(summary):
        return [*_verdict(summary), *_evidence(db, summary, view)]
    shown = leading(summary).of_summary(summary)
    checks, power = _checks_and_power(shown, [])
    return [
        *_verdict(summary),
        Chapter("", note),
        checks,
        replace(power, plots=()),  # the league's own figure shows it
        Chapter("Missing results", run_sections.failures(summary, run_sections.FEW_FAILURES)),
        _assumptions(shown, islice(curve_plots(shown), 1)),
    ]


def _chapters(db: Database, summary: Summary, comparison: Comparison | None, view: View) -> list[Chapter]:
    if summary.run.sizes:
        return size_chapters(summary.run)
    if comparison:
        opening, *tables, closing = study_sections(summary, comparison, full=True)
        about = Section(text=[opening.text[0], *opening.text[2:]])
        top = Chapter(
            "Agreement", [about, Section(text=closing.text)], study_plots.agreement_plots(comparison)
        )
        long = {table.title for table in comparison.study.tables if table.long}
        return [
            top,
            Chapter(
                "Tables",
                tables=[each for each in tables if each.title not in long],
                folded=[each for each in tables if each.title in long],
            ),
            _assumptions(summary, curve_plots(summary)),
        ]
    if summary.run.traits.one_trial:
        return real_trial_chapters(view.of_summary(summary))
    return _run_chapters(db, summary, view)


def _definition(source: SourceRecord) -> str:
    import tomli_w

    about = source.definition
    if not source.is_generated:
        return f"# Scenario {source.name}\n{tomli_w.dumps(about)}"
    keys = {key: each for key, each in about["keys"].items() if each is not None}
    return f"# Generator {source.name}, with the code hash {about['code']}\n{tomli_w.dumps(keys)}"


def _provenance(summary: Summary, view: View) -> Chapter:
    run, alpha = summary.run, summary.settings.alpha
    versions = ", ".join(f"{name} {version}" for name, version in run.versions.items())
    text = [f"Started {run.started}, with seed {run.settings.seed}. {versions}."]
    text += [f"SHA-256 of {source.name}: {source.hash}" for source in run.datasets if run.traits.one_trial]
    reread = []
    if alpha != run.settings.alpha:
        reread.append(
            f"The run used alpha {run.settings.alpha:g}; this report reads its p-values at {alpha:g}."
        )
    methods = [
        [each.spec, f"{Path(each.plugin).name} {each.version}", each.code_hash] for each in run.methods
    ]
    folded = [Section("Methods and their code", (), ["method", "plugin", "code hash"], methods, prose=[1, 2])]
    if run.scenarios and (view.full or not is_league(summary)):
        folded.append(Section("Scenario definitions", verbatim="\n".join(map(_definition, run.scenarios))))
    return Chapter(
        "How to repeat this", [Section("", text, notes=reread, verbatim=run.command)], folded=folded
    )


def write_report(
    db: Database,
    summary: Summary,
    comparison: Comparison | None,
    html: Path | None,
    figures: Path | None,
    kind: str,
    view: View = WHOLE,
) -> list[str]:
    def draw() -> list[Chapter]:
        return [*_chapters(db, summary, comparison, view), _provenance(summary, view)]

    title = comparison.study.title if comparison else "Comparison of tests for a time-to-event trial"
    if summary.run.sizes:
        title = "Sample size"
    if summary.run.traits.one_trial:
        title = f"Methods compared on {summary.run.datasets[0].name}"
    return write_pages(title, run_sections.heading(summary), draw, html, figures, kind)
