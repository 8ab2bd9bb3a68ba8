from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given
from hypothesis import strategies as st

from monitor.domain.records import Subject
from monitor.interval import Interval
from monitor.stats.common import poisson_rate
from monitor.text import wording
from monitor.text.findings import describe
from tests.support.reporting import every_days, signal_of

PUMP = Subject("asset", "P-204")


def said(subject=PUMP, label="Pump", **changes):
    return describe(subject, label, signal_of(**changes), UTC)


def test_a_rise_is_told_with_its_start_its_size_and_its_cost():
    assert said() == (
        "Pump P-204 has failed about three times as often since early March 2026: every 9 days, "
        "against 28 before. Expect about 7 extra failures in the next 90 days."
    )


def test_a_change_that_is_over_is_in_the_past_tense_and_promises_nothing():
    assert said(resolved_at=datetime(2026, 8, 15, tzinfo=UTC)) == (
        "Pump P-204 failed about three times as often from early March 2026 to mid-August 2026: "
        "every 9 days, against 28 before."
    )


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"after": every_days(56), "extra_failures": -1.4}, "about half as often"),
        ({"after": every_days(56), "extra_failures": -1.4}, "about 1 fewer failure in"),
        ({"after": every_days(1)}, "every 24 hours, against every 28 days before"),
        ({"after": Interval(0, 0, 1e-4)}, "far less often since early March 2026: no failure,"),
        ({"unit": "cycle"}, "every 216 cycles, against 672 before"),
        ({"kind": "rate", "after": every_days(20)}, "40% more often than is usual for its class"),
        ({"kind": "states", "state_is_new": True}, "spells of quick failures since early March"),
        ({"kind": "states", "state_is_new": False}, "spells of quick failures all along"),
    ],
)
def test_each_kind_of_signal_has_its_words(changes, words):
    assert words in said(**changes)


def test_class_rates_are_per_asset_and_rare_ones_per_thousand():
    mains = Subject("class", "PVC")
    assert "each asset every 9 days, against 28 before" in said(mains, None)
    rare = said(mains, None, before=every_days(365_250), after=every_days(36_525))
    assert "10 a year per 1,000 assets, against 1 before" in rare


def test_warranty_levels_are_claims_a_period():
    levels = {"before": Interval(100, 90, 110), "after": Interval(204, 180, 230), "unit": "month"}
    assert said(Subject("product", "X1"), None, kind="warranty", extra_failures=308, **levels) == (
        "Claims for X1 have come about twice as often as forecast since early March 2026: "
        "204 a month, against 100. Expect about 310 extra claims in the next 90 days."
    )


def test_dates_are_local():
    moment = datetime(2025, 12, 31, 16, tzinfo=UTC)
    assert wording.rough_day(moment, ZoneInfo("Asia/Seoul")) == "early January 2026"
    assert wording.minute(moment, ZoneInfo("Asia/Seoul")) == "1 Jan 2026, 01:00 KST"


@pytest.mark.parametrize(
    ("value", "text"),
    [(0.004329, "0.00433"), (1234567, "1,230,000"), (999.7, "1,000"), (-2.5, "-2.5"), (100, "100")],
)
def test_numbers_keep_three_digits(value, text):
    assert wording.number(value) == text


@given(st.floats(1e-15, 1e15))
def test_rounding_stays_within_its_digits(value):
    assert float(wording.number(value).replace(",", "")) == pytest.approx(value, rel=0.0051)
    assert float(wording.rough(value).replace(",", "")) == pytest.approx(value, rel=0.06)


@given(st.floats(1e-9, 1e3), st.sampled_from(["hour", "km"]))
def test_a_rate_is_given_a_unit_that_makes_it_handy(rate, unit):
    chosen = wording.rate_unit(rate, unit)
    assert rate * chosen.factor >= 0.1
    assert rate * chosen.factor < 31 or chosen.per in ("day", "km")  # there is none shorter


def test_nothing_uncertain_is_rounded_to_certainty():
    assert [wording.percent(share) for share in (0.99682, 1e-9)] == ["99.68%", "under 0.001%"]
    assert [wording.chance(p) for p in (0.9999, 0.5, 0.001)] == ["over 99%", "50%", "under 1%"]


def test_the_bounds_of_a_ratio_are_close_to_the_exact_conditional_ones():
    # 20 failures in 180 days against 40 in 1,120: Clopper-Pearson on 20 of 60 gives these.
    signal = signal_of(before=poisson_rate(40, 1120 * 24), after=poisson_rate(20, 180 * 24))
    assert (signal.ratio.lower, signal.ratio.upper) == pytest.approx((1.723, 5.449), rel=0.04)


def test_the_spread_of_a_class_does_not_widen_the_bounds_of_a_bad_actor():
    signal = signal_of(kind="rate", before=Interval(1, 1e-40, 9), after=Interval(20, 10, 35))
    assert (signal.ratio.lower, signal.ratio.upper) == pytest.approx((10, 35))
