import pytest

from support.generators import spare_workers


@pytest.fixture
def in_process(monkeypatch):
    spare_workers(monkeypatch)
