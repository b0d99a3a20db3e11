"""survbench: a benchmark of statistical tests for two-arm time-to-event trials.

Names are imported at first use, so that `bench --help` does not wait for numpy.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .support.version import VERSION

if TYPE_CHECKING:
    from .api import (
        choose,
        compare,
        explore,
        export,
        fit_scenario,
        read_trial,
        replicate,
        report,
        reproduce,
        resume,
        run,
        simulate,
        size,
    )
    from .chunk import Chunk
    from .curves.truth import Truth
    from .dataset import Dataset
    from .errors import BenchError, NotApplicable, Undefined
    from .hookspecs import hookimpl
    from .jit import kernel
    from .methods import Alternative, Method, method
    from .parameters import Duration, Range, Resamples, Time
    from .result import Estimand, Result, Results
    from .trial import Trial

__version__ = VERSION

_HOMES = {
    "api": "choose compare explore export fit_scenario read_trial replicate report "
    "reproduce resume run simulate size",
    "chunk": "Chunk",
    "dataset": "Dataset",
    "errors": "BenchError NotApplicable Undefined",
    "hookspecs": "hookimpl",
    "jit": "kernel",
    "methods": "Alternative Method method",
    "parameters": "Duration Range Resamples Time",
    "result": "Estimand Result Results",
    "curves.truth": "Truth",
    "trial": "Trial",
}

__all__ = [
    "Alternative",
    "BenchError",
    "Chunk",
    "Dataset",
    "Duration",
    "Estimand",
    "Method",
    "NotApplicable",
    "Range",
    "Resamples",
    "Result",
    "Results",
    "Time",
    "Trial",
    "Truth",
    "Undefined",
    "choose",
    "compare",
    "explore",
    "export",
    "fit_scenario",
    "hookimpl",
    "kernel",
    "method",
    "read_trial",
    "replicate",
    "report",
    "reproduce",
    "resume",
    "run",
    "simulate",
    "size",
]


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names.split():
            return getattr(import_module(f".{module}", __name__), name)
    raise AttributeError(f"module 'bench' has no attribute '{name}'")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
