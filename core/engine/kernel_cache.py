"""Keeps compiled kernels on disk, in such a way that no failure costs more than a recompilation.

Numba's own cache raises on a damaged file or a failed write, loads damaged machine code, and
notices edits to the kernel's own file only. Here each compiled kernel is one file, without an
index. The file starts with a digest of its contents and of the sources that it was made from, so
one comparison rejects a damaged file and a stale one alike, before any of it is unpickled.
"""

import ast
import hashlib
import inspect
import os
import pickle
import sys
import uuid
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.core import caching, compiler, serialize
from numba.core.registry import cpu_target

_DIGEST_BYTES = hashlib.sha256().digest_size


class KernelCache(caching.NullCache):
    """The cache of one function, which replaces the one in its Numba dispatcher.

    The files lie where Numba would put its own: under NUMBA_CACHE_DIR, beside the source, or in
    the user's cache folder, whichever is the first that can be written.

    Parameters
    ----------
    function
        The Python function that is compiled.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        self._name = f"{Path(inspect.getfile(function)).stem}.{function.__name__}"
        self._received: dict[str, bytes] = {}
        self._folder: Path | None = None
        self._sources = b""
        with suppress(OSError, RuntimeError):  # there is no source, or no folder is writable
            self._sources = digest_of_sources(Path(inspect.getfile(function)))
            self._folder = Path(caching.FunctionCache(function).cache_path)

    def has(self, signature: Any) -> bool:
        """Return whether there is an undamaged and up-to-date entry for these argument types."""
        return self._read(signature) is not None

    def entry_of(self, compiled: Any) -> bytes:
        """Return one of Numba's compile results as the contents of a cache file."""
        payload = serialize.dumps(compiled._reduce())
        return self._digest(compiled.signature.args, payload) + payload

    def receive(self, signature: Any, entry: bytes) -> None:
        """Keep in memory an entry that another process made, in case it could not write a file."""
        self._received[self._file_name(signature)] = entry

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """Return the compile result for these argument types, or None to have Numba compile."""
        target_context.refresh()
        payload = self._read(sig)
        with suppress(Exception):  # unpickling can raise anything
            if payload is not None:
                return compiler.CompileResult._rebuild(target_context, *pickle.loads(payload))
        return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        """Write a compile result over any earlier file, or do nothing if that is not possible."""
        if self._folder is None or cres.library.has_dynamic_globals:
            return
        draft = self._folder / f"{uuid.uuid4().hex}.tmp"
        with suppress(Exception):  # the disk may be full, and pickling can raise anything
            try:
                self._folder.mkdir(parents=True, exist_ok=True)
                draft.write_bytes(self.entry_of(cres))
                os.replace(draft, self._folder / self._file_name(sig))
            finally:
                draft.unlink(missing_ok=True)

    def _read(self, signature: Any) -> bytes | None:
        """Return the pickled kernel of a valid entry, from memory or disk, or else None."""
        name = self._file_name(signature)
        entries = [self._received.get(name, b"")]
        if self._folder:
            with suppress(OSError):
                entries.append((self._folder / name).read_bytes())
        for entry in entries:
            digest, payload = entry[:_DIGEST_BYTES], entry[_DIGEST_BYTES:]
            if digest == self._digest(signature, payload):
                return payload
        return None

    def _digest(self, signature: Any, payload: bytes) -> bytes:
        """Return a checksum of the source files, the file name and the pickled kernel."""
        name = self._file_name(signature).encode()
        return hashlib.sha256(self._sources + name + payload).digest()

    def _file_name(self, signature: Any) -> str:
        """Return the file name for these argument types, this processor and these versions.

        The name does not depend on the sources, so that a new entry replaces a stale one.
        """
        context: Any = cpu_target.target_context
        processor = context.codegen().magic_tuple()
        versions = sys.implementation.cache_tag, numba.__version__, np.__version__
        variant = repr(([str(kind) for kind in signature], processor, versions))
        return f"{self._name}-{hashlib.sha256(variant.encode()).hexdigest()[:16]}.nbc"


def digest_of_sources(path: Path) -> bytes:
    """Return a digest of a source file and of the project's files that it imports, at any depth.

    Numba builds the helpers and constants of those files into the machine code.

    Raises
    ------
    OSError
        If one of the files cannot be read.
    """
    sources: dict[Path, bytes] = {}
    unread = [path]
    while unread:
        if (path := unread.pop()) not in sources:
            sources[path] = path.read_bytes()
            unread += _imported_files(path, sources[path])
    return hashlib.sha256(b"\0".join(sources.values())).digest()


def _imported_files(path: Path, source: bytes) -> Iterator[Path]:
    """Yield the files that a module imports at its top level, relatively or from its own folder."""
    for node in ast.parse(source).body:
        if isinstance(node, ast.ImportFrom):
            module = path.parents[max(node.level - 1, 0)].joinpath(*(node.module or "").split("."))
            modules = [module, *(module / alias.name for alias in node.names)]
        elif isinstance(node, ast.Import):
            modules = [path.parent.joinpath(*alias.name.split(".")) for alias in node.names]
        else:
            continue
        for module in modules:
            yield from filter(Path.is_file, (module.with_suffix(".py"), module / "__init__.py"))
