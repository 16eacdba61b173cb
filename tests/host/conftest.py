import asyncio
import functools
import socket
import threading
from contextlib import ExitStack, closing, suppress

import pytest

from othereyes_host.viewer.running import serving
from othereyes_host.viewer.site import opened_site
from tests import needs
from tests.host.programs import Program
from tests.host.stand_in import StandIn

CHROMIUM_FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@pytest.fixture
def device():
    with closing(StandIn()) as stand_in:
        yield stand_in


@pytest.fixture
def pupil():
    """Where the viewer looks for an eye tracker. A test that wants one overrides this."""


@pytest.fixture
def url(device, pupil, caplog):
    """Of a viewer that shows `device`, and must log no error."""
    stop = threading.Event()

    async def serve():
        async with serving(device.address, site, pupil=pupil):
            await asyncio.to_thread(stop.wait)

    with opened_site(0) as site:
        port = site.port
        thread = threading.Thread(target=lambda: asyncio.run(serve()), daemon=True)
        thread.start()
        yield f"http://127.0.0.1:{port}/"
        stop.set()
        thread.join(20)
    assert not thread.is_alive()
    assert not [record for record in caplog.get_records("call") if record.levelname == "ERROR"]


@pytest.fixture
def start(tmp_path):
    programs = []

    def started(*arguments, environment=None):
        programs.append(Program(tmp_path / f"{len(programs)}.log", arguments, environment))
        return programs[-1]

    yield started
    for program in programs:
        program.kill()


@pytest.fixture
def occupy():
    """Make sure that a port is taken."""
    with ExitStack() as held:

        def occupied(port):
            with suppress(OSError):
                held.enter_context(socket.create_server(("127.0.0.1", port)))

        yield occupied


# Not for the session: while Playwright runs, its thread can start no other event loop.
@pytest.fixture(scope="module")
def chromium():
    path, playwright = needs.program("chromium"), needs.module("playwright.sync_api")
    playwright.expect.set_options(timeout=20_000)
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=path, args=CHROMIUM_FLAGS)


@pytest.fixture(scope="module")
def tab(chromium):
    """A page with a mouse, or with a touch screen too. Tests share them, because opening one is slow."""

    @functools.cache
    def opened(has_touch):
        context, errors = chromium.new_context(has_touch=has_touch), []
        context.on("weberror", lambda event: errors.append(str(event.error)))
        context.on("console", lambda line: line.type in ("error", "warning") and errors.append(line.text))
        page = context.new_page()
        return page, context.new_cdp_session(page), errors

    return opened


@pytest.fixture
def visit(tab, device):
    """Open a page. Any error on its console fails the test, except a failure to reach a stopped server."""
    device.period_s = 0.12  # with no GPU, drawing frames is most of what these tests cost
    used = []

    def visited(url, size=(1280, 720), text_px=16, has_touch=False):
        page, devtools, errors = tab(has_touch)
        used.append((page, errors))
        errors.clear()
        page.set_viewport_size({"width": size[0], "height": size[1]})
        page.mouse.move(0, 0)
        devtools.send("Page.setFontSizes", {"fontSizes": {"standard": text_px}})
        page.goto(url)
        return page

    yield visited
    for page, errors in used:
        page.goto("about:blank")
        assert not [error for error in errors if not error.startswith("WebSocket connection to")]
