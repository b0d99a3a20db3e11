import gc
import os

import pytest
from hypothesis import HealthCheck, settings

from bench.support.startup import spare_the_collector
from bench.support.threads import SINGLE_THREADED

# As the command does for itself: the tests already use every core.
os.environ.update(SINGLE_THREADED)
spare_the_collector()

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_collection_finish():
    """The modules and the tests stay to the end, so the collector need not go through them again."""
    gc.freeze()


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    """Every test runs in an empty folder, as a user would."""
    monkeypatch.chdir(tmp_path)
    return tmp_path
