"""The verdict on an action in plain words."""

from zoneinfo import ZoneInfo

from monitor.domain.actions import Verdict
from monitor.domain.results import Estimate
from monitor.text.estimates import bounds
from monitor.text.findings import how_often
from monitor.text.wording import day, listing, money, number, rough, rough_day, with_noun


def verdict_headline(who: str, verdict: Verdict, zone: ZoneInfo) -> str:
    action = verdict.action
    return f"The action of {day(action.done_at, zone)} on {who} {action.outcome}"


def verdict_detail(verdict: Verdict, zone: ZoneInfo, currency: str | None = None) -> str:
    action, ratio = verdict.action, verdict.ratio
    if action.at is None:
        return f"It cannot be told whether it worked: {action.reason}."
    if not verdict.is_reached or ratio is None:
        return f"It is too early to tell. We should know by about {rough_day(action.at, zone)}."
    often, than = how_often(1, ratio.value)
    came = f"failures came {often} {than} expected" if ratio.value else "there was no failure"
    sure = f"95% sure: {bounds(ratio, lambda bound: number(bound, 2))} times the expected rate"
    said = f"Until {day(action.at, zone)} {came} ({sure})."
    return f"{said} {_saved(verdict, currency)}" if action.outcome == "worked" else said


def _saved(verdict: Verdict, currency: str | None) -> str:
    def within(estimate: Estimate) -> str:
        return f"({bounds(estimate, rough)})"

    failures, hours, cost = verdict.failures_saved, verdict.downtime_saved, verdict.cost_saved
    if failures is None or failures.value < 0.5:
        return "Later failures have since used up what it saved."
    parts = [f"{with_noun(rough(round(failures.value)), 'failure')} {within(failures)}"]
    if hours:
        parts.append(f"{rough(hours.value)} hours of downtime {within(hours)}")
    if cost:
        parts.append(
            f"{money(cost.value, currency)}{'' if currency else ' in cost'} {within(cost)}"
        )
    return f"So far it has saved about {listing(parts)}."
