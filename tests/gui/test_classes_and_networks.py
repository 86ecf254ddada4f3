import pytest
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QGuiApplication
from queues import network, station

from queuescope.gui.live.network_layout import Diagram, columns_of
from queuescope.study import example


def finish(qtbot, edit, retype, text):
    retype(edit, text)
    qtbot.keyClick(edit, Qt.Key.Key_Return)


def test_a_priority_brings_classes_with_rows_and_colours(
    window, page, choose, retype, until, qtbot
):
    choose(page.panel.discipline, "priority")
    assert [each.arrival.mean for each in window.tab.document.scenario.classes] == [0.5, 0.5]
    finish(qtbot, page.panel.parts.name.edit, retype, "gold")
    choose(page.panel.parts.choice, 1)
    retype(page.panel.arrival.scale.edit, "1")
    until(lambda: not page.solver.theory.pending)
    waits = {
        row.metric.part: row.theory.value
        for row in page.results.rows
        if row.metric.base.key == "Wq"
    }
    assert waits == pytest.approx({"": 0.3, "gold": 0.2, "class 2": 0.5})
    page.playback.set_speed(300)
    until(
        lambda: (
            page.playback.snapshot and {0, 1} <= set(page.playback.snapshot.scene.classes.values())
        )
    )
    page.panel.parts.remove.click()
    assert window.tab.document.scenario.notation == "M/M/1"


def test_a_refused_discipline_says_why_beside_it(page, choose, retype):
    retype(page.panel.servers.edit, "2")
    choose(page.panel.discipline, "wfq")
    assert "several servers" in page.panel.discipline_problem.text()
    choose(page.panel.discipline, "rr")
    assert page.solution.scenario.quantum == 0.05
    assert page.panel.optional["quantum"].isVisible()


@pytest.mark.parametrize("name", ["ps", "rr", "srpt", "gps", "rr-slots"])
def test_stepping_lists_what_comes_next(page, choose, until, name):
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
def series(window, until):
    window.new_tab("Network")
    until(lambda: window.tab.page.playback.snapshot)
    return window.tab.page


def test_stations_are_added_routed_renamed_and_removed(
    window, series, retype, until, qtbot, open_window
):
    panel, document = series.panel, window.tab.document
    qtbot.mouseClick(
        series.live.diagram,
        Qt.MouseButton.LeftButton,
        pos=series.live.diagram.diagram.boxes[1].center().toPoint(),
    )
    assert panel.parts.name.edit.text() == "q2"
    panel.parts.add.click()
    retype(panel.routing.shares["q1"].edit, "1")
    assert "nobody ever leaves" in panel.routing.problem.text()
    retype(panel.routing.shares["q1"].edit, "30%")
    assert panel.verdict.text().startswith("Overloaded at q2")
    retype(panel.routing.shares["q1"].edit, "0.1")
    retype(panel.routing.delay.edit, "30 s")
    finish(qtbot, panel.parts.name.edit, retype, "Q1")
    assert "used twice" in panel.parts.name.problem.text()
    finish(qtbot, panel.parts.name.edit, retype, "till")
    until(lambda: "till.L" in series.solution.metrics)
    assert series.solution.metrics["till.L"].value == pytest.approx(8)
    assert list(document.table["stations"][1]["routing"]) == ["till"]
    kept = document.scenario
    window.close()
    again = open_window()
    assert again.tab.document.scenario == kept
    again.tab.document.choose_part(1)
    again.tab.page.panel.parts.remove.click()
    assert again.tab.document.scenario.system.routing_matrix.tolist() == [[0, 1], [0.1, 0]]


def test_a_stations_row_brings_its_distribution(series, until):
    table = series.results.table
    row = next(i for i in range(table.rowCount()) if table.item(i, 0).text().startswith("q2"))
    table.setCurrentCell(row + 1, 0)
    until(lambda: series.live.histogram.figure.title.endswith("q2"))
    assert series.live.histogram.figure.series[1].y[:2] == pytest.approx([0.2, 0.16])


def test_the_diagram_lays_itself_out():
    looped = network(
        station(9, 1, q2=0.5, q3=0.5),
        station(9, q4=1),
        station(9, q4=0.5, q1=0.2),
        station(9, q4=0.1),
    )
    assert columns_of(looped.system) == [[0], [1, 2], [3]]
    line = network(
        *(
            station(2, 1 if i == 1 else None, **{f"q{i + 1}": 1} if i < 200 else {})
            for i in range(1, 201)
        )
    )
    for scenario in (looped, line):
        area = QRectF(0, 0, 500, 240)
        boxes = Diagram.fit(scenario.system, area).boxes
        assert all(area.contains(box) for box in boxes)
        assert not any(a.intersects(b) for i, a in enumerate(boxes) for b in boxes[:i])


def test_the_compare_view_follows_its_check_boxes(window, until):
    window.show_example(example("five-jobs"))
    study = window.tab.page.study
    until(lambda: study.result and not study.busy)
    assert [row[1] for row in study.table.rows[1:]] == ["8.600", "10.80", "7.600", "7.200"]
    assert "SRPT: customer 3, of size 4, came at 4 and left at 8" in study.timeline.figure.readout(
        5, 0
    )
    study.checks["rr"].click()
    until(lambda: study.result and not study.busy)
    assert study.timeline.figure.y.names == ("SRPT", "SJF", "FCFS")


def test_the_joint_view_draws_two_maps_and_the_gaps(series, until, tmp_path):
    series.show_view("compare")
    study = series.study
    until(lambda: study.result and not study.busy)
    assert study.product.figure.boxes[0].value == pytest.approx(1 / 15)
    assert study.seen.figure.boxes[0].value == pytest.approx(1 / 15, abs=0.004)
    study.seen.save(str(tmp_path / "map.csv"))
    assert "0 at q1, 1 at q2" in (tmp_path / "map.csv").read_text()


def test_a_copied_name_that_looks_like_a_formula_stays_text(window, until, tmp_path):
    network(station(2, 1, name="=1+1")).save(tmp_path / "n.toml")
    window.open_file(str(tmp_path / "n.toml"))
    until(lambda: window.tab.page.results.rows)
    window.tab.page.results.copy()
    assert "\n'=1+1.L\t" in QGuiApplication.clipboard().text()
