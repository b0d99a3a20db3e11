"""The self-contained HTML report, and the figures as files."""

import base64
import re
import statistics
import warnings
from collections import defaultdict
from pathlib import Path

import jinja2
import matplotlib
from sqlite_utils import Database

from ..errors import BenchError
from ..store import queries
from ..studies.comparison import Comparison
from ..support.files import replacing
from ..verdicts.summary import Summary
from . import run_plots, run_sections, scenario_plots, study_plots
from .canvas import STYLE, VERMILION, Plot
from .chapter import Chapter
from .document import Section
from .study_sections import study_sections
from .trial_chapters import real_trial_chapters


def _seconds(db: Database, summary: Summary) -> dict[str, float]:
    valid = {(row["scenario"], row["method"]) for row in summary.scenarios if row["valid"]}
    found = defaultdict(list)
    for cell in summary.run.cells:
        if (cell.source.name, cell.method.spec) in valid and (seconds := queries.seconds_per_trial(db, cell)):
            found[cell.method.spec].append(seconds)
    return {spec: statistics.median(values) for spec, values in found.items()}


def _chapters(db: Database, summary: Summary, comparison: Comparison | None) -> tuple[str, list[Chapter]]:
    curves = Chapter(
        "True curves",
        [Section(text=["Over all strata together. A dotted line marks the horizon."])],
        scenario_plots.true_curves(summary),
    )
    if comparison:
        opening, *tables, closing = study_sections(summary, comparison, full=True)
        about = Section(text=[opening.text[0], *opening.text[2:]])
        top = Chapter(
            "Agreement", [about, Section(text=closing.text)], study_plots.agreement_plots(comparison)
        )
        long = {table.title for table in comparison.study.tables if table.long}
        return opening.title, [
            top,
            Chapter(
                "Tables",
                tables=[each for each in tables if each.title not in long],
                folded=[each for each in tables if each.title in long],
            ),
            curves,
        ]
    if summary.run.kind == "compare":
        return f"Methods compared on {summary.run.datasets[0].name}", real_trial_chapters(summary)
    estimates = run_sections.estimates(summary)
    chapters = [
        Chapter("", run_sections.recommendation(summary), highlighted=True),
        Chapter("Ranking", run_sections.ranking(summary)),
        Chapter(
            "Size",
            [],
            run_plots.size_plots(summary),
            [],
            run_sections.size(summary) + run_sections.never_better(summary),
        ),
        Chapter(
            "Power",
            [],
            run_plots.power_plots(summary),
            [],
            run_sections.power(summary) + run_sections.paired(summary) + run_sections.diagnostics(summary),
        ),
        Chapter("Power curves", [], scenario_plots.power_curves(summary)),
        Chapter("Missing results", run_sections.failures(summary)),
        Chapter(
            "Bias, RMSE and coverage",
            [],
            run_plots.estimate_plots(summary),
            estimates if len(estimates) < 3 else [],
            estimates if len(estimates) >= 3 else [],
        ),
        Chapter("Agreement", [], run_plots.agreement_plots(summary)),
        Chapter("Time", [], run_plots.time_plots(_seconds(db, summary))),
        *([curves] if summary.scenarios else []),
        *real_trial_chapters(summary),
    ]
    return "Comparison of tests for a time-to-event trial", chapters


def _provenance(summary: Summary) -> Chapter:
    import tomli_w

    run = summary.run
    versions = ", ".join(f"{name} {version}" for name, version in run.versions.items())
    text = [f"Started {run.started}, with seed {run.settings.seed}. {versions}."]
    text += [f"SHA-256 of {source.name}: {source.hash}" for source in run.datasets if run.kind == "compare"]
    reread = [
        f"The run used alpha {run.settings.alpha:g}; this report reads its p-values at "
        f"{summary.settings.alpha:g}."
    ] * (summary.settings != run.settings)
    methods = [
        [each.spec, f"{Path(each.plugin).name} {each.version}", each.code_hash] for each in run.methods
    ]
    folded = [Section("Methods and their code", (), ["method", "plugin", "code hash"], methods, prose=[1, 2])]
    if files := [f"# Scenario {each.name}\n{tomli_w.dumps(each.definition)}" for each in run.scenarios]:
        folded.append(Section("Scenario definitions", verbatim="\n".join(files)))
    return Chapter(
        "How to repeat this", [Section("", text, notes=reread, verbatim=run.command)], folded=folded
    )


def _file_names(plots: list[Plot], kind: str) -> list[str]:
    names: list[str] = []
    for plot in plots:
        stem = re.sub(r"[^a-z0-9]+", "-", plot.name.lower()).strip("-")[:100]
        names.append(f"{stem}.{kind}" if f"{stem}.{kind}" not in names else f"{stem}-{len(names)}.{kind}")
    return names


def _image(plot: Plot) -> dict[str, object]:
    source = base64.b64encode(plot.encoded("svg")).decode()
    return {"source": f"data:image/svg+xml;base64,{source}", "width": round(96 * plot.figure.get_figwidth())}


def write_report(
    db: Database,
    summary: Summary,
    comparison: Comparison | None,
    html: Path | None,
    figures: Path | None,
    kind: str,
) -> list[str]:
    """Write what is asked for; return a line about each."""
    said = []
    with matplotlib.rc_context(STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        title, chapters = _chapters(db, summary, comparison)
        for chapter in chapters:
            chapter.plots = list(chapter.plots)
        chapters = [
            each
            for each in [*chapters, _provenance(summary)]
            if each.lead or each.plots or each.tables or each.folded
        ]
        if figures:
            plots = [plot for chapter in chapters for plot in chapter.plots]
            try:
                figures.mkdir(parents=True, exist_ok=True)
            except OSError as error:
                raise BenchError(f"Cannot make the folder {figures}: {error.strerror}.") from None
            for plot, name in zip(plots, _file_names(plots, kind)):
                if not summary.run.complete:
                    plot.figure.supxlabel("UNFINISHED RUN", color=VERMILION)
                with replacing(figures / name) as draft:
                    draft.write_bytes(plot.encoded(kind, live_text=True))
            said.append(f"Wrote {len(plots)} figures to {figures}.")
        if html:
            templates = jinja2.Environment(
                loader=jinja2.PackageLoader("bench"), autoescape=True, trim_blocks=True, lstrip_blocks=True
            )
            page = templates.get_template("report.html").render(
                title=title, heading=run_sections.heading(summary), chapters=chapters, image=_image
            )
            with replacing(html) as draft:
                draft.write_text(page, encoding="utf-8")
            said.append(f"Wrote {html}.")
    return said
