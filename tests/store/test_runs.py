"""Results come back from their packed rows as they went in."""

import random

import pytest

from monitor.config import Config
from monitor.config.analysis import Settings
from monitor.domain.records import Subject
from monitor.domain.results import Curve, Estimate, Result
from monitor.store import Store
from monitor.store.cycles import begin_cycle
from monitor.store.details import Details
from monitor.store.packing import DEEPEST, Encoded, pack_run
from monitor.store.results import results_at
from monitor.store.runs import append_runs, load_newest
from monitor.store.subjects import mark_classes_due, subjects_by_id
from monitor.store.tables import RUN_WIDTH
from tests.support.plant import at

NAMES = ("records", "trend", "modes", "prior")
SUBJECT = Subject("class", "펌프")
NUMBERS = (0.0, -1.0, 0.1, 1 / 3, 5e-324, 1.7976931348623157e308, 1767225600.123, 2.0**53 + 2)


@pytest.fixture
def db(store_url, tmp_path):
    with Store(Config.of({"store": {"url": store_url}}, tmp_path).store.url) as store:
        store.claim()
        with store.writing() as db:
            mark_classes_due(db, [SUBJECT.name])
            assert subjects_by_id(db, [1])[0].subject == SUBJECT
            yield db


def append(db, hour, results):
    cycle = begin_cycle(db, at(hour), Settings())
    found = {name: Encoded(result, Details.of(result)) for name, result in results.items()}
    run = pack_run(1, "digest", found, {}, load_newest(db, [1], NAMES).get(1, []))
    append_runs(db, cycle, [run])
    return run


def any_result(chance):
    if chance.random() < 0.2:
        return Result(status=chance.choice(["skipped", "failed"]), reason="a\treason\n\\")
    estimates = [
        Estimate("rate", f"é{place}", *chance.choices(NUMBERS, k=3))
        if chance.random() < 0.5
        else Estimate("count", str(place), chance.random(), note="observed")
        for place in range(chance.choice([0, 1, 5, RUN_WIDTH // 2, 2 * RUN_WIDTH]))
    ]
    return Result(
        estimates=estimates, notes=["a\tb\nc 펌프", str(chance.random())][: chance.randrange(3)]
    )


def test_any_mix_of_results_is_read_back_at_any_time(db):
    chance, standing, past, rows = random.Random(1), {}, {}, []
    for hour in range(25):
        names = NAMES if chance.random() < 0.6 else chance.sample(NAMES, 2)
        results = {name: any_result(chance) for name in names}
        append(db, hour, results)
        past[at(hour)] = standing = standing | results
        rows += [
            (name, e.metric, e.key, e.value, e.lower, e.upper, e.note, position)
            for name, result in results.items()
            for position, e in enumerate(result.estimates)
        ]
    for as_of, results in (past | {None: standing}).items():
        assert {name: it.result for name, it in results_at(db, SUBJECT, as_of).items()} == results
    columns = "analysis, metric, key, value, lower, upper, note, position"
    view = db.exec_driver_sql(
        f"SELECT {columns} FROM estimate_history ORDER BY result_id, position"
    )
    assert list(map(tuple, view)) == rows
    ids = db.exec_driver_sql("SELECT result_id FROM result_history ORDER BY 1").scalars().all()
    assert ids == list(range(1, len(ids) + 1))


def test_a_chart_that_repeats_takes_next_to_no_room_and_its_line_of_ancestors_ends(db):
    chance = random.Random(2)
    curves = {"line": Curve.of(range(200), [chance.random() for _ in range(200)])}
    results = [Result(curves=curves, facts={"hour": hour}) for hour in range(DEEPEST + 3)]
    sizes = [len(append(db, hour, {"trend": it}).details) for hour, it in enumerate(results)]
    assert [hour for hour, size in enumerate(sizes) if size > sizes[0] / 10] == [0, DEEPEST + 1]
    assert results_at(db, SUBJECT, at(DEEPEST))["trend"].result == results[DEEPEST]
