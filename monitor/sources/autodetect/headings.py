"""The usual names of columns, the likeliest first. Letter case and punctuation do not count."""

from collections.abc import Sequence

from monitor.domain.records import COLUMNS
from monitor.sources.layout import heading_key, measure_key

# What a file of another shape than a feed's may hold.
_SPELLINGS = {
    "date": "date, datetime, timestamp, month, period, week, quarter, datum, fecha, 일자, 날짜, 월",
    "time": "time, time of day, failure time, auztv, malfunction start time, uhrzeit, heure, 시간",
    "gaps": "gap hours, gap days, gap, gaps, tbf, time between failures, hours between failures",
    "age": "operating hours, cumulative hours, hours, kilohours, days",
    "event": "event",
    "sold": "sold, sales, units sold, shipped, units shipped, shipments, 판매량, 판매수량",
    "claims": "claims, claimed, failed, returns, returned, failures, 고장수, 클레임",
}
_OF_FEEDS = {name: column.headings for name, column in COLUMNS if column.headings}
USUAL = {
    role: [name.strip() for name in names.split(",")]
    for role, names in (_OF_FEEDS | _SPELLINGS).items()
}


def recognise(headings: Sequence[str], given: dict[str, list[str]]) -> dict[str, list[str]]:
    """Each role with its headings. Those `given` stand, and no heading is used twice."""
    found = dict(given)
    taken = {heading_key(heading) for named in given.values() for heading in named}
    free = {key: heading for heading in headings if (key := heading_key(heading)) not in taken}
    for role, names in USUAL.items():
        present = [key for key in map(heading_key, names) if key in free]
        if role in ("cost", "downtime"):
            present += [key for key in free if measure_key(free[key]) in map(heading_key, names)]
        if present and role not in found:
            found[role] = [free.pop(present[0])]
    return found
