"""A photograph's description, less what programs put there about the layout of its file."""

from __future__ import annotations

import json
import re
from contextlib import suppress

# ImageJ's, OME's and the slide scanners'. Their readers would go by the old size and pages.
_OF_THE_LAYOUT = re.compile(
    rb"\s*(ImageJ=|SCIFIO=|shape=\(|Aperio |(<\?xml.*?)?<(\w+:)?OME\b)", re.S
)
_LAYOUT_KEYS = "shape", "axes", "truncated"  # in tifffile's JSON
_IMAGEJ_UNIT = re.compile(rb"ImageJ=.*?\nunit=([^\n\0]+)", re.S)
_PER_CM = {b"cm": 1, b"mm": 10, b"micron": 1e4, b"um": 1e4, b"\\u00B5m": 1e4, b"nm": 1e7}


def lasting_description(description: bytes) -> bytes:
    description = description.rstrip(b"\0")
    with suppress(ValueError, RecursionError):
        if isinstance(fields := json.loads(description), dict) and "shape" in fields:
            kept = {name: value for name, value in fields.items() if name not in _LAYOUT_KEYS}
            return json.dumps(kept).encode() if kept else b""
    return b"" if _OF_THE_LAYOUT.match(description) else description


def units_per_cm(description: bytes) -> float | None:
    """ImageJ states here what its resolution is counted in, if TIFF has no such unit."""
    unit = _IMAGEJ_UNIT.match(description)
    return _PER_CM.get(unit[1]) if unit else None
