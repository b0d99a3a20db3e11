"""Building blocks offered to every plugin. All the names in `__all__` keep working from release to release.

These are meant for plugin authors:

- Curves and risk sets: `RiskTable`, `Turnbull`, `competing_table`, and the types `Array` and `Pair`.
- Weighted log-rank tests: `weighted_logrank`, `fleming_harrington_weight`, `most_extreme`, `weighted_z`,
  `weighted_z_jointly`, `max_normal_p`.
- Resampling: `resampling_test`, `StopAfter`, `Bootstrap`, `permutations`, `resampling_p`, `fill_normal`.
- Models: `fit_cox`, `fit_log_hazard`, `fit_weibull`, `least_squares`.
- Times from the data: `Tau`, `window_of`, `time_used`, `well_followed`.
- Covariates and margins: `covariates_of`, `require_covariates`, `equivalent_margin`, `margin_used`.
- Results: `normal_p`, `wald`, `families`.

The others are what those return, or serve the compiled kernels and the wording of the built-in methods.
"""

from ..data.trial import TIE_TOLERANCE
from ..support.arrays import Array, Pair, ratio
from ..support.streams import NORMAL_BATCH, fill_normal, random_bits
from . import families
from .augmentation import augmentation
from .bootstrap import Bootstrap
from .chunk import Groups
from .competing import CompetingTable, competing_table
from .covariates import (
    Covariates,
    covariates_of,
    cross_products,
    dot,
    invert,
    least_squares,
    predictor,
    require_covariates,
    sweep,
)
from .margins import HazardRatioMargin, equivalent_margin, margin_used
from .max_normal import max_normal_p, max_normal_tail
from .nonparametric.risk_table import NOISE, RiskTable
from .nonparametric.turnbull import Turnbull
from .normal import critical_value, normal_p, wald
from .parametric import (
    ParametricFit,
    ParametricFits,
    fit_log_hazard,
    fit_log_hazards,
    fit_weibull,
    fit_weibulls,
)
from .partial_likelihood import MONOTONE, CoxFit, fit_cox, hazard_ratio
from .permutation import FIRST_ROW, Reassignments, move_to, permutations, reassign, treated_total
from .pooling import pooling_notes
from .resampling import (
    BLOCK,
    SLACK,
    Resampled,
    StopAfter,
    blocks_of,
    leading_arm,
    leading_arms,
    limit_resamples,
    monte_carlo_error,
    resampling_p,
    resampling_test,
)
from .weighted_score import (
    fleming_harrington_weight,
    most_extreme,
    weighted_logrank,
    weighted_z,
    weighted_z_jointly,
)
from .window import (
    BOTH_FOLLOWED,
    PAST_FOLLOW_UP,
    WELL_FOLLOWED,
    Tau,
    Window,
    time_used,
    well_followed,
    window_end,
    window_of,
)

__all__ = [
    "BLOCK",
    "BOTH_FOLLOWED",
    "FIRST_ROW",
    "MONOTONE",
    "NOISE",
    "NORMAL_BATCH",
    "PAST_FOLLOW_UP",
    "SLACK",
    "TIE_TOLERANCE",
    "WELL_FOLLOWED",
    "Array",
    "Bootstrap",
    "CompetingTable",
    "Covariates",
    "CoxFit",
    "Groups",
    "HazardRatioMargin",
    "Pair",
    "ParametricFit",
    "ParametricFits",
    "Reassignments",
    "Resampled",
    "RiskTable",
    "StopAfter",
    "Tau",
    "Turnbull",
    "Window",
    "augmentation",
    "blocks_of",
    "competing_table",
    "covariates_of",
    "critical_value",
    "cross_products",
    "dot",
    "equivalent_margin",
    "families",
    "fill_normal",
    "fit_cox",
    "fit_log_hazard",
    "fit_log_hazards",
    "fit_weibull",
    "fit_weibulls",
    "fleming_harrington_weight",
    "hazard_ratio",
    "invert",
    "leading_arm",
    "leading_arms",
    "least_squares",
    "limit_resamples",
    "margin_used",
    "max_normal_p",
    "max_normal_tail",
    "monte_carlo_error",
    "most_extreme",
    "move_to",
    "normal_p",
    "permutations",
    "pooling_notes",
    "predictor",
    "random_bits",
    "ratio",
    "reassign",
    "require_covariates",
    "resampling_p",
    "resampling_test",
    "sweep",
    "time_used",
    "treated_total",
    "wald",
    "weighted_logrank",
    "weighted_z",
    "weighted_z_jointly",
    "well_followed",
    "window_end",
    "window_of",
]
