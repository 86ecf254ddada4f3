import numpy as np
import pytest
from PySide6.QtCore import QMimeData, QPoint, Qt
from PySide6.QtGui import QDragEnterEvent, QDropEvent, QGuiApplication

from queuescope.gui.export.records_dialog import RecordsDialog
from queuescope.study import example

TABLE = "came\ttook (s)\t<b>note</b>\n" + "".join(
    f"9:{minute:02}:{(7 * minute) % 60:02}\t{20 + (37 * minute) % 50}\t<i>x</i>\n"
    for minute in range(40)
)
TOOK = [20 + (37 * minute) % 50 for minute in range(40)]


@pytest.fixture
def data(window, until):
    view = window.data_view()
    QGuiApplication.clipboard().setText(TABLE)
    view.paste_button.click()
    until(lambda: view.result and not view.busy)
    return view


def test_a_click_on_a_column_fits_it_and_another_uses_it(window, data, until, choose):
    assert data.preview.item(0, 2).text() == "<i>x</i>"
    assert not data.as_service.isEnabled()
    data.preview.selectColumn(1)
    until(data.as_service.isEnabled)
    assert data.summary.text().startswith(f"40 durations: mean {np.mean(TOOK):.3f} s")
    choose(data.form.choices["use"], "trace")
    fit = data.result.fit
    data.as_service.click()
    document = window.tab.document
    assert document.scenario.service.sample(40) * 60 == pytest.approx(TOOK)
    assert data.result.fit is fit
    document.undo_stack.undo()
    assert document.scenario.notation == "M/M/1"


def test_timestamps_are_recognized_and_become_arrivals(window, data, until, choose):
    choose(data.form.choices["column"], "1")
    until(data.as_arrivals.isEnabled)
    assert data.form.choices["holds"].value == "timestamps"
    choose(data.form.choices["use"], "empirical")
    data.as_arrivals.click()
    assert window.tab.document.scenario.arrival.mean == pytest.approx((39 + 33 / 60) / 39)


def test_bare_numbers_need_a_unit_before_a_model_with_one_takes_them(window, data, until, choose):
    data.take_text("\n".join(map(str, TOOK)))
    until(lambda: data.result and not data.busy)
    data.as_service.click()
    assert "Choose the unit" in data.status.text()
    choose(data.form.choices["unit"], "s")
    until(data.as_service.isEnabled)
    choose(data.form.choices["use"], "empirical")
    data.as_service.click()
    assert window.tab.document.scenario.service.mean == pytest.approx(np.mean(TOOK) / 60)


def test_a_column_of_text_gets_its_cause(data, until):
    data.preview.selectColumn(2)
    until(lambda: "cannot be read as times" in data.summary.text())
    assert data.preview.rowCount() == 40


def test_a_dropped_table_opens_in_the_data_view_and_comes_back(open_window, tmp_path, until):
    (path := tmp_path / "took.csv").write_text("\n".join(map(str, TOOK)))
    first = open_window()
    first.new_lab()
    first.open_file(str(path))
    until(lambda: first.tab.page.study.as_service.isEnabled())
    first.close()
    view = open_window().tab.page.study
    until(view.as_service.isEnabled)
    assert view.result.fit.values.tolist() == TOOK


def test_the_panel_sketches_each_distribution(page, until, choose):
    editor = page.panel.service
    until(lambda: editor.sketch.shares)
    assert np.argmax(editor.sketch.shares) == 0
    choose(editor.family, next(x for x in editor.family.values if x.name == "deterministic"))
    until(lambda: max(editor.sketch.shares) == 1)


def test_customers_are_exported_from_the_file_menu(window, until, retype, tmp_path):
    window.ask_to_export()
    dialog, path = window.findChild(RecordsDialog), tmp_path / "customers.csv"
    retype(dialog.customers.edit, "250")
    dialog.save(str(path))
    until(path.exists)
    assert len(path.read_text().splitlines()) == 251


def test_a_cancelled_export_leaves_no_file(window, retype, tmp_path):
    window.ask_to_export()
    dialog, folder = window.findChild(RecordsDialog), tmp_path / "out"
    folder.mkdir()
    retype(dialog.customers.edit, "1e12")
    dialog.save(str(folder / "customers.csv"))
    dialog.reject()
    assert list(folder.iterdir()) == []


def test_the_lab_follows_its_form(window, until, choose, retype):
    window.show_example(example("inversion"))
    view = window.strip.current.view
    until(lambda: view.result)
    assert view.table.rows[1][1:3] == ["0.01333", "0.0001778"]
    choose(view.form.choices["distribution"], "binomial")
    retype(view.parameters[0].edit, "20")
    until(lambda: view.result)
    assert view.table.rows[1][1:3] == ["6.000", "4.200"]
    retype(view.parameters[1].edit, "2")
    until(view.parameters[1].problem.text)
    assert view.table.rows == []


def test_every_page_of_the_lab_draws_and_the_tab_comes_back(open_window, until):
    window = open_window()
    window.new_lab()
    lab = window.strip.current
    for page in range(lab.view_bar.count()):
        lab.view_bar.setCurrentIndex(page)
        until(lambda: lab.view.result and all(plot.figure.series for plot in lab.view.plots))
    assert not any(action.isEnabled() for action in window._need_a_model)
    window.close()
    again = open_window().strip.current
    assert (again.label, again.setup.view) == ("Distribution lab", "track")


@pytest.mark.filterwarnings("ignore:.*QDragEnterEvent")  # PySide6 6.9 takes only a QPoint
def test_cells_dragged_from_a_spreadsheet_open_in_the_data_view(window, until):
    data, how = QMimeData(), (Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier)
    data.setText(TABLE)
    for kind in (QDragEnterEvent, QDropEvent):
        QGuiApplication.sendEvent(window, kind(QPoint(9, 9), Qt.DropAction.CopyAction, data, *how))
    view = window.tab.page.study
    until(lambda: view.result and not view.busy)
    assert view.preview.item(0, 1).text() == str(TOOK[0])
