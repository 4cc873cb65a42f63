"""What the photographs say of themselves, in the outputs."""

import struct
from dataclasses import replace

import numpy as np
import OpenEXR
import pytest
import tifffile
from PIL import Image
from PIL.PngImagePlugin import PngInfo

import hdrstudio
from hdrstudio.core.options.export import ImageOptions, TiffOptions
from hdrstudio.core.radiance import Radiance
from hdrstudio.core.xmp import BASIC, DC, PHOTOSHOP, XmpArray
from hdrstudio.loading.bracket import load_bracket
from hdrstudio.loading.formats.exif import parse_block
from hdrstudio.loading.header import open_source
from hdrstudio.pipeline.align import unaligned
from hdrstudio.pipeline.export import export_aligned, export_merged
from hdrstudio.project.model import Stack
from tests.loading.samples import (
    IPTC,
    LINEAR,
    PHOTO,
    XMP,
    exif_block,
    load_alone,
    save,
    save_bytes,
    save_tiff,
)

KEYWORDS = XmpArray("Bag", (("Köln", None), ("fish & <chips>", None)))


def radiance_of(path):
    frame = load_alone(path)
    return Radiance(LINEAR, exif=frame.exif, xmp=frame.xmp)


def exr_header(radiance, path, **options):
    return OpenEXR.File(str(export_merged(radiance, path, ImageOptions(**options)))).header()


@pytest.mark.parametrize("name", ["scan.jpg", "scan.png", "scan.bmp", "scan.tif"])
def test_a_scan_keeps_its_size_on_paper(name, tmp_path):
    radiance = radiance_of(save(tmp_path / name, dpi=(3600, 1800)))
    for output in "a.jpg", "a.png", "a.tif":
        path = export_merged(radiance, tmp_path / output, ImageOptions(tone_mapped_tiff=True))
        assert Image.open(path).info["dpi"] == pytest.approx((3600, 1800), abs=0.02)
    assert exr_header(radiance, tmp_path / "a.exr")["xDensity"] == 3600
    half = export_merged(radiance, tmp_path / "b.jpg", ImageOptions(long_edge_px=64))
    assert Image.open(half).info["dpi"] == (1800, 900)


def test_a_turned_scan_s_resolutions_swap(tmp_path):
    path = save(tmp_path / "a.png", dpi=(3600, 1800), exif=exif_block(main={0x112: 6}))
    assert parse_block(load_alone(path).exif).main[0x11A] == 1800


@pytest.mark.parametrize(
    ("stated", "kept"),
    [
        ('{"shape": [96, 128, 3]}', ""),
        ('{"shape": [96, 128, 3], "film": "Velvia"}', '{"film": "Velvia"}'),
        ("ImageJ=1.54f\nimages=3\nslices=3\n", ""),
        ('<?xml version="1.0"?><OME xmlns="x"><Pixels SizeX="128"/></OME>', ""),
        ("Our {shape} at 128x96, by OME", "Our {shape} at 128x96, by OME"),
    ],
)
def test_only_descriptions_of_the_old_layout_go(stated, kept, tmp_path):
    radiance = radiance_of(save_tiff(tmp_path / "a.tif", description=stated, metadata=None))
    with tifffile.TiffFile(export_merged(radiance, tmp_path / "b.tif")) as file:
        assert file.pages.first.description == kept


def test_imagej_s_scale_outlives_its_description(tmp_path):
    path = save_tiff(
        tmp_path / "a.tif", PHOTO, imagej=True, resolution=(4, 4), metadata={"unit": "um"}
    )
    assert exr_header(radiance_of(path), tmp_path / "a.exr")["xDensity"] == 4 * 25400


def test_openexr_has_the_standard_attributes(tmp_path):
    block = exif_block(
        {0x829A: 0.004, 0x829D: 5.6, 0x8827: 200, 0x920A: 35.0, 0xA434: "35mm F2"}
        | {0x9003: "2024:05:06 07:08:09", 0x9011: "+02:00"},
        {0x10F: "Maker", 0x110: "Model", 0x8298: "© Zoë".encode()},
        {1: "S", 2: (33.0, 30.0, 0.0), 3: "W", 4: (70.0, 45.0, 0.0), 5: b"\1", 6: 12.5},
    )
    radiance = radiance_of(save(tmp_path / "a.jpg", exif=block))
    public = {
        "owner": "© Zoë", "capDate": "2024:05:06 07:08:09", "utcOffset": -7200,
        "cameraMake": "Maker", "cameraModel": "Model", "lensModel": "35mm F2",
        "nominalFocalLength": 35, "expTime": 0.004, "aperture": 5.6, "isoSpeed": 200,
    }  # fmt: skip
    expected = public | {"latitude": -33.5, "longitude": -70.75, "altitude": -12.5}
    header = exr_header(radiance, tmp_path / "a.exr")
    assert {name: header[name] for name in expected} == pytest.approx(expected)
    again = exr_header(radiance_of(tmp_path / "a.exr"), tmp_path / "b.exr")
    assert {name: again[name] for name in expected} == pytest.approx(expected)
    assert set(expected) & set(
        exr_header(radiance, tmp_path / "c.exr", keep_location=False)
    ) == set(public)


@pytest.mark.parametrize("name", ["a.jpg", "a.png", "a.tif", "a.dng", "a.exr", "a.jxl"])
def test_ratings_keywords_and_copyright_carry_over(name, tmp_path):
    radiance = radiance_of(save(tmp_path / "in.jpg", xmp=XMP))
    path = export_merged(radiance, tmp_path / name)
    found = open_source(path).properties
    assert found[BASIC, "Rating"] == "4" and found[DC, "subject"] == KEYWORDS
    assert found[DC, "rights"].items == (("© Zoë", "x-default"),)
    assert b"Exposure2012" not in path.read_bytes() and found[PHOTOSHOP, "City"] == "Cologne"
    export_merged(radiance, path, ImageOptions(keep_location=False), force=True)
    assert b"Cologne" not in path.read_bytes()


def test_iptc_and_png_texts_become_xmp(tmp_path):
    resource = b"Photoshop 3.0\0" + b"8BIM\4\4\0\0" + len(IPTC).to_bytes(4) + IPTC
    plain = save(tmp_path / "a.jpg").read_bytes()
    segment = b"\xff\xed" + struct.pack(">H", len(resource) + 2) + resource
    texts = PngInfo()
    texts.add_text("Copyright", "© Zoë")
    texts.add_text("Raw profile type iptc", f"\niptc\n{len(IPTC)}\n{IPTC[:-10].hex()}", zip=True)
    for path in (
        save_bytes(tmp_path / "a.jpg", plain[:2] + segment + plain[2:]),
        save_tiff(tmp_path / "a.tif", extratags=[(33723, 7, len(IPTC), IPTC)]),
        save(tmp_path / "a.png", pnginfo=texts),
    ):
        found = load_alone(path).xmp
        assert found[DC, "subject"] == KEYWORDS and found[DC, "rights"].items[0][0] == "© Zoë"


def test_one_frame_s_sidecar_serves_the_merge_and_its_own_aligned_frame(tmp_path):
    paths = [save(tmp_path / f"{n}.png", PHOTO // n) for n in (4, 2, 1)]
    save_bytes(tmp_path / "4.png.xmp", XMP)
    bracket = load_bracket(paths)
    alignment = unaligned(bracket, Stack(()).with_plan(reference=1).plan)
    radiance = hdrstudio.merge(bracket, alignment, times=[1, 4, 16], response="srgb", deghost=False)
    assert radiance.xmp[BASIC, "Rating"] == "4"
    written = export_aligned(bracket, alignment, tmp_path, TiffOptions(keep_location=False))
    assert [(DC, "subject") in open_source(p).properties for p in written] == [True, False, False]
    assert b"Cologne" not in written[0].read_bytes()


@pytest.mark.parametrize(("count", "fits"), [(500, True), (5000, False)])
def test_a_jpeg_says_what_it_has_no_room_for(count, fits, tmp_path):
    many = XmpArray("Bag", tuple((f"keyword {n}", None) for n in range(count)))
    radiance = replace(
        Radiance(np.ones((16, 16, 3), np.float32)),
        xmp={(DC, "subject"): many, (BASIC, "Rating"): "5"},
    )
    notices, options = [], ImageOptions(ultra_hdr=True)
    path = export_merged(radiance, tmp_path / "a.jpg", options, notify=notices.append)
    found = open_source(path).properties
    assert found[BASIC, "Rating"] == "5" and ((DC, "subject") in found) == fits == (not notices)
