"""Quick forms of `studies.modes`, `studies.prior` and `studies.rate_alerts`."""

import numpy as np
import pytest
from scipy import stats

from monitor.stats.modes import Lives
from studies import modes, prior, rate_alerts
from tests.support.lives import device_g, usher_hodgson


def assert_covers(shares, runs):
    """No figure is refuted, at one in a thousand, as covering from 92% to 98%."""
    least, most = stats.binom.ppf(0.001, runs, 0.92), stats.binom.ppf(0.999, runs, 0.98)
    assert all(least <= share * runs <= most + 1e-9 for share in shares.values()), shares
    assert 0.92 <= np.mean(list(shares.values())) <= 0.98, shares


@pytest.mark.parametrize("design", [modes.DESIGNS[2], modes.DESIGNS[6]], ids=lambda d: d.name)
def test_the_modes_bounds_cover(design):
    assert_covers(modes.coverage(design, 200), 200)


@pytest.mark.parametrize("family", ["weibull", "lognormal"])
def test_em_reaches_device_gs_maximum_from_50_of_50_starts(family):
    assert modes.starts_that_arrive(Lives.of(*device_g()), family) == 50


def test_em_reaches_the_maximum_with_candidate_sets():
    assert modes.starts_that_arrive(Lives.of(*usher_hodgson()), "weibull", 20) == 20


@pytest.mark.parametrize("design", [prior.DESIGNS[0], prior.DESIGNS[5]], ids=lambda d: d.name)
def test_the_priors_bounds_cover(design):
    assert_covers(prior.coverage(design, 300), 300)


@pytest.mark.parametrize("gaps", ["exponential", "lognormal 1.5"])
def test_rate_alerts_keep_their_budget(gaps):
    share = rate_alerts.false_alarms(rate_alerts.Case(gaps), 300)
    assert share * 300 <= stats.binom.ppf(0.99, 300, 0.02)


def test_a_fivefold_bad_actor_is_caught_and_its_alert_stays():
    counts, dropped = rate_alerts.detection(rate_alerts.Case(), 5, 1, 15)
    assert np.median(counts) <= 25
    assert dropped < 0.1
