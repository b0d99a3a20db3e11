"""The page of `bench explore` in Chromium."""

import http.client
import re
import shlex
import signal
import tomllib
from pathlib import Path

import pandas as pd
import pytest
import tomli_w

from bench.reading import MAX_BYTES
from support import DESIGN, ROOT, cli, cli_json, query, refusal
from support.live_page import PATIENCE, chromium, chromium_path, current, exploring

pytest.importorskip("shiny")
expect = pytest.importorskip("playwright.sync_api").expect
if chromium_path() is None:
    pytest.skip("needs Chromium on the PATH", allow_module_level=True)

REPS = 1000
FINISHED = f'.rates[data-reps="{REPS}"]'
HOSTILE = "<img src=x onerror=alert(1)>"
GEHAN = pd.read_csv(ROOT / "datasets" / "trials" / "gehan.csv")


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("explore")
    design = DESIGN | {"n": 200, "analysis": {"events": 150}, "resolution": 0.01, "time_unit": HOSTILE}
    (folder / "start.toml").write_text(tomli_w.dumps(design))
    flags = "--methods", "logrank,fh:rho=0:gamma=1", "--reps", REPS, "--jobs", 1
    with exploring(folder, "start.toml", *flags) as running:
        yield running


@pytest.fixture(scope="module")
def browser():
    expect.set_options(timeout=1000 * PATIENCE)
    with chromium() as launched:
        yield launched


@pytest.fixture
def page(server, browser):
    """It must ask for nothing but the server's own files, and raise no error."""
    page, trouble = browser.new_page(viewport={"width": 1366, "height": 768}), []
    page.set_default_timeout(1000 * PATIENCE)
    page.on(
        "request", lambda each: each.url.startswith(("data:", server.address)) or trouble.append(each.url)
    )
    page.on("console", lambda each: each.type == "error" and trouble.append(each.text))
    for event in ("pageerror", "dialog"):
        page.on(event, lambda each: trouble.append(each))
    page.goto(server.address)
    current(page, FINISHED)
    yield page
    assert page.locator(".shiny-output-error:not(:empty)").all_inner_texts() == []
    page.close()
    assert trouble == []


def downloaded(page, button):
    expect(page.locator(button)).to_have_attribute("href", re.compile("download"))
    with page.expect_download() as started:
        page.click(button)
    started.value.save_as(path := Path(started.value.suggested_filename))
    return path


def words_of(page, output):
    return shlex.split(page.inner_text(f"{output} .command"))[1:]


def dropped(page, name, frame):
    page.evaluate(
        """([name, text]) => {
            const dataTransfer = new DataTransfer();
            dataTransfer.items.add(new File([text], name));
            document.body.dispatchEvent(new DragEvent("drop", {dataTransfer, bubbles: true}));
        }""",
        [name, frame.to_csv(index=False)],
    )


def test_the_figures_follow_the_controls_and_bench_run_repeats_them(page, server):
    before = page.inner_text("tr[data-spec=logrank] .power b")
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
    assert opacities == ["0.4"] * 5
    assert "more than the 100 patients" in current(page, "#figures .refusal").inner_text()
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
    current(page, FINISHED)
    downloaded(page, "#scenario")
    page.select_option("#power", "0.8")
    page.click("#size")
    expect(page.locator("#advice_status progress")).to_be_visible()
    shown = current(page, "#advice table").first.inner_text()
    for row in cli_json(*words_of(page, "#advice"), "--jobs", 1):
        assert re.search(rf"{row['method']}\s+{row['patients']}\s", shown)
    expect(page.locator("#advice")).to_contain_text("The sample size assumes")
    page.click("#choose")
    expect(page.locator("#advice")).to_contain_text("The simulations assumed")
    assert words_of(page, "#advice")[0] == "choose"
    page.fill("#design-n", "80")
    expect(page.locator("#advice")).to_be_empty()


def test_a_good_file_is_compared(page):
    dropped(page, "../my trial.csv", GEHAN.assign(arm=GEHAN.arm.map({0: "Placebo", 1: HOSTILE})))
    current(page, "#trial img", "reading")
    assert page.inner_text("#reading-time option:checked") == "time (guessed)"
    assert HOSTILE in page.inner_text("#trial")
    assert "<0.0001" in page.inner_text("#trial tr:has-text('logrank')")  # survdiff gives 4e-05
    assert words_of(page, "#trial")[:2] == ["compare", "_my trial.csv"]
    assert "&lt;img" in downloaded(page, "#trial_report").read_text()


def test_a_refused_file_is_settled_in_the_menus(page):
    frame = GEHAN.rename(columns={"time": "how long"})
    frame.to_csv("odd.csv", index=False)
    page.get_by_role("tab", name="Your trial").click()
    page.set_input_files("#file", "odd.csv")
    message = current(page, "#trial .refusal", "reading").inner_text()
    assert refusal("compare", "odd.csv").strip() == f"Error: {message}"
    assert page.inner_text("#reading-arm option:checked") == "arm (guessed)"
    page.focus("#reading-time")
    page.select_option("#reading-time", "how long")
    current(page, "#trial img", "reading")
    expect(page.locator("#reading-time")).to_be_focused()
    assert "logrank" in cli(*words_of(page, "#trial")).stdout


def test_the_page_cannot_name_a_path(page):
    page.get_by_role("tab", name="Your trial").click()
    GEHAN.to_csv(private := Path("private.csv").resolve(), index=False)
    page.evaluate("path => Shiny.setInputValue('file', [{name: 'a.csv', datapath: path}])", str(private))
    expect(page.locator("#trial")).to_have_text("The upload did not arrive. Drop the file again.")
    assert private.exists()


SOCKET = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "AAAAAAAAAAAAAAAAAAAAAA==",
}


def status(server, path="/", method="GET", **headers):
    connection = http.client.HTTPConnection("127.0.0.1", server.port, timeout=PATIENCE)
    try:
        connection.request(method, path, headers=headers)
        return connection.getresponse().status
    finally:
        connection.close()


def test_only_its_own_host_and_origin_are_answered(server):
    own, local = f"127.0.0.1:{server.port}", f"localhost:{server.port}"
    for path, usual, answer in (("/", {}, 200), ("/websocket/", SOCKET, 101)):
        for host in (own, local):
            assert status(server, path, Host=host, Origin=f"http://{host}", **usual) == answer
        for host in ("other.example", f"localhost.other.example:{server.port}"):
            assert status(server, path, Host=host, **usual) == 403
            assert status(server, path, Host=host, Origin=f"http://{host}", **usual) == 403
        for origin in ("http://other.example", "null", f"http://127.0.0.1:{server.port + 1}"):
            assert status(server, path, Host=own, Origin=origin, **usual) == 403


def test_an_upload_over_the_limit_is_refused(page, server):
    assert page.get_attribute("[data-limit]", "data-limit") == str(MAX_BYTES)
    page.evaluate("document.querySelector('[data-limit]').dataset.limit = 10")
    dropped(page, "large.csv", GEHAN)
    expect(page.locator("#too-large")).to_be_visible()
    assert page.input_value("[data-limit] [type=text]") == ""  # where Shiny names a file that it sends
    path = "/session/a/upload/b"
    assert status(server, path, "POST", **{"Content-Length": str(MAX_BYTES + 1)}) == 413
    assert status(server, path, "POST", **{"Transfer-Encoding": "chunked"}) == 411


def test_a_port_in_use_is_named(server):
    assert f"Port {server.port} is in use" in refusal("explore", "--no-browser", "--port", server.port)


def test_ctrl_c_ends_it_and_leaves_no_upload(browser, scratch):
    with exploring(scratch, "--methods", "logrank", "--jobs", 1, "--reps", 10**7) as server:
        page = browser.new_page()
        page.goto(server.address)
        current(page, ".rates")
        dropped(page, "secret.csv", GEHAN.drop(columns="time"))
        current(page, "#trial .refusal", "reading")
        assert list(scratch.rglob("secret.csv"))
        server.process.send_signal(signal.SIGINT)
        assert server.process.wait(PATIENCE) == 0
        assert server.process.stderr.read() == "Press Ctrl-C to end it.\n"
        expect(page.locator("#ended")).to_be_visible()
        page.close()
    assert list(scratch.rglob("*")) == [scratch / "tmp"]
