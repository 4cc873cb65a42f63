"""Camera data and outside readers for the export tests."""

import json
import shutil
import subprocess

import pytest
from PIL import Image
from PIL.TiffImagePlugin import IFDRational


def needs(program):
    return pytest.mark.skipif(not shutil.which(program), reason=f"{program} is not installed")


def camera_exif():
    """Big-endian, turned, with a location, a maker note and text that is not ASCII."""
    exif = Image.Exif()
    exif.endian = ">"
    exif.update({0x010F: "Maker", 0x0110: "Model 1", 0x0112: 6, 0x013B: "Zoë 写真".encode()})
    exif.get_ifd(0x8769).update(
        {
            0x829A: IFDRational(1, 250),
            0x829D: IFDRational(56, 10),
            0x8827: 400,
            0x9003: "2024:05:06 07:08:09",
            0x9201: IFDRational(8, 1),
            0x9204: IFDRational(-2, 3),
            0x927C: b"maker note",
            0xA434: "35mm F2",
        }
    )
    exif.get_ifd(0x8825).update(
        {0: b"\2\3\0\0", 1: "N", 2: (48.0, 30.0, 0.0), 27: b"ASCII\0\0\0GPS"}
    )
    return exif.tobytes()


def exiftool(path):
    command = ["exiftool", "-json", "-n", "-validate", "-warning", "-error", "-all", path]
    return json.loads(subprocess.run(command, capture_output=True, check=True).stdout)[0]
