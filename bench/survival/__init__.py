"""Building blocks offered to every plugin."""

from ..arrays import Array, Pair, ratio
from ..streams import fill_normal, random_bits
from .max_normal import max_normal_p, max_normal_tail
from .normal import critical_value, normal_p, wald
from .parametric import ParametricFit, fit_log_hazard, fit_weibull
from .permutation import BLOCK, SLACK, leading_arm, permutations, resampling_p
from .risk_table import NOISE, RiskTable
from .turnbull import Turnbull
from .weighted_score import weighted_z, weighted_z_jointly

__all__ = [
    "BLOCK",
    "NOISE",
    "SLACK",
    "Array",
    "Pair",
    "ParametricFit",
    "RiskTable",
    "Turnbull",
    "critical_value",
    "fill_normal",
    "fit_log_hazard",
    "fit_weibull",
    "leading_arm",
    "max_normal_p",
    "max_normal_tail",
    "normal_p",
    "permutations",
    "random_bits",
    "ratio",
    "resampling_p",
    "wald",
    "weighted_z",
    "weighted_z_jointly",
]
