import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from monitor.analyses.describe.modes import analyse_class
from monitor.config.analysis import Settings
from monitor.domain.histories import ClassHistory
from monitor.domain.results import NoInterval
from monitor.stats.common import NotEstimableError
from monitor.stats.modes import simulate_lives
from studies.modes import with_masking
from tests.support.data import timeline_of
from tests.support.lives import fleet_of_lives

MODES = {"seal": (0.9, 1500.0), "wear": (3.0, 1000.0)}
RENEWAL = Settings.model_validate({"classes": {"pumps": {"renewal": True}}})
IN_HOURS = {"scale", "b1", "b10", "b50", "mttf"}


def analysed(*lives):
    result = analyse_class(fleet_of_lives(*lives), Settings())
    for e in result.estimates:
        assert e.note or e.lower <= e.value <= e.upper
    for curve in result.curves.values():
        assert np.isfinite([*curve.x, *curve.y, *(curve.lower or []), *(curve.upper or [])]).all()
    return result


def drawn(count, seed=1, **options):
    return simulate_lives(MODES, count, np.random.default_rng(seed), **options)


def noted(result, words):
    return any(words in note for note in result.notes)


@settings(max_examples=10)
@given(seed=st.integers(0, 1000), factor=st.sampled_from([1 / 8760, 3600.0]))
def test_the_unit_rescales_the_answers_and_order_changes_nothing(seed, factor):
    ages, causes, entries = drawn(
        50, seed, entries=np.arange(50) * 5.0, masked=0.2, watched_for=900
    )
    plain = analysed(ages, causes, entries)
    scaled = analysed(ages[::-1] * factor, causes[::-1], entries[::-1] * factor)
    shifts = {"mu": math.log(factor), "loglik": -plain.get("failures").value * math.log(factor)}
    for before, after in zip(plain.estimates, scaled.estimates, strict=True):
        metric = before.metric.removeprefix("lognormal_")
        assert (before.metric, before.key, before.note) == (after.metric, after.key, after.note)
        for part in ("value",) if before.note else ("value", "lower", "upper"):
            wanted = getattr(before, part) * factor ** (metric in IN_HOURS) + shifts.get(metric, 0)
            assert getattr(after, part) == pytest.approx(wanted, rel=1e-5)


def test_the_curves_lie_on_the_truth_with_late_entry_and_masking():
    result = analysed(
        *drawn(4000, entries=np.linspace(200, 900, 4000), masked=0.3, watched_for=600)
    )
    assert noted(result, "Few lives were observed below an age of 8")
    for name in ("kaplan_meier", "fitted"):
        x, y = np.array(result.curves[name].x), result.curves[name].y
        truth = np.exp(-sum((x / scale) ** shape for shape, scale in MODES.values()))
        assert y == pytest.approx(truth, abs=0.07)
    for mode, (shape, scale) in MODES.items():
        points = result.curves[f"points:{mode}"]
        truth = 1 - np.exp(-((np.array(points.x) / scale) ** shape))
        assert points.y == pytest.approx(truth, abs=0.09)
    assert not noted(result, "strays")
    assert result.get("km_rmse").value < result.get("km_max_gap").value < 0.05


@pytest.mark.parametrize(
    ("ages", "causes", "reason"),
    [
        ([], [], "no life has ended"),
        ([5, 6], [None, None], "no life has ended"),
        ([5, 6], ["seal", None], "two different ages"),
        ([5, 5, 5, 9], ["seal", "seal", "wear", None], "two different ages"),
    ],
)
def test_too_little_has_a_plain_reason(ages, causes, reason):
    with pytest.raises(NotEstimableError, match=reason):
        analysed(ages, causes)


def test_equal_gaps_have_a_plain_reason():
    with pytest.raises(NotEstimableError, match="two different ages"):
        analyse_class(ClassHistory("pumps", (timeline_of([0.1] * 40),)), RENEWAL)


def test_nearly_equal_lives_are_marked_as_at_a_bound():
    result = analysed(1000 + np.arange(12) / 10, ["wear"] * 12)
    resting = [("shape", "wear"), ("scale", "wear"), ("b10",), ("loglik",), ("lognormal_mttf",)]
    assert {result.get(*name).note for name in resting} == {NoInterval.AT_BOUND}
    assert result.get("b50").value == pytest.approx(1000, rel=0.02)
    assert "better_fit" not in result.facts


def test_early_failures_over_five_decades_reach_the_lognormal_maximum():
    ages = [0.05, 0.2, 1, 3, 9, 40, 150, 700]
    result = analysed(ages + [2400] * 192, [""] * 8 + [None] * 192)
    assert result.get("lognormal_loglik").value == pytest.approx(-69.48, abs=0.01)
    assert result.get("lognormal_sigma", "(all)").value == pytest.approx(13.8, abs=0.1)


def test_99_percent_censoring_says_what_is_extrapolated():
    result = analysed(*drawn(1500, watched_for=9))
    assert 5 <= result.get("failures").value <= 25
    b1 = result.get("b1")
    assert b1.lower < 1500 * 0.01005 ** (1 / 0.9) < b1.upper < 10 * b1.lower
    mttf = result.get("mttf")
    assert mttf.note == NoInterval.UNDETERMINED or mttf.upper > 10 * mttf.lower
    assert noted(result, "extrapolated")


def test_a_mode_seen_once_at_the_very_end_gets_a_constant_hazard():
    ages = [100, 250, 400, 520, 800]
    result = analysed(ages, ["wear"] * 4 + ["flood"])
    assert result.get("shape", "flood").note == NoInterval.UNDETERMINED
    assert result.get("scale", "flood").value == pytest.approx(sum(ages))
    assert noted(result, "flood was seen at one age")


def test_every_cause_masked_is_one_distribution():
    ages = drawn(40)[0]
    result, named = analysed(ages, [""] * 40), analysed(ages, ["wear"] * 40)
    assert result.get("shape", "(all)").value == named.get("shape", "wear").value
    assert not result.keyed("mttf_gain")


def test_hundreds_of_free_texts_are_pooled_and_change_no_other_mode():
    ages, causes, _ = drawn(600)
    texts = [f"text {i // 2}" if cause == "seal" else cause for i, cause in enumerate(causes)]
    result, tidy = analysed(ages, texts), analysed(ages, causes)
    assert list(result.keyed("shape")) == ["wear", "(other)"]
    for ours, theirs in (("wear", "wear"), ("(other)", "seal")):
        assert result.get("scale", ours).value == pytest.approx(tidy.get("scale", theirs).value)
    assert noted(result, "rare modes are fitted together")


def test_a_mode_that_soaks_up_the_masked_failures_is_pointed_out():
    ages, causes, _ = drawn(400)
    assert not noted(analysed(ages, with_masking(causes, 2)), "put down to")
    causes = ["" if age > 500 else cause for age, cause in zip(ages, causes, strict=True)]
    assert noted(analysed(ages, causes), "put down to wear")


def test_a_hazard_that_falls_faster_than_any_weibull_is_not_passed_off_as_fitted():
    ages = 100 * (1 - np.linspace(0.01, 0.9, 60)) ** -2.0
    result = analysed([*ages[:30], *[1e7] * 30], ["seal"] * 30 + [None] * 30, [100] * 60)
    assert result.get("shape", "seal").note == result.get("b10").note == NoInterval.UNDETERMINED
    assert result.get("loglik").note == NoInterval.UNDETERMINED
    assert noted(result, "hazard of seal falls faster")
    assert noted(result, "strays from Kaplan-Meier")


def repaired(**more):
    members = (
        timeline_of([100, 30, 50], asset="A", modes=["x", "y", "x"], open_gap=20, **more),
        timeline_of([70, 10], asset="B", modes=["y", "y"], **more),
    )
    return ClassHistory("pumps", members)


def test_lives_run_to_the_first_failure_unless_every_repair_renews():
    assert analyse_class(repaired(), Settings()).get("lives").value == 2
    wanted = analysed([100, 30, 50, 20, 70, 10], ["x", "y", "x", None, "y", "y"])
    assert analyse_class(repaired(), RENEWAL).estimates == wanted.estimates


@pytest.mark.parametrize(("age", "words"), [(None, "age is unknown: 2"), (9000.0, "began: 2")])
def test_a_first_life_of_unknown_age_is_left_out_under_renewal(age, words):
    result = analyse_class(repaired(entry_age=age), RENEWAL)
    assert result.estimates == analysed([30, 50, 20, 10], ["y", "x", None, "y"]).estimates
    assert noted(result, words)


def test_unknown_ages_name_the_way_out():
    with pytest.raises(NotEstimableError, match=r"in_service.*renewal"):
        analyse_class(repaired(entry_age=None), Settings())
