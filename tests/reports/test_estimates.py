from zoneinfo import ZoneInfo

import pytest

from monitor.domain.results import Estimate
from monitor.text.estimates import Reading


@pytest.mark.parametrize(
    ("analysis", "stored", "unit", "shown"),
    [
        (
            "trend",
            ("rate", "", 2 / 24, 1 / 24, 3 / 24),
            "hour",
            "Mean failure rate | 2 per day | 1 to 3",
        ),
        (
            "trend",
            ("rate", "", 0.002, 0.001, 0.003),
            "cycle",
            "Mean failure rate | 2 per 1,000 cycles | 1 to 3",
        ),
        (
            "modes",
            ("lognormal_mttf", "", 240, 120, 480),
            "hour",
            "Lognormal: mean life | 10 days | 5 to 20",
        ),
        (
            "warranty",
            ("reliability", "3", 0.9996, 0.985, 1),
            "hour",
            "Reliability at age 3 | 99.96% | 98.5% to 100%",
        ),
        (
            "changepoint",
            ("changed_at", "1", 84600, -86400, 9e5),
            "hour",
            "Date of change 1 | 2 Jan 1970 | 31 Dec 1969 to 11 Jan 1970",
        ),
        (
            "later",
            ("new_metric", "{x}", 12345.6, None, None, "at a bound"),
            "hour",
            "New metric: {x} | 12,346 | at a bound",
        ),
    ],
)
def test_an_estimate_is_shown_in_everyday_units(analysis, stored, unit, shown):
    estimate = Estimate(*stored)
    reading = Reading.of(analysis, estimate, unit, ZoneInfo("Europe/Berlin"))
    assert f"{reading.label} | {reading.value(estimate)} | {reading.bounds(estimate)}" == shown
