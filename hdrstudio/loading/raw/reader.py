"""Camera RAW files: headers and previews. `development` develops them."""

from __future__ import annotations

import io
import re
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
from hdrstudio.loading.library_output import without_complaints
from hdrstudio.loading.raw.container import read_container
from hdrstudio.loading.raw.default_crop import default_crop
from hdrstudio.loading.raw.hevc_preview import SEARCHED_BYTES, hevc_preview
from hdrstudio.loading.raw.libraw import open_raw, refusal, unpack

_ORIENTATION_OF_FLIP = (1, 2, 4, 3, 5, 8, 6, 7)
# Formats other than TIFF keep their EXIF this near the start; Olympus's has a preview inside.
_METADATA_BYTES, _OLYMPUS_METADATA_BYTES = 1 << 19, 1 << 22
_TIFF_MARKS = {b"II": b"II*\0", b"MM": b"MM\0*"}
_NO_PREVIEW = (rawpy.LibRawError, NotImplementedError, AssertionError)  # rawpy's, for HEVC and JXL


def recognises(path: Path, *, unless_width_in: Collection[int] = ()) -> bool:
    try:
        with closing(open_raw(path)) as handle:
            return handle.sizes.raw_width not in unless_width_in
    except InputError:
        return False


def describe(path: Path) -> Description:
    container = read_container(path)
    with closing(open_raw(path)) as handle:
        sizes, tags = handle.sizes, _tags_in_container(path)
        if not _has_exposure(tags) or not (tags.lens or container.is_dng):
            with suppress(*_NO_PREVIEW, ValueError, TypeError), without_complaints():
                tags = _filled(tags, jpeg.tags_of(handle.extract_thumb().data))
        if not _has_exposure(tags):
            with suppress(rawpy.LibRawError, ValueError, OverflowError), without_complaints():
                tags = _filled(tags, _tags_from_libraw(handle))
    rows, columns = default_crop(sizes, container).shape
    if (aspect := sizes.pixel_aspect) > 0 and aspect != 1:  # LibRaw stretches oblong pixels
        rows, columns = round(sizes.height / min(aspect, 1)), round(sizes.width * max(aspect, 1))
    is_linear = container.tags.get(Tag.SamplesPerPixel, 1) > 1
    is_bayer = not (is_linear or tags.maker == "fujifilm" or container.is_phase_one)
    orientation = _ORIENTATION_OF_FLIP[sizes.flip & 7]
    return Description((rows, columns), 2, tags, orientation, is_bayer=is_bayer)


def decode(path: Path, description: Description) -> DecodedImage:
    """The camera's own rendering at half size: good for looking at, not for merging."""
    container = read_container(path)
    with closing(open_raw(path)) as handle:
        unpack(handle, path, container)
        sizes = handle.sizes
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
            raise refusal(path, error) from error
    crop, shrink = default_crop(sizes, container), round(sizes.width / pixels.shape[1]) or 1
    if crop.shape == description.stored_shape:
        pixels = pixels[crop.top // shrink :, crop.left // shrink :]
        pixels = pixels[: -(-crop.height // shrink), : -(-crop.width // shrink)]
    return DecodedImage(pixels.repeat(3, axis=2) if pixels.shape[2] == 1 else pixels)


def preview(path: Path, description: Description, longest_px: int) -> DecodedImage:
    with closing(open_raw(path)) as handle:
        picture = embedded_preview(handle, path, description, longest_px)
    if picture and max(picture.pixels.shape) >= min(longest_px, max(description.stored_shape) // 2):
        return picture
    try:
        return decode(path, description)
    except InputError:
        if picture is None:
            raise
        return picture


def embedded_preview(
    handle: Any, path: Path, description: Description, longest_px: int
) -> DecodedImage | None:
    """The camera's picture in the shape of the frame, with `longest_px` if it has as many."""
    with path.open("rb") as file:
        is_cr3 = file.read(12)[4:] == b"ftypcrx "
        if is_cr3 and (picture := hevc_preview(file.read(SEARCHED_BYTES), longest_px)):
            return picture
    with suppress(*_NO_PREVIEW), without_complaints():
        data = handle.extract_thumb().data
        if isinstance(data, bytes):
            return jpeg.embedded_preview(data, description, longest_px, or_smaller=True)
        if data.shape[2] == 3 and jpeg.has_shape_of(data.shape, description):
            return DecodedImage(data.copy())
    return None


def _has_exposure(tags: exif.Tags) -> bool:
    return bool(tags.exposure.shutter_s and tags.exposure.iso)


def _filled(tags: exif.Tags, more: exif.Tags) -> exif.Tags:
    lens = {} if tags.lens or not more.lens else {Tag.LensModel: more.photo[Tag.LensModel]}
    return exif.Tags(more.main | tags.main, more.photo | tags.photo | lens, tags.gps or more.gps)


def _tags_in_container(path: Path) -> exif.Tags:
    with path.open("rb") as file:
        mark = file.read(4)
        if mark in _TIFF_MARKS.values():
            return replace(exif.parse_file(file), thumbnail=b"")
        start = mark + file.read(_OLYMPUS_METADATA_BYTES if b"R" in mark else _METADATA_BYTES)
    if mark[:2] in _TIFF_MARKS:  # Olympus and Panasonic: TIFF under another number
        return exif.parse_file(io.BytesIO(_TIFF_MARKS[mark[:2]] + start[4:]))
    # Canon's CR3 has one small TIFF structure for each directory.
    main, photo, gps = (
        exif.parse_directory(start.partition(box)[2]) for box in (b"CMT1", b"CMT2", b"CMT4")
    )
    if packet := re.match(rb"<x:xmpmeta.*?</x:xmpmeta>", start[start.rfind(b"<x:xmpmeta") :], re.S):
        main[Tag.XMLPacket] = packet[0]  # with the stars that were given in the camera
    return exif.Tags(main, photo, gps)


def _tags_from_libraw(handle: Any) -> exif.Tags:
    """The last resort, because rawpy unpacks the whole file before it gives these."""
    shot = handle.other
    photo = {
        Tag.ExposureTime: shot.shutter_speed,
        Tag.FNumber: shot.aperture,
        Tag.ISOSpeedRatings: round(shot.iso_speed),
        Tag.FocalLength: shot.focal_length,
        Tag.DateTimeOriginal: shot.timestamp.year > 1970 and f"{shot.timestamp:%Y:%m:%d %H:%M:%S}",
    }
    return exif.Tags(photo={tag: value for tag, value in photo.items() if value})
