"""The records of a summary. Their fields are those of the JSON output, and docs/results.md defines them."""

from dataclasses import dataclass, field
from typing import Any, Literal

from ..data.question import Question
from ..store.records import Purpose
from .checks import Check

Part = Literal["null", "false claims", "power", "own margin"]
"""What a scenario measures, given the goal and a test's question.

A test with its `own margin`, in a scenario that has none, has neither a type I error there nor power.
"""


@dataclass(frozen=True)
class DesignRow:
    """`tempting`: the arm that is never better has the lower hazard for a while, so a check can fail.

    `effect` and `part` hold for the question of the tests that are ranked.
    """

    scenario: str
    effect: str
    trials: int
    mean_patients: float | None
    mean_events: float | None
    mean_analysis_time: float | None
    short_of_events: int
    n: int
    follow_up: float
    part: Part
    tempting: bool
    null: str | None
    family: str = ""
    purpose: Purpose = ""
    description: str = ""
    margin: float | None = None
    competing_harm: bool = False


@dataclass(frozen=True)
class Reason:
    status: str
    note: str
    count: int


@dataclass(frozen=True)
class Span:
    """A time that an estimate refers to, or a margin. Where the data decide it, it varies between trials."""

    mean: float
    low: float
    high: float


@dataclass
class Look:
    """`efficacy` and `futility` are shares of all trials; `events`, `patients` and `time` means over all.

    The `events` are those of the main endpoint, which time the looks. A test of other endpoints can expect
    its `own_events` of each.
    """

    look: int
    events: float | None
    patients: float | None
    time: float | None
    share: float
    information_share: float | None
    alpha_spent: float
    level: float
    boundary_z: float | None
    futility_z: float | None
    efficacy: float
    futility: float
    undefined: int
    calibrated_level: float | None = None
    calibrated_z: float | None = None
    own_events: dict[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Estimation:
    true_value: float | None = None
    mean_estimate: float | None = None
    mean_estimate_mcse: float | None = None
    bias: float | None = None
    bias_mcse: float | None = None
    rmse: float | None = None
    rmse_mcse: float | None = None
    empirical_se: float | None = None
    model_se: float | None = None
    coverage: float | None = None
    coverage_mcse: float | None = None
    ci_width: float | None = None
    ci_width_mcse: float | None = None
    estimate_reps: int = 0
    bias_reps: int = 0
    coverage_reps: int = 0
    ci_width_reps: int = 0


@dataclass(kw_only=True)
class ScenarioRow:
    """One method in one scenario. In JSON, the fields of `estimation` stand among the others.

    `alpha` is the level at which it rejects. `question` labels its outcome over all the run's scenarios.
    `times` and `margin` are the values that the trials used for those that it `asks` about.
    A test with a stricter level has, in a null, the `check_at_nominal` level that came before that.
    """

    scenario: str
    method: str
    reps: int
    valid: int
    rejection_rate: float | None = None
    mcse: float | None = None
    undefined: int = 0
    not_applicable: int = 0
    error: int = 0
    reasons: list[Reason] = field(default_factory=list)
    effect: str
    part: Part
    role: str
    caveat: str | None
    directional: bool
    benefit_rate: float | None = None
    harm_rate: float | None = None
    power: float | None = None
    power_mcse: float | None = None
    check: Check | None = None
    check_at_nominal: Check | None = None
    inflated: bool = False
    false_benefit: bool = False
    power_difference: float | None = None
    power_difference_mcse: float | None = None
    adjusted_power: float | None = None
    adjusted_power_mcse: float | None = None
    null: str | None = None
    estimand: str | None
    estimand_is_null: bool = False
    log_scale: bool
    estimation: Estimation = field(default_factory=Estimation)
    times: dict[str, Span] = field(default_factory=dict)
    params: dict[str, Any]
    expected_events: float | None
    expected_patients: float | None
    expected_duration: float | None
    spending: str | None = None
    boundaries: str | None = None
    correlation_from: str | None = None
    looks: list[Look] = field(default_factory=list)
    held_out: int | None
    complete: bool
    alpha: float
    question: str
    margin: Span | None = None
    asks: Question

    @property
    def applies(self) -> bool:
        return bool(self.valid or not self.not_applicable)
