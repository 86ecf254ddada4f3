"""Opening and saving files, managing tabs, and closing and restoring the window."""

import os
import subprocess
import sys

import pytest
from PySide6.QtWidgets import QFileDialog, QMessageBox
from queues import DATA, queue

from queuescope.core import Scenario
from queuescope.gui.live.speed import MAX_SPEED
from queuescope.resources import STARTING_MODELS

STARTING_TABS = len(STARTING_MODELS)


@pytest.fixture
def opened_path(window, tmp_path):
    """Return the path of a scenario file that is open in the window."""
    path = tmp_path / "tellers.toml"
    path.write_bytes((DATA / "format-1.toml").read_bytes())
    window.open_file(str(path))
    return path


def test_a_file_opens_as_typed_in_one_tab_however_often_it_is_opened(window, opened_path):
    window.open_file(str(opened_path))
    assert len(window.strip.tabs) == STARTING_TABS + 1
    assert window.tab.page.panel.service.scale.edit.text() == "30 s"


def test_an_edited_file_is_marked_until_it_is_saved(window, opened_path, retype):
    retype(window.tab.page.panel.servers.edit, "3")
    assert window.tab.label == "Two tellers – Zürich · M/E2/3/5 •"
    window.save()
    assert Scenario.load(opened_path) == window.tab.document.scenario
    assert not window.tab.document.modified


def test_saving_a_new_tab_asks_for_a_name(window, tmp_path):
    window.save()
    dialog = window.findChild(QFileDialog)
    dialog.setDirectory(str(tmp_path))
    dialog.focusWidget().setText("rho0.8")
    dialog.accept()
    assert Scenario.load(tmp_path / "rho0.8.toml") == queue(4, 5, time_unit="min")


def test_a_file_that_fails_gets_a_message_and_changes_nothing(window, tmp_path):
    (tmp_path / "bad.toml").write_text("sevrers = 2", encoding="utf-8")
    window.open_file(str(tmp_path / "bad.toml"))
    window.save_to(str(tmp_path / "no such folder" / "q.toml"))
    opening, saving = (box.text() for box in window.findChildren(QMessageBox))
    assert 'did you mean "servers"' in opening
    assert "cannot write" in saving
    assert (len(window.strip.tabs), window.tab.document.path) == (STARTING_TABS, "")


def test_markup_in_a_title_is_shown_as_text(window):
    window.show_file(queue(4, 5, title="R&D <b>x</b>"), "q.toml")
    assert window.strip.bar.tabText(STARTING_TABS).startswith("R&&D <b>x</b>")
    assert "&lt;b&gt;" in window.strip.bar.tabToolTip(STARTING_TABS)


def test_editing_a_duplicate_leaves_the_original_alone(window, page, retype):
    page.playback.set_speed(MAX_SPEED)
    window.duplicate_tab()
    retype(window.tab.page.panel.servers.edit, "4")
    assert window.strip.tabs[0].document.label == "M/M/1"


def test_a_closed_tab_reopens_with_its_edits(window, retype):
    retype(window.tab.page.panel.servers.edit, "4")
    window.close_tab()
    window.reopen_tab()
    assert window.tab.document.label == "M/M/4"


def test_closing_every_tab_leaves_one_open(window, page):
    page.playback.set_speed(MAX_SPEED)
    for _ in range(STARTING_TABS):
        window.close_tab()
    assert len(window.strip.tabs) == 1


def test_tabs_come_back_as_they_were_typed(open_window, retype):
    first = open_window()
    first.strip.cycle(2)
    retype(first.tab.page.panel.arrival.scale.edit, "4 per")
    retype(first.tab.page.transport.seed, "42")
    first.set_symbols("NT")
    first.close()
    second = open_window()
    assert (second.strip.bar.currentIndex(), second.tab.setup.seed, second.session.symbols) == (
        2,
        42,
        "NT",
    )
    assert second.tab.page.panel.arrival.scale.edit.text() == "4 per"


@pytest.mark.parametrize(
    "stored", ["{", "[]", '{"tabs": [{"table": {"arrival": {}, "service": 3}}]}', '{"scheme": 1}']
)
def test_damaged_settings_give_a_first_start(open_window, settings, stored):
    settings.setValue("session", stored)
    settings.setValue("geometry", "nonsense")
    assert len(open_window().strip.tabs) == STARTING_TABS
    assert settings.value("unreadable_session") == stored


CLOSE_MID_RUN = """
import sys
from PySide6.QtCore import QSettings, QTimer
from queuescope.cli import main
from queuescope.gui.window.main_window import MainWindow

QSettings.setPath(QSettings.Format.IniFormat, QSettings.Scope.UserScope, sys.argv[1])
show = MainWindow.show

def show_and_close(window):
    show(window)
    playback = window.tab.page.playback
    playback.set_speed(float("inf"))
    if sys.argv[2] == "loading":
        QTimer.singleShot(0, window.close)
    else:
        playback.advanced.connect(lambda: playback.snapshot and playback.snapshot.events > 1e6
                                  and QTimer.singleShot(0, window.close))

MainWindow.show = show_and_close
sys.exit(main([]))
"""


@pytest.mark.parametrize("when", ["loading", "at maximum speed"])
def test_closing_mid_run_exits_cleanly(tmp_path, when):
    command = [sys.executable, "-P", "-c", CLOSE_MID_RUN, str(tmp_path), when]
    environment = os.environ | {"QT_QPA_PLATFORM": "offscreen"}
    result = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=120)
    assert result.returncode == 0
    assert "Traceback" not in result.stderr
    assert "QThread" not in result.stderr
