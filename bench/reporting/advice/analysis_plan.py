"""A confirmed test as a paragraph for a statistical analysis plan."""

from ...simulation.scenario import Scenario
from ...verdicts.rows import ScenarioRow
from ...verdicts.summary import Summary
from ..documents.formats import SIDES, rate_text, times_text
from ..scenarios.assumptions import hazard_ratios


def _scenario(summary: Summary, row: ScenarioRow) -> Scenario:
    return next(each for each in summary.run.scenarios if each.name == row.scenario).scenario()


def _places(summary: Summary, rows: list[ScenarioRow], described: bool) -> dict[str, str]:
    """Each scenario by its name, or by its hazard ratios if those tell all of them apart."""
    scenarios = [_scenario(summary, row) for row in rows if described]
    ratios = [hazard_ratios(each, each.design.time_unit) for each in scenarios]
    if len(set(filter(None, ratios))) < len(rows):
        return {row.scenario: f"in {row.scenario}" for row in rows}
    return {row.scenario: f"at a hazard ratio of {ratio}" for row, ratio in zip(rows, ratios)}


def estimand_text(summary: Summary, method: str) -> str:
    row = summary.rows_of(method, "power")[0]
    times = times_text(row.times, _scenario(summary, row).design.time_unit)
    if row.estimand is None:
        return "It is a test alone and estimates nothing, so pre-specify a measure of the effect beside it."
    return f"It estimates the {row.estimand}{f' ({times})' if times else ''}."


def power_text(summary: Summary, method: str, described: bool = False) -> str:
    rows = summary.rows_of(method, "power")
    places = _places(summary, rows, described)
    parts = [f"{rate_text(row.power)} {places[row.scenario]}" for row in rows]
    each = "; ".join(parts)
    if len(rows) > 6:
        low, *_, high = sorted(range(len(rows)), key=lambda index: rows[index].power or 0)
        each = f"from {parts[low]} to {parts[high]}"
    error, fresh = max(row.power_mcse or 0 for row in rows), "fresh " * (rows[0].held_out is not None)
    return (
        f"{each} ({min(row.reps for row in rows):,} {fresh}trials each; Monte Carlo error up to "
        f"{100 * error:.1f} points)"
    )


def _looks_text(summary: Summary, method: str) -> str:
    row = next((each for each in summary.rows_of(method, "null") if each.looks), None)
    if row is None:
        return ""
    looks = "; ".join(f"{look.share:.0%} of the events, p ≤ {look.level:.3g}" for look in row.looks)
    source = {
        "information": "the test's own information",
        "events": "the numbers of events",
        "null trials": "simulated trials without an effect",
    }[row.correlation_from or "events"]
    planned = summary.rows_of(method, "power")[0].looks
    futile = [f"{look.futility_z:g} at look {look.look}" for look in planned if look.futility_z is not None]
    return (
        f" Alpha is spent by the {row.spending} function, with boundaries from {source}; as planned, the "
        "looks "
        f"and their nominal levels are: {looks}."
    ) + f" The trial may stop for futility (non-binding) if z is below {', '.join(futile)}." * bool(futile)


def _trials_text(summary: Summary) -> str:
    """Patients are those enrolled, who are fewer than n if the analysis comes before accrual ends."""

    def spread(means: list[float | None]) -> str:
        low, high = (round(pick(mean or 0 for mean in means)) for pick in (min, max))
        return f"{low:,}" + f" to {high:,}" * (high > low)

    designs = [design for design in summary.designs if design.part == "power"]
    patients = spread([design.mean_patients for design in designs])
    events = spread([design.mean_events for design in designs])
    return (
        f"In simulated trials with, on average, {patients} patients and {events} events at the final analysis"
    )


def analysis_plan(summary: Summary, method: str) -> str:
    run, settings, rows = summary.run, summary.settings, summary.rows_of(method)
    about, first = (
        next(each for each in run.methods if each.spec == method),
        summary.rows_of(method, "power")[0],
    )
    used = ", ".join(
        f"{key} = {value:g}" if isinstance(value, float) else f"{key} = {str(value).lower()}"
        for key, value in first.params.items()
        if value is not None and value is not False
    )
    name = (about.summary.rstrip(".") or about.name) + f", with {used}" * bool(used)
    estimate = f" {estimand_text(summary, method)}" if first.estimand else ""
    worst = {
        part: max(
            (row.check for row in rows if row.check and row.part == part),
            key=lambda check: check.rate,
            default=None,
        )
        for part in ("null", "false claims")
    }
    errors = (
        f" Its type I error was {rate_text(null.rate)} in {null.reps:,} trials."
        if (null := worst["null"])
        else ""
    )
    if claims := worst["false claims"]:
        arm = "treatment" if summary.rules.goal == "benefit" else "control"
        errors += (
            f" In the scenarios where {arm} is never better, it claimed {summary.rules.goal} in at "
            f"most {rate_text(claims.rate)} of trials."
        )
    errors += f" {about.caveat}" if about.caveat else ""
    shown = "a difference in either direction" if summary.rules.goal == "difference" else summary.rules.goal
    rivals = (
        f"It was chosen from {len(summary.tests)} tests for losing least power across the effects "
        "considered. "
    ) * (len(summary.tests) > 1)
    return (
        f"The arms will be compared, {SIDES[settings.alternative]} at level {settings.alpha:g}, by this "
        "test: "
        f"{name}.{estimate}{_looks_text(summary, method)} {rivals}{_trials_text(summary)}, "
        f"its power to show {shown} was "
        f"{power_text(summary, method, described=True)}.{errors} The simulations used survbench "
        f"{run.code} "
        f"(method {method}, seed {settings.seed})."
    )
