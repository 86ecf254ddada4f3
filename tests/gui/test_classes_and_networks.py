"""Classes, disciplines and networks in the panel and the views."""

import pytest
from PySide6.QtCore import Qt
from PySide6.QtGui import QGuiApplication
from queues import network, station

from queuescope.core.document.editing import with_value
from queuescope.study import example


@pytest.fixture
def enter(qtbot, retype):
    """Return a function that types a text and presses Return."""

    def enter(edit, text):
        retype(edit, text)
        qtbot.keyClick(edit, Qt.Key.Key_Return)

    return enter


@pytest.fixture
def priority_page(window, choose):
    choose(window.tab.page.panel.discipline, "priority")
    return window.tab.page


def test_priority_splits_the_arrivals_until_a_class_is_removed(window, priority_page):
    assert [each.arrival.mean for each in window.tab.document.scenario.classes] == [0.5, 0.5]
    priority_page.panel.parts.remove.click()
    assert window.tab.document.scenario.notation == "M/M/1"


def test_each_class_has_its_own_rows(priority_page, retype, enter, until):
    page = priority_page
    enter(page.panel.parts.name.edit, "gold")
    page.panel.parts.tabs.setCurrentIndex(1)
    retype(page.panel.arrival.scale.edit, "1")
    until(lambda: not page.solver.theory.pending)
    waits = {
        row.metric.part: row.theory.value
        for row in page.results.rows
        if row.metric.base.key == "Wq"
    }
    assert waits == pytest.approx({"": 0.3, "gold": 0.2, "class 2": 0.5})


def test_the_live_run_shows_customers_of_both_classes(priority_page, until):
    playback = priority_page.playback
    playback.set_speed(300)
    until(lambda: playback.snapshot and {0, 1} <= set(playback.snapshot.scene.classes.values()))


def test_a_refused_discipline_shows_the_reason(page, choose, retype):
    retype(page.panel.servers.edit, "2")
    choose(page.panel.discipline, "wfq")
    assert "several servers" in page.panel.optional["discipline"].message.text()


def test_round_robin_gets_a_quantum(page, choose, retype):
    retype(page.panel.servers.edit, "2")
    choose(page.panel.discipline, "rr")
    assert page.solution.scenario.quantum == 0.05
    assert page.panel.optional["discipline"].fields["quantum"].isVisible()


@pytest.mark.parametrize("name", ["ps", "rr", "srpt", "gps", "rr-slots"])
def test_a_step_takes_the_event_that_was_listed_next(page, choose, until, name):
    choose(page.panel.discipline, name)
    page.playback.toggle()
    page.playback.reset()
    for _ in range(25):
        until(lambda: page.playback.snapshot)
        before = page.playback.snapshot
        page.playback.step()
        until(lambda before=before: page.playback.snapshot.events > before.events)
        due, done = before.scene.coming[0], page.playback.snapshot.scene.recent[-1]
        assert (done.time, done.kind) == (pytest.approx(due.time), due.kind)


@pytest.fixture
def network_page(window, until):
    window.new_tab("Network")
    until(lambda: window.tab.page.playback.snapshot)
    return window.tab.page


@pytest.fixture
def third_station(window):
    """Return the panel of a network in which a new station follows q1 and q2, and is chosen."""
    window.new_tab("Network")
    window.tab.document.choose_part(1)
    window.tab.page.panel.parts.add.click()
    return window.tab.page.panel


@pytest.fixture
def route_back(window, third_station):
    """Return a function that types the probability of going from the third station to the first."""
    document = window.tab.document
    return lambda text: document.edit(with_value(document.table, "stations.2.routing.q1", text))


def test_too_much_feedback_is_an_error_or_an_overload(third_station, route_back):
    route_back("1")
    assert "Nobody ever leaves" in third_station.summary.message.text()
    route_back("30%")
    assert third_station.verdict.text().startswith("Overloaded at q2")


def test_a_station_cannot_take_the_name_of_another(third_station, enter):
    enter(third_station.parts.name.edit, "Q1")
    assert "used twice" in third_station.parts.name.error_label.text()


def test_a_renamed_station_keeps_its_routes_across_a_restart(
    window, third_station, route_back, retype, enter, until, open_window
):
    page, document = window.tab.page, window.tab.document
    route_back("0.1")
    third_station.add.apply("delay")
    retype(third_station.optional["delay"].field.edit, "30 s")
    enter(third_station.parts.name.edit, "till")
    until(lambda: "till.L" in page.solution.metrics)
    assert page.solution.metrics["till.L"].value == pytest.approx(8)
    assert list(document.table["stations"][1]["routing"]) == ["till"]
    scenario = document.scenario
    window.close()
    assert open_window().tab.document.scenario == scenario


def test_the_routes_skip_a_removed_station(window, third_station, route_back):
    route_back("0.1")
    window.tab.document.choose_part(1)
    third_station.parts.remove.click()
    assert window.tab.document.scenario.system.routing_matrix.tolist() == [[0, 1], [0.1, 0]]


def test_selecting_a_stations_row_shows_its_distribution(network_page, until):
    table = network_page.results.table
    row = next(i for i in range(table.rowCount()) if table.item(i, 1).text().startswith("at q2"))
    table.setCurrentCell(row, 0)
    until(lambda: network_page.live.histogram.figure.title.endswith("q2"))
    assert network_page.live.histogram.figure.series[1].y[:2] == pytest.approx([0.2, 0.16])


def test_the_compare_view_follows_its_check_boxes(window, until):
    window.show_example(example("five-jobs"))
    study = window.tab.page.study
    until(lambda: study.result and not study.busy)
    assert [row[1] for row in study.table.rows[1:]] == ["8.600", "10.80", "7.600", "7.200"]
    assert (
        "SRPT: customer 3, of size 4, arrived at 4 and left at 8"
        in study.timeline.figure.readout(5, 0)
    )
    study.checks["rr"].click()
    until(lambda: study.result and not study.busy)
    assert study.timeline.figure.y.names == ("SRPT", "SJF", "FCFS")


def test_the_joint_view_draws_and_saves_its_heat_maps(network_page, until, tmp_path):
    network_page.show_view("compare")
    study = network_page.study
    until(lambda: study.result and not study.busy)
    assert study.product_map.figure.boxes[0].value == pytest.approx(1 / 15)
    assert study.simulated_map.figure.boxes[0].value == pytest.approx(1 / 15, abs=0.004)
    study.simulated_map.save(str(tmp_path / "map.csv"))
    assert "0 at q1, 1 at q2" in (tmp_path / "map.csv").read_text(encoding="utf-8")


def test_a_copied_name_that_looks_like_a_formula_stays_text(window, until, tmp_path):
    network(station(2, 1, name="=1+1")).save(tmp_path / "n.toml")
    window.open_file(str(tmp_path / "n.toml"))
    until(lambda: window.tab.page.results.rows)
    window.tab.page.results.copy()
    assert "\n'=1+1.L\t" in QGuiApplication.clipboard().text()
