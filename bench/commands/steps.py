"""Which steps follow the opening plan of each kind of run."""

from ..engine.plan import Plan
from ..engine.runner import Steps
from ..store.records import RunRecord


def steps_of(run: Plan | RunRecord) -> Steps | None:
    """None for a run that ends with its plan, which starts sooner for not importing any."""
    match run.kind:
        case "size":
            from ..design.sample_size import size_steps

            return size_steps
        case "choose":
            from ..design.choice import choice_steps

            return choice_steps
        case "run" if (run.rules or {}).get("budget"):
            from ..design.suite import suite_steps

            return suite_steps
    return None
