"""Theory is solved on a background thread, and shown beside the live run."""

import threading

import pytest

from queuescope.core.base import cancellation
from queuescope.core.model.distributions.phase_type import Erlang
from queuescope.gui.background import solving
from queuescope.gui.live.speed import MAX_SPEED
from queuescope.theory import solve


def test_an_edit_during_a_slow_solution_drops_the_stale_work(page, until, retype, monkeypatch):
    release, threads, finished = threading.Event(), set(), []

    def slow_solve(scenario):
        threads.add(threading.current_thread())
        while not release.wait(0.002):
            cancellation.checkpoint()
        finished.append(scenario.servers)
        return solve(scenario)

    monkeypatch.setattr(solving, "solve", slow_solve)
    monkeypatch.setattr(solving, "_WAIT_SECONDS", 0)
    retype(page.panel.servers.edit, "2")
    until(lambda: page.playback.snapshot)
    assert page.results.heading.text() == "M/M/2 · solving…"
    assert not any(row.theory for row in page.results.rows)
    retype(page.panel.servers.edit, "3")
    release.set()
    until(lambda: "Erlang C" in page.results.heading.text())
    assert (page.solution.model, finished) == ("M/M/3", [3])
    assert threading.main_thread() not in threads


def test_a_failure_of_theory_is_shown_and_the_run_goes_on(page, until, retype, monkeypatch):
    def failing_solve(scenario):
        raise MemoryError

    monkeypatch.setattr(solving, "solve", failing_solve)
    monkeypatch.setattr(solving, "_WAIT_SECONDS", 0)
    retype(page.panel.servers.edit, "2")
    until(lambda: "out of memory" in page.results.notes.toPlainText() and page.playback.snapshot)


def test_approximations_are_listed_with_their_errors_on_request(page, until, retype, choose):
    choose(page.panel.service.family, Erlang)
    retype(page.panel.servers.edit, "2")
    until(lambda: not page.solver.theory.pending)
    assert not page.results.approximations.isVisible()
    page.results.table.fold_clicked.emit()
    page.results.approximate.click()
    _, allen_cunneen, _ = page.results.approximations.rows
    exact = page.solution.metrics["L"]
    assert (exact.kind, allen_cunneen[0]) == ("exact", "Allen-Cunneen")
    value = page.solver.theory.approximations[0].metrics["L"]
    assert allen_cunneen[1] == f"≈ {value.value:.3g} ?"
    assert value.value / exact.value - 1 == pytest.approx(
        float(allen_cunneen[2][:-1]) / 100, abs=1e-3
    )
    assert value.caveat in page.results.notes.toPlainText()


@pytest.fixture
def patience(page):
    """The panel's controls for the customers' patience, switched on."""
    page.panel.add.apply("patience")
    return page.panel.optional["patience"]


def test_an_invalid_patience_is_marked(patience, retype):
    retype(patience.editor.scale.edit, "never")
    assert patience.editor.scale.error_label.isVisible()


def test_patience_and_population_from_the_panel_reach_theory_and_the_run(
    window, page, patience, until, retype
):
    retype(patience.editor.scale.edit, "30 s")
    page.panel.add.apply("population")
    retype(page.panel.optional["population"].field.edit, "6")
    assert window.tab.document.label == "M/M/1/6/6+M"
    page.playback.set_speed(MAX_SPEED)
    until(lambda: page.playback.snapshot and page.playback.snapshot.measured > 300_000)
    page.playback.toggle()
    row = next(row for row in page.results.rows if row.metric.key == "p_abandon")
    assert row.simulation.estimate == pytest.approx(row.theory.value, abs=0.01)
    assert "abandoned" in page.live.picture.accessibleDescription()


def test_switching_patience_off_removes_it_from_the_model_and_the_panel(page, patience):
    assert page.solution.scenario.patience is not None
    patience.heading.remove.click()
    assert page.solution.scenario.patience is None
    assert not patience.editor.isVisible()
