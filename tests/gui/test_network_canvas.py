"""A network's diagram and routing matrix, operated by mouse and keys."""

from itertools import combinations

import numpy as np
import pytest
from canvas_user import LEFT, CanvasUser, Key
from PySide6.QtGui import QImage
from PySide6.QtWidgets import QApplication

from queuescope import Scenario
from queuescope.core.document.network.typed_network import CYCLE, EXIT, HUB, SOURCE
from queuescope.core.document.worksheet import SheetLine
from queuescope.core.runs.live import AdvanceRequest, LiveRun
from queuescope.gui.background import solving
from queuescope.gui.live.event_list import event_text
from queuescope.gui.network.contents import NetworkContents
from queuescope.gui.network.trips import new_trips
from queuescope.gui.network.verdicts import verdicts_of
from queuescope.gui.panel.document import Document
from queuescope.gui.sheet.renaming import question_with_name
from queuescope.gui.window.session import Session, TabState, store_session
from queuescope.resources import NEW_TAB_MODELS
from queuescope.theory.solver import empty_solution


def station(name, mean=1, routing=None, **keys):
    service = {"distribution": "exponential", "mean": mean}
    return {"name": name, "service": service} | ({"routing": routing} if routing else {}) | keys


POISSON = {"distribution": "exponential", "rate": 0.25}
TANDEM = {"stations": [station("a", 1, {"b": 1}, arrival=POISSON), station("b", 2)]}
RING = {"jobs": 3, "stations": [station("a", 1, {"b": 1}), station("b", 2)]}
CLASSES = RING | {"classes": [{"name": "x", "jobs": 1}, {"name": "y", "jobs": 2}]}
del CLASSES["jobs"]


class User(CanvasUser):
    """Operates the network in a window's current tab."""

    def __init__(self, qtbot, window):
        self.stage = window.tab.page.live.stage.network
        super().__init__(qtbot, window, self.stage.canvas)
        QApplication.processEvents()

    def click(self, target):
        if isinstance(target, str | tuple):
            self.qtbot.mouseClick(self.canvas, LEFT, pos=self.centre(target))
        else:
            self.qtbot.mouseClick(target, LEFT)
        QApplication.processEvents()

    def connect(self, source, target):
        self.drag(self.centre(source), self.centre(target))
        QApplication.processEvents()

    @property
    def labels(self):
        return {pair: label.shown for pair, label in self.canvas.graph.arrows.items()}


@pytest.fixture
def open_network(qtbot, open_window, settings, monkeypatch):
    """Return a function that opens a window whose only tab has a network."""
    monkeypatch.setattr(solving, "_WAIT_SECONDS", 5)

    def open_network(table):
        store_session(settings, Session([TabState(table)]))
        return User(qtbot, open_window())

    return open_network


def test_a_central_server_model_is_built_with_the_mouse_alone(open_network, until):
    user = open_network(Scenario.load(NEW_TAB_MODELS["Closed network"]).to_dict())
    user.click("disk")
    for name in ("q3", "q4"):
        user.click(user.stage.add)
        assert name in user.canvas.graph.wrong
        user.connect("cpu", name)
        user.connect(name, "cpu")
    user.click(("cpu", CYCLE))
    for _ in range(2):
        user.click(user.stage.share.less)
    # A tenth of the cpu's jobs end their cycle: 10 visits of 0.05 s, and 3 of 0.125 s at each disk.
    demands, present = np.array([0.5, 0.375, 0.375, 0.375]), np.zeros(4)
    for jobs in range(1, 11):
        residence = demands * (1 + present)
        throughput = jobs / (5 + residence.sum())
        present = throughput * residence
    until(lambda: user.canvas.verdicts == {"cpu": "bottleneck"} and user.page.solution.metrics)
    metrics = user.page.solution.metrics
    assert [metrics[key].value for key in ("throughput", "W", "q4.L")] == pytest.approx(
        [throughput, residence.sum(), present[3]]
    )


def test_the_keys_add_and_connect_a_station_and_each_step_is_undone(open_network):
    user = open_network(TANDEM)
    user.canvas.setFocus()
    user.press(Key.Key_N)
    user.enter("c")
    assert user.stage.hint.text().startswith("c: Nobody gets here yet")
    user.press(Key.Key_Left, Key.Key_C, Key.Key_Right, Key.Key_Down, Key.Key_Return)
    user.enter("30%")
    assert user.document.scenario.system.routing_matrix[0].tolist() == [0, 0.7, 0.3]
    user.press(Key.Key_Left, Key.Key_D)
    assert user.labels["a", "b"] == user.labels["a", "c"] == "in turn"
    for _ in range(4):
        user.document.undo_stack.undo()
    assert user.labels == {(SOURCE, "a"): "λ = 0.25", ("a", "b"): "1", ("b", EXIT): "1"}


def test_a_new_name_reaches_the_sheet_and_the_designs_and_undoes_in_one_step(open_network):
    user = open_network(CLASSES)
    sheet = user.page.model.sheet
    sheet.set_line(0, SheetLine("b.L - B.x.L", "2"))
    sheet.toggle_pin()
    user.stage.editor.rename_station("b", "big disk")
    assert sheet.lines == (SheetLine("big disk.L - big disk.x.L", "2"),)
    assert sheet.pinned_index == 0
    user.document.undo_stack.undo()
    assert (sheet.lines[0].question, sheet.pinned_index) == ("b.L - B.x.L", 0)
    line = "disk + big disk.L + cpu.disk.L + mydisk.L"
    renamed = question_with_name(line, "disk", "d", ["big disk", "cpu"])
    assert renamed == "disk + big disk.L + cpu.d.L + mydisk.L"


def test_visits_have_no_matrix_and_arrange_waits_for_a_placed_node(open_network):
    user = open_network({"jobs": 2, "stations": [station("a", visits=2), station("b", visits=3)]})
    stage = user.stage
    assert not any(x.isVisible() for x in (stage.matrix, stage.matrix_button, stage.arrange))
    user.connect("a", "b")
    stage.window().resize(1600, 800)
    QApplication.processEvents()
    stage.editor.move_node("a", 5 + 5j)
    assert stage.matrix_button.isVisible() and stage.arrange.isVisible()


def test_the_matrix_the_panel_and_a_picture_follow_the_diagram(open_network, tmp_path):
    user = open_network(TANDEM)
    matrix = user.stage.matrix
    user.click("b")
    assert user.page.panel.parts.name.edit.text() == "b"
    user.document.choose_part(0)
    assert user.canvas.selected == "a"
    matrix.cells.setData(matrix.cells.index(2, 0), "1")
    assert user.canvas.graph.wrong >= {"a", "b", ("b", "a")}
    assert "ever leaves" in user.stage.hint.text()
    matrix.cells.setData(matrix.cells.index(2, 3), "3/4")
    assert [matrix.cells.index(2, x).data() for x in range(4)] == ["0.25", "", "0.25", "0.75"]
    assert (user.labels["b", "a"], user.labels["b", EXIT]) == ("0.25", "0.75")
    for name in ("network.svg", "network.png"):
        user.stage.save(str(tmp_path / name))
    assert "λ = 0.25" in (tmp_path / "network.svg").read_text(encoding="utf-8")
    assert QImage(str(tmp_path / "network.png")).width() == 2 * user.canvas.width()


def test_without_thinking_the_plots_follow_the_bottleneck_and_a_deadlock_is_told(
    open_network, until
):
    user = open_network(RING)
    live, playback = user.page.live, user.page.playback
    playback.follow_metric("L")
    playback.set_speed(500)
    until(lambda: playback.snapshot and playback.snapshot.scene.served > 30)
    until(
        lambda: live.path.figure.y.label == "jobs at b" and len(live.path.figure.series[0].y) > 30
    )
    assert set(live.path.figure.series[0].y) <= {0, 1, 2, 3}
    assert set(np.abs(np.diff(live.path.figure.series[0].y[:-1]))) == {1}
    assert playback.snapshot.running_mean.metric == "throughput"
    full = {"capacity": 1, "when_full": "block"}
    user.document.edit({"jobs": 2, "stations": [each | full for each in RING["stations"]]})
    until(lambda: user.canvas.verdicts == {"a": "deadlock", "b": "deadlock"})
    assert "every server at a and b" in user.stage.deadlock.text()
    assert user.page.transport.status.text().startswith("Stopped in deadlock")


def contents_of(table):
    return NetworkContents(Document(table))


def test_a_return_that_ends_a_cycle_is_drawn_through_the_thinking():
    stations = [station("a", 1, {"b": 1}), station("b", 1, {"a": 1})]
    closed = {"jobs": 2, "stations": stations}
    assert set(contents_of(closed).arrows) == {("a", "b"), ("b", "a")}
    with_thinking = contents_of(closed | {"think_time": 3})
    assert set(with_thinking.arrows) == {(CYCLE, "a"), ("a", "b"), ("b", CYCLE)}


def test_visits_and_demands_are_spokes_and_no_route_is_drawn():
    stations = [{"name": "a", "demand": "2 s"}, station("b", visits=4)]
    labels = {k: x.shown for k, x in contents_of({"jobs": 2, "stations": stations}).arrows.items()}
    assert labels == {
        (CYCLE, HUB): "",
        (HUB, CYCLE): "",
        (HUB, "a"): "D = 2 s",
        (HUB, "b"): "V = 4",
    }


def test_no_bottleneck_is_guessed_for_several_classes_or_shown_while_hidden():
    one, several = (empty_solution(Scenario.from_dict(table)) for table in (RING, CLASSES))
    assert verdicts_of(one, is_hidden=False) == {"b": "bottleneck"}
    assert verdicts_of(one, is_hidden=True) == verdicts_of(several, is_hidden=False) == {}


def test_each_step_of_a_cycle_is_a_trip_along_an_arrow_and_has_its_words():
    table = RING | {"jobs": 1}
    run, contents = LiveRun(Scenario.from_dict(table).system, 1), contents_of(table)
    before, trips, texts = run.scene(), [], []
    for _ in range(5):
        scene = run.advance(AdvanceRequest(events=1, seconds=90)).scene
        trips += [trip.nodes for trip in new_trips(contents, before, scene, 0)]
        texts.append(event_text(run.system, scene.recent[-1], coming=False))
        before = scene
    assert trips == [(CYCLE, "a"), ("a", "b"), ("b", CYCLE), (CYCLE, "a")]
    assert texts == ["#1 began at a", "#1 left a", "#1 → b", "#1 ended a cycle", "#2 began at a"]


@pytest.mark.parametrize("count", [1, 3, 7, 20, 40])
@pytest.mark.parametrize("shape", ["line", "star", "hub"])
def test_automatic_positions_keep_the_nodes_apart(shape, count):
    names = [f"q{index}" for index in range(count)]
    routes = {
        "line": [{name: 1} for name in names[1:]] + [{}],
        "star": [dict.fromkeys(names[1:], f"1/{count}")] + [{"q0": 1}] * (count - 1),
        "hub": [{}] * count,
    }
    stations = [station(name, 1, x) for name, x in zip(names, routes[shape], strict=True)]
    for top in ({"jobs": 2}, {"arrival": POISSON}):
        contents = contents_of(top | {"stations": stations})
        for (a, at), (b, other) in combinations(contents.arranged.items(), 2):
            needed, gap = 0.19 * (contents.boxes[a] + contents.boxes[b]), at - other
            assert abs(gap.real) > needed.real or abs(gap.imag) > needed.imag, (a, b)
