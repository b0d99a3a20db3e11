"""Quick looks at the published studies; docs/studies.md has the full ones."""

from pathlib import Path

import pytest

import bench
from support import cli, cli_json, query, refusal


@pytest.mark.parametrize(
    ("name", "reps", "figures"), [("thunus", 20, 99), ("gallium", 20, 63), ("uno", 8, 108), ("chen", 1000, 8)]
)
def test_a_quick_look_agrees_within_its_wide_error(name, reps, figures):
    result = cli_json("reproduce", name, "--reps", reps, "--jobs", 1)
    assert result["compared"] == figures
    assert result["agreeing"] + result["open"] >= 0.94 * figures
    # Only chen runs in full; the others' replicates could have refuted little.
    assert result["open" if name == "chen" else "agreeing"] == 0
    assert sum(row["error"] for row in result["scenarios"]) == 0
    assert max(map(len, cli("report").stdout.splitlines())) <= 100


def test_blanco_labels_its_reconstruction_and_uses_the_slides_measures():
    output = cli("reproduce", "blanco", "--reps", 60, "--jobs", 1).stdout
    assert "Reconstructed: blanco/*: the control medians" in output
    assert query("SELECT count(*) FROM sources WHERE name LIKE 'blanco/%'") == [(42,)]
    figures, rows = (
        bench.report(table="figures").set_index(["measure", "scenario", "label"]).sort_index(),
        bench.export(),
    )
    for scenario, measure in (
        ("blanco/null-n150", "rejection_rate_flag_left_out"),
        ("blanco/ph-n150", "rejection_rate_flag_as_miss"),
    ):
        own = rows[
            (rows.scenario == scenario)
            & (rows.method == "stratified-z:extend=true:weights=mh:variance=greenwood")
        ]
        clean = ~own.details.map(lambda details: details["zero_variance"])
        expected = (clean & (own.p_value <= 0.025)).sum() / (clean.sum() if "null" in scenario else 60)
        assert figures.ours[measure, scenario, "MH Greenwood"].item() == pytest.approx(expected)
        assert figures.ours["flag_rate", scenario, "MH Greenwood"].item() == pytest.approx(1 - clean.mean())
    verdicts = bench.report(table="claims").set_index("claim").verdict
    assert verdicts["Adjusted Borkowf never has zero variance"] == "open"  # 60 trials cannot show "never"


def test_the_thesis_cut_and_the_proper_cut_match_a_separate_simulation():
    # Log-rank, FH(0,1) and FH(1,0), from 3,000 replicates of independent code.
    expected = {
        "thunus/II-50": (9.5, 15.5, 23.3),
        "thunus/III-50": (5.4, 38.8, 8.4),
        "thunus-corrected/II-50": (8.7, 16.2, 36.2),
        "thunus-corrected/III-50": (6.0, 38.0, 19.5),
    }
    frame = bench.run("logrank,fh:gamma=1,fh:rho=1", list(expected), reps=12_000, jobs=1, db=None)
    for row, percent in zip(frame.itertuples(), sum(expected.values(), ())):
        theirs = percent / 100
        assert row.rejection_rate == pytest.approx(
            theirs, abs=3 * (row.mcse**2 + theirs * (1 - theirs) / 3000) ** 0.5
        )


STUDY = """
title = "Mine"
citation = "None"
reps = 400
methods = { LR = "logrank" }
[[tables]]
title = "Size and power"
scenarios = ["null", "proportional"]
methods = ["LR"]
published_reps = 1000
published = { null = [5.0], proportional = [30.0] }
[[claims]]
text = "Weak"
scenarios = ["proportional"]
methods = ["LR"]
high = 0.5
"""


def test_a_wrong_figure_and_a_false_claim_are_shown_as_such():
    Path("mine.toml").write_text(STUDY)
    result = cli_json("reproduce", "mine.toml", "--jobs", 1)
    assert [row["agrees"] for row in result["figures"]] == [True, False]
    assert result["claims"][0]["verdict"] == "does not hold"
    assert "vs 30.0" in cli("report").stdout
    assert cli_json("report", "--alpha", 0.01)["compared"] == 0
    quick = cli_json("reproduce", "mine.toml", "--jobs", 1, "--reps", 40)
    assert [(row["agrees"], row["open"]) for row in quick["figures"]] == [(None, True), (False, False)]
    assert "could not have refuted" in cli("report").stdout
    assert "Did you mean 'thunus'?" in refusal("reproduce", "thunos")


FILED = STUDY.replace("published = { null = [5.0], proportional = [30.0] }", 'published_file = "rates.csv"')


def test_published_figures_come_from_a_file_beside_the_study_by_their_names():
    Path("paper").mkdir()
    Path("paper/mine.toml").write_text(FILED)
    Path("paper/rates.csv").write_text("other,LR,scenario\n1,30,proportional\n2,99,early\n3,5,null\n")
    cli("reproduce", "paper/mine.toml", "--reps", 20, "--jobs", 1)
    Path("paper/rates.csv").unlink()  # the run has kept them
    assert [row["published"] for row in cli_json("report")["figures"]] == [0.05, 0.3]
    assert "Cannot read the published figures" in refusal("reproduce", "paper/mine.toml")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"scenario,LR\nnull,5\n", "0 rows with proportional"),
        (b"scenario,LR\nnull,5\nnull,6\n", "2 rows with null"),
        (b"scenario,logrank\nnull,5\n", "a number in the column 'LR' for null"),
        (b"scenario,LR\nnull,5%\n", "a number in the column 'LR' for null"),
        (b"scenario,LR\nnull,\xff\n", "UTF-8"),
    ],
)
def test_a_faulty_file_of_figures_is_refused(content, message):
    Path("mine.toml").write_text(FILED)
    Path("rates.csv").write_bytes(content)
    assert message in refusal("reproduce", "mine.toml")
