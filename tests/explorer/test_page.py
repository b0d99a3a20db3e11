"""The Design tab of `bench explore` in Chromium."""

import re
import tomllib

from support import cli_json, query
from support.live_page import FINISHED, HOSTILE, current, downloaded, expect, type_in, words_of


def test_the_figures_follow_the_controls_and_bench_run_repeats_them(page, server):
    before = current(page, f"{FINISHED} tr[data-spec=logrank] .power b").inner_text()
    page.get_by_role("slider", name="From then on").focus()
    for _ in range(20):
        page.keyboard.press("ArrowLeft")
    page.select_option("#design-ratio", label="2:1")
    page.select_option("#design-alternative", "benefit")
    page.fill("#design-alpha", "2.5")
    page.get_by_text("Tests", exact=True).press("Enter")
    page.check("[name=tests][value=mwlr]")
    page.keyboard.press("Escape")
    current(page, FINISHED)
    assert page.inner_text("tr[data-spec=logrank] .power b") != before
    assert "Weakness" in page.inner_text("tr[data-spec='fh:rho=0:gamma=1']")
    assert "Weakness" not in page.inner_text("tr[data-spec=logrank]")

    saved = tomllib.loads(downloaded(page, "#scenario").read_text())
    assert saved["variants"]["effect"]["planned"]["treatment"] == {"hazard_ratio": [1, 0.5], "breaks": [6]}
    assert (saved["allocation"], saved["resolution"]) == ({"ratio": 2}, 0.01)
    rows = cli_json(*words_of(page, "#repeat"), "--jobs", 1)["scenarios"]
    assert len(rows) == 6
    for row in rows:
        cell, rate = (".error", row["rejection_rate"]) if row["part"] == "null" else (".power", row["power"])
        assert page.inner_text(f"tr[data-spec='{row['method']}'] {cell} b") == f"{100 * rate:.1f}%"

    assert "<h1>" in downloaded(page, "#figures_report").read_text()
    assert not (server.folder / "bench.db").exists()
    page.click("#figures_keep")
    expect(page.locator("#figures_kept")).to_have_text("Kept as run 1 in bench.db.")
    sql = "SELECT scenario, method, replicate, p_value FROM replicates ORDER BY 1, 2, 3"
    assert query(sql, server.folder / "bench.db") == query(sql)


def test_nothing_stale_looks_current(page):
    current(page, FINISHED)
    first = current(page, "#sample img").get_attribute("src")
    page.get_by_role("button", name="Another trial").press("Enter")
    expect(page.locator("#sample img")).not_to_have_attribute("src", first)
    # Within one task of the browser, so before the server can have answered.
    opacities = page.evaluate("""() => {
        const box = document.getElementById("design-n");
        box.value = 100;
        box.dispatchEvent(new Event("input", {bubbles: true}));
        return [...document.querySelectorAll("[data-answers]")].map(each => getComputedStyle(each).opacity);
    }""")
    assert opacities == ["0.4"] * 6
    assert current(page, "#figures .refusal").inner_text() == (
        "The analysis waits for 150 events, which is more than the 100 patients. Lower “Events”, "
        "or add patients."
    )
    expect(page.locator(".rates, #repeat .command, #truth img")).to_have_count(0)
    page.select_option("#design-end", "time")
    current(page, FINISHED)
    assert HOSTILE in page.inner_text("#figures")


def test_a_size_and_a_choice_are_those_of_the_commands(page):
    page.fill("#design-after", "0.3")
    page.fill("#design-change", "0")
    page.fill("#design-events", "40")
    page.fill("#design-n", "60")
    page.get_by_text("Tests", exact=True).click()
    page.uncheck("[name=tests][value='fh:rho=0:gamma=1']")
    page.keyboard.press("Escape")
    page.select_option("#power", "0.8")
    page.click("#size")
    expect(page.locator("#advice_status progress")).to_be_visible()
    shown = current(page, "#advice table", "question").first.inner_text()
    downloaded(page, "#advice a[download$=toml]")
    for row in cli_json(*words_of(page, "#advice"), "--jobs", 1):
        assert re.search(rf"{row['method']}\s+{row['patients']}\s", shown)
    expect(page.locator("#advice")).to_contain_text("The sample size assumes")
    assert_applied(page, row["patients"], row["events"])

    page.select_option("#solve", "events")
    expect(page.locator("#advice")).to_be_empty()
    page.click("#choose")
    expect(page.locator("#advice")).to_contain_text("The simulations assumed")
    assert words_of(page, "#advice")[0] == "choose"
    page.select_option("#power", "0.9")  # which a choice does not depend on
    current(page, "#advice .command", "question")
    page.fill("#design-n", "80")
    expect(page.locator("#advice")).to_be_empty()


def assert_applied(page, patients, events):
    page.get_by_role("button", name=f"Apply {patients} patients for logrank").click()
    assert [page.input_value(f"#design-{key}") for key in ("n", "events")] == [str(patients), str(events)]
    current(page, FINISHED)
    assert f"{patients} patients and {events} events" in page.inner_text("#figures")
    assert 76 < float(page.inner_text(".power b").rstrip("%")) < 86
    current(page, "#advice table", "question")


def test_an_empty_box_is_named_and_leaves_nothing_to_download(page):
    type_in(page, "#design-median", "")
    message = "Under “Control arm”, “Median of the uncured” needs a number above 0."
    assert current(page, "#figures .refusal").inner_text() == message
    expect(current(page, "button#scenario")).to_be_disabled()
    assert message in page.inner_text("#saving")
    page.keyboard.type("9")
    current(page, "a#scenario")
    assert tomllib.loads(downloaded(page, "#scenario").read_text())["control"]["median"] == 9


def test_a_plugin_that_fails_to_import_is_named(page):
    expect(page.locator("#notices")).to_contain_text(re.compile(r"broken\.py could not be loaded.*not_there"))
