"""What a report says of a subject apart from its own alerts."""

from datetime import UTC, datetime
from types import SimpleNamespace

import pytest

from monitor.domain.records import Subject
from monitor.domain.results import Curve, Estimate, RecentFailure, Result
from monitor.reports.content.nevada import nevada_rows
from monitor.reports.content.quiet import quiet_detail, silence
from monitor.reports.content.report import Profile
from tests.support.reporting import signal_of

DAY = 86400
MONTHLY = range(30, 301, 30)


def dossier_of(**results):
    stored = {name: SimpleNamespace(result=result) for name, result in results.items()}
    return Profile(Subject("asset", "B"), None, stored, [])


@pytest.mark.parametrize(
    ("days", "end", "facts", "is_told"),
    [
        (MONTHLY, 700, {}, True),
        (MONTHLY, 500, {}, False),
        (MONTHLY, 700, {"retired": "1971-12-02"}, False),
        ([290, 300], 5000, {}, False),
        (range(280, 301), 700, {}, False),  # it has had such a pause before
    ],
)
def test_only_a_silence_far_beyond_an_assets_rhythm_is_told(days, end, facts, is_told):
    curve = Curve([0, *(DAY * day for day in days), DAY * end], [*range(len(days) + 1), len(days)])
    last = RecentFailure("B", datetime.fromtimestamp(DAY * days[-1], UTC))
    records = Result(curves={"cumulative": curve}, facts=facts, recent=[last])
    said = silence(dossier_of(records=records), UTC)
    assert ("no failure since 28 Oct 1970" in said and "'retired'" in said) == is_told


def test_low_evidence_is_explained_beside_a_change_seen_in_hindsight():
    rates = [Estimate("rate", "1", 1.0), Estimate("rate", "2", 3.0)]
    dossier = dossier_of(
        changepoint=Result(estimates=[*rates, Estimate("changed_at", "1", 0.0)]),
        trend_watch=Result(estimates=[Estimate("evidence", "worse", 0.03)], signals=[signal_of()]),
    )
    said = quiet_detail(dossier, UTC)
    assert "three times as often since early January 1970" in said
    assert "began afresh after its last finding, and has 3%" in said


def test_the_nevada_table_tells_no_claims_from_an_age_not_reached():
    sold = [Estimate("sold", "2026-01", 10), Estimate("sold", "2026-03", 20)]
    result = Result(
        estimates=[*sold, Estimate("nevada", "2026-01.1", 4)],
        curves={"sales": Curve([0, 1, 2], [10, 0, 20])},
    )
    assert [cells for _, cells in nevada_rows(result, 3)] == [[0, 4, 0], [0, None, None]]
