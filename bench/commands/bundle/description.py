"""A bundle's README: how to repeat the study, and its design under the ADEMP headings."""

import math

from ...performance.summary import Summary
from ...plugin.registry import DISTRIBUTION
from ...reporting.documents.document import Section
from ...reporting.documents.formats import SIDES
from ...reporting.scenarios.assumptions import assumptions
from ...reporting.scenarios.generated import keys_text
from ...reporting.scenarios.wording import in_words
from ...simulation.generated.source import Generated
from ...store.records import RunRecord, SourceRecord
from ...support.lists import counted, grouped, joined
from .files import Inputs

_CONTENTS = {
    "tables/": "The tables in LaTeX and Markdown, and their figures unrounded in CSV files",
    "figures/": "The figures, as PDF files",
    "report.html": "The tables and figures on one page",
    "scenarios/": "The scenario files, and in as-run/ each scenario with all its settings applied",
    "plugins/": "The source of every method and generator that is not part of survbench",
    "data/": "The real trials that are not part of survbench",
    "requirements.txt": "The versions of the libraries",
}


def description(summary: Summary, inputs: Inputs, commands: list[str]) -> list[Section]:
    opening = "The design follows, under the ADEMP headings of Morris, White and Crowther (2019)."
    return [
        *_repeating(summary.run, inputs, commands),
        Section(text=[opening]),
        _aims(summary),
        *_data(summary),
        _estimands(summary),
        _methods(summary.run, inputs),
        _measures(summary),
    ]


def _repeating(run: RunRecord, inputs: Inputs, commands: list[str]) -> list[Section]:
    folders = {name.partition("/")[0] for name in inputs.contents} | {"tables", "figures", "report.html"}
    held = [[name, what] for name, what in _CONTENTS.items() if name.rstrip("/") in folders]
    install = (
        f"The study was run with survbench {run.code} and Python {run.versions['python']}. Install that "
        "survbench and the libraries in requirements.txt, and then run:"
    )
    sections = [
        Section("What this bundle holds", (), ["name", "content"], held, prose=[1]),
        Section("How to repeat the study", [install], verbatim="python repeat.py"),
        Section(
            text=["It computes every result again, and says whether the tables are the same. It runs:"],
            verbatim="\n".join(commands),
        ),
    ]
    if inputs.withheld:
        text = "These files may hold patients' data, and are left out. Ask the authors, and put them here:"
        rows = [list(each) for each in inputs.withheld.items()]
        sections.append(Section("", [text], ["file", "SHA-256"], rows, prose=[1]))
    return sections


def _aims(summary: Summary) -> Section:
    run, parts = summary.run, {each.part for each in summary.designs}
    measured = [name for part, name in (("null", "type I error"), ("power", "power")) if part in parts]
    measured = measured if summary.tests else []
    if _has_bias(summary):
        measured.append("accuracy of estimation")
    methods = f"{counted(len(run.methods), 'method')} for two-arm trials with a time-to-event outcome"
    aims = []
    if given := sum(not each.purpose for each in run.scenarios):
        aims.append(
            f"To measure the {joined(measured) or 'behaviour'} of {methods}, in {counted(given, 'scenario')}."
        )
    if run.datasets:
        aims.append(f"To apply {'them' if aims else methods} to {counted(len(run.datasets), 'real trial')}.")
    if run.traits.for_protocol:
        aims.append("To choose one of them for a trial's protocol.")
    if run.sizes:
        aims.append("To find the size of trial that each needs.")
    return Section("Aims", [" ".join(aims)])


def _data(summary: Summary) -> list[Section]:
    run, title = summary.run, "Data-generating mechanisms"
    real = [f"The real trials are {joined(each.name for each in run.datasets)}."] if run.datasets else []
    if parts := run.subsamples:
        share, draws = parts[0].definition["share"], max(each.reps for each in parts)
        real.append(
            f"For subsamples, {100 * share:g}% of each arm was drawn without replacement, up to {draws:,} "
            "times. The draws measure power as they are, and the type I error with their arms shuffled."
        )
    if run.unreadable:
        real.append(f"These could not be read, and were left out: {joined(run.unreadable)}.")
    if not (given := [each for each in run.scenarios if not each.purpose]):
        return [Section(title, real)]
    sentences = {each.name: _assumed(each) for each in given}
    shared = [each for each in sentences[given[0].name] if all(each in own for own in sentences.values())]
    text = [
        f"Every method sees the same trials. Each trial follows from the seed, {run.settings.seed}, from its "
        "scenario and from its number."
    ]
    if shared:
        text.append(f"The following holds in every scenario. {' '.join(shared)}")
    if derived := len(run.scenarios) - len(given):
        text.append(
            f"survbench derived {counted(derived, 'further scenario')} from these, to check error rates."
        )
    own = [[name, " ".join(each for each in said if each not in shared)] for name, said in sentences.items()]
    differences = [each for each in own if each[1]]
    return [
        Section(title, [*text, *real]),
        *assumptions(summary),
        *([Section("", (), ["scenario", "assumes"], differences, prose=[1])] if differences else []),
    ]


def _assumed(source: SourceRecord) -> list[str]:
    if not isinstance(generated := source.source(), Generated):
        return in_words(source.scenario())
    about, keys = generated.about, keys_text(generated)
    drawn = f"The trials are drawn by the generator {about.generator}, whose source is in plugins/."
    return [each for each in (drawn, about.description, keys and f"Its settings are {keys}.") if each]


def _estimands(summary: Summary) -> Section:
    run, settings = summary.run, summary.settings
    by_estimand = grouped(dict.fromkeys((cell.estimand, cell.method.spec) for cell in run.cells))
    text = []
    if summary.tests:
        null = "that the arms do not differ"
        if any(each.outline.margin for each in run.sources) or any(
            each.declared.margin for each in run.methods
        ):
            null += " or, where there is a margin, that treatment is worse by that margin"
        text.append(
            f"The target of a test is the null hypothesis {null}. Tests are {SIDES[settings.alternative]}, "
            f"at a level of {settings.alpha:g}."
        )
    if _has_bias(summary):
        text.append("An estimand's true value is computed from each scenario's true curves.")
    rows = [[name, ", ".join(specs)] for name, specs in by_estimand.items() if name]
    return Section("Estimands and targets", text, ["estimand", "estimated by"], rows, prose=[1])


def _methods(run: RunRecord, inputs: Inputs) -> Section:
    def source(plugin: str, version: str) -> str:
        runtime = version.partition("; ")[2]  # of R and its packages
        if plugin == DISTRIBUTION or plugin not in run.plugin_files:
            return f"{plugin} {version}"
        return inputs.without_paths(plugin) + (f", with {runtime}" if runtime else "")

    rows = [[each.spec, each.summary, source(each.plugin, each.version)] for each in run.methods]
    return Section("Methods", (), ["method", "description", "source"], rows, prose=[1, 2])


def _measures(summary: Summary) -> Section:
    text = []
    if counts := sorted({row.reps for row in summary.scenarios}):
        each = f"{counts[0]:,}" if len(counts) == 1 else f"between {counts[0]:,} and {counts[-1]:,}"
        text.append(f"Each figure rests on {each} simulated trials.")
    if counts and summary.tests:
        alpha = summary.settings.alpha
        at_level, most = (100 * math.sqrt(rate * (1 - rate) / counts[0]) for rate in (alpha, 0.5))
        text.append(
            "Type I error and power are the shares of trials in which a test rejects. A trial in which it "
            f"gives no result counts as one in which it does not reject. With {counts[0]:,} trials, the "
            f"Monte Carlo standard error is {at_level:.2g} percentage points for a rate of {100 * alpha:g}%, "
            f"and at most {most:.2g} points for any rate."
        )
    if _has_bias(summary):
        text.append(
            "Estimates are judged by their bias, their empirical and model standard errors, their root mean "
            f"squared error, and the coverage of their {100 * summary.settings.confidence:g}% intervals, "
            "over the trials that give an estimate. For a ratio, bias and errors are on the log scale."
        )
    if summary.run.datasets:
        text.append("For a real trial, each method's p-value and estimate are given.")
    return Section("Performance measures", text)


def _has_bias(summary: Summary) -> bool:
    return any(row.estimation.bias is not None for row in summary.scenarios)
