"""One Chromium for the whole run. Starting it, or opening a window, costs more than most tests do."""

import asyncio
import functools
from contextlib import contextmanager

from tests import needs

FLAGS = [
    "--disable-gpu",
    "--enable-unsafe-swiftshader",  # WebGL with no GPU
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    # The address bar's own pages cost seconds for each window. This replaces Playwright's own list.
    "--disable-features=WebUIOmniboxPopup,WebUIOmniboxAimPopup,WebUIOmniboxFullPopup,PreloadTopChromeWebUI,"
    "InitialWebUI,SpareRendererForSitePerProcess,BackForwardCache,AimEnabled,DestroyProfileOnBrowserClose,"
    "HttpsUpgrades,LensOverlay,MediaRouter,NetworkTimeServiceQuerying,OptimizationHints,PaintHolding,"
    "PreconnectToSearch,SuppressFullscreenFromUnfocusedView",
]


@functools.cache
def _started(config):
    path, playwright = needs.program("chromium"), needs.module("playwright.sync_api")
    playwright.expect.set_options(timeout=20_000)
    driver = playwright.sync_playwright().start()
    loop = asyncio.get_running_loop()

    def stop():
        with _running(loop):
            driver.stop()

    config.add_cleanup(stop)
    with _running(loop):
        return loop, driver.chromium.launch(executable_path=path, args=FLAGS)


@contextmanager
def _running(loop):
    """Playwright leaves its loop marked as running, and then no other test on this thread could start one."""
    asyncio._set_running_loop(loop)
    try:
        yield
    finally:
        asyncio._set_running_loop(None)


@contextmanager
def chromium(config):
    loop, browser = _started(config)
    with _running(loop):
        yield browser


@functools.cache
def tab(browser, **kind):
    """A page for each kind of screen, and the errors on its console."""
    context, errors = browser.new_context(**kind), []

    def heard(line):
        if line.type in ("error", "warning"):
            errors.append(f"{line.text} {line.location['url']}")

    context.on("weberror", lambda event: errors.append(str(event.error)))
    context.on("console", heard)
    return context.new_page(), errors


@functools.cache
def devtools_of(page):
    devtools = page.context.new_cdp_session(page)
    devtools.send("Page.enable")
    return devtools
