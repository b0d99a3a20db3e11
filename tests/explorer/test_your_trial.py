"""The tab "Your trial" in Chromium. Files arrive by a real drag, and the commands shown are run."""

from dataclasses import fields
from pathlib import Path

import numpy as np
import pandas as pd

from bench.reading import ReadOptions
from support import ROOT, cli, cli_json, refusal
from support.live_page import HOSTILE, current, downloaded, drop, expect, type_in, words_of

GEHAN = pd.read_csv(ROOT / "datasets" / "trials" / "gehan.csv")


def dropped(page, name, frame):
    frame.to_csv(name, index=False)
    drop(page, name)
    expect(page.locator("#file-name")).to_have_text(name)


def compared(page):
    """The flags that say how the file was read."""
    current(page, "#trial .command", "reading")
    return " ".join(words_of(page, "#trial")[4:-2])


def option(page, key):
    return page.locator(f"[data-option={key}]")


def test_a_file_dropped_anywhere_is_compared_under_its_own_long_name(page):
    name = f"-my trial, {'as it was exported on the last day of the year ' * 4}é.csv"
    dropped(page, name, GEHAN.assign(arm=GEHAN.arm.map({0: "Placebo", 1: HOSTILE})))
    current(page, "#trial img", "reading")
    expect(page.locator("#reading-time option:checked")).to_have_text("time (guessed)")
    assert HOSTILE in page.inner_text("#trial")
    assert "<0.0001" in page.inner_text("#trial tr:has-text('logrank')")  # survdiff gives 4e-05
    assert "logrank" in cli(*words_of(page, "#trial")).stdout
    assert "&lt;img" in downloaded(page, "#trial_report").read_text()
    offered = page.eval_on_selector_all("[data-option]", "all => all.map(each => each.dataset.option)")
    assert {each.name for each in fields(ReadOptions)} <= set(offered)


def test_a_drop_is_not_lost_when_the_figures_under_it_are_redrawn(page):
    """What lies under the pointer is replaced with each drag event, as it may be while figures sharpen."""
    page.evaluate("""() => ["dragenter", "dragover"].forEach(type => {
        const redraw = ({target}) => target.replaceWith(target.cloneNode(true));
        document.querySelector("main").addEventListener(type, redraw);
    })""")
    drop(page, ROOT / "datasets" / "trials" / "gehan.csv")
    expect(page.locator("#file-name")).to_have_text("gehan.csv")
    expect(page.locator("#drop")).to_be_hidden()


def test_a_refused_file_is_settled_in_the_menus(page):
    GEHAN.rename(columns={"time": "how long"}).to_csv("odd.csv", index=False)
    page.get_by_role("tab", name="Your trial").click()
    with page.expect_file_chooser() as chooser:
        page.get_by_text("Choose a file").click()
    chooser.value.set_files("odd.csv")
    message = current(page, "#trial .refusal", "reading").inner_text()
    assert refusal("compare", "odd.csv").strip() == f"Error: {message}"
    expect(page.locator("#reading-arm option:checked")).to_have_text("arm (guessed)")
    page.focus("#reading-time")
    page.keyboard.type("how")
    assert compared(page) == "--time how long"
    expect(page.locator("#reading-time")).to_be_focused()


def test_a_hint_has_a_button(page):
    dropped(page, "gaps.csv", GEHAN.assign(time=GEHAN.time.mask(GEHAN.index == 3)))
    page.get_by_role("button", name="Give --drop-missing").click()
    assert compared(page) == "--drop-missing"
    expect(page.locator("#reading-drop_missing")).to_be_checked()


def test_named_strata_put_the_stratified_test_among_the_main_results(page):
    dropped(page, "sites.csv", GEHAN.assign(site=GEHAN.index % 2))
    compared(page)
    option(page, "strata").get_by_label("site").check()
    compared(page)
    page.check("#more")
    type_in(page, "#reading-methods", "all")
    compared(page)
    main = page.locator("#trial h3:text('Main results') ~ .scroll").first
    assert "logrank:stratified=true" in main.inner_text()
    said = cli(*words_of(page, "#trial")).stdout
    assert "logrank:stratified=true" in said.partition("Main results")[2].partition("\n\n")[0]


def test_a_second_file_inherits_nothing_from_the_first(page):
    dropped(page, "first.csv", GEHAN)
    compared(page)
    page.focus("#reading-control")
    page.select_option("#reading-control", "1")
    assert compared(page) == "--control 1"
    held = []
    page.route("**/upload?*", lambda route: held.append(route))
    GEHAN.to_csv("second.csv", index=False)
    with page.expect_request("**/upload?*"):
        drop(page, "second.csv")
    page.keyboard.press("ArrowUp")  # on the menu that had the focus, while the file loads
    expect(page.locator("#options select")).to_have_count(0)
    expect(page.locator("#trial .command")).to_have_count(0)
    held[0].continue_()
    assert compared(page) == ""
    assert words_of(page, "#trial")[1] == "second.csv"
    expect(page.locator("#reading-control option:checked")).to_have_text("0 (guessed)")


def test_a_redraw_leaves_the_caret_alone(page):
    dropped(page, "days.csv", GEHAN.assign(time=30 * GEHAN.time))
    compared(page)
    page.check("#more")
    type_in(page, "#reading-horizon", "35")
    assert compared(page) == "--horizon 35"
    page.keyboard.press("ArrowLeft")
    page.keyboard.type("6")
    assert compared(page) == "--horizon 365"
    page.keyboard.type(",")
    assert (
        "needs a number such as 1.5, not '36,5'" in current(page, "#trial .refusal", "reading").inner_text()
    )


def test_the_menus_can_say_all_that_the_flags_can(page):
    rng, n = np.random.default_rng(1), 240
    status = rng.integers(3, size=n)
    columns = {"time": rng.exponential(10, n), "event": 1 * (status == 1), "other": 1 * (status == 2)}
    columns |= {"arm": np.arange(n) % 2, "stratum": rng.integers(2, size=n), "stage": rng.integers(1, 4, n)}
    dropped(page, "rich.csv", pd.DataFrame(columns | {"age": rng.integers(30, 80, n)}))
    compared(page)
    assert "stratum" in page.inner_text("#trial")
    option(page, "strata").get_by_label("stratum (guessed)").uncheck()
    page.check("#more")
    option(page, "competing").get_by_label("other").check()
    option(page, "covariates").get_by_label("stage").check()
    expect(page.locator("#trial")).to_contain_text("enters linearly")
    page.get_by_label("How stage is read").select_option(label="as a factor")
    type_in(page, "#reading-where", "age>=35")
    type_in(page, "#reading-where-1", "age<75")
    assert compared(page) == (
        "--strata none --where age>=35 --where age<75 --covariates stage:factor --competing other"
    )
    assert "enters linearly" not in page.inner_text("#trial")
    assert "strata" not in page.inner_text("#trial p:has-text('Columns:')")
    option(page, "strata").get_by_label("stratum").check()
    compared(page)
    type_in(page, "#reading-methods", "gray:stratified=true")
    compared(page)
    (row,) = cli_json(*words_of(page, "#trial"))
    assert f"{row['z']:.2f}" in page.inner_text("#trial tr:has-text('gray:stratified=true')").replace(
        "−", "-"
    )


def test_the_page_cannot_name_a_path(page):
    page.get_by_role("tab", name="Your trial").click()
    GEHAN.to_csv(private := Path("private.csv").resolve(), index=False)
    page.evaluate("path => { trial.file = path; changed('reading'); }", str(private))
    expect(page.locator("#trial")).to_have_text("That file is no longer here. Drop it again.")
