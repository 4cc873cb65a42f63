"""Brings the frames of a bracket to one size, one depth and one colour space."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from hdrstudio.core import colour
from hdrstudio.core.arrays import Array, Pixels, full_scale
from hdrstudio.core.frames import Frame
from hdrstudio.core.from_arrays import ends_at_white
from hdrstudio.loading.formats.channels import map_bands, quantise
from hdrstudio.loading.formats.icc_profiles import CURVE_POINTS, same_space, tone_curve

_DEPTH_NAMES = {1: "8 bits", 2: "16 bits", 4: "floating point"}


def harmonise(frames: list[Frame], step: Callable[[], None]) -> list[str]:
    """Replace frames in the list, one at a time to spare memory. Returns the notices."""
    rows, columns = (min(frame.shape[axis] for frame in frames) for axis in (0, 1))
    dtype, (profile, linear) = _common_dtype(frames), _common_space(frames)
    why = "to match the other frames"
    if dtype.kind == "f" and not linear:  # a response curve is a table, which needs whole numbers
        why = "for the merge, which takes floats to be linear"
        if ends_at_white(frame.pixels for frame in frames):
            dtype = np.dtype(np.uint16)
        else:
            profile, linear = colour.linear_profile(colour.primaries_of(profile)), True
    untagged = all(frame.icc is None and frame.linear == linear for frame in frames)
    icc = None if untagged else profile
    changes: dict[str, list[str]] = {}
    for index, frame in enumerate(frames):
        alike = (frame.shape, frame.dtype, frame.icc, frame.linear)
        if alike == ((rows, columns), dtype, icc, linear):
            step()
            continue
        pixels, opaque, made = frame.pixels, frame.opaque, []
        if frame.shape != (rows, columns):
            # From the right and the bottom, so that reported transforms hold for the files too.
            pixels = np.ascontiguousarray(pixels[:rows, :columns])
            opaque = None if opaque is None else np.ascontiguousarray(opaque[:rows, :columns])
            made.append(f"Trimmed to {columns}×{rows} pixels")
        if pixels.dtype != dtype:
            cut = " (values above 1 count as clipped)" if pixels.dtype.kind == "f" else ""
            was, now = _DEPTH_NAMES[pixels.itemsize], _DEPTH_NAMES[dtype.itemsize]
            made.append(f"Converted from {was} to {now}{cut}")
        if not same_space(own := _profile(frame), profile):
            pixels = convert(pixels, own, profile, dtype)
            how = " with a tone curve" if frame.linear and not linear else ""
            kind = "linear " if linear and not frame.linear else ""
            made.append(f"Converted to {kind}{colour.name_of(colour.primaries_of(profile))}{how}")
        elif pixels.dtype != dtype:
            pixels = _change_depth(pixels, dtype)
        camera = frame.camera if same_space(own, profile) else None
        alpha = None if frame.alpha is None else frame.alpha[:rows, :columns]
        frames[index] = replace(
            frame, pixels=pixels, opaque=opaque, alpha=alpha, icc=icc, linear=linear, camera=camera
        )
        for change in made:
            changes.setdefault(change, []).append(frame.name)
        step()
    return [f"{what} {why}: {', '.join(who)}." for what, who in changes.items()]


def convert(
    pixels: Pixels, source: bytes | None, target: bytes | None, dtype: np.dtype[np.generic]
) -> Pixels:
    """From one matrix profile to another. A clipped channel stays at full scale."""
    spaces = colour.primaries_of(source), colour.primaries_of(target)
    matrix = colour.conversion_matrix(*spaces).T.astype(np.float32)
    levels = np.linspace(0, 1, CURVE_POINTS)
    decoding = tone_curve(source)
    # Indexed by the square root of light, which keeps the shadows' steps fine.
    encoding = quantise(np.interp(levels**2, tone_curve(target), levels), dtype)

    def work(band: Array) -> Array:
        light: Array
        if band.dtype.kind == "f":  # beyond white, the curve goes on as a straight line
            light = np.interp(band, levels, decoding) * np.maximum(band, 1)
        else:
            light = (decoding[::257] if band.itemsize == 1 else decoding)[band]
        light = np.maximum(np.einsum("yxc,cd->yxd", light, matrix), 0)
        if dtype.kind == "f":
            return light.astype(dtype)  # the common space of floats is linear
        result = encoding[np.rint(np.sqrt(light.clip(0, 1)) * (CURVE_POINTS - 1)).astype(np.uint16)]
        if band.dtype.kind == "u":
            result[band == full_scale(band)] = full_scale(result)
        return result

    return map_bands(pixels, work)


def _change_depth(pixels: Pixels, dtype: np.dtype[np.generic]) -> Pixels:
    scale = np.float32(full_scale(pixels))
    return map_bands(pixels, lambda band: quantise(band / scale, dtype))


def _common_dtype(frames: Sequence[Frame]) -> np.dtype[np.generic]:
    """Mixed depths meet at 16 bits: as floats, clipped integers would pass for true values."""
    dtypes = {frame.dtype for frame in frames}
    return dtypes.pop() if len(dtypes) == 1 else np.dtype(np.uint16)


def _common_space(frames: Sequence[Frame]) -> tuple[bytes | None, bool]:
    """The profile with the widest gamut, and whether it is linear."""
    widest = max(frames, key=lambda frame: (_gamut(frame), not frame.linear, frame.icc or b""))
    if all(same_space(_profile(frame), _profile(widest)) for frame in frames):
        return _profile(widest), widest.linear
    primaries = colour.primaries_of(widest.icc)
    if all(f.linear for f in frames) or all(f.dtype.kind == "f" for f in frames):
        return colour.linear_profile(primaries), True
    return colour.display_profile(primaries) if widest.linear else widest.icc, False


def _profile(frame: Frame) -> bytes | None:
    return frame.icc or (colour.linear_profile(colour.SRGB) if frame.linear else None)


def _gamut(frame: Frame) -> float:
    space = colour.primaries_of(frame.icc)
    return abs(np.linalg.det([(*corner, 1) for corner in (space.red, space.green, space.blue)]))
