"""Charts of a subject against the calendar."""

from bisect import bisect_right

from monitor.domain.actions import verdicts_of
from monitor.domain.alert_kinds import KINDS
from monitor.domain.results import Curve, Signal
from monitor.domain.units import DAY
from monitor.reports.charts.spec import (
    MOST_MARKS,
    Chart,
    Mark,
    Series,
    Tone,
    over_cycles,
    picked,
)
from monitor.reports.charts.warranty import claims
from monitor.reports.content.profile import Profile
from monitor.reports.content.report import Report


def main(profile: Profile, report: Report) -> Chart | None:
    draw = claims if profile.subject.kind == "product" else _cumulative
    return draw(profile, report)


def _cumulative(profile: Profile, report: Report) -> Chart | None:
    """Failures so far. Where an alert stands, the line parts from what the old rate would give."""
    curve = profile.result("records").curves.get("cumulative")
    if curve is None or len(curve.x) < 2:
        return None
    signal = report.signal_of(profile)
    others = [a.signal for a in profile.alerts if a.signal and a.status != "withdrawn"]
    changes = [other for other in others if other.kind == "trend" and other != signal]
    if signal and not KINDS[signal.kind].against_class and signal.state_is_new is not False:
        curve = _close_up(curve, signal)
        changes.insert(0, signal)
    series = (
        _against_old_rate(curve, signal, changes, profile)
        if signal
        else [_counted(curve, "", "data")]
    )
    marks = [_mark(change) for change in changes[:MOST_MARKS]]
    actions = [verdict.action for verdict in verdicts_of(profile.result("actions"))][-MOST_MARKS:]
    marks += [Mark(each.done_at.timestamp(), label="Action", is_action=True) for each in actions]
    marks = [mark for mark in marks if mark.at >= curve.x[0]]
    y_label = f"Failures so far, {profile.title}"
    return Chart(y_label, "Date", series, marks, "dates", "count", from_zero=not curve.y[0])


def _close_up(curve: Curve, signal: Signal) -> Curve:
    """Drops the distant past of a long history, which would squeeze the change into a corner."""
    changed = signal.changed_at.timestamp()
    first = bisect_right(curve.x, changed - 8 * (curve.x[-1] - changed)) - 1
    first = min(first, bisect_right(curve.x, changed) - 30)
    return picked(curve, range(first, len(curve.x))) if first > 10 else curve


def _against_old_rate(
    curve: Curve, signal: Signal, changes: list[Signal], profile: Profile
) -> list[Series]:
    start = max(signal.changed_at.timestamp(), curve.x[0])
    later = [other.changed_at for other in changes if other.changed_at > signal.changed_at]
    ends = filter(None, [signal.resolved_at, *(later if signal.kind == "trend" else ())])
    end = min([curve.x[-1], *(at.timestamp() for at in ends)])
    if signal.kind == "states" or end <= start:
        return [_counted(curve, "Failures", "data")]
    since = _between(curve, start, end)
    if profile.subject.kind == "asset" and profile.unit == "hour":
        due = signal.before.value * profile.exposure_a_day * (end - start) / DAY
    elif signal.after.value:
        # The exposure of a meter or of a growing class is uneven; a ratio of rates needs none.
        due = (since.y[-1] - since.y[0]) * signal.before.value / signal.after.value
    else:
        return [_counted(curve, "Failures", "data")]
    expected = Curve([start, end], [since.y[0], since.y[0] + due])
    if KINDS[signal.kind].against_class:
        usual = Series(expected, "At the rate of its class", "fit")
        return [_counted(curve, "Failures", "worse"), usual]
    return [
        _counted(curve, "Failures", "data"),
        _counted(since, "Since the change", signal.direction),
        Series(expected, "At the earlier rate", "fit"),
    ]


def _is_complete(curve: Curve) -> bool:
    """A thinned curve skips failures, and steps would show it as bursts."""
    return all(b - a <= 1 for a, b in zip(curve.y, curve.y[1:], strict=False))


def _counted(curve: Curve, label: str, tone: Tone) -> Series:
    return Series(curve, label, tone, "steps" if _is_complete(curve) else "line")


def _between(curve: Curve, start: float, end: float) -> Curve:
    def height(at: float) -> float:
        place = min(max(bisect_right(curve.x, at), 1), len(curve.x) - 1)
        (x0, x1), (y0, y1) = curve.x[place - 1 : place + 1], curve.y[place - 1 : place + 1]
        if at >= x1:
            return y1
        return y0 if _is_complete(curve) else y0 + (y1 - y0) * (at - x0) / (x1 - x0)

    inside = [(x, y) for x, y in zip(curve.x, curve.y, strict=True) if start < x < end]
    points = [(start, height(start)), *inside, (end, height(end))]
    return Curve([x for x, _ in points], [y for _, y in points])


def _mark(signal: Signal) -> Mark:
    first, last = signal.changed_between or (None, None)
    between = (first.timestamp(), last.timestamp()) if first and last else None
    return Mark(signal.changed_at.timestamp(), between, "When it began")


def past_cycles(profile: Profile, report: Report) -> Chart | None:
    replayed = report.basis.hindsight_until
    if profile.subject.kind == "product":
        period = report.basis.settings["warranty"]["period"]
        return over_cycles(profile.history, f"Claims forecast for the next {period}", replayed)
    stamps = [as_of.timestamp() for as_of, _ in profile.history]
    steady = Series(Curve([*stamps[:1], *stamps[-1:]], [1, 1]), "A steady rate", "reference")
    return over_cycles(profile.history, "Power-law shape (beta), 95% band", replayed, steady)
