"""Plugin files for the tests."""

import textwrap
from pathlib import Path

HEAD = "import os, signal, sys, time\nimport numpy as np\nfrom bench import *\n"

LOGRANK = """
def logrank_z(trial):
    table = Chunk.of([trial]).risk_table
    excess, variance = table.logrank_terms
    return excess.sum() / variance.sum() ** 0.5
"""


def plugin(body, name="mine", file="mine.py", signature="trial", top="", options=""):
    """Write a plugin with one method whose body is given."""
    lines = [
        HEAD + LOGRANK + top,
        f'@method("{name}"{options})',
        f"def mine({signature}):",
        textwrap.indent(textwrap.dedent(body), "    "),
        "@hookimpl\ndef bench_methods():\n    return [mine]\n",
    ]
    Path(file).write_text("\n".join(lines))
    return file
