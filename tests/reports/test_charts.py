import io
import math
import re
from datetime import datetime, timedelta
from xml.etree import ElementTree
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib import font_manager
from PIL import Image

from monitor.domain.results import Curve, RateLaw
from monitor.reports.charts.axes import axis_for
from monitor.reports.charts.canvas import HALF, to_png, to_svg
from monitor.reports.charts.fonts import families_for, scripts_without_font
from monitor.reports.charts.prior import plausibility
from monitor.reports.charts.spec import Chart, Series
from monitor.stats.prior import RateDistribution
from tests.support.reporting import HOSTILE

UTC = ZoneInfo("UTC")
LINE = Curve([0, 1, 2], [0, 1, 4])


def texts(svg):
    plain = re.sub(r"xlink:", "", svg)
    return [node.text for node in ElementTree.fromstring(plain).iter("text")]


def test_names_in_a_chart_are_shown_as_typed():
    names = [*HOSTILE, "_hidden", "bell\x07"]
    svg = to_svg(Chart("y", "x", [Series(LINE, name) for name in names]), UTC, HALF)
    assert {" ".join(name.replace("\x07", "").split()) for name in names} <= set(texts(svg))


def test_a_long_history_is_thinned():
    curve = Curve(list(range(5000)), np.random.default_rng(1).random(5000).tolist())
    assert len(to_svg(Chart("y", "x", [Series(curve, look="steps")]), UTC, HALF)) < 20_000


def test_cjk_names_are_drawn_with_a_font_that_has_them():
    if scripts_without_font():
        pytest.skip("no CJK font is installed")
    for character in "펌ポ泵":
        paths = [font_manager.findfont(family) for family in families_for(character)]
        assert any(font_manager.get_font(path).get_char_index(ord(character)) for path in paths)
    # Boxes would make two Korean names the same picture.
    one, other = (to_png(Chart(name, "x", [Series(LINE)]), UTC, HALF) for name in ("펌프", "모터"))
    assert one != other


@pytest.mark.parametrize(
    "curve",
    [
        LINE,
        Curve([5], [0]),
        Curve([1e-7, 2e-7], [1e9, 1e9]),
        Curve([0, 9e8], [1, 2], [0, 0], [1e9] * 2),
    ],
)
def test_no_label_is_clipped(curve):
    series = [Series(curve, f"{n}W" * 60, look=look) for n, look in enumerate(("line", "bars"))]
    png = to_png(Chart("M" * 200, "M" * 200, series), UTC, HALF)
    pixels = np.asarray(Image.open(io.BytesIO(png)).convert("L"))
    assert min(edge.min() for edge in (pixels[0], pixels[-1], pixels[:, 0], pixels[:, -1])) == 255


@pytest.mark.parametrize("zone", ["UTC", "Australia/Perth", "America/Toronto"])
@pytest.mark.parametrize(
    ("days", "labels"),
    [(1100, ["2025", "2026", "2027"]), (120, ["Oct\n2024", "Nov", "Dec", "Jan\n2025"])],
)
def test_dates_are_labelled_in_local_time(zone, days, labels):
    start = datetime(2024, 9, 20, tzinfo=ZoneInfo(zone))
    ends = (start.timestamp(), (start + timedelta(days=days)).timestamp())
    assert list(axis_for(*ends, "dates", 5, ZoneInfo(zone)).ticks.values()) == labels


@given(st.floats(-3e9, 3e9), st.floats(0, 9.5), st.sampled_from(["dates", "linear"]))
def test_every_axis_has_a_few_labels(start, log_length, scale):
    assert 2 <= len(axis_for(start, start + 10**log_length, scale, 6, UTC).ticks) <= 8


@pytest.mark.parametrize("family", ["gamma", "lognormal"])
@pytest.mark.parametrize("failures", [0, 12, 20_000])
def test_the_posterior_is_drawn_as_the_library_has_it(family, failures):
    posterior = RateDistribution(family, 1e-3, 0.8).updated(failures, 4000 + 300 * failures)
    curve = plausibility(RateLaw(**vars(posterior)), updated=True)
    on_log_scale = posterior.density(curve.x) * curve.x
    assert curve.y == pytest.approx(on_log_scale / on_log_scale.max(), abs=0.005)
    assert math.isclose(max(curve.y), 1)
    assert sum(height > 0.02 for height in curve.y) > 60


def greys(chart):
    return np.asarray(Image.open(io.BytesIO(to_png(chart, UTC, HALF))).convert("L"))


@pytest.mark.parametrize("tone", ["worse", "better"])
def test_bars_since_a_change_stand_out_in_greyscale(tone):
    bars = Curve([0, 1], [1, 1])
    pictures = (greys(Chart("y", "x", [Series(bars, "", t, "bars")])) for t in ("data", tone))
    before, since = (np.bincount(picture[picture < 255]).argmax() for picture in pictures)
    assert before - since > 60


def test_a_spell_too_brief_to_have_a_width_still_shows():
    spell = Curve([0, 5e8, 5e8 + 3, 1e9], [0, 1, 0, 0])
    picture = greys(Chart("y", "x", [Series(spell, tone="worse", look="area")]))
    height, width = picture.shape
    assert picture[height // 3 : height // 2, width // 3 : -width // 3].min(axis=1).max() < 200
