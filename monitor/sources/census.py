"""Signs that records which parse well would still give misleading numbers."""

from array import array
from collections import Counter, defaultdict
from collections.abc import Iterator
from datetime import date, datetime

import numpy as np

from monitor.config import Config
from monitor.config.base import start_of, suggestion
from monitor.domain.budget import FalseAlerts, false_alerts
from monitor.domain.histories import Floats
from monitor.domain.records import Asset, Claim, Failure, Record, Sale
from monitor.domain.register import merged_entry
from monitor.domain.units import DAY, YEAR, moment
from monitor.sources.doubts import Doubts
from monitor.text.wording import count, some

_LONG_DOWNTIME_DAYS = 30
_MOST_MODES = 50


class Census:
    """What is kept of the records: a few numbers for a failure, and little for anything else."""

    def __init__(self, config: Config, now: datetime) -> None:
        self._settings, self._now = config.settings, now
        self._doubts = Doubts(config, now)
        self.register: dict[str, Asset] = {}
        self.failures: dict[str, array[float]] = defaultdict(lambda: array("d"))
        self.sales: dict[str, float] = defaultdict(float)
        self.claims: dict[str, float] = defaultdict(float)
        self.dealings: set[date] = set()
        """The days of sales and claims."""
        self._modes: Counter[str] = Counter()
        self._oddities: Counter[str] = Counter()
        self._unmetered: Counter[str] = Counter()

    def add(self, source: str, record: Record) -> None:
        self._doubts.add(source, record)
        if isinstance(record, Failure):
            self._add_failure(record)
        elif isinstance(record, Asset):
            self.register.setdefault(record.asset, record)
        elif isinstance(record, Sale):
            self._add_dealing(self.sales, record, record.sold_at)
        elif isinstance(record, Claim):
            self._add_dealing(self.claims, record, record.claimed_at)
            if record.sold_at and record.sold_at > record.claimed_at:
                self._oddities["claimed before the date of sale"] += 1

    def _add_failure(self, failure: Failure) -> None:
        self.failures[failure.asset].append(failure.failed_at.timestamp())
        self._note_future(failure.failed_at)
        if failure.mode:
            self._modes.update(failure.mode.split("|"))
        if failure.meter is None:
            self._unmetered[failure.asset] += 1
        days = ((failure.restored_at or failure.failed_at) - failure.failed_at).days
        if days < -1:
            self._oddities["restored before the failure, so with no downtime"] += 1
        elif days >= _LONG_DOWNTIME_DAYS:
            self._oddities[
                f"down for {_LONG_DOWNTIME_DAYS} days or more, which hides further failures if "
                "restored_at is only when the paperwork was closed"
            ] += 1

    def _add_dealing(self, totals: dict[str, float], record: Sale | Claim, at: datetime) -> None:
        totals[record.product] += record.quantity
        self.dealings.add(at.astimezone(self._settings.timezone).date())
        self._note_future(at)

    def _note_future(self, at: datetime) -> None:
        if at > self._now:
            self._oddities["dated in the future, and waiting until then"] += 1

    def false_alerts(self) -> FalseAlerts:
        gone = {
            name for name, row in self.register.items() if row.retired and row.retired <= self._now
        }
        in_service = {*self.register, *self.failures} - gone
        counts = Counter(len(self.failures.get(name, ())) for name in in_service)
        now = self._now.timestamp()
        since = min((min(stamps) for stamps in self.failures.values() if stamps), default=now)
        return false_alerts(counts, (now - since) / YEAR, self._settings.alerts.false_alarms)

    def warnings(self, as_of: datetime) -> list[str]:
        found = [f"{oddity}: {count(rows, 'row')}" for oddity, rows in self._oddities.items()]
        found += [doubt for _, doubt in self._doubts.found()]
        self._part_holders()
        if self.failures:
            stamps = np.sort(np.concatenate([np.asarray(each) for each in self.failures.values()]))
            found += [
                *self._of_coverage(stamps, as_of),
                *self._of_register(),
                *self._of_rhythm(stamps),
            ]
        return [*found, *self._of_names(), *self._of_classes(), *self._of_warranty()]

    def _part_holders(self) -> None:
        """From here on each asset that bore a tag has its own entry and failures."""
        for tag, succession in self._doubts.successions.items():
            if succession.holders[-1].rows:
                self.register |= {h.name: merged_entry(tag, h.rows)[0] for h in succession.holders}
            for stamp in self.failures.pop(tag, ()) if len(succession.holders) > 1 else ():
                self.failures[succession.holder_at(moment(stamp)).name].append(stamp)

    def _start(self, name: str) -> float | None:
        entry = self.register.get(name) or Asset(name)
        day = self._settings.for_class(self._class(name)).observed_from
        recorded = entry.observed_from or (start_of(day, self._settings.timezone) if day else None)
        return max((at.timestamp() for at in (recorded, entry.in_service) if at), default=None)

    def _class(self, name: str) -> str | None:
        entry = self.register.get(name)
        return (entry and entry.asset_class) or self._settings.analysis.default_class

    def _day(self, stamp: float) -> str:
        return f"{moment(stamp).astimezone(self._settings.timezone):%Y-%m-%d}"

    def _of_coverage(self, stamps: Floats, as_of: datetime) -> Iterator[str]:
        past = stamps[stamps <= as_of.timestamp()]
        if len(past) < 5:
            return
        # A few stray early rows do not mean that records were being kept then.
        began = past[len(past) // 100]
        long = max(180 * DAY, 8 * (past[-1] - began) / len(past))
        older = [name for name in self.register if (self._start(name) or began) < began - long]
        if older:
            yield (
                f"records start around {self._day(began)}, long after in_service of "
                f"{some(older, 'asset')}. The years between would count as free of failures and "
                "then look like wear; set [analysis] observed_from to when record keeping began"
            )
        retired = self.register and all(entry.retired for entry in self.register.values())
        if as_of.timestamp() - past[-1] > long and not retired:
            yield (
                f"the last failure is of {self._day(past[-1])}, and the time since would count as "
                "free of failures; if the records end there, run with --as-of or give 'retired'"
            )

    def _of_register(self) -> Iterator[str]:
        early = late = unmetered = 0
        for name, stamps in self.failures.items():
            start, entry = self._start(name), self.register.get(name)
            if start is not None:
                early += sum(stamp < start for stamp in stamps)
            if entry and entry.retired:
                late += sum(stamp >= entry.retired.timestamp() + DAY for stamp in stamps)
            if self._settings.for_class(self._class(name)).clock == "meter":
                unmetered += self._unmetered[name]
        for rows, fault in (
            (early, "precede their asset's in_service or observed_from"),
            (late, "follow their asset's retirement"),
            (unmetered, "have no meter reading though their class runs on one"),
        ):
            if rows:
                yield f"{rows:,} failures {fault}, and will be rejected"
        strangers = [name for name in self.failures if name not in self.register]
        if strangers and self.register:
            rows = sum(len(self.failures[name]) for name in strangers)
            yield f"{rows:,} failures are of {some(strangers, 'asset')} not in the assets feed"
        once = sum(len(own) == 1 for own in self.failures.values())
        if once >= max(5, len(self.failures) / 4) and self.register.keys() <= self.failures.keys():
            yield (
                f"{once:,} assets failed just once, so others probably never did; until an assets "
                "feed lists those too, the rates and trends of a class are misleading"
            )
        if len(self.failures) > 1 and not any(map(self._class, self.failures)):
            yield (
                "no asset has a class, so assets are not compared with each other; give 'class' "
                "in an assets feed, or set [analysis] default_class"
            )

    def _of_rhythm(self, stamps: Floats) -> Iterator[str]:
        moments, counts = np.unique(stamps, return_counts=True)
        if counts.max() >= max(10, 0.05 * len(stamps), 10 * np.median(counts)):
            yield (
                f"{counts.max():,} failures share one moment on "
                f"{self._day(moments[counts.argmax()])}; is it the date of an import?"
            )
        regular = []
        for name, own in self.failures.items():
            gaps = np.diff(np.unique(own))
            usual = np.median(gaps) if len(gaps) >= 8 else 0
            if usual >= 6 * DAY and np.mean(np.abs(gaps / usual - 1) <= 0.11) >= 0.75:
                regular.append(name)
        if regular:
            yield (
                f"the failures of {some(regular, 'asset')} come at fixed intervals; are "
                "preventive orders among them?"
            )

    def _of_names(self) -> Iterator[str]:
        if len(self._modes) > max(_MOST_MODES, self._modes.total() / 10):
            yield f"there are {len(self._modes):,} failure modes; is the column free text?"
        if "0" in self.failures:
            yield "'0' counts as one asset; if it means unknown, leave its rows out"
        for noun, names in (
            ("assets", self.register.keys() | self.failures.keys()),
            ("products", self.sales.keys() | self.claims.keys()),
            ("modes", self._modes.keys()),
        ):
            spellings: dict[str, str] = {}
            for name in sorted(names):
                plain = "".join(name.casefold().split()).lstrip("0").rstrip(".")
                other = spellings.setdefault(plain, name)
                if other != name:
                    yield f"{other!r} and {name!r} count as two {noun}; are they one?"
                    break

    def _of_classes(self) -> Iterator[str]:
        known = set(filter(None, map(self._class, self.register.keys() | self.failures.keys())))
        for name in self._settings.classes.keys() - known:
            hint = suggestion(name, sorted(known))
            yield f"[classes] has {name!r}, which no asset belongs to{hint}"

    def _of_warranty(self) -> Iterator[str]:
        if unsold := [name for name in self.claims if name not in self.sales]:
            yield f"there are claims but no sales of {some(unsold, 'product')}"
        beyond = [n for n, claims in self.claims.items() if claims > self.sales.get(n, claims)]
        if beyond:
            yield (
                f"there are more claims than units sold of {some(beyond, 'product')}; "
                "are early sales missing, or the quantity column?"
            )
