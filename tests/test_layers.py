"""Which folder may import which. Theory and simulation agree meaningfully only if independent."""

import ast
import importlib
import re
import subprocess
import sys
from collections import Counter
from functools import cache
from graphlib import CycleError, TopologicalSorter
from importlib.util import resolve_name

import pytest
from queues import ROOT

MODEL = ["core.base", "core.formulas", "core.model"]
MAY_IMPORT = {
    "core/base": [],
    "core/formulas": ["core.base"],
    "core/model": ["core.base", "core.formulas"],
    "core/document": MODEL,
    "core/engine": MODEL,
    "core/stats": MODEL,
    "core/data": [*MODEL, "core.document"],
    "core/runs": [*MODEL, "core.scenario", "core.engine", "core.stats"],
    "theory": [*MODEL, "core.scenario"],
    "study": ["core", "theory", "resources"],
    "gui": ["core", "theory", "study", "resources"],
    "cli": ["core", "theory", "study", "resources", "gui"],
    "resources": [],
}
SOURCES = {
    ".".join(["queuescope", *path.relative_to(ROOT).with_suffix("").parts]): path
    for folder in {name.partition("/")[0] for name in MAY_IMPORT}
    for path in (ROOT / folder).rglob("*.py")
}


@cache
def nodes_of(path):
    return list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))


def imports(path, root=ROOT):
    """Yield every imported name, even those inside functions or only for type checkers."""
    package = ".".join(["queuescope", *path.relative_to(root).parent.parts])
    for node in nodes_of(path):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)


def import_cycle(sources, root=ROOT):
    """Return modules that import each other in a circle, or an empty list."""

    def module_of(name):
        owner = name.rpartition(".")[0]
        candidates = (name, f"{name}.__init__", owner, f"{owner}.__init__")
        return next((each for each in candidates if each in sources), None)

    graph = {name: set(map(module_of, imports(path, root))) for name, path in sources.items()}
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        return error.args[1]
    return []


@pytest.mark.parametrize("folder", MAY_IMPORT)
def test_a_folder_imports_only_the_layers_below_it(folder):
    allowed = tuple(f"queuescope.{x}." for x in [folder.replace("/", "."), *MAY_IMPORT[folder]])
    names = [name for path in (ROOT / folder).rglob("*.py") for name in imports(path)]
    assert names
    assert [n for n in names if n.startswith("queuescope") and not n.startswith(allowed)] == []


def test_only_the_window_imports_qt():
    users = {
        path.relative_to(ROOT).parts[0]
        for path in SOURCES.values()
        if any(name.startswith(("PySide6", "pyqtgraph")) for name in imports(path))
    }
    assert users == {"gui"}


def test_no_modules_import_each_other_in_a_circle():
    assert import_cycle(SOURCES) == []


def test_a_circle_through_a_deferred_import_is_found(tmp_path):
    (tmp_path / "a.py").write_text("from .b import g")
    (tmp_path / "b.py").write_text("def g():\n    from . import a")
    sources = {f"queuescope.{name}": tmp_path / f"{name}.py" for name in "ab"}
    assert set(import_cycle(sources, tmp_path)) == set(sources)


def test_no_class_name_is_defined_twice():
    nodes = (node for path in SOURCES.values() for node in nodes_of(path))
    counts = Counter(node.name.lstrip("_") for node in nodes if isinstance(node, ast.ClassDef))
    assert [name for name, count in counts.items() if count > 1] == []


def test_threads_are_started_only_where_their_stack_size_is_set():
    starts_a_thread = re.compile(r"\b(Q?Thread\(|ThreadPoolExecutor|QThreadPool|threading\.Timer)")
    found = {
        path.relative_to(ROOT).as_posix()
        for path in SOURCES.values()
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


@pytest.mark.parametrize("package", ["", ".core", ".theory", ".study", ".gui"])
def test_every_public_name_is_in_the_docs(package):
    page = (ROOT / "docs" / "python.md").read_text(encoding="utf-8")
    names = importlib.import_module(f"queuescope{package}").__all__
    assert [name for name in names if f"`{name}" not in page] == []
