"""A scenario that resembles a real trial: control's curve, a hazard ratio, and each arm's censoring."""

import copy
import math
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w
from scipy.optimize import nnls

from ..data.dataset import Dataset
from ..simulation.scenario import Scenario
from ..support.arrays import Array, Ragged, offsets_of
from ..support.errors import BenchError
from ..support.files import check_target, replacing
from ..support.limits import whole_number
from ..survival.chunk import Chunk
from ..survival.nonparametric.risk_table import RiskTable
from .fitting_effect import Effect, Events, fit_effect
from .fitting_range import Z

Table = dict[str, Any]

_MOST_PIECES, _CLOSE_ENOUGH, _EVENTS_PER_STRATUM = 8, 0.08, 20
_GRID = 1000


def _rounded(value: float, digits: int = 6) -> float:
    return float(f"{value:.{digits}g}")


def _grid(end: float) -> Array:
    return (np.arange(_GRID) + 0.5) * end / _GRID


def _censoring(time: Array, left: Array) -> Table:
    table = RiskTable.build(Ragged(offsets_of(np.array([len(time)]))), time, left, np.zeros(len(time)))
    grid = _grid(time.max())
    curve = np.append(1, table.pooled_survival)[np.searchsorted(table.time, grid, side="right")]
    return _piecewise(time, left, -np.log(curve), curve, None)


def _control(time: Array, event: Array, events: Events, effect: Effect, pieces: int | None) -> Table:
    """Breslow's estimate, to which both arms contribute."""
    ratio = effect.ratio_at(events.time)
    steps = 1 / (events.control + events.treated * ratio)
    reached = np.searchsorted(events.time, _grid(time.max()), side="right")
    control, treated = (np.append(0, np.cumsum(each))[reached] for each in (steps, steps * ratio))
    moves_treated = np.exp(-treated) * np.divide(treated, control, out=np.ones(_GRID), where=control > 0)
    return _piecewise(time, event, control, np.hypot(np.exp(-control), moves_treated) / 2**0.5, pieces)


def _piecewise(time: Array, event: Array, cumulative: Array, weight: Array, pieces: int | None) -> Table:
    """Constant hazards nearest to a `cumulative` one, by least squares over the follow-up.

    The `weight` turns an error in it into one in survival. Breaks are added one at a time where they help
    most, until the distance is a small part of the curve's own error. Equal numbers of events per piece
    would blur a long tail, which is where curves cross.
    """
    grid = _grid(time.max())
    if not cumulative.any():  # every event is at the very end
        return {"distribution": "exponential", "rate": _rounded(event.sum() / time.sum())}

    def fit(breaks: list[float]) -> tuple[float, Array]:
        edges = np.array([0, *breaks, np.inf])
        exposure = np.clip(grid[:, None] - edges[:-1], 0, np.diff(edges))
        rates, distance = nnls(exposure * weight[:, None], cumulative * weight)
        return distance / _GRID**0.5, rates

    spread = np.quantile(time[event], np.linspace(0, 1, 60), method="nearest")
    candidates, breaks = {_rounded(each) for each in spread if grid[0] < each < grid[-1]}, list[float]()
    enough = 0 if pieces else _CLOSE_ENOUGH / len(time) ** 0.5
    while candidates and len(breaks) + 1 < (pieces or _MOST_PIECES) and fit(breaks)[0] > enough:
        breaks = min((sorted([*breaks, each]) for each in sorted(candidates)), key=lambda each: fit(each)[0])
        candidates -= set(breaks)
    rates = list(map(_rounded, fit(breaks)[1]))
    if not breaks:
        return {"distribution": "exponential", "rate": rates[0]}
    return {"distribution": "piecewise", "rates": rates, "breaks": breaks}


def _treatment(effect: Effect) -> Table:
    ratios = [_rounded(each, 3) for each in np.exp(effect.log_ratios)]
    return {"hazard_ratio": ratios, "breaks": effect.breaks} if effect.breaks else {"hazard_ratio": ratios[0]}


def _curves(dataset: Dataset, time: Array, pieces: int | None, notes: list[str]) -> Table:
    """Each stratum has its own control curve, and all share the hazard ratio."""
    trial, stratum = dataset.trial, dataset.trial.stratum
    event, arm = trial.event, trial.arm
    if stratum is not None:
        cells = np.bincount(2 * stratum + arm, event, 2 * stratum.max() + 2)
        if cells.min() < _EVENTS_PER_STRATUM:
            notes.append(
                f"The strata were pooled: some have fewer than {_EVENTS_PER_STRATUM} events in an arm."
            )
            stratum = None
    groups = np.zeros(len(time)) if stratum is None else stratum
    events = Events.of(time, event, arm, groups)
    effect = fit_effect(events, pieces)
    parts = [
        {
            "share": _rounded((own := groups == each).mean()),
            "control": _control(time[own], event[own], events.where(events.stratum == each), effect, pieces),
        }
        for each in np.unique(groups)
    ]
    limits = {
        key: [_rounded(each, 3) for each in np.exp(effect.log_ratios + side * Z * effect.errors)]
        for key, side in (("hazard_ratio", 0), ("low", -1), ("high", 1))
    }
    return {
        **({"control": parts[0]["control"]} if stratum is None else {"strata": parts}),
        "treatment": _treatment(effect),
        "fitted": {"trial": dataset.name, "events": int(event.sum()), **limits},
    }


def _competing(time: Array, competing: Array, arm: Array, notes: list[str]) -> Table:
    """The arms differ only if BIC supports a hazard ratio."""
    events, effect = Events.of(time, competing, arm, np.zeros(len(time))), Effect(np.zeros(1), np.ones(1), [])
    if ((events.control > 0) & (events.treated > 0)).any():
        found = fit_effect(events)
        if found.breaks or abs(found.log_ratios[0]) > found.errors[0] * max(
            math.log(competing.sum()) ** 0.5, Z
        ):
            return {"control": _control(time, competing, events, found, None), "treatment": _treatment(found)}
    notes.append("The competing hazard is the same in both arms, since the data show no clear difference.")
    return {"control": _control(time, competing, events, effect, None)}


def _visits(dataset: Dataset, end: float, notes: list[str]) -> Table:
    trial = dataset.trial
    if trial.left is None or not len(
        widths := (trial.time - trial.left)[trial.event & (trial.time > trial.left)]
    ):
        return {}
    every = end / min(max(round(end / np.median(widths)), 1), 200)
    notes.append(
        "Hazards come from interval midpoints, and visits from the median interval; "
        "edit [visits] to the real schedule."
    )
    deaths = _rounded(1 - len(widths) / trial.event.sum())
    return {"visits": {"every": every, "jitter": _rounded(every / 10), "death_share": deaths}}


def fit_tables(dataset: Dataset, pieces: int | None = None) -> tuple[Table, Table]:
    """The scenario, and its null, in which both arms have the control curve."""
    pieces = None if pieces is None else whole_number("pieces", pieces, 1, 100)
    trial, notes = dataset.trial, list[str]()
    time, event, arm = Chunk.of([trial]).imputed("midpoint").time, trial.event, trial.arm
    if not all((event & (arm == each) & (time > 0)).any() for each in (0, 1)):
        raise BenchError(
            f"An arm of {dataset.name} has no events after time 0, so its curve cannot be fitted. "
            "Write the scenario by hand."
        )
    end = float(trial.time.max())
    table: Table = {
        "description": f"Fitted to {dataset.name}: {dataset.treatment} against {dataset.control}",
        "n": len(trial),
    }
    table |= {key: value for key in ("time_unit", "horizon", "margin") if (value := getattr(dataset, key))}
    table |= _curves(dataset, time, pieces, notes)
    # Who is censored at the very end is covered by the limit on follow-up.
    left_early = ~event & (time < end)
    if trial.competing is not None and (trial.competing & (time > 0)).any():
        table["competing"] = _competing(time, trial.competing, arm, notes)
        left_early &= ~trial.competing
    if (ratio := _rounded(arm.sum() / (len(arm) - arm.sum()))) != 1:
        table["allocation"] = {"ratio": ratio}
    for each, name in enumerate(("control", "treatment")):
        if (left_early & (arm == each) & (time > 0)).any():
            table.setdefault("dropout", {})[name] = _censoring(time[arm == each], left_early[arm == each])
    table |= {"analysis": {"follow_up": end}, **_visits(dataset, end, notes)}
    if trial.covariates:
        notes.append(
            "The curves are those of the whole arms, and the covariates are left out. To compare adjusted "
            "tests, add covariates by hand; the control curve and the hazard ratio are then conditional."
        )
    if len(trial.endpoint_names) > 1:
        notes.append(
            f"Of the endpoints {', '.join(trial.endpoint_names)}, only the primary one is fitted. To compare "
            "endpoints, write a scenario with [progression] by hand."
        )
    notes.append(
        "The effect has the trial's sampling error in it, and a trial picked for its result overstates it."
    )
    table["reconstructed"] = notes

    null = copy.deepcopy(table)
    for part, key in ((null, "treatment"), (null, "fitted"), (null.get("competing", {}), "treatment")):
        part.pop(key, None)
    null["description"] = f"Fitted to {dataset.name}, with the control curve in both arms"
    if dataset.margin:
        null["description"] = f"Fitted to {dataset.name}, with treatment at the margin"
        null["treatment"] = {"hazard_ratio": dataset.margin}
    for fitted in (table, null):
        Scenario.of(dataset.name, fitted)
    return table, null


def write_with_null(tables: tuple[Table, Table], path: Path, force: bool = False) -> list[Path]:
    check_target(path, ".toml")
    texts = dict(zip((path, path.with_stem(f"{path.stem}-null")), map(tomli_w.dumps, tables)))
    for target, text in texts.items():
        if target.exists() and not force and (target.is_dir() or target.read_bytes() != text.encode()):
            raise BenchError(f"{target} exists. Choose another name, or replace it with --force.")
    for target, text in texts.items():
        with replacing(target) as draft:
            draft.write_bytes(text.encode())
    return list(texts)
