"""`plugin check` on generators that are right, and on those that are a little wrong."""

from pathlib import Path

import pytest

from support import cli
from support.generators import manuals_plugin

pytestmark = pytest.mark.usefixtures("in_process")
DECLARED = ', independent_censoring={"correlation": 0}'


@pytest.mark.parametrize(
    ("old", "new", "outcomes", "advice"),
    [
        (
            "ratio**arm * time",
            "(1.1 * ratio) ** arm * time",
            "pass FAIL FAIL",
            "stated survival on treatment",
        ),
        ("/ ratio**arm", "/ (0.9 * ratio) ** arm", "pass FAIL FAIL", "is declared to have no effect"),
        (DECLARED, "", "pass FAIL FAIL", "declare `independent_censoring`"),
        (DECLARED, ", independent_censoring=False", "pass skip skip", "bounds that hold for any censoring"),
        (" truth=survival,", "", "pass skip pass", "gives no true curves"),
        ("rng.standard_normal", "np.random.standard_normal", "FAIL skip skip", "ignores `rng`"),
    ],
)
def test_each_fault_is_found(old, new, outcomes, advice):
    path = Path(manuals_plugin("python"))
    path.write_text(path.read_text().replace(old, new))
    arguments = ["plugin", "check", "dropout:n=2000", "--plugin", path, "--format", "csv"]
    said = cli(*arguments, code=int("FAIL" in outcomes)).stdout
    assert [line.split(",")[2] for line in said.splitlines()[1:]] == outcomes.split()
    assert advice in said
