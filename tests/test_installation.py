"""run.py, with real environments and a stand-in for pip; and what the sdist holds."""

import importlib.util
import os
import re
import runpy
import shutil
import stat
import subprocess
import sys
import tarfile
import tomllib
from pathlib import Path
from types import SimpleNamespace

import pytest
from queues import ROOT


@pytest.fixture
def script(tmp_path, monkeypatch):
    """run.py in a checkout of its own. `pip.result` is what the next installations give."""
    checkout = tmp_path / "Übung ρ"
    (checkout / "cli").mkdir(parents=True)
    (checkout / "cli" / "__main__.py").write_text("raise SystemExit(7)")
    shutil.copytree(ROOT / "api", checkout / "api")
    for name in ("run.py", "pyproject.toml"):
        shutil.copy(ROOT / name, checkout)
    spec = importlib.util.spec_from_file_location("run", checkout / "run.py")
    spec.loader.exec_module(script := importlib.util.module_from_spec(spec))
    script.pip, succeeds = SimpleNamespace(calls=[], result=(0, "")), script.succeeds
    script.run_and_record = lambda command: script.pip.calls.append(command) or script.pip.result
    script.succeeds = lambda command: succeeds(command + ["--without-pip"] * ("venv" in command))
    script.environment = script.Environment(checkout / ".venv")
    monkeypatch.delenv("PYTHONPATH", raising=False)
    return script


def is_rebuilt(script):
    (leftover := script.environment.folder / "leftover").touch()
    script.environment.prepare("")
    return not leftover.exists()


def failure_of(script, output, extra=""):
    script.pip.result = 1, output
    with pytest.raises(SystemExit) as caught:
        script.environment.prepare(extra)
    script.pip.result = 0, ""
    return caught.value.code


def test_a_sound_environment_is_kept_and_starts_without_a_pth_file(script):
    script.environment.prepare("test")
    assert not is_rebuilt(script)
    assert len(script.pip.calls) == 1
    assert not list(script.environment.packages.glob("*.pth"))
    assert script.environment.run("queuescope.cli") == 7


def test_an_environment_is_rebuilt_after_a_failed_installation(script):
    failure_of(script, "")
    assert is_rebuilt(script)
    with open(script.ROOT / "pyproject.toml", "a") as file:
        file.write("# a newer release")
    failure_of(script, "")
    assert is_rebuilt(script)


def test_a_failure_to_add_the_test_tools_leaves_the_program_usable(script):
    script.environment.prepare("")
    failure_of(script, "", "test")
    assert not is_rebuilt(script)


def test_an_environment_of_another_python_is_rebuilt(script, monkeypatch):
    script.environment.prepare("")
    monkeypatch.setattr(sys, "base_prefix", str(script.ROOT / "another"))
    assert is_rebuilt(script)


def test_an_environment_whose_python_no_longer_starts_is_rebuilt(script):
    script.environment.prepare("")
    script.environment.python.unlink()
    script.environment.python.touch()
    assert is_rebuilt(script)


@pytest.mark.parametrize(
    ("output", "advice"),
    [
        ("No matching distribution found for numba>=0.61", r"of numba for 64-bit .*3\.13 run\.py"),
        ("ERROR: ResolutionImpossible", "no ready-made package"),
        ("Retrying (Retry(total=0))\nNo matching distribution found for numba", "connection"),
        ("No matching distribution found for setuptools>=70.1", "connection"),
        ("OSError: [Errno 28] No space left on device", "disk is full"),
    ],
    ids=["no wheel", "no wheels that fit together", "offline", "no index", "a full disk"],
)
def test_a_failed_installation_ends_with_advice(script, output, advice):
    assert re.search(advice, failure_of(script, output), re.DOTALL)


def test_python_314_on_an_intel_mac_gets_advice_before_anything_is_made(script, monkeypatch):
    monkeypatch.setattr(script.platform, "system", lambda: "Darwin")
    monkeypatch.setattr(script.platform, "machine", lambda: "x86_64")
    script.sys = SimpleNamespace(**vars(sys) | {"version_info": (3, 14, 0)})
    assert re.search(r"Intel Mac.*python3\.13 run\.py", failure_of(script, ""), re.DOTALL)
    assert not script.environment.folder.exists()


def test_hidden_qt_plugins_are_revealed(script, monkeypatch):
    script.environment.prepare("")
    plugin = script.environment.packages / "PySide6/Qt/plugins/platforms/libqcocoa.dylib"
    plugin.parent.mkdir(parents=True)
    plugin.touch()
    flags, real_stat = {plugin: stat.UF_HIDDEN | stat.UF_NODUMP}, Path.stat

    def stat_with_flags(path, **options):
        found = real_stat(path, **options)
        return SimpleNamespace(st_mode=found.st_mode, st_flags=flags.get(path, 0))

    with monkeypatch.context() as patch:
        patch.setattr(os, "chflags", flags.__setitem__, raising=False)
        patch.setattr(Path, "stat", stat_with_flags)
        script.environment.prepare("")
    assert flags == {plugin: stat.UF_NODUMP}


def test_every_dependency_is_pinned_to_its_lower_bound(script):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    needed = [*project["dependencies"], *project["optional-dependencies"]["test"]]
    pins = dict(pin.split("==") for pin in script.lowest_versions())
    assert set(pins) == {re.match(r"[\w-]+", each)[0] for each in needed}
    assert all(f"{name}>={version}" in needed for name, version in pins.items())


def test_the_sdist_holds_every_file_of_the_project(tmp_path):
    folders = [
        "api",
        "benchmarks",
        "cli",
        "core",
        "docs",
        "gui",
        "resources",
        "study",
        "tests",
        "theory",
    ]
    copy = tmp_path / "project"
    for name in folders:
        shutil.copytree(
            ROOT / name, copy / name, ignore=shutil.ignore_patterns("__pycache__", ".*")
        )
    for name in ("CONTRIBUTING.md", "MANIFEST.in", "README.md", "pyproject.toml", "run.py"):
        shutil.copy(ROOT / name, copy)
    files = {path.relative_to(copy).as_posix() for path in copy.rglob("*") if path.is_file()}
    build = "from setuptools.build_meta import build_sdist; build_sdist('..')"
    subprocess.run([sys.executable, "-P", "-c", build], cwd=copy, capture_output=True, check=True)
    with tarfile.open(next(tmp_path.glob("*.tar.gz"))) as sdist:
        assert files - {name.partition("/")[2] for name in sdist.getnames()} == set()


def test_coverage_leaves_out_every_file_that_numba_compiles():
    sources = (ROOT / "core").rglob("*.py")
    compiled = {x for x in sources if re.search(r"^@\w*kernel", x.read_text("utf-8"), re.M)}
    omitted = {ROOT / name for name in runpy.run_path(str(ROOT / "run.py"))["KERNELS"]}
    assert compiled == omitted - {ROOT / "core" / "engine" / "compiling.py"}
