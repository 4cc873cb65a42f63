"""Camera RAW files: headers and previews. `development` develops them."""

from __future__ import annotations

import io
from collections.abc import Collection
from contextlib import closing, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import rawpy
from PIL.ExifTags import Base as Tag

from hdrstudio.core.errors import InputError
from hdrstudio.loading.formats import exif, jpeg
from hdrstudio.loading.formats.records import DecodedImage, Description
from hdrstudio.loading.raw.libraw_output import without_complaints

_ORIENTATION_OF_FLIP = (1, 2, 4, 3, 5, 8, 6, 7)
_METADATA_BYTES = 1 << 19  # formats other than TIFF keep their EXIF this near the start
_TIFF_MARKS = {b"II": b"II*\0", b"MM": b"MM\0*"}


def open_raw(path: Path) -> Any:
    """LibRaw's handle with only the header read. The caller closes it."""
    handle = rawpy.RawPy()
    try:
        try:
            handle.open_file(str(path))
        except UnicodeError:  # a name that is not valid Unicode
            with path.open("rb") as file:
                handle.open_buffer(file)
    except rawpy.LibRawError as error:
        handle.close()
        raise _refusal(path) from error
    return handle


def unpack(handle: Any, path: Path) -> None:
    """Read the sensor's values."""
    try:
        with without_complaints():
            handle.unpack()
    except rawpy.LibRawError as error:
        raise _refusal(path) from error


def _refusal(path: Path) -> InputError:
    return InputError(
        "this RAW file is damaged, cut short, or of a kind that LibRaw cannot decode",
        file=path,
        remedy="Copy it from the camera again, or convert it to DNG or 16-bit TIFF.",
    )


def recognises(path: Path, *, unless_width_in: Collection[int] = ()) -> bool:
    try:
        with closing(open_raw(path)) as handle:
            return handle.sizes.raw_width not in unless_width_in
    except InputError:
        return False


def describe(path: Path) -> Description:
    with closing(open_raw(path)) as handle:
        sizes, tags = handle.sizes, _tags_in_container(path)
        if not _has_exposure(tags):
            with suppress(rawpy.LibRawError, ValueError, TypeError):
                tags = _filled(tags, jpeg.tags_of(handle.extract_thumb().data))
        if not _has_exposure(tags):
            with suppress(rawpy.LibRawError, ValueError, OverflowError), without_complaints():
                tags = _filled(tags, _tags_from_libraw(handle))
    rows, columns, aspect = sizes.height, sizes.width, sizes.pixel_aspect
    if aspect > 0:  # LibRaw stretches oblong pixels
        rows, columns = round(rows / min(aspect, 1)), round(columns * max(aspect, 1))
    return Description((rows, columns), 2, tags, _ORIENTATION_OF_FLIP[sizes.flip & 7])


def decode(path: Path, description: Description) -> DecodedImage:
    """The camera's own rendering at half size: good for looking at, not for merging."""
    with closing(open_raw(path)) as handle:
        unpack(handle, path)
        try:
            pixels = handle.postprocess(
                half_size=True,
                use_camera_wb=True,
                no_auto_bright=True,
                adjust_maximum_thr=0,
                gamma=(2.4, 12.92),
                user_flip=0,
            )
        except rawpy.LibRawError as error:
            raise _refusal(path) from error
    return DecodedImage(pixels.repeat(3, axis=2) if pixels.shape[2] == 1 else pixels)


def preview(path: Path, description: Description, longest_px: int) -> DecodedImage:
    with closing(open_raw(path)) as handle, suppress(rawpy.LibRawError):
        data = handle.extract_thumb().data
        if isinstance(data, bytes):
            if picture := jpeg.embedded_preview(data, description, longest_px):
                return picture
        elif max(data.shape) >= longest_px and data.shape[2] == 3:
            return DecodedImage(data.copy())
    return decode(path, description)


def _has_exposure(tags: exif.Tags) -> bool:
    return bool(tags.exposure.shutter_s and tags.exposure.iso)


def _filled(tags: exif.Tags, more: exif.Tags) -> exif.Tags:
    return exif.Tags(more.main | tags.main, more.photo | tags.photo, tags.gps or more.gps)


def _tags_in_container(path: Path) -> exif.Tags:
    with path.open("rb") as file:
        mark = file.read(4)
        if mark in _TIFF_MARKS.values():
            return replace(exif.parse_file(file), thumbnail=b"")
        start = mark + file.read(_METADATA_BYTES)
    if mark[:2] in _TIFF_MARKS:  # Olympus and Panasonic: TIFF under another number
        return exif.parse_file(io.BytesIO(_TIFF_MARKS[mark[:2]] + start[4:]))
    # Canon's CR3 has one small TIFF structure for each directory.
    main, photo, gps = (
        exif.parse_directory(start.partition(box)[2]) for box in (b"CMT1", b"CMT2", b"CMT4")
    )
    return exif.Tags(main, photo, gps)


def _tags_from_libraw(handle: Any) -> exif.Tags:
    """The last resort, because rawpy unpacks the whole file before it gives these."""
    shot = handle.other
    photo = {
        Tag.ExposureTime: shot.shutter_speed,
        Tag.FNumber: shot.aperture,
        Tag.ISOSpeedRatings: round(shot.iso_speed),
        Tag.FocalLength: shot.focal_length,
        Tag.LensModel: handle.lens.model,
        Tag.DateTimeOriginal: shot.timestamp.year > 1970 and f"{shot.timestamp:%Y:%m:%d %H:%M:%S}",
    }
    return exif.Tags(photo={tag: value for tag, value in photo.items() if value})
