"""A generator's first trials. They show what its trials are like, and that `rng` alone decides them."""

import hashlib
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...data.trial import Trial
from ...support.errors import listing
from .calls import Call
from .frames import unread_columns

_SEED, _TRIALS, _REPEATED = 1, 9, 3


def pilot(call: Call) -> dict[str, Any]:
    """The fields of a `Definition` that only the trials can tell."""
    answers, trials = zip(*call.answers(_SEED, 0, _TRIALS))
    require_columns(call, trials, 0, list(trials[0]._columns))
    _require_rng(call, trials)
    follow_up = float(np.median([trial.time.max() for trial in trials]))
    if not follow_up:
        raise call.fault("returned trials in which every time is 0.")
    follow_up = float(f"{follow_up:.3g}")
    return {
        "patients": round(np.median([len(trial) for trial in trials])),
        "events": round(np.median([trial.event.sum() for trial in trials])),
        "follow_up": follow_up,
        "columns": list(trials[0]._columns),
        "unread": unread_columns(answers[0]),
        "conditions": sorted(set().union(*(trial.conditions for trial in trials))),
        "endpoints": list(trials[0].endpoint_names),
        "fingerprint": _fingerprint(trials),
        "curves": call.curves(follow_up),
    }


def require_columns(call: Call, trials: Sequence[Trial], start: int, columns: list[str]) -> None:
    wanted = set(columns)
    for replicate, trial in enumerate(trials, start):
        if trial._columns.keys() != wanted:
            raise call.fault(
                f"returned {listing(sorted(wanted ^ trial._columns.keys()))} in some trials and not in "
                f"others (see replicate {replicate}). Give every trial the same columns."
            )


def _require_rng(call: Call, trials: Sequence[Trial]) -> None:
    cure = (
        "Draw every random number from `rng` (in R, from the seed that is set for you, without set.seed), "
        "and keep nothing from one call to the next."
    )
    if len({_fingerprint([trial]) for trial in trials}) == 1:
        raise call.fault(f"ignores `rng`: it returned the same trial for {_TRIALS} replicates. {cure}")
    again = [trial for _, trial in call.answers(_SEED, 0, _REPEATED)]
    if _fingerprint(again) != _fingerprint(trials[:_REPEATED]):
        raise call.fault(
            f"ignores `rng`, at least in part: it returned two different trials for one replicate. {cure}"
        )


def _fingerprint(trials: Sequence[Trial]) -> str:
    # Single precision, because the last bits of a logarithm differ between machines.
    with np.errstate(over="ignore"):
        parts = [
            column.astype(np.float32).tobytes() for trial in trials for column in trial._columns.values()
        ]
    return hashlib.sha256(b"".join(parts)).hexdigest()[:16]
