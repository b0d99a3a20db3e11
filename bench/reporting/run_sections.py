"""The tables of a simulation run."""

from collections import defaultdict
from collections.abc import Callable

from ..errors import listing
from ..verdicts import measures
from ..verdicts.ranking import TIE
from ..verdicts.summary import Row, Summary
from .document import Section
from .formats import number, percent, with_error
from .recommendation import recommend
from .trial_sections import real_trial_sections, trial_sections

_SIDES = {"two-sided": "two-sided", "benefit": "one-sided for benefit", "harm": "one-sided for harm"}
_NO_LOSSES: Row = {"worst_loss": None, "mean_loss": None}


def level(summary: Summary) -> str:
    return f"{_SIDES[summary.settings.alternative]}, alpha {summary.settings.alpha:g}"


def unfinished(summary: Summary) -> list[str]:
    run = summary.run
    if run.complete:
        return []
    return [
        f"UNFINISHED: {run.done:,} of {run.planned:,} results are stored. "
        f"`bench resume {run.id}` finishes the run."
    ]


def heading(summary: Summary) -> Section:
    run, reps = summary.run, sorted({source.reps for source in summary.run.scenarios})

    def counted(items: list, noun: str) -> str:
        return f"{len(items)} {noun}{'s' * (len(items) != 1)}"

    parts = [counted(run.methods, "method")]
    if reps:
        span = f"{reps[0]:,}" + (f" to {reps[-1]:,}" if len(reps) > 1 else "")
        parts.append(f"{counted(run.scenarios, 'scenario')} × {span} replicates")
    if run.datasets:
        parts.append(counted(run.datasets, "real trial"))
    return Section(
        f"Run {run.id}: {', '.join(parts)}; seed {run.settings.seed}; {level(summary)}", unfinished(summary)
    )


def grid(title: str, rows: list[Row], cell: Callable[[Row], str], notes: list[str]) -> list[Section]:
    """Methods down and scenarios across, or the other way round where that is the narrower table."""
    if not rows:
        return []
    down, across = "method", "scenario"
    names = {key: list(dict.fromkeys(row[key] for row in rows)) for key in (down, across)}
    if len(names["scenario"]) > max(6, len(names["method"])):
        down, across = across, down
    cells = {(row[down], row[across]): cell(row) for row in rows}
    body = [[name, *(cells.get((name, other), "") for other in names[across])] for name in names[down]]
    shown = "".join(cells.values())
    legend = {
        "*": "* some results are not ok, and count as no rejection",
        "n/a": "n/a: the method does not apply",
    }
    explained = "; ".join(text for mark, text in legend.items() if mark in shown)
    return [Section(title, (), [down, *names[across]], body, [*notes, *([explained] if explained else [])])]


def _marked(row: Row, text: str, mark: str = "") -> str:
    if not row["valid"]:
        return (
            "" if not row["reps"] else "error" if row["error"] else "undefined" if row["undefined"] else "n/a"
        )
    return mark + "*" * (row["valid"] < row["reps"]) + text


def rate(row: Row) -> str:
    return _marked(row, percent(row["rejection_rate"], row["mcse"]), "!" * row["inflated"])


def _tests(summary: Summary, *effects: str) -> list[Row]:
    return [row for row in summary.scenarios if row["role"] == "test" and row["effect"] in effects]


def size(summary: Summary) -> list[Section]:
    rows, alpha = _tests(summary, "null"), summary.settings.alpha
    reps, limit = {row["reps"] for row in rows} - {0}, ""
    if len(reps) == 1:
        limit = f" (above {percent(measures.tolerance_band(reps.pop(), alpha)[1])}%)"
    marked = any(row["inflated"] for row in rows)
    note = f"! marks an inflated size{limit}." if marked else f"No size is inflated{limit}."
    return grid(
        f"Size: % rejected without an effect, ± Monte Carlo error; nominal {100 * alpha:g}%",
        rows,
        rate,
        [note],
    )


def power(summary: Summary) -> list[Section]:
    inflated = {row["method"] for row in summary.scenarios if row["inflated"]}
    rows = [row | {"inflated": row["method"] in inflated} for row in _tests(summary, "effect")]
    note = ["! this method's size is inflated, so its power is too."] if inflated else []
    return grid("Power: % rejected, ± Monte Carlo error", rows, rate, note)


def never_better(summary: Summary) -> list[Section]:
    rows, settings = _tests(summary, "never-better"), summary.settings

    def claims(row: Row) -> str:
        share = (
            measures.proportion(row["benefit_rate"] * row["reps"], row["reps"])
            if row["reps"]
            else (None, None)
        )
        return _marked(row, percent(*share), "!" * row["false_benefit"])

    note = f"! marks claims beyond Monte Carlo error of the {100 * settings.one_sided_alpha:g}% allowed."
    benefit = grid("Treatment is never better: % of trials that claim benefit", rows, claims, [note])
    either = grid("Treatment is never better: % rejected", rows, rate, [])
    return {"benefit": benefit, "harm": either}.get(settings.alternative, benefit + either)


def diagnostics(summary: Summary) -> list[Section]:
    rows = [row for row in summary.scenarios if row["role"] == "diagnostic"]
    return grid("Diagnostics, which are not tests of an effect: % rejected", rows, rate, [])


def failures(summary: Summary, limit: int = 40) -> list[Section]:
    """One line per method and reason; what does not apply at all is already shown as n/a."""
    counts: dict[tuple[str, str, str], dict[str, int]] = defaultdict(dict)
    for row in summary.scenarios:
        for reason in row["reasons"]:
            if reason["status"] != "not_applicable" or row["valid"]:
                counts[row["method"], reason["status"], reason["note"]][row["scenario"]] = reason["count"]
    body = [
        [
            method,
            f"{sum(where.values()):,}",
            f"{status}: {note}",
            listing(f"{name} ({count:,})" for name, count in where.items())
            if len(where) <= 3
            else f"{len(where)} scenarios",
        ]
        for (method, status, note), where in counts.items()
    ]
    more = [f"{len(body) - limit} more lines are in --format json."] if len(body) > limit else []
    sections = [
        Section(
            "Results that are not ok",
            (),
            ["method", "count", "reason", "scenarios"],
            body[:limit],
            more,
            prose=[2, 3],
        )
    ]
    if not body:
        sections = [Section(text=["No result is undefined or an error."])] if summary.scenarios else []
    return sections + short_of_events(summary)


def short_of_events(summary: Summary) -> list[Section]:
    short = [
        f"{each['scenario']} ({each['short_of_events']:,} of {each['trials']:,})"
        for each in summary.designs
        if each["short_of_events"]
    ]
    return (
        [Section(text=[f"Trials analysed with fewer events than planned: {listing(short, 12)}."])]
        if short
        else []
    )


def paired(summary: Summary) -> list[Section]:
    def difference(row: Row) -> str:
        value, error = row["power_difference"], row["power_difference_mcse"]
        return _marked(
            row, "" if value is None else "=" * (abs(value) <= TIE * error) + percent(value, error, "+")
        )

    rows = [row for row in _tests(summary, "effect") if row["scenario"] in summary.joint]
    others = [row for row in rows if row["method"] != summary.reference]
    adjusted = [row for row in rows if row["scenario"] in {each["scenario"] for each in rows if each["null"]}]
    return [
        *grid(
            f"Power against {summary.reference} on the same trials, in points",
            others,
            difference,
            ["= marks a tie: within Monte Carlo error of 0."],
        ),
        *grid(
            "Size-adjusted power: % rejected at the cut-off that gives the nominal size in the matching null",
            adjusted,
            lambda row: _marked(row, percent(row["adjusted_power"], row["adjusted_power_mcse"])),
            [],
        ),
    ]


def ranking(summary: Summary) -> list[Section]:
    if summary.ranking is None:
        return []
    body = [
        [
            row["method"],
            percent(row["worst_loss"], row["worst_loss_mcse"]),
            row["worst_scenario"] if row["worst_loss"] else "",
            percent(row["mean_loss"], row["mean_loss_mcse"]),
            ": ".join([row["verdict"], *row["objections"][:1]]),
        ]
        # Losses over some of the scenarios cannot be set beside losses over all.
        for row in (
            each | _NO_LOSSES if each["verdict"] == "not ranked" else each for each in summary.ranking.rows
        )
    ]
    title = "Ranking: points of power lost against the best valid test of each scenario"
    return [Section(title, (), ["method", "worst loss", "in", "mean loss", "verdict"], body, prose=[2, 4])]


def recommendation(summary: Summary) -> list[Section]:
    if (advice := recommend(summary)) is None:
        return []
    unchecked = bool(advice["method"]) and not _tests(summary, "null")
    title = (
        f"Recommended for these scenarios: {advice['method']}" if advice["method"] else "No recommendation"
    )
    return [
        Section(
            title + ", in a tie" * bool(advice["tied"]) + ", if it holds its size" * unchecked,
            advice["reasons"],
            notes=advice["cautions"],
        )
    ]


def estimates(summary: Summary) -> list[Section]:
    sections = []
    for source in summary.run.scenarios:
        rows = [
            row
            for row in summary.scenarios
            if row["scenario"] == source.name and row["mean_estimate"] is not None
        ]
        body = [
            [
                row["method"] + "*" * (row["valid"] < row["reps"]),
                ("log " if row["log_scale"] else "") + row["estimand"],
                number(None if row["bias"] is None else round(row["mean_estimate"] - row["bias"], 9)),
                *(with_error(row[key], row[f"{key}_mcse"]) for key in ("bias", "rmse")),
                percent(row["coverage"], row["coverage_mcse"]),
                with_error(row["ci_width"], row["ci_width_mcse"]),
            ]
            for row in rows
        ]
        remarks = {
            "A blank: the estimand has no true value here, as when hazards are not proportional.": any(
                row["bias"] is None for row in rows
            ),
            "* over the replicates that have a result, which may be a biased selection.": any(
                row["valid"] < row["reps"] for row in rows
            ),
        }
        notes = [text for text, applies in remarks.items() if applies]
        headers = [
            "method",
            "estimand",
            "true",
            "bias",
            "RMSE",
            f"{100 * summary.run.settings.confidence:g}% coverage",
            "width",
        ]
        if body:
            sections.append(
                Section(
                    f"Estimates in {source.name}",
                    (),
                    headers,
                    body,
                    notes,
                    prose=[1],
                )
            )
    return sections


def run_sections(summary: Summary, full: bool) -> list[Section]:
    """The overview that `run` prints; with `full`, all that `report` does."""
    if summary.run.kind == "compare":
        return [
            *([heading(summary)] if not summary.run.complete else []),
            *trial_sections(summary, summary.run.datasets[0]),
        ]
    sections = [
        heading(summary),
        *size(summary),
        *power(summary),
        *never_better(summary),
        *diagnostics(summary),
        *failures(summary),
    ]
    if full:
        sections += [*paired(summary), *ranking(summary)]
    if full or any(method.role == "estimator" for method in summary.run.methods):
        sections += estimates(summary)
    return [*sections, *real_trial_sections(summary, full), *recommendation(summary)]
