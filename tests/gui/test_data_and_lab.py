"""The Data view, the export of customer records, and the distribution lab."""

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
DURATIONS = [20 + (37 * minute) % 50 for minute in range(40)]


@pytest.fixture
def show_data_view(window, until):
    """Return the Data view, after `TABLE` has been pasted into it."""
    view = window.show_data_view()
    QGuiApplication.clipboard().setText(TABLE)
    view.paste_button.click()
    until(lambda: view.result and not view.busy)
    return view


def test_the_preview_shows_markup_as_text(show_data_view):
    assert show_data_view.preview.item(0, 2).text() == "<i>x</i>"


def test_a_click_on_a_column_fits_it(show_data_view, until):
    assert not show_data_view.as_service.isEnabled()
    show_data_view.preview.selectColumn(1)
    until(show_data_view.as_service.isEnabled)
    assert show_data_view.summary.text().startswith(
        f"40 durations: mean {np.mean(DURATIONS):.3f} s"
    )


def test_using_a_column_as_service_keeps_the_fit_and_can_be_undone(
    window, show_data_view, until, choose
):
    show_data_view.preview.selectColumn(1)
    until(show_data_view.as_service.isEnabled)
    choose(show_data_view.form.choices["use"], "trace")
    fit = show_data_view.result.fit
    show_data_view.as_service.click()
    document = window.tab.document
    assert document.scenario.service.sample(40) * 60 == pytest.approx(DURATIONS)
    assert show_data_view.result.fit is fit
    document.undo_stack.undo()
    assert document.scenario.notation == "M/M/1"


def test_timestamps_are_recognized_and_become_arrivals(window, show_data_view, until, choose):
    choose(show_data_view.form.choices["column"], "1")
    until(show_data_view.as_arrivals.isEnabled)
    assert show_data_view.form.choices["holds"].value == "timestamps"
    choose(show_data_view.form.choices["use"], "empirical")
    show_data_view.as_arrivals.click()
    assert window.tab.document.scenario.arrival.mean == pytest.approx((39 + 33 / 60) / 39)


def test_bare_numbers_need_a_unit_before_a_model_with_one_takes_them(
    window, show_data_view, until, choose
):
    show_data_view.open_text("\n".join(map(str, DURATIONS)))
    until(lambda: show_data_view.result and not show_data_view.busy)
    show_data_view.as_service.click()
    assert "Choose the unit" in show_data_view.status.text()
    choose(show_data_view.form.choices["unit"], "s")
    until(show_data_view.as_service.isEnabled)
    choose(show_data_view.form.choices["use"], "empirical")
    show_data_view.as_service.click()
    assert window.tab.document.scenario.service.mean == pytest.approx(np.mean(DURATIONS) / 60)


def test_a_column_of_text_shows_why_it_cannot_be_fitted(show_data_view, until):
    show_data_view.preview.selectColumn(2)
    until(lambda: "cannot be read as times" in show_data_view.summary.text())
    assert show_data_view.preview.rowCount() == 40


def test_a_table_file_opens_in_the_data_view_and_is_restored(open_window, tmp_path, until):
    (path := tmp_path / "took.csv").write_text("\n".join(map(str, DURATIONS)), encoding="utf-8")
    first = open_window()
    first.new_lab()
    first.open_file(str(path))
    until(lambda: first.tab.page.study.as_service.isEnabled())
    first.close()
    view = open_window().tab.page.study
    until(view.as_service.isEnabled)
    assert view.result.fit.values.tolist() == DURATIONS


def test_the_panel_sketches_each_distribution(page, until, choose):
    editor = page.panel.service
    until(lambda: editor.sketch.probabilities)
    assert np.argmax(editor.sketch.probabilities) == 0
    choose(editor.family, next(x for x in editor.family.values if x.name == "deterministic"))
    until(lambda: max(editor.sketch.probabilities) == 1)


def test_customers_are_exported_from_the_file_menu(window, until, retype, tmp_path):
    window.ask_to_export_customers()
    dialog, path = window.findChild(RecordsDialog), tmp_path / "customers.csv"
    retype(dialog.customers.edit, "250")
    dialog.save(str(path))
    until(path.exists)
    assert len(path.read_text(encoding="utf-8").splitlines()) == 251


def test_a_cancelled_export_leaves_no_file(window, retype, tmp_path):
    window.ask_to_export_customers()
    dialog, folder = window.findChild(RecordsDialog), tmp_path / "out"
    folder.mkdir()
    retype(dialog.customers.edit, "1e12")
    dialog.save(str(folder / "customers.csv"))
    dialog.reject()
    assert list(folder.iterdir()) == []


@pytest.fixture
def sample_view(window):
    window.show_example(example("inversion"))
    return window.strip.current.view


def test_the_lab_follows_its_form(sample_view, until, choose, retype):
    view = sample_view
    until(lambda: view.result)
    assert view.table.rows[1][1:3] == ["0.01333", "0.0001778"]
    choose(view.form.choices["distribution"], "binomial")
    retype(view.parameters[0].edit, "20")
    until(lambda: view.result)
    assert view.table.rows[1][1:3] == ["6.000", "4.200"]


def test_an_invalid_lab_parameter_is_marked_and_clears_the_table(
    sample_view, until, choose, retype
):
    view = sample_view
    until(lambda: view.result)
    choose(view.form.choices["distribution"], "binomial")
    retype(view.parameters[1].edit, "2")
    until(view.parameters[1].error_label.text)
    assert view.table.rows == []


def test_the_lab_disables_the_menu_items_that_need_a_model(window):
    window.new_lab()
    assert not any(action.isEnabled() for action in window._model_actions)


def test_every_page_of_the_lab_draws_and_the_last_is_restored(open_window, until):
    window = open_window()
    window.new_lab()
    lab = window.strip.current
    for page in range(lab.view_bar.count()):
        lab.view_bar.setCurrentIndex(page)
        until(lambda: lab.view.result and all(plot.figure.series for plot in lab.view.plots))
    window.close()
    again = open_window().strip.current
    assert (again.label, again.setup.view) == ("Distribution lab", "track")


@pytest.mark.filterwarnings("ignore:.*QDragEnterEvent")  # PySide6 6.9 takes only a QPoint
def test_cells_dragged_from_a_spreadsheet_open_in_the_data_view(window, until):
    mime, buttons = QMimeData(), (Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier)
    mime.setText(TABLE)
    for kind in (QDragEnterEvent, QDropEvent):
        QGuiApplication.sendEvent(
            window, kind(QPoint(9, 9), Qt.DropAction.CopyAction, mime, *buttons)
        )
    view = window.tab.page.study
    until(lambda: view.result and not view.busy)
    assert view.preview.item(0, 1).text() == str(DURATIONS[0])
