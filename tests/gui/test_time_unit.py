"""Choosing another time unit changes neither the model nor what a form asks about it."""

import pytest
from queues import exponential, queue

from queuescope.core.model.distributions.continuous import Uniform
from queuescope.gui.studies.form_units import rewrite_settings
from queuescope.study.homework.sheet.rewriting import UnitRewriter


def test_the_same_model_is_shown_in_hours(window, page, retype, choose):
    retype(page.panel.arrival.scale.edit, "40/h")
    choose(page.panel.service.scaled_by, "mean")
    retype(page.panel.service.scale.edit, "4")
    retype(page.panel.servers.edit, "3")
    in_minutes = window.tab.document.scenario
    choose(page.panel.time_unit, "h")
    in_hours = window.tab.document.scenario
    assert page.panel.service.scale.edit.text() == "4 min"
    assert (in_hours.time_unit, in_hours.arrival_rate, in_hours.service_rate) == ("h", 40, 15)
    window.undo_group.undo()
    assert window.tab.document.scenario == in_minutes
    assert page.panel.service.scale.edit.text() == "4"


def test_the_panel_writes_units_where_the_model_needs_them(window, page, retype, choose):
    retype(page.panel.arrival.scale.edit, "240/h")
    choose(page.panel.time_unit, None)
    choose(page.panel.arrival.scaled_by, "mean")
    choose(page.panel.service.family, Uniform)
    page.panel.add.apply("patience")
    scenario = window.tab.document.scenario
    assert (scenario.time_unit, scenario.arrival_rate) == ("min", 4)
    assert (scenario.service.mean, scenario.patience.mean) == pytest.approx((0.2, 0.2))


def test_open_and_stored_forms_follow_the_unit(window, page, until, retype, choose):
    window.tab.setup.forms["transient"] = {"until": "60", "start": "5"}
    page.show_view("sheet")
    line = page.sheet.lines[0]
    retype(line.question, "Wq")
    retype(line.answer, "0.80")
    choose(page.panel.time_unit, "s")
    assert line.answer.text() == "0.80 min"
    assert window.tab.setup.forms["transient"] == {"until": "60 min", "start": "5"}
    until(lambda: line.verdict.text() == "✓")


def test_a_form_loses_its_units_with_the_model(window, page, choose):
    window.tab.setup.forms["confidence"] = {"time": "8 h", "observer_rate": "30/h"}
    choose(page.panel.time_unit, None)
    assert window.tab.document.scenario == queue(4, 5)
    choose(page.panel.time_unit, "day")
    assert window.tab.setup.forms["confidence"] == {"time": "480", "observer_rate": "0.5"}


@pytest.mark.parametrize(
    ("view", "key", "typed", "rewritten"),
    [
        ("confidence", "observer_rate", "2", "2/min"),
        ("confidence", "warmup", "100", None),
        ("compare", "quantum", "0,1", "0,1 min"),
        ("link", "processing", "2 ms", None),
        ("little", "W", "15", None),
        ("sweep", "vary", "arrival-rate=1:4:0.5", "arrival-rate=1/min:4/min:0.5/min"),
        ("sweep", "vary", "patience-time=1:10:log 5", "patience-time=1 min:10 min:log 5"),
        ("sweep", "family", "service-time=0,1; 20 s", "service-time=0,1 min; 20 s"),
        ("sweep", "vary", "load=0.1:0.9", None),
        ("sweep", "vary", "nonesuch=1, 2", None),
        ("sweep", "lengths", "10, 20", "10 min, 20 min"),
        ("sweep", "questions", "P(W>2); P(N>2)", "P(W>2 min); P(N>2)"),
    ],
)
def test_only_times_and_rates_get_the_old_unit(view, key, typed, rewritten):
    scenario = queue(240, 300, patience=exponential(60), time_unit="h")
    changes = rewrite_settings(view, {"time": "100 min", key: typed}, UnitRewriter("min", scenario))
    assert changes == ({key: rewritten} if rewritten else {})
