import threading

import pytest

from queuescope.core.base import cancellation
from queuescope.core.model.distributions.phase_type import Erlang
from queuescope.gui.background import solving
from queuescope.theory import solve


def test_a_slow_solution_leaves_the_window_free_and_a_stale_one_is_dropped(
    page, until, retype, monkeypatch
):
    release, threads, finished = threading.Event(), set(), []

    def slowly(scenario):
        threads.add(threading.current_thread())
        while not release.wait(0.002):
            cancellation.checkpoint()
        finished.append(scenario.servers)
        return solve(scenario)

    monkeypatch.setattr(solving, "solve", slowly)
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
    def failing(scenario):
        raise MemoryError

    monkeypatch.setattr(solving, "solve", failing)
    retype(page.panel.servers.edit, "2")
    until(lambda: "out of memory" in page.results.notes.toPlainText() and page.playback.snapshot)


def test_approximations_stand_beside_the_exact_value_on_request(page, until, retype, choose):
    choose(page.panel.service.family, Erlang)
    retype(page.panel.servers.edit, "2")
    until(lambda: not page.solver.theory.pending)
    assert not page.results.approximations.isVisible()
    page.results.approximate.click()
    _, usual, _ = page.results.approximations.rows
    exact = page.solution.metrics["L"]
    assert (exact.kind, usual[0]) == ("exact", "Allen-Cunneen")
    value = page.solver.theory.approximations[0].metrics["L"]
    assert usual[1] == f"≈ {value.value:.3g} ?"
    assert value.value / exact.value - 1 == pytest.approx(float(usual[2][:-1]) / 100, abs=1e-3)
    assert value.caveat in page.results.notes.toPlainText()


def test_patience_and_sources_are_set_in_the_panel(window, page, until, retype):
    page.panel.optional["patience"].switch.click()
    retype(page.panel.optional["patience"].editor.scale.edit, "never")
    assert page.panel.optional["patience"].editor.scale.problem.isVisible()
    retype(page.panel.optional["patience"].editor.scale.edit, "30 s")
    retype(page.panel.population.edit, "6")
    assert window.tab.document.label == "M/M/1/6/6+M"
    page.playback.set_speed(float("inf"))
    until(lambda: page.playback.snapshot and page.playback.snapshot.measured > 300_000)
    page.playback.toggle()
    row = next(row for row in page.results.rows if row.metric.key == "p_abandon")
    assert row.simulation.estimate == pytest.approx(row.theory.value, abs=0.01)
    assert "gave up" in page.live.picture.accessibleDescription()
    page.panel.optional["patience"].switch.click()
    assert page.solution.scenario.patience is None
    assert not page.panel.optional["patience"].editor.isVisible()
