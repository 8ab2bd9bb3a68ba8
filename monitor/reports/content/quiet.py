"""How a subject stands apart from its own alerts, in plain words."""

from zoneinfo import ZoneInfo

from monitor.domain.analyses import ANALYSES, CONCERN, RULES
from monitor.domain.units import moment
from monitor.domain.watch_list import Expected
from monitor.reports.content.profile import Profile
from monitor.text.findings import how_often
from monitor.text.watch_list import what_to_expect
from monitor.text.wording import class_rate, count, day, every, rough_day


def quiet_headline(profile: Profile) -> str:
    if profile.members:
        alerted = count(len(profile.members), "asset")
        return f"{profile.title} has {alerted} with an open alert, and no alert of its own"
    return f"{profile.title} has no open alert"


def quiet_detail(profile: Profile, zone: ZoneInfo) -> str:
    sentences = []
    if (rate := profile.mean_rate) and (incidents := profile.result("records").get("incidents")):
        pace = (class_rate if profile.subject.kind == "class" else every)(rate, profile.unit)
        sentences.append(f"{count(incidents.value, 'failure')} on record: {pace}, on average.")
    if expected := Expected.of(profile.result("outlook")):
        sentences.append(what_to_expect(expected))
    if ahead := profile.result("warranty").get("forecast", 1):
        period = profile.result("warranty").facts["period"]
        sentences.append(f"Expect about {count(ahead.value, 'claim')} in the next {period}.")
    sentences.append(_hindsight(profile, zone))
    if profile.members:
        sentences.append("A change in one asset alone does not count against its class.")
    return " ".join(filter(None, (*sentences, _evidence(profile))))


def _hindsight(profile: Profile, zone: ZoneInfo) -> str:
    """A change that the evidence will show, and that "no alert" would seem to deny."""
    result = profile.result("changepoint")
    dates, rates = ([*result.keyed(metric).values()] for metric in ("changed_at", "rate"))
    if not dates:
        return ""
    since = rough_day(moment(dates[-1].value), zone)
    often = how_often(rates[-2].value, rates[-1].value).words
    return f"In hindsight, failures have come {often} since {since}."


def _evidence(profile: Profile) -> str:
    """Of the rule that is nearest to an alert."""
    main = RULES["warranty" if profile.subject.kind == "product" else "trend"].name
    rule = profile.result(main)
    unwatched = f"It cannot be watched for changes yet: {rule.reason or 'no result'}."
    said = "" if rule.status == "ok" else unwatched
    found = ((profile.result(name).get(metric, key), name) for name, metric, key in CONCERN)
    shares = [(evidence.value, name == main, name) for evidence, name in found if evidence]
    if not shares:
        return said
    share, is_main, name = max(shares)
    gathered = f"{share:.0%} of the evidence that it needs"
    if not is_main:
        return f"{said} The {ANALYSES[name].title} has {gathered} to raise an alert.".lstrip()
    if any(not signal.borderline for signal in rule.signals):
        return (
            f"The alert rule began afresh after its last finding, and has {gathered} "
            "to report a new change for the worse."
        )
    return f"The alert rule has {gathered} to report a change for the worse."


def silence(profile: Profile | None, zone: ZoneInfo) -> str:
    """Empty unless an asset's quiet is too long to be taken at face value."""
    if profile is None or profile.silent_since is None:
        return ""
    return (
        f"{profile.title} has had no failure since {day(profile.silent_since, zone)}, far longer "
        "than ever before. If it has left service, set its 'retired' date in an assets feed: "
        "until then the quiet counts as time without failure."
    )
