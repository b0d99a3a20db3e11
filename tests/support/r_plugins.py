"""R plugins for the tests."""

import json
import subprocess
from pathlib import Path
from types import SimpleNamespace

import pytest

from bench import Chunk
from bench.engine.evaluate import Context, evaluate
from bench.engine.rows import NUMBER_COLUMNS
from bench.plugin import rbridge
from bench.plugin.rbridge.process import find_rscript
from bench.plugin.specs import parse_specs
from bench.store.settings import Settings


def _has_r():
    rscript, asking = find_rscript(), 'quit(status = !nzchar(system.file(package = "survival")))'
    command = [rscript, "--default-packages=NULL", "-e", asking]
    return bool(rscript) and not subprocess.run(command, check=False).returncode


needs_r = pytest.mark.skipif(not _has_r(), reason="needs Rscript and the R package survival")


def r_file(code, name="mine.R"):
    Path(name).write_text(code, encoding="utf-8")
    return name


def r_methods(code, folder="."):
    plugin = rbridge.load(str(Path(folder, "mine.R").resolve()), code.encode())
    return {method.name: method for method in plugin.bench_methods()}


def r_rows(methods, spec, trials, horizon=None, truth=None, **settings):
    """A row for each trial, computed in this process's own R."""
    chunk = trials if isinstance(trials, Chunk) else Chunk.of(trials)
    rows = evaluate(parse_specs(spec, methods)[0], chunk, Context(Settings(**settings), horizon, truth))
    return [
        SimpleNamespace(
            **{name: rows[name][index] for name in (*NUMBER_COLUMNS, "status", "note")},
            **{name: json.loads(rows[name][index] or "{}") for name in ("params", "details")},
            whole=rows,
        )
        for index in range(len(rows))
    ]
