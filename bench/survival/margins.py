"""Margins of non-inferiority: the null hypothesis is that treatment is worse by the margin or more."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np

from ..data.parameters import Range
from ..support.errors import NotApplicable

if TYPE_CHECKING:
    from ..simulation.truth.values import Truth

HazardRatioMargin = Annotated[float, Range(1, 100, open_low=True)] | None
NO_EQUIVALENT = "has no equivalent margin in this design"


def equivalent_margin(
    margin: float | None,
    hazard_ratio_margin: float | None,
    truth: "Truth | None",
    equivalent: Callable[["Truth"], Any],
    meaning: str = "",
    scale: str = "",
) -> Any:
    """The margin to test against: the spec's own, else the run's, else None.

    The run's is a hazard ratio. In a scenario, `equivalent` turns the curves with treatment at that margin,
    as the trial records them, into the method's scale. Real data have no true curves, so a method on another
    scale gives the `meaning` of its margin, and the user is asked for it. With the `scale` of `margin_used`,
    a design is refused if the method would see no loss at the margin.
    """
    if margin is not None or hazard_ratio_margin is None:
        return margin
    if truth is not None and truth.at_margin is not None:
        found = equivalent(truth.at_margin)
        if not np.ndim(found) and not _is_a_loss(float(found), scale or ("" if meaning else "hazard ratio")):
            raise NotApplicable(
                f"{NO_EQUIVALENT}: as the times are recorded, treatment at a hazard ratio of "
                f"{hazard_ratio_margin:g} looks no worse to it than control. That happens with a time "
                "before the first visit or past a cap, and with visits that differ between the arms"
            )
        return found if np.ndim(found) else float(found)
    if meaning:
        raise NotApplicable(f"needs a margin on its own scale: add :margin=M, where M is {meaning}")
    return hazard_ratio_margin


def _is_a_loss(margin: float, scale: str) -> bool:
    loss = {"hazard ratio": margin - 1, "RMST ratio": 1 - margin, "": 1.0}.get(scale, margin)
    return loss > 1e-9


def margin_used(margin: Any, scale: str = "hazard ratio") -> dict[str, Any]:
    """The `params` by which reports know a test of non-inferiority.

    The scale is "hazard ratio", "time lost", "survival lost" or "RMST ratio".
    """
    return {} if margin is None else {"margin": margin, "margin_scale": scale}
