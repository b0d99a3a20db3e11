"""What a user can say about their file. Each field is also a flag of `bench compare`."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ..support.errors import unknown


@dataclass(frozen=True)
class ReadOptions:
    time: str | None = None
    event: str | None = None
    censored: str | None = None
    event_value: Sequence[str] = ()
    arm: str | None = None
    control: str | None = None
    treatment: str | None = None
    strata: Sequence[str] = ()
    left: str | None = None
    right: str | None = None
    start: str | None = None
    end: str | None = None
    subject: str | None = None
    param: str | None = None
    where: Sequence[str] = ()
    sheet: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    date_format: str | None = None
    drop_missing: bool = False
    trial: str | None = None
    count: str | None = None
    no_late_entry: bool = False
    covariates: Sequence[str] = ()
    competing: Sequence[str] = ()
    endpoints: Sequence[str] = ()
    missing_at_random: bool = False

    @classmethod
    def of(cls, **given: Any) -> "ReadOptions":
        """Accept numbers for labels, and one value for a list."""
        defaults = vars(cls())
        values = dict[str, Any]()
        for key, value in given.items():
            if key not in defaults:
                raise unknown("option", key, defaults)
            if value is None:
                continue
            if defaults[key] == ():
                values[key] = tuple(map(str, value if isinstance(value, list | tuple) else [value]))
            else:
                values[key] = bool(value) if defaults[key] is False else str(value)
        if values.get("decimal", "point") not in ("point", "comma"):
            raise unknown("decimal mark", values["decimal"], ["point", "comma"])
        return cls(**values)

    @property
    def given(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if value}

    @property
    def drops(self) -> bool:
        return self.drop_missing or self.missing_at_random

    @property
    def column_names(self) -> list[str]:
        roles = ("time", "event", "censored", "arm", "left", "right", "start", "end", "count")
        return [name for name in map(self.column, roles) if name]

    def listed(self, role: str) -> Sequence[str]:
        """The items of a list that may also be given as none."""
        items: Sequence[str] = getattr(self, role)
        return () if [item.casefold() for item in items] == ["none"] else items

    def column(self, role: str) -> str | None:
        """The column named for a role that may also be given as none."""
        name: str | None = getattr(self, role)
        return None if name is None or name.casefold() == "none" else name
