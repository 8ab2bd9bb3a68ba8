"""Why an asset is on the watch list, and the track record, in words."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

from monitor.domain.units import HORIZON_DAYS, YEAR_DAYS
from monitor.domain.watch_list import Expected, Measure, Prices, Quarter, TrackRecord
from monitor.text.wording import (
    capital,
    chance,
    count,
    day,
    every,
    money,
    number,
    rough,
    span,
    with_noun,
)

_NOTABLE = 1.5
_RECENT = timedelta(days=31)


def measure_title(measure: Measure, currency: str | None) -> str:
    """A heading over amounts, with their unit."""
    cost = f"Cost, {currency}" if currency else "Cost"
    return {"failures": "Failures", "downtime": "Hours down", "cost": cost}[measure]


def ranked_by(measure: Measure) -> str:
    return f"the {measure} to expect in the next {YEAR_DAYS} days"


def what_to_expect(expected: Expected) -> str:
    soon = expected.soon
    if soon.value < 1:
        return (
            f"The chance of a failure in the next {HORIZON_DAYS} days is {chance(expected.chance)}."
        )
    return (
        f"Expect about {with_noun(number(round(soon.value), 2), 'failure')} "
        f"({soon.lower:,.0f} to {soon.upper:,.0f}) in the next {HORIZON_DAYS} days."
    )


def loss(expected: Expected | None, measure: Measure, currency: str | None) -> str:
    """`12,300 EUR`, `40 hours`, or else `3.5 failures`."""
    if expected is None:
        return "no outlook"
    if measure == "cost" and expected.cost:
        return money(expected.cost.value, currency)
    if measure == "downtime" and expected.downtime:
        return str(with_noun(rough(expected.downtime.value), "hour"))
    return str(with_noun(rough(expected.failures.value), "failure"))


def why(
    expected: Expected | None, failures: int, alerts: int, prices: Prices, currency: str | None
) -> str:
    """Up to two things that set it apart, of which an open alert is always one."""
    if expected is None:
        return ""
    measure, each = prices.measure, expected.each(prices.measure)
    rise, rank = expected.against_past or 1.0, expected.against_class or 1.0
    grounds = []
    if failures and rise >= _NOTABLE:
        grounds.append((rise, f"now fails {number(rise, 2)} times as often as it used to"))
    elif failures and rank >= _NOTABLE:
        grounds.append((rank, f"fails {number(rank, 2)} times as often as its class"))
    if each and (dearness := each / prices.each[measure]) >= _NOTABLE:
        takes = f"costs {money(each, currency)}" if measure == "cost" else f"takes {span(each)}"
        grounds.append((dearness, f"a failure {takes}"))
    phrases = [phrase for _, phrase in sorted(grounds, reverse=True)]
    if not failures:
        phrases.insert(0, "no failure yet")
    if not phrases:
        phrases.append(f"a failure {every(expected.failures.value / (24 * YEAR_DAYS))}")
    if alerts:
        phrases.insert(0, "open alert")
    if each is None and measure != "failures":
        phrases[1:] = [f"no {measure} recorded, so ranked at the fleet's average"]
    return capital("; ".join(phrases[:2]))


def of_quarter(quarter: Quarter, as_of: datetime, zone: ZoneInfo) -> str:
    when = f"For the {HORIZON_DAYS} days from {day(quarter.start, zone)}"
    if as_of - quarter.end <= _RECENT:
        when = "Last quarter"
    return f"{when} {_comparison([quarter])}"


def of_track_record(record: TrackRecord) -> list[str]:
    quarters, said = record.quarters, []
    if quarters:
        said.append(f"In {count(len(quarters), 'quarter')} {_comparison(quarters)}")
    else:
        said.append(f"No outlook had its {HORIZON_DAYS} days on record, so none is scored.")
    if record.alerts:
        said.append(
            f"Of {count(record.alerts, 'alert')} for the worse whose next year is on record, that "
            f"year bore out {record.borne_out:,} ({record.borne_out / record.alerts:.0%})."
        )
    else:
        said.append("No alert for the worse has its next year on record.")
    return said


def _comparison(quarters: Sequence[Quarter]) -> str:
    expected = sum(quarter.expected.value for quarter in quarters)
    seen, first = sum(quarter.failures for quarter in quarters), quarters[0]
    figure = count(expected, "failure") if expected >= 10 else f"{rough(expected)} failures"
    came = f"there {'was' if seen == 1 else 'were'} {seen:,}"
    if len(quarters) == 1:
        bounds = f"({first.expected.lower:,.0f} to {first.expected.upper:,.0f})"
        said = f"we expected {figure} {bounds} and {came}."
    else:
        within = sum(quarter.failures in quarter.expected for quarter in quarters)
        said = f"we expected {figure} and {came}; the bounds held in {within}."
    if seen and (top := max(quarter.top for quarter in quarters)) > 1:
        share = sum(quarter.top_failures for quarter in quarters) / seen
        said += f" The {top} assets at the top of the list had {share:.0%} of the failures."
    return said
