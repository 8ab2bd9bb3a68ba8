from datetime import UTC, datetime, timedelta

import pytest
from prometheus_client.parser import text_string_to_metric_families

from monitor.config import Config
from monitor.web.health import overdue_at
from tests.support.databases import engine_for
from tests.support.plant import Plant


def gauges(client):
    families = text_string_to_metric_families(client.get("/metrics").text)
    return {(s.name, *s.labels.values()): s.value for family in families for s in family.samples}


def test_metrics_agree_with_the_status(client):
    measured, status = gauges(client), client.get("/api/status").json
    assert measured["monitor_subjects", "asset"] == status["subjects"]["asset"] == 11
    assert measured["monitor_alerts", "open"] == status["alerts"]["open"] > 0
    assert measured["monitor_feed_rows", "sales", "plant"] == 23
    finished = datetime.fromisoformat(status["last_cycle"]["finished_at"])
    assert measured["monitor_last_cycle_timestamp_seconds",] == finished.timestamp()


def test_health_follows_the_cycles(tmp_path, client_of):
    plant = Plant(tmp_path)
    client = client_of(plant)

    def health():
        response = client.get("/healthz")
        return response.status_code, response.json["status"]

    assert health() == (200, "starting")
    plant.cycle(None)
    assert health() == (200, "ok")
    earlier = (datetime.now(UTC) - timedelta(minutes=31)).isoformat()
    with engine_for(plant.tables["store"]["url"]).begin() as db:
        db.exec_driver_sql(f"UPDATE cycles SET started_at = '{earlier}', finished_at = '{earlier}'")
    assert health() == (503, "overdue")
    assert gauges(client)["monitor_cycles_overdue",] == 1
    assert "Cycles are overdue" in client.get("/").text

    plant.sql("DROP TABLE failures")
    plant.cycle(None)
    assert health() == (200, "ok")
    assert gauges(client)["monitor_feed_healthy", "failures", "plant"] == 0
    assert "Records may be missing" in client.get("/").text


@pytest.mark.parametrize(
    ("schedule", "deadline"),
    [
        ({"every": "1s"}, "2024-03-01T06:11:01"),
        ({"every": "15m"}, "2024-03-01T06:40:00"),
        ({"every": "24h"}, "2024-03-02T07:10:00"),
        ({"cron": "0 6 * * mon-fri"}, "2024-03-04T07:10:00"),
    ],
)
def test_the_deadline_allows_for_the_schedule_and_a_slow_cycle(tmp_path, schedule, deadline):
    config = Config.of(Plant(tmp_path).tables | {"schedule": schedule}, tmp_path)
    friday = datetime(2024, 3, 1, 6, tzinfo=UTC)
    assert overdue_at(config, friday, timedelta(minutes=5)).isoformat() == f"{deadline}+00:00"
