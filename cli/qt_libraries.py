"""Find and install the missing system libraries that Qt's wheel needs on Linux."""

import ctypes
import os
import shlex
import shutil
import subprocess
import sys
from collections.abc import Mapping

import click

# Each library's package on Debian and on Arch. dnf and zypper take the library's own name.
_ALWAYS_NEEDED = {
    "libEGL.so.1": ("libegl1", "libglvnd"),
    "libGL.so.1": ("libgl1", "libglvnd"),
    "libX11.so.6": ("libx11-6", "libx11"),
    "libdbus-1.so.3": ("libdbus-1-3", "dbus"),
    "libfontconfig.so.1": ("libfontconfig1", "fontconfig"),
    "libfreetype.so.6": ("libfreetype6", "freetype2"),
    "libglib-2.0.so.0": ("libglib2.0-0", "glib2"),
    "libxkbcommon.so.0": ("libxkbcommon0", "libxkbcommon"),
    "libzstd.so.1": ("libzstd1", "zstd"),
}
_NEEDED_FOR_X11 = {
    "libX11-xcb.so.1": ("libx11-xcb1", "libx11"),
    "libxcb-cursor.so.0": ("libxcb-cursor0", "xcb-util-cursor"),
    "libxcb-icccm.so.4": ("libxcb-icccm4", "xcb-util-wm"),
    "libxcb-image.so.0": ("libxcb-image0", "xcb-util-image"),
    "libxcb-keysyms.so.1": ("libxcb-keysyms1", "xcb-util-keysyms"),
    "libxcb-randr.so.0": ("libxcb-randr0", "libxcb"),
    "libxcb-render-util.so.0": ("libxcb-render-util0", "xcb-util-renderutil"),
    "libxcb-render.so.0": ("libxcb-render0", "libxcb"),
    "libxcb-shape.so.0": ("libxcb-shape0", "libxcb"),
    "libxcb-shm.so.0": ("libxcb-shm0", "libxcb"),
    "libxcb-sync.so.1": ("libxcb-sync1", "libxcb"),
    "libxcb-util.so.1": ("libxcb-util1", "xcb-util"),
    "libxcb-xfixes.so.0": ("libxcb-xfixes0", "libxcb"),
    "libxcb-xkb.so.1": ("libxcb-xkb1", "libxcb"),
    "libxkbcommon-x11.so.0": ("libxkbcommon-x11-0", "libxkbcommon-x11"),
}
_PACKAGES = _ALWAYS_NEEDED | _NEEDED_FOR_X11


def qt_platform(environment: Mapping[str, str]) -> str | None:
    """Return the platform that Qt will try first: "native" off Linux, None without a display."""
    if not sys.platform.startswith("linux"):
        return "native"
    if chosen := environment.get("QT_QPA_PLATFORM"):
        return chosen.split(";")[0].split(":")[0]
    if environment.get("WAYLAND_DISPLAY"):
        return "wayland"
    return "xcb" if environment.get("DISPLAY") else None


def missing_libraries(*, x11: bool) -> list[str]:
    """Return the libraries that cannot be loaded, or none on a system other than Linux.

    `x11` adds those that an X11 window needs.
    """
    if not sys.platform.startswith("linux"):
        return []
    return [library for library in (_PACKAGES if x11 else _ALWAYS_NEEDED) if not _can_load(library)]


def install_commands(libraries: list[str]) -> list[list[str]]:
    """Return the commands that install the libraries; none for an unknown package manager."""
    debian, arch = (sorted({_PACKAGES[name][column] for name in libraries}) for column in (0, 1))
    if shutil.which("apt-get"):
        return [
            ["apt-get", "update"],
            ["apt-get", "install", "-y", "--no-install-recommends", *debian],
        ]
    for manager in ("dnf", "zypper"):
        if shutil.which(manager):
            return [[manager, "install", "-y", *(f"{name}()(64bit)" for name in libraries)]]
    return [["pacman", "-S", "--needed", *arch]] if shutil.which("pacman") else []


def ensure_installed(*, x11: bool) -> None:
    """Install any missing libraries, or raise a ClickException that says how to install them.

    As root with apt-get this does not ask. Otherwise it needs the user's consent at a terminal.
    """
    libraries = missing_libraries(x11=x11)
    if not libraries:
        return
    problem = f"Qt needs system libraries that are missing: {', '.join(libraries)}."
    is_root = os.geteuid() == 0
    commands = [
        command if is_root else ["sudo", *command] for command in install_commands(libraries)
    ]
    if not commands:
        raise click.ClickException(f"{problem} Install them with your system's package manager.")
    line = " && ".join(map(shlex.join, commands))
    if is_root and commands[0][0] == "apt-get":
        click.echo(f"{problem} Installing them: {line}", err=True)
    elif not _user_consents(f"{problem} Install them with\n  {line}\nnow?", commands[0][0]):
        raise click.ClickException(f"{problem} Install them with\n  {line}")
    quiet = os.environ | {"DEBIAN_FRONTEND": "noninteractive"}
    # Exit codes are ignored: an update can fail on one dead source while the install still works.
    for command in commands:
        subprocess.run(command, env=quiet, stdout=sys.stderr, check=False)
    if still_missing := missing_libraries(x11=x11):
        raise click.ClickException(
            f"{', '.join(still_missing)} could not be installed. Try\n  {line}"
        )


def _user_consents(question: str, program: str) -> bool:
    """Ask the user a question. The answer is no without a terminal, or without the `program`."""
    can_ask = sys.stdin.isatty() and sys.stderr.isatty() and shutil.which(program)
    return bool(can_ask) and click.confirm(question, default=True, err=True)


def _can_load(library: str) -> bool:
    try:
        ctypes.CDLL(library)
    except OSError:
        return False
    return True
