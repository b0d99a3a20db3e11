"""A seed gives the trials that the release gave: in every bundled scenario, and in designs that mix the keys.

Each line of the file has a scenario and a99bc16's `Scenario.fingerprint(1)` of it.
"""

import json
from pathlib import Path

from bench.simulation.scenario import Scenario
from support import REGISTRY


def test_a_seed_gives_the_trials_of_the_release():
    lines = Path(__file__).with_name("trials-a99bc16.jsonl").read_text().splitlines()
    assert len(lines) > 100
    for source, fingerprint in map(json.loads, lines):
        table = REGISTRY.scenarios[source].table() if isinstance(source, str) else source
        plain = {key: value for key, value in table.items() if key != "grid"}
        assert Scenario.of("test", plain).fingerprint(1) == fingerprint, source
