from types import SimpleNamespace

import pytest
from msgspec.structs import replace

from monitor.alerts.causes import class_cause, dated_as, moved_with_fleet
from monitor.interval import Interval
from tests.alerts.test_past import day, signal


def risen(ratio, lower, changed=100, detected=160, **more):
    found = signal(detected, **more)
    return replace(found, changed_at=day(changed), after=Interval(ratio, lower, 2 * ratio))


def alert_of(found):
    dates = {"changed_at": found.changed_at, "detected_at": found.detected_at}
    return SimpleNamespace(signal=found, status="open", direction="worse", **dates)


@pytest.mark.parametrize(
    ("member", "follows"),
    [
        (risen(4, 2), True),
        (risen(5, 4), False),
        (risen(9, 2.5), False),
        (risen(4, 2, changed=10, detected=60), False),
        (risen(4, 2, changed=900, detected=960), False),
        (risen(4, 2, kind="rate"), False),
    ],
)
def test_a_member_follows_its_class_if_it_changed_then_and_by_no_more(member, follows):
    assert (class_cause(member, [alert_of(risen(2, 1.8))]) is not None) == follows


def test_the_fleet_explains_only_a_change_like_its_own():
    moves = [moved_with_fleet(risen(4, 2, fleet_ratio=ratio)) for ratio in (None, 0.5, 1.1, 2)]
    assert moves == [False, False, False, True]


def test_a_state_takes_the_date_of_the_trend_unless_it_came_long_after():
    trend = alert_of(risen(5, 3))
    dates = [dated_as(risen(9, 4, start, 990, kind="states"), trend) for start in (130, 900)]
    assert [state.changed_at for state in dates] == [day(100), day(900)]
