"""A scenario that resembles a real trial: piecewise exponential events and censoring in each arm."""

import copy
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from ..arrays import Array
from ..chunk import Chunk
from ..dataset import Dataset
from ..engine.settings import whole_number
from ..errors import BenchError
from ..files import check_target, replacing
from ..simulation.scenario import Scenario

Table = dict[str, Any]

_EVENTS_PER_PIECE, _MOST_PIECES, _EVENTS_PER_STRATUM = 6, 8, 20


def _rounded(value: float) -> float:
    return float(f"{value:.6g}")


def piecewise_fit(time: Array, event: Array, pieces: int | None, quiet_start: bool = False) -> Table:
    """Events over time at risk, in pieces that hold equal numbers of events.

    With `quiet_start`, a first piece ends before the first event: censoring often begins late.
    """
    observed = np.sort(time[event])
    count = pieces or int(np.clip(len(observed) // _EVENTS_PER_PIECE, 1, _MOST_PIECES))
    cuts = [observed[int(len(observed) * k / count) - 1] for k in range(1, min(count, len(observed)))]
    # A break goes half way to the next event, so that tied times stay in one piece.
    breaks = {(cut + observed[observed > cut][0]) / 2 for cut in cuts if cut < observed[-1]}
    if quiet_start:
        breaks.add(observed[0] - (observed[-1] - observed[0]) / max(len(observed), 2) - 0.01 * observed[0])
    edges = np.array([0, *sorted({_rounded(each) for each in breaks if each > 0}), np.inf])
    exposure = np.clip(time[:, None] - edges[:-1], 0, np.diff(edges)).sum(axis=0)
    rates = [_rounded(rate) for rate in np.histogram(observed, edges)[0] / exposure]
    if len(rates) == 1:
        return {"distribution": "exponential", "rate": rates[0]}
    return {"distribution": "piecewise", "rates": rates, "breaks": edges[1:-1].tolist()}


def fit_tables(dataset: Dataset, pieces: int | None = None) -> tuple[Table, Table]:
    """The scenario, and its twin in which both arms have the control curve."""
    pieces = None if pieces is None else whole_number("pieces", pieces, 1, 100)
    trial, notes = dataset.trial, []
    time, event, arm = Chunk.of([trial]).imputed("midpoint").time, trial.event, trial.arm
    if not all((event & (arm == each) & (time > 0)).any() for each in (0, 1)):
        raise BenchError(
            f"An arm of {dataset.name} has no events after time 0, so its curve cannot be fitted. Write the scenario by hand."
        )

    def curves(members: Array) -> Table:
        return {
            name: piecewise_fit(time[members & (arm == each)], event[members & (arm == each)], pieces)
            for each, name in enumerate(("control", "treatment"))
        }

    end = float(trial.time.max())
    table: Table = {
        "description": f"Fitted to {dataset.name}: {dataset.treatment} against {dataset.control}",
        "n": len(trial),
    }
    table |= {key: value for key in ("time_unit", "horizon") if (value := getattr(dataset, key))}
    stratum = trial.stratum
    if (
        stratum is not None
        and np.bincount(2 * stratum + arm, event, 2 * stratum.max() + 2).min() >= _EVENTS_PER_STRATUM
    ):
        table["strata"] = [
            {"share": _rounded((stratum == each).mean()), **curves(stratum == each)}
            for each in np.unique(stratum)
        ]
    else:
        table |= curves(np.ones(len(trial), dtype=bool))
        if stratum is not None:
            notes.append(
                f"The strata were pooled: some have fewer than {_EVENTS_PER_STRATUM} events in an arm."
            )
    if (ratio := _rounded(arm.sum() / (len(arm) - arm.sum()))) != 1:
        table["allocation"] = {"ratio": ratio}
    # Who is censored at the very end is covered by the limit on follow-up.
    left_early = ~event & (time < end)
    for each, name in enumerate(("control", "treatment")):
        if (left_early & (arm == each) & (time > 0)).any():
            table.setdefault("dropout", {})[name] = piecewise_fit(
                time[arm == each], left_early[arm == each], None, quiet_start=True
            )
    table["analysis"] = {"follow_up": end}
    if trial.left is not None and len(widths := (trial.time - trial.left)[event & (trial.time > trial.left)]):
        every = end / min(max(round(end / np.median(widths)), 1), 200)
        table["visits"] = {
            "every": every,
            "jitter": _rounded(every / 10),
            "death_share": _rounded(1 - len(widths) / event.sum()),
        }
        notes.append(
            "Hazards come from interval midpoints, and visits from the median interval; edit [visits] to the real schedule."
        )
    notes.append(
        "The curves are estimates, so the effect has the trial's sampling error in it; a trial picked for its result overstates it."
    )
    table["reconstructed"] = notes

    null = copy.deepcopy(table) | {
        "description": f"Fitted to {dataset.name}, with the control curve in both arms"
    }
    for part in (null, *null.get("strata", [])):
        part.pop("treatment", None)
    for each in (table, null):
        Scenario.of(dataset.name, each)
    return table, null


def write_twins(tables: tuple[Table, Table], path: Path, force: bool = False) -> list[Path]:
    check_target(path, ".toml")
    texts = dict(zip((path, path.with_stem(f"{path.stem}-null")), map(tomli_w.dumps, tables)))
    for target, text in texts.items():
        if target.exists() and not force and (target.is_dir() or target.read_bytes() != text.encode()):
            raise BenchError(f"{target} exists. Choose another name, or replace it with --force.")
    for target, text in texts.items():
        with replacing(target) as draft:
            draft.write_bytes(text.encode())
    return list(texts)
