"""A DNG's main image: floating-point sensor values in deflated tiles."""

from __future__ import annotations

from typing import BinaryIO

import imagecodecs
import numpy as np
from PIL.ExifTags import Base as Tag

from hdrstudio.core.arrays import F32, U64, Array, Bytes, Floats, Matrix
from hdrstudio.core.runtime.half_floats import to_halves
from hdrstudio.core.runtime.jit import kernel
from hdrstudio.core.runtime.progress import Progress
from hdrstudio.export.formats.tiff import COMPRESSION_CODES, Pieces
from hdrstudio.export.picture import stream_in_order
from hdrstudio.export.tiff_directory import Directory, Kind, numbers, raw, shorts

_TILE_PX = 256
_CFA_PATTERN = 33422  # the tag of TIFF/EP; Pillow gives this name to that of EXIF
_CFA, _LINEAR_RAW, _FLOAT = 32803, 34892, 3
_FLOAT_PREDICTOR, _FLOAT_PREDICTOR_X2 = 3, 34894  # from the pixel before, or the one before that


def write_tiles(
    stream: BinaryIO,
    pixels: Floats,
    to_sensor: Matrix,
    pattern: Bytes | None,
    margin: int,
    half_float: bool,
    progress: Progress,
) -> Directory:
    """One colour for each pixel as the 2×2 `pattern` says, or without one all three.

    `margin` is the number of blank rows above the picture.
    """
    samples, size = 3 if pattern is None else 1, 2 if half_float else 4
    height, width = pixels.shape[0] + margin, pixels.shape[1]
    # LibRaw takes an image that is smaller than its tiles to have none.
    side = min(_TILE_PX, max(min(height, width) // 16, 1) * 16)
    matrix = to_sensor.astype(F32, "C")

    def encode(corner: tuple[int, int]) -> memoryview:
        tile = np.zeros((side, side * samples), F32)
        top, left = corner[0] - margin, corner[1]
        part = pixels[max(top, 0) : top + side, left : left + side]
        rows, below = np.ascontiguousarray(part).reshape(len(part), -1), tile[max(-top, 0) :]
        if pattern is None:
            _convert(rows, matrix, below)
        else:
            _sample(rows, matrix[np.roll(pattern, max(top, 0), axis=0)], below)
        bits = tile.view(np.uint32)
        if half_float:
            bits[:] = to_halves(tile).view(np.uint16)
        differences = np.empty((side, size * tile.shape[1]), np.uint8)
        _predict(bits, 3 if pattern is None else 2, differences)
        return memoryview(imagecodecs.deflate_encode(differences.tobytes(), level=1))

    tops, lefts = (range(0, length, side) for length in (height, width))
    pieces, corners = Pieces(stream), [(top, left) for top in tops for left in lefts]
    stream_in_order(encode, pieces.store, corners, progress, "Writing DNG")
    fields = pieces.index(Tag.TileOffsets, Tag.TileByteCounts) | {
        Tag.NewSubfileType: numbers(Kind.LONG, 0),
        Tag.ImageWidth: numbers(Kind.LONG, width),
        Tag.ImageLength: numbers(Kind.LONG, height),
        Tag.BitsPerSample: shorts(*[8 * size] * samples),
        Tag.Compression: shorts(COMPRESSION_CODES["deflate"]),
        Tag.PhotometricInterpretation: shorts(_LINEAR_RAW if pattern is None else _CFA),
        Tag.SamplesPerPixel: shorts(samples),
        Tag.PlanarConfiguration: shorts(1),
        Tag.Predictor: shorts(_FLOAT_PREDICTOR if pattern is None else _FLOAT_PREDICTOR_X2),
        Tag.SampleFormat: shorts(*[_FLOAT] * samples),
        Tag.TileWidth: numbers(Kind.LONG, side),
        Tag.TileLength: numbers(Kind.LONG, side),
    }
    if margin:
        fields[Tag.ActiveArea] = numbers(Kind.LONG, margin, 0, height, width)
    if pattern is not None:
        fields[Tag.CFARepeatPatternDim] = shorts(2, 2)
        fields[_CFA_PATTERN] = raw(pattern.tobytes(), Kind.BYTE)
    return fields


@kernel
def _convert(rows: Floats, m: Floats, tile: Floats) -> None:
    for v in range(len(rows)):
        rgb, out = rows[v], tile[v]
        for channel in range(3):
            a, b, c = m[channel, 0], m[channel, 1], m[channel, 2]
            for at in range(0, len(rgb), 3):
                value = a * rgb[U64(at)] + b * rgb[U64(at + 1)] + c * rgb[U64(at + 2)]
                out[U64(at + channel)] = max(value, F32(0))


@kernel
def _sample(rows: Floats, m: Floats, tile: Floats) -> None:
    """`m` holds the weights of red, green and blue at each place in the pattern."""
    for v in range(len(rows)):
        rgb, out = rows[v], tile[v]
        for phase in range(2):
            a, b, c = m[v % 2, phase, 0], m[v % 2, phase, 1], m[v % 2, phase, 2]
            for u in range(phase, len(rgb) // 3, 2):
                value = a * rgb[U64(3 * u)] + b * rgb[U64(3 * u + 1)] + c * rgb[U64(3 * u + 2)]
                out[U64(u)] = max(value, F32(0))


@kernel
def _predict(bits: Array, step: int, out: Bytes) -> None:
    """TIFF's floating-point predictor: a row's highest bytes first, each less one `step` before."""
    count, line = bits.shape[1], np.zeros(out.shape[1] + step, np.uint8)
    size, later = out.shape[1] // count, line[step:]
    for v in range(len(bits)):
        row, target = bits[v], out[v]
        for byte in range(size):
            plane, shift = later[byte * count :], np.uint32(8 * (size - 1 - byte))
            for u in range(U64(count)):
                plane[u] = row[u] >> shift
        for i in range(U64(len(target))):
            target[i] = later[i] - line[i]
