"""Programs written against a release keep working."""

import json
from pathlib import Path

from release import surface

RELEASED = json.loads(Path(__file__).with_name("a99bc16.json").read_text())


def test_public_names_keep_their_parameters():
    today = surface.python_names()
    assert RELEASED["python"].keys() - today.keys() == set()
    for name, released in RELEASED["python"].items():
        positional = [each for each in released if each[1].startswith("POSITIONAL")]
        assert [each[0] for each in today[name][: len(positional)]] == [each[0] for each in positional], name
        now = {each[0]: each for each in today[name]}
        for key, kind, default in released:
            assert now[key][1] in (kind, "POSITIONAL_OR_KEYWORD"), (name, key)
            assert default is None or now[key][2] == default, (name, key)
        added = [now[key] for key in now.keys() - {each[0] for each in released}]
        assert all(default is not None or kind.startswith("VAR") for _, kind, default in added), name


def test_every_flag_is_still_there():
    assert set(RELEASED["flags"]) - set(surface.flags()) == set()


def test_every_json_field_is_still_there():
    today = surface.json_fields()
    lost = {command: set(fields) - set(today[command]) for command, fields in RELEASED["json"].items()}
    # A path that ends in [] only says that a list of texts was not empty in that run.
    assert [
        (command, field) for command, fields in lost.items() for field in fields if field[-2:] != "[]"
    ] == []
