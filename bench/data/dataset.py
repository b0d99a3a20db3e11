"""A real trial with its labels and provenance."""

import hashlib
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .trial import Trial

# Reports sort the reader's notices by these words.
CONTROL_NOTICE = "Control is '"
DOUBT_MARK = "Check it:"


@dataclass(frozen=True, eq=False)
class Dataset:
    """`origin` is the file or the registered name it was read from, with the reader's `options`.

    `sha256` is the hash of the file, or of the patients' data where there is no file.
    """

    name: str
    trial: Trial
    control: str = "control"
    treatment: str = "treatment"
    horizon: float | None = None
    time_unit: str = ""
    description: str = ""
    source: str = ""
    licence: str = ""
    origin: str = ""
    sha256: str = ""
    columns: dict[str, str] = field(default_factory=dict)
    notices: tuple[str, ...] = ()
    dropped: int = 0
    options: dict[str, Any] = field(default_factory=dict)
    margin: float | None = None
    """The hazard ratio against which non-inferiority is tested."""
    endpoint: str = ""
    """The name of the main endpoint, if one was given."""
    randomised: bool | None = None
    """Whether every patient's arm was decided by chance; None if that is not known."""

    def __post_init__(self) -> None:
        if not isinstance(self.trial, Trial):
            raise TypeError(f"a Dataset needs a bench.Trial, not {type(self.trial).__name__}")
        if not self.sha256:
            object.__setattr__(self, "sha256", self.data_hash)

    @property
    def conditions(self) -> set[str]:
        """What it has that brings further variants into `all`."""
        return self.trial.conditions | {"horizon"} if self.horizon else self.trial.conditions

    occasions = conditions  # its released name

    @property
    def data_hash(self) -> str:
        columns = np.array(list(self.trial.columns().values()), dtype=float)
        return hashlib.sha256(columns.tobytes()).hexdigest()
