"""The work that is timed."""

from typing import NamedTuple

_V = ":tau=last-event:null=permutation"
_THUNUS = (
    "logrank,rmst:tau=last-event,fh:rho=0:gamma=1,fh:rho=1:gamma=0,awlr,gpc:threshold=0,gpc:threshold=1,"
    f"v1{_V}:p=crude,v2{_V}:p=crude,v1{_V},v2{_V}"
)


class Work(NamedTuple):
    label: str
    scenario: str
    methods: str
    reps: int

    def command(self, reps=None, jobs=1):
        chosen = ["--scenarios", self.scenario, "--methods", self.methods]
        return ["run", *chosen, "--reps", reps or self.reps, "--jobs", jobs]


A = Work("A. Three tests", "delayed-large", "logrank,rmst:tau=18,km-z:time=18", 100_000)
B = Work("B. MaxCombo", "delayed-large", "maxcombo", 20_000)
C = Work("C. Thunus's 11 tests", "thunus/II-20", _THUNUS, 600)
D = Work("D. Finkelstein", "gallium/1", "finkelstein", 3000)
E = Work("E. Three looks", "delayed-large:interim.shares=[0.5,0.75]", "logrank", 100_000)

C_SHARED = 8000
"""The trials of C that one core and two are timed on."""


def covariates(count):
    return "".join(f"covariates.x{index} = {{ sd = 1, hazard_ratio = 1.2 }}\n" for index in range(count))


MODEL_DESIGN = (
    "control.median = 12\ntreatment.hazard_ratio = 0.7\naccrual.duration = 12\nanalysis.time = 36\n"
)
ADJUSTED = "cox:adjusted=true:variance=robust,logrank:adjusted=true,marginal-hr,rmst:tau=24:adjusted=true"
MODELS = (
    ("Cox with 5 covariates", "cox:adjusted=true", covariates(5), "coxph.fit", 3),
    ("Gray's test", "gray", "competing.median = 40\n", "cuminc", 5),
    ("Fine-Gray", "fine-gray", "competing.median = 40\n", "crr", 20),
)
"""A label, a spec, the scenario's further keys, the peer in R, and how many times as fast it should be."""
