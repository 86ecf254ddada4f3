"""The distributions of a live run, and the pages that run a study of their own."""

import csv
import random

import numpy as np
import pytest
from PySide6.QtWidgets import QCheckBox, QMenu

from queuescope.gui.panel.fields import Choice, LineEdit
from queuescope.gui.plots.figure import overlaps_of
from queuescope.gui.studies import study_view
from queuescope.study import example, examples


@pytest.fixture
def open_study(window, until):
    """Return a function that shows a view with these settings and waits for its study."""

    def open_study(view, **values):
        window.tab.setup.forms[view] = (
            values if "time" in values else {"customers": "3000"} | values
        )
        window.tab.page.show_view(view)
        study = window.tab.page.study
        until(lambda: not study.busy)
        return study

    return open_study


def series_of(plot, style):
    return [series for series in plot.figure.series if series.style == style]


def test_distributions_show_the_states_the_waiting_times_and_percentiles(page, until):
    page.show_view("distributions")
    page.playback.set_speed(float("inf"))
    until(lambda: page.playback.snapshot.measured > 3_000_000)
    page.playback.toggle()
    view = page.live.area
    assert series_of(view.plots["states"], "hollow")[0].y[:2] == pytest.approx(
        [0.2, 0.16], abs=0.01
    )
    until(lambda: series_of(view.plots["waiting"], "diamonds"))
    assert view.percentiles.rows[5][1] == "0.6931"
    assert float(view.percentiles.rows[5][2].split()[0]) == pytest.approx(0.693, abs=0.03)
    assert series_of(view.plots["waiting"], "diamonds")[0].y == pytest.approx(
        series_of(view.plots["waiting"], "bars")[0].y, abs=0.004
    )
    assert series_of(view.plots["waiting"], "bars")[0].y.sum() == pytest.approx(0.8, abs=0.02)
    view.tails.click()
    assert view.plots["sojourn"].figure.y.log


def test_confidence_fills_its_four_pages(open_study, choose):
    study = open_study("confidence", repeats="20", customers="100", warmup="0")
    assert [row[0].split()[0] for row in study.intervals.rows[1:]] == [
        "Student",
        "normal",
        "bootstrap",
        "quantile",
    ]
    assert study.density.figure.reference_lines[0].at == pytest.approx(4)
    assert "Warning: The warm-up is too short" in study.status.text()
    choose(study.form.choices["page"], "length")
    assert series_of(study.by_length, "band")[0].x[-1] == 100
    choose(study.form.choices["page"], "warmup")
    assert "biased" in study.notes["warmup"].text()
    choose(study.form.choices["page"], "repeats")
    misses = series_of(study.repeats, "diamonds")[0]
    assert 0 < len(misses.x) == 20 - study.result.covered
    assert all((misses.high < 4) | (misses.low > 4))


def test_stop_after_completions_runs_that_many_completions(
    window, open_study, choose, retype, until
):
    retype(window.tab.page.panel.buffer.edit, "0")  # with losses, arrivals outnumber completions
    study = open_study("confidence", repeats="0", replications="3", customers="100")
    choose(study.form.choices["stop"], "completions")
    retype(study.form.fields["stop"].edit, "500")
    until(lambda: not study.busy)
    simulation = study.result.simulation
    assert simulation.completions == 3 * 500
    assert simulation.customers > 1.5 * simulation.completions


def test_a_sweep_draws_theory_points_and_unstable_marks(open_study):
    study = open_study("sweep", vary="load=0.25,0.5,1.25")
    plot = study.plot_grid.plots[0, 0]
    line = series_of(plot, "line")[0]
    assert line.y[line.x == 0.5] == pytest.approx([1])
    assert series_of(plot, "dots")[0].y == pytest.approx([1 / 3, 1], rel=0.1)
    assert series_of(plot, "crosses")[0].x.tolist() == [1.25]


def test_a_sweep_is_saved_with_a_row_for_each_point(open_study, until, tmp_path):
    study = open_study("sweep", vary="load=0.25,0.5,1.25", customers="100", replications="2")
    study.save(str(tmp_path / "s.csv"))
    until(lambda: "Saved" in study.status.text())
    assert (
        len(list(csv.DictReader((tmp_path / "s.csv").read_text(encoding="utf-8").splitlines())))
        == 3
    )


def test_changing_what_is_shown_needs_no_new_run(open_study, choose):
    study = open_study("sweep", vary="load=0.5", family="capacity=2,5")
    result = study.result
    choose(study.form.choices["second"], "p_loss")
    study.form.checks["log_y"].click()
    assert study.plot_grid.plots[0, 1].figure.y.log
    choose(study.form.choices["show"], "states")
    assert len(series_of(study.plot_grid.plots[0, 0], "dots")) == 2
    assert study.result is result


def test_an_edit_of_the_model_clears_a_study_and_runs_it_again(window, open_study, retype, until):
    study = open_study("sweep", vary="load=0.5", metric="W")
    retype(window.tab.page.panel.service.scale.edit, "10")
    assert study.plot_grid.plots[0, 0].figure.series == ()
    until(lambda: not study.busy)
    assert study.sweep.points[0].row("W").theory.value == pytest.approx(0.2)


def test_a_long_sweep_waits_for_start_and_keeps_its_points_when_cancelled(open_study, until):
    study = open_study("sweep", vary="service-rate=1,1e7", family="load=0.5", time="1e4")
    assert study.result is None
    assert "waits for Start" in study.status.text()
    study.button.click()
    until(lambda: study.sweep and study.sweep.points)
    study.button.click()
    assert not study.busy
    assert "1 of 2 points" in study.remarks.text()


def test_a_bad_setting_is_marked_beside_its_field(open_study, retype, until):
    study = open_study("sweep", vary="load=0.5")
    retype(study.form.fields["vary"].edit, "3:1")
    until(lambda: not study.busy)
    assert "in “to” that is at least" in study.form.fields["vary.to"].error_label.text()


def test_the_examples_menu_opens_each_on_its_view(window, monkeypatch, until):
    monkeypatch.setattr(study_view, "_MAX_AUTOSTART_COST", -1)
    menu = next(
        menu for menu in window.menuBar().findChildren(QMenu) if menu.title() == "E&xamples"
    )
    menu.aboutToShow.emit()
    actions = [action for group in menu.findChildren(QMenu) for action in group.actions()]
    for action, expected in zip(actions, examples(), strict=True):
        action.trigger()
        if expected.scenario is None:
            assert window.strip.current.view.experiment == expected.view
            window.close_tab()
            continue
        page = window.tab.page
        view = {"distributions": "live", "ask": "sheet", "find": "sheet"}.get(
            expected.view, expected.view
        )
        assert (window.tab.setup.view, page.solution.scenario) == (view, expected.scenario)
        assert bool(window.tab.setup.lines) == (view == "sheet")
        if not expected.scenario.chain:
            assert page.playback.distributions == (expected.view == "distributions")
        if (study := page.study) and not study.instant:
            until(lambda study=study: not study.busy)
            assert "waits for Start" in study.status.text()
            assert study.form.values.items() >= expected.settings.items()
        window.close_tab()


def test_the_view_and_its_settings_are_restored(open_window, retype):
    first = open_window()
    first.show_example(example("pasta"))
    retype(first.tab.page.study.form.fields["seed"].edit, "9")
    first.close()
    study = open_window().tab.page.study
    assert (study.form.fields["vary"].edit.text(), study.form.values["seed"]) == ("1,2,3,5,20", "9")


@pytest.mark.parametrize("view", ["confidence", "sweep"])
def test_a_random_walk_over_a_studys_controls(window, open_study, qtbot, retype, choose, view):
    repeats = {"repeats": "1"} if view == "confidence" else {}
    study, rng = open_study(view, replications="3", **repeats), random.Random(2)
    for _ in range(70):
        kind = rng.choice([LineEdit, Choice, Choice, QCheckBox])
        controls = [c for c in window.tab.page.findChildren(kind) if c.isVisible()]
        if control := controls and rng.choice(controls):
            if kind is LineEdit:
                before = control.text()
                retype(control, rng.choice(["0", "1", "2", "0.5", "1:3", "x", "1e9", "inf"]))
            elif kind is Choice:
                choose(control, rng.choice(control.values))
            else:
                control.click()
        study.toggle()
        qtbot.wait(80)
        if view == "confidence":
            choose(pages := study.form.choices["page"], rng.choice(pages.values))
        assert "The run stopped" not in study.status.text()
        if kind is LineEdit and rng.random() < 0.8:
            retype(control, before)


@pytest.mark.parametrize(
    "view", ["live", "distributions", "confidence", "sweep", "working", "sheet"]
)
def test_every_view_fits_a_full_hd_screen_at_double_scale(window, qtbot, view):
    window.tab.page.show_view(view)
    window.resize(960, 500)
    qtbot.waitUntil(lambda: window.tab.page.width() == 960)
    qtbot.wait(1)  # the nested layouts follow in the next turn of the event loop
    page = window.tab.page
    assert window.height() == 500
    shown = [x for x in (*page.views.values(), page.results) if x.isVisible()]
    ends = [x for each in shown for x in (each.x(), each.geometry().right())]
    assert [*ends, 960] == sorted([*ends, 960])


def test_the_transient_view_draws_theory_and_the_mean_of_runs(open_study):
    study = open_study("transient", start="9", until="40", replications="200")
    theory, band = series_of(study.mean, "dashed")[0], series_of(study.mean, "band")[0]
    assert (theory.y[0], band.y[0], theory.y[-1]) == pytest.approx((9, 9, 4), abs=0.05)
    study.time_slider.setValue(0)
    assert series_of(study.distribution, "bars")[0].y.max() == 1


def test_an_invalid_start_is_marked_in_the_transient_view(window, retype, until):
    window.tab.page.show_view("transient")
    field = window.tab.page.study.form.fields["start"]
    retype(field.edit, "-1")
    until(field.error_label.isVisible)


def test_a_sweep_shows_as_a_table(open_study, choose):
    study = open_study("sweep", vary="load=0.5,0.75")
    choose(study.form.choices["show"], "table")
    assert not study.plot_grid.isVisible()
    assert {"1.000", "3.000"} <= set(study.table.toPlainText().split())


def test_curves_that_coincide_alternate_so_that_all_show():
    same, other = np.array([1.0, 2.0]), np.array([1.0, 3.0])
    assert overlaps_of([same, other, same, same]) == [(0, 3), (0, 1), (1, 3), (2, 3)]
