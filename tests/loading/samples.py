"""Small files of every format, and ways to load them."""

import shutil
from pathlib import Path

import imagecodecs
import numpy as np
import OpenEXR
import tifffile
from PIL import Image

from hdrstudio.loading.bracket import load_bracket
from tests.loading.raw.dng_writer import expose, write_dng
from tests.scenes import scene, shoot, view

SHAPE = (96, 128)
LIGHT = scene(SHAPE)
PHOTO = shoot(LIGHT)
DEEP = shoot(LIGHT, dtype=np.uint16)
LINEAR = ((DEEP / 65535) ** 2.2).astype("<f4")
# 192×128 as stored, orientation 6, 10 bits, Display P3 by its codes, with a 96 px thumbnail and
# EXIF. Above are a white and a (40000, 12000, 12000) patch, below a grey ramp from 8000 to 24000.
# It is kept as a file because the HEIC library that we may depend on cannot encode.
HEIC = Path(__file__).with_name("patches.heic")
XMP = """<x:xmpmeta xmlns:x="adobe:ns:meta/">
<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">
<rdf:Description xmlns:xmp="http://ns.adobe.com/xap/1.0/" xmp:Rating="4"
 xmlns:ps="http://ns.adobe.com/photoshop/1.0/" ps:City="Cologne"
 xmlns:crs="http://ns.adobe.com/camera-raw-settings/1.0/" crs:Exposure2012="+1"
 xmlns:dc="http://purl.org/dc/elements/1.1/">
<dc:subject><rdf:Bag><rdf:li>Köln</rdf:li><rdf:li>fish &amp; &lt;chips></rdf:li></rdf:Bag>
</dc:subject>
<dc:rights><rdf:Alt><rdf:li xml:lang="x-default">© Zoë</rdf:li></rdf:Alt></dc:rights>
</rdf:Description></rdf:RDF></x:xmpmeta>""".encode()
# Two keywords and a copyright, in UTF-8 and in a Windows code page.
IPTC = b"\x1c\2\x19\0\5K\xc3\xb6ln\x1c\2\x19\0\x0efish & <chips>\x1c\2\x74\0\5\xa9 Zo\xeb"


def exif_block(photo=None, main=None, gps=None):
    exif = Image.Exif()
    exif.update(main or {})
    exif[0x8769] = {0x829A: 0.01, 0x829D: 8.0, 0x8827: 100} if photo is None else photo
    if gps:
        exif[0x8825] = gps
    return exif.tobytes()


def save(path, pixels=PHOTO, **options):
    Image.fromarray(pixels).save(path, **options)
    return path


def save_tiff(path, samples=DEEP, photometric="rgb", **options):
    tifffile.imwrite(path, samples, photometric=photometric, **options)
    return path


def save_bytes(path, data):
    path.write_bytes(data)
    return path


def save_exr(path, channels, **header):
    channels = {
        name: np.ascontiguousarray(each) if isinstance(each, np.ndarray) else each
        for name, each in channels.items()
    }
    OpenEXR.File(header, channels).write(str(path))
    return path


def with_boxes(codestream, *, compressed=False):
    """A JPEG XL container with EXIF."""
    name, body = b"Exif", bytes(4) + exif_block()[6:]
    if compressed:
        name, body = b"brob", name + imagecodecs.brotli_encode(body)
    boxes = (b"JXL ", b"\r\n\x87\n"), (b"ftyp", b"jxl \0\0\0\0jxl "), (name, body)
    return b"".join(
        (8 + len(body)).to_bytes(4) + name + body for name, body in (*boxes, (b"jxlc", codestream))
    )


def load_alone(path, folder=None):
    """The file's frame, from a bracket of the file and a copy."""
    copy = shutil.copyfile(path, (folder or path.parent) / "copy")
    return load_bracket([path, copy]).frames[0]


def difference(first, second):
    assert first.shape == second.shape
    return np.abs(first.astype(float) - second)


WRITERS = {
    "jpeg": lambda path: save(path, format="JPEG", exif=exif_block()),
    "progressive": lambda path: save(path, format="JPEG", progressive=True, exif=exif_block()),
    "jpeg12": lambda path: save_bytes(path, imagecodecs.jpeg8_encode(DEEP >> 4, bitspersample=12)),
    "png": lambda path: save(path, format="PNG", exif=exif_block()),
    "tiff": lambda path: save_tiff(path, rowsperstrip=16),
    "tiff-lzw": lambda path: save(path, format="TIFF", compression="tiff_lzw"),
    "tiff-tiled": lambda path: save_tiff(path, tile=(32, 32), compression="zlib"),
    "avif": lambda path: save(path, format="AVIF", exif=exif_block(), speed=10),
    "heic": lambda path: save_bytes(path, HEIC.read_bytes()),
    "jpeg-xl": lambda path: save_bytes(path, with_boxes(imagecodecs.jpegxl_encode(PHOTO, 90))),
    "webp": lambda path: save(path, format="WEBP", exif=exif_block()),
    "bmp": lambda path: save(path, format="BMP"),
    "ppm": lambda path: save_bytes(path, b"P6 128 96 65535\n" + DEEP.astype(">u2").tobytes()),
    "pfm": lambda path: save_bytes(path, b"PF\n128 96\n-1\n" + LINEAR[::-1].tobytes()),
    "exr": lambda path: save_exr(path, {"RGB": LINEAR}, expTime=0.01, owner="Ana"),
    "radiance": lambda path: save_bytes(path, imagecodecs.rgbe_encode(LINEAR)),
    "dng": lambda path: write_dng(path, expose(view(LIGHT))),
}
