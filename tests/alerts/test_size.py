import pytest

from monitor.alerts.size import _sized
from monitor.domain.watch_list import Expected, Prices
from monitor.interval import Interval
from tests.support.data import START
from tests.support.reporting import every_days, signal_of


def sized(season=1.0, **changes):
    """The old level brings 3 failures in 90 days, and the outlook is 10, at 50 each."""
    soon = Interval(10, 4, 18)
    expected = Expected(soon.scaled(4), None, soon.scaled(200), soon, 1.0, None, None)
    prices = Prices({"cost": 25.0, "failures": 1.0}, "cost")
    signal = signal_of(before=every_days(30), **changes)
    return _sized(signal, expected, 90 * 24, season, prices, "EUR")


def test_the_size_is_the_outlook_less_the_old_level():
    signal = sized()
    assert (signal.extra_failures, signal.extra_cost, signal.weight) == pytest.approx((7, 350, 2))
    assert signal.extra_downtime is None


def test_a_bad_season_is_not_counted_as_extra():
    assert sized(season=2.0).extra_failures == pytest.approx(4)


@pytest.mark.parametrize(
    "changes",
    [{"superseded_at": START}, {"settled": True}, {"state_is_new": False}, {"direction": "better"}],
)
def test_nothing_extra_is_expected_of_a_level_that_is_gone_or_usual_or_better(changes):
    assert sized(**changes).extra_failures == 0
