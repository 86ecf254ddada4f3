"""The studies' forms, captions, saved tables and pinned designs, on views without a window."""

import csv
import math

import pytest
from PySide6.QtGui import QImage
from PySide6.QtWidgets import QVBoxLayout, QWidget
from queues import queue

from queuescope import InputError, example, solve
from queuescope.gui.plots.figure import Axis, Faint, Figure
from queuescope.gui.plots.plot import Plot
from queuescope.gui.results.designs import PinnedDesign
from queuescope.gui.studies.captions import sweep_description
from queuescope.gui.studies.compare_view import CompareView
from queuescope.gui.studies.confidence_view import ConfidenceView
from queuescope.gui.studies.sweep_view import SweepView
from queuescope.gui.studies.transient_view import TransientView
from queuescope.gui.studies.value_texts import checked_parameter, range_parts
from queuescope.study.sweeps import grid
from queuescope.study.sweeps.grid import Grid

MM1 = queue(4, 5)


@pytest.fixture
def make_view(qtbot):
    """Return a function that builds a hidden view, whose study starts only when it is asked to."""
    views = []

    def make_view(kind, scenario=MM1, **values):
        views.append(view := kind(values))
        qtbot.addWidget(view)
        view.set_scenario(scenario)
        return view

    yield make_view
    for view in views:
        view.stop()


@pytest.fixture
def run(until):
    def run(view):
        view.toggle()
        until(lambda: not view.busy)
        return view

    return run


def test_loss_against_load_is_saved_as_a_picture_and_a_table(
    make_view, run, choose, retype, until, tmp_path, monkeypatch
):
    monkeypatch.setattr(grid, "_CURVE_POINTS", 3)  # smooth curves only take time here
    view = make_view(SweepView, theory_only="yes", vary="load=0.1:0.9:0.5")
    choose(view.form.choices["metric"], "p_loss")
    retype(view.form.fields["vary"].edit, "0.5 to 1.5")
    choose(view.form.choices["family"], "capacity")
    retype(view.form.fields["family"].edit, "10, 25, 50")
    assert view.form.values["vary"] == "load=0.5:1.5:0.5"
    run(view).save(str(tmp_path / "loss.csv"))
    until(lambda: "Saved" in view.status.text())
    rows = list(csv.DictReader((tmp_path / "loss.csv").read_text(encoding="utf-8").splitlines()))
    at_load_1 = [float(row["p_loss_theory"]) for row in rows if float(row["load"]) == 1]
    assert at_load_1 == pytest.approx([1 / 11, 1 / 26, 1 / 51])
    assert [key for key in rows[0] if key.endswith("_theory")] == ["p_loss_theory"]
    view.save_picture(str(tmp_path / "loss.svg"))
    assert "M/M/1/25" in (tmp_path / "loss.svg").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("vary", "family", "stated", "not_stated"),
    [
        ("load=0.8,0.9", "capacity=5,9", "mean 0.2,", ["mean 0.25", "ρ =", "K ="]),
        ("servers=1,2", None, "mean 0.25", ["m =", "ρ ="]),
        ("arrival-rate=4,3", "service=M,D", "service time: mean 0.2;", ["mean 0.25", "scv 0"]),
    ],
)
def test_a_sweeps_caption_states_only_what_is_fixed(vary, family, stated, not_stated):
    fixed, varied = sweep_description(Grid.read(MM1, vary, family)).split("\n")
    assert stated in fixed
    assert [text for text in not_stated if text in fixed] == []
    assert varied.startswith("Varied: ")


@pytest.mark.parametrize(
    ("text", "parts"),
    [
        ("0.5 to 1.5", ["0.5", "1.5"]),
        ("from 1 min to 4 min in steps of 30 s", ["1 min", "4 min", "30 s"]),
        ("0,5..1,5", ["0,5", "1,5"]),
        ("1-5", ["1", "5"]),
        ("1:100:log20", ["1", "100", "log20"]),
        ("1e-3", []),
        ("-2, -1", []),
    ],
)
def test_a_range_is_recognised_as_people_write_it(text, parts):
    assert range_parts(text) == parts


@pytest.mark.parametrize(
    ("values", "field", "advice"),
    [
        ("0.9:0.1", "vary.to", "“to”"),
        ("0.1:x", "vary.to", "number"),
        ("0.1:0.9:0", "vary.step", "“step”"),
        ("0.1:0.9:1e-6", "vary.step", "larger number in “step”"),
        ("0.1, 0.2:0.9", "vary", "one number in “from”"),
    ],
)
def test_a_faulty_range_names_the_field_to_correct(values, field, advice):
    with pytest.raises(InputError, match=advice) as raised:
        checked_parameter("vary", f"load={values}", MM1)
    assert raised.value.field == field


def test_a_half_filled_range_waits_without_an_error(make_view, retype):
    view = make_view(SweepView)
    retype(view.form.fields["vary.to"].edit, "")
    view.toggle()
    assert not view.busy
    assert "Fill in both" in view.plot_grid.plots[0, 0].figure.message


def test_a_range_becomes_a_log_range_or_a_list(make_view, choose):
    view = make_view(SweepView, vary="capacity=2:50:4")
    choose(view.editors["vary"].mode, "log")
    assert view.form.values["vary"] == "capacity=2:50:log"
    choose(view.editors["vary"].mode, "list")
    assert view.form.values["vary"] == "capacity=2, 50"


def test_a_family_is_chosen_by_name_and_stored_as_codes(make_view, choose):
    view = make_view(SweepView, family="service=M,H2:7")
    names = view.editors["family"].names
    choose(names.adder, "D")
    names.checks["M"].click()
    assert names.checks["D"].text() == "Deterministic (D)"
    assert view.form.values["family"] == "service=H2:7, D"


def test_a_fold_opens_for_a_changed_setting_and_for_an_error(make_view, run, retype):
    def is_open(view):
        return view.form.fields["seed"].isVisibleTo(view)

    assert is_open(make_view(TransientView, seed="7"))
    view = make_view(TransientView, seed="1")
    retype(view.form.fields["seed"].edit, "x")
    assert not is_open(view)
    assert is_open(run(view))


def test_a_stored_page_opens_its_content(make_view):
    confidence = make_view(ConfidenceView, page="length")
    assert confidence.by_length.isVisibleTo(confidence)
    assert not confidence.density.isVisibleTo(confidence)
    compare = make_view(CompareView, example("triage").scenario, page="figures")
    assert compare.slowdown.isVisibleTo(compare)


def test_with_classes_compare_opens_on_what_each_gains(make_view, run):
    view = run(make_view(CompareView, example("triage").scenario, customers="50", replications="2"))
    assert view.by_class.isVisibleTo(view)
    assert view.disciplines.chosen == ["fcfs", "priority", "priority-pr"]
    assert "Priority: urgent gains 122 min (76%), routine loses 30.5 min" in view.summary.text()
    cobham = [32 / 0.84 - 160, 32 / (0.84 * 0.2) - 160]
    assert view.class_changes.figure.series[0].y == pytest.approx(cobham)


def test_a_sweep_draws_the_designs_that_have_its_parameter(make_view, run, until):
    view = run(make_view(SweepView, vary="load=0.25,0.5", theory_only="yes", metric="Lq"))
    result, plot = view.result, view.plot_grid.plots[0, 0]
    designs = queue(4, 5, servers="inf"), queue(4, {"distribution": "deterministic", "mean": 0.1})
    view.set_designs(tuple(PinnedDesign(each.notation, solve(each)) for each in designs))
    until(lambda: "no such curve for M/M/∞" in view.remarks.text())
    (faint,) = (each for each in plot.figure.series if isinstance(each.role, Faint))
    assert faint.role == Faint(1)
    assert faint.y == pytest.approx(faint.x**2 / (2 * (1 - faint.x)))
    assert view.result is result


def test_the_transient_view_draws_a_design_from_the_same_start(make_view, run, until):
    view = run(make_view(TransientView, start="1", until="1", replications="2"))
    view.set_designs((PinnedDesign("loss", solve(queue(1, 2, capacity=1))),))
    until(lambda: view.mean.figure.series[-1].role == Faint(0))
    assert view.mean.figure.series[-1].y[-1] == pytest.approx(1 / 3 + 2 / 3 * math.exp(-3))


def test_a_saved_picture_has_its_ancestors_description_below_it(qtbot, tmp_path):
    qtbot.addWidget(page := QWidget())
    QVBoxLayout(page).addWidget(plot := Plot("A plot"))
    plot.save(str(tmp_path / "bare.png"))
    page.setProperty("model_description", "M/M/7")
    plot.save(str(tmp_path / "named.png"))
    bare, named = (QImage(str(tmp_path / name)) for name in ("bare.png", "named.png"))
    below = named.copy(0, bare.height(), named.width(), named.height() - bare.height())
    assert len(set(bytes(below.constBits()))) > 2


def test_a_plot_follows_its_font(qtbot):
    qtbot.addWidget(plot := Plot("A plot"))
    plot.resize(600, 400)
    plot.show_figure(Figure("Title", Axis("x", (0, 100)), Axis("y", (0, 100))))

    def tick_count():
        return len(plot._axes["left"].tickValues(0, 100, 400)[0][1])

    before, font = tick_count(), plot.font()
    font.setPointSizeF(3 * font.pointSizeF())
    plot.setFont(font)
    assert tick_count() < before
    assert plot._heading.minimumHeight() > plot.fontMetrics().height()
