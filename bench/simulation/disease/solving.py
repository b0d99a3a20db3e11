"""From the keys of a model with progression to each arm's transitions, solving for any medians."""

import math
from dataclasses import replace

import numpy as np

from ..distributions import Treatment
from ..truth.laws import Capped, Cured, HazardRatio, Law, Mixture, Weibull
from ..truth.pathway import Pathway
from .transitions import Endpoint, Transitions

Laws = dict[str, Law]
"""By the fields of a `Pathway`: event, progression and after."""

_DEATHS = ("event", "after")
_MOST_BREAKS = 50


def scaled(law: Law, ratio: float) -> Law:
    if isinstance(law, Weibull) and law.shape == 1:
        return Weibull(law.scale / ratio)
    return law if ratio == 1 else HazardRatio(law, [ratio])


def pathways_of(keys: Transitions) -> tuple[Pathway, Pathway]:
    """The reference patient's course in each arm, before any switching."""
    pfs, os = (each or Endpoint.model_construct() for each in (keys.pfs, keys.os))
    control = _control(keys, pfs, os)
    effects = {
        "event": keys.treatment,
        "progression": keys.progression.treatment if keys.progression else None,
        "after": keys.after_progression.treatment if keys.after_progression else None,
    }
    given = {name: each.against(control[name]) for name, each in effects.items() if each and _says(each)}
    _check_laws(given)
    untreated = _pathway(control)
    if os.treatment and (path := os.treatment.path):
        if given or pfs.treatment:
            raise ValueError(
                "os.treatment.hazard_ratio sets the pace of the whole course, so it takes no other effect of "
                "treatment; to set both endpoints, give os.treatment.median"
            )
        return untreated, replace(untreated, os_ratios=None if set(path[0]) == {1} else path)
    if pfs.treatment and (path := pfs.treatment.path):
        if given.keys() - {"after"}:
            raise ValueError(
                "pfs.treatment.hazard_ratio acts on progression and on death before it, so remove "
                "[treatment] and progression.treatment"
            )
        given |= {name: HazardRatio(control[name], *path) for name in ("event", "progression")}
    medians = [each.treatment.median if each.treatment else None for each in (pfs, os)]
    return untreated, _pathway(_solved(control | given, set(given), "treatment", *medians))


def _says(treatment: Treatment) -> bool:
    return bool(treatment.given(*Treatment.model_fields))


def _pathway(laws: Laws) -> Pathway:
    return Pathway(laws["event"], laws["progression"], laws["after"])


def _control(keys: Transitions, pfs: Endpoint, os: Endpoint) -> Laws:
    own = {
        "event": keys.control,
        "progression": keys.progression.of_control if keys.progression else None,
        "after": keys.after_progression.of_control if keys.after_progression else None,
    }
    if not (own["progression"] or pfs.control):
        raise ValueError("a model with progression needs progression.control, or pfs.control.median")
    for name, what in (
        ("event", "[control] for death before"),
        ("after", "after_progression.control for death after"),
    ):
        if not (own[name] or os.control):
            raise ValueError(f"give {what} progression, or os.control.median to solve for it")
    given = {name: each.law() for name, each in own.items() if each}
    _check_laws(given)
    medians = [each.control.median if each.control else None for each in (pfs, os)]
    return _solved(dict.fromkeys(own, Weibull(1.0)) | given, set(given), "control", *medians)


def _check_laws(laws: Laws) -> None:
    if any(map(_is_capped, laws.values())):
        raise ValueError("cap cannot be used with progression; to end follow-up, use analysis.follow_up")
    if any(len(set(law.breaks)) > _MOST_BREAKS for law in laws.values()):
        raise ValueError(f"with progression, a transition may have at most {_MOST_BREAKS} breaks")


def _is_capped(law: Law) -> bool:
    if isinstance(law, Mixture):
        return any(map(_is_capped, law.laws))
    return _is_capped(law.base) if isinstance(law, Cured | HazardRatio) else isinstance(law, Capped)


def _solved(laws: Laws, given: set[str], arm: str, pfs: float | None, os: float | None) -> Laws:
    """Progression is scaled to meet the median of PFS, and the deaths not given, together, that of OS."""
    free = [name for name in _DEATHS if name not in given]
    if pfs and "progression" in given:
        raise ValueError(f"pfs.{arm}.median settles that arm's progression, so give only one of the two")
    if os and not free:
        raise ValueError(
            f"os.{arm}.median needs a hazard of death to solve for, but those before and after progression "
            "are both given; remove one of the three"
        )
    if pfs and os and os <= pfs:
        raise ValueError(f"os.{arm}.median must be longer than pfs.{arm}.median, since death ends PFS too")

    def with_deaths(ratio: float) -> Laws | None:
        """None if deaths alone end PFS too soon."""
        found = laws | {name: scaled(laws[name], ratio) for name in free if ratio != 1}
        if pfs:
            rest = math.log(2) - float(found["event"].cumulative_hazard(pfs))
            reached = float(laws["progression"].cumulative_hazard(pfs))
            if rest <= 0 or reached <= 0:
                return None
            found["progression"] = scaled(laws["progression"], rest / reached)
        return found

    def excess(log_ratio: float) -> float:
        """Of the cumulative hazard of OS at its median."""
        if (found := with_deaths(math.exp(log_ratio))) is None:
            return math.inf
        way = _pathway(found)
        return float(way.deaths(np.array([os]), found["after"], way.risk)[0][0]) - math.log(2)

    low, high = (-45.0, 25.0) if os else (0.0, 0.0)
    if with_deaths(math.exp(low)) is None:
        raise ValueError(
            f"no rate of progression gives pfs.{arm}.median = {pfs:g}; ask for a shorter median, or lower "
            "the hazard of death before progression"
        )
    while high - low > 1e-13:
        middle = (low + high) / 2
        low, high = (middle, high) if excess(middle) < 0 else (low, middle)
    if os and abs(miss := excess(low)) > 1e-6:
        too, cure = ("early", "a shorter") if miss > 0 else ("late", "a longer")
        raise ValueError(
            f"no hazard of death gives os.{arm}.median = {os:g}, because the transitions that are given make "
            f"death too {too}; ask for {cure} median, or change them"
        )
    return with_deaths(math.exp(low)) or laws
