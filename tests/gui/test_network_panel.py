"""Exercises on closed and multiclass networks, typed into the panel and read from the table."""

import pytest
from PySide6.QtCore import Qt

from queuescope import Scenario, solve
from queuescope.gui.panel.document import Document
from queuescope.gui.panel.parameters import ParameterPanel
from queuescope.gui.results.networks import (
    NetworkLines,
    StationRows,
    in_network_words,
    listed_network_parts,
)
from queuescope.gui.results.rows import TableStyle
from queuescope.gui.window.session import Session, TabState, load_session, store_session
from queuescope.resources import NEW_TAB_MODELS
from queuescope.study.comparisons.with_simulation import comparison_rows
from queuescope.theory.solution import bottlenecks


@pytest.fixture
def document():
    return Document.of(Scenario.load(NEW_TAB_MODELS["Closed network"]))


@pytest.fixture
def panel(qtbot, document):
    panel = ParameterPanel(document)
    qtbot.addWidget(panel)
    panel.show()
    return panel


@pytest.fixture
def fill(qtbot, panel, retype):
    """Return a function that types a text into a cell of the first row, and presses Enter."""

    def fill(position, text):
        retype(cell := panel.parts.table.rows[0][position], text)
        qtbot.keyClick(cell, Qt.Key.Key_Return)

    return fill


def folded(scenario, wanted=StationRows()):  # noqa: B008
    """Return the name and theory's text in each line of the folded table, but the last."""
    solution, network = solve(scenario), scenario.system
    rows = comparison_rows(solution, {}, listed_network_parts(network, 0))
    rows = [in_network_words(row, network) for row in rows]
    style = TableStyle("LW", None, False, False, ())
    lines = NetworkLines(rows, network, "", bottlenecks(solution), style).folded("", wanted)
    return [[cell.text for cell in line.cells[1:3] or line.cells] for line in lines[:-1]]


def test_a_list_of_demands_fills_the_table_and_adds_a_station(
    panel, document, fill, choose, retype
):
    retype(panel.customers.jobs.field.edit, "2")
    retype(panel.customers.think_time.field.edit, "")
    choose(panel.parts.form, "demands")
    fill(1, "1, 2, 2 s")
    names, values = zip(*folded(document.scenario)[:2], strict=True)
    assert names == ("throughput", "response time")
    assert [*map(float, values)] == pytest.approx([5 / 17, 6.8], rel=1e-3)
    document.undo_stack.undo()
    assert len(document.scenario.stations) == 2


def test_the_head_has_the_bottleneck_unless_the_values_are_hidden(panel, document):
    panel.show_solution(solve(document.scenario))
    assert panel.summary.detail.text().startswith("bottleneck disk")
    assert not panel.summary.load.text()
    panel.set_load_hidden(True)
    assert "disk" not in panel.summary.detail.text()


def test_each_class_has_its_own_row_of_the_table(panel, document, fill, choose, retype, settings):
    retype(panel.customers.jobs.field.edit, "2")
    retype(panel.customers.think_time.field.edit, "")
    choose(panel.parts.form, "demands")
    panel.add.apply("classes")
    fill(1, "1; 3")
    fill(2, "2; 4")
    choose(panel.discipline, "ps")
    panel.optional["discipline"].everywhere.click()
    lines = dict(folded(document.scenario, StationRows("residence", by_class=True))[7:])
    residences = [lines[f"● class {c} at {name}"] for c in (1, 2) for name in ("cpu", "disk")]
    assert [*map(float, residences)] == pytest.approx([4 / 3, 5, 2.5, 7], rel=1e-3)  # Lazowska
    store_session(settings, Session([TabState(document.table)]))
    assert load_session(settings).tabs[0].table == document.table


def test_a_zero_in_the_table_is_only_unfinished(panel, choose, retype):
    choose(panel.parts.form, "visits")
    cell = panel.parts.table.rows[1][1]
    retype(cell, "0.")
    assert panel.verdict.text().startswith("Finish the visits")
    assert not cell.accessibleDescription()
    retype(cell, "x")
    assert "Type the number of visits" in cell.accessibleDescription()


def test_an_error_of_the_source_is_not_marked_at_a_station(panel, choose, retype):
    choose(panel.customers.kind, "arrival")
    retype(panel.customers.arrival.scale.edit, "-1")
    assert "must be more than 0" in panel.customers.arrival.scale.error_label.text()
    assert not panel.summary.message.isVisible()


def test_the_second_of_two_stations_gets_the_rest_of_the_arrivals(panel, document, choose, retype):
    choose(panel.customers.kind, "arrival")
    choose(panel.customers.entry.station, "")
    retype(panel.customers.entry.shares.probability_fields["cpu"].edit, "60.1%")
    assert document.table["routing"] == {"cpu": "60.1%", "disk": "0.399"}


def test_the_head_shows_no_load_that_rests_on_a_guessed_split(panel, choose):
    choose(panel.customers.kind, "arrival")
    choose(panel.customers.entry.station, "")
    assert panel.summary.load.text().startswith("ρ =")
    choose(panel.customers.entry.dispatch, "shortest-queue")
    assert (panel.summary.load.text(), panel.summary.detail.text()) == ("", "")


def test_a_shared_service_time_changes_for_every_class(panel, document, retype):
    def means():
        return [each.stops[0].service.mean for each in document.scenario.system.job_classes]

    panel.add.apply("classes")
    retype(panel.service.scale.edit, "1")
    assert means() == [1, 0.05]
    panel.stop.shared.click()
    retype(panel.service.scale.edit, "2")
    assert means() == [2, 2]


def test_blocking_comes_with_a_limit(panel, document):
    document.choose_part(1)
    panel.add.apply("when_full")
    disk = document.scenario.system.stations[1]
    assert (disk.when_full, disk.capacity) == ("block", 2)


def test_the_bottleneck_of_many_stations_is_among_the_rows():
    stations = [{"name": f"s{i}", "demand": 2 if i == 17 else 1} for i in range(30)]
    names = [line[0] for line in folded(Scenario.from_dict({"jobs": 2, "stations": stations}))]
    assert "s17, bottleneck" in names
    assert len(names) < 20


def test_a_station_that_can_be_blocked_has_a_row_for_that():
    # With equal rates, the three states are equally likely, and a is blocked in one of them.
    first = {"name": "a", "service": {"distribution": "exponential", "mean": 1}}
    second = first | {"name": "b", "capacity": 1, "when_full": "block"}
    table = {"jobs": 2, "stations": [first | {"routing": {"b": 1}}, second]}
    lines = folded(Scenario.from_dict(table))
    assert [x for x in lines if x[0].startswith("servers at")] == [["servers at a", "0.3333"]]
