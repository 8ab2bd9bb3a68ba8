from collections import defaultdict
from datetime import UTC, datetime

import numpy as np
import pytest

from monitor.analyses.rules.trend_watch import analyse_class
from monitor.domain.units import HOUR, moment
from studies.trend_alerts import alarmed, signals_of
from studies.trend_cases import ORIGIN, asset, fleet_of
from studies.trend_plant import DEFAULTS, alone, among
from tests.support.data import field


def hours_of(date):
    day = datetime.fromisoformat(date[:10].replace("/", "-")).replace(tzinfo=UTC)
    return (day.timestamp() - ORIGIN) / HOUR


@pytest.mark.parametrize("clock_started_by_first_failure", [False, True])
def test_halfbeak_is_worse_by_its_thirtieth_failure(clock_started_by_first_failure):
    rows = field("halfbeak.csv")
    hours = np.array([1000 * float(row["hours"]) for row in rows if row["event"] == "report"])
    timeline = asset(hours, since=hours[0] if clock_started_by_first_failure else 0.0)
    (signal,) = alone(timeline, DEFAULTS).signals
    assert signal.direction == "worse"
    assert signal.detected_at <= moment(ORIGIN + hours[29] * HOUR)
    assert signal.changed_at == moment(ORIGIN + hours[17] * HOUR)


def test_grampus_is_quiet():
    rows = field("grampus.csv")
    hours = np.array([1000 * float(row["kilohours"]) for row in rows if row["event"] == "Repair"])
    assert len(hours) > 50
    assert not alone(asset(hours), DEFAULTS).signals


def test_shuffled_excavators_stay_inside_the_budget():
    repairs = defaultdict(set)
    for row in field("excavators.csv"):
        if row["PMType"] == "PM01":
            repairs[row["Asset"]].add(hours_of(row["BscStartDate"]))
    rng = np.random.default_rng(0)
    histories = [np.diff(sorted(hours)) for hours in repairs.values()]
    shuffled = [signals_of(rng.permutation(gaps)[:100]) for gaps in histories * 200]
    worse, better = alarmed(shuffled)
    assert worse <= 0.02
    assert better <= 0.01


def kitcheners_mains(material):
    breaks = defaultdict(list)
    for row in field("kitchener_breaks.csv"):
        if "CANCEL" not in row["STATUS"]:
            breaks[row["ASSETID"]].append(hours_of(row["INCIDENT_DATE"]))
    since, until = hours_of("1997-01-01"), max(map(max, breaks.values()))
    return [
        asset(
            np.array(breaks[row["WATMAINID"]]),
            until,
            min(until, max(since, hours_of(row["INSTALLATION_DATE"] or "1900-01-01"))),
        )
        for row in field("kitchener_mains.csv")
        if row["MATERIAL"] == material
    ]


@pytest.mark.parametrize("material", ["CI", "DI"])
def test_kitcheners_winters_raise_nothing(material):
    result = analyse_class(fleet_of(kitcheners_mains(material)), DEFAULTS)
    assert "seasons" in result.notes[0]
    assert not result.signals


@pytest.mark.parametrize("material", ["CI", "DI"])
def test_kitcheners_breaks_dealt_out_anew_stay_inside_the_budget(material):
    """Winters remain and no main changes. The limit is a quarter of the budget for each break."""
    mains, rng, alerts = kitcheners_mains(material), np.random.default_rng(0), []
    hours = np.concatenate([(main.stamps - ORIGIN) / HOUR for main in mains])
    ends = np.cumsum([len(main.stamps) for main in mains])[:-1]
    for _ in range(3):
        dealt = fleet_of(
            asset(own, (main.end - ORIGIN) / HOUR, (main.start - ORIGIN) / HOUR)
            for main, own in zip(mains, np.split(rng.permutation(hours), ends), strict=True)
        )
        alerts.append(sum(len(result.signals) for result in among(dealt.members).values()))
    assert np.mean(alerts) <= 0.02 / 4 * len(hours)
