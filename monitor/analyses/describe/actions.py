"""Whether each action on an asset worked. The facts are read by `verdicts_of`."""

from collections.abc import Collection
from dataclasses import dataclass, field
from datetime import time
from zoneinfo import ZoneInfo

import msgspec

from monitor.analyses.prepare.prospects import Prospects
from monitor.config.analysis import Settings
from monitor.domain.actions import Judged
from monitor.domain.histories import AssetHistory, ClassHistory
from monitor.domain.results import Estimate, Result
from monitor.domain.units import YEAR, moment
from monitor.stats.common import NotEstimableError
from monitor.stats.outlook import Baseline, Model, Verdict

__all__ = ["analyse_asset", "analyse_members"]

_NONE = Result(status="skipped", reason="no action is on record")
_LONGEST_WAIT = 30 * YEAR


def analyse_asset(history: AssetHistory, settings: Settings) -> Result:
    """An asset with no class is a class of one."""
    return analyse_members(ClassHistory("", (history,)), [history.asset], settings)[history.asset]


def analyse_members(
    group: ClassHistory, names: Collection[str], settings: Settings
) -> dict[str, Result]:
    results = dict.fromkeys(names, _NONE)
    for place, member in enumerate(group.members):
        if member.service.actions and member.asset in results:
            results[member.asset] = group.shared(_Judge).result(place, settings.timezone)
    return results


@dataclass
class _Judge:
    group: ClassHistory
    _models: dict[float, Model] = field(default_factory=dict)

    def result(self, place: int, zone: ZoneInfo) -> Result:
        service = self.group.members[place].service
        ends = [*(stamp for stamp, _ in service.actions[1:]), service.end]
        judged, estimates = [], []
        for (done, note), end in zip(service.actions, ends, strict=True):
            key, end = _key(done, zone), min(end, service.end)
            try:
                verdict = self._verdict(place, done, end)
            except NotEstimableError as why:
                judged.append(Judged(key, moment(done), "cannot be told", note, reason=str(why)))
            else:
                at = moment(round(verdict.at))
                judged.append(Judged(key, moment(done), verdict.outcome, note, at))
                estimates += self._estimates(place, verdict, key)
        return Result(estimates=estimates, facts={"actions": msgspec.to_builtins(judged)})

    def _verdict(self, place: int, done: float, end: float) -> Verdict:
        member, prospects = self.group.members[place], self.group.shared(Prospects.of)
        baseline = Baseline.before(
            prospects.records, place, done, prospects.first_guess, self._models
        )
        verdict = baseline.verdict(member.stamps, min(end, prospects.now))
        if verdict.outcome == "too early" and end <= prospects.now:
            retired = end == member.service.end
            came = "the asset was retired" if retired else "the next action came"
            raise NotEstimableError(f"{came} too soon after it")
        if verdict.outcome == "too early" and verdict.at > prospects.now + _LONGEST_WAIT:
            raise NotEstimableError("the asset fails too seldom for a change to show")
        return verdict

    def _estimates(self, place: int, verdict: Verdict, key: str) -> list[Estimate]:
        if verdict.ratio is None:
            return []
        found = {"ratio": verdict.ratio, "failures_saved": verdict.saved}
        for name, amounts in self.group.shared(Prospects.of).amounts.items():
            found[f"{name}_saved"] = verdict.saved.scaled(float(amounts.mean[place]))
        return [Estimate.of(metric, interval, key) for metric, interval in found.items()]


def _key(stamp: float, zone: ZoneInfo) -> str:
    local = moment(stamp).astimezone(zone)
    return local.date().isoformat() if local.time() == time() else local.isoformat()
