"""A cache failure costs only a recompilation, and a large kernel holds up no other."""

import errno
import importlib
import os
import shutil
import sys
from concurrent.futures import CancelledError
from pathlib import Path

import numba
import pytest
from numba.core import caching
from queues import queue

from queuescope.core import simulate
from queuescope.core.base.cancellation import interruptible
from queuescope.core.engine import compiling
from queuescope.core.engine.events import loop

MODULES = {
    "__init__": "",
    "constants": "STEP = 1",
    "shapes": """
from collections import namedtuple
Pair = namedtuple("Pair", "first second")
def make(): return Pair(first=10, second=20)
""",
    "helpers": """
from queuescope.core.engine.compiling import kernel_helper
from .constants import STEP
@kernel_helper
def step(): return STEP
""",
    "kernels": """
from queuescope.core.engine.compiling import kernel, large_kernel
from . import shapes
from .helpers import step
@kernel
def small(pair): return pair.first + step()
@large_kernel
def large(pair): return pair.second + step()
""",
}


class Package:
    """A package of tiny kernels, which can be imported afresh as a new process would."""

    def __init__(self, folder):
        self.folder, self.cache = folder, folder / "__pycache__"
        folder.mkdir()
        for name, text in MODULES.items():
            (folder / f"{name}.py").write_text(text, encoding="utf-8")

    def edit(self, name, old, new):
        (self.folder / f"{name}.py").write_text(MODULES[name].replace(old, new), encoding="utf-8")

    def unload(self):
        for name in [name for name in sys.modules if name.partition(".")[0] == "tiny"]:
            del sys.modules[name]

    def load(self):
        self.unload()
        return importlib.import_module("tiny.kernels")

    def run(self):
        """Return the small kernel's result, and where its machine code came from."""
        kernels = self.load()
        result = kernels.small(kernels.shapes.make())
        return result, "compiled" if kernels.small.stats.cache_misses else "cached"


@pytest.fixture
def tiny(tmp_path, monkeypatch):
    package = Package(tmp_path / "tiny")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    yield package
    package.unload()


def zero_the_machine_code(data):
    """Overwrite some machine code with zeros, and leave the pickle around it valid."""
    start = len(data) // 8
    return data[:start] + bytes(200) + data[start + 200 :]


@pytest.mark.parametrize(
    "damage",
    [lambda data: b"", lambda data: data[:-100], lambda data: data[::-1], zero_the_machine_code],
    ids=["empty", "truncated", "garbage", "zeroed"],
)
def test_a_damaged_file_is_compiled_again_and_replaced(tiny, damage):
    tiny.run()
    [file] = tiny.cache.iterdir()
    file.write_bytes(damage(file.read_bytes()))
    assert [tiny.run(), tiny.run()] == [(11, "compiled"), (11, "cached")]


@pytest.mark.parametrize(
    ("file", "old", "new", "result"),
    [
        ("shapes", "Pair", "Couple", 11),
        ("shapes", "first second", "second first", 11),
        ("helpers", "return STEP", "return 2 * STEP", 12),
        ("constants", "1", "3", 13),
    ],
    ids=["a renamed class", "reordered fields", "a helper", "a constant two imports away"],
)
def test_an_edit_in_another_module_is_noticed(tiny, file, old, new, result):
    tiny.run()
    tiny.edit(file, old, new)
    assert [tiny.run(), tiny.run()] == [(result, "compiled"), (result, "cached")]


@pytest.mark.parametrize(
    ("owner", "call", "code"),
    [(Path, "write_bytes", errno.ENOSPC), (os, "replace", errno.EACCES)],
    ids=["a full disk", "a locked file"],
)
def test_a_failed_write_leaves_nothing_behind(tiny, monkeypatch, owner, call, code):
    def fail(path, *_):
        with open(path, "wb") as file:
            file.write(b"half")
        raise OSError(code, os.strerror(code))

    with monkeypatch.context() as patch:
        patch.setattr(owner, call, fail)
        assert tiny.run() == (11, "compiled")
    assert list(tiny.cache.iterdir()) == []


def test_a_cache_folder_that_vanishes_is_made_again(tiny):
    kernels = tiny.load()
    shutil.rmtree(tiny.cache)
    kernels.small(kernels.shapes.make())
    assert tiny.run() == (11, "cached")


@pytest.mark.skipif(sys.platform != "linux", reason="moves the user's cache as Linux does")
def test_an_unwritable_folder_falls_back_to_the_users_cache_and_then_to_no_cache(tiny, monkeypatch):
    tiny.cache.touch()  # a file in the way stops even root
    monkeypatch.setenv("XDG_CACHE_HOME", str(tiny.folder / "home"))
    assert [tiny.run(), tiny.run()] == [(11, "compiled"), (11, "cached")]
    monkeypatch.setenv("XDG_CACHE_HOME", str(tiny.cache))
    assert tiny.run() == (11, "compiled")


def cancel():
    raise CancelledError


def test_a_large_kernel_is_compiled_by_a_child_even_without_a_cache_folder(tiny, monkeypatch):
    monkeypatch.setattr(caching.CacheImpl, "_locator_classes", [])
    kernels = tiny.load()
    pair = kernels.shapes.make()
    with interruptible(cancel), pytest.raises(CancelledError):
        kernels.large(pair)
    assert kernels.large(pair) == 21
    assert not kernels.large.stats.cache_misses


def test_a_large_kernel_is_compiled_here_if_no_child_starts(tiny, monkeypatch):
    monkeypatch.setattr(sys, "executable", str(tiny.folder / "no-python"))
    kernels = tiny.load()
    assert kernels.large(kernels.shapes.make()) == 21
    assert kernels.large.stats.cache_misses


def test_the_general_kernel_is_compiled_by_a_child(monkeypatch):
    def refuse(function, signature):
        raise InterruptedError(function.__name__)

    monkeypatch.setattr(compiling, "CompilerProcess", refuse)
    monkeypatch.setattr(compiling.KernelCache, "has", lambda cache, signature: False)
    spec = importlib.util.spec_from_file_location(loop.__name__, loop.__file__)
    spec.loader.exec_module(uncompiled := importlib.util.module_from_spec(spec))
    monkeypatch.setattr(loop, "advance", uncompiled.advance)
    with pytest.raises(InterruptedError, match="advance"):
        simulate(queue(4, 5, discipline="ps"), customers=10)
