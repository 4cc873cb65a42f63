"""Small imitations of the makers' own RAW layouts."""

import io
import struct

import numpy as np
import tifffile

from hdrstudio.export.tiff_directory import (
    Kind,
    fractions,
    numbers,
    packed,
    raw,
    shorts,
    text,
)
from tests.loading.raw.dng_writer import BLACK, NEUTRAL

EXIF, MAKER_NOTE = 0x8769, 0x927C


def shot(shutter_s=0.01):
    return {0x829A: fractions(Kind.RATIONAL, [shutter_s]), 0x8827: shorts(100)}


def image_fields(shape, data, at, *, bits=16, samples=1, compression=1, photometric=32803):
    return {
        256: numbers(Kind.LONG, shape[1]),
        257: numbers(Kind.LONG, shape[0]),
        258: shorts(*[bits] * samples),
        259: shorts(compression),
        262: shorts(photometric),
        273: numbers(Kind.LONG, at),
        277: shorts(samples),
        278: numbers(Kind.LONG, shape[0]),
        279: numbers(Kind.LONG, len(data)),
    }


def write_nef(path, values, preview, *, model="NIKON Z99", note=None, data=None):
    """Uncompressed, unless `data` stands for the compressed values."""
    stored = (values - BLACK).astype("<u2").tobytes() if data is None else data
    sensor = image_fields(values.shape, stored, 8, compression=1 if data is None else 34713)
    sensor |= {254: numbers(Kind.LONG, 0), 33421: shorts(2, 2), 33422: raw(b"\0\1\1\2", Kind.BYTE)}
    sensor[50717] = shorts(16383 - BLACK)
    small = preview.tobytes()
    main = image_fields(preview.shape, small, 8 + len(stored), bits=8, samples=3, photometric=2)
    main |= {254: numbers(Kind.LONG, 1), 271: text("NIKON CORPORATION"), 272: text(model)}
    main |= {330: sensor, 50728: fractions(Kind.RATIONAL, NEUTRAL)}
    main[EXIF] = shot() | ({MAKER_NOTE: raw(note)} if note else {})
    start = 8 + len(stored) + len(small)
    path.write_bytes(b"II*\0" + struct.pack("<I", start) + stored + small + packed(main, start))
    return path


def nikon_note(*ranges):
    return b"Nikon\0\2\x10\0\0II*\0\x08\0\0\0" + packed({0x84: fractions(Kind.RATIONAL, ranges)}, 8)


def write_orf(path, values, lens, *, header=b"OLYMPUS\0II\3\0"):
    """Its maker note is as long as the real ones, which hold a preview."""
    note = header + packed({0x2010: {0x203: text(lens)}}, len(header)) + bytes(700_000)
    stored = bytes(range(96)) * (values.size // 64)  # packed in 12 bits
    main = {271: text("OLYMPUS CORPORATION"), 272: text("E-M1MarkII")}
    main[EXIF] = shot() | {MAKER_NOTE: raw(note)}
    start = 8 + len(packed(main | image_fields(values.shape, stored, 0), 8))
    main |= image_fields(values.shape, stored, start, bits=12, photometric=1)
    path.write_bytes(b"IIRO\x08\0\0\0" + packed(main, 8) + stored)
    return path


def write_rw2(path, lens, preview):
    """Compressed as most are, in blocks of 16 kB. Its EXIF is in the embedded JPEG."""
    rows, columns = 128, 448

    def block(name_at):
        note = b"Panasonic\0\0\0" + struct.pack("<HHHII4x", 1, 0x51, 2, len(lens) + 1, name_at)
        tags = {271: text("Panasonic"), EXIF: shot() | {MAKER_NOTE: raw(note + text(lens).data)}}
        return b"II*\0\x08\0\0\0" + packed(tags, 8)

    jpeg = io.BytesIO()
    preview.save(jpeg, "JPEG", exif=b"Exif\0\0" + block(block(0).index(lens.encode())))
    main = {2: shorts(columns), 3: shorts(rows), 9: shorts(1), 10: shorts(12), 11: shorts(34316)}
    main |= {1: raw(b"0310"), 45: shorts(4), 46: raw(jpeg.getvalue()), 23: shorts(100)}
    main |= {271: text("Panasonic"), 272: text("DMC-GX7"), 280: numbers(Kind.LONG, 0)}
    main[280] = numbers(Kind.LONG, 8 + len(packed(main, 8)))
    path.write_bytes(b"IIU\0\x08\0\0\0" + packed(main, 8) + b"\x41" * (rows * columns // 14 * 16))
    return path


def write_small_arw(path, rgb, gains=(2400, 1024, 1400), shape=(64, 96)):
    """Sony's lossless M size, of one balanced colour: YCbCr 4:2:2 in a lossless JPEG."""
    red, green, blue = 1024 + np.multiply(rgb, 17536 - 1024)
    luma = 0.299 * red + 0.587 * green + 0.114 * blue
    firsts = [luma - 16384, 0, (blue - luma) / 1.772 - 1, (red - luma) / 1.402 - 1]
    bits = ""
    for step in map(round, firsts):  # every length of difference has a code of five bits
        length = abs(step).bit_length()
        bits += (
            f"{length:05b}" + f"{step if step > 0 else step + 2**length - 1:016b}"[16 - length :]
        )
    bits += "00000" * (2 * shape[0] * shape[1] - 4) + "1" * 16
    coded = int("1" + bits[: len(bits) // 8 * 8], 2).to_bytes(len(bits) // 8 + 1)[1:]
    data = (
        b"\xff\xd8\xff\xc3" + struct.pack(">HBHHB", 17, 15, *shape, 3) + b"\1\x21\0\2\x11\0\3\x11\0"
    )
    data += b"\xff\xc4\0\x24\0" + bytes([0, 0, 0, 0, 17, *[0] * 11, *range(17)])
    data += b"\xff\xda\0\x0c\3\1\0\2\0\3\0\1\0\0" + coded.replace(b"\xff", b"\xff\0") + b"\xff\xd9"
    data += bytes(len(data) % 2)
    sensor = image_fields(shape, data, 8, bits=15, samples=3, compression=6, photometric=6)
    del sensor[278], sensor[279]
    # Two tiles that share the data, since LibRaw expects lists of them.
    sensor |= {256: numbers(Kind.LONG, 2 * shape[1]), 322: shorts(shape[1]), 323: shorts(shape[0])}
    sensor |= {324: numbers(Kind.LONG, 8, 8), 325: numbers(Kind.LONG, len(data), len(data))}
    sensor |= {254: numbers(Kind.LONG, 0), 530: shorts(2, 1), 0x7000: shorts(4)}
    sensor[0x7313] = numbers(Kind.SIGNED_SHORT, gains[0], gains[1], gains[1], gains[2])
    main = image_fields((2, 2), bytes(12), 8 + len(data) - 12, bits=8, samples=3, photometric=2)
    main |= {254: numbers(Kind.LONG, 1), 271: text("SONY"), 272: text("ILCE-7M4")}
    main |= {330: sensor, EXIF: shot()}
    start = 8 + len(data)
    path.write_bytes(b"II*\0" + struct.pack("<I", start) + data + packed(main, start))
    return path


def with_compression(path, code):
    with tifffile.TiffFile(path, mode="r+") as file:
        file.pages[0].tags["Compression"].overwrite(code)
    return path
