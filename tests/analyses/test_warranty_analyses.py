import math

import numpy as np
import pytest
from msgspec.structs import replace

from monitor.analyses.describe import warranty
from monitor.analyses.prepare.ledger import build_ledger
from monitor.analyses.rules import warranty_watch
from monitor.config.analysis import Settings
from monitor.domain.records import Sale
from monitor.stats.common import NotEstimableError
from monitor.stats.warranty import WarrantyCounts, simulate_claims
from tests.support.warranty import analysed, claim, month, records_of, sale, settings_of, withdrawal


def product(*spells, seed=0, aged_share=0.0, **plan):
    """Each spell is a count of months and a multiple of the hazard 0.002."""
    generator = np.random.default_rng(seed)
    levels = np.concatenate([np.full(months, float(level)) for months, level in spells])
    plan = WarrantyCounts.of(np.round(2500 * generator.uniform(0.5, 1.5, len(levels))), **plan)
    hazard = np.full(len(levels), 0.002)
    return simulate_claims(generator, plan, hazard, levels=levels, aged_share=aged_share)[0]


def run(analysis, counts):
    return analysed(analysis, records_of(counts), counts.periods)


def assert_sound(result):
    for estimate in result.estimates:
        assert estimate.note or estimate.lower <= estimate.value <= estimate.upper
        if estimate.metric.startswith(("hazard", "reliability")):
            assert 0 <= estimate.value <= 1
    for curve in result.curves.values():
        assert all(map(math.isfinite, curve.y + (curve.upper or [])))


def test_a_result_has_every_series():
    counts = product((24, 1))
    result = run(warranty, counts)
    assert_sound(result)
    for metric in ("hazard", "reliability", "hazard_smooth", "reliability_smooth"):
        assert list(result.keyed(metric)) == [str(age) for age in range(24)]
    assert list(result.keyed("forecast")) == [str(ahead) for ahead in range(1, 13)]
    assert result.get("forecast", 1).value == pytest.approx(0.002 * counts.sales.sum(), rel=0.15)
    assert result.curves["claims"].y == counts.claims.tolist()
    assert result.curves["forecast"].x[0] == month(24).timestamp()
    assert (result.facts["period"], result.facts["ages"]) == ("month", "none")


def test_the_nevada_table_needs_every_age():
    records = [sale(0, 100), sale(1, 80), claim(1, 3, sold=0), claim(2, 2, sold=1)]
    result = analysed(warranty, records, 3)
    cells = {key: estimate.value for key, estimate in result.keyed("nevada").items()}
    assert cells == {"2020-01.1": 3, "2020-02.1": 2}
    assert result.get("sold", "2020-02").value == 80
    assert result.get("hazard", 1).value == pytest.approx(5 / 180)
    assert not analysed(warranty, [*records, claim(2)], 3).keyed("nevada")


@pytest.mark.parametrize("analysis", [warranty, warranty_watch])
def test_row_order_changes_nothing(analysis):
    records = records_of(product((12, 1), aged_share=0.5))
    records += [sale(3, share / 7) for share in range(30)]
    records += [claim(5, sold=sold, serial="tie") for sold in (None, 2, 4)]
    shuffled = [records[place] for place in np.random.default_rng(0).permutation(len(records))]
    assert analysed(analysis, shuffled, 12) == analysed(analysis, records, 12)


def test_the_same_counts_by_quarter_give_the_same_hazards():
    counts = product((10, 1))
    records = [sale(3 * j, units) for j, units in enumerate(counts.sales)]
    records += [claim(3 * j, claims) for j, claims in enumerate(counts.claims)]
    results = analysed(warranty, records, 30, period="quarter"), run(warranty, counts)
    quarterly, monthly = ([h.value for h in each.keyed("hazard").values()] for each in results)
    assert quarterly == monthly


def test_claims_recorded_only_lately_do_not_flatter_young_ages_or_alert():
    counts = product((36, 1), first_observed=20)
    result = run(warranty, counts)
    assert "unrecorded" in result.notes[0]
    for age in (3, 30):
        estimate = result.get("hazard_smooth", age)
        assert estimate.lower < 0.002 < estimate.upper
    assert not run(warranty_watch, counts).signals


def test_one_claim_gives_wide_bounds():
    result = analysed(warranty, [sale(0, 1000), sale(1, 1000), claim(2)], 6)
    assert_sound(result)
    assert all(estimate.upper > estimate.value for estimate in result.keyed("hazard").values())
    assert any("fewer than ten claims" in note for note in result.notes)


@pytest.mark.parametrize("seed", range(40))
def test_untidy_products_give_a_sound_result_or_a_reason(seed):
    generator = np.random.default_rng(seed)
    months, units = int(generator.integers(1, 16)), 10 ** generator.uniform(0, 6)
    claims, records = units * 10 ** generator.uniform(-5, -0.5), []
    for j in range(months):
        earlier, (sold, claimed) = int(generator.integers(j + 1)), generator.lognormal(0, 1, 2)
        options = [
            sale(j, math.ceil(units * sold)),
            claim(j, math.ceil(claims * claimed)),
            claim(j, math.ceil(claims), earlier),
            withdrawal(j, units * sold / 3, earlier),
            sale(j, -units),
        ]
        records += [
            r for r, p in zip(options, (8, 7, 4, 1, 1), strict=True) if generator.random() < p / 10
        ]
    for analysis in (warranty, warranty_watch):
        try:
            assert_sound(analysed(analysis, records, months, length=(None, 1, 4)[seed % 3]))
        except NotEstimableError as error:
            assert len(str(error).split()) > 3


def test_days_over_a_year_are_analysed():
    generator = np.random.default_rng(0)
    (counts,) = simulate_claims(generator, WarrantyCounts.of(np.full(366, 200)), np.full(366, 1e-4))
    days = [month(0) + day * (month(0, 2) - month(0)) for day in range(366)]
    records = [Sale(product="P", sold_at=day, quantity=200) for day in days]
    records += [
        replace(claim(0, n), claimed_at=d) for d, n in zip(days, counts.claims, strict=True)
    ]
    result = analysed(warranty, records, 12, period="day")
    assert_sound(result)
    assert result.get("reliability_smooth", 365).value == pytest.approx(0.9999**366, abs=0.005)


def test_a_doubling_is_told_once_and_the_forecast_follows_it():
    counts = product((19, 1), (11, 2), aged_share=1.0)
    (signal,) = run(warranty_watch, counts).signals
    assert (signal.kind, signal.direction, signal.unit) == ("warranty", "worse", "month")
    assert signal.changed_between[0] <= month(19) < signal.changed_between[1]
    assert month(20) <= signal.detected_at <= month(22)
    assert signal.before.upper < signal.after.value
    since = (signal.changed_at.year - month(0).year) * 12 + signal.changed_at.month - month(0).month
    assert signal.failures == counts.claims[since:].sum()
    gain = signal.after.value - signal.before.value
    assert signal.extra_failures == pytest.approx(3 * gain, rel=0.02)
    assert (signal.resolved_at, signal.sale_periods) == (None, ())
    forecast = run(warranty, counts).get("forecast", 1).value
    assert forecast == pytest.approx(0.004 * counts.sales.sum(), rel=0.15)


@pytest.mark.parametrize(
    ("spells", "story"),
    [
        ([(19, 1), (8, 2.5), (8, 6)], [("worse", False), ("worse", False)]),
        ([(19, 1), (5, 2.5), (10, 1)], [("worse", True)]),
        ([(19, 1), (1, 3), (12, 1)], [("worse", True)]),
        ([(19, 1), (8, 0.4)], [("better", False)]),
        ([(19, 1), (8, 0)], []),
        ([(19, 1), (1, 0.1)], []),
        ([(19, 1), (1, 0.2), (6, 0)], []),
        ([(19, 1), (1, 0.5), (3, 0), (8, 1)], []),
        ([(19, 1), (4, 2.5), (6, 0)], [("worse", False)]),
    ],
)
def test_changes_returns_and_dead_feeds(spells, story):
    signals = run(warranty_watch, product(*spells)).signals
    assert [(signal.direction, signal.resolved_at is not None) for signal in signals] == story


def test_a_bad_batch_is_named():
    bad = [claim(j, 60, sold) for sold in (18, 19) for j in range(19, 24)]
    records = records_of(product((24, 1), aged_share=1.0)) + bad
    first = analysed(warranty_watch, records, 24).signals[0]
    assert sorted(first.sale_periods) == ["2021-07", "2021-08"]


def test_polling_does_not_matter():
    records = records_of(product((14, 1), (6, 3), (6, 1), (4, 3)))
    final = analysed(warranty_watch, records, 30).signals
    assert len(final) == 2
    for months in range(10, 30):
        now = month(months)
        come = [r for r in records if (getattr(r, "claimed_at", None) or r.sold_at) < now]
        seen = analysed(warranty_watch, come, months).signals
        due = [signal for signal in final if signal.detected_at <= now]
        assert [(s.changed_at, s.detected_at) for s in seen] == [
            (s.changed_at, s.detected_at) for s in due
        ]


def test_an_unfinished_period_changes_nothing():
    records = records_of(product((24, 1)))
    midway = build_ledger([*records, sale(24, 2500), claim(24)], settings_of(), month(24, 21))
    finished = analysed(warranty_watch, records, 24)
    assert warranty_watch.analyse_product(midway, settings_of()) == finished


def test_a_change_below_the_least_effect_is_no_signal():
    settings = Settings.model_validate({"alerts": {"min_effect": 3}})
    ledger = build_ledger(records_of(product((19, 1), (5, 2))), settings, month(24))
    assert not warranty_watch.analyse_product(ledger, settings).signals
    assert run(warranty_watch, product((19, 1), (5, 2))).signals
