"""What some tests need beyond Python. A reason to skip says what is missing, then how to get it."""

import functools
import shutil
import subprocess
import sys

import pytest


def need_program(*names, package):
    """The path of the first that is installed."""
    found = next(filter(None, map(shutil.which, names)), None)
    return found or pytest.skip(f"{names[0]}: apt install {package}")


def need_chromium():
    return need_program("chromium", "chromium-browser", package="chromium")


def need_cjk_font():
    from monitor.reports.charts.fonts import scripts_without_font

    if scripts_without_font():
        pytest.skip("a CJK font: apt install fonts-noto-cjk")


@functools.cache
def _has_pango():
    line = [sys.executable, "-c", "import weasyprint"]
    return not subprocess.run(line, capture_output=True).returncode


def need_pango():
    if not _has_pango():
        pytest.skip("Pango, for PDFs: see docs/install.md")
