"""Installing the release, and timing whole processes against each other."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
import venv
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from pathlib import Path
from typing import NamedTuple

HERE = Path(__file__).resolve().parent
RELEASE = "57fcd17"


class Cost(NamedTuple):
    seconds: float
    megabytes: float


def output(*command, cores=None):
    """What a command prints. If it fails, the benchmark ends with its message."""
    return _run(command, cores)[1]


def bench(*arguments, python=sys.executable, cores=None, env=None):
    """The wall time and peak memory of a command. All but `report` start without a database."""
    if arguments[0] != "report":
        for path in Path().glob("bench.db*"):
            path.unlink()
    return _run([python, "-m", "bench", *arguments], cores, env)[0]


def side_by_side(arguments, count):
    """The wall time of several such commands at once, each with a database of its own."""
    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(count) as threads:
        commands = [
            [sys.executable, "-m", "bench", *arguments, "--db", f"{folder}/{n}.db"] for n in range(count)
        ]
        return max(cost for cost, _ in threads.map(_run, commands))


def _run(command, cores=None, env=None):
    allowed = sorted(os.sched_getaffinity(0))[:cores]
    env = os.environ | {"PYTHONDONTWRITEBYTECODE": ""} | (env or {})
    with tempfile.TemporaryFile("w+") as printed, tempfile.TemporaryFile("w+") as messages:
        start = time.perf_counter()
        process = subprocess.Popen(
            list(map(str, command)),
            stdout=printed,
            stderr=messages,
            env=env,
            preexec_fn=lambda: os.sched_setaffinity(0, allowed),
        )
        _, status, usage = os.wait4(process.pid, 0)
        cost = Cost(time.perf_counter() - start, usage.ru_maxrss / 1024)
        printed.seek(0)
        messages.seek(0)
        if status:
            sys.exit(f"{' '.join(process.args)} failed:\n{messages.read()}")
        return cost, printed.read()


@cache
def release():
    """The Python of a new environment that has the release's code and this one's libraries."""
    home = Path("release").resolve()
    venv.create(home, symlinks=True)
    python, source = home / "bin" / "python", home / "source.tar.gz"
    output("git", "-C", HERE.parents[1], "archive", "--prefix=source/", "--output", source, RELEASE)
    output(sys.executable, "-m", "pip", "--python", python, "install", "--no-deps", source)
    (packages,) = home.glob("lib/*/site-packages")
    (packages / "libraries.pth").write_text(
        "\n".join(path for path in sys.path if path.endswith("-packages"))
    )
    found = "import bench, bench_plugins; print(bench.__file__); print(bench_plugins.__file__)"
    assert all(home in Path(file).parents for file in output(python, "-c", found).splitlines())
    return python


def turn_about(jobs, rounds):
    """The seconds of each job in each round. The order is reversed each time, so that drift favours none."""
    seconds = {name: [] for name in jobs}
    for number in range(rounds):
        for name in reversed(jobs) if number % 2 else jobs:
            seconds[name].append(jobs[name]().seconds)
    return seconds


def median_ratio(tops, bottoms):
    return statistics.median(top / bottom for top, bottom in zip(tops, bottoms))
