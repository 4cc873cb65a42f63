"""Saved response curves: JSON, with the light at 256 evenly spaced levels for each channel."""

from __future__ import annotations

import json
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from hdrstudio.core.errors import InputError
from hdrstudio.core.files.atomic import written_whole
from hdrstudio.core.files.versioned_json import JsonFormat
from hdrstudio.core.options.merge import RESPONSE_METHODS
from hdrstudio.merging.response.curve import LEVELS, LINEAR_RESPONSE, SRGB_RESPONSE, Response

_CHANNELS = ("red", "green", "blue")
_METHODS = ("debevec", "mitsunaga", "linear", "srgb")
_WHITE_RANGE = (1e-3, 1e4)  # beyond it, radiance could leave the range of a float
_REMEDY = "Choose a curve that HDR Studio saved, or auto, debevec, mitsunaga, linear or srgb."
_FORMAT = JsonFormat("hdrstudio-response", "response curve", 1, _REMEDY, largest_bytes=1_000_000)


def save_response(response: Response, path: str | PathLike[str]) -> None:
    fields: dict[str, object] = {
        "format": _FORMAT.name,
        "version": _FORMAT.newest_version,
        "method": response.method,
    }
    fields.update(zip(_CHANNELS, response.curves.tolist(), strict=True))
    lines = ",\n".join(f'  "{name}": {json.dumps(value)}' for name, value in fields.items())
    with written_whole(Path(path)) as draft:
        draft.write_bytes(f"{{\n{lines}\n}}\n".encode())


def named_response(name: str) -> Response | None:
    """A standard curve or a saved one; None if `name` is a way to recover one."""
    standard = {"linear": LINEAR_RESPONSE, "srgb": SRGB_RESPONSE}
    return standard.get(name) if name in RESPONSE_METHODS else load_response(name)


def load_response(path: str | PathLike[str]) -> Response:
    fields, _ = _FORMAT.read(path)
    if fields.get("method") not in _METHODS:
        raise InputError(
            f"its method is not one of {', '.join(_METHODS)}", file=path, remedy=_REMEDY
        )
    for name in _CHANNELS:
        if fault := _fault_of(fields.get(name)):
            raise InputError(f"its {name} curve {fault}", file=path, remedy=_REMEDY)
    curves = np.array([fields[name] for name in _CHANNELS], float)
    if fields["method"] == "linear" and not np.allclose(curves, LINEAR_RESPONSE.curves, atol=1e-4):
        raise InputError("its method is linear, but its curves are not", file=path, remedy=_REMEDY)
    return Response(curves, fields["method"])


def _fault_of(curve: Any) -> str | None:
    if not isinstance(curve, list) or len(curve) != len(LEVELS):
        return f"is not a list of {len(LEVELS)} numbers"
    for level, light in enumerate(curve):
        if type(light) not in (int, float) or not 0 <= light <= _WHITE_RANGE[1]:
            return f"has no number from 0 to {_WHITE_RANGE[1]:g} at level {level}"
        if level and light < curve[level - 1]:
            return f"falls at level {level}"
    return "does not rise" if curve[-1] - curve[0] < _WHITE_RANGE[0] else None
