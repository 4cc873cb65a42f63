"""Google's Photo Sphere (GPano) tags, which tell viewers that a picture is a panorama."""

from __future__ import annotations

import math

from hdrstudio.core.arrays import Shape
from hdrstudio.core.geometry import Rect
from hdrstudio.core.panorama.sphere import Sphere
from hdrstudio.core.xmp import GPANO, Xmp

_PLACE = (
    *("CroppedAreaImageHeightPixels", "CroppedAreaImageWidthPixels"),
    *("FullPanoWidthPixels", "FullPanoHeightPixels"),
    *("CroppedAreaLeftPixels", "CroppedAreaTopPixels"),
)
_SAME_PROPORTIONS = 0.01
# Tags that count pixels, and that are not kept up with a crop or a change of size.
_STALE = "LargestValidInteriorRect"


def says_equirectangular(xmp: Xmp) -> bool:
    return str(xmp.get((GPANO, "ProjectionType"), "")).strip().lower() == "equirectangular"


def whole_sphere(shape: Shape) -> Sphere | None:
    """None unless the picture is twice as wide as high."""
    fits = math.isclose(shape[1], 2 * shape[0], rel_tol=_SAME_PROPORTIONS)
    return Sphere(shape, shape[1], shape[0]) if fits else None


def tagged_sphere(xmp: Xmp, shape: Shape) -> Sphere | None:
    """None if the tags cannot be true of a picture of this shape. It may have been resized."""
    if not says_equirectangular(xmp):
        return None
    try:
        rows, columns, width, height, left, top = (float(str(xmp[GPANO, n])) for n in _PLACE)
    except (KeyError, ValueError):
        return whole_sphere(shape)
    if not (
        1 <= columns <= width + 1 < 1e7
        and 1 <= rows <= rows + top <= height + 1 < 1e7
        and abs(left) <= width
        and math.isclose(width, 2 * height, rel_tol=5 * _SAME_PROPORTIONS)
        # A short side is rounded when a picture is resized.
        and math.isclose(rows * shape[1] / columns, shape[0], rel_tol=_SAME_PROPORTIONS, abs_tol=2)
    ):
        return None
    across, down = shape[1] / columns, shape[0] / rows
    width = shape[1] if width - columns <= 1 else width * across
    height, top = (shape[0], 0) if height - rows <= 1 else (height * down, top * down)
    return Sphere(shape, width, height, left * across, top)


def with_sphere(xmp: Xmp, sphere: Sphere | None, pose: Xmp | None = None) -> Xmp:
    """With tags that describe `sphere`, or with none. The other GPano tags are those of `pose`."""
    others = {key: value for key, value in xmp.items() if key[0] != GPANO}
    if sphere is None:
        return others
    kept = {
        key: value
        for key, value in (xmp if pose is None else pose).items()
        if key[0] == GPANO and not key[1].startswith(_STALE)
    }
    height = round(sphere.full_height)
    top = min(round(sphere.top), height - sphere.shape[0])
    place = *sphere.shape, round(sphere.full_width), height, round(sphere.left), top
    sizes = {(GPANO, name): str(value) for name, value in zip(_PLACE, place, strict=True)}
    kind = {(GPANO, "ProjectionType"): "equirectangular"}
    return {(GPANO, "UsePanoramaViewer"): "True", **others, **kept, **kind, **sizes}


def reframed(xmp: Xmp, shape: Shape, area: Rect, size: Shape) -> Xmp:
    """The tags of a picture of `shape`, once its `area` is cut out and resized to `size`."""
    sphere = tagged_sphere(xmp, shape)
    cut = with_sphere(xmp, sphere and sphere.cropped(area))
    return with_sphere(xmp, tagged_sphere(cut, size))
