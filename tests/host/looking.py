"""What a person would see of a page."""

import io

import numpy as np
from PIL import Image

from tests import needs

expect = needs.module("playwright.sync_api").expect


def expect_state(page, word, timeout_s=20):
    expect(page.locator("#state")).to_have_text(word, timeout=1000 * timeout_s)


def picture(page):
    """The screen's grey levels where the picture is, without the labels at its top and bottom."""
    png = page.screenshot(clip=page.locator("#picture").bounding_box())
    grey = np.asarray(Image.open(io.BytesIO(png)).convert("L"), float)
    return grey[len(grey) // 5 : -len(grey) // 5]


def point(page, x, y):
    """The place on the page of these fractions of the picture."""
    box = page.locator("#picture").bounding_box()
    return box["x"] + x * box["width"], box["y"] + y * box["height"]
