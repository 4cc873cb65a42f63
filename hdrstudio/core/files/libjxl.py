"""The C interface of the libjxl that imagecodecs brings.

imagecodecs' own functions neither tell a file's colour space nor set one, and cannot read a header
alone. The structures follow libjxl's public headers.
"""

from __future__ import annotations

import ctypes
from collections.abc import Iterator
from contextlib import contextmanager
from ctypes import c_double, c_float, c_size_t, c_uint8, c_uint32, c_void_p
from functools import cache
from importlib import import_module

from hdrstudio.core.arrays import Array
from hdrstudio.core.colour import Primaries

# Transfer functions and named primaries have the codes of ITU-T H.273.
LINEAR, SRGB_CURVE, PQ, HLG, GAMMA = 8, 13, 16, 18, 65535
RGB, GREY, D65, CUSTOM, BT2100, RELATIVE_INTENT = 0, 1, 1, 2, 9, 1
_DATA_TYPES = {"float32": 0, "uint8": 2, "uint16": 3}
_OLDEST_VERSION = 9000  # 0.9 changed the functions that concern colour


class BasicInfo(ctypes.Structure):
    _fields_ = (
        *((name, c_uint32) for name in ("have_container", "xsize", "ysize")),
        *((name, c_uint32) for name in ("bits_per_sample", "exponent_bits_per_sample")),
        ("intensity_target", c_float),
        ("min_nits", c_float),
        ("relative_to_max_display", c_uint32),
        ("linear_below", c_float),
        *((name, c_uint32) for name in ("uses_original_profile", "have_preview", "have_animation")),
        *((name, c_uint32) for name in ("orientation", "num_color_channels", "num_extra_channels")),
        *((name, c_uint32) for name in ("alpha_bits", "alpha_exponent_bits")),
        ("alpha_premultiplied", c_uint32),
        ("preview_animation_and_intrinsic_size", c_uint32 * 8),
        ("padding", c_uint8 * 100),
    )


class ColourEncoding(ctypes.Structure):
    _fields_ = (
        ("color_space", c_uint32),
        ("white_point", c_uint32),
        ("white", c_double * 2),
        ("primaries", c_uint32),
        *((name, c_double * 2) for name in ("red", "green", "blue")),
        ("transfer_function", c_uint32),
        ("gamma", c_double),
        ("rendering_intent", c_uint32),
    )


class PixelFormat(ctypes.Structure):
    _fields_ = (
        *((name, c_uint32) for name in ("num_channels", "data_type", "endianness")),
        ("align", c_size_t),
    )


@cache
def library() -> ctypes.CDLL | None:
    """None where imagecodecs has libjxl linked in with its functions hidden, as on Windows."""
    try:
        found = ctypes.CDLL(import_module("imagecodecs._jpegxl").__file__)
        return found if found.JxlDecoderVersion() >= _OLDEST_VERSION else None
    except (OSError, AttributeError):
        return None


@contextmanager
def created(jxl: ctypes.CDLL, kind: str, *arguments: object) -> Iterator[c_void_p]:
    """A "Decoder", an "Encoder" or a "ThreadParallelRunner"."""
    create, destroy = jxl[f"Jxl{kind}Create"], jxl[f"Jxl{kind}Destroy"]
    create.restype, destroy.restype = c_void_p, None
    if not (handle := c_void_p(create(None, *arguments))):
        raise MemoryError
    try:
        yield handle
    finally:
        destroy(handle)


def buffer_arguments(samples: Array) -> tuple[object, c_void_p, c_size_t]:
    """The format, address and size of a C-contiguous (rows, columns, channels) array."""
    layout = PixelFormat(samples.shape[2], _DATA_TYPES[samples.dtype.name])
    return ctypes.byref(layout), c_void_p(samples.ctypes.data), c_size_t(samples.nbytes)


def custom_encoding(space: Primaries, transfer: int, *, grey: bool = False) -> ColourEncoding:
    return ColourEncoding(
        GREY if grey else RGB, CUSTOM, space.white, CUSTOM, space.red, space.green, space.blue,
        transfer, 0, RELATIVE_INTENT,
    )  # fmt: skip
