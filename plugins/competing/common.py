"""What the tests of cumulative incidence declare and remark alike."""

from typing import Any

import numpy as np

from bench import Chunk
from bench.survival import Array, families

OF_INCIDENCE: dict[str, Any] = {
    "chunked": True,
    "variants": [],
    "family": families.COMPETING,
    "question": "incidence",
    "caveat": (
        "A treatment that causes more competing events lowers the incidence too, so a lower incidence "
        "alone does not show benefit."
    ),
}


def competing_notes(chunk: Chunk) -> dict[str, Array]:
    """Competing events that were read as censored would otherwise pass unseen."""
    return {"no event is marked as competing": np.full(len(chunk), chunk.competing is None)}
