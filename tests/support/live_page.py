"""Starting `bench explore` and Chromium, for the tests and the benchmark."""

import os
import re
import shutil
import signal
import subprocess
import sys
from contextlib import contextmanager
from types import SimpleNamespace

PATIENCE = 120
"""Seconds. A first run compiles kernels, on a machine that may be busy."""


@contextmanager
def exploring(folder, *arguments):
    """The server, working in `folder`, with its temporary files in `folder`/tmp."""
    (temporary := folder / "tmp").mkdir(exist_ok=True)
    with subprocess.Popen(
        [sys.executable, "-m", "bench", "explore", "--no-browser", *map(str, arguments)],
        cwd=folder,
        env=os.environ | {"TMPDIR": str(temporary)},
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a background job ignores it
    ) as process:
        try:
            found = re.search(r"http://127\.0\.0\.1:(\d+)/", line := process.stderr.readline())
            assert found, line + process.stderr.read()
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
        """([selector, form]) => [...document.querySelectorAll(selector)].some(each => {
            const output = each.closest(`[data-answers=${form}]`);
            return output && getComputedStyle(output).opacity === "1";
        })""",
        arg=[selector, form],
        timeout=1000 * PATIENCE,
    )
    return page.locator(selector)
