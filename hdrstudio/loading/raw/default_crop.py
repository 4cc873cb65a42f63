"""The part of the sensor that the camera's own pictures show."""

from __future__ import annotations

from typing import Any, TypeGuard

from PIL.ExifTags import Base as Tag

from hdrstudio.core.geometry import Rect
from hdrstudio.loading.raw.container import Container

_USUAL_MULTIPLE = 8  # of the sides of cameras' pictures
_SMALLEST_SHARE = 0.2  # of a side; less is a thumbnail's size, or damage


def default_crop(sizes: Any, container: Container) -> Rect:
    """Within what LibRaw calls visible."""
    tags, period = container.tags, 6 if container.is_fujifilm else 2  # of the mosaic's pattern
    if _is_pair(size := tags.get(Tag.DefaultCropSize)):
        origin, active = tags.get(Tag.DefaultCropOrigin), tags.get(Tag.ActiveArea, (0, 0))
        x, y = origin if _is_pair(origin) else (0, 0)
        across, down = (
            (round(active[1] + x), round(size[0])),
            (round(active[0] + y), round(size[1])),
        )
    else:
        across = _unrounded(sizes.crop_left_margin, sizes.crop_width, period)
        down = _unrounded(sizes.crop_top_margin, sizes.crop_height, period)
    fitted = (
        _fitted(*across, sizes.left_margin, sizes.width),
        _fitted(*down, sizes.top_margin, sizes.height),
    )
    if fitted[0] is None or fitted[1] is None:
        return Rect(0, 0, sizes.width, sizes.height)
    return Rect(fitted[0][0], fitted[1][0], fitted[0][1], fitted[1][1])


def _is_pair(value: Any) -> TypeGuard[tuple[float, float]]:
    return isinstance(value, tuple) and len(value) == 2


def _unrounded(start: int, length: int, period: int) -> tuple[int, int]:
    """LibRaw moves a crop's start up to a whole pattern, and shortens it by as much."""
    lost = -length % _USUAL_MULTIPLE
    return (start - lost, length + lost) if lost < min(period, start + 1) else (start, length)


def _fitted(start: int, length: int, margin: int, visible: int) -> tuple[int, int] | None:
    if length < _SMALLEST_SHARE * visible:
        return None
    length = min(length, visible)
    return min(max(start - margin, 0), visible - length), length
