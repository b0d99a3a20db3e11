"""Running the page under uvicorn, for this machine's browser alone."""

import contextlib
import errno
import re
import signal
import socket
import sys
import tempfile
import threading
import webbrowser
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import uvicorn
from shiny import App
from starlette.datastructures import Headers
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from ...support.errors import BenchError
from ...support.limits import whole_number
from ..model.explorer import Explorer
from ..model.uploads import MAX_BYTES
from .layout import page
from .session import session

_LOOPBACK = re.compile(r"(127\.0\.0\.1|localhost)(:\d+)?")  # on any port, which an SSH tunnel may change
_POLICY = (
    "default-src 'self'; connect-src 'self' ws://{}; img-src 'self' data:; font-src 'self' data:; "
    "style-src 'self' 'unsafe-inline'; frame-ancestors 'none'; form-action 'none'; base-uri 'none'"
)


def _refusal(scope: Scope) -> tuple[str, int] | None:
    headers = Headers(scope=scope)
    host = headers.get("host", "")
    # A foreign Host is another site's name that was pointed at us; a foreign Origin is another site's page.
    if not _LOOPBACK.fullmatch(host) or headers.get("origin", f"http://{host}") != f"http://{host}":
        return "This page answers only at the address that `bench explore` printed.", 403
    if scope.get("method") == "POST":
        if "transfer-encoding" in headers or "content-length" not in headers:
            return "An upload must state its length.", 411
        if int(headers["content-length"]) > MAX_BYTES:
            return f"The file is larger than the limit of {MAX_BYTES // 2**20:,} MB.", 413
    return None


def guarded(app: ASGIApp) -> ASGIApp:
    async def guard(scope: Scope, receive: Receive, send: Send) -> None:
        async def with_policy(message: Message) -> None:
            if message["type"] == "http.response.start":
                policy = _POLICY.format(Headers(scope=scope)["host"]).encode()
                message["headers"] = [*message.get("headers", ()), (b"content-security-policy", policy)]
            await send(message)

        if (refusal := _refusal(scope)) is None:
            await app(scope, receive, with_policy)
        elif scope["type"] == "websocket":
            await send({"type": "websocket.close"})
        else:
            await PlainTextResponse(*refusal)(scope, receive, send)

    return guard


def listening(port: int | None) -> socket.socket:
    try:
        return socket.create_server(("127.0.0.1", whole_number("port", port or 0, 0, 65_535)))
    except OSError as error:
        why = "is in use" if error.errno == errno.EADDRINUSE else f"cannot be opened ({error.strerror})"
        raise BenchError(
            f"Port {port} {why}. Give another --port, or leave it out to take a free one."
        ) from None


@contextlib.contextmanager
def scratch_folder() -> Iterator[Path]:
    """Shiny puts uploads among the temporary files, so those go here too, and are removed together."""
    usual = tempfile.tempdir
    with tempfile.TemporaryDirectory(prefix="bench-explore-", ignore_cleanup_errors=True) as folder:
        tempfile.tempdir = folder
        try:
            yield Path(folder)
        finally:
            tempfile.tempdir = usual


@contextlib.contextmanager
def _until_told_to_end() -> Iterator[None]:
    """Closing the terminal, or `kill`, cleans up as Ctrl-C does."""
    names = ("SIGTERM", "SIGHUP") if threading.current_thread() is threading.main_thread() else ()
    with contextlib.ExitStack() as stack, contextlib.suppress(KeyboardInterrupt):
        for number in filter(None, (getattr(signal, name, None) for name in names)):
            if signal.getsignal(number) == signal.SIG_DFL:
                stack.callback(signal.signal, number, signal.signal(number, signal.default_int_handler))
        yield


def serve(explorer: Explorer, listener: socket.socket, browser: bool) -> None:
    """The server has a thread of its own, since a notebook's main thread already runs an event loop."""
    app = App(page(explorer), partial(session, explorer), static_assets=Path(__file__).parent / "static")
    config = uvicorn.Config(
        guarded(app), lifespan="off", log_level="error", proxy_headers=False, timeout_graceful_shutdown=2
    )
    server, ended = uvicorn.Server(config), threading.Event()
    address = f"http://127.0.0.1:{listener.getsockname()[1]}/"

    def run() -> None:
        try:
            server.run([listener])
        finally:
            ended.set()

    with contextlib.closing(explorer):
        with _until_told_to_end():
            threading.Thread(target=run, daemon=True).start()
            print(f"The page is at {address}\nPress Ctrl-C to end it.", file=sys.stderr, flush=True)
            if browser:
                threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
            while not ended.wait(0.5):  # so that Ctrl-C is seen on Windows too
                pass
        server.should_exit = True
        ended.wait(5)
