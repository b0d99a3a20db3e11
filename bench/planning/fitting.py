"""A scenario that resembles a real trial: piecewise exponential events and censoring in each arm."""

import copy
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w
from scipy.optimize import nnls

from ..arrays import Array, Ragged, offsets_of
from ..chunk import Chunk
from ..dataset import Dataset
from ..errors import BenchError
from ..nonparametric.risk_table import RiskTable
from ..simulation.scenario import Scenario
from ..support.files import check_target, replacing
from ..support.limits import whole_number

Table = dict[str, Any]

_MOST_PIECES, _CLOSE_ENOUGH, _EVENTS_PER_STRATUM = 8, 0.08, 20
_GRID = 1000


def _rounded(value: float) -> float:
    return float(f"{value:.6g}")


def piecewise_fit(time: Array, event: Array, pieces: int | None) -> Table:
    """Constant hazards whose curve is nearest to Kaplan-Meier's, by least squares over the follow-up.

    Breaks are added one at a time where they help most, until the distance is a small part of the curve's
    own error. Equal numbers of events per piece would blur a long tail, which is where curves cross.
    """
    table = RiskTable.build(Ragged(offsets_of(np.array([len(time)]))), time, event, np.zeros(len(time)))
    grid = (np.arange(_GRID) + 0.5) * time.max() / _GRID
    curve = np.append(1, table.pooled_survival)[np.searchsorted(table.time, grid, side="right")]
    if curve[-1] == 1:  # every event is at the very end
        return {"distribution": "exponential", "rate": _rounded(event.sum() / time.sum())}

    def fit(breaks: list[float]) -> tuple[float, Array]:
        edges = np.array([0, *breaks, np.inf])
        exposure = np.clip(grid[:, None] - edges[:-1], 0, np.diff(edges))
        # Weighted by S, an error in the cumulative hazard is one in S.
        rates, distance = nnls(exposure * curve[:, None], -np.log(curve) * curve)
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


def fit_tables(dataset: Dataset, pieces: int | None = None) -> tuple[Table, Table]:
    """The scenario, and its twin in which both arms have the control curve."""
    pieces = None if pieces is None else whole_number("pieces", pieces, 1, 100)
    trial, notes = dataset.trial, []
    time, event, arm = Chunk.of([trial]).imputed("midpoint").time, trial.event, trial.arm
    if not all((event & (arm == each) & (time > 0)).any() for each in (0, 1)):
        raise BenchError(
            f"An arm of {dataset.name} has no events after time 0, so its curve cannot be fitted. "
            "Write the scenario by hand."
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
                time[arm == each], left_early[arm == each], None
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
            "Hazards come from interval midpoints, and visits from the median interval; "
            "edit [visits] to the real schedule."
        )
    notes.append(
        "The curves are estimates, so the effect has the trial's sampling error in it; "
        "a trial picked for its result overstates it."
    )
    table["reconstructed"] = notes

    null = copy.deepcopy(table) | {
        "description": f"Fitted to {dataset.name}, with the control curve in both arms"
    }
    for part in (null, *null.get("strata", [])):
        part.pop("treatment", None)
    for twin in (table, null):
        Scenario.of(dataset.name, twin)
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
