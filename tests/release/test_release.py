"""Programs written against a release keep working."""

import json
from pathlib import Path

import pytest

from release import surface

COMMITS = ["a99bc16", "fd68be7", "57fcd17"]
RELEASES = [json.loads(Path(__file__).with_name(f"{each}.json").read_text()) for each in COMMITS]
each_release = pytest.mark.parametrize("release", RELEASES, ids=COMMITS)


@each_release
def test_public_names_keep_their_parameters(release):
    today = surface.python_names()
    assert release["python"].keys() - today.keys() == set()
    for name, released in release["python"].items():
        positional = [each for each in released if each[1].startswith("POSITIONAL")]
        assert [each[0] for each in today[name][: len(positional)]] == [each[0] for each in positional], name
        now = {each[0]: each for each in today[name]}
        for key, kind, default in released:
            assert now[key][1] in (kind, "POSITIONAL_OR_KEYWORD"), (name, key)
            assert default is None or now[key][2] == default, (name, key)
        added = [now[key] for key in now.keys() - {each[0] for each in released}]
        assert all(default is not None or kind.startswith("VAR") for _, kind, default in added), name


@each_release
def test_every_flag_is_still_there(release):
    assert set(release["flags"]) - set(surface.flags()) == set()


def test_every_json_field_is_still_there():
    today = surface.json_fields()
    lost = [
        (command, field)
        for release in RELEASES
        for command, fields in release["json"].items()
        for field in set(fields) - set(today[command])
    ]
    # A path that ends in [] only says that a list of texts was not empty in that run.
    assert [(command, field) for command, field in lost if field[-2:] != "[]"] == []
