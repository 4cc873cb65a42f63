"""The merged result."""

from __future__ import annotations

from dataclasses import dataclass, field

from hdrstudio.core.arrays import Bytes, Floats, Shape
from hdrstudio.core.colour import SRGB, Primaries
from hdrstudio.core.raw.camera import CameraColour
from hdrstudio.core.xmp import Xmp


@dataclass(frozen=True, eq=False)
class Radiance:
    """Linear light, finite and never negative."""

    pixels: Floats  # (rows, columns, 3), C-contiguous; halves only if a job asks for them
    primaries: Primaries = SRGB
    # A pixel value of 0.18 is the light that the camera shows as mid grey at this relative
    # exposure (shutter × ISO/100 ÷ aperture²). None when the true exposures are unknown.
    unit_exposure: float | None = None
    exif: bytes | None = None  # the reference frame's
    camera: CameraColour | None = None  # if the frames were RAW
    wraps: bool = False  # a 360° picture, whose left and right edges join
    ceiling: float | None = None  # the light at which even the darkest frame clips, if known
    xmp: Xmp = field(default_factory=dict)  # the reference's, with panorama tags that fit `pixels`
    # Files that must match take their scale from these, and not from their own pixels.
    set_peak: float | None = None  # no picture of its set is brighter
    exposure_range: tuple[float, float] | None = None  # of the frames, if its scale is absolute
    alpha: Bytes | None = None  # (rows, columns); pixels are black where it is 0, and else whole
    grey: bool = False  # all frames were

    @property
    def shape(self) -> Shape:
        return self.pixels.shape[0], self.pixels.shape[1]
