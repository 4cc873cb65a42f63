"""EXIF: whatever can be read of it, and a clean copy."""

from __future__ import annotations

import io
import math
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from typing import IO, Any

from PIL import Image
from PIL.ExifTags import IFD
from PIL.ExifTags import Base as Tag
from PIL.TiffImagePlugin import IFDRational

from hdrstudio.core.exif_filter import MAIN_TAGS, lasting_main_tags, lasting_photo_tags
from hdrstudio.core.frames import Exposure
from hdrstudio.loading.formats.maker_notes import bracket_stops, lens_tags

Directory = dict[int, Any]

# TIFF/EP and DNG files may keep these in the main directory.
_MOVED_FROM_MAIN = (
    *(Tag.ExposureTime, Tag.FNumber, Tag.ISOSpeedRatings, Tag.ExposureBiasValue, Tag.FocalLength),
    *(Tag.ShutterSpeedValue, Tag.ApertureValue, Tag.DateTimeOriginal),
)
_ISO_OVERFLOW = 65535  # the plain tag has 16 bits
_ISO_TAGS = (
    *(Tag.ISOSpeedRatings, Tag.RecommendedExposureIndex),
    *(Tag.StandardOutputSensitivity, Tag.ISOSpeed, Tag.ExposureIndex),
)


@dataclass(frozen=True, eq=False)
class Tags:
    main: Directory = field(default_factory=dict)
    photo: Directory = field(default_factory=dict)
    gps: Directory = field(default_factory=dict)
    says_adobe_rgb: bool = False  # cameras mark Adobe RGB here instead of embedding a profile
    thumbnail: bytes = b""  # a JPEG, stored the same way up as the photograph
    bracket_ev: float | None = None  # from the maker note

    @property
    def orientation(self) -> int:
        code = _number(self.main.get(Tag.Orientation), 1, 8)
        return int(code or 1)

    @property
    def exposure(self) -> Exposure:
        shutter_s = _number(self.photo.get(Tag.ExposureTime), 1e-6, 1e5)
        f_number = _number(self.photo.get(Tag.FNumber), 0.5, 1000)
        # An APEX value of zero is what cameras write when they do not know.
        if not shutter_s and (apex := _number(self.photo.get(Tag.ShutterSpeedValue), -16, 20)):
            shutter_s = 2**-apex
        if not f_number and (apex := _number(self.photo.get(Tag.ApertureValue), -2, 20)):
            f_number = 2 ** (apex / 2)
        speeds = (_number(self.photo.get(tag), 1, 1e7) for tag in _ISO_TAGS)
        iso = next((speed for speed in speeds if speed and speed != _ISO_OVERFLOW), None)
        return Exposure(shutter_s, f_number, iso, self.exposure_bias_ev, self.bracket_ev)

    @property
    def exposure_bias_ev(self) -> float | None:
        return _number(self.photo.get(Tag.ExposureBiasValue), -20, 20)

    @property
    def camera(self) -> str | None:
        return _text(self.main.get(Tag.Model)) or None

    @property
    def maker(self) -> str:
        """The first word of its name, in lower case."""
        return _text(self.main.get(Tag.Make)).partition(" ")[0].lower()

    @property
    def lens(self) -> str | None:
        return _text(self.photo.get(Tag.LensModel)) or None

    @property
    def captured(self) -> datetime | None:
        for date, fraction_tag in (
            (self.photo.get(Tag.DateTimeOriginal), Tag.SubsecTimeOriginal),
            (self.photo.get(Tag.DateTimeDigitized), Tag.SubsecTimeDigitized),
            (self.main.get(Tag.DateTime), Tag.SubsecTime),
        ):
            digits = "".join(filter(str.isdecimal, _text(date)))[:14]
            fraction = _text(self.photo.get(fraction_tag))
            with suppress(ValueError, OverflowError):
                seconds = float(f"0.{fraction}") if fraction.isdecimal() else 0
                return datetime.strptime(digits, "%Y%m%d%H%M%S") + timedelta(seconds=seconds)
        return None

    def with_dpi(self, across: float, down: float) -> Tags:
        """From a file's own header, which counts unless EXIF says more than the usual 72."""
        stated = _number(self.main.get(Tag.XResolution), 1.01, math.inf)
        if not (1 < across < 1e8 and 1 < down < 1e8) or stated not in (None, 72):
            return self
        # PNG and BMP count whole pixels per metre, so they miss a round number by a little.
        x, y = (round(dpi) if abs(dpi - round(dpi)) < 0.02 else dpi for dpi in (across, down))
        tags: Directory = {Tag.XResolution: IFDRational(x), Tag.YResolution: IFDRational(y)}
        return replace(self, main={**self.main, **tags, Tag.ResolutionUnit: 2})

    def turned(self, orientation: int) -> Tags:
        """A quarter turn swaps the two resolutions."""
        other: dict[int, int] = {Tag.XResolution: Tag.YResolution, Tag.YResolution: Tag.XResolution}
        main = {other.get(tag, tag): value for tag, value in self.main.items()}
        return replace(self, main=main) if orientation > 4 else self

    def clean_block(self) -> bytes | None:
        """A TIFF-structured block of the tags that still hold for the upright, decoded pixels."""
        main, photo = _writable(lasting_main_tags(self.main), None), lasting_photo_tags(self.photo)
        for pointer, directory in ((IFD.Exif, photo), (IFD.GPSInfo, self.gps)):
            if kept := _writable(directory, pointer):
                main[pointer] = kept
        return _serialise(main) if main else None


def with_exposure(block: bytes | None, exposure: Exposure) -> bytes | None:
    """A clean block that states this exposure instead of its own."""
    tags = parse_block(block)
    stale = Tag.ShutterSpeedValue, Tag.ApertureValue, Tag.ExposureBiasValue, *_ISO_TAGS
    stated = {
        Tag.ExposureTime: exposure.shutter_s and IFDRational(exposure.shutter_s),
        Tag.FNumber: exposure.f_number and IFDRational(exposure.f_number),
        Tag.ISOSpeedRatings: exposure.iso and min(round(exposure.iso), _ISO_OVERFLOW),
    }
    photo = (tags.photo | dict.fromkeys(stale) | stated).items()
    return replace(tags, photo={tag: v for tag, v in photo if v is not None}).clean_block()


def parse_block(block: bytes | None) -> Tags:
    """The tags of an EXIF block, with or without its "Exif" prefix."""
    block = block or b""
    while block.startswith(b"Exif\0"):
        block = block[6:]
    return parse_file(io.BytesIO(block))


def parse_file(file: IO[bytes], page_offset: int | None = None) -> Tags:
    """The tags of a TIFF structure, or of a page in it. Damage loses tags, and raises nothing."""
    exif = Image.Exif()
    with suppress(Exception):
        file.seek(0)
        if page_offset is not None:  # Pillow reads a BigTIFF's tags only this way
            start = file.read(4)
            exif.endian, exif.bigtiff = "<" if start[:2] == b"II" else ">", b"+" in start
        exif.load_from_fp(file, page_offset)
    main: Directory = {}
    for tag in (*MAIN_TAGS, *_MOVED_FROM_MAIN, Tag.Orientation, Tag.DNGVersion, Tag.XMLPacket):
        with suppress(Exception):
            main[tag] = exif[tag]
    photo = {tag: main[tag] for tag in _MOVED_FROM_MAIN if tag in main} | _directory(exif, IFD.Exif)
    adobe_rgb = _text(_directory(exif, IFD.Interop).get(1)) == "R03"
    thumbnail = b""
    with suppress(Exception):
        second = exif.get_ifd(IFD.IFD1)
        file.seek(second[Tag.JpegIFOffset])
        thumbnail = file.read(min(second[Tag.JpegIFByteCount], 1 << 16))
    tags = Tags(main, photo, _directory(exif, IFD.GPSInfo), adobe_rgb, thumbnail)
    if not tags.lens:
        photo |= lens_tags(photo.get(Tag.MakerNote), tags.maker, file)
    return replace(tags, bracket_ev=bracket_stops(photo.get(Tag.MakerNote), tags.maker, file))


def parse_directory(block: bytes) -> Directory:
    """Every tag in the first directory of a TIFF structure; none if it is damaged."""
    with suppress(Exception):
        exif = Image.Exif()
        exif.load(block)
        return dict(exif)
    return {}


def _directory(exif: Image.Exif, pointer: int) -> Directory:
    with suppress(Exception):
        return dict(exif.get_ifd(pointer))
    return {}


def _writable(directory: Directory, pointer: int | None) -> Directory:
    """The entries that can be written under `pointer`, or in the main directory."""
    kept: Directory = {}
    for tag, value in directory.items():
        with suppress(Exception):
            entry = {tag: _Text(value) if isinstance(value, str) else value}
            _serialise({pointer: entry} if pointer else entry)
            kept |= entry
    return kept


class _Text(str):
    """Text that Pillow writes back as the bytes it was read from, instead of as ASCII with "?"."""

    def encode(self, encoding: str = "", errors: str = "") -> bytes:
        return super().encode("latin-1", "replace")


def _serialise(main: Directory) -> bytes:
    exif = Image.Exif()
    exif.update(main)
    return exif.tobytes().removeprefix(b"Exif\0\0")


def _number(value: Any, lowest: float, highest: float) -> float | None:
    try:
        number = float(value[0] if isinstance(value, tuple) else value)
    except (TypeError, ValueError, IndexError, ZeroDivisionError):
        return None
    return number if math.isfinite(number) and lowest <= number <= highest else None


def _text(value: Any) -> str:
    stored = value.encode("latin-1", "replace") if isinstance(value, str) else value
    if not isinstance(stored, bytes):
        return ""
    return stored.split(b"\0")[0].decode("utf-8", "replace").strip()
