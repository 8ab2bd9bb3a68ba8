from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from monitor.analyses.prepare.ledger import build_ledger
from monitor.analyses.prepare.periods import Calendar
from monitor.config.analysis import Settings
from monitor.domain.records import Claim, Sale
from monitor.stats.common import NotEstimableError
from tests.support.warranty import claim, ledger_of, month, sale, withdrawal

SALES = [sale(number, 100) for number in range(4)]


@pytest.mark.parametrize(
    ("period", "label", "start"),
    [
        ("day", "2021-01-01", "2020-12-31T23:00Z"),
        ("week", "2020-W53", "2020-12-27T23:00Z"),
        ("month", "2021-01", "2020-12-31T23:00Z"),
        ("quarter", "2021-Q1", "2020-12-31T23:00Z"),
    ],
)
def test_periods_are_local(period, label, start):
    calendar = Calendar(period, ZoneInfo("Europe/Berlin"))
    number = calendar.number(datetime(2020, 12, 31, 23, 30, tzinfo=UTC))
    assert (calendar.label(number), calendar.start(number)) == (
        label,
        datetime.fromisoformat(start),
    )


@pytest.mark.parametrize("zone", ["Europe/Berlin", "America/Sao_Paulo", "America/Havana"])
def test_days_meet_exactly_across_clock_changes_even_at_midnight(zone):
    calendar = Calendar("day", ZoneInfo(zone))
    first = calendar.number(datetime(2017, 1, 1, tzinfo=UTC))
    for number in range(first, first + 365):
        start = calendar.start(number)
        assert calendar.number(start) == number == calendar.number(start - timedelta(seconds=1)) + 1


def test_a_period_counts_from_the_moment_it_ends_plus_the_lag():
    records, tick = [*SALES, claim(3)], timedelta(seconds=1)
    for lag in (timedelta(0), timedelta(days=10)):
        settings = Settings.model_validate({"warranty": {"reporting_lag": lag}})
        waiting = build_ledger(records, settings, month(4) + lag - tick)
        assert (waiting.counts.periods, waiting.next_period_at) == (3, month(4) + lag)
        assert not waiting.exclusions
        ended = build_ledger(records, settings, month(4) + lag)
        assert (ended.counts.claims.tolist(), ended.next_period_at) == (
            [0, 0, 0, 1],
            month(5) + lag,
        )


def test_only_the_first_claim_of_a_serial_counts():
    repeats = [claim(3, serial="A"), claim(4, serial="A")]
    ledger = ledger_of([*repeats, *SALES, claim(1, serial="A"), claim(2), claim(2)], 4)
    assert ledger.counts.claims.tolist() == [0, 1, 2, 0]
    assert [(id(e.record), e.outcome) for e in ledger.exclusions] == [
        (id(record), "merged") for record in repeats
    ]


@pytest.mark.parametrize(
    ("record", "reason"),
    [
        (claim(-1), "before any sale"),
        (Claim(product="P", claimed_at=datetime.min.replace(tzinfo=UTC)), "before any sale"),
        (claim(1, sold=2), "before its own sale"),
        (claim(1, sold=-600), "before the first recorded sale"),
        (claim(3, sold=0), "after the 3 month"),
        (claim(6), "under cover"),
        (claim(1, -1), "negative"),
        (sale(1, 1e300), "too large"),
        (sale(-600), "date is taken to be wrong"),
        (sale(-600, 100), "date is taken to be wrong"),
        (Sale(product="P", sold_at=datetime.min.replace(tzinfo=UTC)), "date is taken to be wrong"),
        (sale(-2, -5), "returned before any sale"),
        (withdrawal(1, 5, sold=2), "before its own sale"),
        (withdrawal(6, 5, sold=5), "no sale is recorded"),
    ],
)
def test_a_record_with_no_place_is_rejected_and_changes_nothing(record, reason):
    ledger = ledger_of([record, *SALES, claim(2)], 8, length=3)
    (exclusion,) = ledger.exclusions
    assert exclusion.record is record
    assert exclusion.outcome == "rejected"
    assert reason in exclusion.reason
    assert ledger.counts.sales.tolist() == [100] * 4 + [0] * 4
    assert ledger.counts.claims.sum() == 1
    assert not ledger.counts.withdrawn.any()


def test_a_small_early_batch_with_claims_of_its_own_is_no_stray():
    records = [sale(-36, 4), *(claim(number) for number in range(-30, 0, 8)), *SALES]
    assert not ledger_of(records, 4).exclusions


def test_a_claim_dated_the_day_of_its_sale_is_not_too_early():
    same_day = Claim(product="P", claimed_at=month(1, 5), sold_at=month(1, 5) + timedelta(hours=9))
    assert ledger_of([*SALES, same_day], 4).counts.aged[1, 0] == 1


def test_returns_are_netted_and_the_excess_withdraws_the_latest_units():
    counts = ledger_of([*SALES, sale(1, -30), sale(4, -150)], 6).counts
    assert counts.sales.tolist() == [100, 70, 100, 100, 0, 0]
    assert counts.in_cover[5].tolist() == [0, 0, 0, 50, 70, 100]


def test_the_yearly_share_applies_only_without_withdrawal_rows():
    assert ledger_of(SALES, 13, yearly_withdrawal=0.2).counts.in_cover[12, 12] == pytest.approx(80)
    recorded = ledger_of([*SALES, withdrawal(1, 5, sold=0)], 13, yearly_withdrawal=0.2)
    assert recorded.counts.in_cover[12, 12] == 95


def test_claims_that_their_cohort_cannot_explain_lose_their_age():
    ledger = ledger_of([sale(0, 100), sale(2, 3), claim(2, 2, sold=1), claim(3, 5, sold=2)], 4)
    assert ledger.counts.unaged.tolist() == [0, 0, 2, 2]
    assert ledger.counts.aged[3, 1] == 3
    assert "4 claim(s)" in ledger.notes[0]


@pytest.mark.parametrize(
    ("records", "months", "period", "reason"),
    [
        ([], 4, "month", "no sale"),
        ([claim(1), sale(1, -2)], 4, "month", "no sale"),
        (SALES[:1], 0, "month", "not ended"),
        (SALES, 70, "day", "longer warranty.period"),
    ],
)
def test_a_ledger_without_counts_says_why(records, months, period, reason):
    ledger = ledger_of(records, months, period=period)
    assert ledger.next_period_at > month(months)
    with pytest.raises(NotEstimableError, match=reason):
        ledger.require_fits()


def test_claims_that_ramp_up_late_are_not_taken_for_late_records():
    sales = [sale(number, 10_000) for number in range(14)]
    ramp = [claim(number, 5 * (number - 5) ** 2) for number in range(6, 14)]
    flow = [claim(number, 20 * number) for number in range(6, 14)]
    assert ledger_of(sales + ramp, 14).counts.observed.all()
    assert np.flatnonzero(ledger_of(sales + flow, 14).counts.observed)[0] == 7
