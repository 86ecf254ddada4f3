#!/usr/bin/env python3
"""Start Queuescope from a checkout, on a machine that has only Python.

    python3 run.py               open the window
    python3 run.py solve ...     any other arguments go to queuescope
    python3 run.py test          run the tests; further arguments go to pytest
    python3 run.py lint          run ruff and pyright

The first run makes the environment .venv beside this file. It is written so that a Python too
old for Queuescope can still read it and say so.
"""

import hashlib
import os
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
OLDEST = (3, 11)


def main(arguments: "list[str]") -> int:
    if sys.version_info < OLDEST:
        sys.exit(
            f"Queuescope needs Python 3.11 or newer, and this is {sys.version.split()[0]}. "
            "Get one from https://www.python.org/downloads/ and run this file with it."
        )
    task, rest = (arguments[0] if arguments else ""), arguments[1:]
    if task == "test":
        install("test")
        return module("queuescope.cli.prepare_offscreen") or module(
            "pytest", "-n2", "--dist=worksteal", *rest, folder=ROOT
        )
    if task == "lint":
        install("lint")
        checks = [
            ("ruff", "check", "."),
            ("ruff", "format", "--check", "."),
            ("pyright", "--pythonpath", str(PYTHON)),
        ]
        return max(module(*check, folder=ROOT) for check in checks)
    install("")
    if os.name == "posix":  # become the program, so that signals reach it
        os.execv(PYTHON, [str(PYTHON), "-P", "-m", "queuescope.cli", *arguments])
    return module("queuescope.cli", *arguments)


def module(name: str, *arguments: str, folder: "Path | None" = None) -> int:
    return subprocess.call([str(PYTHON), "-P", "-m", name, *arguments], cwd=folder)


def install(extra: str) -> None:
    """Install the project with an extra, unless this very pyproject.toml already is."""
    wanted = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + bytes(ROOT)).hexdigest()
    stamps = [ENVIRONMENT / f"installed-{name or 'app'}" for name in (extra, "")]
    if PYTHON.exists() and stamps[0].exists() and stamps[0].read_text() == wanted:
        return
    if not (PYTHON.exists() and quietly([str(PYTHON), "-m", "pip", "--version"])):
        make_environment()
    say("Installing Queuescope and its libraries; the first time takes a minute or two.")
    target = f".[{extra}]" if extra else "."
    command = [str(PYTHON), "-m", "pip", "install", "--disable-pip-version-check", "-e", target]
    if subprocess.call(command, cwd=ROOT, stdout=sys.stderr):
        sys.exit("The installation failed; pip's reason is above. Mend that and run this again.")
    for stamp in stamps:
        stamp.write_text(wanted)


def make_environment() -> None:
    say(f"Making a Python environment in {ENVIRONMENT}")
    if not os.access(ROOT, os.W_OK):
        sys.exit(f"{ROOT} is read-only. Copy it to a folder of your own and run this there.")
    command = [sys.executable, "-m", "venv", "--clear", str(ENVIRONMENT)]
    if quietly(command):
        return
    # Debian and Ubuntu ship Python without the part that makes environments.
    package = f"python{sys.version_info[0]}.{sys.version_info[1]}-venv"
    has_apt = shutil.which("apt-get")
    if has_apt and os.geteuid() == 0:
        say(f"Installing {package}")
        for words in (["update"], ["install", "-y", package]):
            subprocess.call(["apt-get", *words], stdout=sys.stderr)
    if subprocess.call(command, stdout=sys.stderr):
        mend = f" Run\n  sudo apt-get install {package}\nand then this again." if has_apt else ""
        sys.exit(f"Python could not make an environment.{mend}")


def quietly(command: "list[str]") -> bool:
    return subprocess.run(command, capture_output=True, check=False).returncode == 0


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


if __name__ == "__main__":
    try:
        sys.exit(main(sys.argv[1:]))
    except KeyboardInterrupt:
        sys.exit(130)
