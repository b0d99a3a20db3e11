"""A scenario that resembles a real trial: control's curve, a hazard ratio, and each arm's censoring."""

import copy
import math
from pathlib import Path

import numpy as np
import tomli_w

from ...data.dataset import Dataset
from ...simulation.scenario import Scenario
from ...support.arrays import Array
from ...support.errors import BenchError
from ...support.files import check_target, replacing
from ...support.limits import whole_number
from ...survival.chunk import Chunk
from .curves import Table, censoring_curve, control_curve, rounded
from .effect import Effect, Events, fit_effect
from .uncertainty import Z

_EVENTS_PER_STRATUM = 20


def _treatment(effect: Effect) -> Table:
    ratios = [rounded(each, 3) for each in np.exp(effect.log_ratios)]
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
            "share": rounded((own := groups == each).mean()),
            "control": control_curve(
                time[own], event[own], arm[own], events.where(events.stratum == each), effect, pieces
            ),
        }
        for each in np.unique(groups)
    ]
    limits = {
        key: [rounded(each, 3) for each in np.exp(effect.log_ratios + side * Z * effect.errors)]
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
            return {
                "control": control_curve(time, competing, arm, events, found, None),
                "treatment": _treatment(found),
            }
    notes.append("The competing hazard is the same in both arms, since the data show no clear difference.")
    return {"control": control_curve(time, competing, arm, events, effect, None)}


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
    deaths = rounded(1 - len(widths) / trial.event.sum())
    return {"visits": {"every": every, "jitter": rounded(every / 10), "death_share": deaths}}


def _conduct(dataset: Dataset, time: Array, notes: list[str]) -> Table:
    """How the trial itself was run, as far as its data show."""
    trial, end, dropout = dataset.trial, float(dataset.trial.time.max()), {}
    # Who is censored at the very end is covered by the limit on follow-up.
    left_early = ~trial.event & (time < end)
    if trial.competing is not None:
        left_early &= ~trial.competing
    for each, name in enumerate(("control", "treatment")):
        if (left_early & (own := trial.arm == each) & (time > 0)).any():
            dropout[name] = censoring_curve(time[own], left_early[own])
    table = {"analysis": {"follow_up": end}, **_visits(dataset, end, notes)}
    if (ratio := rounded(trial.arm.sum() / (len(trial) - trial.arm.sum()))) != 1:
        table["allocation"] = {"ratio": ratio}
    if not dropout:
        return table
    notes.append(
        "The dropout stands for all of the trial's censoring, most of which may come from its accrual and "
        "its date of analysis. To plan a trial with its own, fit again with --curves-only."
    )
    return table | {"dropout": dropout}


def fit_tables(dataset: Dataset, pieces: int | None = None, curves_only: bool = False) -> tuple[Table, Table]:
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
    if trial.competing is not None and (trial.competing & (time > 0)).any():
        table["competing"] = _competing(time, trial.competing, arm, notes)
    if curves_only:
        notes.append(
            "These are the curves alone. Add the new trial's n, accrual, dropout and analysis; without them, "
            "all patients enter at once and are followed until their event."
        )
    else:
        table |= _conduct(dataset, time, notes)
    censoring = [each.get("rate") or each["rates"][0] for each in table.get("dropout", {}).values()]
    table["fitted"] |= {"follow_up": end, "censoring": censoring} if censoring else {"follow_up": end}
    last = f"{end:g} {dataset.time_unit or 'time units'}"
    notes.append(f"The data end at {last}. Longer follow-up carries on the last hazard, which is a guess.")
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
