"""The content of a study file."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ...plugin.methods import Alternative
from ...plugin.registry import Registry
from ...support.errors import unknown
from ...support.strict import Strict, read_toml, validated

Measure = Literal[
    "rejection_rate",
    "flag_rate",
    "rejection_rate_flag_as_miss",
    "rejection_rate_flag_left_out",
    "undefined_rate",
    "bias",
    "rmse",
    "mean_estimate",
    "coverage",
    "variance_ratio",
]


class Selection(Strict):
    """A measure over scenarios × methods × columns. A column is settings added to each method's spec.

    With `versus`, each method is set against the one in the same position, or against the only one.
    """

    scenarios: list[str]
    methods: Annotated[list[str], Field(min_length=1)]
    columns: list[str] = Field(default=[""])
    measure: Measure = "rejection_rate"
    flag: str | None = None
    versus: list[str] = Field(default=[])
    contrast: Literal["difference", "ratio"] = "difference"

    @model_validator(mode="after")
    def _check(self) -> Self:
        if ("flag" in self.measure) != (self.flag is not None):
            raise ValueError("a measure of a flag, and no other, needs flag = the name of a detail")
        if len(self.versus) not in (0, 1, len(self.methods)):
            raise ValueError("versus needs one method, or one for each of methods")
        return self

    def cells(self) -> Iterator[tuple[str, str | None, str]]:
        """(method, the one it is set against, column)."""
        for index, label in enumerate(self.methods):
            for column in self.columns:
                yield label, self.versus[index % len(self.versus)] if self.versus else None, column


class Table(Selection):
    """`published` has a list per scenario, in the order of methods and columns, in the printed unit.

    It is filled from `published_file`, if that names a CSV file beside the study.
    """

    title: str
    published: dict[str, list[float]] = Field(default={})
    published_file: str | None = None
    formula: Literal["schoenfeld"] | None = None
    source: str = "published"
    published_reps: int | None = None
    rounded_to: float = 0.0
    percent: bool = True
    long: bool = False
    calibrated: list[str] = Field(default=[])

    @model_validator(mode="after")
    def _check_published(self) -> Self:
        for name, values in self.published.items():
            if len(values) != len(self.methods) * len(self.columns):
                raise ValueError(f"published.{name} needs one figure for each method and column")
        return self


class Claim(Selection):
    """That all the selected figures, some of them, or their mean lie between `low` and `high`."""

    text: str
    low: float | None = None
    high: float | None = None
    over: Literal["all", "some", "mean"] = "all"


class Study(Strict):
    title: str
    citation: str
    reps: Annotated[int, Field(gt=0)]
    alpha: float = 0.05
    alternative: Alternative = "two-sided"
    methods: dict[str, str]
    reconstructed: list[str] = Field(default=[])
    remarks: list[str] = Field(default=[])
    tables: Annotated[list[Table], Field(min_length=1)]
    claims: list[Claim] = Field(default=[])

    @model_validator(mode="after")
    def _check(self) -> Self:
        for selection in (*self.tables, *self.claims):
            for label in (*selection.methods, *selection.versus):
                if label not in self.methods:
                    raise unknown("method label", label, self.methods)
        return self

    def spec(self, label: str, column: str) -> str:
        return f"{self.methods[label]}:{column}" if column else self.methods[label]


def study_path(registry: Registry, name: str) -> Path:
    path = registry.studies.get(name, Path(name))
    if not path.is_file():
        raise unknown("study", name, registry.studies)
    return path


def load_study(registry: Registry, name: str) -> Study:
    return validated(Study, read_toml(study_path(registry, name)), f"Study {name}")
