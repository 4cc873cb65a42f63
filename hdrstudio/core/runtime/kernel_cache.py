"""Where machine code is kept. This builds on numba's private cache, hence the cap on numba."""

from __future__ import annotations

import hashlib
import os
import pickle
import re
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, BinaryIO

from numba.core import caching
from numba.core.runtime import rtsys

_FROM_IMPORT = re.compile(r"^from ([\w.]+) import (\([^)]*\)|.*)", re.MULTILINE)
_BUNDLED = getattr(sys, "frozen", False)


@cache
def _source(module: str) -> bytes:
    return Path(sys.modules[module].__file__ or "").read_bytes()


@cache
def _imported_by(module: str) -> dict[str, None]:
    """The names from its own package, in order; not all are modules."""
    names = []
    for origin, listed in _FROM_IMPORT.findall(_source(module).decode()):
        if origin.partition(".")[0] == module.partition(".")[0]:
            names += [origin, *(f"{origin}.{name}" for name in re.findall(r"\w+", listed))]
    return dict.fromkeys(names)


@cache
def _digest_with_imports(module: str) -> str:
    """Of a module and all that it imports, however indirectly, from its own package.

    numba watches only the kernel's own file, yet compiles in constants and helpers from others.
    """
    modules = [module]
    for each in modules:  # grows as it is read
        modules += [
            name for name in _imported_by(each) if name not in modules and _has_source(name)
        ]
    return hashlib.sha256(b"".join(map(_source, modules))).hexdigest()


def _has_source(module: str) -> bool:
    return bool(getattr(sys.modules.get(module), "__file__", None))


def _watching_imports(locator: Any) -> type:
    """One of numba's places for a cache, made to notice every change that a new version brings."""

    class Locator(locator):  # type: ignore[misc]
        def __init__(self, function: Callable[..., Any], file: str) -> None:
            self._module = function.__module__
            # A bundle may give `file` as a relative path: one cache for each working folder.
            super().__init__(function, sys.modules[self._module].__file__ if _BUNDLED else file)

        def get_source_stamp(self) -> object:
            if _BUNDLED or not _has_source(self._module):
                return super().get_source_stamp()  # in a bundle, that of the whole program
            return _digest_with_imports(self._module)

    return Locator


class _Storage(caching.CompileResultCacheImpl):  # type: ignore[misc]
    """The first place that is writable. A bundle is never written to: it may be signed."""

    _locator_classes = (
        _watching_imports(caching.UserProvidedCacheLocator),
        *([] if _BUNDLED else [_watching_imports(caching.InTreeCacheLocator)]),
        _watching_imports(caching.UserWideCacheLocator),
    )

    def reduce(self, compiled: Any) -> tuple[Any, ...]:
        """Without its helpers' environments, which none uses, and which import much of numba."""
        return *super().reduce(compiled)[:-1], ()


class KernelCache(caching.FunctionCache):  # type: ignore[misc]
    """A damaged cache or a full disk costs a compilation, not the job."""

    _impl_class = _Storage

    def holds(self, signature: object, context: Any) -> bool:
        try:
            name = self._cache_file._load_index()[self._index_key(signature, context.codegen())]
            return Path(self.cache_path, name).exists()
        except Exception:  # unpickling can raise anything
            return False

    def locked(self) -> BinaryIO | None:
        """An open file that is this kernel's lock until it is closed; None if it is taken.

        Two processes that compiled one kernel would waste time, and could mix up their files.
        """
        try:
            self._impl.locator.ensure_cache_path()
            file = Path(self.cache_path, f"{self._impl.filename_base}.lock").open("ab")  # noqa: SIM115
        except OSError:
            return Path(os.devnull).open("rb")
        try:
            _lock(file)
        except (BlockingIOError, PermissionError):
            file.close()
            return None
        except OSError:  # some network file systems have no locks
            pass
        return file

    def load_overload(self, signature: object, context: object) -> object:
        try:
            prepare_to_load(context)
            return self._load_overload(signature, context)
        except Exception:
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: object, compiled: object) -> None:
        with suppress(OSError, EOFError, pickle.UnpicklingError):  # it reads the index first
            super().save_overload(signature, compiled)


def prepare_to_load(context: object) -> None:
    """Not numba's own way, which spends a quarter of a second on what only the compiler needs."""
    rtsys.initialize(context)


def _lock(file: BinaryIO) -> None:
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
