import numpy as np
import pytest
from scipy import stats

from monitor.stats.common import NotEstimableError
from monitor.stats.outlook import Amounts, Baseline, ClassRecords, Counts, fit_model, forecast
from monitor.stats.outlook.change import OF_ASSET, Belief
from monitor.stats.outlook.records import AGES, DAY, YEAR

START = 45 * YEAR
NOW = START + 6.04 * YEAR


def poisson(rng, yearly, begin=START, end=NOW):
    return np.sort(rng.uniform(begin, end, rng.poisson(yearly * (end - begin) / YEAR)))


def pumps(seed, *more, starts=START, ends=np.inf, until=NOW):
    """Forty assets that fail three times a year, and then these."""
    rng = np.random.default_rng(seed)
    return ClassRecords.of([*(poisson(rng, 3, end=until) for _ in range(40)), *more], starts, ends)


def ahead(records, now=NOW):
    return forecast(records, now, fit_model(records, now))


def test_quantiles_and_chances_are_those_of_scipy():
    mean = np.array([0.01, 0.7, 5.0, 300.0])
    variance = mean * np.array([1.5, 3.0, 1.2, 40.0])
    counts = Counts(mean, variance[:, None], np.ones(1))
    peer = stats.nbinom(mean**2 / (variance - mean), mean / variance)
    assert counts.quantiles().T.tolist() == [peer.ppf(0.025).tolist(), peer.ppf(0.975).tolist()]
    assert counts.chance == pytest.approx(peer.sf(0))


def test_the_belief_in_a_change_agrees_with_integrating_over_the_rate():
    years = np.append(np.diff(AGES), 0) / YEAR * (AGES < 1800 * DAY)
    failures = np.array([1, 2, 1, 0, 1, 0, 0, 1, 0, 0, 1, 1, 2, 0, 0, 0.0])
    belief = Belief.of(failures, years, np.array(3.0), np.array(2.0), OF_ASSET)

    rates = np.linspace(1e-4, 30, 30_000)[:, None]
    worlds = [(1.0, np.ones(16))]
    for last in range(12):
        span = np.gradient(AGES)[last + 1] / YEAR
        for factor, chance in zip(OF_ASSET.factors, OF_ASSET.yearly_chances, strict=True):
            worlds.append((span * chance, np.where(np.arange(16) <= last, factor, 1.0)))
    mass, path = 0.0, np.zeros(16)
    for prior, factors in worlds:
        logs = np.log(rates * factors) @ failures - rates[:, 0] * (factors @ years)
        density = prior * stats.gamma.pdf(rates[:, 0], 3, scale=1 / 2) * np.exp(logs)
        mass, path = mass + density.sum(), path + density @ rates * factors
    assert belief.path == pytest.approx(path / mass, rel=1e-3)
    assert belief.mean == pytest.approx(belief.path[0])


def test_a_steady_class_is_expected_to_go_on():
    records = pumps(1)
    year = ahead(records)[365]
    assert year.total.mean[0] == pytest.approx(len(records.stamps) / 6.04, rel=0.1)
    assert year.total.mean[0] == pytest.approx(year.assets.mean.sum())


def test_it_follows_an_asset_that_turned_bad_and_spares_its_classmates():
    rng = np.random.default_rng(2)
    turned = NOW - YEAR / 2
    bad = np.append(poisson(rng, 3, end=turned), np.linspace(turned, NOW, 15))
    year = ahead(pumps(3, bad))[365]
    assert 20 < year.assets.mean[-1] < 36
    assert year.against_past[-1] > 3
    assert year.assets.mean[:-1].mean() == pytest.approx(3, rel=0.15)


def test_six_orders_in_ten_minutes_are_not_a_new_rate():
    own = poisson(np.random.default_rng(4), 3, end=NOW - DAY)
    burst = np.append(own, NOW - np.arange(6)[::-1] * 120)
    assert ahead(pumps(5, burst))[90].assets.mean[-1] < 3


def test_winter_is_expected_in_autumn():
    records = pumps(6, until=START + 8 * YEAR)
    cold = (records.stamps / YEAR % 1 < 0.25) | (np.arange(len(records.stamps)) % 4 == 0)
    by_asset = [records.stamps[cold & (records.owners == asset)] for asset in range(40)]
    records = ClassRecords.of(by_asset, START, np.inf)
    winter, summer = (ahead(records.until(at), at) for at in START + np.array([7, 7.5]) * YEAR)
    assert winter[90].total.mean[0] / summer[90].total.mean[0] == pytest.approx(4, rel=0.3)
    assert winter[365].total.mean[0] == pytest.approx(summer[365].total.mean[0], rel=0.15)


def test_only_time_in_service_is_forecast():
    starts = [*[START] * 40, NOW, NOW, START, NOW + DAY]
    ends = [*[np.inf] * 41, NOW + 45 * DAY, NOW - DAY, np.inf]
    records = pumps(7, *[np.empty(0)] * 4, starts=starts, ends=ends)
    new, leaving, retired, unbuilt = ahead(records)[90].assets.mean[-4:]
    assert new == pytest.approx(0.74, rel=0.2)
    assert (leaving, retired, unbuilt) == (pytest.approx(new / 2), 0, 0)


def test_a_new_failure_leaves_the_model_as_it_was_until_the_month_turns():
    before, after = (fit_model(pumps(8, np.array(each)), NOW) for each in ([], [NOW]))
    assert before.traits == after.traits
    assert np.array_equal(before.blends[90].trust, after.blends[90].trust)


def test_decades_before_the_records_began_are_not_taken_as_quiet():
    old = pumps(9, starts=START - 40 * YEAR).as_recorded(NOW)
    assert abs(old.starts[0] - START) < 60 * DAY
    young = pumps(9)
    assert young.as_recorded(NOW) is young


def test_a_sample_keeps_the_class_s_size_and_about_its_failures():
    records = pumps(10, *[np.empty(0)] * 100)
    sample = records.sample(10, 5)
    assert (len(sample.starts), sample.weights.sum()) == (15, 140)
    assert sample.weights[sample.owners].sum() == pytest.approx(len(records.stamps), rel=0.03)


def test_one_dear_asset_does_not_raise_the_price_of_the_others():
    owners = np.repeat(np.arange(20), 20)
    costs = np.random.default_rng(11).uniform(50, 150, 400) * np.where(owners == 0, 100, 1)
    costs[::3] = np.nan
    each = Amounts.of(costs, owners, np.zeros(400), 21)
    assert each.mean[:20] == pytest.approx([10_000, *[100] * 19], rel=0.25)
    assert 100 < each.mean[20] < 600
    with pytest.raises(NotEstimableError):
        Amounts.of(np.full(3, np.nan), np.zeros(3, int), np.zeros(3), 1)


class TestVerdict:
    DONE = START + 4 * YEAR
    BEFORE = np.linspace(START + DAY, DONE, 96)

    def verdict(self, yearly_after, until=NOW):
        after = np.linspace(self.DONE + 10 * DAY, NOW, 2 * yearly_after)
        stamps = np.append(self.BEFORE, after)
        return Baseline.before(pumps(12, stamps), 40, self.DONE).verdict(stamps, until)

    def test_a_large_fall_worked_and_later_records_do_not_move_the_date(self):
        verdict = self.verdict(3)
        assert verdict.outcome == "worked"
        assert verdict.ratio.upper < 1
        assert 2 * (24 - 3) in verdict.saved
        sooner = self.verdict(3, until=verdict.at)
        assert (sooner.outcome, sooner.at, sooner.ratio) == ("worked", verdict.at, verdict.ratio)

    def test_no_fall_did_not_work(self):
        verdict = self.verdict(24)
        assert verdict.outcome == "did not work"
        assert 0 in verdict.saved

    @pytest.mark.parametrize("days", [0, 20])
    def test_at_first_it_is_too_early_and_says_until_when(self, days):
        verdict = self.verdict(3, until=self.DONE + days * DAY)
        assert verdict.outcome == "too early"
        assert 0.5 < (verdict.at - self.DONE) / YEAR < 1.5

    def test_an_action_before_the_record_cannot_be_judged(self):
        with pytest.raises(NotEstimableError):
            Baseline.before(pumps(13), 0, START - DAY)
