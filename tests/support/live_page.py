"""Starting `bench explore` and Chromium, for the tests and the benchmark."""

import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace

PATIENCE = 120
"""Seconds. A first run compiles kernels, on a machine that may be busy."""
REPS = 1000
FINISHED = f'.rates[data-reps="{REPS}"]'
HOSTILE = "<img src=x onerror=alert(1)>"


def expect(locator):
    from playwright import sync_api

    sync_api.expect.set_options(timeout=1000 * PATIENCE)
    return sync_api.expect(locator)


def announced(process):
    """The address that the server prints, with the port as its group."""
    said = ""
    for line in process.stderr:
        if found := re.search(r"http://127\.0\.0\.1:(\d+)/", line):
            return found
        said += line
    raise AssertionError(said)


def hear_ctrl_c():
    """A background job ignores it."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)


@contextmanager
def exploring(folder, *arguments):
    """The server, working in `folder`, with its temporary files in `folder`/tmp."""
    (temporary := folder / "tmp").mkdir(exist_ok=True)
    with subprocess.Popen(
        [sys.executable, "-m", "bench", "explore", "--no-browser", "--port", "0", *map(str, arguments)],
        cwd=folder,
        env=os.environ | {"TMPDIR": str(temporary)},
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=None if sys.platform == "win32" else hear_ctrl_c,
    ) as process:
        try:
            found = announced(process)
            yield SimpleNamespace(address=found[0], port=int(found[1]), folder=folder, process=process)
        finally:
            process.terminate()


def chromium_path():
    return shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")


@contextmanager
def chromium():
    from playwright.sync_api import sync_playwright

    quiet = ["--disable-background-networking", "--disable-component-update"]
    with sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=chromium_path(), args=quiet)


def current(page, selector, form="design"):
    """Wait until `selector` is in an output that answers the controls as they stand."""
    page.wait_for_function(
        """([selector, form]) => [...document.querySelectorAll(`${selector}, .refusal`)].some(each => {
            const output = each.closest(`[data-answers=${form}]`);
            if (each.textContent.startsWith("This failed")) throw new Error(each.textContent);
            if (!each.matches(selector)) return false;
            return output && getComputedStyle(output).opacity === "1";
        })""",
        arg=[selector, form],
        timeout=1000 * PATIENCE,
    )
    return page.locator(selector)


def downloaded(page, button):
    page.locator(f"{button}[href*=download], {button}[href^=data]").wait_for()
    with page.expect_download() as started:
        page.click(button)
    started.value.save_as(path := Path(started.value.suggested_filename))
    return path


def words_of(page, output):
    """The arguments of the command that an output shows."""
    return shlex.split(page.inner_text(f"{output} .command"))[1:]


def type_in(page, selector, text):
    page.click(selector, click_count=3)
    page.keyboard.press("Delete")
    page.keyboard.type(text)


def drop(page, *paths):
    """A drag from outside the browser, as the system reports it, which ends far from the button."""
    device = page.context.new_cdp_session(page)
    data = {"items": [], "files": [str(Path(each).resolve()) for each in paths], "dragOperationsMask": 1}
    for kind in ("dragEnter", "dragOver", "drop"):
        device.send("Input.dispatchDragEvent", {"type": kind, "x": 900, "y": 400, "data": data})
