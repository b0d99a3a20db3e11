"""`bench.explore`, as the other commands are offered to Python."""

from ..commands.api import offered
from . import explore as _explore


def _nothing(answer: None) -> None:
    return None


explore = offered(_explore, _nothing)
