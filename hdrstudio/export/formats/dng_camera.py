"""The camera that a merged DNG claims to come from, and its colour tags."""

from __future__ import annotations

import re

import numpy as np
from PIL.ExifTags import Base as Tag

from hdrstudio.core.colour import SRGB, conversion_matrix, rgb_to_xyz
from hdrstudio.core.radiance import Radiance
from hdrstudio.core.raw.camera import CameraColour
from hdrstudio.export.exif import SOFTWARE
from hdrstudio.export.tiff_directory import Directory, Field, Kind, fractions, shorts, text

_D65 = 21
_MODEL = "Merged RGB"
# These models' own files have an odd number of rows above the picture. RawTherapee 5.9 swaps the
# rows of the pattern for any file of theirs that has not, which turns it pink.
_ODD_MARGIN = re.compile(
    r"X-(T[2-4]|T20|T30( II)?|E[34]|H1|Pro[23]|S10)|X100[FV]|Canon PowerShot SX70 HS|M1|EX2F", re.I
)


def camera_of(radiance: Radiance) -> CameraColour:
    """The real one for RAW frames; otherwise the radiance's RGB space, balanced for D65."""
    from_xyz = conversion_matrix(SRGB, radiance.primaries) @ np.linalg.inv(rgb_to_xyz(SRGB))
    return radiance.camera or CameraColour(np.eye(3), from_xyz)


def with_colour_tags(main: Directory, radiance: Radiance) -> Directory:
    """Editors choose a profile by the camera's name, so that stays only with its own colours."""
    camera = camera_of(radiance)
    tags = {**main}
    if radiance.camera is None:
        tags |= {Tag.Make: text(SOFTWARE), Tag.Model: text(_MODEL)}
    tags[Tag.UniqueCameraModel] = text(_unique_name(tags))
    if Tag.ColorMatrix1 in camera.profile:
        for tag, (kind, count, data) in camera.profile.items():
            tags[tag] = Field(Kind(kind), count, data)
    else:
        tags[Tag.ColorMatrix1] = fractions(Kind.SIGNED_RATIONAL, camera.from_xyz.ravel().tolist())
        tags[Tag.CalibrationIlluminant1] = shorts(_D65)
    tags[Tag.AsShotNeutral] = fractions(Kind.RATIONAL, camera.neutral.tolist())
    return tags


def margin_of(main: Directory) -> int:
    """The blank rows that a mosaic needs above its picture."""
    return 1 if _ODD_MARGIN.fullmatch(_text_of(main, Tag.Model)) else 0


def _text_of(main: Directory, tag: int) -> str:
    data = field.data if isinstance(field := main.get(tag), Field) else b""
    return data.split(b"\0")[0].decode("utf-8", "replace").strip()


def _unique_name(main: Directory) -> str:
    """As Adobe's profiles have it: "Nikon Z 6" for NIKON CORPORATION's "NIKON Z 6"."""
    make, model = _text_of(main, Tag.Make), _text_of(main, Tag.Model)
    if make == SOFTWARE or not model:
        return SOFTWARE
    maker = make.partition(" ")[0]
    if model.lower().startswith(maker.lower()):
        model = model[len(maker) :].strip()
    return f"{maker.title() if len(maker) > 3 else maker} {model}".strip()
