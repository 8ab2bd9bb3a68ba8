"""The same quantities from surpyval."""

import numpy as np
import pytest
from surpyval import recurrent

from monitor.stats.mcf import mean_cumulative
from monitor.stats.power_law import fit_power_law, simulate_power_law
from monitor.stats.recurrences import Recurrences
from monitor.stats.trend import laplace, milhdbk
from tests.support.data import boeing_gaps
from tests.support.trend import valve_seats


def late_entry():
    rng = np.random.default_rng(1)
    starts = rng.uniform(0, 40, 50) * (np.arange(50) % 2)
    ends = starts + rng.uniform(50, 100, 50)
    times = [simulate_power_law(rng, 1.5, 40, *window) for window in zip(ends, starts, strict=True)]
    return Recurrences.several(times, ends, starts)


CASES = {
    "valve seats": lambda: Recurrences.several(*valve_seats()),
    "late entry": late_entry,
    "Boeing fleet": lambda: Recurrences.several([gaps.cumsum() for gaps in boeing_gaps().values()]),
    "Boeing 7912": lambda: Recurrences.single(boeing_gaps()["7912"].cumsum()),
    "Boeing 7912, open": lambda: Recurrences.single(boeing_gaps()["7912"].cumsum(), 2000),
}


def as_rows(data):
    """Failures, and an end row for each time-truncated system."""
    still_open = np.setdiff1d(np.arange(len(data.counts)), data.owners[data.closes_window])
    systems = np.concatenate([data.owners, still_open])
    rows = {
        "x": np.concatenate([data.times, data.ends[still_open]]),
        "i": systems,
        "c": np.repeat([0, 1], [len(data.times), len(still_open)]),
    }
    return rows | {"tl": data.starts[systems]} if data.starts.any() else rows


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize(
    ("ours", "theirs"), [(laplace, recurrent.laplace), (milhdbk, recurrent.mil_hdbk_189c)]
)
def test_trend_tests(case, ours, theirs):
    data = CASES[case]()
    peer = theirs(**as_rows(data))
    assert ours(data).statistic == pytest.approx(peer.statistic, rel=1e-10)
    assert ours(data).p_value == pytest.approx(peer.p_value, rel=1e-8)


@pytest.mark.parametrize("case", CASES)
def test_power_law(case):
    data = CASES[case]()
    fit, peer = fit_power_law(data), recurrent.CrowAMSAA.fit(**as_rows(data))
    assert [fit.theta.value, fit.beta.value] == pytest.approx(peer.params, rel=1e-4)


@pytest.mark.parametrize("case", ["valve seats", "late entry"])
def test_mean_cumulative_function(case):
    data = CASES[case]()
    mcf, peer = mean_cumulative(data), recurrent.NonParametricCounting.fit(**as_rows(data))
    assert mcf.mean == pytest.approx(peer.mcf(mcf.ages), rel=1e-12)
    assert mcf.standard_error**2 == pytest.approx(peer.var[np.isin(peer.x, mcf.ages)], rel=1e-9)


def test_valve_seat_bounds_while_most_engines_are_watched():
    data = CASES["valve seats"]()
    mcf, peer = mean_cumulative(data), recurrent.NonParametricCounting.fit(**as_rows(data))
    early = mcf.ages < 600
    bounds = np.column_stack([mcf.lower, mcf.upper])[early]
    assert bounds == pytest.approx(np.sort(peer.mcf_cb(mcf.ages[early])), rel=1e-9)
