"""Kitchener's mains break in winter. That is a season, not two changes a year."""

from datetime import UTC, datetime, timedelta

import numpy as np

from monitor.analyses.describe.changepoint import analyse_class
from monitor.config.analysis import Settings
from monitor.domain.histories import ClassHistory
from monitor.domain.units import moment
from tests.support.data import field
from tests.support.trend import timeline_until

RECORDS_BEGIN = datetime(1997, 1, 1, tzinfo=UTC)


def test_only_the_records_entered_in_bulk_stand_out():
    hours = {}
    for row in field("kitchener_breaks.csv"):
        broke = datetime.fromisoformat(row["INCIDENT_DATE"].replace("/", "-"))
        if broke > RECORDS_BEGIN:
            hours.setdefault(row["ASSETID"], []).append(
                (broke - RECORDS_BEGIN) / timedelta(hours=1)
            )
    end = max(map(max, hours.values()))
    mains = [timeline_until(np.unique(each), end, start=RECORDS_BEGIN) for each in hours.values()]

    result = analyse_class(ClassHistory("mains", tuple(mains)), Settings())

    dates = [f"{moment(each.value):%Y-%m}" for each in result.keyed("changed_at").values()]
    assert dates == ["2011-12", "2011-12"]
    assert "January" in result.notes[0]
    assert "counts vary" in result.notes[1]
    assert result.curves["season"].y[0] > 4 * result.curves["season"].y[6]
