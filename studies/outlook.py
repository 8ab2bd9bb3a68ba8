"""The outlook beside three plain forecasts, from several origins. `python -m studies.outlook`."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.random import Generator
from scipy import special

from monitor.stats.common import Floats
from monitor.stats.outlook import HORIZONS, ClassRecords, fit_model, forecast
from monitor.stats.outlook.records import DAY, YEAR
from monitor.stats.prior import Pool
from studies import outlook_fleets as fleets
from studies.outlook_fleets import Trial
from studies.tables import publish

SIMULATED: dict[str, Callable[[Generator], Trial]] = {
    "Ordinary plant": fleets.plant,
    "The same, nothing changes": partial(fleets.plant, turning=0.0),
    "The same, with seasons": fleets.seasonal_plant,
    "The same, all double or halve": fleets.stepping_plant,
    "Drifting rates": fleets.drifting,
    "Computer nodes": fleets.computers,
}
REAL: dict[str, Callable[[], Trial]] = {
    "Kitchener, by material": partial(fleets.kitchener, by_material=True),
    "Kitchener, one class": partial(fleets.kitchener, by_material=False),
    "Excavators": partial(fleets.excavators, retiring=True),
    "Excavators, never retired": partial(fleets.excavators, retiring=False),
}
_LEAST_FORECAST = 0.01
"""A year, so that a plain forecast of none has a finite deviance."""


@dataclass(frozen=True)
class Score:
    """Errors are the outlook's, then last year's count's, the own mean's and the posterior's."""

    squared: Floats
    deviance: Floats
    assets_covered: float
    totals_covered: float
    chance_error: float
    """The mean chance of a failure, less the share of assets that had one."""

    @property
    def against_best(self) -> tuple[float, float]:
        return self.squared[0] / self.squared[1:].min(), self.deviance[0] / self.deviance[1:].min()

    @property
    def against_posterior(self) -> tuple[float, float]:
        return self.squared[0] / self.squared[3], self.deviance[0] / self.deviance[3]


def plain_rates(known: ClassRecords, origin: float) -> Floats:
    """(assets, 3), a year."""
    before, failures = known.counts_by(np.array([origin - YEAR, origin])).T
    years = np.maximum(np.minimum(known.ends, origin) - known.starts, 0) / YEAR
    prior = Pool(failures, years, "gamma").prior().rates
    records, places = np.unique(np.c_[failures, years], axis=0, return_inverse=True)
    posterior = np.array([prior.allowing(*each).updated(*each).mean for each in records])[places]
    own = np.c_[failures - before, failures / np.maximum(years, 1e-9)]
    return np.c_[np.maximum(own, min(_LEAST_FORECAST, prior.mean)), posterior]


def score(trial: Trial) -> dict[int, Score]:
    cells: dict[int, list[Floats]] = {days: [] for days in HORIZONS}
    totals: dict[int, list[bool]] = {days: [] for days in HORIZONS}
    for records in trial.classes:
        for origin in trial.origins:
            serving = (records.starts < origin - 90 * DAY) & (records.ends > origin)
            if not serving.any():
                continue
            known = records.until(origin)
            found, plain = (
                forecast(known, origin, fit_model(known, origin)),
                plain_rates(known, origin),
            )
            for days, ahead in found.items():
                if (end := origin + days * DAY) > trial.end:
                    continue
                seen = np.diff(records.counts_by(np.array([origin, end])))[:, 0]
                years = (np.minimum(records.ends, end) - origin) / YEAR
                lower, upper = ahead.assets.quantiles().T
                covered, surprise = (
                    (lower <= seen) & (seen <= upper),
                    ahead.assets.chance - (seen > 0),
                )
                row = np.c_[seen, covered, surprise, ahead.assets.mean, plain * years[:, None]]
                cells[days].append(row[serving])
                if ahead.total.mean[0] >= 1:
                    least, most = ahead.total.quantiles()[0]
                    totals[days].append(least <= seen[records.starts <= origin].sum() <= most)
    return {days: _scored(np.concatenate(cells[days]), totals[days]) for days in HORIZONS}


def _scored(cells: Floats, totals: Sequence[bool]) -> Score:
    seen, forecasts = cells[:, :1], cells[:, 3:]
    return Score(
        ((seen - forecasts) ** 2).mean(0),
        2 * special.kl_div(seen, forecasts).mean(0),
        float(cells[:, 1].mean()),
        float(np.mean(totals)),
        float(cells[:, 2].mean()),
    )


def spares_coverage(trial: Trial, rng: Generator, drift: float) -> list[float]:
    """How often a mode's stock sufficed, by horizon. The modes' log shares move `drift` a year."""
    enough: dict[int, list[bool]] = {days: [] for days in HORIZONS}
    for records in trial.classes:
        stamps, size = np.sort(records.stamps), rng.integers(2, 7)
        years = (stamps[:, None] - stamps.mean()) / YEAR
        logs = rng.normal(0, 0.8, size) + rng.normal(0, drift, size) * years
        codes = (logs + rng.gumbel(size=logs.shape)).argmax(1)
        modes = ClassRecords.of([stamps[codes == n] for n in range(size)], fleets.START, np.inf)
        for origin in trial.origins[::2]:
            whole, parts = (
                forecast(known, origin, fit_model(known, origin))
                for known in (records.until(origin), modes.until(origin))
            )
            for days, hits in enough.items():
                stocks = whole[days].total.shared_like(parts[days].assets).quantiles([0.95])
                hits.extend(np.diff(modes.counts_by(origin + np.array([0, days * DAY]))) <= stocks)
    return [float(np.mean(hits)) for hits in enough.values()]


def _row(name: str, days: int, scores: Sequence[Score]) -> list[str]:
    def cell(values: Sequence[float], worst: Callable[[Sequence[float]], float], form: str) -> str:
        mean = f"{np.mean(values):{form}}"
        return mean if len(values) == 1 else f"{mean} ({worst(values):{form}})"

    ratios = zip(*(each.against_best + each.against_posterior for each in scores), strict=True)
    furthest = partial(max, key=lambda share: abs(share - 0.95))
    return [
        name,
        str(days),
        *(cell(values, max, ".2f") for values in ratios),
        cell([each.assets_covered for each in scores], min, ".1%"),
        cell([each.totals_covered for each in scores], furthest, ".1%"),
    ]


def rows(seeds: Sequence[int], names: Sequence[str] = (*REAL, *SIMULATED)) -> list[list[str]]:
    table = []
    for name in names:
        if name in SIMULATED:
            scores = [score(SIMULATED[name](np.random.default_rng(seed))) for seed in seeds]
        else:
            scores = [score(REAL[name]())]
        table += [_row(name, days, [each[days] for each in scores]) for days in HORIZONS]
    return table


def main() -> None:
    header = [
        *("Fleet", "Days", "Squared error / best", "Deviance / best"),
        *("Squared error / posterior", "Deviance / posterior", "Assets covered", "Classes covered"),
    ]
    publish("methods/outlook.md", "backtest", header, rows(range(100, 106)))
    rng, table = np.random.default_rng(100), []
    for name in ("Ordinary plant", "The same, nothing changes", "Drifting rates"):
        for mix, drift in (("Steady", 0.0), ("Drifting", 0.2)):
            shares = np.mean(
                [spares_coverage(SIMULATED[name](rng), rng, drift) for _ in range(3)], 0
            )
            table.append([name, mix, *(f"{share:.1%}" for share in shares)])
    header = ["Fleet", "Mix of modes", *(f"{days} days" for days in HORIZONS)]
    publish("methods/outlook.md", "spares", header, table)


if __name__ == "__main__":
    main()
