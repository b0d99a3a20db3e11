"""Measurements within Python. Each gets its own process, so that the benchmark's stays small."""

import dataclasses
import statistics
import sys
import time
import timeit

from work import A


def _seconds_per_call(call):
    return statistics.median(timeit.repeat(call, number=20, repeat=7)) / 20


def _arms():
    import pandas as pd

    return [arm for _, arm in pd.read_csv("trial.csv").groupby("arm")]


def scipy():
    from scipy import stats

    samples = [stats.CensoredData.right_censored(arm.time, arm.event == 0) for arm in _arms()]
    return _seconds_per_call(lambda: stats.logrank(*samples))


def lifelines():
    from lifelines.statistics import logrank_test

    control, treated = _arms()
    return _seconds_per_call(lambda: logrank_test(control.time, treated.time, control.event, treated.event))


def reading(path):
    import bench

    bench.read_trial(path)
    return statistics.median(timeit.repeat(lambda: bench.read_trial(path), number=1, repeat=5))


def method(spec, scenario, n):
    """Seconds per trial, with the sorting and tabulation that the method needs, but without simulation."""
    from bench.engine.evaluate import Context, evaluate
    from bench.plugin.lookup.scenarios import select_scenarios
    from bench.plugin.registry import Registry
    from bench.store.settings import Settings

    registry = Registry()
    (design,), (chosen,) = select_scenarios(registry, f"{scenario}:n={n}"), registry.specs(spec)

    def once():
        chunk, began = design.simulate(1, 0, design.chunk_limit).chunk, time.perf_counter()
        assert (evaluate(chosen, chunk, Context(Settings()))["status"] == "ok").all()
        return (time.perf_counter() - began) / len(chunk)

    return statistics.median(once() for _ in range(15))


def writer():
    """Results stored per second: a computed chunk of A, again and again under new numbers."""
    from bench.commands import common
    from bench.engine.plan import Plan
    from bench.engine.runner import start, store
    from bench.engine.task import Cell, Task
    from bench.plugin.lookup.scenarios import select_scenarios
    from bench.store.database import connect
    from bench.store.settings import Settings

    machine, settings, size, times = common.machine({"jobs": 1}), Settings(), 2000, 100
    plan = Plan("run", "", settings)
    plan.add(*select_scenarios(machine.registry, A.scenario), machine.registry.specs(A.methods))
    cells = tuple(
        Cell(number, text, spec.method.name) for number, (text, spec) in enumerate(plan.specs.items(), 1)
    )
    task = Task(1, plan.sources["scenario", A.scenario], 0, size, cells, settings)
    with connect("writer.db", write=True, create=True) as db:
        start(db, plan, machine)
        outcome, began = task(), time.perf_counter()
        for first in range(size, size * (times + 1), size):
            store(db, dataclasses.replace(task, start=first, stop=first + size), outcome)
        return times * size * len(cells) / (time.perf_counter() - began)


def r_plugin():
    from r_plugin import ratio

    return ratio()


if __name__ == "__main__":
    print(globals()[sys.argv[1]](*sys.argv[2:]))
