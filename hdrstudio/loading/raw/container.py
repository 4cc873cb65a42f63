"""What a RAW file's own structure says: its tags, and whether all of it is there."""

from __future__ import annotations

import struct
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any

import numpy as np
import tifffile
from PIL.ExifTags import Base as Tag

from hdrstudio.core.raw.camera import TiffField
from hdrstudio.loading.formats.tiff import pages_of

_LAYOUT_TAGS = (
    Tag.Compression, Tag.SamplesPerPixel, Tag.ActiveArea, Tag.DefaultCropOrigin,
    Tag.DefaultCropSize, Tag.OpcodeList1, Tag.OpcodeList2, Tag.OpcodeList3,
)  # fmt: skip
# With these, an editor treats a merged DNG's colours exactly as it treats the original's.
_PROFILE_TAGS = (
    *(Tag.UniqueCameraModel, Tag.AnalogBalance, Tag.CalibrationIlluminant1),
    *(Tag.CalibrationIlluminant2, Tag.ColorMatrix1, Tag.ColorMatrix2, Tag.CameraCalibration1),
    *(Tag.CameraCalibration2, Tag.ForwardMatrix1, Tag.ForwardMatrix2, Tag.ProfileName),
    *(Tag.CameraCalibrationSignature, Tag.ProfileCalibrationSignature, Tag.ProfileCopyright),
    *(Tag.ProfileHueSatMapDims, Tag.ProfileHueSatMapData1, Tag.ProfileHueSatMapData2),
    *(Tag.ProfileLookTableDims, Tag.ProfileLookTableData, Tag.ProfileEmbedPolicy),
    *(51107, 51108),  # the encodings of those two tables
)
_NUMBER_BYTES = {1: 1, 2: 1, 3: 2, 4: 4, 5: 4, 7: 1, 8: 2, 9: 4, 10: 4, 11: 4, 12: 8}
_RW2_WIDTH, _RW2_HEIGHT, _RW2_BITS, _RW2_FORMAT, _RW2_OFFSET = 2, 3, 10, 45, 280
_RW2_STRIPE_OFFSETS, _RW2_STRIPE_BITS = 68, 70


@dataclass(frozen=True, eq=False)
class Container:
    is_cut_short: bool = False
    is_dng: bool = False
    tags: dict[int, Any] = field(default_factory=dict)  # of the sensor's image, in a TIFF structure
    first_bytes: bytes = b""  # of that image
    profile: dict[int, TiffField] = field(default_factory=dict)
    is_phase_one: bool = False
    is_fujifilm: bool = False


def read_container(path: Path) -> Container:
    """Whatever cannot be understood is left for LibRaw to judge."""
    size = path.stat().st_size
    with path.open("rb") as file:
        start = file.read(128)
        if start.startswith(b"FUJIFILM"):
            cut = len(start) < 108 or sum(struct.unpack_from(">II", start, 100)) > size
            return Container(cut, is_fujifilm=True)
        if b"IIII" in start[:32] or b"MMMM" in start[:32]:
            return Container(is_phase_one=True)
        if start[4:8] == b"ftyp":
            return Container(_end_of_boxes(file, size) > size)
        with suppress(Exception):  # tifffile meets other structures with any exception
            file.seek(0)
            with tifffile.TiffFile(file) as tiff:
                if start.startswith(b"IIU\0"):
                    return Container(_end_of_rw2(tiff.pages.first.tags) > size)
                return _tiff_container(tiff, size)
    return Container()


def sensor_page(file: tifffile.TiffFile) -> Any:
    """The largest image that is not marked as a preview, a mask or an enhanced copy."""
    return max(pages_of(file), key=lambda p: (not p.subfiletype, p.imagewidth * p.imagelength))


def _tiff_container(file: tifffile.TiffFile, size: int) -> Container:
    page, main = sensor_page(file), file.pages.first.tags
    ends = [
        int(start) + int(length)
        for each in pages_of(file)
        if not each.is_reduced and {Tag.StripByteCounts, Tag.TileByteCounts} & {*each.tags.keys()}
        for start, length in zip(each.dataoffsets, each.databytecounts, strict=False)
    ]
    tags = {int(code): _numbers(page.tags[code]) for code in _LAYOUT_TAGS if int(code) in page.tags}
    file.filehandle.seek(min(page.dataoffsets[0], size) if page.dataoffsets else size)
    first_bytes, is_dng = file.filehandle.read(16), Tag.DNGVersion in main
    profile = {
        int(code): _field(main[code], file) for code in _PROFILE_TAGS if is_dng and code in main
    }
    return Container(max(ends, default=0) > size, is_dng, tags, first_bytes, profile)


def _numbers(tag: Any) -> Any:
    if tag.dtype in (tifffile.DATATYPE.RATIONAL, tifffile.DATATYPE.SRATIONAL):
        pairs = zip(tag.value[::2], tag.value[1::2], strict=True)
        return tuple(above / (below or 1) for above, below in pairs)
    return tag.value


def _field(tag: Any, file: tifffile.TiffFile) -> TiffField:
    file.filehandle.seek(tag.valueoffset)
    kind = f"u{_NUMBER_BYTES[tag.dtype]}"
    values = np.frombuffer(file.filehandle.read(tag.valuebytecount), file.byteorder + kind)
    return int(tag.dtype), tag.count, values.astype("<" + kind).tobytes()


def _end_of_boxes(file: IO[bytes], size: int) -> int:
    """Where a CR3's image data ends. Other programs may have added anything after it."""
    end = 0
    while end + 16 <= size:
        file.seek(end)
        length, name, long_length = struct.unpack(">I4sQ", file.read(16))
        length = long_length if length == 1 else length
        if length < 8:  # it runs to the end of the file
            return size
        end += length
        if name == b"mdat":
            return end
    return size + 1


def _end_of_rw2(tags: Any) -> int:
    """LibRaw decodes whatever is missing as zeros, and the stated length is often a dummy."""
    start = int(np.ravel(tags.valueof(_RW2_OFFSET) or tags.valueof(Tag.StripOffsets))[0])
    count, version = tags.valueof(_RW2_WIDTH) * tags.valueof(_RW2_HEIGHT), tags.valueof(_RW2_FORMAT)
    deep = tags.valueof(_RW2_BITS) == 14
    if version == 8:  # in stripes, each with its own length
        offsets, bits = (
            np.frombuffer(data, "<u4", data[0], 2).astype(int)
            for data in map(_bytes_of, (tags[_RW2_STRIPE_OFFSETS], tags[_RW2_STRIPE_BITS]))
        )
        return int((offsets + bits // 8).max())
    per_block = {5: 9 if deep else 10, 6: 11 if deep else 14, 7: 9 if deep else 10}.get(version, 14)
    return start + count // per_block * 16


def _bytes_of(tag: Any) -> bytes:
    tag.parent.filehandle.seek(tag.valueoffset)
    return tag.parent.filehandle.read(tag.valuebytecount)
