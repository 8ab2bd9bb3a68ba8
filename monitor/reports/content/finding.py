"""Page one in plain words: what changed, since when, how sure we are and what it will cost."""

from dataclasses import dataclass
from typing import NamedTuple
from zoneinfo import ZoneInfo

from monitor.domain.alert_kinds import KINDS, SCOPES
from monitor.domain.records import Subject
from monitor.domain.results import Scope, Signal
from monitor.domain.units import HORIZON_DAYS
from monitor.reports.content.plant import PlantChange
from monitor.reports.content.quiet import quiet_detail, quiet_headline
from monitor.reports.content.report import Overview, Report
from monitor.reports.content.story import Item, Story
from monitor.store.alerts import LIVE
from monitor.text import findings, wording
from monitor.text.wording import capital, count, day, listing, number, rough, rough_day

QUIET_IS_NO_EVIDENCE = (
    "Until this is mended, recent quiet is not evidence: failures or claims may be missing, "
    "and rates may look better than they are."
)
_LONGEST_SUBJECT_LINE = 180


class Tile(NamedTuple):
    label: str
    value: str
    remark: str


@dataclass(frozen=True)
class Finding:
    tone: str
    verdict: str
    headline: str
    detail: str
    tiles: tuple[Tile, ...] = ()
    assurance: str = ""
    story: Story | None = None
    """The story that it tells, when it is not about many."""


def finding_of(report: Report) -> Finding:
    if report.lead and report.news and report.plant:
        tone = report.lead.lead.tone
        headline, detail = _whole_plant(report.plant, report.zone)
        return Finding(tone, report.lead.lead.verdict, headline, detail)
    if report.lead and (report.lead.lead.is_news or report.occasion == "subject"):
        return _of_story(report.lead, report)
    if report.occasion == "subject":
        quiet = report.profiles[0]
        return Finding("closed", "Status", quiet_headline(quiet), quiet_detail(quiet, report.zone))
    return _of_fleet(report.overview, report) if report.overview else _of_the_past(report)


def subject_line(report: Report) -> str:
    """One line with no control character, whatever the names hold."""
    finding = finding_of(report)
    line = f"{finding.verdict}: {finding.headline}"
    line = " ".join("".join(c if c.isprintable() else " " for c in line).split())
    if len(line) > _LONGEST_SUBJECT_LINE:
        line = line[: _LONGEST_SUBJECT_LINE - 3] + "..."
    others = len(report.news) - 1
    return f"{line} (and {others:,} more)" if others > 0 else line


def _of_story(story: Story, report: Report) -> Finding:
    item, zone = story.lead, report.zone
    alert, signal = item.alert, item.alert.signal
    if not item.is_live:
        quoting = "It came and went before it could be reported:"
        if item.opening:
            quoting = f"The alert of {day(item.opening.at, zone)} said:"
        detail = f"{item.note or ''} {quoting} {item.summary}"
        return Finding(item.tone, item.verdict, _ending(story), detail.strip(), story=story)
    if signal is None or story.subject is None:
        headline = findings.fault_headline(alert.subject, alert.fault or "silent")
        detail = " ".join(
            filter(None, (alert.causes or alert.summary, QUIET_IS_NO_EVIDENCE, item.note))
        )
        return Finding(item.tone, _announcement(item), headline, detail, story=story)
    sentences = (
        f"{capital(findings.comparison(story.subject, signal))}.",
        "" if item.is_footnote else findings.outlook(signal),
        *_particulars(item, zone),
    )
    return Finding(
        "info" if item.is_footnote else item.tone,
        _announcement(item),
        findings.headline(story.subject, story.label, signal, zone),
        " ".join(filter(None, sentences)),
        () if item.is_footnote else _tiles(story.subject, signal, zone),
        _assurance(signal, story.subject.kind, report.basis.settings["alerts"]["false_alarms"]),
        story,
    )


def _whole_plant(change: PlantChange, zone: ZoneInfo) -> tuple[str, str]:
    often, since = findings.how_often(1, change.ratio).words, rough_day(change.since, zone)
    return (
        f"The whole plant has failed {often} since {since}",
        f"{change.classes:,} of its {count(change.of, 'class')} changed together. Equipment seldom "
        "does that by itself, so recording may have changed: look first for a new system, new "
        "order types or a new query.",
    )


def _announcement(item: Item) -> str:
    """More on a known trouble must not sound like a new one."""
    if item.turn == "reminded":
        return "Reminder"
    if item.follows:
        return "Follow-up" if item.is_footnote else f"{item.verdict} follow-up"
    return f"Now {item.verdict.lower()}" if item.turn == "escalated" else item.verdict


def _ending(story: Story) -> str:
    alert = story.lead.alert
    if alert.status == "withdrawn":
        return f"{story.title} no longer shows what was reported"
    if alert.signal and alert.signal.scope:
        return f"{story.title}: {alert.signal.scope} no longer stands out"
    if alert.signal and alert.signal.retired:
        return f"{story.title} was retired, which closes its alert"
    return KINDS[alert.kind].ending.format(who=story.title, name=alert.subject)


def telling(story: Story, item: Item, zone: ZoneInfo) -> str:
    """An alert within its story. Two views of one trouble must not read as two costs to add up."""
    summary, signal, lead = item.summary, item.alert.signal, story.lead.alert.signal
    costed = lead and item is not story.lead and findings.outlook(lead)
    if signal and story.subject and item.is_live and (costed or item.is_footnote):
        summary = findings.what_changed(story.subject, story.label, signal, zone)
    if item.opening and not item.is_live:
        summary = f"The alert of {day(item.opening.at, zone)} said: {summary}"
    return " ".join((summary, *_particulars(item, zone)))


def _particulars(item: Item, zone: ZoneInfo) -> list[str]:
    """What the summary leaves out: why it is told again, and where to look for the cause."""
    signal, said = item.alert.signal, []
    if item.turn == "reopened":
        said.append("This alert had been closed.")
    if (earlier := item.follows) and earlier.subject_kind != item.alert.subject_kind:
        said.append(f"Its whole class changed at that time: see alert {earlier.id}.")
    elif earlier:
        said.append(
            f"This is more on the trouble of alert {earlier.id}, which was raised on "
            f"{day(earlier.raised_at, zone)}{' and is still open' * (earlier.status in LIVE)}."
        )
    elif item.turn == "escalated" and item.opening and item.opening.alert:
        said.append(
            f"It has become more serious since {day(item.opening.at, zone)}, when it was raised "
            f"with the severity {item.opening.alert.severity}."
        )
    elif item.note:
        said.append(item.note)
    if signal and item.is_live and signal.modes:
        modes = f"mode{'s' * (len(signal.modes) > 1)} {listing(signal.modes[:3])}"
        said.append(f"The excess is mostly in failure {modes}.")
    if signal and item.is_live and signal.sale_periods and _needs_periods(signal):
        periods = [*signal.sale_periods[:6]]
        if more := len(signal.sale_periods) - len(periods):
            periods.append(f"{more} more")
        said.append(f"The units at fault were sold in {listing(periods)}.")
    if item.alert.status == "acknowledged":
        said.append(f"Acknowledged: {item.alert.note}" if item.alert.note else "Acknowledged.")
    return said


def _needs_periods(signal: Signal) -> bool:
    return signal.scope is None or signal.scope.kind != "sale period"


def _tiles(subject: Subject, signal: Signal, zone: ZoneInfo) -> tuple[Tile, ...]:
    kind = KINDS[signal.kind]
    noun, (now, then, old) = kind.noun, (SCOPES[signal.scope.kind] if signal.scope else kind).levels
    new_level, old_level = findings.levels(subject, signal)
    tiles = [Tile(now, capital(str(new_level)), f"{then}: {old_level}")]

    began = "the likeliest start"
    if signal.changed_between:
        first, last = (day(end, zone) for end in signal.changed_between)
        began = began if first == last else f"or between {first} and {last}"
    if signal.scope:
        units = SCOPES[signal.scope.kind].units
        tiles.append(Tile("Units affected", f"{signal.scope.units:,.0f}", units))
    elif kind.against_class or signal.state_is_new is False:
        tiles.append(
            Tile("Known since", day(signal.detected_at, zone), "when the evidence sufficed")
        )
    else:
        tiles.append(Tile("Since", day(signal.changed_at, zone), began))

    if ratio := signal.ratio:
        low, high = number(ratio.lower, 2), number(ratio.upper, 2)
        behind = f", from {count(signal.failures, noun)}" if signal.failures else ""
        tiles.append(Tile("How sure", f"{low} to {high} times", f"{old}; 95% sure{behind}"))
    if signal.scope:
        tiles += _to_come(signal.scope, signal.unit)
    elif not signal.ended_at and signal.extra_failures:
        amount = abs(signal.extra_failures)
        size = number(round(amount), 2) if amount >= 0.5 else "Under 1"
        more = "extra" if signal.extra_failures > 0 else "fewer"
        nouns = noun if amount < 1.5 else wording.plural(noun)
        remark = ": ".join(filter(None, (nouns, findings.extra_losses(signal))))
        tiles.append(Tile(f"Next {HORIZON_DAYS} days", f"{size} {more}", remark))
    return tuple(tiles)


def _to_come(scope: Scope, unit: str) -> list[Tile]:
    if (claims := scope.claims_to_come) is None:
        return []
    remark = f"{rough(claims.lower)} to {rough(claims.upper)}, {findings.reach(scope, unit)}"
    if cost := scope.cost_to_come:
        remark += f"; they will cost about {number(cost.value, 2)}"
    return [Tile("Claims to come", number(round(claims.value), 2), remark)]


def _assurance(signal: Signal, kind: str, false_alarms: float) -> str:
    odds = (2 if signal.direction == "better" else 1) / false_alarms
    within = "24 periods" if kind == "product" else "100 failures or ten years"
    return (
        f"The rule is set so that chance alone raises such an alert for about 1 in {rough(odds)} "
        f"unchanged {wording.plural(kind)}, in the course of {within}."
    )


def _of_fleet(overview: Overview, report: Report) -> Finding:
    worse = [s for s in overview.live if s.subject and s.lead.alert.direction == "worse"]
    watched = listing([count(amount, kind) for kind, amount in sorted(overview.counts.items())])
    sentences = []
    if report.plant:
        headline, cause = _whole_plant(report.plant, report.zone)
        sentences.append(cause)
    elif worse:
        others = f" and {count(len(worse) - 1, 'other')} need" if worse[1:] else " needs"
        headline = f"{worse[0].title}{others} attention"
    elif report.basis.stale:
        headline = "No open alert on the equipment, but the figures are out of date"
    elif report.basis.faults:
        headline = "No open alert on the equipment, but a source needs attention"
    else:
        headline = "Nothing needs attention" if watched else "No usable record yet"

    alive = "is running, and " if report.occasion == "digest" else ""
    if watched:
        sentences.append(f"The monitor {alive}watches {watched}.")
    if names := report.new_sources:
        sources = f"source{'s' * (len(names) > 1)} {listing(names)}"
        sentences.append(f"This is its first look at the {sources}.")
    if found := sum(len(story.items) for story in report.past):
        sentences.append(f"It found {count(found, 'change')} in the records of the past.")
    if overview.watch_list and not worse:
        sentences.append(f"{overview.watch_list[0][1].title} heads the watch list.")
    if report.new_sources:
        sentences.append("From now on it writes when something changes.")
        if overview.false_alerts.assets:
            sentences.append(
                f"Chance alone may raise {findings.false_alerts(overview.false_alerts)}."
            )
    verdict = {"baseline": "Baseline", "digest": "Digest"}.get(report.occasion, "Fleet")
    tone = worse[0].lead.tone if worse else "closed"
    return Finding(tone, verdict, headline, " ".join(sentences), _fleet_tiles(overview, report))


def _fleet_tiles(overview: Overview, report: Report) -> tuple[Tile, ...]:
    live = [item for story in overview.live for item in story.items]
    worse = [item for item in live if item.alert.direction == "worse"]
    critical = sum(item.tone == "critical" for item in worse)
    tiles = [
        Tile(wording.plural(kind).capitalize(), f"{overview.counts[kind]:,}", "watched")
        for kind in ("asset", "product", "class")
        if kind in overview.counts
    ][:2]
    split = f"{len(worse):,} for the worse, {critical:,} critical" if live else "none at all"
    tiles.append(Tile("Open alerts", f"{len(live):,}", split))
    rows = [counts for _, counts in report.basis.feeds]
    if read := sum(counts.read for counts in rows):
        rejected = sum(counts.rejected for counts in rows)
        tiles.append(Tile("Rows read", f"{read:,}", f"{rejected:,} rejected"))
    return tuple(tiles)


def _of_the_past(report: Report) -> Finding:
    items = [item for story in report.stories for item in story.items]
    live = sum(item.is_live for item in items)
    where = report.stories[0].title if len(report.stories) == 1 else "several subjects"
    return Finding(
        "closed",
        "Summary",
        f"{count(len(items), 'change')} found in the past of {where}",
        "Older records were added, or the settings or the version changed, so the past was looked "
        f"at again. Nothing here is a fresh alarm. Still in force: {live:,}.",
    )
