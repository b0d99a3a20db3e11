"""A study as a run: exactly the scenarios and methods that its tables and claims mention."""

from pathlib import Path

from ...engine.plan import Plan
from ...plugin.lookup.scenarios import select_scenarios
from ...plugin.registry import Registry
from ...store.settings import Settings
from ...support.errors import BenchError
from .model import Selection, Table, load_study, study_path
from .published import read_published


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
        resolved = selection.model_dump() | {"scenarios": names}
        if isinstance(selection, Table):
            resolved["published"] = published(selection, names)
        return resolved

    def published(table: Table, scenarios: list[str]) -> dict[str, list[float]]:
        if table.published_file:
            if table.published:
                raise BenchError(f"Study {name}: give '{table.title}' published or published_file, not both.")
            return read_published(study_path(registry, name).parent / table.published_file, table, scenarios)
        if strays := table.published.keys() - set(scenarios):
            raise BenchError(
                f"Study {name}: '{table.title}' has figures for {strays.pop()}, which is not among its "
                "scenarios."
            )
        return table.published

    # The run keeps the study with its globs expanded, so that its report needs nothing but the database.
    resolved = {"tables": list(map(planned, study.tables)), "claims": list(map(planned, study.claims))}
    plan.study = {"name": Path(name).stem, **study.model_dump(), **resolved}
    return plan
