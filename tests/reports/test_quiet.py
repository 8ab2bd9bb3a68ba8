"""What a report says of a subject apart from its own alerts."""

from datetime import UTC, datetime
from types import SimpleNamespace

import numpy as np
import pytest

from monitor.analyses.rules.silence import silent_since
from monitor.domain.histories import AssetHistory, Clock
from monitor.domain.records import Subject
from monitor.domain.results import Curve, Estimate, Result
from monitor.reports.content.nevada import nevada_rows
from monitor.reports.content.profile import Profile
from monitor.reports.content.quiet import quiet_detail
from tests.support.plant import at
from tests.support.reporting import signal_of

DAY = 86400
MONTHLY = range(30, 301, 30)


def profile_of(**results):
    stored = {name: SimpleNamespace(result=result) for name, result in results.items()}
    return Profile(Subject("asset", "B"), None, stored, [])


@pytest.mark.parametrize(
    ("days", "end", "in_service", "is_told"),
    [
        (MONTHLY, 700, True, True),
        (MONTHLY, 500, True, False),
        (MONTHLY, 700, False, False),
        ([290, 300], 5000, True, False),
        (range(280, 301), 700, True, False),  # it has had such a pause before
    ],
)
def test_only_a_silence_far_beyond_an_assets_rhythm_is_told(days, end, in_service, is_told):
    hours = 24.0 * np.array(days)
    clock = Clock(np.array([0.0, DAY * end]), np.array([0.0, 24.0 * end]))
    history = AssetHistory("B", hours, 3600 * hours, None, (), clock, 24.0, in_service=in_service)
    assert silent_since(history) == (datetime(1970, 10, 28, tzinfo=UTC) if is_told else None)


def test_a_long_silence_is_told_from_the_whole_history_not_the_chart(plant):
    # Thinned to 200 points, these gaps of a day look ten days long.
    plant.add_asset("B", [24] * 2000)
    plant.cycle(at(24 * 2015))
    said = plant.command("report", "B", "--output", plant.folder / "B.html")
    assert "has had no failure since 23 Jun 2025" in (plant.folder / "B.html").read_text(), said


def test_a_subject_is_given_the_concern_by_which_the_fleet_ranks_it():
    profile = profile_of(
        trend_watch=Result(estimates=[Estimate("evidence", "worse", 0.11)]),
        prior=Result(estimates=[Estimate("evidence", "worse", 0.76)]),
    )
    assert quiet_detail(profile, UTC) == (
        "The comparison within the class has 76% of the evidence that it needs to raise an alert."
    )


def test_low_evidence_is_explained_beside_a_change_seen_in_hindsight():
    rates = [Estimate("rate", "1", 1.0), Estimate("rate", "2", 3.0)]
    profile = profile_of(
        changepoint=Result(estimates=[*rates, Estimate("changed_at", "1", 0.0)]),
        trend_watch=Result(estimates=[Estimate("evidence", "worse", 0.03)], signals=[signal_of()]),
    )
    said = quiet_detail(profile, UTC)
    assert "three times as often since early January 1970" in said
    assert "began afresh after its last finding, and has 3%" in said


def test_the_nevada_table_tells_no_claims_from_an_age_not_reached():
    sold = [Estimate("sold", "2026-01", 10), Estimate("sold", "2026-03", 20)]
    result = Result(
        estimates=[*sold, Estimate("nevada", "2026-01.1", 4)],
        curves={"sales": Curve([0, 1, 2], [10, 0, 20])},
    )
    assert [cells for _, cells in nevada_rows(result, 3)] == [[0, 4, 0], [0, None, None]]
