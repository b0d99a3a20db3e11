"""A patient's columns, declared once. A trial holds just those that it has, as one array each.

Two groups have a column for each of their members: `covariates.age` is a covariate, and
`endpoints.pfs.time` is the `time` of a named endpoint.
"""

from collections.abc import Mapping
from typing import Any, Literal

from ..support.arrays import Array
from ..support.errors import NotApplicable

Kind = Literal["time", "flag", "code", "number"]

KINDS: dict[str, Kind] = {
    "time": "time",
    "event": "flag",
    "left": "time",
    "right": "time",
    "arm": "code",
    "stratum": "code",
    "competing": "flag",
    "covariates": "number",
}
OUTCOME = ("time", "event", "left", "right", "competing")
"""The columns that belong to one endpoint."""
FEATURES = ("covariates", "competing", "endpoints")
"""What only some trials have, and some methods need."""


def kind_of(name: str) -> Kind:
    group = name.partition(".")[0]
    return KINDS[name.rpartition(".")[2] if group == "endpoints" else group]


def covariate_column(name: str) -> str:
    return f"covariates.{name}"


def endpoint_column(endpoint: str, name: str) -> str:
    return f"endpoints.{endpoint}.{name}"


def members(columns: Mapping[str, Any], group: str) -> dict[str, Any]:
    """The columns of a group, without its prefix."""
    prefix = f"{group}."
    return {name.removeprefix(prefix): each for name, each in columns.items() if name.startswith(prefix)}


class Patients:
    """The columns of a `Trial` or a `Chunk`, as attributes. One that the patients lack is None."""

    time: Array
    event: Array
    arm: Array
    stratum: Array | None = None
    left: Array | None = None
    right: Array | None = None
    competing: Array | None = None
    """Flags those whose follow-up ended in a competing event. Their `event` is false."""
    _columns: dict[str, Array]

    def _hold(self, columns: dict[str, Array]) -> None:
        vars(self).update(columns, _columns=columns)

    @property
    def covariates(self) -> dict[str, Array]:
        """Numbers by name. A factor has an indicator, such as `cell=large`, for each level but the first."""
        return members(self._columns, "covariates")

    @property
    def endpoint_names(self) -> tuple[str, ...]:
        """Empty for a trial with one endpoint. Otherwise `time` and `event` repeat one of these."""
        return tuple(dict.fromkeys(name.partition(".")[0] for name in members(self._columns, "endpoints")))

    def _endpoint_columns(self, name: str) -> dict[str, Array]:
        if not (own := members(self._columns, f"endpoints.{name}")):
            others = " and ".join(self.endpoint_names) or "one endpoint"
            raise NotApplicable(f"needs the endpoint '{name}', and the data have only {others}")
        return {key: each for key, each in self._columns.items() if key not in OUTCOME} | own

    @property
    def features(self) -> frozenset[str]:
        """Which of "covariates", "competing" and "endpoints" the patients have."""
        return frozenset(name.partition(".")[0] for name in self._columns).intersection(FEATURES)

    @property
    def conditions(self) -> set[str]:
        """The features, and the endpoints' names, as `@method`'s `variants_with` refers to them."""

        def is_main(name: str) -> bool:
            own = self._endpoint_columns(name)
            return bool((own["time"] == self.time).all() and (own["event"] == self.event).all())

        names = self.endpoint_names
        others = [f"endpoint={name}" for name in names if not is_main(name)]
        together = [f"endpoints={'+'.join(names)}"] if names else []
        return {*self.features, *others, *together}

    occasions = conditions  # its released name
