"""Which folder may import which. Theory and simulation agree meaningfully only if independent."""

import ast
import importlib
import re
import subprocess
import sys
from importlib.util import resolve_name

import pytest
from queues import ROOT

MAY_IMPORT = {
    "core/model": [],
    "core/engine": ["core.model"],
    "core/stats": ["core.model"],
    "core/data": ["core.model"],
    "core/runs": ["core.model", "core.engine", "core.stats"],
    "theory": ["core.model"],
    "study": ["core", "theory", "resources"],
    "gui": ["core", "theory", "study", "resources"],
    "cli": ["core", "theory", "study", "resources", "gui"],
    "resources": [],
}


def imports(path):
    package = ".".join(["queuescope", *path.relative_to(ROOT).parent.parts])
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("folder", MAY_IMPORT)
def test_a_folder_imports_only_the_layers_below_it(folder):
    allowed = tuple(f"queuescope.{x}." for x in [folder.replace("/", "."), *MAY_IMPORT[folder]])
    names = [name for path in (ROOT / folder).rglob("*.py") for name in imports(path)]
    assert names
    assert [n for n in names if n.startswith("queuescope") and not n.startswith(allowed)] == []
    assert folder == "gui" or not any(name.startswith(("PySide6", "pyqtgraph")) for name in names)


def test_threads_are_started_only_where_their_stack_size_is_set():
    starts_a_thread = re.compile(r"\b(Q?Thread\(|ThreadPoolExecutor|QThreadPool|threading\.Timer)")
    found = {
        path.relative_to(ROOT).as_posix()
        for folder in MAY_IMPORT
        for path in (ROOT / folder).rglob("*.py")
        if starts_a_thread.search(path.read_text(encoding="utf-8"))
    }
    assert found == {"core/runs/threads.py", "gui/background/worker.py"}


def loaded_by(statement):
    code = f"{statement}; import sys; print(*sys.modules)"
    return subprocess.check_output([sys.executable, "-P", "-c", code], text=True).split()


def test_the_python_interface_and_the_command_line_load_no_heavy_library():
    loaded = loaded_by(
        "import queuescope.core, queuescope.theory, queuescope.study, queuescope.cli, "
        "queuescope.gui"
    )
    assert not {"PySide6", "numba", "scipy"} & set(loaded)


@pytest.mark.parametrize("first", ["PySide6.QtCore", "queuescope.core", "pydantic, PySide6.QtCore"])
def test_the_window_imports_in_any_order_and_without_the_engine(first):
    loaded = loaded_by(f"import {first}, queuescope.gui.app")
    assert not {"numba", "scipy.stats", "scipy.special"} & set(loaded)


@pytest.mark.parametrize("package", ["core", "theory", "study", "gui"])
def test_every_public_name_is_in_the_docs(package):
    page = (ROOT / "docs" / "python.md").read_text(encoding="utf-8")
    names = importlib.import_module(f"queuescope.{package}").__all__
    assert [name for name in names if f"`{name}" not in page] == []
