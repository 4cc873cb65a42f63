from dataclasses import replace

import numpy as np
import pytest

from hdrstudio.core.alignment.result import Status
from hdrstudio.core.frames import Bracket
from hdrstudio.core.geometry import Rect
from hdrstudio.core.masks import Box, MaskMark
from hdrstudio.core.options.align import AlignOptions
from hdrstudio.core.options.plan import AlignPlan, FramePlan
from hdrstudio.core.panorama.sphere import Sphere
from hdrstudio.pipeline.align import align_bracket, compare_methods, refine_placement
from hdrstudio.project.model import rows_of
from hdrstudio.warping.sphere_layer import layer_of
from tests.spheres import WHOLE, error_px, look, room, rotation, shoot_spheres

WALLS, MIDDLE = room(), AlignPlan(reference=1)


def bracket_of(dark, bright=None, sphere=WHOLE, **how):
    return shoot_spheres(
        [look(WALLS, sphere, turn) for turn in (dark, None, bright)], sphere, **how
    )


def rotations_of(alignment):
    return [alignment.sphere.rotation_of(matrix) for matrix in alignment.matrices]


@pytest.mark.parametrize(
    ("sphere", "dark", "bright"),
    [
        (WHOLE, (179, 4, -7), (-1.3, 0.4, 0.2)),
        (WHOLE, (-70, 31, 22), (40, -90, 130)),
        (Sphere((140, 640), 640, 320, 0, 70), (100, 2, 1), (-3, -1, 3)),
        (Sphere((150, 480), 720, 360, 90, 100), (12, 2, -2), (-5, -1, 1)),
    ],
    ids=["hand-held", "tumbled", "ring", "strip"],
)
def test_rotations_are_found(sphere, dark, bright):
    truth = rotation(*dark), np.eye(3), rotation(*bright)
    alignment = align_bracket(bracket_of(truth[0], truth[2], sphere), MIDDLE)
    assert alignment.all_ok
    for found, true in zip(rotations_of(alignment), truth, strict=True):
        assert error_px(found, true, sphere) < 0.15


def test_frames_on_a_tripod_are_left_untouched():
    for frame in align_bracket(bracket_of(None), MIDDLE).frames:
        assert np.array_equal(frame.matrix, np.eye(3))
        assert frame.field is None


def test_a_yaw_of_whole_pixels_copies_them():
    light = look(WALLS, WHOLE)
    bracket = shoot_spheres([np.roll(light, 7, axis=1), light], exposures=(0.25, 1))
    dark = align_bracket(bracket, MIDDLE).frames[0]
    turned = layer_of(bracket.frames[0], dark, Rect.covering(WHOLE.shape), WHOLE).rows(0, 256)
    assert np.array_equal(turned.pixels, np.roll(bracket.frames[0].pixels, -7, axis=1))


def test_another_scene_fails_and_stays_put():
    views = [look(walls, WHOLE) for walls in (room(seed=5), WALLS, WALLS)]
    stranger, _, bright = align_bracket(shoot_spheres(views), MIDDLE).frames
    assert (stranger.verdict.status, bright.verdict.status) == (Status.FAILED, Status.OK)
    assert stranger.field is None


def test_a_manual_placement_is_a_rotation_that_is_checked_and_refined():
    truth = rotation(120, 10, 5)
    bracket = bracket_of(truth)

    def placed(matrix):
        plan = replace(MIDDLE, frames={0: FramePlan(manual=rows_of(matrix))})
        return align_bracket(bracket, plan, memory=memory)

    memory, near = {}, WHOLE.matrix_of(rotation(123, 9, 6))
    wrong = placed(near)
    assert wrong.frames[0].verdict.status is Status.DOUBTFUL
    refined = refine_placement(bracket, MIDDLE, wrong, 0, near)
    assert error_px(WHOLE.rotation_of(refined), truth) < 0.15
    assert placed(refined).all_ok


def test_the_mask_chooses_what_to_follow():
    still, moved = look(WALLS, WHOLE), look(WALLS, WHOLE, rotation(9))
    dark = np.concatenate([moved[:100], still[100:]])
    mask = (MaskMark(Box((0, 95), (511, 255)), "ignore"),)
    alignment = align_bracket(shoot_spheres([dark, still, still]), replace(MIDDLE, mask=mask))
    assert error_px(rotations_of(alignment)[0], rotation(9)) < 0.2


def test_parallax_is_mended_without_a_tear_at_the_join():
    sphere, turn = Sphere((384, 768), 768, 384), rotation(50, 3, 2)
    views = [look(WALLS, sphere, turn, (0.03, 0, 0)), look(WALLS, sphere)]
    dark = align_bracket(shoot_spheres(views, sphere, (0.5, 1)), MIDDLE).frames[0]
    assert dark.verdict.status is Status.OK
    left, right = (dark.local_field.at(np.c_[[x] * 384, :384.0]) for x in (0, 767))
    assert np.abs(left).max() > 2
    assert np.quantile(np.abs(left - right), 0.9) < 0.2
    assert not dark.local_field.at(np.c_[:768.0, [0] * 768]).any()


def test_the_projection_can_be_chosen_and_other_methods_are_declined():
    bracket = bracket_of(rotation(100), tagged=False)
    pair = Bracket(bracket.frames[:2])
    plan = AlignPlan(AlignOptions("mtb", projection="sphere"), reference=1)
    alignment = align_bracket(pair, plan)
    assert error_px(rotations_of(alignment)[0], rotation(100)) < 0.15
    assert "mtb method was not used" in alignment.notices[0]
    (only,) = compare_methods(pair, plan, 1, 0)
    assert only.verdict.status is Status.OK
