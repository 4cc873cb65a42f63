"""RAW brackets from end to end."""

import numpy as np
import pytest
import tifffile
from numpy.lib.stride_tricks import sliding_window_view

import hdrstudio
from hdrstudio.cli.main import main
from hdrstudio.core import colour, frames
from hdrstudio.core.alignment.field import DisplacementField
from hdrstudio.core.frames import Frame
from hdrstudio.core.geometry import Rect, project, rotation, translation
from hdrstudio.merging import stack
from hdrstudio.warping import raw_frames
from hdrstudio.warping.layer import WarpedLayer
from tests.loading.raw import opcode_writer as opcodes
from tests.loading.raw.dng_writer import BAYER, NEUTRAL, expose, write_dng, write_dng_bracket
from tests.loading.raw.test_dng import SCENE, SHAPE, shaded, shading_tags, spots
from tests.loading.samples import difference, load_alone, save
from tests.scenes import scene, shoot, view

TO_SRGB = colour.conversion_matrix(colour.REC2020, colour.SRGB)
WIDE = scene((240, 400))
MOVES = [translation(4.3, -2.6), None, translation(-3.5, 1.2) @ rotation(0.4, (200, 120))]


def wavy_field():
    rows, columns = np.indices((12, 16))
    vectors, nothing = (
        np.float32([2 * np.sin(rows / 3), np.cos(columns / 3)]),
        np.zeros((1, 1), bool),
    )
    return DisplacementField(vectors, 8, nothing, nothing, 8)


@pytest.fixture
def large(monkeypatch):
    """Small frames are treated as those of a camera are."""
    monkeypatch.setattr(frames, "_OVERVIEW_PX", 256)


@pytest.mark.parametrize("field", [None, wavy_field()])
def test_parts_are_resampled_as_the_whole_frame_is(field, tmp_path, monkeypatch):
    monkeypatch.setattr(raw_frames, "_PART_PX", 24)
    monkeypatch.setattr(raw_frames, "_SLOPE_ROWS", 2)
    frame = load_alone(write_dng(tmp_path / "a", expose(SCENE)))
    how = translation(9.3, -4.6) @ rotation(5, (60, 40)), Rect(2, 1, 124, 94), field
    found, whole = (WarpedLayer(f, *how).rows(3, 90) for f in (frame, Frame(frame.raw.whole())))
    assert np.array_equal(found.covered, whole.covered) and 0.5 < found.covered.mean() < 0.95
    assert np.percentile(difference(found.pixels, whole.pixels)[found.covered], 99) < 30


@pytest.mark.parametrize("field", [None, wavy_field()])
def test_a_warp_is_undone_in_the_one_resampling_with_its_colour_fringes(field, tmp_path):
    terms = [(0.97 * scale, -0.05, 0, 0, 0.003, 0) for scale in (1.006, 1, 0.995)]
    planes = [opcodes.seen_through(spots, SHAPE, each)[..., 0] for each in terms]
    values = np.rint(512 + np.dstack(planes) * NEUTRAL * 15871).astype(np.uint16)
    tags = [opcodes.opcode_list(3, opcodes.warp(terms))]
    frame = load_alone(write_dng(tmp_path / "a", values, pattern=None, more_tags=tags))
    matrix = translation(1.4, -2.3) @ rotation(1, (60, 40))
    band = WarpedLayer(frame, matrix, Rect(6, 6, 116, 84), field).rows(0, 84)
    points = np.dstack(np.meshgrid(np.arange(6.0, 122), np.arange(6.0, 90))).reshape(-1, 2)
    points = project(np.linalg.inv(matrix), points + field.at(points) if field else points)
    assert difference(band.pixels * (0.99 / 65535), spots(points).reshape(84, 116, 3)).max() < 0.006
    assert "pixels" not in vars(frame) and np.abs(planes[0] - planes[1]).max() > 0.02


def test_brightened_corners_keep_highlights_that_did_not_clip(tmp_path):
    light = np.full((*SHAPE, 3), 0.1)
    light[70:, 100:] = 8  # twice full scale in the darkest frame, once the shading is corrected
    paths = write_dng_bracket(
        tmp_path, shaded(light), noisy=False, more_tags=shading_tags(SHAPE, BAYER)
    )
    merged = hdrstudio.merge(hdrstudio.load(paths), align=False).pixels
    ratios = merged / light / np.median(merged / light)
    assert np.allclose(ratios[78:-2, 108:-2], 1, atol=0.02)
    assert np.allclose(ratios[2:60, 2:-2], 1, atol=0.02)


def test_the_overview_matches_numpy(tmp_path, large):
    frame = load_alone(write_dng(tmp_path / "a", expose(view(WIDE))))
    layer = WarpedLayer(frame, translation(-3, 4.5), Rect.covering(frame.shape))
    xs, ys = np.arange(0, 396, 2), np.arange(1, 240, 2)
    seen, small, peaks = layer.overview(xs, ys), frame.raw.reduced(1) * 1.0, frame.raw.peaks(1)
    assert np.array_equal(seen.covered.all(axis=1), ys >= 4)
    taps = np.outer([1, 4, 1, 0], [27, 235, 121, 1]) / (6 * 384)  # the B-spline at 0 and at 1/4
    blocks, tops = (
        sliding_window_view(each, (4, 4), (0, 1))[:116, :197] for each in (small, peaks)
    )
    assert difference(seen.means[3:119, :197], (blocks * taps).sum(axis=(3, 4))).max() < 0.1
    assert np.array_equal(seen.peaks[3:119, :197], tops.max(axis=(3, 4)))
    inner = blocks.max(axis=2)[..., 1:3, 1:3]
    assert np.array_equal(seen.darkest[3:119, :197], inner.min(axis=(2, 3)))
    lowest, highest = layer.extremes(np.array([9, 17]), np.array([2, 28]))
    assert np.isnan(lowest[0]).all() and lowest[1, 1] == small[10:14, 8:12].min()
    assert highest[1, 0] == small[10:14, 4:8].max()


def test_a_hand_held_bracket_merges_truly_without_a_whole_frame(tmp_path, large, monkeypatch):
    light = WIDE.copy()
    light[:, :330] = light[:, :330].clip(0, 0.3) / 8
    light[:, 430:] = light[:, 430:].clip(0.2, 4) * 3
    exposures = 1 / 16, 1, 16
    seen = [view(light, matrix) for matrix in MOVES]
    paths = write_dng_bracket(tmp_path, seen, exposures)
    alignment, kept = hdrstudio.align(hdrstudio.load(paths), reference=1), []
    bracket = hdrstudio.load(paths)
    drop = stack.drop_idle_areas
    monkeypatch.setattr(
        stack, "drop_idle_areas", lambda shares, *rest: (drop(shares, *rest), kept.append(shares))
    )
    merged = hdrstudio.merge(bracket, alignment, crop=False)
    assert not any("pixels" in vars(frame) for frame in bracket.frames)
    stops = np.log2((merged.pixels @ TO_SRGB.T / view(light)).clip(1e-3))[8:-8, 8:-8, 1]
    assert np.median(np.abs(stops - np.log2(1 / 0.99))) < 0.03
    assert (kept[0].cells[0, :, :60] == 0).mean() > 0.5 < (kept[0].cells[2, :, 110:] == 0).mean()
    monkeypatch.setattr(stack, "drop_idle_areas", lambda *_: None)
    everything = hdrstudio.merge(bracket, alignment, crop=False)
    assert np.percentile(np.abs(merged.pixels / (everything.pixels + 1e-6) - 1), 99.9) < 0.01


@pytest.mark.filterwarnings("ignore:The frames differ")
def test_ghosts_are_found_on_binned_photosites(tmp_path, large):
    lights = [view(WIDE).clip(0, 0.2) for _ in range(3)]
    for index, light in enumerate(lights):
        light[100:130, 100 + 60 * index : 130 + 60 * index] = (0.02, 0.004, 0.002)
    bracket = hdrstudio.load(write_dng_bracket(tmp_path, lights))
    merged = hdrstudio.merge(bracket, hdrstudio.align(bracket, reference=1), crop=False)
    ratios = merged.pixels @ TO_SRGB.T / lights[1]
    for left in 104, 164, 224:
        assert np.median(ratios[104:126, left : left + 22]) == pytest.approx(1, abs=0.03)


def test_the_command_writes_either_dng_from_named_raw_and_jpeg_pairs(tmp_path, capsys):
    raws = write_dng_bracket(tmp_path, [view(WIDE, matrix) for matrix in MOVES])
    files = [*raws, *(save(path.with_suffix(".jpg"), shoot(WIDE)) for path in raws)]
    for flags, samples in ([], 1), (["--dng", "linear", "--times", "1/240,1/60,1/15"], 3):
        out = tmp_path / f"out{samples}.dng"
        assert main(["merge", *map(str, sorted(files)), "-o", str(out), *flags]) == 0
        assert "only the RAW file is used" in capsys.readouterr().err
        with tifffile.TiffFile(out) as file:
            assert file.pages[0].tags["Model"].value == "Test sensor"
            assert file.pages[0].pages[0].samplesperpixel == samples


def test_highlights_above_the_white_level_are_told_of(tmp_path, capsys):
    light = view(WIDE).clip(0, 1)
    light[100:110, 200:210] = 3000
    raws = write_dng_bracket(tmp_path, light, (1 / 4096, 1 / 64, 1))
    for layout in "mosaic", "linear":
        out = tmp_path / f"{layout}.dng"
        main(["merge", *map(str, raws), "--no-align", "-o", str(out), "--dng", layout])
        assert ("above its white level" in capsys.readouterr().err) == (layout == "mosaic")
