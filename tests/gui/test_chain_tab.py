"""A Markov chain's tab, operated by mouse and keys."""

from itertools import pairwise

import pytest
from canvas_user import CanvasUser
from PySide6.QtCore import QPoint, Qt
from PySide6.QtGui import QGuiApplication
from PySide6.QtWidgets import QApplication

from queuescope import Scenario
from queuescope.core.document.worksheet import SheetLine
from queuescope.gui.background import solving
from queuescope.gui.chain.renaming import StateRenaming
from queuescope.gui.panel.document import Document
from queuescope.gui.window.session import Session, TabSetup, TabState, store_session

Key, LEFT = Qt.Key, Qt.MouseButton.LeftButton
MACHINE = {"chain": {"transitions": [["up", "down", 1], ["down", "up", 3]]}}
RUIN = {
    "start": "b",
    "chain": {"time": "discrete", "transitions": [["b", "a", 0.75], ["b", "c", 0.25]]},
}


class User(CanvasUser):
    """Operates the chain in a window's current tab."""

    def __init__(self, qtbot, window):
        super().__init__(qtbot, window, window.tab.page.live.canvas)

    @property
    def transitions(self):
        return self.document.table["chain"]["transitions"]

    @property
    def theory(self):
        return [float(line.cells[2].text) for line in self.page.results.table.lines]


@pytest.fixture
def open_chain(qtbot, open_window, settings, monkeypatch):
    """Return a function that opens a window whose only tab has a chain."""
    monkeypatch.setattr(solving, "_WAIT_SECONDS", 5)

    def open_chain(table):
        store_session(settings, Session([TabState(table)]))
        return User(qtbot, open_window())

    return open_chain


def test_a_chain_is_drawn_with_the_mouse_and_undone_step_by_step(open_chain):
    user = open_chain({"chain": {}})
    for x, name in ((120, "up"), (300, "down")):
        user.double_click(QPoint(x, 120))
        user.enter(name)
    places = dict(user.document.positions)
    user.drag(user.centre("up"), user.centre("down"))
    user.enter("1")
    handle = user.centre("down") + QPoint(
        0, round(user.canvas.placement.ovals["down"].half_height) + 5
    )
    user.drag(handle, user.centre("up"))
    user.enter("3")
    assert user.transitions == [["up", "down", "1"], ["down", "up", "3"]]
    assert user.document.positions == places
    assert user.theory == [0.75, 0.25]
    assert user.page.panel.verdict.text() == "Irreducible"
    user.document.undo_stack.undo()
    assert [*user.canvas.graph.arrows] == [("up", "down")]
    assert user.page.panel.verdict.text() == "Absorbing"


def test_a_chain_is_drawn_and_changed_with_the_keys_alone(open_chain):
    user = open_chain({"chain": {"time": "discrete"}})
    user.canvas.setFocus()
    for name in ("a", "b", "c"):
        user.press(Key.Key_N)
        user.enter(name)
    user.press(Key.Key_Delete, Key.Key_Right, Key.Key_C, Key.Key_Right, Key.Key_Return)
    user.enter("1")
    user.press(Key.Key_Left, Key.Key_Right, Key.Key_S, Key.Key_C, Key.Key_Left, Key.Key_Return)
    user.enter("1")
    assert user.document.table["start"] == "b"
    assert user.transitions == [["a", "b", "1"], ["b", "a", "1"]]
    assert user.page.panel.verdict.text() == "Irreducible, with period 2"
    user.press(Key.Key_Space, Key.Key_L)
    user.enter("0.5")
    assert user.canvas.graph.wrong == {"b", ("b", "a"), ("b", "b")}
    assert user.page.panel.matrix.is_wrong(("b", "a"))
    assert "add up to 1.5" in user.page.live.stage.hint.text()


def test_a_wrong_rate_is_kept_and_marked_and_no_old_number_stays(open_chain, until):
    user = open_chain(MACHINE)
    until(lambda: user.page.playback.snapshot)
    user.double_click(user.centre(("up", "down")))
    user.enter("-2")
    assert user.transitions[0] == ["up", "down", "-2"]
    assert user.canvas.graph.wrong == {("up", "down")}
    assert "negative" in user.page.panel.message.text()
    assert (user.theory, user.canvas.token, user.canvas.levels) == ([], None, {})
    user.double_click(user.centre("up"))
    user.enter("Down")
    assert user.canvas.editor.text() == "Down"
    assert "already" in user.page.live.stage.hint.text()


def test_a_moved_state_leaves_the_run_alone_and_is_stored(open_chain, open_window, until, tmp_path):
    user = open_chain(MACHINE)
    user.page.playback.step()
    until(lambda: user.page.playback.snapshot and user.page.playback.snapshot.events)
    before = user.page.playback.snapshot, user.page.solution, user.centre("up")
    user.drag(before[2], before[2] + QPoint(0, 50))
    assert user.page.playback.snapshot is before[0] and user.page.solution is before[1]
    assert (user.centre("up") - before[2] - QPoint(0, 50)).manhattanLength() <= 1
    user.window.save_to(path := str(tmp_path / "machine.toml"))
    assert Document.of(Scenario.load(path)).positions == user.document.positions != {}
    assert not user.window.tab.modified
    user.press(Key.Key_Up, modifier=Qt.KeyboardModifier.ShiftModifier)
    assert user.window.tab.modified
    user.window.close()
    assert open_window().tab.document.positions == user.document.positions


def test_the_matrix_takes_a_block_from_a_spreadsheet_and_typed_cells(open_chain):
    user = open_chain(MACHINE)
    matrix = user.page.panel.matrix
    assert matrix.shown_text(("down", "down")) == "−3"
    QGuiApplication.clipboard().setText("\tsun\train\nsun\t0,9\t0,1\nrain\t0,5\t0,5\n")
    matrix.setFocus()
    user.press(Key.Key_V, modifier=Qt.KeyboardModifier.ControlModifier)
    assert user.theory == pytest.approx([5 / 6, 1 / 6], abs=5e-5)
    matrix.setCurrentIndex(matrix.cells.index(1, 0))
    user.enter("0.1")
    assert user.theory == [0.5, 0.5]
    assert user.canvas.graph.arrows["rain", "rain"].shown == "0.5 + 0.4"


def test_an_absorbed_token_is_announced_and_the_next_walk_starts(open_chain, until):
    user = open_chain(RUIN)
    playback = user.page.playback
    playback.running = False
    playback.reset()
    for jumps in (1, 2):
        playback.step()
        until(lambda n=jumps: playback.snapshot and playback.snapshot.events == n)
        assert user.page.transport.status.text().startswith("Absorbed") == (jumps == 1)
    assert user.canvas.token[:2] == ("b", None)


def test_every_page_of_a_chain_works_and_no_page_of_a_queue_is_offered(open_chain, until):
    user = open_chain(MACHINE)
    page = user.page
    page.model.sheet.toggle_pin()
    user.window.tab.setup.forms["sweep"] = {"vary": "up->down=1,2", "theory_only": "yes"}
    for name in ("sweep", "transient"):
        page.show_view(name)
        until(lambda: page.study.result)
    assert page.navigation.pages.values == ["explore", "sweep", "transient"]
    page.show_view("compare")
    assert user.window.tab.setup.view == "live"
    user.window.set_presenting(True)
    assert page.live.numbers.lines


def test_a_queue_opens_as_the_chain_behind_it(open_window, settings, until):
    queue = Scenario.from_kendall("M/M/1/2", arrival_rate=1, service_rate=2)
    setup = TabSetup(view="working", forms={"working": {"of": "p0"}})
    store_session(settings, Session([TabState(queue.to_dict(), setup=setup)]))
    window = open_window()
    until(lambda: window.tab.page.study.result)
    assert window.tab.page.study.open_chain.isVisible()
    window.tab.page.study.open_chain.click()
    until(lambda: window.tab.document.is_chain and not window.tab.page.solver.theory.pending)
    assert window.tab.page.solution.pi == pytest.approx([4 / 7, 2 / 7, 1 / 7])


@pytest.mark.parametrize(
    ("old", "new", "before", "after"),
    [
        ("up", "at work", "x = flow(UP, down) / P(up)", 'x = flow("at work", down) / P("at work")'),
        ("I/O", "io", 'P(I/O) + P(("I/O") at 3 | I/O at 1)', "P(io) + P((io) at 3 | io at 1)"),
        ("2", "two", "2*P(2 at 2 from 2) + P(cost>2)", "2*P(two at 2 from two) + P(cost>2)"),
        ("2", "two", "P(state = 2 or not 2)", "P(state = two or not two)"),
        ("up", "2", "E(3*up) + P(up)", 'E(3*"2") + P(2)'),
        ("P", "Q", "P(P before down)", "P(Q before down)"),
        ("s", "sun", "P(s at 3 s)", "P(sun at 3 s)"),
        ("p", "q", "find p among 0:1 so that P(p at p)=p", "find p among 0:1 so that P(q at p)=p"),
        ("cost", "dear", 'E(cost) + P("cost")', "E(cost) + P(dear)"),
        ("up", "cost", "P(up)", 'P("cost")'),
        ("up", "on", 'P("up (a)") + P(upper) + P(up at', 'P("up (a)") + P(upper) + P(up at'),
    ],
)
def test_a_new_name_replaces_only_what_means_the_state(old, new, before, after):
    assert StateRenaming(old, new, rewards=["cost"], numbers=["p"]).question(before) == after


def test_a_renamed_state_takes_the_lines_and_designs_along_in_one_step(open_chain):
    user = open_chain(MACHINE)
    sheet = user.page.model.sheet
    sheet.set_line(0, SheetLine("time_to(down)", "1"))
    sheet.toggle_pin()
    user.double_click(user.centre("down"))
    user.enter("off")
    assert sheet.lines == (SheetLine("time_to(off)", "1"),)
    assert Scenario.from_dict(sheet.designs[0].scenario).chain.states == ("up", "off")
    user.document.undo_stack.undo()
    assert sheet.lines[0].question == "time_to(down)"
    assert [*user.canvas.graph.nodes] == ["up", "down"]


def test_states_named_like_metrics_survive_a_switch_of_symbols(open_chain):
    user = open_chain({"chain": {"transitions": [["W", "T", 1], ["T", "W", 3]]}})
    sheet = user.page.model.sheet
    sheet.set_line(0, SheetLine("P(W)"))
    user.window.set_symbols("NT")
    sheet.set_line(1, SheetLine("time_to(W)"))
    for lines in (sheet.lines, user.window.tab.setup.lines):
        assert [line.question for line in lines] == ["P(W)", "time_to(W)"]


def test_enter_moves_down_the_rewards_and_an_error_stands_under_them(open_chain):
    user = open_chain({"chain": MACHINE["chain"] | {"rewards": {"power": {}}}})
    panel = user.page.panel
    panel.rewards.setFocus()
    panel.rewards.setCurrentIndex(panel.rewards.cells.index(0, 0))
    user.enter("5")
    user.enter("2 W")
    assert user.document.table["chain"]["rewards"] == {"power": {"up": "5", "down": "2 W"}}
    assert "power in down" in panel.reward_message.text() and panel.message.isHidden()


def test_a_long_name_is_shortened_before_it_hides_a_column_or_a_neighbour(open_chain):
    names = ["idle", "processor at work", "graphics card", "disk"]
    user = open_chain({"chain": {"transitions": [[names[i - 1], names[i], 1] for i in range(4)]}})
    user.window.resize(1100, 650)
    QApplication.processEvents()
    for table in (user.page.panel.matrix, user.page.results.table):
        assert table.horizontalHeader().length() <= table.viewport().width()
    axis = user.page.live.plots["histogram"]._axes["bottom"]
    ((step, ticks),) = axis.tickValues(-0.5, 3.5, 240)
    widths = [*map(axis._fonts.horizontalAdvance, axis.tickStrings(ticks, 1, step))]
    assert len(widths) == 4 and all(0 < a + b <= 2 * 60 for a, b in pairwise(widths))
