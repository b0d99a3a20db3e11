"""A study as a run: exactly the scenarios and methods that its tables and claims mention."""

from pathlib import Path

from ...engine.plan import Plan
from ...plugin.lookup.scenarios import select_scenarios
from ...plugin.registry import Registry
from ...store.settings import Settings
from ...support.errors import BenchError
from .model import Selection, Table, load_study


def plan_study(
    registry: Registry,
    command: str,
    name: str,
    reps: int | None,
    seed: int | None,
    alpha: float | None,
    alternative: str | None,
) -> Plan:
    study = load_study(registry, name)
    plan = Plan(
        "reproduce",
        command,
        Settings(alpha=study.alpha, alternative=study.alternative).given(seed, alpha, alternative),
    )

    def planned(selection: Selection) -> dict:
        scenarios = select_scenarios(registry, selection.scenarios)
        texts = [
            study.spec(label, column) for *labels, column in selection.cells() for label in labels if label
        ]
        specs = registry.specs(texts)
        for scenario in scenarios:
            plan.add(scenario, specs, study.reps if reps is None else reps)
        names = [scenario.name for scenario in scenarios]
        if isinstance(selection, Table) and (strays := selection.published.keys() - set(names)):
            raise BenchError(
                f"Study {name}: '{selection.title}' has figures for {strays.pop()}, which is not among its "
                "scenarios."
            )
        return selection.model_dump() | {"scenarios": names}

    # The run keeps the study with its globs expanded, so that its report needs nothing but the database.
    resolved = {"tables": list(map(planned, study.tables)), "claims": list(map(planned, study.claims))}
    plan.study = {"name": Path(name).stem, **study.model_dump(), **resolved}
    return plan
