"""The last trials of a sample-size search: those of the plan that results, and of its null."""

from collections.abc import Generator
from dataclasses import asdict, replace
from typing import Any, NamedTuple

from ..data.question import Question
from ..performance.rows import ScenarioRow
from ..performance.sequential import overall_level
from ..plugin.specs import Spec
from ..simulation.scenario import Scenario
from ..store.settings import Settings
from .effort import is_calibrated
from .fixed_numbers import stated_margin
from .size_rows import Measured, SizeRow


class Request(NamedTuple):
    scenario: Scenario
    reps: int
    derivation: dict[str, Any] | None = None


Asked = list[Request]


def rate_towards(row: ScenarioRow, direction: str | None) -> float:
    return {"benefit": row.benefit_rate, "harm": row.harm_rate}.get(direction or "", row.rejection_rate) or 0


def try_plan(
    answer: SizeRow, sized: Scenario, spec: Spec, asks: Question, settings: Settings, trials: int
) -> Generator[Asked, list[Measured], SizeRow]:
    """Run the answer, and its null, with the margin and the levels that a protocol would state.

    The levels are the design's own, or those that were calibrated on its null.
    """
    noted: dict[str, Any] = {}
    if (margin := asks.margin) and margin.value and margin.scale and asks.margin_key and not margin.own:
        noted["fixed"] = {spec.text: {asks.margin_key: stated_margin([margin.value], margin.scale)}}

    def asking(scenario: Scenario, reps: int, leading: Scenario) -> Asked:
        return [Request(scenario, reps, noted | {"levels_from": leading.name})]

    planned, calibrated = replace(sized, name=f"{sized.name} ({spec.text}, plan)"), is_calibrated(sized)
    if not calibrated:
        (tried,) = yield asking(planned, trials // 4, planned)
    for name, reps in (("null", trials), ("null, more replicates", 4 * trials)):
        own = sized.null(f"{sized.name} ({spec.text}, {name})")
        (null,) = yield asking(own, 2 * reps, own) if calibrated else asking(own, reps, planned)
        if (check := null.row.check) is None or check.outcome != "open" or check.mostly_undefined:
            break
    if calibrated:
        (tried,) = yield asking(planned, trials // 4, own)
    row = tried.row
    answer.levels = [look.level for look in row.looks]
    if sized.interim:
        answer.alpha_spent = overall_level(sized.interim, settings.alpha, row.looks[-1].alpha_spent)
    answer.plan_power, answer.plan_reps = rate_towards(row, answer.direction), row.reps
    answer.basis = {
        "scenario": sized.definition,
        "method": asdict(tried.method),
        "params": row.params,
        "asks": asdict(row.asks),
        "estimand": row.estimand,
        "correlation_from": row.correlation_from,
        "settings": asdict(settings),
        "code": tried.code,
    }
    answer.check, answer.type_one_error = check, check.rate if check else None
    return replace(answer, status="inflated" if check and check.outcome == "failed" else "ok")
