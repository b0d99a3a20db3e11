"""Margins of non-inferiority: the null hypothesis is that treatment is worse by the margin or more."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated, Any

from ..data.parameters import Range
from ..support.errors import NotApplicable

if TYPE_CHECKING:
    from ..simulation.truth.values import Truth

HazardRatioMargin = Annotated[float, Range(1, 100, open_low=True)] | None


def equivalent_margin(
    margin: float | None,
    hazard_ratio_margin: float | None,
    truth: "Truth | None",
    equivalent: Callable[["Truth"], Any],
    meaning: str = "",
) -> Any:
    """The margin to test against: the spec's own, else the run's, else None.

    The run's is a hazard ratio. In a scenario, `equivalent` turns the true curves with treatment at that
    margin into the method's scale. Real data have no true curves, so a method on another scale gives
    the `meaning` of its margin, and the user is asked for it.
    """
    if margin is not None or hazard_ratio_margin is None:
        return margin
    if truth is not None and truth.at_margin is not None:
        return equivalent(truth.at_margin)
    if meaning:
        raise NotApplicable(f"needs a margin on its own scale: add :margin=M, where M is {meaning}")
    return hazard_ratio_margin


def margin_used(margin: Any, scale: str = "hazard ratio") -> dict[str, Any]:
    """The `params` by which reports know a test of non-inferiority.

    The scale is "hazard ratio", "time lost", "survival lost" or "RMST ratio".
    """
    return {} if margin is None else {"margin": margin, "margin_scale": scale}
