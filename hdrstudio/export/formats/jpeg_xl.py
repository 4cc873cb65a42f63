"""A picture for HDR screens as JPEG XL, on the PQ curve."""

from __future__ import annotations

import ctypes
from ctypes import byref, c_float, c_size_t, c_void_p
from typing import BinaryIO

import numpy as np

from hdrstudio.core.arrays import F32, Array, Floats
from hdrstudio.core.colour import DISPLAY_P3, REC2020, SRGB, Primaries
from hdrstudio.core.files import libjxl
from hdrstudio.core.runtime.progress import Progress, counter, part, silent
from hdrstudio.core.runtime.threads import CORES, bands, over_bands
from hdrstudio.export.exif import as_block
from hdrstudio.export.picture import Picture
from hdrstudio.export.xmp import OWN_NAMESPACE, xmp_packet

WHITE_NITS = 203  # ITU-R BT.2408
_NAMED_PRIMARIES = {SRGB: 1, REC2020: 9, DISPLAY_P3: 11}
_EFFORT_SETTING, _EFFORT = 0, 4
_DONE, _NEEDS_ROOM = 0, 2
_BAND_ROWS, _PIECE_BYTES = 128, 1 << 20
_MESSAGE = "Writing JPEG XL"


def pq_levels(light: Floats) -> Array:
    """16-bit levels (SMPTE ST 2084) of light in which 1 is diffuse white."""
    power = (light * F32(WHITE_NITS / 10000)) ** F32(1305 / 8192)
    ratio = (F32(107 / 128) + F32(2413 / 128) * power) / (1 + F32(299 / 16) * power)
    return np.rint(65535 * ratio ** F32(2523 / 32)).astype(np.uint16)


def write_jpeg_xl(
    stream: BinaryIO,
    picture: Picture,
    primaries: Primaries,
    headroom_stops: float,
    quality: int,
    progress: Progress = silent,
) -> None:
    """`picture` holds `pq_levels`. A `quality` of 100 is lossless."""
    jxl = libjxl.library()
    assert jxl is not None
    samples = np.empty((*picture.shape, picture.channels), np.uint16)
    count = counter(part(progress, 0, 0.5), len(bands(len(samples), _BAND_ROWS)), _MESSAGE)

    def fill(top: int, bottom: int) -> None:
        samples[top:bottom] = np.atleast_3d(picture.rows(top, bottom))
        count()

    over_bands(fill, len(samples), _BAND_ROWS)
    jxl.JxlEncoderInitBasicInfo(byref(info := libjxl.BasicInfo()))
    info.ysize, info.xsize = picture.shape
    info.bits_per_sample, info.num_color_channels = 16, picture.channels - picture.alpha
    info.num_extra_channels, info.alpha_bits = picture.alpha, 16 * picture.alpha
    info.intensity_target = WHITE_NITS * 2**headroom_stops
    info.uses_original_profile = quality == 100
    space = libjxl.custom_encoding(primaries, libjxl.PQ, grey=picture.grey)
    if primaries in _NAMED_PRIMARIES:
        space.white_point, space.primaries = libjxl.D65, _NAMED_PRIMARIES[primaries]
    boxes = {
        b"xml ": xmp_packet(picture.xmp, f'{OWN_NAMESPACE} hdrstudio:Merged="True"'),
        b"Exif": bytes(4) + as_block(picture.metadata, picture.shape).removeprefix(b"Exif\0\0"),
    }
    with (
        libjxl.created(jxl, "ThreadParallelRunner", c_size_t(CORES)) as threads,
        libjxl.created(jxl, "Encoder") as encoder,
    ):
        _check(jxl.JxlEncoderSetParallelRunner(encoder, jxl.JxlThreadParallelRunner, threads))
        _check(jxl.JxlEncoderUseBoxes(encoder))
        _check(jxl.JxlEncoderSetBasicInfo(encoder, byref(info)))
        _check(jxl.JxlEncoderSetColorEncoding(encoder, byref(space)))
        for name, body in boxes.items():
            _check(jxl.JxlEncoderAddBox(encoder, name, body, c_size_t(len(body)), False))
        settings = _frame_settings(jxl, encoder, quality)
        _check(jxl.JxlEncoderAddImageFrame(settings, *libjxl.buffer_arguments(samples)))
        jxl.JxlEncoderCloseInput(encoder)
        room, status = ctypes.create_string_buffer(_PIECE_BYTES), _NEEDS_ROOM
        while status == _NEEDS_ROOM:
            at, left = c_void_p(ctypes.addressof(room)), c_size_t(_PIECE_BYTES)
            status = jxl.JxlEncoderProcessOutput(encoder, byref(at), byref(left))
            stream.write(room.raw[: _PIECE_BYTES - left.value])
            progress(0.95, _MESSAGE)
        _check(status)


def _frame_settings(jxl: ctypes.CDLL, encoder: c_void_p, quality: int) -> c_void_p:
    create, distance_of = jxl["JxlEncoderFrameSettingsCreate"], jxl["JxlEncoderDistanceFromQuality"]
    create.restype, distance_of.restype = c_void_p, c_float
    settings = c_void_p(create(encoder, None))
    _check(jxl.JxlEncoderFrameSettingsSetOption(settings, _EFFORT_SETTING, ctypes.c_int64(_EFFORT)))
    _check(jxl.JxlEncoderSetFrameDistance(settings, c_float(distance_of(c_float(quality)))))
    _check(jxl.JxlEncoderSetFrameLossless(settings, quality == 100))
    return settings


def _check(status: int) -> None:
    if status != _DONE:
        raise OSError("libjxl could not encode it")
