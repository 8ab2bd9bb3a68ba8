"""Trend tests and change points on the published histories, to the digits recomputed elsewhere."""

import pytest

from monitor.stats.changepoint import find_changes
from monitor.stats.recurrences import Recurrences
from monitor.stats.trend import laplace, milhdbk
from tests.support.data import boeing_gaps
from tests.support.trend import diesel_gaps

BOEING = boeing_gaps()


def cuts_and_rates(gaps):
    found = find_changes(gaps)
    cuts = [change.after_gap.value for change in found.changes]
    return cuts, [round(rate.value, 6) for rate in found.rates]


def test_boeing_7912():
    data = Recurrences.single(BOEING["7912"].cumsum())
    assert round(laplace(data).statistic, 5) == 2.20647
    assert round(laplace(data).p_value, 5) == 0.02735
    assert round(milhdbk(data).statistic, 4) == 39.8429
    assert round(milhdbk(data).p_value, 5) == 0.06586
    assert cuts_and_rates(BOEING["7912"]) == ([11], [0.009458, 0.030400])


def test_boeing_7908():
    data = Recurrences.single(BOEING["7908"].cumsum())
    assert round(laplace(data).statistic, 5) == 2.23544
    assert round(milhdbk(data).statistic, 4) == 26.4284
    assert cuts_and_rates(BOEING["7908"])[0] == [13]


@pytest.mark.parametrize(
    "aircraft", [a for a, gaps in BOEING.items() if len(gaps) >= 6 and a not in ("7908", "7912")]
)
def test_the_other_aircraft_did_not_change(aircraft):
    assert find_changes(BOEING[aircraft]).changes == ()


def test_halfbeak():
    gaps = diesel_gaps("halfbeak.csv", "hours", "report")
    assert cuts_and_rates(gaps) == ([18], [0.000944, 0.008216])


def test_grampus():
    assert find_changes(diesel_gaps("grampus.csv", "kilohours", "Repair")).changes == ()
