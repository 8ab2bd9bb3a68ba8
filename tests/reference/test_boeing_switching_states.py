"""Table 5 of Baek, Lim and Lie, on Proschan's Boeing 720 data, and a fit by hmmlearn."""

import numpy as np
import pytest

from benchmarks.msm import hmmlearn_loglik, scattered_starts
from monitor.analyses.describe import msm
from monitor.config.analysis import Settings
from monitor.stats.msm import SwitchingModel, fit_states, kernels
from monitor.stats.msm.fitting import expected_counts
from monitor.stats.msm.gaps import GapSeries
from tests.support.data import boeing_gaps, timeline_of

GAPS = boeing_gaps()


def stored(aircraft):
    return msm.analyse_asset(timeline_of(GAPS[aircraft], resolution=1.0), Settings())


def two_states(result, metric, digits):
    return [round(result.get(metric, key).value, digits) for key in ("2.1", "2.2")]


@pytest.mark.parametrize(
    ("aircraft", "rates", "stays", "loglik"),
    [
        ("7910", [0.004329, 0.027702], [0.000, 0.342], -84.5646),
        ("7913", [0.009138, 0.024494], [0.090, 0.000], -142.8009),
        ("8044", [0.005796, 0.063810], [0.188, 0.000], -64.3120),
    ],
)
def test_table_5(aircraft, rates, stays, loglik):
    result = stored(aircraft)
    assert two_states(result, "rate", 6) == rates
    assert two_states(result, "stay", 3) == stays
    assert round(result.get("loglik", 2).value, 4) == loglik


def test_7912_has_a_higher_maximum_than_table_5():
    result = stored("7912")
    assert two_states(result, "rate", 6) == [0.011253, 0.040700]
    assert round(result.get("loglik", 2).value, 4) == -150.1775


def test_table_5_for_7912_is_a_local_maximum_while_the_first_gap_is_held_slow():
    history = GapSeries.of(GAPS["7912"], 0.0, 1.0)
    packed = history.pack(SwitchingModel.with_stays([0.013, 0.07], [0.7, 0.45], initial=[1, 0]))
    for _ in range(200):
        loglik, _, counts = expected_counts(history, packed, 2)
        kernels.maximise(counts, 2, history.bounds, packed)
        packed[kernels.INITIAL, :2] = 1, 0
    model = history.unpack(packed, 2)
    assert model.rates == pytest.approx([0.012694, 0.075641], abs=1e-6)  # the paper cuts 0.0756416
    assert model.stays.round(3).tolist() == [0.739, 0.400]
    assert round(loglik, 4) == -151.2673
    freed = SwitchingModel.of(model.rates, model.transitions, initial=[0.99, 0.01])
    assert round(fit_states(GAPS["7912"], 2, starts=[freed]).loglik, 4) == -150.1775


@pytest.mark.parametrize("aircraft", sorted(set(GAPS) - {"7908"}))
def test_the_wald_count_is_the_papers(aircraft):
    """For 7908 the paper finds one state, but its test gives two at the highest maximum."""
    in_table_5 = aircraft in ("7910", "7912", "7913", "8044")
    assert stored(aircraft).get("states_wald").value == (2 if in_table_5 else 1)


def test_the_same_starts_reach_the_maximum_that_hmmlearn_does():
    rng = np.random.default_rng(0)
    gaps = SwitchingModel.with_stays([0.01, 0.1], 0.8).simulate(100, rng)[0]
    starts = scattered_starts(gaps, rng, count=3)
    ours = fit_states(gaps, 2, starts=starts).loglik
    assert ours == pytest.approx(hmmlearn_loglik(gaps, starts, tolerance=1e-9), abs=1e-6)
