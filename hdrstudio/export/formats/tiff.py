"""TIFF files, written strip by strip, with a real EXIF directory."""

from __future__ import annotations

from typing import BinaryIO

import imagecodecs
import numpy as np
from PIL.ExifTags import Base as Tag

from hdrstudio.core.arrays import Array
from hdrstudio.core.options.export import Compression
from hdrstudio.core.runtime.progress import Progress, silent
from hdrstudio.core.runtime.threads import bands
from hdrstudio.export.picture import Picture, stream_in_order
from hdrstudio.export.tiff_directory import Directory, Kind, header, numbers, packed, raw, shorts
from hdrstudio.export.xmp import xmp_packet

CLASSIC_LIMIT_BYTES = 2**32 - 2**24  # with room for the directories
HEADER_ROOM_BYTES = 16  # enough for either kind of header
COMPRESSION_CODES = {"none": 1, "lzw": 5, "deflate": 8}
_STRIP_BYTES = 1 << 20
_GREY, _RGB, _UNASSOCIATED_ALPHA = 1, 2, 2


def write_tiff(
    stream: BinaryIO, picture: Picture, compression: Compression, progress: Progress = silent
) -> None:
    stream.write(bytes(HEADER_ROOM_BYTES))
    directory = picture.metadata | write_strips(stream, picture, compression, progress)
    if picture.icc:
        directory[Tag.InterColorProfile] = raw(picture.icc)
    if packet := xmp_packet(picture.xmp):
        directory[Tag.XMLPacket] = raw(packet, Kind.BYTE)
    finish(stream, directory)


def write_strips(
    stream: BinaryIO, picture: Picture, compression: Compression, progress: Progress = silent
) -> Directory:
    """Store the pixels, and return the fields that describe them."""
    row_bytes = picture.shape[1] * picture.channels * picture.dtype.itemsize
    strip_rows = min(max(1, _STRIP_BYTES // row_bytes), picture.shape[0])
    pieces = Pieces(stream)
    stream_in_order(
        lambda band: encoded(picture.rows(*band), compression),
        pieces.store,
        bands(picture.shape[0], strip_rows),
        progress,
        "Writing TIFF",
    )
    return (
        layout(picture, compression)
        | {Tag.RowsPerStrip: numbers(Kind.LONG, strip_rows)}
        | pieces.index(Tag.StripOffsets, Tag.StripByteCounts)
    )


class Pieces:
    """Strips or tiles on their way into a file."""

    def __init__(self, stream: BinaryIO) -> None:
        self._stream = stream
        self._offsets: list[int] = []
        self._sizes: list[int] = []

    def store(self, piece: memoryview) -> None:
        self._offsets.append(self._stream.tell())
        self._sizes.append(self._stream.write(piece))

    def index(self, offsets_tag: int, sizes_tag: int) -> Directory:
        kind = Kind.LONG8 if self._stream.tell() > CLASSIC_LIMIT_BYTES else Kind.LONG
        return {offsets_tag: numbers(kind, *self._offsets), sizes_tag: numbers(kind, *self._sizes)}


def encoded(pixels: Array, compression: Compression) -> memoryview:
    pixels = np.ascontiguousarray(pixels)
    if compression == "none":
        return pixels.reshape(-1).view(np.uint8).data
    predict = imagecodecs.floatpred_encode if pixels.dtype.kind == "f" else imagecodecs.delta_encode
    differences = predict(pixels, axis=1).tobytes()
    if compression == "lzw":
        return memoryview(imagecodecs.lzw_encode(differences))
    return memoryview(imagecodecs.deflate_encode(differences, level=2))


def layout(picture: Picture, compression: Compression) -> Directory:
    channels, floats = picture.channels, picture.dtype.kind == "f"
    fields: Directory = {
        Tag.ImageWidth: numbers(Kind.LONG, picture.shape[1]),
        Tag.ImageLength: numbers(Kind.LONG, picture.shape[0]),
        Tag.BitsPerSample: shorts(*[8 * picture.dtype.itemsize] * channels),
        Tag.Compression: shorts(COMPRESSION_CODES[compression]),
        Tag.PhotometricInterpretation: shorts(_GREY if picture.grey else _RGB),
        Tag.SamplesPerPixel: shorts(channels),
        Tag.PlanarConfiguration: shorts(1),
        Tag.SampleFormat: shorts(*[3 if floats else 1] * channels),
    }
    if compression != "none":
        fields[Tag.Predictor] = shorts(3 if floats else 2)
    if picture.alpha:
        fields[Tag.ExtraSamples] = shorts(_UNASSOCIATED_ALPHA)
    return fields


def finish(stream: BinaryIO, directory: Directory) -> None:
    """Add the directory and fill in the header: BigTIFF only if the file has grown to need it."""
    big = stream.tell() > CLASSIC_LIMIT_BYTES
    stream.write(bytes(stream.tell() % 2))
    offset = stream.tell()
    stream.write(packed(directory, offset, big=big))
    stream.seek(0)
    stream.write(header(offset, big=big))
