"""Tests of the cumulative incidence of an event that other events compete with."""

from .fine_gray import fine_gray
from .gray import gray
from .summaries import incidence, rmtl

__all__ = ["fine_gray", "gray", "incidence", "rmtl"]
