import csv
import io
from pathlib import Path
from xml.etree import ElementTree

import pandas as pd
import pytest
import tomli_w

from support import DESIGN, ROOT, cli

HOSTILE = "=1+1 <img src=x onerror=alert(1)> $\\foo{$ 50%_&|*[x]"


def hostile_files():
    trial = pd.read_csv(ROOT / "datasets" / "trials" / "gehan.csv")
    trial.assign(arm=trial.arm.map({0: "Placebo", 1: HOSTILE})).to_csv(
        "=cmd|'; DROP TABLE runs;--.csv", index=False
    )
    Path("design.toml").write_text(
        tomli_w.dumps(DESIGN | {"name": HOSTILE, "description": HOSTILE, "time_unit": "$\\bad{$"})
    )
    return (
        "--scenarios",
        "design.toml",
        "--datasets",
        "=cmd*.csv",
        "--methods",
        "logrank,cox",
        "--reps",
        20,
        "--jobs",
        1,
    )


def opened(browser, path):
    """The page's text, once it has loaded cleanly at desktop and phone width."""
    for width in (1200, 375):
        page, trouble, address = (
            browser.new_page(viewport={"width": width, "height": 800}),
            [],
            Path(path).resolve().as_uri(),
        )
        page.on(
            "request",
            lambda request, own=address, seen=trouble: (
                request.url.startswith(("data:", own)) or seen.append(request.url)
            ),
        )
        for event in ("requestfailed", "pageerror", "dialog", "console"):
            page.on(event, lambda what, seen=trouble: seen.append(what))
        page.goto(address, wait_until="load")
        assert trouble == []
        assert page.evaluate(
            "document.images.length > 0 && [...document.images].every(image => image.naturalWidth > 0)"
        )
        assert page.evaluate("document.documentElement.scrollWidth") <= width
    return page.text_content("body")


def test_the_page_of_a_run(browser):
    cli(
        "run",
        "--methods",
        "logrank,rmst,cox",
        "--scenarios",
        "null,delayed",
        "--set",
        "n=100,200",
        "--reps",
        60,
        "--jobs",
        1,
        "--seed",
        77,
    )
    cli("report", "--html", "run.html")
    text = opened(browser, "run.html")
    parts = [
        "Leader, not confirmed",
        "Each bar runs from the power of logrank",
        "stops at 24",
        "The true curves",
        "Type I error: %",
        "Power: % of trials that reject in favour of treatment.",
        "Adjusted power",
    ]
    parts += [
        "Coverage of the 95% interval, in %",
        "the same decision",
        "Time per trial",
        "with seed 77",
        "bench run --methods",
    ]
    assert sorted(parts, key=text.index) == parts
    opening = Path("run.html").read_text(encoding="utf-8").partition("<section")[2].partition("<img")[0]
    assert opening.count("<p>") == 3


@pytest.mark.parametrize(
    ("name", "curve"), [("colon", "Kaplan-Meier curves"), ("breast-cosmesis", "Turnbull curves")]
)
def test_the_page_of_a_real_trial(browser, name, curve):
    cli("compare", name, "--html", "trial.html")
    assert curve in opened(browser, "trial.html")


def test_the_page_of_a_study(browser):
    cli("reproduce", "chen", "--reps", 30, "--jobs", 1, "--html", "study.html")
    assert "figures are open" in opened(browser, "study.html")


def test_names_stay_text_in_the_page(browser):
    cli("run", *hostile_files(), "--html", "run.html")
    assert HOSTILE in opened(browser, "run.html")
    assert "<img src=x" not in Path("run.html").read_text(encoding="utf-8")


def test_names_stay_text_in_csv_latex_markdown_and_plots():
    cli("run", *hostile_files(), "--figures", "figures")
    for command in ("report", "export"):
        rows = list(csv.DictReader(io.StringIO(cli(command, "--format", "csv").stdout)))
        assert {row["scenario"] for row in rows} == {"'" + HOSTILE, ""}
        assert rows[-1]["dataset"].startswith("'=cmd")
    latex = (
        r"=1+1 \textless{}img src=x onerror=alert(1)\textgreater{} \$\textbackslash{}foo\{\$ "
        r"50\%\_\&\textbar{}{*}{[}x{]}"
    )
    assert latex in cli("report", "--format", "latex").stdout
    assert (
        r"=1+1 &lt;img src=x onerror=alert(1)&gt; \$\\foo{\$ 50%\_&amp;\|\*\[x\]"
        in cli("report", "--format", "markdown").stdout
    )
    labels = [
        text
        for path in Path("figures").glob("scenario-*.svg")
        for text in ElementTree.parse(path).getroot().itertext()
    ]
    assert {HOSTILE, "$\\bad{$"} <= set(labels)


@pytest.mark.parametrize(("kind", "magic"), [("svg", b"<?xml"), ("pdf", b"%PDF"), ("png", b"\x89PNG")])
def test_figures_as_files(kind, magic):
    cli("compare", "gehan", "--methods", "cox", "--figures", "plots", "--figure-format", kind)
    assert {path.name: path.read_bytes()[: len(magic)] for path in Path("plots").iterdir()} == {
        f"{name}-gehan.{kind}": magic for name in ("curves", "forest")
    }
