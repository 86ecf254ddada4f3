"""The panel on its own: the Add menu, units, the slider, and the wording of problems."""

from fractions import Fraction

import pytest
from PySide6.QtCore import Qt
from queues import exponential, network, station

from queuescope.core.base.units import SECONDS_IN, TIME_POWERS, UnitConverter
from queuescope.core.document.editing import with_value
from queuescope.core.model.distributions.continuous import Uniform
from queuescope.gui.panel.amounts import amount_text
from queuescope.gui.panel.document import Document
from queuescope.gui.panel.parameters import ParameterPanel
from queuescope.gui.panel.problems import pending_text, problem_of

MM1 = {"time_unit": "min", "arrival": exponential(4), "service": exponential(5)}
PACKETS = {"distribution": "exponential", "size": "1 kB", "link": "1 Mbit/s"}
UNIFORM = {"distribution": "uniform", "low": 1, "high": 5}
DISCRETE = {"distribution": "discrete", "values": "1; 2", "probabilities": "0.5; 0.5"}
GENERAL = {"distribution": "general", "mean": 4, "sd": 3}


@pytest.fixture
def document():
    return Document(MM1)


@pytest.fixture
def panel(qtbot, document):
    panel = ParameterPanel(document)
    qtbot.addWidget(panel)
    panel.show()
    return panel


def enabled_additions(panel):
    panel.add.click()
    panel.add.list.close()
    return {action.data() for action in panel.add.list.actions() if action.isEnabled()}


@pytest.mark.parametrize("key", ["patience", "population", "start", "discipline"])
def test_a_feature_is_shown_only_while_it_is_used(panel, document, key):
    section = panel.optional[key]
    assert not section.isVisible()
    panel.add.apply(key)
    assert section.isVisible()
    assert key in document.scenario.to_dict()
    assert key not in enabled_additions(panel)
    section.heading.remove.click()
    assert (section.isVisible(), document.table) == (False, MM1)
    document.undo_stack.undo()
    assert section.isVisible()


@pytest.mark.parametrize("key", ["classes", "priorities", "stations"])
def test_removing_the_classes_or_stations_gives_the_queue_back(panel, document, key):
    before = document.scenario.system
    panel.add.apply(key)
    assert len(document.scenario.system.parts) == 2
    panel.parts.heading.remove.click()
    assert document.scenario.system == before


def test_the_menu_works_by_keyboard(panel, document, qtbot):
    panel.add.click()
    for key in (Qt.Key.Key_Down, Qt.Key.Key_Return):
        qtbot.keyClick(panel.add.list, key)
    assert document.scenario.discipline == "priority"


def test_an_addition_that_would_spoil_the_model_is_disabled(panel):
    assert {"classes", "stations"} <= enabled_additions(panel)
    panel.add.apply("population")
    assert not {"classes", "stations", "once"} & enabled_additions(panel)


def test_a_population_that_clashes_with_classes_can_still_be_removed(panel, document, choose):
    panel.add.apply("population")
    choose(panel.discipline, "priority")
    assert "does not go with classes" in panel.optional["population"].field.error_label.text()
    panel.optional["population"].heading.remove.click()
    assert len(document.scenario.classes) == 2


def test_the_typed_unit_tells_a_time_from_a_rate_or_a_size(panel, document, retype):
    retype(panel.service.scale.edit, "4 minutes")
    assert (panel.service.scaled_by.value, document.scenario.service.mean) == ("mean", 4)
    retype(panel.service.scale.edit, "30 an hour")
    assert (panel.service.scaled_by.value, document.scenario.service.mean) == ("rate", 2)
    retype(panel.service.scale.edit, "250 bytes")
    assert panel.verdict.text() == "Type the link speed"
    retype(panel.service.link.edit, "1 Mbit/s")
    assert panel.service.moments.text() == "mean 2 ms, scv 1"


def test_a_list_has_a_link_only_while_it_holds_sizes(panel, document):
    document.edit(MM1 | {"service": DISCRETE})
    values, link = panel.service.shape["values"].edit, panel.service.link
    values.textEdited.emit("1 kbit; 3 kbit")
    link.edit.textEdited.emit("1 Mbit/s")
    assert link.isVisible()
    assert panel.service.moments.text() == "mean 2 ms, scv 0.25"
    values.textEdited.emit("1 s; 3 s")
    assert not link.isVisible()
    assert panel.service.moments.text() == "mean 2 s, scv 0.25"


def test_each_form_of_a_speed_is_written_in_a_unit_that_suits_it(panel, document, choose):
    document.edit(MM1 | {"service": PACKETS})
    for key, text in (("mean", "8 ms"), ("rate", "125/s"), ("size", "8 kbit")):
        choose(panel.service.scaled_by, key)
        assert panel.service.scale.edit.text() == text


@pytest.mark.parametrize("kind", TIME_POWERS)
def test_a_written_amount_reads_back_as_the_same_value(kind):
    for unit in SECONDS_IN:
        for value in (Fraction(1, 30000), Fraction(1, 7), 0.25, 53, 2**0.5, 86_400):
            read = UnitConverter(unit).read(kind, amount_text(value, kind, unit))
            assert read == pytest.approx(value, rel=1e-11, abs=0)


def test_a_drag_gives_round_rising_numbers_and_does_not_move_the_slider(panel, document, qtbot):
    slider, rates, places = panel.arrival.slider, [], set()
    for position in range(1, 26, 2):
        slider.setValue(position)
        qtbot.wait(1)
        rates.append(document.scenario.arrival_rate)
        places.add(slider.mapTo(panel, slider.rect().center()).y())
    assert rates == sorted(rates) == [round(rate, 1) for rate in rates]
    assert (len(places), panel.verdict.text()) == (1, "Overloaded: no steady state")


def test_an_arrow_key_always_changes_the_number(panel, qtbot):
    for key, text in ((Qt.Key.Key_Right, "4.1"), (Qt.Key.Key_Left, "4"), (Qt.Key.Key_Left, "3.9")):
        qtbot.keyClick(panel.arrival.slider, key)
        assert panel.arrival.scale.edit.text() == text


def test_a_drag_leaves_an_awkward_unit(panel, document):
    document.edit(MM1 | {"service": {"distribution": "exponential", "mean": 0.0001}})
    panel.service.slider.setValue(50)
    assert panel.service.scale.edit.text() == "12 ms"


def test_the_load_can_be_hidden(panel):
    summary = panel.summary
    panel.set_load_hidden(True)
    assert (summary.load.text(), summary.meter.load) == ("ρ = ?", None)
    assert "0.8" not in summary.detail.text()
    panel.set_load_hidden(False)
    assert summary.load.text() == "ρ = 0.8"


def test_a_range_becomes_a_uniform_distribution(panel, document, retype, choose):
    choose(panel.service.scaled_by, "mean")
    retype(panel.service.scale.edit, "2 to 6 s")
    assert "choose Uniform" in panel.service.scale.error_label.text()
    choose(panel.service.family, Uniform)
    assert document.scenario.service.mean == pytest.approx(4 / 60)


@pytest.mark.parametrize(
    ("service", "field", "typed", "request_text"),
    [
        (PACKETS, "service.link", "", "Type the link speed"),
        (PACKETS, "service.link", "10 Mb", "Finish the link speed"),
        (PACKETS, "service.size", "1500", "Type the unit of the packet size"),
        (UNIFORM, "service.high", "", "Type the longest time"),
        (UNIFORM, "service.low", "6", "Type the longest time"),
        (DISCRETE, "service.values", "1; 2; 3", "Finish the probabilities"),
        (DISCRETE, "service.probabilities", "0.5; 0.2", "Finish the probabilities"),
        (GENERAL, "service.sd", "", "Type the standard deviation"),
        (GENERAL, "service.mean", "0.", "Finish the mean service time"),
        (GENERAL, "arrival.rate", "40 per ho", "Finish the arrival rate"),
        (GENERAL, "arrival.rate", "4 mi", "Finish the unit"),
        (GENERAL, "servers", "", "Type the number of servers"),
    ],
)
def test_an_unfinished_field_is_a_request(service, field, typed, request_text):
    document = Document(with_value(MM1 | {"service": service}, field, typed))
    assert pending_text(document) == request_text


@pytest.mark.parametrize(
    ("service", "field", "typed", "words"),
    [
        (GENERAL, "arrival.rate", "0.5 to 1.5", "is a range. Type one value for the arrival rate"),
        (GENERAL, "servers", "1-5", "use Explore to vary it"),
        (GENERAL, "servers", "2.5", "The number of servers must be a whole number"),
        (GENERAL, "service.sd", "abc", "Type the standard deviation, e.g. 4 min"),
        (GENERAL, "service.sd", "1e-9", "With this mean the scv is"),
        (GENERAL, "discipline", "gps", '"Weighted sharing (GPS)" chooses among classes;'),
        (DISCRETE, "service.probabilities", "0.5; 0.7", "add up to 1.2"),
    ],
)
def test_an_error_is_worded_as_the_panel_is(service, field, typed, words):
    document = Document(with_value(MM1 | {"service": service}, field, typed))
    assert words in problem_of(document).text
    assert pending_text(document) == ""


def test_a_problem_at_another_station_is_shown_with_its_name(panel, document):
    table = network(station(9, 1, q2=1), station(9)).to_dict()
    document.edit(with_value(table, "stations.1.servers", ""))
    assert panel.verdict.text() == "Type the number of servers of q2"
    document.edit(with_value(table, "stations.1.servers", "0"))
    assert panel.summary.message.text().startswith("q2: The number of servers must")
    assert not panel.servers.error_label.isVisible()
