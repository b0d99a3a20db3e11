"""Runs on folders and long files of trials."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bench
from support import cli, cli_json, query, refusal

METHODS = "logrank,fh:rho=0:gamma=1,rmst,km-z:time=9"
COUNT = 20


def patients(seed):
    """Benefit, harm, none or crossing hazards; every fifth trial ends before time 9."""
    rng, arm = np.random.default_rng(seed), np.arange(120) % 2
    scale, shape = [(16, 1), (6, 1), (10, 1), (16, 0.5)][seed % 4]
    time = np.where(arm, scale * rng.weibull(shape, 120), rng.exponential(10, 120))
    end = 8 if seed % 5 == 0 else 30
    labels = np.array(["alpha", "beta"])[arm]
    return pd.DataFrame({"time": np.minimum(time, end), "event": (time < end) * 1, "arm": labels})


def write(path, seed):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    patients(seed).to_csv(path, index=False, sep="\t" if path.endswith(".tsv") else ",")


@pytest.fixture
def folder():
    for seed in range(COUNT):
        write(f"trials/t{seed:02}.csv", seed)
    return ["run", "-d", "trials", "--control", "first", "-j", 1]


def run_json(datasets, *more):
    return cli_json("run", "-d", datasets, "--control", "alpha", "-m", "logrank", "-j", 1, *more)


def test_the_counts_follow_from_the_rows(folder):
    document = cli_json(*folder, "-m", METHODS + ",ph-check")
    rows = pd.DataFrame(document["datasets"])
    p, z = (rows.pivot(index="dataset", columns="method", values=key) for key in ("p_value", "z"))
    found = p <= 0.05
    assert 0 < found["ph-check"].sum() < COUNT
    for row in document["dataset_summary"][:4]:
        own = found[row["method"]]
        expected = pd.DataFrame(
            {
                "trials": True,
                "significant": own,
                "benefit": own & (z[row["method"]] > 0),
                "harm": own & (z[row["method"]] < 0),
                "gained": own & ~found.logrank,
                "lost": ~own & found.logrank,
                "undefined": p[row["method"]].isna(),
            }
        )
        flagged = found["ph-check"]
        for prefix, part in (
            ("", expected),
            ("flagged_", expected[flagged]),
            ("unflagged_", expected[~flagged]),
        ):
            assert {key: row[prefix + key] for key in part} == part.sum().to_dict()
        assert row["gained_trials"] == list(expected.index[expected.gained])
    assert document["dataset_summary"][3]["undefined"] == 4

    # A diagnostic that was not asked for gives the same split, and no rows.
    unasked = cli_json(*folder, "-m", METHODS)
    assert unasked["dataset_summary"] == document["dataset_summary"][:4]
    assert len(unasked["datasets"]) == 4 * COUNT


def test_the_log_rank_count_is_scipys_at_any_alpha(folder):
    def p(frame):
        arms = (
            stats.CensoredData.right_censored(own.time, own.event == 0) for _, own in frame.groupby("arm")
        )
        return stats.logrank(*arms).pvalue

    expected = np.array([p(patients(seed)) for seed in range(COUNT)])
    assert cli_json(*folder, "-m", "logrank")["dataset_summary"][0]["significant"] == sum(expected <= 0.05)
    reread = cli_json("report", "--alpha", 0.001)["dataset_summary"][0]["significant"]
    assert reread == sum(expected <= 0.001) < sum(expected <= 0.05)


def test_the_summary_is_short_and_survives_an_unreadable_file(folder):
    Path("trials/broken.csv").write_text("time,event,arm\n1,1,alpha\n-2,1,beta\n")
    Path("trials/README.md").write_text("About these trials")
    output = cli(*folder, "-m", METHODS, "--figures", "plots")
    assert len((output.stdout + output.stderr).splitlines()) <= 60
    assert output.stdout.index("logrank is significant in") < output.stdout.index("Where ph-check is")
    assert "not by itself proof" in output.stdout
    assert "broken.csv" in output.stderr
    assert "README.md" in output.stderr
    assert "broken.csv" in cli("report").stdout
    assert [row["dataset"] for row in cli_json("report")["unreadable"]] == ["broken"]
    assert sorted(path.stem for path in Path("plots").iterdir()) == [
        "real-trials-disputed",
        "real-trials-gained-and-lost",
        "real-trials-significant",
    ]


def test_a_test_does_not_lose_the_trials_that_it_does_not_apply_to():
    document = cli_json("run", "-d", "gehan,colon", "-m", "logrank,logrank:stratified=true", "-j", 1)
    row = document["dataset_summary"][1]
    assert (row["trials"], row["significant"], row["not_applicable"], row["lost"]) == (2, 1, 1, 0)


def test_a_one_sided_run_counts_no_harm_that_it_did_not_look_for(folder):
    headers = cli(*folder, "-m", "logrank", "--alternative", "benefit").stdout.split("method ")[1:]
    assert headers[0].split()[:3] == ["significant", "benefit", "undefined"]


def test_a_long_file_a_frame_and_a_folder_agree():
    long = pd.concat(patients(seed).assign(study=f"t{seed}") for seed in range(3))
    long.to_csv("long.csv", index=False)
    for seed in range(3):
        write(f"a, b/t{seed}.csv", seed)
    expected = [(row["dataset"], pytest.approx(row["z"])) for row in run_json("a, b")["datasets"]]
    assert len(expected) == 3
    for datasets, more in (("a*/*.csv", ()), ("long.csv", ("--trial", "study"))):
        assert [(row["dataset"], row["z"]) for row in run_json(datasets, *more)["datasets"]] == expected
    frames = {f"t{seed}": patients(seed) for seed in range(3)}
    for datasets, more in ((long, {"trial": "study"}), (frames, {})):
        frame = bench.run("logrank", datasets=datasets, control="first", jobs=1, db=None, **more)
        assert list(zip(frame.dataset, frame.z)) == expected
    assert len(cli_json("run", "--extend", 3, "-m", "cox", "-j", 1)["datasets"]) == 6


def test_namesakes_are_told_apart_and_a_copy_counts_once():
    for seed, path in enumerate(("x/a.csv", "x/a.tsv", "x/b.csv", "y/b.csv", "x/c.csv")):
        write(path, seed)
    write("y/c.csv", 4)
    names = [row["dataset"] for row in run_json("x,y,x/a.csv")["datasets"]]
    assert names == ["a.csv", "a.tsv", "x/b.csv", "y/b.csv", "c"]


def test_a_doubtful_control_is_pointed_out(folder):
    patients(0).replace({"alpha": "drug", "beta": "placebo"}).to_csv("trials/t00.csv", index=False)
    assert "t00: Control is 'drug'" in cli(*folder, "-m", "logrank").stdout


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("-d two", "None of the 2 trials could be read"),
        ("-d two/a.csv", "--control"),
        ("-d two,gone.csv --control first", "There is no file gone.csv"),
        ("-d .", "holds no data file"),
        ("-d gehan --control first", "already in order"),
        ("-s null --drop-missing", "name one with --datasets"),
        ("--extend 1 --control first", "--extend reads its trials as the run did"),
    ],
)
def test_refusals(arguments, message):
    write("two/a.csv", 1)
    write("two/b.csv", 2)
    assert message in refusal("run", *arguments.split())


def test_trials_described_by_the_first_release_still_report():
    kept = {"label", "patients", "events", "at_risk", "median", "curve", "censored"}
    cli("run", "-d", "veteran,breast-cosmesis", "-m", "logrank,km-z", "-j", 1)
    for number, text in query("SELECT id, definition FROM sources"):
        about = {
            key: value
            for key, value in json.loads(text).items()
            if key not in ("confidence", "median_follow_up")
        }
        about["arms"] = [{key: arm[key] for key in kept} for arm in about["arms"]]
        older = json.dumps(about).replace("'", "''")
        query(f"UPDATE sources SET definition = '{older}' WHERE id = {number}")
    arm = cli_json("report", "--html", "page.html")["dataset_arms"][0]
    assert (arm["median"], arm["median_ci_low"]) == (103, None)
    assert "standard chemotherapy" in Path("page.html").read_text()
