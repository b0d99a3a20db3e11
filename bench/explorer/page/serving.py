"""Running the page under uvicorn, for this machine's browser alone."""

import asyncio
import contextlib
import errno
import signal
import socket
import sys
import threading
import webbrowser
from collections.abc import Iterator
from concurrent.futures import wait
from functools import cache

import uvicorn

from ...support.errors import BenchError
from ...support.limits import whole_number
from ..model.explorer import Explorer
from .application import application

USUAL_PORT = 8958
"""The same from day to day, so that a bookmark finds the page."""


def listening(port: int | None) -> socket.socket:
    if port is None:
        with contextlib.suppress(BenchError):
            return listening(USUAL_PORT)
    try:
        return socket.create_server(("127.0.0.1", whole_number("port", port or 0, 0, 65_535)))
    except OSError as error:
        why = "is in use" if error.errno == errno.EADDRINUSE else f"cannot be opened ({error.strerror})"
        raise BenchError(
            f"Port {port} {why}. Give another --port, or leave it out to take a free one."
        ) from None


@contextlib.contextmanager
def _until_told_to_end() -> Iterator[None]:
    """Closing the terminal, or `kill`, cleans up as Ctrl-C does."""
    names = ("SIGTERM", "SIGHUP", "SIGBREAK") if threading.current_thread() is threading.main_thread() else ()
    with contextlib.ExitStack() as stack, contextlib.suppress(KeyboardInterrupt):
        for number in filter(None, (getattr(signal, name, None) for name in names)):
            if signal.getsignal(number) == signal.SIG_DFL:
                stack.callback(signal.signal, number, signal.signal(number, signal.default_int_handler))
        yield


@cache
def _event_loop() -> asyncio.AbstractEventLoop:
    """One for the whole process, since Shiny's lock stays with the first loop that uses it.

    It has a thread of its own, since a notebook's main thread already runs a loop.
    """
    loop = asyncio.SelectorEventLoop()  # the default of Windows prints a traceback when a browser hangs up
    threading.Thread(target=loop.run_forever, daemon=True).start()
    return loop


def configuration(explorer: Explorer) -> uvicorn.Config:
    return uvicorn.Config(
        application(explorer),
        lifespan="off",
        log_level="error",
        proxy_headers=False,
        timeout_graceful_shutdown=2,
        ws_ping_timeout=None,  # a busy machine answers late; pings still keep a tunnel open
    )


def serve(explorer: Explorer, listener: socket.socket, browser: bool) -> None:
    server = uvicorn.Server(configuration(explorer))
    address = f"http://127.0.0.1:{listener.getsockname()[1]}/"
    with contextlib.closing(explorer):
        serving = asyncio.run_coroutine_threadsafe(server.serve([listener]), _event_loop())
        with _until_told_to_end():
            print(f"The page is at {address}\nPress Ctrl-C to end it.", file=sys.stderr, flush=True)
            if browser:
                threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
            while not serving.done():
                wait([serving], 0.5)  # so that Ctrl-C is seen on Windows too
            serving.result()
        server.should_exit = True
        wait([serving], 5)
