"""The built-in methods, one module or package per family, on the same public API as any other plugin."""

from bench import Method, hookimpl

from .aft import aft
from .average_hazard import average_hazard
from .average_hr import average_hr
from .awlr import awlr
from .competing import fine_gray, gray, incidence, rmtl
from .cox import cox
from .cox.marginal import marginal_hr
from .curves import km_curve, turnbull_curve, weibull_curve
from .fh import fh
from .finkelstein import finkelstein, ic_wilcoxon, sun
from .gehan import gehan, peto_prentice, tarone_ware
from .gpc import gpc
from .ic_cox import ic_cox
from .informed import informed
from .km_z import cloglog, km_variance, km_z, stratified_z
from .logrank import logrank
from .maxcombo import maxcombo
from .mdir import mdir
from .median import median
from .mwlr import mwlr
from .omnibus import abc, konp, neyman, two_stage
from .pepe_fleming import pepe_fleming
from .ph_check import ph_check
from .renyi import renyi
from .rmst import rmst
from .rmw import rmw
from .v1_v2 import v1, v2
from .weibull import weibull


@hookimpl
def bench_methods() -> list[Method]:
    return [
        *(logrank, fh, gehan, tarone_ware, peto_prentice, mwlr, maxcombo, awlr, rmw, mdir, renyi),
        *(rmst, gpc, v1, v2, pepe_fleming, km_z, cloglog, stratified_z),
        *(median, average_hazard, average_hr),
        *(finkelstein, sun, ic_wilcoxon, cox, marginal_hr, weibull, ic_cox, ph_check),
        *(aft, two_stage, konp, abc, neyman),
        *(gray, fine_gray, incidence, rmtl, informed),
        *(km_curve, turnbull_curve, weibull_curve, km_variance),
    ]
