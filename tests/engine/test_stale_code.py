"""Results of other code are never added to a run, and no old machine code is run."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

import bench
from bench.engine.provenance import code_hash
from bench.plugin.files import PluginFile
from bench.plugin.registry import Registry
from support import cli, query, refusal
from support.plugins import plugin

RUN = (
    "run",
    "--methods",
    "mine",
    "--plugin",
    "mine.py",
    "--scenarios",
    "null:n=20",
    "--reps",
    2,
    "--jobs",
    1,
)


def write(**files):
    for name, text in files.items():
        path = Path(*name.split("__")).with_suffix(".py")
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)


def test_extending_refuses_when_an_imported_module_has_changed():
    write(helper="def z(): return 1.0")
    plugin("return Result(z=helper.z())", top="import helper")
    cli(*RUN)
    write(helper="def z(): return -2.0")
    assert "or code that it uses, has changed" in refusal("run", "--extend", 1, "--reps", 4)
    assert query("SELECT z FROM results") == [(1,), (1,)]


@pytest.mark.parametrize(
    ("top", "body"),
    [
        ("import os, first as other", "pass"),
        ("from first import x", "pass"),
        ("", "import first"),
        ("", "if True: import first"),
        ("import importlib", "importlib.import_module('first')"),
        ("from folder.inner import y", "pass"),
    ],
)
def test_every_kind_of_import_is_followed_to_its_end(top, body):
    def hashed():
        return code_hash(Registry([PluginFile.read("mine.py")]).methods["mine"])

    write(first="from last import x", folder__inner="import last\ny = 1", last="x = 1", unused="")
    plugin(body, top=top)
    before = hashed()
    write(unused="x = 2")
    assert hashed() == before
    write(last="x = 22")
    assert hashed() != before


def test_a_module_of_the_same_name_beside_an_earlier_plugin_is_not_used():
    for value, folder in enumerate(("one", "two")):
        write(**{f"{folder}__namesake": f"Z = {value}"})
        file = plugin("return Result(z=Z)", file=f"{folder}/mine.py", top="from namesake import Z")
        assert Registry([PluginFile.read(file)]).methods["mine"](None).z == value


NOTEBOOK = """
import functools, numpy as np, bench
SHIFT, WEIGHTS, NAMES = 0.0, np.arange(3.0), {"a", "b"}
def inner(x, power=1): return x ** power
class Scale:
    def apply(self, x): return 2 * x
@functools.cache
def cached(): return 5
@bench.kernel
def compiled(): return 6
def outer(x): return Scale().apply(inner(x)) + WEIGHTS.sum() + len(NAMES) + cached() + compiled()
def make(factor):
    return bench.method("mine")(lambda trial: bench.Result(z=factor * sum(outer(x) + SHIFT for x in [1])))
mine = make(7)
"""


def notebook(source):
    namespace = {"__name__": "__main__"}
    exec(source, namespace)
    return namespace["mine"]


@pytest.mark.parametrize(
    "edit",
    ["0.0>0.1", "3.0>4.0", '"b">"c"', "x **>x *", "power=1>power=2", "2 * x>3 * x", "5>8", "6>8", "(7)>(8)"],
)
def test_a_notebook_method_is_hashed_with_its_helpers_and_values(edit):
    before = code_hash(notebook(NOTEBOOK))
    assert code_hash(notebook("unrelated = 1\n\n" + NOTEBOOK)) == before
    assert code_hash(notebook(NOTEBOOK.replace(*edit.split(">")))) != before


def test_extending_refuses_when_a_helper_in_a_notebook_has_changed():
    source = "import bench\ndef z(): return 1\nmine = bench.method('mine')(lambda trial: bench.Result(z=z()))"
    bench.run(notebook(source), "null:n=20", reps=2, jobs=1)
    with pytest.raises(bench.BenchError, match="has changed since run 1"):
        bench.run(notebook(source.replace("return 1", "return 2")), extend=1, reps=4, jobs=1)


def test_a_kernel_is_compiled_again_when_one_that_it_calls_has_changed():
    leaf = "from bench import kernel\n@kernel\ndef leaf(): return {}"
    caller = "from bench import kernel\nfrom {} import leaf\n@kernel\ndef call(): return leaf()"
    write(beside=caller.format("neighbour"), pack__top=caller.format(".sub.deep"))
    Path("pack/__init__.py").touch()
    for value in (1, 22):
        write(neighbour=leaf.format(value), pack__sub__deep=leaf.format(value))
        script = "import beside, pack.top; print(beside.call(), pack.top.call())"
        done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
        assert done.stdout == f"{value} {value}\n"


def test_a_method_with_rng_is_not_continued_under_another_numpy():
    plugin("return Result(z=rng.normal())", signature="trial, rng")
    cli(*RUN)
    cli("run", "--methods", "v1:resamples=19", *RUN[5:])
    versions = json.loads(query("SELECT versions FROM runs")[0][0]) | {"numpy": "2.0.0rc1"}
    query(f"UPDATE runs SET versions = '{json.dumps(versions)}'")
    assert "started with numpy 2.0.0rc1, whose draws may differ" in refusal("run", "--extend", 1, "--reps", 4)
    assert "whose draws" in refusal("run", "--extend", 2, *RUN[1:5])
    # The built-in methods draw from survbench's own streams.
    assert "last digits" in cli("run", "--extend", 2, "--reps", 4, "--jobs", 1).stderr
