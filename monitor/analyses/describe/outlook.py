"""The failures, downtime and cost to expect of each asset in service, and of its class.

Facts, both of the next `HORIZON_DAYS`: `exposure`, the running time to expect, in hours or the
meter's unit; and `season`, that time of year's rate over the whole year's.
"""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from monitor.analyses.prepare.prospects import Prospects
from monitor.config.analysis import Settings
from monitor.domain.histories import AssetHistory, ClassHistory, Floats
from monitor.domain.losses import OTHER_MODES, UNKNOWN_MODE
from monitor.domain.results import Estimate, NoInterval, Result
from monitor.domain.units import DAY, HORIZON_DAYS, HOUR, YEAR, YEAR_DAYS
from monitor.interval import Interval
from monitor.memo import no_memos
from monitor.stats.common import NotEstimableError
from monitor.stats.outlook import ClassRecords, Counts, Forecast, fit_model, forecast

__all__ = ["analyse_asset", "analyse_class", "analyse_members"]

_SPARES_COVER = 0.95
_MOST_MODES = 12
_GUESS = "Its class has no failure on record yet, so this rests on its quiet and on any peers."


@dataclass(frozen=True)
class _Outlook:
    prospects: Prospects
    ahead: dict[int, Forecast]
    season: float

    @staticmethod
    def of(group: ClassHistory) -> "_Outlook":
        prospects = Prospects.of(group)
        records, now = prospects.records, prospects.now
        model = fit_model(records, now, prospects.first_guess, group.memos["outlook"])
        begin, end = model.season.years([now, now + HORIZON_DAYS * DAY])
        season = round(float(end - begin) * YEAR / DAY / HORIZON_DAYS, 3)
        return _Outlook(prospects, forecast(records, now, model), season)

    @property
    def notes(self) -> list[str]:
        return [] if len(self.prospects.records.stamps) else [_GUESS]


def analyse_asset(history: AssetHistory, settings: Settings) -> Result:
    """An asset with no class is a class of one."""
    group = ClassHistory(
        "", (history,), memos=no_memos() if history.memos is None else history.memos
    )
    return analyse_members(group, [history.asset], settings)[history.asset]


def analyse_members(
    group: ClassHistory, names: Collection[str], settings: Settings
) -> dict[str, Result]:
    wanted, results, places = set(names), {}, []
    for place, member in enumerate(group.members):
        if member.asset in wanted and member.service.absence:
            results[member.asset] = Result(status="skipped", reason=member.service.absence)
        elif member.asset in wanted:
            places.append(place)
    if not places:
        return results
    outlook = group.shared(_Outlook.of)
    columns: list[list[Estimate]] = []
    for days, ahead in outlook.ahead.items():
        failures = ahead.assets[places]
        columns += _counts(failures, days)
        for name, amounts in outlook.prospects.amounts.items():
            columns.append(_bounded(name, amounts[places].of_each(failures), days))
    year = outlook.ahead[YEAR_DAYS]
    columns.append(_plain("against_past", year.against_past[places]))
    if (serving := np.count_nonzero(year.assets.mean)) > 1:
        average = year.total.mean[0] / serving
        columns.append(_plain("against_class", year.assets.mean[places] / average))
    for place, *estimates in zip(places, *columns, strict=True):
        member = group.members[place]
        facts = {"exposure": _exposure([member]), "season": outlook.season}
        results[member.asset] = Result(estimates=estimates, facts=facts, notes=outlook.notes)
    return results


def analyse_class(group: ClassHistory, settings: Settings) -> Result:
    serving = [member for member in group.members if not member.service.absence]
    if not serving:
        raise NotEstimableError("none of its assets is in service")
    outlook, estimates = group.shared(_Outlook.of), []
    for days, ahead in outlook.ahead.items():
        estimates += [column[0] for column in _counts(ahead.total, days)]
        for name, amounts in outlook.prospects.amounts.items():
            estimates += _bounded(name, amounts.of_all(ahead.assets, ahead.total)[None], days)
        estimates += _spares("spares", ahead.total, [days])
    estimates += _by_mode(group, outlook)
    facts = {"exposure": _exposure(serving), "season": outlook.season}
    return Result(estimates=estimates, facts=facts, notes=outlook.notes)


def _by_mode(group: ClassHistory, outlook: _Outlook) -> Iterator[Estimate]:
    """The modes share out the class's total as its assets do, so each has its own trend."""
    stamps, now = _stamps_by_mode(group.failed), outlook.prospects.now
    if set(stamps) <= {UNKNOWN_MODE}:
        return
    start = outlook.prospects.records.starts.min()
    records = ClassRecords.of([each[each > start] for each in stamps.values()], start, np.inf)
    shares = None
    if len(stamps) > 1:
        shares = forecast(records, now, fit_model(records, now, memo=group.memos["outlook"]))
    for days, ahead in outlook.ahead.items():
        modes = ahead.total.shared_like(shares[days].assets) if shares else ahead.total
        rows = _with_bounds(modes).tolist()
        for mode, row in zip(stamps, rows, strict=True):
            yield Estimate.of(f"failures_{days}", Interval(*row), mode)
        yield from _spares(f"spares_{days}", modes, list(stamps))


def _stamps_by_mode(members: Sequence[AssetHistory]) -> dict[str, Floats]:
    """The commonest first. A set of candidates is as good as unknown."""
    codes: dict[str, int] = {}
    of_members = [np.empty(0, int)]
    for member in members:
        modes = [mode if mode and "|" not in mode else UNKNOWN_MODE for mode in member.mode_names]
        own = np.array([codes.setdefault(mode, len(codes)) for mode in modes], int)
        of_members.append(own[member.mode_codes])
    found = np.concatenate(of_members)
    stamps = np.concatenate([np.empty(0), *(member.stamps for member in members)])
    counts = np.bincount(found, minlength=len(codes))
    modes = sorted(codes, key=lambda mode: (-counts[codes[mode]], mode))
    kept = {mode: stamps[found == codes[mode]] for mode in modes[:_MOST_MODES]}
    if rest := [codes[mode] for mode in modes[_MOST_MODES:]]:
        kept[OTHER_MODES] = stamps[np.isin(found, rest)]
    return {mode: np.sort(each) for mode, each in kept.items() if len(each)}


def _counts(failures: Counts, days: int) -> list[list[Estimate]]:
    return [
        _bounded("failures", _with_bounds(failures), days),
        _plain("chance", failures.chance, days),
    ]


def _with_bounds(failures: Counts) -> Floats:
    """Where a failure is very unlikely even the upper bound is 0, which is below the mean."""
    lower, upper = failures.quantiles().T
    mean = failures.mean
    return np.column_stack([mean, np.minimum(lower, mean), np.maximum(upper, mean)])


def _bounded(metric: str, rows: Floats, days: int) -> list[Estimate]:
    return [Estimate.of(metric, Interval(*row), days) for row in rows.tolist()]


def _plain(metric: str, values: Floats, key: object = "") -> list[Estimate]:
    return [Estimate.bare(metric, value, NoInterval.STATISTIC, key) for value in values.tolist()]


def _spares(metric: str, failures: Counts, keys: Sequence[object]) -> list[Estimate]:
    stocks = failures.quantiles([_SPARES_COVER])[:, 0].tolist()
    return [
        Estimate.bare(metric, stock, NoInterval.DECISION, key)
        for key, stock in zip(keys, stocks, strict=True)
    ]


def _exposure(members: Sequence[AssetHistory]) -> float:
    total = 0.0
    for member in members:
        days = min(HORIZON_DAYS, (member.service.end - member.service.now) / DAY)
        total += days * (member.hours_per_day or (0.0 if member.metered else DAY / HOUR))
    return round(total, 2)
