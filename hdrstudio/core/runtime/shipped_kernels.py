"""Machine code that comes with the bundle, made for the processors that most people have."""

from __future__ import annotations

import hashlib
import os
import pickle
import platform
from contextlib import suppress
from pathlib import Path
from typing import Any

from llvmlite import binding
from numba.core import compiler, config, serialize

from hdrstudio.core.runtime.kernel_cache import prepare_to_load

FOLDER = Path(__file__).with_name("machine-code")

# x86-64-v3: Intel's processors since 2013 and AMD's since 2015.
_AVX2 = ("avx", "avx2", "bmi", "bmi2", "cx16", "f16c", "fma", "lzcnt", "movbe", "popcnt", "sahf")


def target() -> dict[str, str] | None:
    """numba's variables for the common processor of this kind, if this one can run its code."""
    machine = platform.machine().lower()
    if machine in ("arm64", "aarch64"):
        name = "apple-m1" if platform.system() == "Darwin" else "generic"
        return {"NUMBA_CPU_NAME": name, "NUMBA_CPU_FEATURES": ""}
    with suppress(RuntimeError):
        features = binding.get_host_cpu_features()
        if machine in ("x86_64", "amd64") and all(map(features.get, _AVX2)):
            return {"NUMBA_CPU_NAME": "x86-64-v3", "NUMBA_CPU_FEATURES": ""}
    return None


def adopt_their_processor() -> bool:
    """Whether shipped code can be used. Call it before the first kernel is defined."""
    variables = target() if FOLDER.is_dir() else None
    if variables is None or any(os.environ.get(k, v) != v for k, v in variables.items()):
        return False
    os.environ.update(variables)
    config.reload_config()
    return True


def path_of(name: str, signature: object, folder: Path | None = None) -> Path:
    return (folder or FOLDER) / hashlib.sha256(f"{name}{signature}".encode()).hexdigest()[:24]


def save(dispatcher: Any, name: str, signature: object, folder: Path) -> None:
    """The kernel must have been compiled for `target`, and kept in numba's cache."""
    cache = dispatcher._cache
    kept = cache._cache_file.load(cache._index_key(signature, dispatcher.targetctx.codegen()))
    assert kept is not None, name
    path_of(name, signature, folder).write_bytes(serialize.dumps(kept))


def load(dispatcher: Any, name: str, signature: object) -> None:
    """What is missing or damaged is left to be compiled."""
    if signature in dispatcher.overloads:
        return
    with suppress(Exception):  # unpickling can raise anything
        kept, context = pickle.loads(path_of(name, signature).read_bytes()), dispatcher.targetctx
        prepare_to_load(context)
        dispatcher.add_overload(compiler.CompileResult._rebuild(context, *kept))
