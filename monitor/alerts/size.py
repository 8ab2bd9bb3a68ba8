"""What a change will cost: the subject's outlook, less what its old level would have brought."""

from collections.abc import Collection
from functools import cached_property

from msgspec.structs import replace

from monitor.domain.results import Signal
from monitor.domain.watch_list import Expected, Prices
from monitor.store import Connection
from monitor.store.results import StoredResult, read_results
from monitor.store.standings import fleet_prices


class Sizer:
    def __init__(self, db: Connection, currency: str | None) -> None:
        self._db, self._currency = db, currency
        self._outlooks: dict[int, dict[str, StoredResult]] = {}

    def read(self, subject_ids: Collection[int]) -> None:
        """The outlooks of the subjects that are to be sized next."""
        self._outlooks = read_results(self._db, subject_ids, "outlook")

    def sized(self, subject_id: int, signals: list[Signal]) -> list[Signal]:
        """Without an outlook, as for a product, they stay as their rule gave them."""
        stored = self._outlooks.get(subject_id, {}).get("outlook") if signals else None
        if stored is None or (expected := Expected.of(stored.result)) is None:
            return signals
        exposure, season = (float(stored.result.facts[name]) for name in ("exposure", "season"))
        return [
            _sized(each, expected, exposure, season, self._prices, self._currency)
            for each in signals
        ]

    @cached_property
    def _prices(self) -> Prices:
        return fleet_prices(self._db)


def _sized(
    signal: Signal,
    expected: Expected,
    exposure: float,
    season: float,
    prices: Prices,
    currency: str | None,
) -> Signal:
    usual = signal.before.value * exposure
    extra = expected.soon.value - usual * season
    if signal.resolved_at:
        # It is never told as a forecast, but keeps the severity of what it was.
        extra = min(signal.after.value * exposure - usual, signal.failures)
    elif signal.superseded_at or signal.settled or signal.state_is_new is False:
        extra = 0.0
    extra = max(extra, 0.0) if signal.direction == "worse" else min(extra, 0.0)
    hours, cost, own = (expected.each(measure) for measure in ("downtime", "cost", prices.measure))
    return replace(
        signal,
        usual_failures=usual,
        extra_failures=extra,
        extra_downtime=None if hours is None else extra * hours,
        extra_cost=None if cost is None else extra * cost,
        currency=None if cost is None else currency,
        weight=1.0 if own is None else own / prices.each[prices.measure],
    )
