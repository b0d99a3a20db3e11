"""Building blocks offered to every plugin."""

from ..arrays import Array, Pair, ratio
from ..streams import fill_normal, random_bits
from .max_normal import max_normal_p, max_normal_tail
from .normal import critical_value, normal_p, wald
from .parametric import ParametricFit, fit_log_hazard, fit_weibull
from .partial_likelihood import MONOTONE, CoxFit, fit_cox, hazard_ratio
from .permutation import BLOCK, SLACK, leading_arm, permutations, resampling_p
from .risk_table import NOISE, RiskTable
from .turnbull import Turnbull
from .weighted_score import (
    fleming_harrington_weight,
    most_extreme,
    rank_results,
    weighted_z,
    weighted_z_jointly,
)
from .window import PAST_FOLLOW_UP, window_end

__all__ = [
    "BLOCK",
    "MONOTONE",
    "NOISE",
    "PAST_FOLLOW_UP",
    "SLACK",
    "Array",
    "CoxFit",
    "Pair",
    "ParametricFit",
    "RiskTable",
    "Turnbull",
    "critical_value",
    "fill_normal",
    "fit_cox",
    "fit_log_hazard",
    "fit_weibull",
    "fleming_harrington_weight",
    "hazard_ratio",
    "leading_arm",
    "max_normal_p",
    "max_normal_tail",
    "most_extreme",
    "normal_p",
    "permutations",
    "random_bits",
    "rank_results",
    "ratio",
    "resampling_p",
    "wald",
    "weighted_z",
    "weighted_z_jointly",
    "window_end",
]
