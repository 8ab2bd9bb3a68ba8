"""The chart of how often the fleet's assets fail, and for how long."""

from monitor.domain.results import Curve
from monitor.reports.charts.spec import Chart, Series
from monitor.reports.content.losses import Losses

_MOST_NAMED = 6


def jack_knife(losses: Losses) -> Chart | None:
    """How often against how long, parted by the averages into chronic and acute (Knights)."""
    if len(losses.stoppages) < 3:
        return None
    names, often, long = map(list, zip(*losses.stoppages, strict=True))
    usually_often = sum(often) / len(often)
    usually_long = losses.total.downtime / losses.total.with_downtime
    series = [
        Series(
            Curve(often[:_MOST_NAMED], long[:_MOST_NAMED]),
            "Most downtime",
            "worse",
            "points",
            names[:_MOST_NAMED],
        ),
        Series(Curve(often[_MOST_NAMED:], long[_MOST_NAMED:]), "Other assets", look="points"),
        Series(Curve([usually_often] * 2, [min(long), max(long)]), "Average", "reference"),
        Series(Curve([min(often), max(often)], [usually_long] * 2), "Average", "reference"),
    ]
    shown = [each for each in series if each.curve.x]
    return Chart("Mean hours to restore", "Failures", shown, x_scale="log", y_scale="log")
