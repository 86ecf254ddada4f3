"""The panel's controls for variability, parameters, the start and one pass."""

import pytest
from queues import exponential

from queuescope.core.model.distributions import General, Trace
from queuescope.gui.panel.document import Document
from queuescope.gui.panel.parameters import ParameterPanel

SERVICE = {"distribution": "general", "mean": "12 s", "sd": "6 s"}


@pytest.fixture
def document():
    return Document({"time_unit": "min", "arrival": exponential(4), "service": SERVICE})


@pytest.fixture
def panel(qtbot, document):
    panel = ParameterPanel(document)
    qtbot.addWidget(panel)
    panel.show()
    return panel


def add_parameter(panel, retype, name):
    panel.add.apply("parameter")
    retype(panel.named_numbers.new_name.edit, f"{name}\r")
    return panel.named_numbers.rows.get(name)


def test_choosing_another_form_keeps_the_variability(panel, document, choose):
    for form, text in (("variance", "36 s²"), ("cv", "0.5"), ("scv", "0.25"), ("sd", "6 s")):
        choose(panel.service.variability_as, form)
        assert document.table["service"] == {"distribution": "general", "mean": "12 s", form: text}


def test_an_sd_of_0_stays_general(panel, document, retype):
    retype(panel.service.shape["scv"].edit, "0")
    assert (panel.service.family.value, document.scenario.service.scv) == (General, 0)


def test_a_parameter_is_added_dragged_and_removed(panel, document, retype):
    assert not panel.named_numbers.isVisible()
    row = add_parameter(panel, retype, "lam")
    retype(panel.arrival.scale.edit, "2*lam")
    row.slider.setValue(50)
    assert (document.scenario.arrival_rate, panel.arrival.slider.isVisible()) == (4, False)
    row.remove.click()
    assert "is not a parameter" in panel.arrival.scale.error_label.text()
    assert not panel.named_numbers.isVisible()


def test_a_name_that_is_refused_adds_nothing(panel, document, retype):
    assert add_parameter(panel, retype, "Wq") is None
    assert "another name" in panel.named_numbers.new_name.error_label.text()


def test_the_slider_of_a_count_gives_whole_numbers(panel, document, retype):
    row = add_parameter(panel, retype, "c")
    retype(panel.servers.edit, "c")
    row.slider.setValue(75)
    assert document.scenario.servers == 3


def test_a_start_is_added(panel, document, retype):
    assert not panel.optional["start"].isVisible()
    panel.add.apply("start")
    retype(panel.optional["start"].field.edit, "18")
    assert document.scenario.system.start == 18


def test_one_pass_is_added_to_traces(panel, document, choose):
    assert not panel.optional["once"].isVisible()
    for editor in (panel.arrival, panel.service):
        choose(editor.family, Trace)
    panel.add.apply("once")
    assert panel.optional["once"].isVisible()
    assert document.scenario.system.once


def test_every_control_of_the_arrivals_survives_a_rate_of_0(panel, document, retype, choose):
    retype(panel.arrival.scale.edit, "0")
    assert panel.arrival.moments.text() == "nobody arrives"
    choose(panel.arrival.family, General)
    choose(panel.arrival.variability_as, "cv")
    choose(panel.arrival.scaled_by, "mean")
    retype(panel.arrival.shape["scv"].edit, "1")
    assert document.scenario.arrival_rate == 4
