"""Whatever stops the window from opening, the first message is ours."""

import os
import subprocess
import sys

import click
import pytest

from queuescope.cli import qt_libraries

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="about Linux's libraries")
CURSOR = "libxcb-cursor.so.0"


def test_without_a_display(run, monkeypatch):
    for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"):
        monkeypatch.delenv(name, raising=False)
    result = run("")
    assert result.code == 1
    assert "no display" in result.err


def test_when_qt_would_abort():
    command = [sys.executable, "-P", "-m", "queuescope.cli"]
    environment = os.environ | {"QT_QPA_PLATFORM": "nonesuch"}
    result = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=60)
    assert result.returncode == 1
    assert result.stderr.startswith("queuescope: the window could not be opened")


@pytest.fixture
def system(monkeypatch):
    """A Debian that lacks one library until a command installs it. Gives the commands run."""
    commands = []
    monkeypatch.setattr(qt_libraries, "_loads", lambda name: name != CURSOR or len(commands) == 2)
    monkeypatch.setattr(qt_libraries.shutil, "which", lambda name: name == "apt-get")
    monkeypatch.setattr(qt_libraries.subprocess, "run", lambda words, **_: commands.append(words))
    return commands


def test_root_installs_what_is_missing(system, monkeypatch):
    monkeypatch.setattr(os, "geteuid", lambda: 0)
    qt_libraries.ensure(x11=False)
    assert system == []
    qt_libraries.ensure(x11=True)
    assert system[1] == ["apt-get", "install", "-y", "--no-install-recommends", "libxcb-cursor0"]


@pytest.mark.parametrize(
    ("manager", "command"),
    [
        ("apt-get", "sudo apt-get install -y --no-install-recommends libxcb-cursor0"),
        ("dnf", "sudo dnf install -y 'libxcb-cursor.so.0()(64bit)'"),
        ("pacman", "sudo pacman -S --needed xcb-util-cursor"),
    ],
)
def test_others_are_told_the_exact_command(system, monkeypatch, manager, command):
    monkeypatch.setattr(os, "geteuid", lambda: 1000)
    monkeypatch.setattr(qt_libraries.shutil, "which", lambda name: name == manager)
    with pytest.raises(click.ClickException) as caught:
        qt_libraries.ensure(x11=True)
    assert command in caught.value.message
    assert system == []
