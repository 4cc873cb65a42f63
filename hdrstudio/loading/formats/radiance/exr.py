"""OpenEXR."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import OpenEXR

from hdrstudio.core import colour
from hdrstudio.core.arrays import Array, Shape
from hdrstudio.core.geometry import Rect
from hdrstudio.loading.faults import unsupported
from hdrstudio.loading.formats.channels import to_decoded_image
from hdrstudio.loading.formats.icc_profiles import UNUSABLE_PRIMARIES, profile_of_chromaticities
from hdrstudio.loading.formats.radiance.exr_attributes import tags_of
from hdrstudio.loading.formats.records import DecodedImage, Description
from hdrstudio.loading.library_output import without_complaints

_MOST_PX_PER_BYTE = 100_000  # a flat picture under DWA or ZSTD comes to a few thousand
_COLOUR_CHANNELS = ("R", "G", "B"), ("Y", "RY", "BY"), ("Y",)


def describe(path: Path) -> Description:
    parts = _parts(path, header_only=True)
    header = parts[_picture_in(parts, path)[0]].header
    shown = _window(header, "displayWindow")
    for area in shown, *(_window(part.header, "dataWindow") for part in parts):
        if area.width * area.height > _MOST_PX_PER_BYTE * path.stat().st_size:
            raise ValueError("it is too short for its size in pixels")
    points = _chromaticities(header)
    icc = None if points is None else profile_of_chromaticities(points)
    return Description(shown.shape, 4, tags_of(header), 1, icc, xmp=header.get("xmp"))


def decode(path: Path, description: Description) -> DecodedImage:
    listed = _parts(path, header_only=True)
    index, names, alpha = _picture_in(listed, path)
    parts, header = _parts(path, header_only=False), listed[index].header
    if len(parts) < len(listed):  # the library drops a part that it cannot read
        raise ValueError("some of its pixels cannot be read")
    stored = _window(header, "dataWindow")
    planes = [_plane(parts[index].channels[name], stored.shape) for name in (*names, *alpha)]
    del parts
    if names[-1].endswith("BY"):
        planes[:3] = _rgb_of(planes[:3], colour.primaries_of(description.icc))
    shown = _window(header, "displayWindow")
    if not alpha and stored != shown:
        planes.append(np.ones(stored.shape, np.float32))
    samples = _within(shown, stored, planes)
    picture = to_decoded_image(samples, "auto", description.icc, premultiplied=True)
    unusable = _chromaticities(header) is not None and description.icc is None
    return replace(picture, notices=(UNUSABLE_PRIMARIES,)) if unusable else picture


def preview(path: Path, description: Description, longest_px: int) -> DecodedImage:
    return decode(path, description)


def _parts(path: Path, *, header_only: bool) -> list[Any]:
    # As a stream, since the library takes only names that are valid UTF-8.
    with path.open("rb") as stream, without_complaints():
        try:
            return list(OpenEXR.File(stream, True, header_only).parts)
        except RuntimeError as error:
            raise ValueError("its header cannot be read") from error


def _picture_in(parts: list[Any], path: Path) -> tuple[int, list[str], list[str]]:
    """The first part that has a picture, its colour channels, and its alpha if it has one."""
    for index, part in enumerate(parts):
        if part.header.get("type") in (OpenEXR.deepscanline, OpenEXR.deeptile):
            continue
        present = [channel.name for channel in part.header["channels"]]
        # The plain channels come first, then the layer that renderers put their result in.
        layers = sorted(
            {name[: name.rfind(".") + 1] for name in present},
            key=lambda layer: (layer != "", "combined" not in layer.lower(), layer),
        )
        for layer in layers:
            for letters in _COLOUR_CHANNELS:
                if set(names := [layer + letter for letter in letters]) <= set(present):
                    return index, names, [name for name in present if name == f"{layer}A"]
    raise unsupported(path, "an OpenEXR file of deep samples, or with no RGB or Y channels")


def _chromaticities(header: dict[str, Any]) -> Any:
    named = header.get("colorInteropID")
    if isinstance(named, str) and hasattr(OpenEXR, "colorInteropIDToChromaticities"):
        return header.get("chromaticities") or OpenEXR.colorInteropIDToChromaticities(named)
    return header.get("chromaticities")


def _window(header: dict[str, Any], name: str) -> Rect:
    (left, top), (right, bottom) = (map(int, corner) for corner in header[name])
    return Rect(left, top, right - left + 1, bottom - top + 1)


def _plane(channel: Any, shape: Shape) -> Array:
    values = channel.pixels
    for axis, step in enumerate((channel.ySampling, channel.xSampling)):
        if step > 1:  # a sample lies on the first pixel of those that it stands for
            before, share = np.divmod(np.arange(shape[axis], dtype=np.float32) / step, 1)
            near, far = (values.take(before.astype(int) + n, axis, mode="clip") for n in (0, 1))
            values = near + np.expand_dims(share, 1 - axis) * (far.astype(np.float32) - near)
    return values


def _rgb_of(planes: list[Array], space: colour.Primaries) -> list[Array]:
    """From luminance and the two chroma channels, (R − Y) / Y and (B − Y) / Y."""
    light, red, blue = planes
    weights, light = colour.rgb_to_xyz(space)[1].astype(np.float32), light.astype(np.float32)
    with np.errstate(all="ignore"):
        red, blue = light + red * light, light + blue * light
        return [red, (light - weights[0] * red - weights[2] * blue) / weights[1], blue]


def _within(shown: Rect, stored: Rect, planes: list[Array]) -> Array:
    """The display window is the picture; where no data lies in it, all channels are zero."""
    samples = np.zeros((*shown.shape, len(planes)), np.float32)
    down, across = stored.top - shown.top, stored.left - shown.left
    target = samples[max(down, 0) :, max(across, 0) :]
    for index, plane in enumerate(planes):
        part = plane[max(-down, 0) :, max(-across, 0) :][: len(target), : target.shape[1]]
        target[: len(part), : part.shape[1], index] = part
    return samples
