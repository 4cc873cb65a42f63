"""A DNG's opcode lists (Digital Negative Specification 1.7, chapter 7)."""

from __future__ import annotations

import struct
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from hdrstudio.core.arrays import F32, Array, Floats, Shape
from hdrstudio.core.raw.shading import bilinear

_LIST_TAGS = {51008: 1, 51009: 2, 51022: 3}  # as stored, once linear, and once demosaiced
_NAMES = (
    *("WarpRectilinear", "WarpFisheye", "FixVignetteRadial", "FixBadPixelsConstant"),
    *("FixBadPixelsList", "TrimBounds", "MapTable", "MapPolynomial", "GainMap", "DeltaPerRow"),
    *("DeltaPerColumn", "ScalePerRow", "ScalePerColumn", "WarpRectilinear2"),
)
_OPTIONAL = 1
_GAIN_RANGE = 1 / 16, 64  # no lens needs more; beyond this the numbers are damaged
_SCALE_RANGE = 0.5, 2  # likewise for a warp's magnification


@dataclass(frozen=True)
class Area:
    """The samples that an opcode works on."""

    top: int = 0
    left: int = 0
    bottom: int = 0
    right: int = 0
    plane: int = 0
    planes: int = 4
    row_pitch: int = 1
    column_pitch: int = 1

    def rows(self, ys: Array) -> Array:
        return self._among(ys, self.top, self.bottom, self.row_pitch)

    def columns(self, xs: Array) -> Array:
        return self._among(xs, self.left, self.right, self.column_pitch)

    def has_plane(self, plane: int) -> bool:
        return self.plane <= plane < self.plane + self.planes

    def _among(self, places: Array, start: int, end: int, pitch: int) -> Array:
        if self.bottom <= self.top or self.right <= self.left:  # an empty area means all
            return np.ones(len(places), bool)
        return (places >= start) & (places < end) & ((places - start) % max(pitch, 1) == 0)


@dataclass(frozen=True, eq=False)
class GainMap:
    area: Area
    spacing: tuple[float, float]  # down and across, as shares of the image
    origin: tuple[float, float]
    gains: Floats  # (rows, columns, planes)
    on_mosaic: bool  # its plane 0 is then every photosite, whatever the colour

    def over(self, ys: Array, xs: Array, channel: int, shape: Shape) -> Floats | None:
        """The gains where whole rows `ys` cross columns `xs`; None if it changes none of them."""
        plane = 0 if self.on_mosaic else channel
        rows, columns = self.area.rows(ys), self.area.columns(xs)
        if not (self.area.has_plane(plane) and rows.any() and columns.any()):
            return None
        down, across = (
            ((places + 0.5) / shape[axis] - self.origin[axis]) / self.spacing[axis]
            for axis, places in enumerate((ys, xs))
        )
        gains = bilinear(self.gains[..., min(plane, self.gains.shape[2] - 1)], down, across)
        gains[~rows], gains[:, ~columns] = 1, 1
        return gains


@dataclass(frozen=True, eq=False)
class RadialGain:
    terms: tuple[float, ...]  # of the radius squared, to its fourth power, and so on
    centre: tuple[float, float]  # x and y, as shares of the image

    def over(self, ys: Array, xs: Array, channel: int, shape: Shape) -> Floats:
        x, y, radius = optical_centre(self.centre, shape)
        down, across = (((each + 0.5) / radius).astype(F32) ** 2 for each in (ys - y, xs - x))
        square = down[:, None] + across
        gains = np.zeros_like(square)
        for term in reversed(self.terms):
            gains += F32(term)
            gains *= square
        return gains + F32(1)


@dataclass(frozen=True, eq=False)
class Curve:
    """MapPolynomial, with which lossy DNGs undo the curve that they were compressed with."""

    area: Area
    terms: tuple[float, ...]  # from the constant one up


@dataclass(frozen=True, eq=False)
class Warp:
    terms: Array  # for red, green and blue: four radial and two tangential coefficients
    centre: tuple[float, float]


@dataclass(eq=False)
class Opcodes:
    curves: list[Curve] = field(default_factory=list)
    gains: list[GainMap | RadialGain] = field(default_factory=list)
    warp: Warp | None = None
    unapplied: list[str] = field(default_factory=list)  # required ones, and damaged ones


def optical_centre(centre: tuple[float, float], shape: Shape) -> tuple[float, float, float]:
    """Its x and y, and its distance from the farthest corner."""
    x, y = centre[0] * shape[1], centre[1] * shape[0]
    return x, y, float(np.hypot(max(x, shape[1] - x), max(y, shape[0] - y)))


def read_opcodes(tags: Mapping[int, Any], *, is_mosaic: bool) -> Opcodes:
    """From the tags of a DNG's main image."""
    found = Opcodes()
    for tag, stage in _LIST_TAGS.items():
        name = f"OpcodeList{stage}"
        try:
            entries = list(_entries(bytes(tags.get(tag, bytes(4)))))
        except (struct.error, ValueError, TypeError):
            found.unapplied.append(f"{name} (damaged)")
            continue
        for code, flags, body in entries:
            name = _NAMES[code - 1] if 1 <= code <= len(_NAMES) else f"opcode {code}"
            try:
                if not _add(found, name, stage, body, is_mosaic) and not flags & _OPTIONAL:
                    found.unapplied.append(name)
            except (struct.error, ValueError):
                found.unapplied.append(f"{name} (damaged)")
    return found


def _entries(data: bytes) -> Iterator[tuple[int, int, bytes]]:
    at = 4
    for _ in range(struct.unpack_from(">I", data)[0]):
        code, _, flags, size = struct.unpack_from(">4I", data, at)
        yield code, flags, data[at + 16 : at + 16 + size]
        at += 16 + size


def _add(found: Opcodes, name: str, stage: int, body: bytes, is_mosaic: bool) -> bool:
    if name == "GainMap" and stage > 1:
        found.gains.append(_gain_map(body, on_mosaic=is_mosaic and stage == 2))
    elif name == "FixVignetteRadial" and stage > 1:
        *terms, x, y = struct.unpack(">7d", body)
        _check(np.polyval([*terms[::-1], 1], np.linspace(0, 1, 17)), _GAIN_RANGE)
        _check(np.array([x, y]), (0, 1))
        found.gains.append(RadialGain(tuple(terms), (x, y)))
    elif name == "MapPolynomial" and stage == 2 and not found.gains:
        coefficients = np.frombuffer(body, ">f8", struct.unpack_from(">I", body, 32)[0] + 1, 36)
        _check(coefficients, (-1e6, 1e6))
        area = Area(*struct.unpack_from(">4i4I", body))
        found.curves.append(Curve(area, tuple(coefficients.tolist())))
    elif name == "WarpRectilinear" and stage == 3 and found.warp is None:
        found.warp = _warp(body)
    else:
        return False
    return True


def _gain_map(body: bytes, *, on_mosaic: bool) -> GainMap:
    *area, rows, columns, down, across, top, left, planes = struct.unpack_from(">4i6I4dI", body)
    if not 0 < 4 * rows * columns * planes <= len(body):
        raise ValueError("its size is wrong")
    gains = np.frombuffer(body, ">f4", rows * columns * planes, 76).astype(F32)
    spacing = down if rows > 1 else 1.0, across if columns > 1 else 1.0
    _check(gains, _GAIN_RANGE)
    _check(np.array(spacing), (1e-9, 1e9))
    _check(np.array([top, left]), (-1e9, 1e9))
    return GainMap(Area(*area), spacing, (top, left), gains.reshape(rows, columns, -1), on_mosaic)


def _warp(body: bytes) -> Warp | None:
    """None if it moves nothing."""
    (planes,) = struct.unpack_from(">I", body)
    if planes not in (1, 3, 4):
        raise ValueError("its size is wrong")
    *numbers, x, y = struct.unpack_from(f">{6 * planes + 2}d", body, 4)
    terms = np.array(numbers).reshape(planes, 6)[np.arange(3) % planes]
    _check(terms[:, :4] @ np.linspace(0, 1, 17) ** np.arange(4)[:, None], _SCALE_RANGE)
    _check(terms[:, 4:], (-0.5, 0.5))
    _check(np.array([x, y]), (0, 1))
    return None if np.array_equal(terms, np.eye(6)[[0, 0, 0]]) else Warp(terms, (x, y))


def _check(values: Array, limits: tuple[float, float]) -> None:
    if not np.all((values >= limits[0]) & (values <= limits[1])):
        raise ValueError("a value is out of range")
