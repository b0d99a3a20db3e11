"""survbench: a benchmark of statistical tests for two-arm time-to-event trials.

Names are imported at first use, so that `bench --help` does not wait for numpy.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .support.version import VERSION

if TYPE_CHECKING:
    from .commands.api import (
        choose,
        compare,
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
    from .data.dataset import Dataset
    from .data.parameters import Duration, Range, Resamples, Time
    from .data.result import Estimand, Result, Results
    from .data.trial import Trial
    from .explorer.api import explore
    from .plugin.generators import generator
    from .plugin.hookspecs import hookimpl
    from .plugin.methods import Alternative, Method, method
    from .simulation.truth.values import Truth
    from .support.errors import BenchError, NotApplicable, Undefined
    from .support.kernels import kernel
    from .survival.chunk import Chunk

__version__ = VERSION

_HOMES = {
    "commands.api": "choose compare export fit_scenario read_trial replicate report "
    "reproduce resume run simulate size",
    "data.dataset": "Dataset",
    "data.parameters": "Duration Range Resamples Time",
    "data.result": "Estimand Result Results",
    "data.trial": "Trial",
    "explorer.api": "explore",
    "plugin.generators": "generator",
    "plugin.hookspecs": "hookimpl",
    "plugin.methods": "Alternative Method method",
    "simulation.truth.values": "Truth",
    "support.errors": "BenchError NotApplicable Undefined",
    "support.kernels": "kernel",
    "survival.chunk": "Chunk",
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
    "generator",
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
