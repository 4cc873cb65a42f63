"""The EXIF tags that OpenEXR's standard attributes stand for."""

from __future__ import annotations

from PIL.ExifTags import Base as Tag

MAIN_TEXT: dict[str, int] = {
    "owner": Tag.Copyright,
    "comments": Tag.ImageDescription,
    "cameraMake": Tag.Make,
    "cameraModel": Tag.Model,
}
PHOTO_TEXT: dict[str, int] = {
    "capDate": Tag.DateTimeOriginal,
    "cameraSerialNumber": Tag.BodySerialNumber,
    "lensMake": Tag.LensMake,
    "lensModel": Tag.LensModel,
    "lensSerialNumber": Tag.LensSerialNumber,
}
PHOTO_NUMBERS: dict[str, int] = {
    "expTime": Tag.ExposureTime,
    "aperture": Tag.FNumber,
    "isoSpeed": Tag.ISOSpeedRatings,
    "nominalFocalLength": Tag.FocalLength,
    "focus": Tag.SubjectDistance,
}
