"""Every row reaches the store, and every row is accounted for."""

from datetime import UTC, datetime, timedelta

import pytest

from tests.support.databases import engine_for
from tests.support.plant import Plant, at


def counts(summary):
    return {
        n: getattr(summary, n)
        for n in ("new", "changed", "deleted", "rejected")
        if getattr(summary, n)
    }


def failures_feed(plant):
    return next(
        feed for feed in plant.listed("status")["feeds"] if feed["feed"].endswith("failures")
    )


def test_new_edited_late_committed_and_deleted_rows_all_arrive(tmp_path, store_url, postgres_url):
    plant = Plant(tmp_path, store=store_url, source=postgres_url)
    plant.sql(
        "ALTER TABLE failures ALTER updated_at TYPE timestamptz USING updated_at::timestamptz"
    )
    plant.add_asset("A", [10] * 5)
    assert counts(plant.cycle(at(100))) == {"new": 6}

    with engine_for(postgres_url).begin() as slow:
        slow.exec_driver_sql(
            "INSERT INTO failures VALUES (50, 'A', '2020-01-04', 'x', NULL, NULL, now())"
        )
        plant.sql("UPDATE failures SET mode = 'seal', updated_at = now() WHERE id = 1")
        assert counts(plant.cycle(at(101))) == {"changed": 1}
    assert counts(plant.cycle(at(102))) == {"new": 1}

    long_ago = datetime.now(UTC) - timedelta(days=3)
    plant.sql("UPDATE failures SET mode = 'belt', updated_at = :t WHERE id = 2", t=long_ago)
    plant.sql("DELETE FROM failures WHERE id = 3")
    assert counts(plant.cycle(at(103))) == {}
    assert counts(plant.cycle(at(124))) == {"changed": 1, "deleted": 1}
    assert plant.latest("A", "trend")["failures"] == 5


def test_every_row_is_used_merged_rejected_or_waiting_and_a_corrected_one_leaves(
    plant_on_each_store,
):
    plant = plant_on_each_store
    plant.add_asset("A", [10, 10, 10])
    plant.add_failures("A", [at(10), at(-5), at(500)])
    [unreadable] = plant.add_failures("A", ["yesterday"])
    assert counts(plant.cycle(at(100))) == {"new": 6, "rejected": 2}
    expected = {"read": 7, "used": 3, "merged": 1, "rejected": 2, "waiting": 1}
    assert expected.items() <= failures_feed(plant).items()
    reasons = {row["id"]: row["reason"] for row in plant.listed("rejects")}
    assert reasons["5"] == "failed before the asset went into service"
    assert "yesterday" in reasons[str(unreadable)]
    assert len(plant.listed("rejects", "--merged")) == 3

    plant.sql("UPDATE failures SET failed_at = :t WHERE id = :id", t=at(50), id=unreadable)
    plant.sql("UPDATE assets SET in_service = :t", t=at(-10))
    assert counts(plant.cycle(at(101))) == {"changed": 2}
    assert plant.listed("rejects") == []
    assert plant.latest("A", "trend")["failures"] == 5


def test_equal_rows_without_an_id_each_count(tmp_path, store_url):
    plant = Plant(tmp_path, store=store_url, feeds=["sales"])
    plant.insert("sales", *[{"product": "M", "sold_at": at(1)}] * 3)
    assert counts(plant.cycle(at(100))) == {"new": 3}
    plant.sql("DELETE FROM sales WHERE rowid = 1")
    assert counts(plant.cycle(at(101))) == {"deleted": 1}
    assert plant.latest("M", "records")["rows_used"] == 2


def test_a_repeated_id_is_rejected(plant_on_each_store):
    plant = plant_on_each_store
    plant.add_asset("A", [10, 10])
    plant.source["failures"] = "SELECT 1 AS id, asset, failed_at FROM failures"
    assert counts(plant.cycle(at(100))) == {"new": 2, "rejected": 1}
    assert counts(plant.cycle(at(101))) == {}
    assert "same id" in plant.listed("rejects")[0]["reason"]


def test_rows_that_share_an_id_do_not_take_turns(plant):
    plant.add_failures("A", [at(10)], updated_at=at(10))
    plant.add_failures("B", [at(20)])
    plant.source["failures"] = "SELECT 1 AS id, asset, failed_at, updated_at FROM failures"
    plant.cycle(at(100))
    assert counts(plant.cycle(at(101))) == {}


def test_a_changed_query_is_read_whole_at_once(plant):
    plant.add_asset("A", [10] * 5)
    plant.cycle(at(100))
    plant.source["failures"] += " WHERE id > 1"
    assert counts(plant.cycle(at(101))) == {"deleted": 1}


def test_a_renamed_source_does_not_count_twice(plant):
    plant.add_asset("A", [10] * 5)
    plant.cycle(at(100))
    plant.tables["sources"] = {"works": plant.source}
    plant.cycle(at(101))
    assert plant.latest("A", "records")["rows_used"] == 6
    assert plant.latest("A", "records")["rows_merged"] == 0


class TestFiles:
    LINES = (
        "asset,failed_at,mode\n",
        *(f"A,2020-01-{day:02} 08:00,seal\n" for day in range(1, 21)),
    )

    @pytest.fixture
    def export(self, plant):
        plant.tables["sources"] = {"plant": {"path": ".", "failures": "export.csv"}}
        (plant.folder / "export.csv").write_text("".join(self.LINES))
        assert counts(plant.cycle(at(500))) == {"new": 20}
        return plant.folder / "export.csv"

    @pytest.mark.parametrize("share", [0, 0.02, 0.3, 0.61, 0.8, 0.99])
    def test_a_half_written_file_deletes_nothing(self, plant, export, share):
        whole = export.read_text()
        export.write_text(whole[: int(share * len(whole))])
        assert plant.cycle(at(501)).deleted == 0
        export.write_text(whole)
        plant.cycle(at(502))
        assert plant.latest("A", "records")["rows_used"] == failures_feed(plant)["read"] == 20

    def test_rows_missing_from_the_end_are_deleted_at_the_second_look(self, plant, export):
        export.write_text("".join(self.LINES[:-3]))
        assert [plant.cycle(at(hours)).deleted for hours in (501, 502)] == [0, 3]

    def test_an_export_that_differs_at_every_look_is_believed_in_the_end(self, plant, export):
        deleted = []
        for day in (1, 2):
            export.write_text("".join(self.LINES[:-6]) + f"A,2020-01-2{day} 09:00,belt\n")
            deleted.append(plant.cycle(at(500 + 24 * day)).deleted)
        assert deleted == [0, 7]

    def test_a_file_that_is_always_cut_short_still_has_one_baseline(self, plant):
        plant.tables["sources"] = {"plant": {"path": ".", "failures": "export.csv"}}
        (plant.folder / "export.csv").write_text("".join(self.LINES) + "A,2020-0")
        assert plant.cycle(at(500)).problems
        assert plant.stored("SELECT baselined FROM feeds") == [(1,)]

    def test_rows_missing_from_the_middle_are_deleted_at_once(self, plant, export):
        export.write_text("".join(self.LINES[:5] + self.LINES[7:]))
        assert plant.cycle(at(501)).deleted == 2

    def test_a_rolling_export_may_keep_what_it_drops(self, plant, export):
        plant.tables["sources"]["plant"]["deletions"] = "ignore"
        export.write_text(self.LINES[0] + "A,2020-01-21 08:00,seal\n")
        assert counts(plant.cycle(at(501))) == {"new": 1}
        assert plant.latest("A", "records")["rows_used"] == 21
