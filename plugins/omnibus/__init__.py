"""Tests that ask only whether the arms differ, and are built to find curves or hazards that cross."""

from .area import abc
from .neyman import neyman
from .partitions import konp
from .two_stage import two_stage

__all__ = ["abc", "konp", "neyman", "two_stage"]
