"""An edit changes the hash of the methods and kernels that can depend on it, and of no others."""

import ast
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import bench
import bench_plugins
from bench.support.imports import COMPUTED, Import, imports_in
from bench.support.sources import hash_file, reached

PACKAGES = [Path(each.__file__).parent for each in (bench, bench_plugins)]
AWKWARD = b"""\xef\xbb\xbfimport a.b as c, d
from . import (e,  # a bracket ) in a comment
    f as g)
from.h import(i)
from ..j.k \\
    import l; import m
try: from n import *
except ImportError: import o
def f():
\timport p # , not_this
"""


def parsed(source):
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (Import(each.name) for each in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (Import("." * node.level + (node.module or ""), each.name) for each in node.names)


def test_every_import_that_the_parser_finds_is_found():
    assert imports_in(AWKWARD) == set(parsed(AWKWARD))
    for file in [*PACKAGES[1].rglob("*.py"), *Path(os.__file__).parent.glob("[a-c]*.py")]:
        assert imports_in(file.read_bytes(), True) >= set(parsed(file.read_bytes())), file


def test_only_what_can_run_counts_as_an_import():
    source = b"import a\nif TYPE_CHECKING:\n    import b\n\n    import c\nelse:\n    import d\nimport e"
    assert imports_in(source) == set(map(Import, "ade"))
    assert imports_in(b"x = import_module('a.b')") == {Import("a.b")}
    assert imports_in(b"x = import_module('a' + b)") == {COMPUTED}


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        ("from pack.one import x", "pack/__init__ pack/setup pack/one pack/deep/two"),
        ("from pack import other", "pack/__init__ pack/setup pack/other"),
        ("from pack import deep", "pack/__init__ pack/setup pack/one pack/deep/two pack/deep/three"),
        ("import pack.one", "pack/__init__ pack/setup pack/one pack/other pack/deep/two pack/deep/three"),
        ("helper = import_module(NAME)", "beside"),
    ],
)
def test_the_modules_of_a_package_count_one_by_one(source, expected, monkeypatch):
    files = {
        "pack/__init__": "from . import setup",
        "pack/one": "def x():\n    from .deep.two import y",
        "pack/deep/two": "from ..one import x",
        **dict.fromkeys(["pack/setup", "pack/other", "pack/deep/three", "beside"], ""),
    }
    Path("pack/deep").mkdir(parents=True)
    for name, text in files.items():
        Path(f"{name}.py").write_text(text)
    monkeypatch.syspath_prepend(Path.cwd())
    counted = set()
    for name, text in files.items():
        before = hash_file(Path("mine.py"), source.encode())
        Path(f"{name}.py").write_text(text + "\n# edited")
        if hash_file(Path("mine.py"), source.encode()) != before:
            counted.add(name)
    assert counted == set(expected.split())


def test_a_built_in_module_reaches_the_home_of_everything_that_it_holds():
    for name, module in list(sys.modules.items()):
        if name.startswith(("bench_plugins.", "bench.survival.")):
            homes = {str(getattr(value, "__module__", "")) for value in vars(module).values()}
            ours = {home for home in homes if home.startswith("bench")}
            assert ours <= {each.name for each in reached([name])}, name


HASHES = """
import json, bench_plugins
from bench.engine.provenance import code_hash, simulator_hash
from bench.plugin.registry import Registry
from bench.support import sources
from pathlib import Path
methods = Registry([]).methods
def hashes():
    sources._read_once.cache_clear(), sources._hash_ours.cache_clear()
    found = {name: code_hash(methods[name]) for name in ("logrank", "weibull", "cox", "informed")}
    kernel = sources.hash_modules(["bench_plugins.cox.newton"])
    return found | {"simulator": simulator_hash(), "kernel": kernel}
changed = {}
for file in %r:
    before = hashes()
    assert Path(file).resolve().parents[len(Path(file).parts) - 1] == Path(bench_plugins.__file__).parents[1]
    Path(file).write_bytes(Path(file).read_bytes() + b"# edited")
    changed[file] = " ".join(name for name, value in hashes().items() if value != before[name])
print(json.dumps(changed))
"""


def test_an_edit_of_survbench_changes_only_the_hashes_that_it_can_affect():
    expected = {
        "bench_plugins/weibull.py": "weibull",
        "bench_plugins/cox/newton.py": "cox kernel",
        "bench_plugins/__init__.py": "",
        "bench/survival/parametric.py": "weibull",
        # Log-rank and Cox take the truth to convert a margin.
        "bench/simulation/truth/laws.py": "logrank cox informed simulator",
        "bench/simulation/generate.py": "logrank cox informed simulator",
        "bench/engine/rows.py": "logrank weibull cox informed",
        "bench/store/schema.py": "",
    }
    for package, name in zip(PACKAGES, ("bench", "bench_plugins")):
        shutil.copytree(package, name)
    script = HASHES % list(expected)
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout) == expected
