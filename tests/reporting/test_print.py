"""The pages on paper, as Chromium prints them."""

import io
import math
import re
from pathlib import Path
from typing import NamedTuple

import pytest

from support import ROOT, cli

pypdf = pytest.importorskip("pypdf")

MARGIN = 15 / 25.4 * 72
"""In points, as all that follows."""
LETTER_HEIGHT = 792


class Piece(NamedTuple):
    text: str
    size: float
    left: float
    height: float


def pieces_of(page):
    found = []

    def visit(text, matrix, text_matrix, font, size):
        a, b, c, d, left, height = pypdf.mult(text_matrix, matrix)
        if text.strip():
            found.append(Piece(text.strip(), size * math.sqrt(abs(a * d - b * c)), left, height))

    page.extract_text(visitor_text=visit)
    return found


def letters(text):
    """Without the spaces and hyphens at which lines break, and with ligatures spelt out."""
    return re.sub(r"[\s\xad‐-]", "", text).replace("ﬁ", "fi").replace("ﬂ", "fl").replace("ﬀ", "ff")


def check_on_paper(chromium, path, paper, width):
    """Return the text of each sheet."""
    page = chromium.new_page(viewport={"width": int((width - 2 * MARGIN) / 0.75), "height": 900})
    page.emulate_media(media="print")
    page.goto(Path(path).resolve().as_uri())
    sheets = [pieces_of(each) for each in pypdf.PdfReader(io.BytesIO(page.pdf(format=paper))).pages]
    pieces = [each for sheet in sheets for each in sheet]
    assert [each for each in pieces if each.size < 7.95] == []
    assert [each for each in pieces if each.left > width - MARGIN] == []

    def texts(selector):
        return [letters(each) for each in page.locator(selector).all_text_contents()]

    page.evaluate("document.querySelectorAll('details').forEach(each => each.open = true)")
    too_wide = (
        "tables => tables.filter(each => each.offsetWidth > innerWidth).map(each => each.rows[0].innerText)"
    )
    assert page.eval_on_selector_all("table", too_wide) == []
    printed = [letters("".join(each.text for each in sheet)) for sheet in sheets]
    whole = "".join(printed)
    assert [row for row in texts("tbody tr") if row not in whole] == []

    tallest = page.evaluate(
        "Math.max(...[...document.querySelectorAll('figure')].map(each => each.offsetHeight))"
    )
    assert 0.75 * tallest < LETTER_HEIGHT - 2 * MARGIN
    headings = set(texts("h2, h3, summary, h2 + p:has(+ .figures)"))
    lowest = [min(sheet, key=lambda each: each.height) for sheet in sheets]
    assert [each.text for each in lowest if letters(each.text) in headings] == []
    captions = texts("figcaption")
    highest = [max(sheet, key=lambda each: each.height) for sheet in sheets]
    opening = [letters(each.text) for each in highest if len(each.text) > 20]
    assert [text for text in opening if any(each.startswith(text) for each in captions)] == []
    return printed


@pytest.mark.parametrize(
    "trial",
    [
        ["colon"],
        [ROOT / "tests/reference/data/mgus-competing.csv", "--competing", "2"],
        ["veteran", "--methods", "cox,rmst:tau=max:contrast=ratio"],
    ],
)
def test_a_real_trial(browser, trial):
    cli("compare", *trial, "--html", "trial.html")
    assert "Numberatrisk" in "".join(check_on_paper(browser, "trial.html", "A4", 595))


def test_the_league(browser, monkeypatch):
    monkeypatch.setattr("bench.plugin.registry.Registry.built_in_datasets", ["gehan", "veteran"])
    cli("run", "--reps", 2, "--jobs", 1)
    report = cli("report", "--html", "league.html").stdout
    assert len(report.splitlines()) <= 600
    sheets = check_on_paper(browser, "league.html", "Letter", 612)
    assert len(sheets) <= 20
    assert "power,%;thelineislogrank" in "".join(sheets)  # a figure's text is text, and so was measured
    # But for the tables that give each name's spec, a spec stands only in brackets after its name.
    in_words = re.sub(r"Error rates of the same tests.*?\n\n|\[.*?\]", "", report, flags=re.DOTALL)
    assert re.findall(r"\S+:\w+=\S+", in_words) == []
