"""Photographs in memory."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np

from hdrstudio.core.arrays import Flags, Pixels, Shape, full_scale
from hdrstudio.core.errors import InputError

_CONTRADICTION = 1.15  # a frame this much brighter than its successor disproves their EXIF order


@dataclass(frozen=True)
class Exposure:
    """What the camera recorded; `None` where it recorded nothing usable."""

    shutter_s: float | None = None
    f_number: float | None = None
    iso: float | None = None


@dataclass(frozen=True, eq=False)
class Frame:
    """One upright photograph. `pixels` is C-contiguous and is never written to."""

    pixels: Pixels
    name: str
    path: Path | None = None
    exposure: Exposure = field(default_factory=Exposure)
    linear: bool = False  # values are proportional to light: developed RAW and float files
    icc: bytes | None = None  # describes `pixels`; None means sRGB
    exif: bytes | None = None  # a TIFF-structured EXIF block, as Pillow's `Exif.load` takes it
    opaque: Flags | None = None  # (rows, columns); None when no pixel is transparent

    @property
    def shape(self) -> Shape:
        return self.pixels.shape[0], self.pixels.shape[1]

    @cached_property
    def brightness(self) -> float:
        """Mean level from 0 to 1, roughly as the eye sees it."""
        step = max(1, min(self.shape) // 128)
        levels = self.pixels[::step, ::step].clip(0, full_scale(self.pixels))
        levels = levels / full_scale(self.pixels)
        return float((levels ** (1 / 2.2) if self.linear else levels).mean())


@dataclass(frozen=True, eq=False)
class Bracket:
    """Two or more frames of one size, in the order given, to which every frame index refers."""

    frames: tuple[Frame, ...]
    notices: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if len(self.frames) < 2:
            raise InputError(
                "a bracket needs at least two photographs",
                file=self.frames[0].path or self.frames[0].name if self.frames else None,
                remedy="Add the other exposures of the scene.",
            )
        first = self.frames[0]
        for frame in self.frames:
            if frame.shape != first.shape:
                raise InputError(
                    f"it is {_size(frame)} pixels, but {first.name} is {_size(first)}",
                    file=frame.path or frame.name,
                    remedy="Use photographs of one size.",
                )

    def __len__(self) -> int:
        return len(self.frames)

    @property
    def shape(self) -> Shape:
        return self.frames[0].shape

    @cached_property
    def recorded_exposures(self) -> tuple[float, ...] | None:
        """Each frame's relative exposure from EXIF, or None if a shutter time is missing."""
        return relative_exposures([frame.exposure for frame in self.frames])

    @cached_property
    def darkest_first(self) -> tuple[int, ...]:
        """Frame indices by exposure: from EXIF, unless it is missing or the pixels deny it."""
        levels = np.array([frame.brightness for frame in self.frames])
        if self.recorded_exposures is not None:
            order = np.lexsort((levels, np.array(self.recorded_exposures)))
            if np.all(levels[order][:-1] <= levels[order][1:] * _CONTRADICTION):
                return tuple(order.tolist())
        return tuple(np.argsort(levels, kind="stable").tolist())


def relative_exposures(exposures: Sequence[Exposure]) -> tuple[float, ...] | None:
    """Shutter × ISO/100 ÷ aperture². Aperture and ISO count only if every frame has them."""
    if not all(each.shutter_s for each in exposures):
        return None
    values = np.array([each.shutter_s for each in exposures], float)
    if all(each.iso for each in exposures):
        values *= np.array([each.iso for each in exposures], float) / 100
    if all(each.f_number for each in exposures):
        values /= np.array([each.f_number for each in exposures], float) ** 2
    return tuple(values.tolist())


def _size(frame: Frame) -> str:
    return f"{frame.shape[1]}×{frame.shape[0]}"
