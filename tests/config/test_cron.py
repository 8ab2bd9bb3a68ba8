from datetime import datetime
from zoneinfo import ZoneInfo

import pytest

from monitor.config.cron import next_run
from monitor.config.runtime import Schedule

BERLIN = ZoneInfo("Europe/Berlin")


def runs(line, after, count, zone=BERLIN):
    moment = datetime.fromisoformat(after).replace(tzinfo=zone)
    moments = [moment := next_run(line, moment, zone) for _ in range(count)]
    return [f"{moment.astimezone(zone):%a %d %H:%M}" for moment in moments]


@pytest.mark.parametrize("days", ["1-5", "mon-fri"])
def test_weekdays_count_from_sunday(days):
    assert runs(f"0 6 * * {days}", "2026-01-02 00:00", 2) == ["Fri 02 06:00", "Mon 05 06:00"]


@pytest.mark.parametrize("days", ["0", "7", "sun"])
def test_sunday_has_three_spellings(days):
    assert runs(f"0 6 * * {days}", "2026-01-01 00:00", 1) == ["Sun 04 06:00"]


def test_either_day_field_is_enough():
    assert runs("0 0 6 * mon", "2026-01-01 00:00", 2) == ["Mon 05 00:00", "Tue 06 00:00"]


def test_steps_and_lists():
    expected = ["Thu 01 08:20", "Thu 01 08:40", "Thu 01 17:00"]
    assert runs("*/20 8,17 * jan *", "2026-01-01 08:00", 3) == expected


def test_no_day_is_skipped_around_the_spring_clock_change():
    assert runs("30 0 * * *", "2026-03-28 12:00", 2) == ["Sun 29 00:30", "Mon 30 00:30"]
    assert runs("30 2 * * *", "2026-03-28 12:00", 2) == ["Sun 29 03:30", "Mon 30 02:30"]


def test_the_repeated_autumn_hour_runs_once():
    assert runs("30 2 * * *", "2026-10-24 12:00", 2) == ["Sun 25 02:30", "Mon 26 02:30"]


def test_an_hourly_line_too_runs_once_in_the_repeated_hour():
    expected = ["Sun 25 01:30", "Sun 25 02:30", "Sun 25 03:30"]
    assert runs("30 * * * *", "2026-10-25 01:00", 3) == expected


def test_a_skipped_time_is_still_ahead_just_after_the_clock_change():
    assert runs("30 2 * * *", "2026-03-29 03:10", 1) == ["Sun 29 03:30"]


@pytest.mark.parametrize("days", ["sat-sun", "6-0", "06-00", "SAT-7", "sun-sun,6", "６-０"])
def test_a_range_may_end_on_sunday(days):
    expected = ["Sat 03 06:00", "Sun 04 06:00", "Sat 10 06:00"]
    assert runs(f"0 6 * * {days}", "2026-01-01 00:00", 3) == expected


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("* * * *", "five fields"),
        ("0 0 6 * * *", "five fields"),
        ("0 0 30 2 *", "bad day-of-month"),
        ("5-1 * * * *", "bad minute"),
        ("0 */0 * * *", "bad hour"),
        ("0 0 * x *", "bad month"),
        ("0 0 * * 8", "bad day-of-week"),
        ("0 0 */31 * mon#2", "never comes"),
    ],
)
def test_a_line_that_cannot_run_is_refused(line, cause):
    with pytest.raises(ValueError, match=cause):
        Schedule(cron=line)
