"""The problem sheet, pinned designs, the four views, and saving all that the user has set up."""

import tomllib

import pytest
from PySide6.QtCore import Qt
from PySide6.QtGui import QGuiApplication
from PySide6.QtWidgets import (
    QAbstractButton,
    QApplication,
    QComboBox,
    QLabel,
    QLineEdit,
    QTabBar,
    QTableView,
)
from queues import DATA, fixed, queue

from queuescope import Scenario, example
from queuescope.core.document.worksheet import SheetLine
from queuescope.gui.model_tab.navigation import PAGES
from queuescope.gui.results.table import MARK, THEORY
from queuescope.gui.window.saved_work import upgrade
from queuescope.gui.window.session import TabSetup

SAMPLE = DATA / "format-2-worksheet.toml"


@pytest.fixture
def sheet(window):
    """Return the problem sheet of the first tab, an M/M/1 queue with λ = 4 and μ = 5."""
    window.tab.page.navigation.views.setCurrentIndex(1)
    return window.tab.page.sheet


def table_texts(page, key):
    return next(
        [x.text for x in line.cells] for line in page.results.table.lines if line.key == key
    )


def test_each_line_is_answered_as_it_is_typed_and_fails_alone(sheet, retype, until):
    for index, text in enumerate(["P(N>3)", "P(N>", "twice = 2*L", "twice + 1"]):
        retype(sheet.lines[index].question, text)
    until(lambda: sheet.lines[3].theory.text() == "9.000")
    assert sheet.lines[0].theory.text().startswith("0.4096")
    assert "needs a value" in sheet.lines[1].message.text()
    until(lambda: "±" in sheet.lines[0].simulation.text())
    retype(sheet.lines[2].question, "twice = 3*L")
    assert (sheet.lines[0].theory.text()[:6], sheet.lines[3].theory.text()) == ("0.4096", "…")


def test_no_answer_outlives_its_model(window, sheet, retype, until):
    retype(sheet.lines[0].question, "rho")
    until(lambda: sheet.lines[0].theory.text() == "0.8000")
    window.tab.document.edit(window.tab.document.table | {"servers": 2})
    assert sheet.lines[0].theory.text() == "…"
    until(lambda: sheet.lines[0].theory.text() == "0.4000")


def test_a_suggestion_is_taken_with_the_keys(qtbot, sheet, retype, until):
    retype(sheet.lines[0].question, "more than 3 inside")
    for key in (Qt.Key.Key_Down, Qt.Key.Key_Return):
        qtbot.keyClick(QApplication.activePopupWidget(), key)
    assert sheet.lines[0].question.text() == "P(N > 3)"
    until(lambda: sheet.lines[0].theory.text().startswith("0.4096"))


def test_a_search_unfolds_into_its_curve_and_working(window, until):
    window.show_example(example("repair-crew"))
    line = window.tab.page.sheet.lines[0]
    until(lambda: line.theory.text() == "2")
    line.unfold.click()
    until(lambda: "175.46" in line.working.toPlainText())
    assert line.plot.isVisible()


def test_one_switch_hides_every_right_value_and_keeps_the_hints(window, sheet, retype, until):
    page = window.tab.page
    retype(sheet.lines[0].question, "Lq")
    retype(sheet.lines[0].answer, "4")
    page.navigation.hide_values.click()
    until(lambda: "number in the system" in sheet.lines[0].hint.text())
    for key in PAGES:
        page.show_view(key)
        texts = [x.text() for x in page.findChildren(QLabel) if x.isVisible()]
        assert not any("3.2" in text or "0.8" in text for text in texts)
        # A queue has no pages for the jobs or for dispatch, which therefore open Explore.
        is_free = key in ("live", "sheet", "explore", "data", "jobs", "dispatch")
        assert page.cover.isVisible() != is_free
    page.show_view("live")
    assert table_texts(page, "Lq")[THEORY:] == table_texts(page, "0")[THEORY:] == ["hidden"]
    page.results.copy()
    assert "3.2" not in QGuiApplication.clipboard().text()


def test_a_question_is_asked_beside_the_run_and_can_be_undone(window, page, qtbot, retype, until):
    retype(page.results.ask, "10*L")
    until(lambda: table_texts(page, "0")[THEORY].startswith("40.0"))
    qtbot.keyClick(page.results.ask, Qt.Key.Key_Return)
    assert (page.results.ask.text(), window.tab.setup.lines) == ("", [SheetLine("10*L")])
    window.undo_group.undo()
    assert window.tab.setup.lines == []


def test_pinned_designs_are_columns_in_the_models_time_unit(window, page, until):
    document = window.tab.document
    page.results.pin.click()
    document.edit(document.table | {"service": fixed("12 s")})
    page.results.pin.click()
    document.edit(document.scenario.replace(time_unit="s", servers=2).to_dict())
    page.model.sheet.set_line(0, SheetLine("P(N=0)"))
    until(lambda: table_texts(page, "0")[MARK + 1 :] == ["0.2000", "0.2000"])
    assert table_texts(page, "Wq")[MARK + 1 :] == ["48.00", "24.00"]
    assert [each.name for each in page.model.sheet.answers.designs] == ["M/M/1", "M/D/1"]
    page.model.sheet.restore(0)
    assert (document.scenario.notation, page.results.pin.text()) == ("M/M/1", "Unpin this design")


def test_the_table_opens_on_six_rows_and_a_network_on_its_stations(window, page):
    assert [line.kind for line in page.results.table.lines] == ["metric"] * 6 + ["fold"]
    page.results.table.fold_clicked.emit()
    assert "throughput" in [line.key for line in page.results.table.lines]
    window.new_tab("Network")
    assert [line.key for line in window.tab.page.results.table.lines[:2]] == ["q1.L", "q2.L"]


def test_a_file_opens_with_its_work_and_saves_it_again(window, retype, tmp_path):
    path = tmp_path / "bank.toml"
    path.write_bytes(SAMPLE.read_bytes())
    window.open_file(str(path))
    sheet = window.tab.page.sheet
    assert (sheet.isVisible(), sheet.lines[0].answer.text()) == (True, "6.38")
    assert (window.tab.page.playback.seed, window.tab.modified) == (7, False)
    retype(sheet.lines[0].answer, "9")
    assert window.strip.bar.tabText(window.strip.bar.currentIndex()).endswith("•")
    window.save()
    saved, expected = (tomllib.loads(each.read_text("utf-8")) for each in (path, SAMPLE))
    expected["questions"][0]["answer"] = "9"
    saved["settings"].pop("live", None)
    assert (saved, window.tab.modified) == (expected, False)


def test_a_model_without_work_is_still_saved_as_format_1(window, sheet, tmp_path):
    window.save_to(str(tmp_path / "plain.toml"))
    assert tomllib.loads((tmp_path / "plain.toml").read_text("utf-8"))["format"] == 1


def test_lines_keep_their_meaning_under_other_symbols(window, sheet, retype, until):
    retype(sheet.lines[0].question, "W")
    window.set_symbols("NT")
    retype(sheet.lines[1].question, "W")
    assert [line.question.text() for line in sheet.lines[:2]] == ["T", "W"]
    until(lambda: [x.theory.text()[:3] for x in sheet.lines[:2]] == ["1.0", "0.8"])
    assert [line.question for line in window.tab.setup.lines] == ["W", "Wq"]


def test_the_forms_of_older_releases_become_lines():
    forms = {
        "check": {"W": "3", "others": "P(N>=4)=0.05; cost = 2*L; W=inf"},
        "ask": {"question 10": "L", "question 2": "P(W>1)"},
        "find": {"vary": "capacity", "range": "3:9", "target": "p_loss<1%", "minimize": "K"},
        "sweep": {"vary": "load=0.5"},
    }
    upgrade(setup := TabSetup(view="check", forms=forms), "NT")
    assert [(line.question, line.answer) for line in setup.lines] == [
        ("W", "3"),
        ("P(N>=4)", "0.05"),
        ("cost = 2*L", ""),
        ("Wq", "inf"),
        ("P(Wq>1)", ""),
        ("L", ""),
        ("minimize K over capacity among 3:9 so that p_loss<1%", ""),
    ]
    assert (setup.view, setup.hide_values, list(setup.forms)) == ("sheet", True, ["sweep"])


def test_the_report_prints_the_lines_under_the_newest_title(window, sheet, retype, until, tmp_path):
    retype(sheet.lines[0].question, "rho")
    window.tab.document.edit(window.tab.document.table | {"title": "Sheet 3"})
    window.tab.page.reports.save(str(tmp_path / "r.html"))
    until(lambda: "Saved" in sheet.status.text())
    html = (tmp_path / "r.html").read_text("utf-8")
    assert ("Sheet 3" in html, "1. rho" in html, "throughput" in html) == (True, True, False)


def test_every_page_has_named_controls_and_no_third_row_of_tabs(window):
    page = window.tab.page
    for key in PAGES:
        page.show_view(key)
        kinds = QAbstractButton, QLineEdit, QComboBox
        controls = [x for kind in kinds for x in page.findChildren(kind) if x.isVisible()]
        own = [x for x in controls if not isinstance(x.parent(), QTabBar | QComboBox | QTableView)]
        assert [x for x in own if not x.accessibleName()] == [], key
        assert [x for x in page.findChildren(QTabBar) if x.isVisible()] == [page.navigation.views]


def test_explore_offers_each_study_by_its_question(window):
    page = window.tab.page
    page.navigation.views.setCurrentIndex(2)
    page.views["explore"].buttons["compare"].click()
    assert page.navigation.pages.currentText().startswith("Who gains")
    window.tab.document.edit(Scenario.load(DATA / "format-1-network.toml").to_dict())
    assert page.study is page.views["joint"]


def test_larger_text_and_the_presentation_keep_the_run(window, page, qtbot):
    height, playback = window.fontMetrics().height(), page.playback
    playback.toggle()
    window.change_text_size(3)
    try:
        assert window.tab.page.results.table.fontMetrics().height() > 1.3 * height
        assert (window.tab.page.playback, playback.running) == (playback, False)
    finally:
        window.change_text_size(None)
    window.set_presenting(True)
    page = window.tab.page
    assert window.isFullScreen()
    assert not any(x.isVisible() for x in (page.panel, page.results, window.strip.header))
    qtbot.keyClick(window, Qt.Key.Key_Escape)
    assert (window.isFullScreen(), page.results.isVisible()) == (False, True)


def test_a_design_without_exact_values_is_simulated(window, page, until):
    gamma = {"distribution": "gamma", "mean": 1, "scv": 0.7}
    window.show_file(queue(gamma, gamma | {"mean": 0.5}), "gg1.toml")
    page = window.tab.page
    page.results.pin.click()
    until(lambda: "±" in table_texts(page, "L")[-1])


def test_enter_turns_a_phrase_into_its_formula_and_says_how_it_was_read(qtbot, sheet, retype):
    retype(sheet.lines[0].question, "chance of waiting over 2 minutes")
    qtbot.keyClick(QApplication.activePopupWidget(), Qt.Key.Key_Return)
    assert sheet.lines[0].question.text() == "P(Wq > 2 minutes)"
    assert "waiting more than 2 minutes" in sheet.lines[0].message.text()


def test_an_examples_note_is_hidden_with_the_values(window):
    window.show_example(example("idle-hours"))
    page = window.tab.page
    for is_shown in (False, True):
        page.navigation.hide_values.click()
        assert page.banner.isVisible() == is_shown


def test_the_lab_makes_room_for_larger_text(window):
    window.new_lab()
    width = window.strip.current.view.form.parentWidget().width()
    window.change_text_size(3)
    try:
        assert window.strip.current.view.form.parentWidget().width() > 1.2 * width
    finally:
        window.change_text_size(None)
