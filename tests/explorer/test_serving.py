"""Whom the server answers, and how its page lives through a reload, a lost connection and a restart."""

import http.client
import signal
import socket
import subprocess
import sys
import threading
from contextlib import closing, suppress
from pathlib import Path

import pytest

from bench.explorer.model.explorer import Explorer
from bench.reading import MAX_BYTES
from support import ROOT, refusal
from support.live_page import (
    FINISHED,
    PATIENCE,
    announced,
    current,
    drop,
    expect,
    exploring,
    hear_ctrl_c,
    type_in,
    words_of,
)
from support.systems import needs_posix

serving = pytest.importorskip("bench.explorer.page.serving")
GEHAN = ROOT / "datasets" / "trials" / "gehan.csv"


def design_of(page):
    """The command names the scenario's file by its content, and has the tests and the level."""
    current(page, FINISHED)
    return words_of(page, "#repeat")


def test_the_address_keeps_the_design(page, server):
    first = design_of(page)
    slider = page.get_by_role("slider", name="From then on").bounding_box()
    page.mouse.move(slider["x"] + 0.28 * slider["width"], middle := slider["y"] + slider["height"] / 2)
    page.mouse.down()
    page.mouse.move(slider["x"] + 0.15 * slider["width"], middle, steps=8)
    page.mouse.up()
    dragged, ratio = design_of(page), page.input_value("#design-after")
    assert float(ratio) < 0.6
    page.get_by_text("Tests", exact=True).click()
    page.uncheck("[name=tests][value=logrank]")
    last = design_of(page)
    assert len({tuple(each) for each in (first, dragged, last)}) == 3

    page.reload()
    assert design_of(page) == last
    assert page.get_by_role("slider", name="From then on").input_value() == ratio
    expect(page.locator("#address")).to_be_hidden()
    second = page.context.new_page()
    second.goto(page.url + "&test=absent&end=soon")
    assert design_of(second) == last
    assert "does not offer absent, end=soon" in second.inner_text("#address")
    second.close()
    for step, wanted in ((page.go_back, dragged), (page.go_back, first), (page.go_forward, dragged)):
        step()
        assert design_of(page) == wanted


class Proxy:
    """Passes connections on to the server's port, unless it is `down`."""

    def __init__(self, port):
        self._listener, self._port, self._ends = socket.create_server(("127.0.0.1", 0)), port, []
        self.address, self.down = f"http://127.0.0.1:{self._listener.getsockname()[1]}/", False
        threading.Thread(target=self._accept, daemon=True).start()

    def _accept(self):
        with suppress(OSError):
            while near := self._listener.accept()[0]:
                if self.down:
                    near.close()
                    continue
                far = socket.create_connection(("127.0.0.1", self._port))
                self._ends += [near, far]
                for ends in ((near, far), (far, near)):
                    threading.Thread(target=self._pass_on, args=ends, daemon=True).start()

    def _pass_on(self, source, target):
        with suppress(OSError):
            while data := source.recv(65_536):
                target.sendall(data)
            target.shutdown(socket.SHUT_WR)

    def cut(self, *more):
        self.down = True
        for end in (*self._ends, *more):
            with suppress(OSError), end:
                end.shutdown(socket.SHUT_RDWR)

    def close(self):
        self.cut(self._listener)


def test_a_cut_socket_is_mended_with_the_design_and_the_file(blank_page, server):
    page = blank_page
    with closing(Proxy(server.port)) as proxy:
        page.goto(proxy.address)
        type_in(page, "#design-n", "300")
        before = design_of(page)
        drop(page, GEHAN)
        current(page, "#trial .command", "reading")
        page.select_option("#reading-control", "1")
        compared = current(page, "#trial .command", "reading").inner_text()
        page.get_by_role("tab", name="Design").click()

        proxy.cut()
        expect(page.locator("#connection")).to_contain_text("The connection is lost")
        assert (
            page.locator("#figures [data-answers]").evaluate("each => getComputedStyle(each).opacity")
            == "0.4"
        )
        page.select_option("#design-alternative", "benefit")
        proxy.down = False
        assert design_of(page) == [word.replace("two-sided", "benefit") for word in before]
        expect(page.locator("#connection")).to_be_hidden()
        page.get_by_role("tab", name="Your trial").click()
        assert current(page, "#trial .command", "reading").inner_text() == compared
        page.reload()
        assert current(page, "#trial .command", "reading").inner_text() == compared
        expect(page.locator("#reading-control")).to_have_value("1")


def test_a_late_answer_to_a_ping_does_not_end_the_connection(scratch):
    config = serving.configuration(Explorer(None, "logrank", 10, {}, scratch))
    assert config.ws_ping_interval
    assert config.ws_ping_timeout is None


TWICE = """
import sys, bench
options = {"port": int(sys.argv[1]), "browser": False, "reps": 1000, "jobs": 1}
bench.explore(None, "logrank", **options)
looks = {"analysis": {"events": 150}, "interim": {"shares": [0.5]}}
bench.explore({"n": 200, "control": {"median": 12}, "margin": 1.3, **looks}, "logrank", **options)
"""


@needs_posix("signals to another process")
def test_a_second_explore_in_one_session_takes_over_the_open_page(blank_page):
    page = blank_page
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    command = [sys.executable, "-c", TWICE, str(port)]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, preexec_fn=hear_ctrl_c) as process:
        try:
            page.goto(announced(process)[0])
            type_in(page, "#design-n", "500")
            current(page, FINISHED)
            process.send_signal(signal.SIGINT)
            announced(process)
            expect(page.locator("#address")).to_contain_text("had started from another scenario")
            current(page, FINISHED)
            assert "non-inferiority" in page.inner_text("#figures")
            assert page.input_value("#design-n") == "500"
            for choice, reason in (
                ("#design-end [value=time]", "The interim looks are shares of the events"),
                ("#design-alternative [value=two-sided]", "non-inferiority is one-sided"),
            ):
                expect(page.locator(choice)).to_be_disabled()
                expect(page.locator("aside .note", has_text=reason)).to_be_visible()
        finally:
            process.terminate()
        assert process.stderr.read() == "Press Ctrl-C to end it.\n"


def test_the_usual_port_is_taken_unless_it_is_in_use(monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as own:
        monkeypatch.setattr(serving, "USUAL_PORT", usual := own.getsockname()[1])
        with serving.listening(None) as other:
            assert other.getsockname()[1] != usual
    with serving.listening(None) as again:
        assert again.getsockname()[1] == usual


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
    drop(page, GEHAN)
    expect(page.locator("#upload-refusal")).to_contain_text("gehan.csv is over the limit")
    expect(page.locator("#file-name")).to_be_hidden()
    path = "/upload?name=large.csv"
    assert status(server, path, "POST", Origin="http://other.example", **{"Content-Length": "0"}) == 403
    assert status(server, path, "POST", **{"Content-Length": str(MAX_BYTES + 1)}) == 413
    assert status(server, path, "POST", **{"Transfer-Encoding": "chunked"}) == 411


def test_a_port_in_use_is_named(server):
    assert f"Port {server.port} is in use" in refusal("explore", "--no-browser", "--port", server.port)


@needs_posix("signals to another process")
def test_ctrl_c_ends_it_and_leaves_no_upload(browser, scratch):
    with exploring(scratch, "--methods", "logrank", "--jobs", 1, "--reps", 10**7) as server:
        page = browser.new_page()
        page.goto(server.address)
        current(page, ".rates")
        Path("secret.csv").write_text("arm,event\n0,1\n1,1\n")
        drop(page, "secret.csv")
        current(page, "#trial .refusal", "reading")
        assert list(scratch.glob("tmp/**/secret.csv"))
        server.process.send_signal(signal.SIGINT)
        assert server.process.wait(PATIENCE) == 0
        assert server.process.stderr.read() == "Press Ctrl-C to end it.\n"
        expect(page.locator("#connection")).to_contain_text("bench explore has ended")
        page.close()
    assert sorted(scratch.rglob("*")) == [scratch / "secret.csv", scratch / "tmp"]
