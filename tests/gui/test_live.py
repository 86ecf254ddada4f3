import csv
import threading
from xml.etree import ElementTree

import pytest
from PySide6.QtCore import QEvent, QPoint, Qt, QThread
from PySide6.QtGui import QGuiApplication, QImage
from PySide6.QtWidgets import QAbstractButton, QAbstractSlider, QComboBox, QLabel, QLineEdit

from queuescope.core.engine import fcfs_run
from queuescope.core.runs.live import LiveRun
from queuescope.gui.live.pacing import FLAT_OUT, AutoSpeed
from queuescope.gui.results.table import MARK, SIMULATION, SYMBOL, THEORY
from queuescope.resources import MODELS


def cell(page, row, column):
    return page.results.table.item(row, column).text()


def race(page, until, customers):
    page.playback.set_speed(FLAT_OUT)
    until(lambda: page.playback.snapshot and page.playback.snapshot.measured > customers)
    page.playback.toggle()
    until(lambda: page.playback._job is None)


def test_theory_stands_there_before_the_engine_has_answered(window):
    page = window.tab.page
    assert cell(page, 0, THEORY) == "4.000"
    assert page.playback.running
    assert [window.strip.bar.tabText(i) for i in range(len(MODELS))] == list(MODELS)


@pytest.mark.parametrize("index", range(len(MODELS)), ids=list(MODELS))
def test_every_starting_tab_settles_on_its_formulas(window, until, index):
    window.strip.bar.setCurrentIndex(index)
    page = window.tab.page
    race(page, until, 2_000_000)
    exact = [row for row in page.results.rows if row.theory and row.theory.kind == "exact"]
    assert len(exact) >= 3
    for row in exact:
        assert row.simulation.estimate == pytest.approx(row.theory.value, rel=0.1)
        assert row.mark in "✓✗"
    assert "±" in cell(page, 0, SIMULATION)
    assert cell(page, 0, MARK).endswith("%") == (list(MODELS)[index] == "G/G/m")


def test_the_automatic_speed_races_and_slows_down_once_settled(page, until):
    tour = AutoSpeed(page.playback.scenario.system, stroll_seconds=2)
    speeds = [tour.speed(1, page.playback.snapshot) for _ in range(7)]
    assert speeds[0] == speeds[1] < speeds[2] < speeds[3] < speeds[6] == FLAT_OUT
    race(page, until, 10_000_000)
    assert tour.speed(1, page.playback.snapshot) == speeds[0]


def test_the_engine_runs_on_its_own_thread(window, until, monkeypatch):
    threads, advance = [], LiveRun.advance

    def spy(run, order):
        threads.append(QThread.currentThread().objectName())
        return advance(run, order)

    monkeypatch.setattr(LiveRun, "advance", spy)
    until(lambda: threads)
    assert set(threads) == {"lean"}


def test_step_pauses_and_takes_the_listed_event(page, until):
    page.transport.run.click()
    page.transport.reset.click()
    until(lambda: page.playback.snapshot)
    assert page.live.events.isVisible()
    for step in range(1, 6):
        due = page.live.events.rows[1][0].text()
        page.transport.step.click()
        until(lambda step=step: page.playback.snapshot.events == step)
        assert page.live.events.rows[0][0].text() == due
    assert page.transport.run.text() == "Run"


def test_the_same_seed_repeats_the_run_and_another_does_not(page, until, retype):
    def first_arrival(seed):
        retype(page.transport.seed, seed)
        page.transport.reset.click()
        until(lambda: page.playback.snapshot)
        return page.playback.snapshot.scene.coming[0].time

    page.playback.toggle()
    assert first_arrival("7") == first_arrival("7") != first_arrival("8")
    retype(page.transport.seed, "x")
    assert "whole number" in page.transport.status.text()


def test_only_the_visible_tab_runs(window, page, until):
    window.strip.turn(1)
    until(lambda: page.playback._job is None)
    clock, other = page.playback.snapshot.clock, window.tab.page.playback
    until(lambda: other.snapshot and other.snapshot.events > 3)
    assert page.playback.snapshot.clock == clock
    window.strip.turn(-1)
    until(lambda: page.playback.snapshot.clock > clock)


def test_overload_runs_along_its_line_and_stops_at_the_limit(page, until, retype, monkeypatch):
    monkeypatch.setattr(fcfs_run, "MAX_PRESENT", 20_000)
    retype(page.panel.arrival.scale.edit, "6")
    page.playback.set_speed(FLAT_OUT)
    until(lambda: page.playback.ended)
    assert "No steady state" in page.results.notes.toPlainText()
    path, line = page.live.path.figure.series
    assert line.y[-1] == pytest.approx(line.x[-1]) == pytest.approx(path.y[-1], rel=0.1)
    assert "limit" in page.transport.status.text()


def test_a_failure_in_the_engine_is_shown(page, until, monkeypatch):
    def fail(run, order):
        raise MemoryError

    monkeypatch.setattr(LiveRun, "advance", fail)
    until(lambda: "out of memory" in page.transport.status.text())
    assert not page.playback.running


def test_selecting_a_row_shows_its_formula_and_running_mean(window, page, until):
    race(page, until, 10_000)
    page.results.table.setCurrentCell(2, SYMBOL)
    until(lambda: len(page.live.running_mean.figure.series[-1].y))
    window.set_symbols("NT")
    assert (cell(page, 2, SYMBOL), page.live.running_mean.figure.y.label) == ("T (min)", "T (min)")
    assert "1 / (μ − λ)" in page.results.notes.toPlainText()
    page.results.copy()
    assert "W\ttime in system (min)\t1.0\texact" in QGuiApplication.clipboard().text()


def test_plots_read_out_and_save(page, until, tmp_path):
    race(page, until, 10_000)
    plot = page.live.histogram
    plot.canvas.scene().sigMouseMoved.emit(plot._data.sceneBoundingRect().center())
    assert plot.readout.isVisible()
    assert "theory: 0.1280" in plot.figure.readout(2.2)
    for suffix in ("png", "svg", "csv"):
        plot.save(str(tmp_path / f"plot.{suffix}"))
    image = QImage(str(tmp_path / "plot.png"))
    colors = {image.pixelColor(x, y).name() for x in range(0, 400, 2) for y in range(0, 400, 2)}
    assert "#c25400" in colors
    assert "share of time" in "".join(ElementTree.parse(tmp_path / "plot.svg").getroot().itertext())
    rows = list(csv.reader((tmp_path / "plot.csv").read_text("utf-8-sig").splitlines()))
    theory = [float(row[2]) for row in rows if row[0] == "theory"]
    assert theory[:3] == pytest.approx([0.2, 0.16, 0.128])


@pytest.mark.parametrize("scheme", ["light", "dark"])
def test_everything_fits_a_small_screen_and_has_a_name(window, page, qapp, scheme):
    window.set_scheme(scheme)
    page.playback.toggle()
    qapp.processEvents()
    qapp.sendPostedEvents(None, QEvent.Type.LayoutRequest)
    assert window.minimumSizeHint().width() <= 1280
    assert window.minimumSizeHint().height() <= 720
    corner = page.live.path.grab().toImage().pixelColor(QPoint(4, 4))
    assert (corner.lightness() < 128) == (scheme == "dark")
    for kind in (QLineEdit, QComboBox, QAbstractSlider, QAbstractButton):
        for control in page.findChildren(kind):
            if control.isVisible() and not control.inherits("QScrollBar"):
                assert control.accessibleName()
                assert control.focusPolicy() & Qt.FocusPolicy.TabFocus
    assert {label.textFormat() for label in page.findChildren(QLabel)} == {Qt.TextFormat.PlainText}
    window.set_scheme("light")


def test_a_slow_start_of_the_general_kernel_is_explained_and_holds_up_no_other_tab(
    window, until, choose, monkeypatch
):
    compiled, advance = threading.Event(), LiveRun.advance

    def slow(run, order):
        assert run.system.discipline == "fcfs" or compiled.wait(60)
        return advance(run, order)

    monkeypatch.setattr(LiveRun, "advance", slow)
    page = window.tab.page
    choose(page.panel.discipline, "ps")
    try:
        until(lambda: "being compiled" in page.live.path.figure.message)
        window.new_tab()
        until(lambda: window.tab.page.playback.snapshot)
        assert page.playback.snapshot is None
    finally:
        compiled.set()


def test_a_run_that_was_flat_out_pauses_where_the_engine_is(page, until):
    playback = page.playback
    playback.set_speed(float("inf"))
    until(lambda: playback.snapshot.measured > 1_000_000)
    playback.toggle()
    until(lambda: not playback.awaited)
    paused = playback.snapshot
    assert page.results.rows[0].simulation == paused.metrics["L"]
    playback.step()
    until(lambda: not playback.awaited)
    assert playback.snapshot.events == paused.events + 1
