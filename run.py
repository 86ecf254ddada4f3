#!/usr/bin/env python3
"""Start Queuescope from a checkout, on a machine that has only Python.

    python3 run.py               open the window
    python3 run.py solve ...     any other arguments go to queuescope
    python3 run.py test          run the tests; further arguments go to pytest, but
                                 --coverage adds a report of the lines that no test runs
    python3 run.py test-lowest   run the tests on the lowest versions that pyproject.toml allows
    python3 run.py lint          run ruff and pyright

The first run makes the environment .venv beside this file, and test-lowest makes .venv-lowest.
This file is written so that a Python too old for Queuescope can still read it and say so.
"""

import contextlib
import hashlib
import os
import platform
import re
import shutil
import signal
import stat
import subprocess
import sys
import sysconfig
from pathlib import Path

ROOT = Path(__file__).resolve().parent
OLDEST_PYTHON = (3, 11)
NEWEST_PYTHON_ON_INTEL_MACS = (3, 13)
"""Numba 0.62 is the last release for Intel Macs, and it has no wheels for a newer Python."""
RECOMMENDED_PYTHON = "3.13"
DOWNLOADS = "https://www.python.org/downloads/"
PACKAGES = ("api", "cli", "core", "gui", "resources", "study", "theory")
KERNELS = tuple(
    f"core/engine/{name}.py"
    for name in (
        *("binning", "chain_kernel", "compiling", "fcfs"),
        *("events/counters", "events/disciplines", "events/heaps", "events/loop", "events/servers"),
        *("events/routing", "events/sources"),
    )
)
"""The files that Numba compiles, which it could not do with the probes that measure coverage."""


def main(arguments: "list[str]") -> int:
    """Carry out the task that the first argument names, and return the exit code."""
    if sys.version_info < OLDEST_PYTHON:
        sys.exit(
            f"Queuescope needs Python 3.11 or newer, and this is {platform.python_version()}. "
            f"Get one from {DOWNLOADS} and run this file with it."
        )
    task, rest = (arguments[0] if arguments else ""), arguments[1:]
    environment = Environment(ROOT / ".venv")
    if task == "test":
        environment.prepare("test,coverage" if "--coverage" in rest else "test")
        return run_tests(environment, rest)
    if task == "test-lowest":
        if sys.version_info[:2] != OLDEST_PYTHON:
            sys.exit("The lowest versions include Python 3.11. Run this task with that Python.")
        environment = Environment(ROOT / ".venv-lowest", lowest_versions())
        environment.prepare("test")
        return run_tests(environment, rest)
    if task == "lint":
        environment.prepare("lint")
        checks = [
            ("ruff", "check", "."),
            ("ruff", "format", "--check", "."),
            ("pyright", "--pythonpath", str(environment.python)),
        ]
        return max(environment.run(*check, folder=ROOT) for check in checks)
    environment.prepare("")
    if os.name == "posix":  # become the program, so that signals reach it
        os.execv(environment.python, environment.command("queuescope.cli", *arguments))
    # Windows sends Ctrl-C to both processes. The program must get the time to handle it.
    signal.signal(signal.SIGINT, lambda *_: None)
    return environment.run("queuescope.cli", *arguments)


def run_tests(environment: "Environment", arguments: "list[str]") -> int:
    """Install the system libraries that Qt needs, run pytest, and return the exit code."""
    command = ["pytest", "-n2", "--dist=worksteal", *(x for x in arguments if x != "--coverage")]
    if "--coverage" in arguments:
        # SlipCover slows the tests by a tenth, where coverage.py slows them by half.
        report = ["--skip-covered", "--source", ",".join(PACKAGES), "--omit", ",".join(KERNELS)]
        command = ["slipcover", *report, "-m", *command]
    return environment.run("queuescope.cli.prepare_offscreen") or environment.run(
        *command, folder=ROOT
    )


def lowest_versions() -> "list[str]":
    """Return `name==version` for each lower bound of the build, the program and the tests."""
    import tomllib

    settings = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    requirements = [
        *settings["build-system"]["requires"],
        *settings["project"]["dependencies"],
        *settings["project"]["optional-dependencies"]["test"],
    ]
    return [each.replace(">=", "==", 1) for each in requirements if ">=" in each.split(";")[0]]


class Environment:
    """A virtual environment in which this checkout is installed.

    Each finished installation leaves a stamp file, which names the Python that made the
    environment and the state of the project. An environment without one is not trusted.

    Parameters
    ----------
    folder
        Where the environment is, or is to be made.
    pins
        Exact versions to install, in place of the newest ones.
    """

    def __init__(self, folder: Path, pins: "list[str] | None" = None) -> None:
        self.folder, self.pins = folder, pins or []
        places = sysconfig.get_paths("venv", {"base": str(folder), "platbase": str(folder)})
        self.python = Path(places["scripts"], "python.exe" if os.name == "nt" else "python")
        self.packages = Path(places["purelib"])

    def command(self, module: str, *arguments: str) -> "list[str]":
        """Return the command that runs a module in this environment."""
        return [str(self.python), "-P", "-m", module, *arguments]

    def run(self, module: str, *arguments: str, folder: "Path | None" = None) -> int:
        """Run a module in this environment, and return its exit code."""
        return subprocess.call(self.command(module, *arguments), cwd=folder)

    def prepare(self, extra: str) -> None:
        """Make sure that the project is installed with an extra, or exit with advice.

        The environment is made anew if its installation did not finish, if another Python made
        it, or if it no longer starts.
        """
        maker = python_identity()
        project = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + bytes(ROOT)).hexdigest()
        wanted = [maker, project]
        if self._read_stamp("")[:1] != [maker] or not self._starts():
            self._create()
        if self._read_stamp(extra) != wanted:
            if self._read_stamp("") != wanted:  # the program's own libraries are about to change
                for stamp in self.folder.glob("installed-*"):
                    stamp.unlink()
            self._install(extra)
            self._link_checkout()
            for name in (extra, ""):
                self._stamp(name).write_text("\n".join(wanted), encoding="utf-8")
        clear_hidden_flags(self.packages / "PySide6" / "Qt" / "plugins")

    def _stamp(self, extra: str) -> Path:
        return self.folder / f"installed-{extra or 'app'}"

    def _read_stamp(self, extra: str) -> "list[str]":
        try:
            return self._stamp(extra).read_text(encoding="utf-8").splitlines()
        except (OSError, ValueError):
            return []

    def _starts(self) -> bool:
        """Return whether its Python runs and finds the package."""
        return succeeds([str(self.python), "-P", "-c", "import queuescope"])

    def _create(self) -> None:
        if is_intel_mac() and sys.version_info[:2] > NEWEST_PYTHON_ON_INTEL_MACS:
            sys.exit(no_wheels_advice("Numba"))
        if not os.access(ROOT, os.W_OK):
            sys.exit(f"{ROOT} is read-only. Copy it to a folder of your own and run this there.")
        say(f"Making a {'new ' * self.folder.exists()}Python environment in {self.folder}")
        # This script may be running in the very environment that is about to be cleared.
        base_python = getattr(sys, "_base_executable", sys.executable)
        command = [base_python, "-m", "venv", "--clear", str(self.folder)]
        if succeeds(command):
            return
        # Debian and Ubuntu ship Python without the part that makes environments.
        package = f"python{sys.version_info[0]}.{sys.version_info[1]}-venv"
        has_apt = sys.platform == "linux" and shutil.which("apt-get")
        if has_apt and os.geteuid() == 0:
            say(f"Installing {package}")
            for words in (["update"], ["install", "-y", package]):
                subprocess.call(["apt-get", *words], stdout=sys.stderr)
        if subprocess.call(command, stdout=sys.stderr):
            advice = (
                f"Run\n  sudo apt-get install {package}\nand then this again."
                if has_apt
                else f"Close any program that uses {self.folder}, delete that folder, and retry."
            )
            sys.exit(f"Python could not make an environment. {advice}")

    def _install(self, extra: str) -> None:
        say("Installing Queuescope and its libraries; the first time takes a minute or two.")
        project = ["-e", f".[{extra}]" if extra else "."]
        if self.pins:
            self._pip_install(*self.pins)
            self._pip_install("--no-build-isolation", *project, *self.pins)
        else:
            self._pip_install(*project)

    def _pip_install(self, *arguments: str) -> None:
        """Install wheels only, because building NumPy or LLVM from source fails after minutes."""
        options = ["--disable-pip-version-check", "--only-binary=:all:"]
        code, output = run_and_record(self.command("pip", "install", *options, *arguments))
        if code:
            sys.exit(f"The installation failed. {advice_after(output)}")

    def _link_checkout(self) -> None:
        """Make the checkout importable without the .pth file that pip writes for that purpose.

        In a folder that iCloud synchronises, macOS marks the files under .venv as hidden, and
        Python skips a hidden .pth file. It imports a hidden package as usual. This package runs
        the checkout's api/__init__.py, and finds its subpackages in the checkout.
        """
        package = self.packages / "queuescope"
        package.mkdir(parents=True, exist_ok=True)
        api = ROOT / "api"
        link = (
            f"__path__ = [{str(api)!a}, {str(ROOT)!a}]\n"
            f"__file__ = {str(api / '__init__.py')!a}\n"
            "with open(__file__, 'rb') as _source:\n"
            "    exec(compile(_source.read(), __file__, 'exec'))\n"
        )
        (package / "__init__.py").write_text(link, encoding="ascii")


def python_identity() -> str:
    """Return a line that tells this Python from any other, and is the same in its environments."""
    return ascii((sys.version, platform.machine(), os.path.realpath(sys.base_prefix)))


def is_intel_mac() -> bool:
    """Return whether this Python runs on macOS as an Intel program, perhaps under Rosetta."""
    return platform.system() == "Darwin" and platform.machine() == "x86_64"


def advice_after(pip_output: str) -> str:
    """Return what the user should do about an installation that failed with this output."""
    if re.search(r"No space left|not enough space|Disk quota", pip_output):
        return "The disk is full. Free about 1 GB and run this again."
    missing = re.findall(r"No matching distribution found for ([\w.-]+)", pip_output)
    offline = re.search(r"Retrying \(|Connection\w*Error|ProxyError|SSLError|timed out", pip_output)
    if offline or "setuptools" in missing:  # setuptools has a wheel for every machine
        return "The libraries could not be downloaded. Check the connection and run this again."
    if missing:
        return no_wheels_advice(missing[0])
    if "ResolutionImpossible" in pip_output:
        return no_wheels_advice("one of the libraries")
    return "pip's reason is above. Fix that and run this again."


def no_wheels_advice(library: str) -> str:
    """Return the advice for a library that has no build for this Python and this machine."""
    machine = "an Intel Mac" if is_intel_mac() else f"{platform.system()} {platform.machine()}"
    bits = 64 if sys.maxsize > 2**32 else 32
    windows = platform.system() == "Windows"
    launcher = f"py -{RECOMMENDED_PYTHON}" if windows else f"python{RECOMMENDED_PYTHON}"
    return (
        f"There is no ready-made package (wheel) of {library} for {bits}-bit Python "
        f"{platform.python_version()} on {machine}. Install the standard 64-bit Python "
        f"{RECOMMENDED_PYTHON} from {DOWNLOADS} and run\n  {launcher} run.py\n"
        "If you already use that Python, the operating system is too old or is not supported."
    )


def clear_hidden_flags(folder: Path) -> None:
    """Clear macOS's hidden flag under a folder, because Qt does not load a hidden plugin."""
    change_flags = getattr(os, "chflags", None)
    if change_flags is None:
        return
    for path in folder.rglob("*"):
        with contextlib.suppress(OSError):
            flags = getattr(path.stat(), "st_flags", 0)
            if flags & stat.UF_HIDDEN:
                change_flags(path, flags & ~stat.UF_HIDDEN)


def run_and_record(command: "list[str]") -> "tuple[int, str]":
    """Run a command with its output on standard error. Return its exit code and that output."""
    lines = []
    with subprocess.Popen(
        command,
        cwd=ROOT,
        env=dict(os.environ, PYTHONIOENCODING="utf-8"),  # a Windows pipe has a code page otherwise
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        errors="replace",
    ) as process:
        for line in process.stdout or ():
            say(line.rstrip())
            lines.append(line)
    return process.returncode, "".join(lines)


def succeeds(command: "list[str]") -> bool:
    """Run a command silently, and return whether it started and exited with 0."""
    try:
        return subprocess.run(command, capture_output=True, check=False).returncode == 0
    except OSError:
        return False


def say(message: str) -> None:
    """Print a message on standard error, which leaves standard output to the program."""
    print(message, file=sys.stderr, flush=True)


if __name__ == "__main__":
    try:
        sys.exit(main(sys.argv[1:]))
    except KeyboardInterrupt:
        sys.exit(130)
