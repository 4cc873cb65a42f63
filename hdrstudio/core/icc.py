"""ICC matrix profiles as bytes.

LittleCMS reads them. They are written here because it stamps each profile with the time and, as
wrapped for Python, cannot give one a name.
"""

from __future__ import annotations

import io
import struct
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from hdrstudio.core.arrays import Array, Matrix

D50 = np.array([0.9642, 1.0, 0.8249])
# Parameters of ICC parametric curves: (g,) is x^g; (g, a, b, c, d) is (ax + b)^g, or cx below d.
LINEAR_CURVE = (1.0,)
SRGB_CURVE = (2.4, 1 / 1.055, 0.055 / 1.055, 1 / 12.92, 0.04045)

_HEADER_BYTES = 128
_VERSION_4_3 = 0x04300000
_FIXED_DATE = (2026, 1, 1, 0, 0, 0)


@dataclass(frozen=True, eq=False)
class Colorants:
    under_d50: Matrix  # columns are the XYZ of red, green and blue
    to_d50: Matrix | None  # the adaptation that was applied to them, if the profile records it
    white: Array  # XYZ; the space's own white in profiles that record no adaptation


def read_colorants(profile: bytes) -> Colorants | None:
    """None unless `profile` is a sound RGB profile with a matrix."""
    from PIL import ImageCms

    try:
        tags = ImageCms.ImageCmsProfile(io.BytesIO(profile)).profile
        red, green, blue = tags.red_colorant, tags.green_colorant, tags.blue_colorant
        if tags.xcolor_space != "RGB " or not (red and green and blue):
            return None
        adaptation, white = tags.chromatic_adaptation, tags.media_white_point
    except (OSError, ValueError):
        return None
    return Colorants(
        np.array([red[0], green[0], blue[0]]).T,
        np.array(adaptation[0]) if adaptation else None,
        np.array(white[0]) if white else D50,
    )


def write_profile(name: str, under_d50: Matrix, to_d50: Matrix, curve: tuple[float, ...]) -> bytes:
    """A version 4 display profile, the same on every run."""
    tags = _common_tags(name) | {b"chad": b"sf32\0\0\0\0" + _fixed(to_d50.ravel())}
    for channel, colorant in zip((b"r", b"g", b"b"), under_d50.T, strict=True):
        tags[channel + b"XYZ"] = b"XYZ \0\0\0\0" + _fixed(colorant)
        tags[channel + b"TRC"] = _curve(curve)
    return _assembled(b"RGB ", tags)


def grey_profile(profile: bytes) -> bytes:
    """For one channel, with the curve of a sound matrix profile."""
    (count,) = struct.unpack_from(">I", profile, _HEADER_BYTES)
    entries = (
        struct.unpack_from(">4sII", profile, _HEADER_BYTES + 4 + 12 * n) for n in range(count)
    )
    curves = (profile[start : start + size] for name, start, size in entries if name == b"gTRC")
    return _assembled(b"GRAY", _common_tags("Grey") | {b"kTRC": next(curves, _curve(SRGB_CURVE))})


def _common_tags(name: str) -> dict[bytes, bytes]:
    return {
        b"desc": _text(name),
        b"cprt": _text("No copyright, use freely"),
        b"wtpt": b"XYZ \0\0\0\0" + _fixed(D50),
    }


def _assembled(space: bytes, tags: dict[bytes, bytes]) -> bytes:
    start = _HEADER_BYTES + 4 + 12 * len(tags)
    table, body = struct.pack(">I", len(tags)), b""
    for signature, data in tags.items():
        table += struct.pack(">4sII", signature, start + len(body), len(data))
        body += data + bytes(-len(data) % 4)
    kind = b"mntr" + space + b"XYZ "
    header = struct.pack(
        ">I4xI12s6H4s28x", start + len(body), _VERSION_4_3, kind, *_FIXED_DATE, b"acsp"
    )
    return (header + _fixed(D50)).ljust(_HEADER_BYTES, b"\0") + table + body


def _curve(curve: tuple[float, ...]) -> bytes:
    return struct.pack(">4s4xH2x", b"para", 0 if len(curve) == 1 else 3) + _fixed(curve)


def _fixed(values: Iterable[float]) -> bytes:
    return b"".join(struct.pack(">i", round(value * 65536)) for value in values)


def _text(words: str) -> bytes:
    encoded = words.encode("utf-16-be")
    return struct.pack(">4s4xII4sII", b"mluc", 1, 12, b"enUS", len(encoded), 28) + encoded
