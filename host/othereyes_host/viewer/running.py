"""Starting and stopping the viewer's server."""

import asyncio
import errno
import os
import signal
import socket
import sys
import threading
import webbrowser
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, closing, nullcontext, suppress

from aiohttp import web

from othereyes.errors import InputError
from othereyes_host.pupil import Tracker
from othereyes_host.viewer.app import make_app
from othereyes_host.viewer.relay import Relay
from othereyes_host.viewer.uplink import Uplink

LOOPBACK = "127.0.0.1"
DEFAULT_PORT = 8555
_SHUTDOWN_S = 0.25


def listen(port: int | None) -> socket.socket:
    """Listen on `port`, or with None on the default port or the nearest free one."""
    if port is None:
        for candidate in range(DEFAULT_PORT, DEFAULT_PORT + 10):
            with suppress(OSError):
                return socket.create_server((LOOPBACK, candidate))
    try:
        return socket.create_server((LOOPBACK, port or 0))
    except OSError as error:
        why = "another program is using it" if error.errno == errno.EADDRINUSE else error.strerror
        raise InputError(
            f"Cannot serve the page on port {port}: {why}. Choose another --port, or leave it out."
        ) from None


@asynccontextmanager
async def serving(
    address: str, listener: socket.socket, *, pupil: str | None = None, log_device: bool = True
) -> AsyncIterator[Relay]:
    """Serve the page on `listener`, with frames from the device at `address` and gaze from `pupil`."""
    with (
        closing(Uplink(address)) as uplink,
        nullcontext() if pupil is None else closing(Tracker(pupil, address)) as tracker,
    ):
        relay = Relay(uplink, tracker, log_device=log_device)
        runner = web.AppRunner(make_app(relay), access_log=None, shutdown_timeout=_SHUTDOWN_S)
        await runner.setup()
        try:
            await web.SockSite(runner, listener).start()
            async with asyncio.TaskGroup() as tasks:
                relaying = tasks.create_task(relay.run())
                yield relay
                relaying.cancel()
        finally:
            await runner.cleanup()


def run_viewer(
    address: str,
    listener: socket.socket,
    *,
    open_browser: bool,
    pupil: str | None = None,
    until: threading.Event | None = None,
    log_device: bool = True,
) -> None:
    """Serve until Ctrl-C, SIGTERM or `until`."""
    url = f"http://{LOOPBACK}:{listener.getsockname()[1]}/"

    async def serve() -> None:
        stop = asyncio.Event()
        with suppress(NotImplementedError):  # on Windows, where Ctrl-C arrives as KeyboardInterrupt
            for number in (signal.SIGINT, signal.SIGTERM):
                asyncio.get_running_loop().add_signal_handler(number, stop.set)
        async with serving(address, listener, pupil=pupil, log_device=log_device) as relay:
            print(
                f"Viewer: {url}\nStream: {relay.uplink.address}\nPress Ctrl-C to stop.\n", end="", flush=True
            )
            if open_browser:
                _open(url)
            while not (stop.is_set() or (until and until.is_set())):
                await asyncio.sleep(0.1)

    with suppress(KeyboardInterrupt):
        asyncio.run(serve())


def _open(url: str) -> None:
    # With no desktop, Python would start a text browser, which takes over the terminal and shows no picture.
    if sys.platform != "linux" or any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER"))):
        threading.Thread(target=webbrowser.open, args=(url,), name="browser", daemon=True).start()
