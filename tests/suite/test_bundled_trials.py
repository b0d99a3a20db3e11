"""The bundled randomised trials are read as their packages give them."""

import re

import pytest

import bench
from support import REFERENCE, REGISTRY, ROOT, cli, cli_json

# Patients and events (control, treatment), and (E − O) / √V for treatment, from survival 3.5's
# survdiff(Surv(time, event) ~ arm) on the packages' data, as datasets/trials/LICENSES.md describes them.
SURVDIFF = {
    "actg175": ((532, 522), (181, 103), 5.81471489),
    "actg320": ((577, 574), (63, 33), 3.24729240),
    "bladder": ((47, 38), (29, 18), 1.23326596),
    "cpcra": ((230, 237), (100, 88), 1.43867300),
    "csl": ((237, 251), (150, 142), 0.85310348),
    "e1684": ((140, 144), (105, 91), 2.50542395),
    "oropharynx": ((100, 95), (73, 69), -0.96250566),
    "pbc3": ((173, 176), (46, 44), 0.27763288),
    "rhdnase": ((323, 318), (138, 103), 2.77301995),
    "sanad": ((292, 313), (116, 105), 1.79833185),
    "smoking": ((64, 61), (52, 37), 2.83330799),
    "udca": ((84, 86), (45, 27), 3.63720590),
    "uis": ((289, 286), (239, 225), 2.55507246),
}
NOT_RANDOMISED = {"alloauto", "breast-cosmesis", "gbsg", "glioma", "kidney"}


@pytest.mark.parametrize("name", SURVDIFF)
def test_a_trial_gives_the_counts_and_the_log_rank_test_of_survdiff(name):
    patients, events, z = SURVDIFF[name]
    arms = cli_json("show", name)["arms"]
    assert [(arm["patients"], arm["events"]) for arm in arms] == list(zip(patients, events))
    assert bench.compare(name, "logrank", db=None).z.item() == pytest.approx(z, abs=1e-8)


@pytest.mark.parametrize("name", SURVDIFF)
def test_both_arms_are_followed_to_the_horizon(name):
    dataset = REGISTRY.dataset(name)
    at_risk = dataset.trial.arm[dataset.trial.time >= dataset.horizon]
    assert set(at_risk.tolist()) == {0, 1}


def test_every_trial_says_whether_it_was_randomised():
    said = {row["name"]: row["randomised"] for row in cli_json("list", "datasets")}
    assert said == {name: name not in NOT_RANDOMISED for name in REGISTRY.built_in_datasets}
    assert re.search(r"kidney +119 +26 +no ", cli("list", "datasets").stdout)
    assert cli_json("show", "csl")["randomised"] is True
    assert cli_json("show", REFERENCE / "data" / "sim-early.csv")["randomised"] is None


def test_every_trial_has_its_licence_listed():
    licences = (
        (ROOT / "datasets" / "trials" / "LICENSES.md").read_text(encoding="utf-8").partition("\n## ")[0]
    )
    assert [name for name in REGISTRY.built_in_datasets if f"`{name}`" not in licences] == []
