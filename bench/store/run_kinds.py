"""What each kind of run is for. The steps that it takes are in `commands/steps.py`."""

from typing import NamedTuple


class RunKind(NamedTuple):
    """Whether it `ranks` its tests, picks one `for_protocol`, analyses `one_trial`, or is `extensible`."""

    ranks: bool = True
    for_protocol: bool = False
    one_trial: bool = False
    extensible: bool = True


RUN_KINDS = {
    "run": RunKind(),
    "reproduce": RunKind(),
    "compare": RunKind(one_trial=True),
    "choose": RunKind(for_protocol=True, extensible=False),
    "size": RunKind(ranks=False, extensible=False),
}
