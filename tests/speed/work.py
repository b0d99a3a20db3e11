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
