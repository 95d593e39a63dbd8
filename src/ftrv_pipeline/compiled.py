"""The one way in which functions are compiled, and where the compiled code is kept.

Numba notices a change to a function's own file, but not to a file whose code it has inlined. So the cache
folder is named after the content of every file that the function's module takes compiled code from. It lies
outside the package, which may be read-only.
"""

import getpass
import hashlib
import os
import pickle
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import TypeVar, cast

import numba
from numba.core.serialize import dumps

from ftrv_pipeline.atomic import write_atomically
from ftrv_pipeline.errors import FtrvError

Function = TypeVar("Function", bound=Callable[..., object])

# Sums may be reordered and fused, but infinities and NaNs keep their meaning.
_FAST_MATH = {"contract", "reassoc", "nsz", "arcp"}
_under_way: set[Path] = set()
"""The entries that were looked for in vain, and are not yet saved."""


def compiled(function: Function) -> Function:
    """Compile on first use, keep the code on disk, and run it without the interpreter's lock."""
    root = _cache_root()
    previous = numba.config.CACHE_DIR
    if root is not None:
        numba.config.CACHE_DIR = str(root / _digest(function.__module__))
    try:
        jit = numba.njit(cache=root is not None, nogil=True, fastmath=_FAST_MATH, error_model="numpy")
        dispatcher = jit(function)
    finally:
        numba.config.CACHE_DIR = previous
    if root is not None and hasattr(dispatcher, "_cache"):
        dispatcher._cache._cache_file = _Entries(root / _digest(function.__module__), function.__qualname__)
    return cast(Function, dispatcher)


def is_compiling() -> bool:
    """Whether this process is compiling a function that the cache lacked."""
    return bool(_under_way)


class _Entries:
    """A function's compiled versions, each in a file named after its signature and processor.

    Numba's own files are numbered through an index, which two processes can write at once, so that one
    version's code stands under another's name. They also depend on where the package is installed.
    """

    def __init__(self, folder: Path, name: str) -> None:
        self._folder = folder
        self._name = name

    def save(self, key: object, code: object) -> None:
        _under_way.discard(self._path(key))
        with suppress(FtrvError):
            write_atomically(self._path(key), dumps(code))

    def load(self, key: object) -> object:
        with suppress(OSError, EOFError, pickle.UnpicklingError):
            return pickle.loads(self._path(key).read_bytes())
        _under_way.add(self._path(key))
        return None

    def _path(self, key: object) -> Path:
        version = repr((self._name, key, numba.__version__, sys.version))
        return self._folder / f"{hashlib.sha256(version.encode()).hexdigest()[:32]}.nbc"


def subroutine(function: Function) -> Function:
    """Like `compiled`, for a function that only compiled code calls. It is quicker to compile."""
    jit = numba.njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, fastmath=_FAST_MATH, error_model="numpy")
    return cast(Function, jit(function))


@cache
def _cache_root() -> Path | None:
    """The first usable folder: Numba's own setting, the user's cache, a private temporary folder."""
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    places: list[Callable[[], Path]] = [
        lambda: Path(chosen or os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "ftrv_pipeline",
        lambda: Path(tempfile.gettempdir()) / f"ftrv_pipeline-{getpass.getuser()}",
    ]
    for place in places:
        with suppress(OSError, RuntimeError, KeyError):
            folder = place()
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            own = not hasattr(os, "getuid") or folder.stat().st_uid == os.getuid()
            if own and os.access(folder, os.W_OK):
                return folder
    return None


@cache
def _digest(module: str) -> str:
    """A hash of the module's source and of the sources of the compiled code that it imports."""
    namespace = vars(sys.modules[module])
    imported = {
        getattr(value, "__module__", "")
        for value in namespace.values()
        if type(value).__module__.startswith("numba.")
    }
    digest = hashlib.sha256(Path(namespace["__file__"]).read_bytes())
    for name in sorted(imported - {module}):
        if name.startswith("ftrv_pipeline."):
            digest.update(_digest(name).encode())
    return digest.hexdigest()[:16]
