"""Redoes the pictures in docs/images by following the tutorial: python -m tests.support.pictures

It needs Pango, pdftoppm and chromium.
"""

import io
import shutil
import subprocess
from pathlib import Path
from tempfile import TemporaryDirectory

from PIL import Image, ImageChops
from playwright.sync_api import sync_playwright

from tests.support.manual import DOCS
from tests.support.plant import monitor
from tests.support.terminal import Terminal, follow_tutorial

_MARGIN = 30


def first_page(pdf):
    """Without its footer and the blank paper above that."""
    drawn = subprocess.check_output(["pdftoppm", "-png", "-r", "100", "-l", "1", pdf])
    page = Image.open(io.BytesIO(drawn)).convert("RGB")
    body = page.crop((0, 0, page.width, round(0.95 * page.height)))
    left, top, right, bottom = ImageChops.invert(body).getbbox()
    return body.crop(
        (left - _MARGIN, top - _MARGIN, right + _MARGIN, min(bottom + _MARGIN, body.height))
    )


def screenshot(address):
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=chromium, args=["--disable-gpu", "--disable-background-networking"]
        )
        page = browser.new_page(viewport={"width": 1100, "height": 620})
        page.goto(address)
        return Image.open(io.BytesIO(page.screenshot())).convert("RGB")


def save(picture, name):
    path = DOCS / "images" / name
    picture.quantize(256, Image.Quantize.MEDIANCUT).save(path, optimize=True)
    print(f"{path}: {path.stat().st_size // 1000} kB")


def main():
    with TemporaryDirectory() as folder, Terminal(Path(folder)) as terminal:
        for example in follow_tutorial(terminal):
            if "monitor serve" in example.code:
                save(screenshot(f"http://127.0.0.1:{terminal.port}"), "fleet-page.png")
        save(first_page("first.pdf"), "first-report.png")
        newest = monitor("alerts", "--format", "json").json[0]
        save(first_page(newest["report_pdf"]), "report.png")


if __name__ == "__main__":
    main()
