"""Making a process start sooner."""

import gc
import sys


def spare_the_collector() -> None:
    """Importing numba and pandas makes objects by the hundred thousand, and no garbage to look for."""
    gc.set_threshold(50_000, 20, 100)


def import_sqlite_utils_alone() -> None:
    """It imports pandas if it can, only to know its column types: half a second that few commands need."""
    if "pandas" not in sys.modules:
        sys.modules["pandas"] = None  # type: ignore[assignment]
        try:
            import sqlite_utils  # noqa: F401
        finally:
            del sys.modules["pandas"]
