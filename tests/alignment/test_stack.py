import numpy as np
import pytest

from hdrstudio.core.alignment.result import Status
from hdrstudio.core.errors import InputError
from hdrstudio.core.geometry import translation
from hdrstudio.core.options.align import AlignOptions
from hdrstudio.core.options.plan import AlignPlan, FramePlan
from hdrstudio.core.runtime.progress import Cancelled
from hdrstudio.pipeline.align import align_bracket, refine_placement
from hdrstudio.project.model import rows_of
from tests.scenes import corner_error_px, scene, shoot_bracket

MTB = AlignOptions("mtb")
TRUTHS = [translation(*shift) for shift in [(9, -4), (-3, 8), (0, 0), (12, 5), (-7, -11)]]
BRACKET = shoot_bracket(scene(), (4, 0.25, 1, 0.5, 2), TRUTHS)


def partners(alignment):
    return [frame.pair and frame.pair.fixed for frame in alignment.frames]


def test_adjacent_exposures_are_compared_and_summed_to_the_reference():
    alignment = align_bracket(BRACKET, AlignPlan(MTB, 2))
    assert partners(alignment) == [4, 3, None, 2, 2]
    assert np.array_equal(alignment.matrices, TRUTHS)


def test_mltp_compares_every_frame_with_the_reference():
    assert partners(align_bracket(BRACKET, AlignPlan(AlignOptions("mltp"), 2))) == [
        2,
        2,
        None,
        2,
        2,
    ]


def test_a_frame_left_out_is_stepped_over():
    alignment = align_bracket(BRACKET, AlignPlan(MTB, 2, {4: FramePlan(left_out=True)}))
    assert partners(alignment) == [2, 3, None, 2, None]
    assert [frame.usable for frame in alignment.frames] == [True] * 4 + [False]
    with pytest.raises(InputError, match="reference"):
        align_bracket(BRACKET, AlignPlan(MTB, 4, {4: FramePlan(left_out=True)}))


def test_a_frame_has_its_own_settings_and_only_its_search_is_repeated():
    memory = {}
    before = align_bracket(BRACKET, AlignPlan(MTB, 2), memory=memory)
    own = {1: FramePlan(options=AlignOptions("histogram"))}
    after = align_bracket(BRACKET, AlignPlan(MTB, 2, own), memory=memory)
    assert after.frames[1].pair.options.method == "histogram"
    assert after.frames[0].pair.trace is before.frames[0].pair.trace


def test_a_manual_placement_stands_is_checked_and_can_be_refined():
    wrong = translation(-5, 6) @ TRUTHS[1]
    plan = AlignPlan(MTB, 2, {1: FramePlan(manual=rows_of(wrong))})
    alignment = align_bracket(BRACKET, plan)
    assert np.array_equal(alignment.matrices[1], wrong)
    assert alignment.frames[1].verdict.status is Status.DOUBTFUL
    refined = refine_placement(BRACKET, plan, alignment, 1, wrong)
    assert corner_error_px(refined, TRUTHS[1], BRACKET.shape) < 0.1


def test_two_runs_agree_exactly_and_can_be_cancelled():
    assert np.array_equal(align_bracket(BRACKET).matrices, align_bracket(BRACKET).matrices)

    def cancel_midway(fraction, message):
        if fraction > 0.2:
            raise Cancelled

    with pytest.raises(Cancelled):
        align_bracket(BRACKET, progress=cancel_midway)
