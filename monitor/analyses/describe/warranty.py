"""A product's hazard by age and its claims forecast.

Curves, with x the stamp of each period's start and y a count per period: `sales`, `claims`,
`fitted` (the band is the range that chance allows) and `forecast` (the band is a prediction
interval). Facts: `period` (day, week, month or quarter), `ages` (how many claims carry one: all,
some or none), `first_period` and `last_period` (labels such as 2024-03), `delay_from`
(`reported_at`, `first seen` or None), `sales_basis` (planned or recent), `sales_ahead` (their
units) and `past_periods` (how many each past forecast was for).
"""

import numpy as np

from monitor.analyses.describe.warranty_money import money, parts
from monitor.analyses.prepare.ledger import Ledger
from monitor.config.analysis import Settings
from monitor.domain.results import Curve, Estimate, NoInterval, Result
from monitor.stats.common import NotEstimableError
from monitor.stats.warranty import (
    Band,
    SmoothFit,
    WarrantyCounts,
    Year,
    bootstrap_hazard,
    fit_hazard,
    fit_weibull,
)
from monitor.stats.warranty.forecast import PastForecast

__all__ = ["analyse_product"]

_MOSTLY_AGED = 0.9
_LEAST_SEASON = 1.1
_PAST_FORECASTS = 5


def analyse_product(ledger: Ledger, settings: Settings) -> Result:
    fits = ledger.require_fits()
    counts, smooth, present = fits.counts, fits.smooth, fits.present
    notes = [
        *ledger.notes,
        *_what_the_forecast_follows(ledger),
        *_cautions(ledger, counts, present),
    ]
    ages = "none" if not counts.aged.any() else "some" if counts.unaged.any() else "all"
    # Those of `present` would profit by what the rule found later.
    past_forecasts = smooth.past_forecasts[::-2][:_PAST_FORECASTS][::-1]
    facts: dict[str, object] = {
        "period": ledger.calendar.period,
        "ages": ages,
        "first_period": ledger.label(0),
        "last_period": ledger.label(counts.periods - 1),
        "delay_from": ledger.delay_source,
        "past_periods": {ledger.label(past.start): past.periods for past in past_forecasts},
    }
    estimates = [
        Estimate.bare("units", counts.sales.sum(), NoInterval.OBSERVED),
        Estimate.bare("claims", counts.claims.sum(), NoInterval.OBSERVED),
        *_nonparametric(counts, smooth, notes),
        *_series("hazard_smooth", smooth.hazard),
        *_series("reliability_smooth", smooth.reliability),
        *_weibull(counts),
        *_series("forecast", present.forecast, first=1),
        Estimate.of("forecast_total", present.forecast_total),
        *_with_sales(ledger, facts),
        *(each for past in past_forecasts for each in _past_forecast(ledger, past)),
        *_lateness(counts, present),
        *_season(present),
        *money(ledger, notes),
        *parts(ledger),
        Estimate.bare("noise", present.noise, NoInterval.STATISTIC),
    ]
    if counts.aged.sum() >= _MOSTLY_AGED * counts.claims.sum():
        estimates += _nevada(ledger, counts)
    stamps = ledger.stamps(range(counts.periods + len(smooth.forecast)))
    past, future = stamps[: counts.periods], stamps[counts.periods :]
    fitted, forecast = present.fitted, present.forecast
    curves = {
        "sales": Curve.of(past, counts.sales),
        "claims": Curve.of(past, counts.claims),
        "fitted": Curve.of(past, fitted.value, fitted.lower, fitted.upper),
        "forecast": Curve.of(future, forecast.value, forecast.lower, forecast.upper),
    }
    return Result(estimates=estimates, curves=curves, facts=facts, notes=notes)


def _what_the_forecast_follows(ledger: Ledger) -> list[str]:
    fits, notes = ledger.require_fits(), []
    future = fits.present.future
    if future.shifted:
        notes.append(
            f"The level of claims last changed in {ledger.label(future.shifted)}. The forecast "
            "goes on from the new level, allowing that a recent rise may pass. The hazards cover "
            "the whole history and may mistake it for ageing."
        )
    if (future.strain > 1).any():
        notes.append("In the forecast, batches that differ from the others keep their own rate.")
    if fits.siblings:
        notes.append(
            "This product is new or has few claims, so the shape of its hazard and its season "
            "lean on those of the established products, as far as its own claims agree."
        )
    return notes


def _weibull(counts: WarrantyCounts) -> list[Estimate]:
    try:
        fit = fit_weibull(counts)
    except NotEstimableError:
        return []
    return [Estimate.of("weibull_shape", fit.shape), Estimate.of("weibull_scale", fit.scale)]


def _with_sales(ledger: Ledger, facts: dict[str, object]) -> list[Estimate]:
    if (ahead := ledger.sales_ahead) is None:
        return []
    future = ledger.require_fits().present.future
    each, total = future.by_period(len(ahead.units), ahead.units)
    facts |= {"sales_basis": ahead.basis, "sales_ahead": float(ahead.units.sum())}
    total_estimate = Estimate.of("forecast_with_sales_total", total)
    return [*_series("forecast_with_sales", each, first=1), total_estimate]


def _past_forecast(ledger: Ledger, past: PastForecast) -> tuple[Estimate, Estimate]:
    label = ledger.label(past.start)
    return (
        Estimate.of("past_forecast", past.forecast, label),
        Estimate.bare("past_claims", past.claims, NoInterval.OBSERVED, label),
    )


def _lateness(counts: WarrantyCounts, present: SmoothFit) -> list[Estimate]:
    if counts.arrived is None:
        return []
    unreported = Band.of(present.future.to_come(0), counts.sales.sum(keepdims=True))[0]
    return [Estimate.of("unreported", unreported)]


def _season(present: SmoothFit) -> list[Estimate]:
    factors = np.exp(Year().waves(np.arange(12)) @ present.curves.season)
    if factors.max() < _LEAST_SEASON * factors.mean():
        return []
    return [
        Estimate.bare("season", factor, NoInterval.STATISTIC, month)
        for month, factor in enumerate(factors / factors.mean(), 1)
    ]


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
    notes = []
    horizon = counts.ages + len(smooth.forecast)
    if min(horizon, counts.length or horizon) > counts.ages:
        notes.append(
            f"No unit has been seen past age {counts.ages - 1}, so for older ages the forecast "
            "leans on the simple models that did best on this product's past."
        )
    if counts.claims.sum() < 10:
        notes.append(
            "With fewer than ten claims, the shape of the smooth hazard is mostly assumed."
        )
    last = int(np.flatnonzero(counts.claims)[-1])
    units = counts.in_cover.sum(axis=1)
    before, units = slice(max(last - 3, 0), last + 1), units * counts.reported + 1e-100
    if counts.claims[before].sum() / units[before].sum() * units[last + 1 :].sum() > 10:
        notes.append(
            f"No claim is recorded after {ledger.label(last)}. If the claims feed has stopped, the "
            "hazard and the forecast are too low."
        )
    if smooth.noise > 0.2:
        notes.append(
            "Claims stray from the fitted curve far more than chance allows. Surges or uneven "
            "record keeping would do that; the intervals are widened to allow for it."
        )
    return notes
