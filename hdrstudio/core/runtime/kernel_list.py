"""The kernels and signatures that each kind of job needs, in the order in which it needs them.

`python -m tests.kernel_jobs` records the list, so that they can be compiled without being run.
"""

from __future__ import annotations

import importlib
from dataclasses import dataclass
from functools import cache
from typing import Any

import numba

from hdrstudio.core.files.resources import RESOURCES
from hdrstudio.core.runtime.jit import KERNELS, Kernel, Signature

types: Any = numba.types
PATH = RESOURCES / "kernels.txt"


@dataclass(frozen=True)
class Specialisation:
    name: str  # module:function
    arguments: tuple[str, ...]  # each a scalar's type, TYPE*COUNT or [const-]TYPE:DIMENSIONS:LAYOUT

    @classmethod
    def of(cls, name: str, signature: Signature) -> Specialisation:
        return cls(name, tuple(map(_text_of, signature)))

    def __str__(self) -> str:
        return " ".join([self.name, *self.arguments])

    @property
    def kernel(self) -> Kernel:
        importlib.import_module(self.name.partition(":")[0])
        return KERNELS[self.name]

    @property
    def signature(self) -> Signature:
        return tuple(map(_type_of, self.arguments))

    @property
    def is_ready(self) -> bool:
        return self.kernel.is_ready(self.signature)


@cache
def jobs() -> dict[str, tuple[Specialisation, ...]]:
    """The commonest first. In the file, a job lists the numbers of the lines above it, from 0."""
    listed: list[Specialisation] = []
    found = {}
    for line in PATH.read_text("ascii").splitlines():
        first, *rest = line.split()
        if first == "job":
            found[rest[0]] = tuple(listed[int(number)] for number in rest[1:])
        else:
            listed.append(Specialisation(first, tuple(rest)))
    return found


def everything() -> tuple[Specialisation, ...]:
    return tuple(dict.fromkeys(each for job in jobs().values() for each in job))


def _text_of(kind: Any) -> str:
    if isinstance(kind, types.Array):
        return f"{'' if kind.mutable else 'const-'}{kind.dtype}:{kind.ndim}:{kind.layout}"
    return f"{kind.dtype}*{kind.count}" if isinstance(kind, types.UniTuple) else str(kind)


def _type_of(text: str) -> Any:
    if "*" in text:
        item, count = text.split("*")
        return types.UniTuple(_type_of(item), int(count))
    if ":" in text:
        item, dimensions, layout = text.removeprefix("const-").split(":")
        return types.Array(_type_of(item), int(dimensions), layout, text.startswith("const-"))
    return types.boolean if text == "bool" else getattr(types, text)
