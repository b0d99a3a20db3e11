import pytest


@pytest.fixture(autouse=True)
def quick_start(monkeypatch):
    """Without the methods package, R starts in half the time."""
    monkeypatch.setenv("R_DEFAULT_PACKAGES", "stats")
