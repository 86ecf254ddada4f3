import csv
import random

import numpy as np
import pytest
from PySide6.QtWidgets import QCheckBox, QMenu

from queuescope.gui.panel.fields import Choice, TextEdit
from queuescope.gui.plots.figure import turns_of
from queuescope.gui.studies import study_view
from queuescope.study import example, examples


@pytest.fixture
def opened(window, until):
    """Shows a study view with these settings, and waits for it to finish."""

    def opened(view, **values):
        window.tab.setup.forms[view] = (
            values if "time" in values else {"customers": "3000"} | values
        )
        window.tab.page.show_view(view)
        study = window.tab.page.study
        until(lambda: not study.busy)
        return study

    return opened


def drawn(plot, style):
    return [series for series in plot.figure.series if series.style == style]


def test_distributions_show_both_views_of_the_state_and_percentiles(page, until, qtbot):
    page.show_view("distributions")
    page.playback.set_speed(float("inf"))
    until(lambda: page.playback.snapshot.measured > 3_000_000)
    page.playback.toggle()
    view = page.views["distributions"]
    assert drawn(view.states, "hollow")[0].y[:2] == pytest.approx([0.2, 0.16], abs=0.01)
    until(lambda: drawn(view.waiting, "diamonds"))
    assert view.percentiles.rows[1][3] == "0.6931"
    assert float(view.percentiles.rows[1][4].split()[0]) == pytest.approx(0.693, abs=0.03)
    assert drawn(view.waiting, "diamonds")[0].y == pytest.approx(
        drawn(view.waiting, "bars")[0].y, abs=0.004
    )
    assert drawn(view.waiting, "bars")[0].y.sum() == pytest.approx(0.8, abs=0.02)
    view.tails.click()
    assert view.sojourn.figure.y.log


def test_confidence_fills_its_four_pages(opened):
    study = opened("confidence", repeats="20", customers="100", warmup="0")
    assert [row[0].split()[0] for row in study.intervals.rows[1:]] == [
        "Student",
        "normal",
        "bootstrap",
        "quantile",
    ]
    assert study.density.figure.rules[0].at == pytest.approx(4)
    assert "Warning: The warm-up is too short" in study.status.text()
    study.pages.setCurrentIndex(1)
    assert drawn(study.by_length, "band")[0].x[-1] == 100
    study.pages.setCurrentIndex(2)
    assert "biased" in study.notes["warmup"].text()
    study.pages.setCurrentIndex(3)
    misses = drawn(study.repeats, "diamonds")[0]
    assert 0 < len(misses.x) == 20 - study.result.covered
    assert all((misses.high < 4) | (misses.low > 4))


def test_a_sweep_draws_theory_points_and_unstable_marks(opened, until, tmp_path):
    study = opened("sweep", vary="load=0.25,0.5,1.25")
    plot = study.sheet.plots[0, 0]
    line = drawn(plot, "line")[0]
    assert line.y[line.x == 0.5] == pytest.approx([1])
    assert drawn(plot, "dots")[0].y == pytest.approx([1 / 3, 1], rel=0.1)
    assert drawn(plot, "crosses")[0].x.tolist() == [1.25]
    study.save(str(tmp_path / "s.csv"))
    until(lambda: "Saved" in study.status.text())
    assert len(list(csv.DictReader((tmp_path / "s.csv").read_text().splitlines()))) == 3


def test_changing_what_is_shown_needs_no_new_run(opened, choose):
    study = opened("sweep", vary="load=0.5", family="capacity=2,5")
    result = study.result
    choose(study.form.choices["second"], "p_loss")
    study.form.checks["log_y"].click()
    assert study.sheet.plots[0, 1].figure.y.log
    choose(study.form.choices["show"], "states")
    assert len(drawn(study.sheet.plots[0, 0], "dots")) == 2
    assert study.result is result


def test_an_edit_of_the_model_clears_a_study_and_runs_it_again(window, opened, retype, until):
    study = opened("sweep", vary="load=0.5", metric="W")
    retype(window.tab.page.panel.service.scale.edit, "10")
    assert study.sheet.plots[0, 0].figure.series == ()
    until(lambda: not study.busy)
    assert study.sweep.points[0].row("W").theory.value == pytest.approx(0.2)


def test_a_long_sweep_waits_for_start_and_keeps_its_points_when_cancelled(opened, until):
    study = opened("sweep", vary="service-rate=1,1e7", family="load=0.5", time="1e4")
    assert study.result is None
    assert "waits for Start" in study.status.text()
    study.button.click()
    until(lambda: study.sweep and study.sweep.points)
    study.button.click()
    assert not study.busy
    assert "1 of 2 points" in study.remarks.text()


def test_a_bad_setting_is_marked_beside_its_field(opened, retype, until):
    study = opened("sweep", vary="load=0.5")
    retype(study.form.fields["vary"].edit, "3:1")
    until(lambda: not study.busy)
    assert "must rise" in study.form.fields["vary"].problem.text()


def test_the_examples_menu_opens_each_on_its_view(window, monkeypatch, until):
    monkeypatch.setattr(study_view, "_STARTS_BY_ITSELF", -1)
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
        assert (window.tab.setup.view, page.solution.scenario) == (expected.view, expected.scenario)
        if (study := page.study) and not study.instant:
            until(lambda study=study: not study.busy)
            assert "waits for Start" in study.status.text()
            assert study.form.values.items() >= expected.settings.items()
        window.close_tab()


def test_the_view_and_its_settings_come_back(open_window, retype):
    first = open_window()
    first.show_example(example("pasta"))
    retype(first.tab.page.study.form.fields["seed"].edit, "9")
    first.close()
    study = open_window().tab.page.study
    assert (study.form.fields["vary"].edit.text(), study.form.values["seed"]) == ("1,2,3,5,20", "9")


@pytest.mark.parametrize("view", ["confidence", "sweep"])
def test_a_random_walk_over_a_studys_controls(window, opened, qtbot, retype, choose, view):
    study, chance = (
        opened(view, replications="3", **{"repeats": "1"} if view != "sweep" else {}),
        random.Random(2),
    )
    for _ in range(70):
        kind = chance.choice([TextEdit, Choice, Choice, QCheckBox])
        controls = [c for c in window.tab.page.findChildren(kind) if c.isVisible()]
        if control := controls and chance.choice(controls):
            if kind is TextEdit:
                before = control.text()
                retype(control, chance.choice(["0", "1", "2", "0.5", "1:3", "x", "1e9", "inf"]))
            else:
                choose(
                    control, chance.choice(control.values)
                ) if kind is Choice else control.click()
        study.toggle()
        qtbot.wait(80)
        if view == "confidence":
            study.pages.setCurrentIndex(chance.randrange(4))
        assert "The run stopped" not in study.status.text()
        if kind is TextEdit and chance.random() < 0.8:
            retype(control, before)


@pytest.mark.parametrize(
    "view", ["live", "distributions", "confidence", "sweep", "working", "check"]
)
def test_every_view_fits_a_full_hd_screen_at_double_scale(window, qtbot, view):
    window.tab.page.show_view(view)
    window.resize(960, 500)
    qtbot.waitUntil(lambda: window.tab.page.width() == 960)
    page = window.tab.page
    assert window.height() == 500
    assert page.views[view].geometry().right() < (960 if page.study else page.results.x())
    assert page.study or page.results.geometry().right() < 960


def test_the_transient_view_draws_theory_and_the_mean_of_runs(opened, retype, until):
    study = opened("transient", start="9", until="40", replications="200")
    theory, band = drawn(study.mean, "dashed")[0], drawn(study.mean, "band")[0]
    assert (theory.y[0], band.y[0], theory.y[-1]) == pytest.approx((9, 9, 4), abs=0.05)
    study.moment.setValue(0)
    assert drawn(study.at, "bars")[0].y.max() == 1
    retype(study.form.fields["start"].edit, "-1")
    until(lambda: study.form.fields["start"].problem.isVisible())


def test_a_sweep_shows_as_a_table(opened, choose):
    study = opened("sweep", vary="load=0.5,0.75")
    choose(study.form.choices["show"], "table")
    assert not study.sheet.isVisible()
    assert {"1.000", "3.000"} <= set(study.table.toPlainText().split())


def test_curves_that_coincide_take_turns_so_that_all_show():
    same, other = np.array([1.0, 2.0]), np.array([1.0, 3.0])
    assert turns_of([same, other, same, same]) == [(0, 3), (0, 1), (1, 3), (2, 3)]
