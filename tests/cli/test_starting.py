"""If the window cannot open, the first message comes from Queuescope and not from Qt."""

import os
import subprocess
import sys

import click
import pytest

from queuescope.cli import qt_libraries

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="these checks are for Linux only")
CURSOR = "libxcb-cursor.so.0"


def test_a_missing_display_is_reported(run, monkeypatch):
    for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"):
        monkeypatch.delenv(name, raising=False)
    result = run("")
    assert result.code == 1
    assert "no display" in result.err


def test_a_platform_that_would_abort_qt_is_reported():
    command = [sys.executable, "-P", "-m", "queuescope.cli"]
    environment = os.environ | {"QT_QPA_PLATFORM": "nonesuch"}
    result = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=60)
    assert result.returncode == 1
    assert result.stderr.startswith("queuescope: the window could not be opened")


@pytest.fixture
def commands_run(monkeypatch):
    """Imitate a Debian that lacks one library until it is installed. Return the commands run."""
    commands = []
    monkeypatch.setattr(
        qt_libraries, "_can_load", lambda name: name != CURSOR or len(commands) == 2
    )
    monkeypatch.setattr(qt_libraries.shutil, "which", lambda name: name == "apt-get")
    monkeypatch.setattr(qt_libraries.subprocess, "run", lambda words, **_: commands.append(words))
    return commands


def test_nothing_is_installed_for_a_library_that_is_not_needed(commands_run, monkeypatch):
    monkeypatch.setattr(os, "geteuid", lambda: 0)
    qt_libraries.ensure_installed(x11=False)
    assert commands_run == []


def test_root_installs_a_missing_library(commands_run, monkeypatch):
    monkeypatch.setattr(os, "geteuid", lambda: 0)
    qt_libraries.ensure_installed(x11=True)
    assert commands_run[1] == [
        "apt-get",
        "install",
        "-y",
        "--no-install-recommends",
        "libxcb-cursor0",
    ]


@pytest.mark.parametrize(
    ("manager", "command"),
    [
        ("apt-get", "sudo apt-get install -y --no-install-recommends libxcb-cursor0"),
        ("dnf", "sudo dnf install -y 'libxcb-cursor.so.0()(64bit)'"),
        ("pacman", "sudo pacman -S --needed xcb-util-cursor"),
    ],
)
def test_other_users_are_told_the_exact_command(commands_run, monkeypatch, manager, command):
    monkeypatch.setattr(os, "geteuid", lambda: 1000)
    monkeypatch.setattr(qt_libraries.shutil, "which", lambda name: name == manager)
    with pytest.raises(click.ClickException) as caught:
        qt_libraries.ensure_installed(x11=True)
    assert command in caught.value.message
    assert commands_run == []
