"""What the server answers: the page with its socket, and uploads. Only its own page is answered."""

import re
from functools import partial
from pathlib import Path

from shiny import App, Inputs, Outputs, Session
from starlette.datastructures import Headers
from starlette.requests import ClientDisconnect, Request
from starlette.responses import PlainTextResponse
from starlette.routing import Mount, Route, Router
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from ...reading import MAX_BYTES
from ...support.errors import cause
from ..model.explorer import Explorer
from .design_tab import answer_questions, follow_the_controls
from .layout import page
from .trial_tab import compare_the_file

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


def _guarded(app: ASGIApp) -> ASGIApp:
    async def guard(scope: Scope, receive: Receive, send: Send) -> None:
        async def with_policy(message: Message) -> None:
            if message["type"] == "http.response.start":
                policy = _POLICY.format(Headers(scope=scope)["host"]).encode()
                # The next server on this port may have another page.
                ours = [(b"content-security-policy", policy), (b"cache-control", b"no-store")]
                message["headers"] = [*message.get("headers", ()), *ours]
            await send(message)

        if (refusal := _refusal(scope)) is None:
            await app(scope, receive, with_policy)
        elif scope["type"] == "websocket":
            await send({"type": "websocket.close"})
        else:
            await PlainTextResponse(*refusal)(scope, receive, send)

    return guard


def _session(explorer: Explorer, input: Inputs, output: Outputs, session: Session) -> None:
    follow_the_controls(explorer, input, session)
    answer_questions(explorer, input, session)
    compare_the_file(explorer, input, session)


async def _receive_file(explorer: Explorer, request: Request) -> PlainTextResponse:
    """Shiny's own uploads end with their socket, and ours must outlast it. The answer is the file's key."""
    explorer.discard_upload(request.query_params.get("replaces", ""))
    key = ""
    try:
        key = explorer.new_upload(request.query_params.get("name", ""))
        with explorer.upload(key).path.open("wb") as file:
            async for piece in request.stream():
                file.write(piece)
    except (OSError, ClientDisconnect) as error:
        explorer.discard_upload(key)
        return PlainTextResponse(f"The file could not be copied to a temporary folder ({cause(error)}).", 507)
    return PlainTextResponse(key)


def application(explorer: Explorer) -> ASGIApp:
    shiny = App(page(explorer), partial(_session, explorer), static_assets=Path(__file__).parent / "static")
    routes = [
        Route("/upload", partial(_receive_file, explorer), methods=["POST"]),
        Route("/server", PlainTextResponse(explorer.identity)),
        Mount("/", shiny),
    ]
    return _guarded(Router(routes))
