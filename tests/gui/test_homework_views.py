"""The pages of the Solve view beside the problem sheet, and the examples that open on Solve."""

import pytest
from PySide6.QtGui import QGuiApplication
from queues import SHAPES, fixed, queue

from queuescope.gui.homework.laws_view import GivenLines
from queuescope.study import example
from queuescope.study.pages.typesetting import working_html
from queuescope.theory import solve, working


@pytest.fixture
def finished_view(window, until):
    """Return a function that waits for the current view's job and returns the view."""

    def finished_view():
        until(lambda: not window.tab.page.study.busy)
        return window.tab.page.study

    return finished_view


def test_the_working_follows_the_model(window, finished_view, retype):
    window.show_example(example("operators"))
    view = finished_view()
    assert "Erlang C" in view.page.toPlainText()
    assert view.page.toPlainText().startswith("Wq ≈ 0.66667 min")
    retype(window.tab.page.panel.servers.edit, "3")
    assert "Erlang C" not in view.page.toPlainText()


def test_the_working_is_copied_as_text_and_as_latex(window, finished_view, retype, choose):
    window.show_example(example("operators"))
    retype(window.tab.page.panel.servers.edit, "3")
    finished_view().copy_text.click()
    assert "= 1/11 ≈ 0.090909 min" in QGuiApplication.clipboard().text()
    choose(finished_view().form.choices["of"], "p0")
    finished_view().copy_latex.click()
    assert r"\frac{4}{11}" in QGuiApplication.clipboard().text()


@pytest.mark.parametrize(
    "scenario",
    [
        queue("3/µs", SHAPES["pareto"] | {"shape": 2, "mean": "0.2 µs"}),
        queue(SHAPES["erlang"], 2),
        queue(SHAPES["erlang"], 1, servers=2),
        queue(1.5, fixed(1), servers=2, capacity=4),
        queue(720, 1, servers=740, capacity=800),
        queue(fixed(1), fixed(1.5), servers=2),
        queue(SHAPES["gamma"], fixed(1), servers=2),
    ],
    ids=lambda scenario: scenario.notation,
)
def test_every_models_formulas_typeset_within_the_width(scenario):
    solution, pictures = solve(scenario), []
    steps = working(solution, [*solution.metrics, "P(N>=2)", "P(W>1)", "p90(Wq)"])
    working_html(steps, lambda picture: str(pictures.append(picture)), 500)
    assert len(pictures) >= len(steps.steps)
    assert all(0 < picture.width <= 500 and b"<path" in picture.data for picture in pictures)


def test_a_report_is_saved_from_the_window(window, finished_view, until, tmp_path):
    window.tab.page.show_view("working")
    window.tab.page.reports.save(str(tmp_path / "r.html"))
    until((tmp_path / "r.html").exists)
    assert "M/M/1 formula" in (tmp_path / "r.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(("name", "words"), [("restaurant", "= 75"), ("link-delay", "15.02")])
def test_the_calculators_open_on_their_examples(window, finished_view, name, words):
    window.show_example(example(name))
    assert words in finished_view().page.toPlainText()


def test_each_line_of_the_operational_laws_fails_alone_and_is_kept(window, finished_view, retype):
    window.tab.page.show_view("laws")
    lines, typed = finished_view().lines, ["X = 2/s", "disk.Z = 1", "<i>a.D = 0.3 s"]
    for index, text in enumerate(typed):
        retype(lines.fields[index].edit, text)
    assert [each.error_label.isVisible() for each in lines.fields] == [False, True, False, False]
    assert "<i>a.U = X·<i>a.D = 2·0.3 = 0.6" in finished_view().page.toPlainText()
    stored = window.tab.page.model.setup.forms["laws"]["given"]
    assert [each.edit.text() for each in GivenLines(stored).fields] == [*typed, ""]


@pytest.mark.parametrize(
    ("name", "symbols", "words"),
    [("how-fast", "NT", "T = 5 min"), ("how-fast", "LW", ": 5.2"), ("circuits", "LW", ": 3.")],
)
def test_a_search_opens_on_the_problem_sheet(window, until, name, symbols, words):
    window.set_symbols(symbols)
    window.show_example(example(name))
    until(lambda: words in window.tab.page.sheet.lines[0].message.text())


def test_an_examples_note_says_when_the_numbers_have_changed(open_window, retype):
    window = open_window()
    window.show_example(example("operators"))
    note = example("operators").description
    assert window.tab.page.banner.text.text() == note
    retype(window.tab.page.panel.servers.edit, "3")
    window.close()
    assert open_window().tab.page.banner.text.text() == f"Before your changes: {note}"
