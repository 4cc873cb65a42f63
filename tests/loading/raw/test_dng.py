"""What a DNG asks for beyond what LibRaw does."""

import imagecodecs
import numpy as np
import pytest
import tifffile

from hdrstudio.core import colour
from hdrstudio.core.orientation import upright
from hdrstudio.core.raw.shading import Shading, bilinear, nodes
from hdrstudio.loading.bracket import load_bracket
from hdrstudio.loading.header import read_header
from hdrstudio.loading.thumbnail import read_thumbnail
from tests.loading.raw import opcode_writer as opcodes
from tests.loading.raw.dng_writer import (
    BAYER,
    BLACK,
    NEUTRAL,
    SRGB_TO_CAMERA,
    WHITE,
    X_TRANS,
    expose,
    write_dng,
    write_dng_bracket,
)
from tests.loading.samples import LIGHT, difference, load_alone
from tests.scenes import view

SHAPE, SCENE = (96, 128), view(LIGHT).clip(0, 0.9)
TO_WORKING = colour.conversion_matrix(colour.SRGB, colour.REC2020)
POINTS = np.dstack(np.meshgrid(np.arange(128.0), np.arange(96.0)))


def light_of(frame):
    return frame.pixels / 65535 * 0.99 @ np.linalg.inv(TO_WORKING).T


def gains_at(ys, xs):
    """Up to two stops at a corner, and more for red than for the others. Bilinear, as maps are."""
    return 1 + np.outer(0.3 + 0.7 * ys, xs)[..., None] * [3.0, 2.0, 1.6]


def shaded(light):
    ys, xs = ((np.arange(side) + 0.5) / side for side in light.shape[:2])
    return (light @ SRGB_TO_CAMERA.T / gains_at(ys, xs)) @ np.linalg.inv(SRGB_TO_CAMERA).T


def shading_tags(shape, pattern):
    grid = gains_at(np.linspace(0, 1, 5), np.linspace(0, 1, 7))
    if pattern != BAYER:
        return [opcodes.opcode_list(3, opcodes.gain_map(grid, shape))]
    maps = [
        opcodes.gain_map(grid[..., [sum(at)]], shape, corner=at, pitch=2) for at in np.ndindex(2, 2)
    ]
    return [opcodes.opcode_list(2, *maps)]


@pytest.mark.parametrize(
    ("pattern", "orientation"), [(BAYER, 1), (BAYER, 6), (None, 8), (X_TRANS, 1)]
)
def test_gain_maps_even_out_brightness_and_colour(pattern, orientation, tmp_path):
    shape = (516, 516) if pattern == X_TRANS else SHAPE
    light = np.full((*shape, 3), (0.3, 0.2, 0.1))
    path = write_dng(
        tmp_path / "a", expose(shaded(light), pattern=pattern), pattern=pattern,
        orientation=orientation, more_tags=shading_tags(shape, pattern),
    )  # fmt: skip
    assert np.allclose(light_of(load_alone(path))[3:-3, 3:-3], light[0, 0], atol=0.004)


def test_a_radial_gain_follows_its_centre_through_a_crop(tmp_path):
    middle = np.array([0.4 * 128, 0.55 * 96])
    square = ((POINTS + 0.5 - middle) ** 2).sum(axis=2) / ((0.6 * 128) ** 2 + (0.55 * 96) ** 2)
    light = 0.2 / (1 + 1.5 * square + 0.8 * square**3)[..., None] * np.ones(3)
    tags = [opcodes.opcode_list(3, opcodes.vignette((1.5, 0, 0.8, 0, 0), (0.4, 0.55)))]
    tags += [(50719, "H", 2, (21, 8)), (50720, "H", 2, (100, 80))]
    frame = load_alone(write_dng(tmp_path / "a", expose(light), more_tags=tags))
    assert frame.shape == (80, 100) and np.allclose(light_of(frame), 0.2, atol=0.002)


def spots(points):
    x, y = np.moveaxis(points, -1, 0)
    return (0.3 + 0.2 * np.sin(x / 3) * np.sin(y / 3))[..., None] * np.ones(3)


@pytest.mark.parametrize("orientation", [1, 6, 7])
def test_a_warp_straightens_the_picture(orientation, tmp_path):
    terms, centre = (0.98, -0.06, 0.01, 0, 0.004, -0.006), (0.48, 0.53)
    tags = [opcodes.opcode_list(3, opcodes.warp(terms, centre))]
    tags += [(50719, "H", 2, (6, 4)), (50720, "H", 2, (118, 88))]
    seen = opcodes.seen_through(spots, SHAPE, terms, centre)
    frame = load_alone(
        write_dng(tmp_path / "a", expose(seen), orientation=orientation, more_tags=tags)
    )
    expected = upright(spots(POINTS)[4:92, 6:124], orientation)
    assert (
        np.abs(light_of(frame) - expected).mean()
        < 0.003
        < 0.05
        < np.abs(seen - spots(POINTS)).max()
    )
    small = frame.raw.reduced(1)[..., 1] / 65535
    assert np.abs(small - (expected[::2, ::2, 1] + expected[1::2, 1::2, 1]) / 2).mean() < 0.01


def test_other_required_opcodes_and_damaged_ones_are_named(tmp_path):
    tags = [
        opcodes.opcode_list(1, opcodes.opcode(4, bytes(8)), opcodes.opcode(5, b"", optional=True)),
        opcodes.opcode_list(2, opcodes.gain_map(np.full((2, 2, 1), np.nan), SHAPE)),
        opcodes.opcode_list(3, opcodes.opcode(2, bytes(52)), opcodes.opcode(99, b"")),
    ]
    bracket = load_bracket(write_dng_bracket(tmp_path, SCENE, more_tags=tags))
    (notice,) = bracket.notices
    assert "FixBadPixelsConstant, GainMap (damaged), WarpFisheye, opcode 99 in frame0.dng" in notice


@pytest.mark.parametrize("pattern", [BAYER, None])
@pytest.mark.parametrize("margin", [0, 5])
def test_the_default_crop_leaves_out_the_padding(pattern, margin, tmp_path):
    values = np.full_like(expose(SCENE, pattern=pattern), WHITE)
    inside = np.s_[7:87, 9:109]
    values[inside] = expose(SCENE * 0 + (0.3, 0.2, 0.1), pattern=pattern)[inside]
    tags = [(50719, "2I", 2, (18, 2, 7, 1)), (50720, "I", 2, (100, 80))]
    path = write_dng(tmp_path / "a", values, pattern=pattern, margin=margin, more_tags=tags)
    frame = load_alone(path)
    assert frame.shape == read_header(path).shape == (80, 100)
    assert np.allclose(light_of(frame), (0.3, 0.2, 0.1), atol=0.002)
    assert read_thumbnail(path, 40).shape == (32, 40, 3)


def as_jpeg_xl(path, values, *, bits=16, **options):
    """As Adobe's converter and Apple's phones store it: in tiles, a mosaic as four pictures."""
    write_dng(path, values, tile=(48, 48), **options)
    tiles = [
        imagecodecs.jpegxl_encode(
            np.ascontiguousarray(values[y : y + 48, x : x + 48]), lossless=True, bitspersample=bits
        )
        for y in range(0, 96, 48)
        for x in range(0, 128, 48)
    ]
    sizes, start = [len(tile) for tile in tiles], path.stat().st_size
    path.write_bytes(path.read_bytes() + b"".join(tiles))
    with tifffile.TiffFile(path, mode="r+") as file:
        tags = file.pages[0].tags
        tags["TileOffsets"].overwrite((start + np.cumsum([0, *sizes[:-1]])).tolist(), dtype="I")
        tags["TileByteCounts"].overwrite(sizes, dtype="I")
        tags["BitsPerSample"].overwrite((bits,) * tags["BitsPerSample"].count)
        tags["Compression"].overwrite(52546)
    return path


@pytest.mark.parametrize(("pattern", "bits"), [(None, 16), (None, 14), (BAYER, 16)])
def test_jpeg_xl_gives_what_the_uncompressed_file_does(pattern, bits, tmp_path):
    values, tags = expose(SCENE, pattern=pattern), []
    plain = load_alone(write_dng(tmp_path / "a", values, pattern=pattern))
    if pattern:
        values = np.block([[values[y::2, x::2] for x in (0, 1)] for y in (0, 1)])
        tags = [(50975, "H", 1, 2), (52547, "H", 1, 2)]
    path = as_jpeg_xl(tmp_path / "b", values, bits=bits, pattern=pattern, more_tags=tags)
    assert np.array_equal(load_alone(path).pixels, plain.pixels)
    assert read_thumbnail(path, 32).shape == (24, 32, 3)


def test_a_lossy_dngs_curve_is_undone_before_clipping_is_judged(tmp_path):
    light = SCENE.clip(0, 0.4)
    levels = light @ SRGB_TO_CAMERA.T * NEUTRAL
    tops = levels.max(axis=(0, 1))
    values = np.rint(BLACK + np.sqrt(levels / tops) * (WHITE - BLACK)).astype(np.uint16)
    curves = [opcodes.polynomial((0, 0, top), SHAPE, plane) for plane, top in enumerate(tops)]
    tags = [opcodes.opcode_list(2, *curves)]
    frame = load_alone(as_jpeg_xl(tmp_path / "a", values, pattern=None, more_tags=tags))
    assert difference(light_of(frame), light).max() < 0.002


def test_shading_kernels_match_numpy():
    rng = np.random.default_rng(0)
    shading = Shading(rng.uniform(0.5, 3, (5, 7)).astype(np.float32), (41, 61))
    ys, xs = np.arange(3, 33), np.arange(2, 52)
    lines = [np.interp(xs, np.linspace(0, 60, 7), row) for row in shading.gains]
    gains = np.transpose([np.interp(ys, np.linspace(0, 40, 5), c) for c in np.transpose(lines)])
    assert np.allclose(bilinear(shading.gains, ys / 10, xs / 10), gains, atol=1e-5)
    assert np.allclose(shading.at(np.dstack(np.meshgrid(xs, ys))), gains, atol=1e-5)
    pixels = rng.choice([65535, 500, 30000], (30, 50, 3)).astype(np.uint16)
    expected = np.where(pixels == 65535, 65535, (pixels * gains[..., None]).clip(max=65535))
    assert difference(shading.applied(pixels, 2, 3), expected).max() < 0.6
    assert nodes((41, 61))[-1, -1].tolist() == [60, 40]


def test_distortion_kernels_match_numpy(tmp_path):
    terms = (0.95, -0.05, 0.01, 0.002, 0.004, -0.006)
    tags = [opcodes.opcode_list(3, opcodes.warp(terms))]
    frame = load_alone(write_dng(tmp_path / "a", expose(SCENE), more_tags=tags))
    places, seen = opcodes.warped(POINTS, SHAPE, terms), frame.raw.distorted().whole()
    assert np.allclose(frame.raw.distortion.to_sensor(POINTS), places, atol=1e-4)

    def cubic(a, b, c, d, t):
        value = b + t * (c - a) / 2 + t**2 * (a - 2.5 * b + 2 * c - d / 2)
        return (value + t**3 * (1.5 * (b - c) + (d - a) / 2)).clip(
            np.minimum(b, c), np.maximum(b, c)
        )

    (x, y), (s, t) = np.moveaxis(places.astype(int), -1, 0), np.moveaxis(places % 1, -1, 0)
    taps = np.pad(seen[..., 1].astype(float), 2, "edge")
    lines = [cubic(*(taps[y + j, x + i] for i in range(1, 5)), s) for j in range(1, 5)]
    assert difference(frame.pixels[..., 1], cubic(*lines, t)).max() < 1
