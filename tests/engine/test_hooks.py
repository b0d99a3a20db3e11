"""Hooks behave as pluggy documents them."""

from pathlib import Path

import pytest

from bench.plugin.files import PluginFile
from bench.plugin.registry import Registry
from support import REGISTRY
from support.plugins import HEAD

METHODS = "one, two = (method(name)(lambda trial: Result(z=1)) for name in ('one', 'two'))\n"


def loaded(source):
    Path("hooks.py").write_text(HEAD + METHODS + source)
    registry = Registry([PluginFile.read("hooks.py")])
    assert set(registry.methods) >= set(REGISTRY.methods)
    return set(registry.methods) - set(REGISTRY.methods), [each.message for each in registry.problems]


@pytest.mark.parametrize(
    ("source", "names"),
    [
        (
            "@hookimpl(specname='bench_methods')\ndef first(): return [one]\n"
            "@hookimpl(specname='bench_methods')\ndef second(): return [two]",
            {"one", "two"},
        ),
        (
            "@hookimpl(optionalhook=True)\ndef bench_future(): pass\n"
            "@hookimpl\ndef bench_methods(): return [one]",
            {"one"},
        ),
        ("@hookimpl\ndef bench_methods(): return None", set()),
        ("@hookimpl(wrapper=True)\ndef bench_methods(): return [*(yield), [two]]", {"two"}),
    ],
)
def test_pluggy_s_options_work(source, names):
    assert loaded(source) == (names, [])


@pytest.mark.parametrize(
    "source",
    [
        "@hookimpl(wrapper=True)\ndef bench_methods(): 1 / 0; yield",
        "@hookimpl(wrapper=True)\ndef bench_methods(): yield; 1 / 0",
        "@hookimpl\ndef bench_methods(unknown): return [one]",
    ],
)
def test_a_broken_hook_takes_no_other_plugin_down(source):
    names, (problem,) = loaded(source)
    assert (names, "hooks.py" in problem) == (set(), True)


def test_a_plugin_that_is_slow_to_load_is_named(monkeypatch):
    monkeypatch.setattr("bench.plugin.registry._PATIENCE", 0.01)
    Path("slow.py").write_text(HEAD + "time.sleep(0.3)\n@hookimpl\ndef bench_methods(): pass")
    said = []
    Registry([PluginFile.read("slow.py")], said.append)
    assert "slow.py has been loading for" in said[0].message
