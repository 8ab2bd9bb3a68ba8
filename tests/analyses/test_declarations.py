"""What is declared is given, and nothing asks for what is not."""

import re
from typing import get_args

import pytest

from monitor.domain.alert_kinds import FAULTS, KINDS, AlertKind, Fault
from monitor.domain.analyses import ANALYSES, RULES, figure
from monitor.domain.records import Subject
from monitor.domain.results import Result
from monitor.reports.content.profile import Profile
from monitor.resources import shipped
from monitor.store import Store
from monitor.store.estimates import Selection, read_estimates
from tests.support.data import ROOT
from tests.support.metrics_page import PAGE, page_text
from tests.support.showcase import show_everything

# The demo has no asset that switches between states.
NOT_IN_THE_DEMO = {
    "msm": {"present", "present_state", "stationary", "rate_se"},
}


def test_every_declared_metric_is_given(demo):
    with Store(demo.store.url) as store, store.reading() as db:
        given = {(row["analysis"], row["metric"]) for row in read_estimates(db, Selection())}
    declared = {
        (name, metric)
        for name, analysis in ANALYSES.items()
        for metric in analysis.metrics.keys() - NOT_IN_THE_DEMO.get(name, set())
    }
    assert declared - given == set()


def test_reports_and_pages_ask_each_analysis_only_for_its_own_metrics(demo, monkeypatch):
    names, asked, result, keyed = {}, set(), Profile.result, Result.keyed

    def named(profile, analysis):
        found = result(profile, analysis)
        names[id(found)] = analysis, found
        return found

    def noted(found, metric):
        asked.add((names[id(found)][0], metric))
        return keyed(found, metric)

    monkeypatch.setattr(Profile, "result", named)
    monkeypatch.setattr(Result, "keyed", noted)
    assert show_everything(demo) == []
    assert {("modes", "b10"), ("trend", "laplace_p"), ("records", "rows_used")} <= asked
    assert {
        (name, metric) for name, metric in asked if metric not in ANALYSES[name].metrics
    } == set()


@pytest.mark.parametrize("name", ANALYSES)
def test_branches_that_the_demo_does_not_take_ask_for_no_other_metric_either(name):
    files = [
        shipped("templates") / f"report/sections/{name}.html.j2",
        ROOT / f"monitor/reports/charts/{name}.py",
    ]
    text = "".join(file.read_text() for file in files if file.exists())
    asked = set(re.findall(r'\bresult\.(?:get|keyed)\("(\w+)"[,)]', text))
    assert asked <= ANALYSES[name].metrics.keys()


def test_an_unknown_name_is_an_error():
    with pytest.raises(LookupError, match="no analysis 'trends'"):
        Profile(Subject("asset", "A"), None, {}, []).result("trends")
    with pytest.raises(LookupError, match="no metric 'betta'"):
        figure("trend", "betta")


def test_every_kind_of_alert_has_its_row_and_its_rule():
    assert KINDS.keys() == set(get_args(AlertKind)) == {*RULES, "source"}
    assert FAULTS.keys() == set(get_args(Fault))


def test_the_manual_lists_the_declared_metrics():
    assert PAGE.read_text() == page_text(), "run: python -m tests.support.metrics_page"
