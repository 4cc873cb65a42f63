"""The verdict on a pair's transform, whichever method or hand it came from."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from hdrstudio.alignment.image.search_image import SearchImage
from hdrstudio.alignment.methods import auto
from hdrstudio.alignment.verify import verdicts
from hdrstudio.alignment.verify.evidence import Evidence
from hdrstudio.core.alignment.result import Status, Verdict
from hdrstudio.core.alignment.traces import PatchField
from hdrstudio.core.arrays import Matrix
from hdrstudio.core.options.align import AlignOptions

TOLERATED_PX = 1.3  # rounding to whole pixels alone leaves up to 0.7
_VISIBLY_DOUBLE_PX = 3.0
_BLURRED = 0.68  # of the other frame's sharpness
_RELIT_SHARE = 0.3  # of the picture; people who move about change up to half as much
_SERIOUS_RIVAL, _SERIOUS_BACKGROUND = 0.6, 0.15


@dataclass(frozen=True, eq=False)
class Checked:
    verdict: Verdict
    field: PatchField
    best: Matrix | None = None  # where the check itself would put the frame
    fixed_is_blurred: bool = False


def check(
    fixed: SearchImage, moving: SearchImage, matrix: Matrix, options: AlignOptions
) -> Checked:
    """`options` only shape the advice."""
    evidence = Evidence(fixed, moving, matrix)
    if not evidence.confirmed:
        return _explain_failure(fixed, moving, evidence, options)
    sharpness = 1.0 if evidence.faint else evidence.relative_sharpness
    if evidence.measurable:
        verdict = _judge_position(evidence, options)
    else:
        verdict = verdicts.unjudgeable(fixed, moving, Status.DOUBTFUL)
    # Other light or blur explains a small error, but not a rival or a frame that is far off.
    near = evidence.avoidable_px < 2 * TOLERATED_PX
    near = near and verdict not in (verdicts.MOVING_SUBJECT, verdicts.REPEATING)
    if near and evidence.relit_share > _RELIT_SHARE:
        return Checked(verdicts.other_light(fixed), evidence.field(), evidence.best)
    if near and not _BLURRED < sharpness < 1 / _BLURRED:
        verdict = verdicts.blurred("This frame" if sharpness < 1 else fixed.frame.name)
    return Checked(verdict, evidence.field(), evidence.best, sharpness > 1 / _BLURRED)


def _judge_position(evidence: Evidence, options: AlignOptions) -> Verdict:
    rival = evidence.rival()
    if rival and rival.same_regions:
        # To line up without having been moved at all is no coincidence.
        if not np.array_equal(evidence.matrix, np.eye(3)) or evidence.residual_px > 0.5:
            return verdicts.REPEATING
    elif rival and rival.strength > (_SERIOUS_BACKGROUND if rival.surrounds else _SERIOUS_RIVAL):
        return verdicts.MOVING_SUBJECT
    if evidence.exact_all_over:
        return verdicts.aligned(min(evidence.residual_px, 0.5), evidence.disagreeing_share)
    # Faint detail makes the check itself less exact.
    if evidence.avoidable_px > TOLERATED_PX * (1.6 if evidence.faint else 1):
        off_px = evidence.distance_px(evidence.matrix, evidence.best)
        return verdicts.misplaced(evidence.best, off_px, evidence.pair.shape, options)
    if evidence.residual_px > _VISIBLY_DOUBLE_PX:
        return verdicts.UNEVEN
    return verdicts.aligned(evidence.residual_px, evidence.disagreeing_share)


def _explain_failure(
    fixed: SearchImage, moving: SearchImage, evidence: Evidence, options: AlignOptions
) -> Checked:
    """Look for the right place, since the way to it tells what went wrong."""
    field, matrix = evidence.field(), evidence.matrix
    widest = max(fixed.shape) // 2
    right = auto.search_within(fixed, moving, widest).matrix
    elsewhere = Evidence(fixed, moving, right)
    if elsewhere.confirmed and elsewhere.measurable:
        off_px = elsewhere.distance_px(matrix, elsewhere.best)
        if evidence.partly_found and not evidence.shares_regions_with(elsewhere.best):
            return Checked(verdicts.MOVING_SUBJECT, field)
        if off_px > TOLERATED_PX:
            verdict = verdicts.misplaced(elsewhere.best, off_px, fixed.shape, options)
            return Checked(verdict, field, elsewhere.best)
    # Blur and noise spoil fine detail, but leave the broad shapes.
    for coarser_by in (1, 2):
        broad = Evidence(fixed, moving, matrix, coarser_by)
        if broad.confirmed:
            if evidence.faint:
                return Checked(verdicts.unjudgeable(fixed, moving, Status.DOUBTFUL), field)
            sharpness = broad.relative_sharpness
            if not _BLURRED < sharpness < 1 / _BLURRED:
                verdict = verdicts.blurred("This frame" if sharpness < 1 else fixed.frame.name)
                return Checked(verdict, field, fixed_is_blurred=sharpness > 1)
            if broad.partly_found:
                return Checked(verdicts.MOVING_SUBJECT, field)
    if evidence.partly_found:
        return Checked(verdicts.MOVING_SUBJECT, field)
    if evidence.faint:
        return Checked(verdicts.unjudgeable(fixed, moving, Status.FAILED), field)
    return Checked(verdicts.different_scene(fixed), field)
