"""Running one method on one chunk. Whatever the method does, every trial gets a row."""

import json
import time
import traceback
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ..plugin.methods import TESTING
from ..plugin.specs import Spec
from ..store.settings import Settings
from ..support import watch
from ..support.arrays import Array
from ..support.errors import NotApplicable, Undefined, cause
from ..survival.chunk import Chunk
from .rows import Nonsense, Rows

if TYPE_CHECKING:
    from ..simulation.truth.values import Truth

NO_PATIENTS, ONE_ARM = "nobody had entered by the analysis", "an arm has no patients"
_IMPUTED = {"right": "on right end points", "midpoint": "on interval midpoints"}


@dataclass(frozen=True)
class Context:
    """What a method may ask for besides the data."""

    settings: Settings
    horizon: float | None = None
    truth: "Truth | None" = None
    singly: bool = False
    """Call a chunked method on one trial at a time, to learn which of them kills or stops it."""
    margin: float | None = None


def evaluate(spec: Spec, chunk: Chunk, context: Context) -> Rows:
    start = time.perf_counter()
    chunk.cost.reset()
    two_arms = chunk.shared("has two arms", lambda: _has_two_arms(chunk))
    if two_arms.all():
        rows = _evaluate(spec, chunk, context)
    else:
        rows = Rows.blank(len(chunk), "undefined", ONE_ARM)
        if two_arms.any():
            rows.put(
                two_arms, _evaluate(spec, chunk.shared("two arms", lambda: chunk.select(two_arms)), context)
            )
    watch.rest()
    rows.seconds = time.perf_counter() - start + chunk.cost.seconds
    return rows


def _has_two_arms(chunk: Chunk) -> Array:
    ends_differ = chunk.arm[chunk.offsets[:-1]] != chunk.arm[chunk.offsets[1:] - 1]
    if ends_differ.all():  # which spares a pass over the patients
        return ends_differ
    treated = chunk.total(chunk.arm)
    return (treated > 0) & (treated < chunk.lengths)


def _narrowed(spec: Spec, chunk: Chunk, context: Context) -> tuple[Chunk, Context]:
    """The endpoint that the spec asks for, if the method can answer the question that the run puts."""
    method = spec.method
    if method.role == "yardstick" and context.truth is None:
        raise NotApplicable("needs the true curves, and these trials come with none")
    if context.margin and method.role in TESTING and "hazard_ratio_margin" not in method.handed:
        raise NotApplicable("has no margin, so it cannot test non-inferiority")
    if not method.directional and method.role != "estimator" and context.settings.alternative != "two-sided":
        raise NotApplicable("has no direction, so it cannot be one-sided")
    if context.margin and context.truth:
        context = replace(context, truth=context.truth.imputed(spec.impute))
    if spec.endpoint is None:
        return chunk, context
    view = chunk.endpoint(spec.endpoint)
    return view, replace(context, truth=context.truth and context.truth.endpoint(spec.endpoint))


def _evaluate(spec: Spec, chunk: Chunk, context: Context) -> Rows:
    try:
        chunk, context = _narrowed(spec, chunk, context)
    except NotApplicable as refusal:
        return _failure(refusal, len(chunk))
    imputes = chunk.left is not None and spec.impute != "none"
    view = chunk.imputed(spec.impute) if imputes else chunk
    with np.errstate(all="ignore"):
        apply = _whole_chunk if spec.method.chunked else _trial_by_trial
        rows = apply(spec, view, context)
        if context.truth and view.stratum is None and (refused := rows["status"] == "not_applicable").any():
            # A simulated design without strata has one; a real trial may have strata that we were not given.
            again = view if refused.all() else view.select(refused)
            rows.put(refused, apply(spec, again.with_one_stratum(), context))
        rows.finish(spec.method, context.settings.alternative)
    if chunk.left is not None:
        rows.params["impute"] = spec.impute
    if spec.endpoint:
        rows.params["endpoint"] = spec.endpoint
    if imputes:
        said, ok = _IMPUTED[spec.impute], rows["status"] == "ok"
        rows["note"][ok] = [f"{said}; {note}" if note else said for note in rows["note"][ok]]
    return rows


def _arguments(spec: Spec, context: Context) -> dict[str, Any]:
    settings = context.settings
    offered = {
        "alternative": settings.alternative,
        "confidence": settings.confidence,
        "horizon": context.horizon,
        "truth": context.truth,
        "hazard_ratio_margin": context.margin,
    }
    return {**spec.params, **{name: offered[name] for name in spec.method.handed if name in offered}}


def _generators(spec: Spec, chunk: Chunk) -> list[np.random.Generator]:
    seeds = chunk.seeds(spec.method.name, json.dumps(dict(spec.params), sort_keys=True, default=str))
    return [np.random.default_rng(seed) for seed in seeds.tolist()]


def _failure(error: BaseException, count: int) -> Rows:
    if isinstance(error, Undefined):
        return Rows.blank(count, "undefined", str(error) or "the statistic does not exist for these data")
    if isinstance(error, NotApplicable):
        return Rows.blank(count, "not_applicable", str(error) or "the method does not apply to these data")
    rows = Rows.blank(
        count, "error", str(error) if isinstance(error, Nonsense | watch.Killed) else cause(error)
    )
    rows.traceback = "".join(traceback.format_exception(error))
    return rows


def _whole_chunk(spec: Spec, chunk: Chunk, context: Context) -> Rows:
    if len(chunk) == 1 or not context.singly:
        arguments = _arguments(spec, context)
        if "rng" in spec.method.handed:
            arguments["rng"] = _generators(spec, chunk)
        watch.calling(chunk.keys)
        try:
            answer = spec.method(chunk, **arguments)
            if isinstance(answer, list):
                return _listed(spec, answer, len(chunk), context)
            return Rows.of_results(answer, len(chunk), spec.method, context.truth)
        except (Exception, SystemExit) as error:
            if len(chunk) == 1 or isinstance(error, NotApplicable):
                return _failure(error, len(chunk))
    # Find the trials at fault, so that the rows do not depend on how replicates were grouped.
    rows, first_half = Rows.blank(len(chunk)), np.arange(len(chunk)) < len(chunk) // 2
    for half in (first_half, ~first_half):
        rows.put(half, _whole_chunk(spec, chunk.select(half), context))
    return rows


def _listed(spec: Spec, answers: list[Any], count: int, context: Context) -> Rows:
    """The rows for a `Result`, or an exception, per trial."""
    if len(answers) != count:
        raise Nonsense(f"returned a list of {len(answers)} for {count} trials; give one Result per trial")
    rows = Rows.blank(count)
    for index, answer in enumerate(answers):
        _put(rows, index, answer, spec, context)
    return rows


def _put(rows: Rows, index: int, answer: Any, spec: Spec, context: Context) -> None:
    try:
        if isinstance(answer, BaseException):
            raise answer
        rows.put_result(index, answer, spec.method, context.truth)
    except (Exception, SystemExit) as error:
        rows.put([index], _failure(error, 1))


def _trial_by_trial(spec: Spec, chunk: Chunk, context: Context) -> Rows:
    rows, arguments = Rows.blank(len(chunk)), _arguments(spec, context)
    generators = _generators(spec, chunk) if "rng" in spec.method.handed else []
    for index, trial in enumerate(chunk):
        if generators:
            arguments["rng"] = generators[index]
        watch.calling(chunk.keys[index : index + 1])
        try:
            answer = spec.method(trial, **arguments)
        except (Exception, SystemExit) as error:
            answer = error
        _put(rows, index, answer, spec, context)
    return rows
