"""A product's hazard by age and its claims forecast.

Curves, with x the stamp of each period's start and y a count per period: `sales`, `claims`,
`fitted` (the band is the range that chance allows) and `forecast` (the band is a prediction
interval). Facts: `period` (day, week, month or quarter), `ages` (how many claims carry one: all,
some or none), `first_period` and `last_period` (labels such as 2024-03).
"""

import numpy as np

from monitor.analyses.prepare.ledger import Ledger
from monitor.config.analysis import Settings
from monitor.domain.results import Curve, Estimate, NoInterval, Result
from monitor.stats.common import NotEstimableError
from monitor.stats.warranty import (
    Band,
    SmoothFit,
    WarrantyCounts,
    bootstrap_hazard,
    fit_hazard,
    fit_smooth,
)

__all__ = ["analyse_product"]

_MOST_SHIFTS = 12


def analyse_product(ledger: Ledger, settings: Settings) -> Result:
    counts = ledger.require_counts()
    smooth = fit_smooth(counts, settings.warranty.forecast_periods)
    notes = list(ledger.notes)
    outlook = _at_present_level(ledger, settings, notes) or smooth
    notes += _cautions(ledger, counts, outlook)
    ages = "none" if not counts.aged.any() else "some" if counts.unaged.any() else "all"
    estimates = [
        Estimate.bare("units", counts.sales.sum(), NoInterval.OBSERVED),
        Estimate.bare("claims", counts.claims.sum(), NoInterval.OBSERVED),
        *_nonparametric(counts, smooth, notes),
        *_series("hazard_smooth", smooth.hazard),
        *_series("reliability_smooth", smooth.reliability),
        *_series("forecast", outlook.forecast, first=1),
        Estimate.of("forecast_total", outlook.forecast_total),
        Estimate.bare("noise", outlook.noise, NoInterval.STATISTIC),
        *(_nevada(ledger, counts) if ages == "all" else ()),
    ]
    stamps = ledger.stamps(range(counts.periods + len(smooth.forecast)))
    past, future = stamps[: counts.periods], stamps[counts.periods :]
    fitted, forecast = outlook.fitted, outlook.forecast
    curves = {
        "sales": Curve.of(past, counts.sales),
        "claims": Curve.of(past, counts.claims),
        "fitted": Curve.of(past, fitted.value, fitted.lower, fitted.upper),
        "forecast": Curve.of(future, forecast.value, forecast.lower, forecast.upper),
    }
    facts = {
        "period": ledger.calendar.period,
        "ages": ages,
        "first_period": ledger.label(0),
        "last_period": ledger.label(counts.periods - 1),
    }
    return Result(estimates=estimates, curves=curves, facts=facts, notes=notes)


def _at_present_level(ledger: Ledger, settings: Settings, notes: list[str]) -> SmoothFit | None:
    """Where claims have changed level, a forecast from age alone would be far off."""
    try:
        shifts = ledger.watch(settings.alerts).shifts[-_MOST_SHIFTS:]
        if not shifts:
            return None
        fit = fit_smooth(ledger.require_counts(), settings.warranty.forecast_periods, shifts)
    except NotEstimableError:
        return None
    notes.append(
        f"The level of claims last changed in {ledger.label(shifts[-1])}. The forecast goes on "
        "from the new level. The hazards cover the whole history and may mistake it for ageing."
    )
    return fit


def _series(metric: str, band: Band, first: int = 0) -> list[Estimate]:
    return [Estimate.of(metric, band[place], first + place) for place in range(len(band))]


def _nonparametric(counts: WarrantyCounts, smooth: SmoothFit, notes: list[str]) -> list[Estimate]:
    try:
        fit = fit_hazard(counts)
    except NotEstimableError as error:
        notes.append(f"Only the smooth hazard is given: {error}.")
        return []
    if fit.band[-1] + 1 < len(fit.band):
        notes.append(
            f"The {len(fit.band)} ages share {fit.band[-1] + 1} nonparametric hazard(s): there are "
            "too many ages, or too few units at the oldest, for each to have its own."
        )
    try:
        hazard, reliability = bootstrap_hazard(counts, fit, smooth)
    except NotEstimableError as error:
        notes.append(f"The nonparametric hazard has no bounds: {error}.")
        return [
            Estimate.bare(metric, value, NoInterval.UNDETERMINED, age)
            for metric, values in (("hazard", fit.hazard), ("reliability", fit.reliability))
            for age, value in enumerate(values)
        ]
    return _series("hazard", hazard) + _series("reliability", reliability)


def _nevada(ledger: Ledger, counts: WarrantyCounts) -> list[Estimate]:
    labels = [ledger.label(period) for period in range(counts.periods)]
    periods, ages = np.nonzero(counts.aged)
    cells = sorted(zip(periods - ages, ages, counts.aged[periods, ages], strict=True))
    return [
        Estimate.bare("sold", counts.sales[cohort], NoInterval.OBSERVED, labels[cohort])
        for cohort in np.flatnonzero(counts.sales)
    ] + [
        Estimate.bare("nevada", claims, NoInterval.OBSERVED, f"{labels[cohort]}.{age}")
        for cohort, age, claims in cells
    ]


def _cautions(ledger: Ledger, counts: WarrantyCounts, smooth: SmoothFit) -> list[str]:
    notes = ["The forecast is for the units already sold; later sales will add to it."]
    horizon = counts.ages + len(smooth.forecast)
    if min(horizon, counts.length or horizon) > counts.ages:
        notes.append(
            f"No unit has been seen past age {counts.ages - 1}, so the forecast extends the "
            "hazard's trend to older ages."
        )
    if counts.claims.sum() < 10:
        notes.append(
            "With fewer than ten claims, the shape of the smooth hazard is mostly assumed."
        )
    last = int(np.flatnonzero(counts.claims)[-1])
    units = counts.in_cover.sum(axis=1)
    before = slice(max(last - 3, 0), last + 1)
    if counts.claims[before].sum() / units[before].sum() * units[last + 1 :].sum() > 10:
        notes.append(
            f"No claim is recorded after {ledger.label(last)}. If the claims feed has stopped, the "
            "hazard and the forecast are too low."
        )
    if smooth.noise > 0.2:
        notes.append(
            "Claims stray from the fitted curve far more than chance allows. A season or a bad "
            "batch would do that; the intervals are widened to allow for it."
        )
    return notes
