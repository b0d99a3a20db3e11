"""A confirmed test as a paragraph for a statistical analysis plan."""

from ..errors import listing
from ..verdicts.rows import ScenarioRow
from ..verdicts.summary import Summary
from .formats import SIDES, rate_text, times_text


def _unit(summary: Summary, row: ScenarioRow) -> str:
    source = next(each for each in summary.run.scenarios if each.name == row.scenario)
    return source.definition.get("time_unit", "")


def estimand_text(summary: Summary, method: str) -> str:
    row = summary.rows_of(method, "power")[0]
    times = times_text(row.times, _unit(summary, row))
    if row.estimand is None:
        return "It is a test alone and estimates nothing, so pre-specify a measure of the effect beside it."
    return f"It estimates the {row.estimand}{f' ({times})' if times else ''}."


def power_text(summary: Summary, method: str) -> str:
    rows = summary.rows_of(method, "power")
    if len(rows) > 6:
        low, *_, high = sorted(rows, key=lambda row: row.power or 0)
        each = f"from {rate_text(low.power)} in {low.scenario} to {rate_text(high.power)} in {high.scenario}"
    else:
        each = listing(f"{rate_text(row.power)} in {row.scenario}" for row in rows)
    error, fresh = max(row.power_mcse or 0 for row in rows), "fresh " * (rows[0].held_out is not None)
    return (
        f"{each} ({min(row.reps for row in rows):,} {fresh}trials each; Monte Carlo error up to "
        f"{100 * error:.1f} points)"
    )


def _looks_text(summary: Summary, method: str) -> str:
    row = next((each for each in summary.rows_of(method, "null") if each.looks), None)
    if row is None:
        return ""
    looks = "; ".join(f"{look.share:.0%} of the events, p ≤ {look.level:.2g}" for look in row.looks)
    source = {
        "information": "the test's own information",
        "events": "the numbers of events",
        "null trials": "simulated trials without an effect",
    }[row.correlation_from or "events"]
    futile = [f"{look.futility_z:g} at look {look.look}" for look in row.looks if look.futility_z is not None]
    return (
        f" Alpha is spent by the {row.spending} function, with boundaries from {source}; as planned, the "
        "looks "
        f"and their nominal levels are: {looks}."
    ) + f" The trial may stop for futility (non-binding) if z is below {', '.join(futile)}." * bool(futile)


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
    sizes = sorted({design.n for design in summary.designs})
    patients = f"{sizes[0]:,}" + f" to {sizes[-1]:,}" * (len(sizes) > 1)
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
            f" Where {arm} is worse at first and never better, it claimed {summary.rules.goal} in at "
            f"most {rate_text(claims.rate)} of trials."
        )
    rivals = (
        f"It was chosen from {len(summary.tests)} tests for losing least power across the effects "
        "considered. "
    ) * (len(summary.tests) > 1)
    return (
        f"The arms will be compared, {SIDES[settings.alternative]} at level {settings.alpha:g}, by this "
        "test: "
        f"{name}.{estimate}{_looks_text(summary, method)} {rivals}In simulated trials of {patients} "
        "patients its power was "
        f"{power_text(summary, method)}.{errors} The simulations used survbench {run.versions['survbench']} "
        f"(method {method}, seed {settings.seed})."
    )
