"""What the user has set up keeps its meaning through edits, and reaches a report."""

import pytest
from PySide6.QtCore import QObject
from queues import DATA

from queuescope import Scenario
from queuescope.cli import main
from queuescope.core.document.unit_change import with_time_unit
from queuescope.core.document.worksheet import SheetLine
from queuescope.gui.background.worker import Threads, Worker
from queuescope.gui.model_tab.state import TabModel
from queuescope.gui.panel.document import Document
from queuescope.gui.window.saved_work import upgrade
from queuescope.gui.window.session import TabSetup


@pytest.fixture
def model(qtbot):
    """Return the model of a tab with M/M/1/3 and no unit. Only its problem sheet does any work."""
    owner = QObject()
    threads = Threads(*(Worker(name, owner, held=True) for name in Threads._fields))
    document = Document.of(Scenario.from_kendall("M/M/1/3", arrival_rate=1, service_rate=2))
    model = TabModel(document, threads, TabSetup(), "LW", owner)
    model.sheet.answers.set_active(True)
    yield model
    model.stop()
    for worker in threads:
        worker.stop()


def choose_unit(model, unit):
    model.document.edit(with_time_unit(model.document.table, unit))


def test_a_search_is_repeated_when_the_same_queue_is_written_another_way(model, until):
    answers, table = model.sheet.answers, dict(model.document.table)
    model.sheet.set_line(0, SheetLine("most servers so that K - m >= 2 among 1 to 3"))
    until(lambda: answers.of_line(0).result)
    assert answers.of_line(0).result.search.value == 1
    before = model.scenario
    del table["capacity"]
    model.document.edit(table | {"waiting_room": 2})
    assert model.scenario == before
    assert answers.of_line(0).result is None


def test_a_design_without_a_unit_follows_its_model_from_minutes_to_hours(model, until):
    model.sheet.toggle_pin()
    for unit in ("min", "h"):
        choose_unit(model, unit)
    until(lambda: model.sheet.answers.designs)
    assert model.sheet.answers.designs[0].solution.scenario.arrival_rate == pytest.approx(60)


def test_a_line_is_in_the_unit_that_was_chosen_while_the_model_was_faulty(model):
    choose_unit(model, "min")
    model.sheet.set_line(0, SheetLine("P(W>2)"))
    model.document.edit(model.document.table | {"servers": "?"})
    choose_unit(model, "h")
    model.sheet.set_line(1, SheetLine("P(W>3)"))
    model.document.edit(model.document.table | {"servers": 1})
    assert [x.question for x in model.sheet.lines] == ["P(W>2 min)", "P(W>3)"]


def test_an_older_answer_with_a_power_of_ten_stays_an_answer():
    forms = {"check": {"others": "P(N>9)=2.5*10^-3; Lq=1e+3"}}
    upgrade(setup := TabSetup(forms=forms), "LW")
    assert setup.lines == [SheetLine("P(N>9)", "2.5*10^-3"), SheetLine("Lq", "1e+3")]


def test_a_report_is_still_written_when_the_page_is_built_again(window, until, tmp_path):
    sheet, path = window.tab.page.model.sheet, tmp_path / "report.html"
    sheet.set_line(0, SheetLine("rho"))
    sheet.set_hide_values(True)
    window.tab.page.reports.save(str(path))
    window.tab.rebuild()
    until(path.exists)
    assert window.tab.page.sheet.status.text() == f"Saved {path}"


def test_the_report_command_prints_the_sheet_of_a_file(qtbot, tmp_path):
    sample = Scenario.load(DATA / "format-2-worksheet.toml")
    work = {"questions": [{"question": "2*m", "answer": "6"}]}
    Scenario.from_dict(sample.to_dict() | work).save(tmp_path / "bank.toml")
    assert main(["report", str(tmp_path / "bank.toml"), "-o", str(tmp_path / "bank.html")]) == 0
    html = (tmp_path / "bank.html").read_text("utf-8")
    assert ("2*m" in html, "correct" in html, "throughput" in html) == (True, True, False)
