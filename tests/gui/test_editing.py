"""Editing a single queue in the parameter panel."""

import pytest
from PySide6.QtCore import Qt
from queues import queue

from queuescope.core.model.distributions import DISTRIBUTIONS
from queuescope.gui.live.speed import MAX_SPEED
from queuescope.gui.results.table import SIMULATION, THEORY


def test_an_edit_updates_theory_and_drops_the_old_run_at_once(window, page, until, retype):
    page.playback.set_speed(MAX_SPEED)
    until(lambda: "±" in page.results.table.item(0, SIMULATION).text())
    retype(page.panel.arrival.scale.edit, "2,5")
    assert page.results.table.item(0, THEORY).text() == "1.000"
    assert page.results.table.item(0, SIMULATION).text() == "…"
    assert len(page.live.histogram.figure.series[0].y) == 0
    until(lambda: page.playback.snapshot and page.playback.snapshot.measured > 10_000)
    assert page.playback.snapshot.metrics["throughput"].estimate == pytest.approx(2.5, rel=0.05)


def test_an_invalid_field_is_marked_with_its_reason(window, page, retype):
    field = page.panel.service.scale
    retype(field.edit, "1,000")
    assert field.error_label.isVisible()
    assert "1000 or 1" in field.error_label.text()
    assert (page.results.rows, page.playback.snapshot) == ((), None)
    retype(field.edit, "300/h")
    assert not field.error_label.isVisible()
    assert page.solution.metrics["L"].value == pytest.approx(4)


@pytest.fixture
def finite_panel(window, retype):
    """Return the panel of a queue with 2 servers and 3 waiting places."""
    panel = window.tab.page.panel
    retype(panel.servers.edit, "2")
    retype(panel.buffer.edit, "3")
    return panel


def test_the_tab_title_and_the_summaries_follow_an_edit(window, finite_panel):
    assert window.strip.bar.tabText(0) == "M/M/2/5"
    assert finite_panel.buffer_summary.text() == "3 waiting places, K = 5 in all"
    summary = finite_panel.summary
    assert (summary.notation.text(), summary.load.text()) == ("M/M/2/5", "ρ = 0.4")
    assert summary.detail.text() == "offered load 0.8 erlangs"


def test_a_buffer_given_as_a_capacity_includes_the_servers(window, finite_panel, choose):
    choose(finite_panel.buffer_given_as, "capacity")
    assert (finite_panel.buffer.edit.text(), window.tab.document.label) == ("5", "M/M/2/5")
    finite_panel.servers.edit.stepped.emit(1)
    assert finite_panel.buffer_summary.text() == "2 waiting places, K = 5 in all"


@pytest.mark.parametrize("key", ["arrival", "service"])
def test_every_distribution_can_be_chosen_and_keeps_the_mean(window, page, until, choose, key):
    mean = getattr(window.tab.document.scenario, key).mean
    for family in DISTRIBUTIONS:
        choose(getattr(page.panel, key).family, family)
        chosen = getattr(window.tab.document.scenario, key)
        assert (type(chosen), chosen.mean) == (family, pytest.approx(mean, rel=1e-3))
        until(lambda: page.playback.snapshot)


def test_switching_between_rate_mean_and_packet_size_keeps_the_rate(window, page, retype, choose):
    retype(page.panel.service.scale.edit, "7")
    for key in ("mean", "size", "rate"):
        choose(page.panel.service.scaled_by, key)
        assert key in window.tab.document.table["service"]
        assert window.tab.document.scenario.service_rate == pytest.approx(7, rel=1e-10)


def test_dragging_keeps_the_typed_unit(window, page, retype):
    retype(page.panel.arrival.scale.edit, "240/h")
    page.panel.arrival.slider.setValue(-50)
    assert page.panel.arrival.scale.edit.text() == "120/h"
    assert window.tab.document.scenario.arrival_rate == 2


def test_undo_and_redo_work_from_inside_a_field(window, page, qtbot, retype):
    edit = page.panel.arrival.scale.edit
    retype(edit, "3.25")
    qtbot.keyClick(edit, Qt.Key.Key_Z, Qt.KeyboardModifier.ControlModifier)
    assert edit.text() == "4"
    window.undo_group.redo()
    assert window.tab.document.scenario.arrival_rate == 3.25


def test_a_title_does_not_restart_the_run(page, retype):
    run = page.playback._run
    page.panel.add.apply("title")
    retype(page.panel.title.edit, "Bank")
    assert page.playback._run is run


def test_a_long_list_survives_other_edits(window, retype):
    scenario = queue(0.001, {"distribution": "empirical", "values": list(range(1, 1001))})
    window.show_file(scenario, "long.toml")
    retype(window.tab.page.panel.servers.edit, "2")
    assert window.tab.document.scenario.service == scenario.service
