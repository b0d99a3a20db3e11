"""One server for all the tests in Chromium, and a page of it for each."""

import pytest
import tomli_w

from support import DESIGN
from support.live_page import HOSTILE, PATIENCE, REPS, chromium, chromium_path, current, exploring


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    pytest.importorskip("shiny")
    folder = tmp_path_factory.mktemp("explore")
    design = DESIGN | {"n": 200, "analysis": {"events": 150}, "resolution": 0.01, "time_unit": HOSTILE}
    (folder / "start.toml").write_text(tomli_w.dumps(design))
    (folder / "broken.py").write_text("import not_there")
    flags = "--methods", "logrank,fh:rho=0:gamma=1", "--reps", REPS, "--jobs", 1
    with exploring(folder, "start.toml", *flags, "--plugin", folder / "broken.py") as running:
        yield running


@pytest.fixture(scope="module")
def browser():
    """It ends with its module, since Playwright's event loop would be in the way of other tests."""
    pytest.importorskip("playwright")
    if chromium_path() is None:
        pytest.skip("needs Chromium on the PATH")
    with chromium() as launched:
        yield launched


@pytest.fixture
def blank_page(browser):
    """It must raise no error, and show none."""
    context, trouble = browser.new_context(viewport={"width": 1366, "height": 768}), []
    context.set_default_timeout(1000 * PATIENCE)
    page = context.new_page()
    for event in ("pageerror", "dialog"):
        page.on(event, lambda each: trouble.append(each))
    yield page
    shown = page.locator(".shiny-output-error:not(:empty), shiny-error-message").all_inner_texts()
    context.close()
    assert (shown, trouble) == ([], [])


@pytest.fixture
def page(server, blank_page):
    """It must also ask for nothing but the server's own files, and get them."""
    page, trouble = blank_page, []
    page.on(
        "request", lambda each: each.url.startswith(("data:", server.address)) or trouble.append(each.url)
    )
    page.on("console", lambda each: each.type == "error" and trouble.append(each.text))
    page.goto(server.address)
    current(page, "#scenario")
    yield page
    assert trouble == []
