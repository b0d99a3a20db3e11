"""The reading options as a type checker sees them. `reading.ReadOptions` gives them their meaning."""

from collections.abc import Sequence
from typing import TypedDict

Label = str | float | None
Labels = Label | Sequence[Label]


class Reading(TypedDict, total=False):
    time: Label
    event: Label
    censored: Label
    event_value: Labels
    arm: Label
    control: Label
    treatment: Label
    strata: Labels
    left: Label
    right: Label
    start: Label
    end: Label
    subject: Label
    param: Label
    where: Labels
    sheet: Label
    encoding: str | None
    decimal: str | None
    date_format: str | None
    drop_missing: bool
    trial: Label
    count: Label
    no_late_entry: bool
    covariates: Labels
    competing: Labels
    endpoints: Labels
    missing_at_random: bool
