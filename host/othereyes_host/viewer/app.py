"""The viewer's routes."""

import asyncio
from contextlib import suppress
from pathlib import Path

from aiohttp import WSCloseCode, web
from aiohttp.typedefs import Handler

from othereyes_host.viewer.access import guard
from othereyes_host.viewer.conversation import converse
from othereyes_host.viewer.errands import MOST_FILE_BYTES, add_errands
from othereyes_host.viewer.messages import MOST_REQUEST_BYTES
from othereyes_host.viewer.observers import observer_errands
from othereyes_host.viewer.relay import Relay
from othereyes_host.viewer.reports import Reports

MOST_BROWSERS = 100
_FILES = Path(__file__).with_name("page")
_PAGES = {"viewer.html": "/"}
# Not `mimetypes`: some Windows machines call JavaScript text/plain, and browsers then refuse to run it.
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}
_PING_S = 20.0
_GOODBYE_S = 0.25


def _file(path: Path) -> Handler:
    body = path.read_bytes()

    async def send(_: web.Request) -> web.Response:
        return web.Response(body=body, content_type=_TYPES[path.suffix], charset="utf-8")

    return send


def make_app(relay: Relay) -> web.Application:
    sockets: set[web.WebSocketResponse] = set()

    async def stream(request: web.Request) -> web.WebSocketResponse:
        socket = web.WebSocketResponse(heartbeat=_PING_S, max_msg_size=MOST_REQUEST_BYTES, compress=False)
        await socket.prepare(request)
        if len(sockets) >= MOST_BROWSERS:
            why = f"{MOST_BROWSERS} browsers are connected, which is the limit. Close one."
            await socket.close(code=WSCloseCode.TRY_AGAIN_LATER, message=why.encode())
            return socket
        sockets.add(socket)
        try:
            await converse(socket, relay)
        finally:
            sockets.remove(socket)
        return socket

    async def say_goodbye(_: web.Application) -> None:
        with suppress(TimeoutError):
            async with asyncio.timeout(_GOODBYE_S):
                await asyncio.gather(*(socket.close(code=WSCloseCode.GOING_AWAY) for socket in sockets))

    app = web.Application(client_max_size=MOST_FILE_BYTES)
    guard(app)
    app.router.add_get("/stream", stream)
    reports = Reports(relay.uplink.address)
    add_errands(app, {**observer_errands(relay), "/reports": reports.make})
    app.router.add_get("/reports/{key}", reports.send)
    for path in _FILES.iterdir():
        if path.suffix in _TYPES:
            app.router.add_get(_PAGES.get(path.name, f"/page/{path.name}"), _file(path))
    app.on_shutdown.append(say_goodbye)
    return app
