import numpy as np
import pytest

import hdrstudio
from hdrstudio.core.alignment.result import Fault, Status
from hdrstudio.core.frames import Bracket, Frame
from hdrstudio.core.geometry import centre, rotation, translation
from hdrstudio.core.masks import Box, MaskMark
from hdrstudio.core.options.plan import AlignPlan, FramePlan
from hdrstudio.pipeline.align import align_bracket
from hdrstudio.project.model import rows_of
from tests.alignment.local.moving_scenes import (
    INNER,
    LIGHT,
    SHAPE,
    XS,
    YS,
    aligned,
    before_a_wall,
    bracket_of,
    error_levels,
    fetched,
    within,
)
from tests.loading.raw.dng_writer import expose, write_dng
from tests.scenes import SHARED_DATA, needs_shared_data, scene, view

WAVES = 2.5 * np.sin(YS / 30), 2 * np.cos(XS / 40)
PARALLAX = bracket_of([before_a_wall(dx) for dx in (-9, 0, 12)])


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
def test_a_smooth_distortion_is_undone(dtype):
    bracket = bracket_of([fetched(LIGHT, *WAVES), LIGHT, fetched(LIGHT, *WAVES[::-1])])
    scale = np.iinfo(dtype).max // 255
    arrays = [frame.pixels.astype(dtype) * scale for frame in bracket.frames]
    local, plain = (hdrstudio.align(arrays, reference=1, local=how) for how in ("auto", "off"))
    assert local.all_ok
    for index, exposure in (0, 0.25), (2, 4.0):
        after, before = (
            error_levels(bracket, a, index, LIGHT, exposure)[INNER].mean() for a in (local, plain)
        )
        assert after < 0.35 * before


def test_near_and_far_both_line_up_and_no_outline_shows_twice():
    alignment = hdrstudio.align(PARALLAX, reference=1)
    assert alignment.all_ok
    field = alignment.frames[2].field
    assert np.allclose(field.at(np.array([[240.0, 180], [60, 60]])), [[12, 0], [0, 0]], atol=0.3)
    assert field.size.typical_px == pytest.approx(12, abs=1)
    errors = error_levels(PARALLAX, alignment, 2, before_a_wall(0), 4.0)
    assert errors[114:246, 184:296].mean() < 2.5
    hidden = field.occluded_at(np.arange(302, 310), np.arange(120, 240))
    assert hidden.mean() > 0.7


def test_a_blown_window_is_aligned_from_one_dark_frame_to_the_next():
    window = within(120, 80, 360, 280)
    light = np.where(window, 1.5 + 6 * scene(SHAPE, seed=3).clip(max=1), LIGHT.clip(max=0.8))
    swaying = fetched(light, *(3 * np.exp(-((XS - 240) ** 2 + (YS - 180) ** 2) / 5000),) * 2)
    bracket = bracket_of([swaying, light, light], (1 / 32, 1 / 8, 1.0))
    assert bracket.frames[2].pixels[100:260, 140:340].min() == 255
    local, plain = (hdrstudio.align(bracket, reference=2, local=how) for how in ("on", "off"))
    after, before = (
        error_levels(bracket, a, 0, light, 1 / 32)[140:220, 200:280].mean() for a in (local, plain)
    )
    assert after < 0.4 * before


@pytest.mark.parametrize("shake", [None, rotation(0.7, centre(SHAPE)) @ translation(5.3, -2.6)])
def test_a_still_scene_gets_no_field(shake):
    alignment = hdrstudio.align(bracket_of([LIGHT] * 3, matrices=(shake, None, shake)), reference=1)
    assert [frame.field for frame in alignment.frames] == [None] * 3


def test_water_and_sky_do_not_wobble_while_a_branch_is_followed():
    def light(seed, sway):
        ripples = fetched(scene(SHAPE, seed=seed).clip(0.08, 0.3), 0, 2 * YS % 300)
        branch = sway * np.exp(-((XS - 100) ** 2 + (YS - 170) ** 2) / 1200)
        land = np.where(YS[..., None] < 90, 0.4, fetched(LIGHT, branch, 0))
        return np.where(YS[..., None] > 260, ripples, land).astype(np.float32)

    bracket = bracket_of([light(1, 4), light(2, 0), light(3, -4)])
    alignment = hdrstudio.align(bracket, reference=1)
    for index, sway in (0, 4), (2, -4):
        assert alignment.frames[index].field.at(np.array([[100.0, 170]]))[0, 0] == pytest.approx(
            -sway, abs=0.8
        )
        pixels, original = aligned(bracket, alignment, index), bracket.frames[index].pixels
        assert np.array_equal(pixels[:, 260:], original[:, 260:])
        assert np.array_equal(pixels[280:], original[280:])


def test_the_papers_methods_stay_pure_unless_asked():
    assert not any(frame.field for frame in hdrstudio.align(PARALLAX, "mtb", reference=1).frames)
    assert hdrstudio.align(PARALLAX, "mtb", reference=1, local="on").frames[2].field
    with pytest.raises(hdrstudio.HdrStudioError, match="auto, on or off"):
        hdrstudio.align(PARALLAX, local="yes")


def test_a_masked_thing_and_a_frame_placed_by_hand_are_left_alone():
    mask = (MaskMark(Box((160, 100), (320, 260)), "ignore"),)
    masked = align_bracket(PARALLAX, AlignPlan(reference=1, mask=mask))
    assert masked.all_ok
    assert not any(frame.field for frame in masked.frames)
    by_hand = {2: FramePlan(manual=rows_of(np.eye(3)))}
    placed = align_bracket(PARALLAX, AlignPlan(reference=1, frames=by_hand))
    assert placed.frames[0].field
    assert placed.frames[2].field is None
    assert placed.frames[2].verdict.fault is Fault.OUT_OF_PLACE


def test_an_unchanged_frames_field_is_remembered():
    memory = {}
    first = align_bracket(PARALLAX, AlignPlan(reference=1), memory=memory)
    again = align_bracket(
        PARALLAX, AlignPlan(reference=1, frames={0: FramePlan(True)}), memory=memory
    )
    assert again.frames[2].field is first.frames[2].field


@pytest.mark.parametrize("shape", [(24, 24), (25, 700), (700, 49), (65, 67)])
def test_any_small_or_thin_picture_is_survived(shape):
    wide = bracket_of([fetched(LIGHT, *WAVES), LIGHT])
    frames = (
        Frame(np.tile(f.pixels, (2, 2, 1))[: shape[0], : shape[1]].copy(), f.name)
        for f in wide.frames
    )
    placed = align_bracket(Bracket(tuple(frames)), AlignPlan(reference=1)).frames[0]
    assert placed.verdict.status in Status
    assert placed.field is None or np.isfinite(placed.field.vectors).all()


@needs_shared_data
def test_a_real_still_tripod_bracket_is_copied():
    alignment = hdrstudio.align(hdrstudio.load(SHARED_DATA / "tripod-tree"))
    assert all(f.field is None and np.array_equal(f.matrix, np.eye(3)) for f in alignment.frames)


@pytest.mark.parametrize("dx", [0, 8])
def test_blown_edges_of_a_raw_frame_do_not_pass_for_movement(tmp_path, dx):
    paths = []
    for index, exposure in enumerate((1.0, 8.0)):
        light = before_a_wall(dx * index) if dx else LIGHT
        seen = view(light, translation(3.3 * index, -2.4 * index)) * np.float32(exposure)
        path = tmp_path / f"{index}.dng"
        paths.append(write_dng(path, expose(seen, seed=index), shutter_s=exposure / 60))
    field = hdrstudio.align(hdrstudio.load(paths), reference=0).frames[1].field
    if dx:  # a real movement is still followed
        rows, columns = field.vectors.shape[1:]
        board = field.vectors[0, rows * 4 // 10 : rows * 6 // 10, columns * 9 // 20 : columns // 2]
        assert np.median(board) == pytest.approx(dx, abs=1)  # half a binned pixel
    else:
        assert field is None
