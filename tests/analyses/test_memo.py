"""A memo spares work, and changes no answer."""

import numpy as np

from monitor.memo import Memo
from monitor.stats.outlook import model
from monitor.stats.sequential import asset, lessons
from tests.support.plant import at, gaps_of


def test_a_value_is_recalled_only_for_the_same_arguments_and_kept_only_while_used():
    calls = []

    def thirds(values):
        calls.append(values.tolist())
        return values / 3

    first = Memo()
    expected = first.recall(np.ndarray, thirds, np.array([1.0, 2.0]))
    first.recall(np.ndarray, thirds, np.array([np.nan]))
    second = Memo(first.text)
    assert second.recall(np.ndarray, thirds, np.array([1.0, 2.0])).tolist() == expected.tolist()
    assert np.isnan(second.recall(np.ndarray, thirds, np.array([np.nan]))).all()
    assert second.recall(np.ndarray, thirds, np.array([[1.0, 2.0]])).shape == (1, 2)
    assert len(calls) == 4

    third = Memo(second.text)
    assert third.text == second.text
    third.recall(np.ndarray, thirds, np.array([1.0, 2.0]))
    assert third.text == first.text != second.text


def test_a_refresh_reads_no_record_and_repeats_no_replay(plant, monkeypatch):
    plant.source["silent_after"] = "10y"
    plant.tables["schedule"] = {"refresh": "1d"}
    for seed in range(9):
        plant.add_asset(f"P{seed}", gaps_of(seed, (15, 400)), of="pump")
    plant.cycle(at(9000))
    for module, name in ((asset, "change_evidence"), (model, "fit_shapes")):
        monkeypatch.setattr(module, name, None)
    monkeypatch.setattr("monitor.analyses.run.tasks.read_asset", None)
    taught, lesson = [], lessons.Teacher.lesson
    monkeypatch.setattr(lessons.Teacher, "lesson", lambda it: taught.append(it) or lesson(it))

    assert plant.cycle(at(9025)).analysed == 9
    assert plant.stored("SELECT reason FROM result_latest WHERE status = 'failed'") == []
    assert len(taught) == 9  # each one's own, which it takes out of the class's
