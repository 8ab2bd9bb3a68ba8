from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from monitor.analyses.describe.modes import analyse_class
from monitor.analyses.prepare.incidents import read_asset
from monitor.analyses.prepare.packed import PackedHistory
from monitor.config.analysis import Settings
from monitor.domain.histories import ClassHistory
from monitor.domain.records import Asset, Failure
from tests.support.data import timeline_of
from tests.support.plant import at

NEW = Asset("A", in_service=at(0))


def failure(hours, restored=None, **more):
    return Failure("A", at(hours), restored_at=restored and at(restored), **more)


def read(records, now=100, timezone="UTC", **analysis):
    asset = read_asset("A", records, Settings(timezone=timezone, analysis=analysis))
    timeline = PackedHistory.unpacked(asset.history.packed()).timeline(at(now))
    return timeline, [(outcome, reason) for _, outcome, reason in asset.exclusions]


def test_an_asset_in_service_is_time_truncated():
    timeline, _ = read([NEW, failure(30), failure(10)])
    assert timeline.gaps.tolist() == [10, 20]
    assert (timeline.open_gap, timeline.failure_truncated, timeline.entry_age) == (70, False, 0)


def test_a_window_that_ends_at_a_failure_is_failure_truncated():
    timeline, _ = read([Asset("A", in_service=at(0), retired=at(30.1)), failure(10), failure(30.1)])
    assert timeline.failure_truncated
    assert not timeline.in_service


def test_with_no_date_in_the_register_the_first_failure_only_starts_the_clock():
    timeline, excluded = read([failure(10), failure(30), failure(35)])
    assert (timeline.gaps.tolist(), timeline.exposure, timeline.entry_age) == ([20, 5], 90, None)
    assert excluded == []


def test_observation_may_begin_late_and_failures_outside_it_are_rejected():
    entry = Asset("A", in_service=at(0), observed_from=at(20), retired=at(61))
    timeline, excluded = read([entry, failure(10), failure(30), failure(70)])
    assert (timeline.hours.tolist(), timeline.exposure, timeline.entry_age) == ([10], 41, 20)
    assert excluded == [
        ("rejected", "failed before the asset came under observation"),
        ("rejected", "failed after the asset was retired"),
    ]


def test_the_start_of_record_keeping_never_precedes_the_asset():
    older, _ = read([Asset("A", in_service=at(-48))], observed_from="2020-01-01")
    newer, _ = read([Asset("A", in_service=at(40))], observed_from="2020-01-01")
    assert (older.exposure, older.entry_age) == (100, 48)
    assert (newer.exposure, newer.entry_age) == (60, 0)


def test_a_failure_on_the_day_of_retirement_counts():
    timeline, _ = read([Asset("A", in_service=at(0), retired=at(48)), failure(58)])
    assert (timeline.hours.tolist(), timeline.failure_truncated) == ([58], True)


@pytest.mark.parametrize("entry", [Asset("A"), Asset("A", in_service=at(500))])
def test_an_asset_that_was_never_observed_has_no_exposure(entry):
    assert read([entry])[0].exposure == 0


def test_records_of_one_incident_are_merged_into_a_candidate_set():
    records = [
        NEW,
        failure(10, mode="seal"),
        failure(10),
        failure(11.5, mode="bearing"),
        failure(13),
    ]
    timeline, excluded = read(records, merge_within="2h")
    assert timeline.hours.tolist() == [10, 13]
    assert [timeline.mode_names[code] for code in timeline.mode_codes] == ["bearing|seal", ""]
    assert [outcome for outcome, _ in excluded] == ["merged", "merged"]


def test_a_placeholder_for_the_mode_is_a_masked_cause():
    records = [NEW, failure(1, mode="UNKNOWN"), failure(2, mode="seal"), failure(2, mode="Unknown")]
    assert read(records)[0].mode_names == ("", "seal")
    assert read(records, masked_modes=["seal"])[0].mode_names == ("UNKNOWN", "Unknown")


def test_a_timed_record_joins_a_date_only_one_of_its_day_but_not_a_timed_midnight():
    assert read([NEW, failure(24, date_only=True), failure(39)])[0].hours.tolist() == [24]
    assert read([NEW, failure(24), failure(39)])[0].hours.tolist() == [24, 39]


def test_whole_days_stay_apart_and_whole_across_a_clock_change():
    berlin = ZoneInfo("Europe/Berlin")
    days = [datetime(2020, 3, day, tzinfo=berlin).astimezone(UTC) for day in (27, 29, 30, 31)]
    timeline, _ = read([Failure("A", day, date_only=True) for day in days], 3000, "Europe/Berlin")
    assert (timeline.gaps.tolist(), timeline.resolution) == ([48, 23, 24], 24)


def test_downtime_is_not_exposure():
    records = [NEW, failure(10, restored=15), failure(12, restored=18), failure(30, restored=20)]
    timeline, excluded = read(records)
    assert (timeline.gaps.tolist(), timeline.exposure) == ([10, 12], 92)
    assert excluded == [
        ("merged", "reported before the asset was restored from an earlier failure")
    ]
    assert timeline.clock.stamp_at(22) == at(30).timestamp()


def test_an_asset_that_is_still_down_gains_no_exposure_until_it_is_restored():
    records = [NEW, failure(90, restored=120)]
    assert [read(records, now)[0].exposure for now in (100, 120, 125)] == [90, 90, 95]


def test_a_meter_replaces_the_calendar_and_survives_a_reset():
    readings = {10: 500, 20: 800, 25: 800, 30: None, 40: 120, 50: 300}
    records = [NEW, *(failure(hours, meter=meter) for hours, meter in readings.items())]
    timeline, excluded = read(records, clock="meter", meter_unit="cycle")
    assert timeline.gaps.tolist() == [500, 300, 120, 180]
    assert (timeline.unit, timeline.failure_truncated) == ("cycle", True)
    assert sorted(outcome for outcome, _ in excluded) == ["merged", "rejected"]


def metered(*readings, entry=NEW):
    records = [failure(10 * (n + 1), meter=meter) for n, meter in enumerate(readings)]
    timeline, excluded = read([entry, *records], 1000, clock="meter")
    assert not excluded
    return timeline


@pytest.mark.parametrize("place", range(6))
@pytest.mark.parametrize("typed", [lambda n: 10 * n, lambda n: 10 * n + 7])
@pytest.mark.parametrize("entry", [NEW, Asset("A")])
def test_one_mistyped_reading_costs_neither_its_failure_nor_the_exposure(place, typed, entry):
    readings = [1010, 1980, 3050, 3990, 5020, 6000]
    right = metered(*readings, entry=entry).hours
    readings[place] = typed(readings[place])
    assert metered(*readings, entry=entry).hours == pytest.approx(right, abs=100)


@pytest.mark.parametrize(
    ("readings", "gaps"),
    [
        ([1000, 2000, 1997, 4000, 5000], [1000] * 5),
        ([1000, 2000, 3000, 400, 5000], [1000] * 5),
        ([1000, 2000, 30000, 40000, 5000], [1000] * 5),
        ([1000, 2000, 3000, 400, 1400], [1000, 1000, 1000, 400, 1000]),
        ([1000, 2000, 3000, 400], [1000, 1000, 1000, 400]),
        ([1000, 2000, 0, 1000, 2000], [1000] * 5),
        ([1000, 2000, 3000, 74000, 75000, 76000], [1000] * 6),
        ([10, 20, 30, 40, 50, 350, 650, 950], [10] * 5 + [300] * 3),
    ],
    ids=["low", "short", "two", "reset", "last reset", "zero", "exchange", "new pace"],
)
def test_the_readings_around_tell_a_typing_error_from_a_new_meter(readings, gaps):
    assert metered(*readings).gaps == pytest.approx(gaps)


@pytest.mark.parametrize(
    ("entry", "first", "hours", "within"),
    [
        (NEW, failure(0, date_only=True), 12, 24),
        (NEW, failure(0), 12, 24),
        (Asset("A", in_service=at(8)), failure(0, date_only=True), 8, 16),
        (NEW, failure(0, restored=6, date_only=True), 3, 6),
        (Asset("A", observed_from=at(0)), failure(0, date_only=True), 12, 24),
        (Asset("A", in_service=at(0), retired=at(0)), failure(0, date_only=True), 12, 24),
    ],
)
def test_a_failure_dated_the_first_day_counts_within_it(entry, first, hours, within):
    for now in (9, 100):
        timeline, excluded = read([entry, first], now)
        assert (timeline.hours.tolist(), timeline.first_within, excluded) == ([hours], within, [])
        assert timeline.open_gap >= 0


def test_a_timed_failure_at_the_first_moment_only_starts_the_clock():
    assert read([NEW, failure(0), failure(30)])[0].hours.tolist() == [30]


@pytest.mark.parametrize(("reading", "hours"), [(5, [5, 500]), (0, [0.5, 500])])
def test_a_first_day_failure_counts_on_a_meter(reading, hours):
    records = [NEW, failure(0, meter=reading, date_only=True), failure(2400, meter=500)]
    assert read(records, 2400, clock="meter")[0].hours.tolist() == hours


def test_a_quarter_that_fail_on_their_first_day_are_no_survivors():
    days = [0] * 5 + [100 * n for n in range(3, 10)]
    lives = [[failure(24 * day, date_only=True)] for day in days] + [[]] * 8
    group = ClassHistory("drive", tuple(read([NEW, *own], 24_000)[0] for own in lives))
    result = analyse_class(group, Settings())
    assert result.get("failures").value == 12
    assert result.get("b10").value < 24
    survival = result.curves["kaplan_meier"]
    assert (survival.x[1], survival.y[1]) == (24, 0.75)


def test_a_meter_first_seen_in_mid_life_starts_at_its_first_reading():
    timeline, _ = read([failure(10, meter=9000), failure(20, meter=9250)], clock="meter")
    assert timeline.gaps.tolist() == [250]


def test_register_rows_fill_each_other_in_unless_they_clash():
    rows = [Asset("A", "pump"), Asset("A", in_service=at(0)), Asset("A", "fan")]
    timeline, excluded = read(rows)
    assert timeline.exposure == 100
    assert excluded[1] == ("rejected", "another row gives this asset a different class")


def test_a_class_clock_adds_up_its_members_as_they_enter_stop_and_leave():
    members = (
        read([NEW, failure(10, restored=40)])[0],
        timeline_of([5], open_gap=20, start=at(30)),
        read([Asset("A")])[0],
    )
    stamps = [at(hours).timestamp() for hours in np.linspace(-10, 110, 49)]
    expected = sum(member.clock.hours_at(stamps) for member in members)
    assert ClassHistory("pump", members).clock.hours_at(stamps) == pytest.approx(expected)


def test_a_mistyped_restored_at_does_not_swallow_later_failures():
    timeline, excluded = read([NEW, failure(10, restored=90_000), failure(400), failure(420)], 500)
    assert (timeline.hours.tolist(), timeline.exposure, excluded) == ([10, 400, 420], 500, [])
