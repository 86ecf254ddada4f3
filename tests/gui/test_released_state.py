"""The window opens on the state that a released version stored, and loses none of it."""

import json
import shutil
from dataclasses import asdict

import pytest
from PySide6.QtCore import QSettings
from PySide6.QtWidgets import QLineEdit
from queues import DATA

LABELS = [
    "M/M/1",
    "M/M/m",
    "M/M/m/K",
    "Erlang B",
    "M/G/1",
    "G/G/m",
    "Network",
    "Distribution lab",
    "clinic",
    "classes",
    "Schalter Süd",
]
LAB, CLINIC, CLASSES, TELLERS = 7, 8, 9, 10


@pytest.fixture
def settings(tmp_path, monkeypatch):
    """Return settings on a copy of the released file, in a folder without its scenario files."""
    monkeypatch.chdir(tmp_path)
    path = shutil.copyfile(DATA / "window-state-1.ini", tmp_path / "settings.ini")
    return QSettings(str(path), QSettings.Format.IniFormat)


@pytest.fixture(autouse=True)
def released(settings):
    """Return the released session, as it is before any window has opened."""
    return stored_session(settings)


def stored_session(settings):
    return json.loads(settings.value("session"))


def assert_contains(actual, expected):
    """Assert that two JSON values are equal, except that `actual` may have further keys."""
    if isinstance(expected, dict):
        for key, value in expected.items():
            assert_contains(actual[key], value)
    elif isinstance(expected, list):
        for actual_item, expected_item in zip(actual, expected, strict=True):
            assert_contains(actual_item, expected_item)
    else:
        assert actual == expected


def test_every_tab_is_restored_with_a_valid_model(window):
    tabs = window.strip.tabs
    assert [tab.label.partition(" · ")[0] for tab in tabs] == LABELS
    assert window.strip.current is tabs[TELLERS]
    assert all(tab.document.scenario for tab in tabs if tab is not tabs[LAB])


def upgraded(released):
    """Return the released session with its one answer as a line of the problem sheet."""
    setup = released["tabs"][TELLERS]["setup"]
    assert (setup["view"], setup.pop("forms")) == ("check", {"check": {"L": "3.141"}})
    setup |= {"view": "sheet", "lines": [{"question": "L", "answer": "3.141"}], "hide_values": True}
    return released


def test_each_tab_has_its_view_and_form_settings(window, released):
    setups = [asdict(tab.setup) for tab in window.strip.tabs]
    assert_contains(setups, [tab["setup"] for tab in upgraded(released)["tabs"]])
    sheet = window.tab.page.sheet
    assert sheet.isVisible()
    assert sheet.lines[0].answer.text() == "3.141"


@pytest.mark.parametrize(
    ("index", "typed"),
    [
        (CLINIC, {"11/h", "45 s"}),
        (CLASSES, {"gold"}),
        (TELLERS, {"47/h", "3,5 min", "3.141", "Schalter Süd"}),
    ],
    ids=["network", "classes", "queue"],
)
def test_the_fields_show_the_texts_as_they_were_typed(window, index, typed):
    window.strip.bar.setCurrentIndex(index)
    assert typed <= {edit.text() for edit in window.tab.findChildren(QLineEdit) if edit.isVisible()}


def test_nothing_is_lost_when_the_state_is_stored_again(window, settings, released):
    # Show every model, so that its widgets could change it, and end on the current tab.
    for index in range(len(LABELS)):
        if index != LAB:
            window.strip.bar.setCurrentIndex(index)
    settings.remove("session")  # so that only what the window writes is compared
    window.close()
    stored = stored_session(settings)
    assert_contains(stored, upgraded(released))
    assert [tab["table"] for tab in stored["tabs"]] == [tab["table"] for tab in released["tabs"]]
    assert not settings.contains("unreadable_session")
