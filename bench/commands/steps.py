"""Which steps follow the opening plan of each kind of run."""

from importlib import import_module

from ..engine.plan import Plan
from ..engine.runner import Steps
from ..store.records import RunRecord

# By a run's kind, and whether it has a budget of replicates to spend. Other runs end with their plan.
_STEPS = {
    ("run", True): ("choice", "suite_steps"),
    ("choose", True): ("choice", "choice_steps"),
    ("size", False): ("sample_size", "size_steps"),
}


def steps_of(run: Plan | RunRecord) -> Steps | None:
    """They are imported when wanted, so that a plain run starts sooner."""
    if found := _STEPS.get((run.kind, bool((run.rules or {}).get("budget")))):
        return getattr(import_module(f"bench.design.{found[0]}"), found[1])
    return None
