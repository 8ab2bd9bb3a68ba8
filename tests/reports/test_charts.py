import io
import math
import re
from datetime import datetime, timedelta
from itertools import pairwise
from types import SimpleNamespace
from xml.etree import ElementTree
from zoneinfo import ZoneInfo

import matplotlib
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib import dates, font_manager
from PIL import Image

from monitor.domain.results import Curve, RateLaw, Result
from monitor.reports.charts.canvas import _STYLE, HALF, _figure, to_png, to_svg
from monitor.reports.charts.catalogue import CHARTS
from monitor.reports.charts.fonts import families_for
from monitor.reports.charts.prior import plausibility
from monitor.reports.charts.spec import Chart, Series
from monitor.stats.prior import RateDistribution
from tests.support.needs import need_cjk_font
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
    need_cjk_font()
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


def ticks(ends, scale, zone=UTC, along="x"):
    """The labels that show on an axis of the smallest chart, by their values."""
    curve = Curve(list(ends), [1, 2]) if along == "x" else Curve([1, 2], list(ends))
    chart = Chart("y", "x", [Series(curve)], from_zero=False, **{f"{along}_scale": scale})
    with matplotlib.rc_context(_STYLE):
        axis = getattr(_figure(chart, zone, HALF).axes[0], f"{along}axis")
        low, high = axis.get_view_interval()
        labels = zip(axis.get_majorticklocs(), axis.get_majorticklabels(), strict=True)
        return {at: label for at, label in labels if low <= at <= high}


@pytest.mark.parametrize("zone", ["Australia/Perth", "America/Toronto"])
@pytest.mark.parametrize(
    ("days", "labels"), [(1100, ["2025", "2026", "2027"]), (120, ["Oct", "Nov", "Dec", "2025"])]
)
def test_dates_are_labelled_in_local_time(zone, days, labels):
    start = datetime(2024, 9, 20, tzinfo=(zone := ZoneInfo(zone)))
    shown = ticks((start.timestamp(), (start + timedelta(days=days)).timestamp()), "dates", zone)
    assert [label.get_text() for label in shown.values()] == labels
    assert {f"{dates.num2date(at, zone):%d %H:%M}" for at in shown} == {"01 00:00"}


def test_dates_within_one_year_still_name_it():
    ends = [datetime(2024, month, 1, tzinfo=UTC).timestamp() for month in (3, 9)]
    chart = Chart("y", "x", [Series(Curve(ends, [1, 2]))], x_scale="dates")
    assert "2024" in texts(to_svg(chart, UTC, HALF))


def test_a_season_is_drawn_by_month():
    result = Result(curves={"season": Curve(list(range(1, 13)), [2.0, *[1.0] * 11])})
    chart = CHARTS["season"](SimpleNamespace(result={"changepoint": result}.get), None)
    assert texts(to_svg(chart, UTC, HALF))[:6] == ["Jan", "Mar", "May", "Jul", "Sep", "Nov"]


def test_weibull_paper_is_labelled_with_chances():
    shown = ticks((0.02, 0.95), "weibull", along="y")
    assert [label.get_text() for label in shown.values()] == ["3%", "10%", "20%", "50%", "90%"]


@pytest.mark.parametrize("scale", ["dates", "linear", "log"])
@given(start=st.floats(0, 1), length=st.floats(0, 1))
def test_every_axis_has_a_few_labels_that_do_not_touch(scale, start, length):
    ends = {
        "dates": (2e9 * start, 2e9 * start + 10 ** (9.5 * length)),
        "linear": (900 * start, 900 * start + 10 ** (4 * length)),
        "log": (10 ** (3 * start - 3), 10 ** (3 * start - 3 + 0.2 + 5 * length)),
    }[scale]
    boxes = [label.get_window_extent() for label in ticks(ends, scale).values()]
    assert 2 <= len(boxes) <= 9
    assert all(left.x1 < right.x0 for left, right in pairwise(boxes))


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
