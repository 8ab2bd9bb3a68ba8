from datetime import timedelta
from types import SimpleNamespace

import pytest

from monitor.alerts.past import is_historical
from monitor.alerts.severity import severity_of
from monitor.domain.results import Signal
from monitor.interval import Interval
from tests.support.data import START


def day(number):
    return START + timedelta(days=number)


def signal(detected=0, *, kind="trend", direction="worse", ratio=3, **more):
    levels = {"before": Interval(1, 1, 1), "after": Interval(ratio, ratio, ratio)}
    dates = {"changed_at": day(0), "detected_at": day(detected)}
    return Signal(kind=kind, direction=direction, **levels, **dates, **more)


def found_in_the_past(found, *, kind="asset", feeds_reached=(200,), lag=0):
    """The subject was last judged with records up to day 200, and now has them up to day 205."""
    subject = SimpleNamespace(
        kind=kind, method_changed=False, judged_newest_at=day(200), newest_at=day(205)
    )
    feeds = [
        SimpleNamespace(name="failures", baselined=True, judged_newest_at=day(reached))
        for reached in feeds_reached
    ]
    return is_historical(found, subject, feeds, day(201), timedelta(days=lag))


def test_a_late_entry_is_news_and_a_back_fill_is_not():
    assert [found_in_the_past(signal(detected)) for detected in (203, 175, 165)] == [
        False,
        False,
        True,
    ]


def test_a_period_that_waited_for_late_claims_is_news():
    assert not found_in_the_past(signal(155, kind="warranty"), kind="product", lag=45)


def test_what_a_recovered_source_brings_to_a_shared_class_is_news():
    assert not found_in_the_past(signal(130), kind="class", feeds_reached=(200, 110))


@pytest.mark.parametrize("kind", ["trend", "states", "rate"])
def test_old_rows_are_a_back_fill_even_for_an_asset_that_had_none_since(kind):
    assert found_in_the_past(signal(250, kind=kind), feeds_reached=(900,))


@pytest.mark.parametrize(
    ("more", "severity"),
    [
        ({"ratio": 3, "extra_failures": 7}, "critical"),
        ({"ratio": 3, "extra_failures": 1}, "warning"),
        ({"ratio": 1.6, "extra_failures": 7}, "warning"),
        ({"ratio": 1.6, "extra_failures": 200}, "critical"),
        ({"ratio": 0.2, "direction": "better"}, "info"),
        ({"ratio": 9, "extra_failures": 7, "kind": "states", "state_is_new": False}, "info"),
    ],
)
def test_severity_follows_the_size_and_the_cost(more, severity):
    assert severity_of(signal(**more)) == severity
