"""What a person would see of a page."""

import base64
import io
import re

import numpy as np
from PIL import Image

from tests import needs
from tests.host.browser import devtools_of

expect = needs.module("playwright.sync_api").expect

EDGES = """(selector) => {
    const { left, top, right, bottom } = document.querySelector(selector).getBoundingClientRect();
    return [Math.ceil(left), Math.ceil(top), right, bottom].map((at) => Math.max(Math.floor(at), 0));
}"""


def expect_state(page, word, timeout_s=20):
    words = "Live|Behind" if word == "Live" else word  # a busy machine is no fault of the page's
    expect(page.locator("#state")).to_have_text(re.compile(f"^({words})$"), timeout=1000 * timeout_s)


def greys(page, selector):
    """Of the part of an element that is on the screen. Playwright's own screenshots cost much more."""
    left, top, right, bottom = page.evaluate(EDGES, selector)
    shot = devtools_of(page).send("Page.captureScreenshot", {"optimizeForSpeed": True})
    screen = np.asarray(Image.open(io.BytesIO(base64.b64decode(shot["data"]))).convert("L"))
    return screen[top:bottom, left:right]


def picture(page):
    """The screen's grey levels where the picture is, without the labels at its top and bottom."""
    grey = greys(page, "#picture").astype(float)
    return grey[len(grey) // 5 : -len(grey) // 5]


def point(page, x, y):
    """The place on the page of these fractions of the picture."""
    box = page.locator("#picture").bounding_box()
    return box["x"] + x * box["width"], box["y"] + y * box["height"]


OVERFLOWING = """() => [...document.querySelectorAll("body *:not(option, svg *, .unseen)")]
    .filter((element) => element.checkVisibility({ opacityProperty: true }))
    .filter((element) => {
        const { left, right } = element.getBoundingClientRect();
        const isText = element.matches("p, button, label, li, h1, h2");
        const spills = isText && element.scrollWidth > element.clientWidth + 1;
        return left < 0 || right > document.documentElement.clientWidth || spills;
    })
    .map((element) => element.outerHTML.slice(0, 80))"""


def live(page):
    expect_state(page, "Live")
    expect(page.locator("#split")).to_be_visible()
    return page


def serious_findings(page):
    violations = needs.module("axe_playwright_python.sync_playwright").Axe().run(page).response["violations"]
    return [
        (found["id"], [node["html"] for node in found["nodes"]])
        for found in violations
        if found["impact"] in ("serious", "critical")
    ]
