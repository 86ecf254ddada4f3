"""The examples in docstrings are run, and the public interface is documented as SciPy's is."""

import doctest
import importlib
import inspect

import pytest
from queues import ROOT

FOLDERS = ("api", "core", "theory", "study", "gui")
PUBLIC = {
    name: getattr(package, name)
    for package in (importlib.import_module(f"queuescope.{each}") for each in FOLDERS[1:])
    for name in package.__all__
}
FUNCTIONS = {name: thing for name, thing in PUBLIC.items() if inspect.isfunction(thing)}
CLASSES = {name: thing for name, thing in PUBLIC.items() if inspect.isclass(thing)}


def module_name(path):
    parts = path.relative_to(ROOT).with_suffix("").parts
    return ".".join(["queuescope", *(part for part in parts if part not in ("api", "__init__"))])


WITH_EXAMPLES = [
    module_name(path)
    for folder in FOLDERS
    for path in sorted((ROOT / folder).rglob("*.py"))
    if ">>> " in path.read_text(encoding="utf-8")
]


@pytest.mark.parametrize("name", WITH_EXAMPLES)
def test_the_examples_give_what_they_show(name, tmp_path, monkeypatch):
    """An example that imports from queuescope must work when it is pasted, with no other names."""
    monkeypatch.chdir(tmp_path)
    runner, report = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS), []
    for test in doctest.DocTestFinder().find(importlib.import_module(name)):
        if "from queuescope" in (test.docstring or ""):
            test.globs = {}
        runner.run(test, out=report.append)
    assert runner.tries > 0
    assert not runner.failures, "".join(report)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_public_function_describes_each_parameter(name):
    text = inspect.getdoc(FUNCTIONS[name])
    section = text.partition("Parameters\n----------\n")[2].partition("\n\n")[0]
    entries = (line.partition(" : ")[0] for line in section.splitlines() if line[0] != " ")
    described = {each.strip() for entry in entries for each in entry.split(",")}
    assert described == set(inspect.signature(FUNCTIONS[name]).parameters)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_public_function_has_an_example(name):
    example = inspect.getdoc(FUNCTIONS[name]).partition("Examples\n--------\n")[2]
    assert "from queuescope" in example
    assert f"{name}(" in example


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_public_function_has_explicit_parameters(name):
    parameters = inspect.signature(FUNCTIONS[name]).parameters.values()
    assert [each.name for each in parameters if each.kind is each.VAR_KEYWORD] == []


@pytest.mark.parametrize("name", CLASSES)
def test_a_public_class_describes_its_attributes(name):
    assert "Attributes\n----------\n" in inspect.getdoc(CLASSES[name])
