"""Saved response curves: JSON, with the light at 256 evenly spaced levels for each channel."""

from __future__ import annotations

import json
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from hdrstudio.core.atomic import written_whole
from hdrstudio.core.errors import InputError
from hdrstudio.core.merge_options import RESPONSE_METHODS
from hdrstudio.merging.response import LEVELS, LINEAR_RESPONSE, SRGB_RESPONSE, Response

_FORMAT, _VERSION = "hdrstudio-response", 1
_CHANNELS = ("red", "green", "blue")
_METHODS = ("debevec", "mitsunaga", "linear", "srgb")
_LARGEST_BYTES = 1_000_000
_WHITE_RANGE = (1e-3, 1e4)  # beyond it, radiance could leave the range of a float
_REMEDY = "Choose a curve that HDR Studio saved, or auto, debevec, mitsunaga, linear or srgb."


def save_response(response: Response, path: str | PathLike[str]) -> None:
    fields: dict[str, object] = {"format": _FORMAT, "version": _VERSION, "method": response.method}
    fields.update(zip(_CHANNELS, response.curves.tolist(), strict=True))
    lines = ",\n".join(f'  "{name}": {json.dumps(value)}' for name, value in fields.items())
    with written_whole(Path(path)) as draft:
        draft.write_bytes(f"{{\n{lines}\n}}\n".encode())


def named_response(name: str) -> Response | None:
    """A standard curve or a saved one; None if `name` is a way to recover one."""
    standard = {"linear": LINEAR_RESPONSE, "srgb": SRGB_RESPONSE}
    return standard.get(name) if name in RESPONSE_METHODS else load_response(name)


def load_response(path: str | PathLike[str]) -> Response:
    try:
        with Path(path).open("rb") as file:
            content = file.read(_LARGEST_BYTES)
    except (OSError, ValueError) as error:
        cause = f"the response curve cannot be read ({getattr(error, 'strerror', error)})"
        raise InputError(cause, file=path, remedy=_REMEDY) from error
    try:
        fields = json.loads(content)  # given bytes, it detects UTF-16 and a byte-order mark
    except (ValueError, RecursionError) as error:
        where = f" (line {error.lineno})" if isinstance(error, json.JSONDecodeError) else ""
        cause = f"it is not a response curve, or it is damaged{where}"
        raise InputError(cause, file=path, remedy=_REMEDY) from error
    if not isinstance(fields, dict) or fields.get("format") != _FORMAT:
        raise InputError("it is not a response curve", file=path, remedy=_REMEDY)
    if fields.get("version") != _VERSION:
        raise InputError(
            f"it is a response curve of version {fields.get('version')!r}, not {_VERSION}",
            file=path,
            remedy="Update HDR Studio, or save the curve again with this version.",
        )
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
