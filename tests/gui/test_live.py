"""The live run in the window: its playback, its results and its plots."""

import csv
import threading
from xml.etree import ElementTree

import pytest
from PySide6.QtCore import QEvent, QPoint, Qt, QThread
from PySide6.QtGui import QGuiApplication, QImage
from PySide6.QtWidgets import QAbstractButton, QAbstractSlider, QComboBox, QLabel, QLineEdit

from queuescope.core import Scenario
from queuescope.core.engine import fcfs_run
from queuescope.core.runs.live import AdvanceRequest, LiveRun
from queuescope.gui.live.figures import state_probabilities_figure
from queuescope.gui.live.speed import MAX_SPEED, AutoSpeed
from queuescope.gui.plots.plot import Plot
from queuescope.gui.results.table import MARK, SIMULATION, SYMBOL, THEORY
from queuescope.gui.widgets.theme import LIGHT, palette_of
from queuescope.resources import STARTING_MODELS
from queuescope.theory import solve

MM1 = Scenario.load(STARTING_MODELS["M/M/1"])


@pytest.fixture
def histogram(qtbot):
    """A plot of the exact state probabilities of M/M/1 at load 0.8, outside any window."""
    plot = Plot("State probabilities")
    qtbot.addWidget(plot)
    plot.setPalette(palette_of(LIGHT))
    plot.show_figure(state_probabilities_figure(solve(MM1), None))
    plot.resize(360, 240)
    with qtbot.waitExposed(plot):
        plot.show()
    return plot


def cell_text(page, row, column):
    return page.results.table.item(row, column).text()


def run_and_pause(page, until, customers):
    """Run at maximum speed until more than `customers` are measured, and then pause."""
    page.playback.set_speed(MAX_SPEED)
    until(lambda: page.playback.snapshot and page.playback.snapshot.measured > customers)
    page.playback.toggle()
    until(lambda: not page.playback.awaiting_snapshot)


def test_theory_is_shown_before_the_first_snapshot(window):
    page = window.tab.page
    assert cell_text(page, 0, THEORY) == "4.000"


def test_the_window_opens_running_with_a_tab_for_each_starting_model(window):
    assert window.tab.page.playback.running
    assert [window.strip.bar.tabText(i) for i in range(len(STARTING_MODELS))] == list(
        STARTING_MODELS
    )


@pytest.mark.parametrize("index", range(len(STARTING_MODELS)), ids=list(STARTING_MODELS))
def test_every_starting_tab_converges_to_its_exact_values(window, until, index):
    window.strip.bar.setCurrentIndex(index)
    page = window.tab.page
    run_and_pause(page, until, 2_000_000)
    exact = [row for row in page.results.rows if row.theory and row.theory.kind == "exact"]
    assert len(exact) >= 3
    for row in exact:
        assert row.simulation.estimate == pytest.approx(row.theory.value, rel=0.1)
        assert row.mark in "✓✗"
    assert "±" in cell_text(page, 0, SIMULATION)
    assert cell_text(page, 0, MARK).endswith("%") == (list(STARTING_MODELS)[index] == "G/G/m")


def test_the_automatic_speed_starts_slowly_and_accelerates_to_maximum_speed():
    snapshot = LiveRun(MM1.system, 1).advance(AdvanceRequest(events=0))
    automatic = AutoSpeed(MM1.system, slow_seconds=2)
    speeds = [automatic.speed(1, snapshot) for _ in range(7)]
    assert speeds[0] == speeds[1] < speeds[2] < speeds[3] < speeds[6] == MAX_SPEED


def test_the_automatic_speed_slows_down_once_the_estimates_converge():
    run, automatic = LiveRun(MM1.system, 1), AutoSpeed(MM1.system, slow_seconds=2)
    snapshot = run.advance(AdvanceRequest(events=0))
    slow_speed = automatic.speed(1, snapshot)
    assert automatic.speed(6, snapshot) == MAX_SPEED
    while snapshot.measured <= 10_000_000:
        snapshot = run.advance(AdvanceRequest(seconds=0.1))
    assert automatic.speed(1, snapshot) == slow_speed


def test_the_engine_runs_on_its_own_thread(window, until, monkeypatch):
    threads, advance = [], LiveRun.advance

    def spy(run, request):
        threads.append(QThread.currentThread().objectName())
        return advance(run, request)

    monkeypatch.setattr(LiveRun, "advance", spy)
    until(lambda: threads)
    assert set(threads) == {"fcfs"}


def test_each_step_takes_the_next_listed_event_and_stays_paused(page, until):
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


def test_an_invalid_seed_is_explained(page, retype):
    retype(page.transport.seed, "x")
    assert "whole number" in page.transport.status.text()


def test_only_the_visible_tab_runs(window, page, until):
    window.strip.cycle(1)
    until(lambda: not page.playback.awaiting_snapshot)
    clock, other = page.playback.snapshot.clock, window.tab.page.playback
    until(lambda: other.snapshot and other.snapshot.events > 3)
    assert page.playback.snapshot.clock == clock
    window.strip.cycle(-1)
    until(lambda: page.playback.snapshot.clock > clock)


def test_an_overloaded_queue_grows_as_predicted_and_stops_at_the_limit(
    page, until, retype, monkeypatch
):
    monkeypatch.setattr(fcfs_run, "MAX_PRESENT", 20_000)
    retype(page.panel.arrival.scale.edit, "6")
    page.playback.set_speed(MAX_SPEED)
    until(lambda: page.playback.ended)
    assert "No steady state" in page.results.notes.toPlainText()
    path, line = page.live.path.figure.series
    assert line.y[-1] - line.y[0] == pytest.approx(line.x[-1] - line.x[0])
    assert line.y[-1] == pytest.approx(path.y[-1], rel=0.1)
    assert "limit" in page.transport.status.text()


def test_a_failure_in_the_engine_is_shown(page, until, monkeypatch):
    def fail(run, request):
        raise MemoryError

    monkeypatch.setattr(LiveRun, "advance", fail)
    until(lambda: "out of memory" in page.transport.status.text())
    assert not page.playback.running


def test_selecting_a_row_shows_its_formula_and_running_mean_in_the_chosen_symbols(
    window, page, until
):
    run_and_pause(page, until, 10_000)
    page.results.table.setCurrentCell(2, SYMBOL)
    until(lambda: len(page.live.running_mean.figure.series[-1].y))
    window.set_symbols("NT")
    assert cell_text(page, 2, SYMBOL) == page.live.running_mean.figure.y.label == "T (min)"
    assert "1 / (μ − λ)" in page.results.notes.toPlainText()


def test_the_copied_table_uses_metric_keys_whatever_the_symbols(window, page):
    window.set_symbols("NT")
    page.results.copy()
    assert "W\ttime in system (min)\t1.0\texact" in QGuiApplication.clipboard().text()


def test_a_plot_reads_out_the_values_under_the_pointer(page, until):
    run_and_pause(page, until, 10_000)
    plot = page.live.histogram
    plot.canvas.scene().sigMouseMoved.emit(plot._data.sceneBoundingRect().center())
    assert plot.readout.isVisible()
    assert "theory: 0.1280" in plot.figure.readout(2.2)


def test_a_plot_saved_as_png_shows_the_theory_markers(histogram, tmp_path):
    histogram.save(str(tmp_path / "plot.png"))
    image = QImage(str(tmp_path / "plot.png"))
    colors = {image.pixelColor(x, y).name() for x in range(0, 400, 2) for y in range(0, 400, 2)}
    assert "#c25400" in colors


def test_a_plot_saved_as_svg_keeps_its_labels_as_text(histogram, tmp_path):
    histogram.save(str(tmp_path / "plot.svg"))
    assert "fraction of time" in "".join(
        ElementTree.parse(tmp_path / "plot.svg").getroot().itertext()
    )


def test_a_plot_saved_as_csv_has_its_values(histogram, tmp_path):
    histogram.save(str(tmp_path / "plot.csv"))
    rows = csv.reader((tmp_path / "plot.csv").read_text(encoding="utf-8-sig").splitlines())
    theory = [float(row[2]) for row in rows if row[0] == "theory"]
    assert theory[:3] == pytest.approx([0.2, 0.16, 0.128])


@pytest.mark.parametrize("scheme", ["light", "dark"])
def test_the_window_takes_each_theme_and_fits_a_small_screen(window, page, qapp, scheme):
    window.set_scheme(scheme)
    page.playback.toggle()
    qapp.processEvents()
    qapp.sendPostedEvents(None, QEvent.Type.LayoutRequest)
    assert window.minimumSizeHint().width() <= 1280
    assert window.minimumSizeHint().height() <= 720
    corner = page.live.path.grab().toImage().pixelColor(QPoint(4, 4))
    assert (corner.lightness() < 128) == (scheme == "dark")
    window.set_scheme("light")


def test_every_control_has_an_accessible_name_and_takes_keyboard_focus(page):
    page.playback.toggle()
    for kind in (QLineEdit, QComboBox, QAbstractSlider, QAbstractButton):
        for control in page.findChildren(kind):
            if control.isVisible() and not control.inherits("QScrollBar"):
                assert control.accessibleName()
                assert control.focusPolicy() & Qt.FocusPolicy.TabFocus


def test_no_label_interprets_markup(page):
    page.playback.toggle()
    assert {label.textFormat() for label in page.findChildren(QLabel)} == {Qt.TextFormat.PlainText}


def test_a_slow_compilation_is_explained_and_holds_up_no_other_tab(
    window, until, choose, monkeypatch
):
    compiled, advance = threading.Event(), LiveRun.advance

    def slow_advance(run, request):
        assert run.system.discipline == "fcfs" or compiled.wait(60)
        return advance(run, request)

    monkeypatch.setattr(LiveRun, "advance", slow_advance)
    page = window.tab.page
    choose(page.panel.discipline, "ps")
    try:
        until(lambda: "being compiled" in page.live.path.figure.message)
        window.new_tab()
        until(lambda: window.tab.page.playback.snapshot)
        assert page.playback.snapshot is None
    finally:
        compiled.set()


def test_pausing_at_maximum_speed_shows_the_latest_state_of_the_engine(page, until):
    playback = page.playback
    playback.set_speed(MAX_SPEED)
    until(lambda: playback.snapshot.measured > 1_000_000)
    playback.toggle()
    until(lambda: not playback.awaiting_snapshot)
    paused = playback.snapshot
    assert page.results.rows[0].simulation == paused.metrics["L"]
    playback.step()
    until(lambda: not playback.awaiting_snapshot)
    assert playback.snapshot.events == paused.events + 1
