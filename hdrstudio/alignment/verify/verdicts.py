"""What to tell the photographer, and which remedy to offer."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from hdrstudio.alignment.image.search_image import SearchImage
from hdrstudio.core.alignment.field import DisplacementField
from hdrstudio.core.alignment.result import Fault, Remaining, Remedy, Status, Verdict
from hdrstudio.core.arrays import Matrix, Shape
from hdrstudio.core.geometry import corners, motion_of, project
from hdrstudio.core.options.align import LIMITS, AlignOptions

REFERENCE = Verdict(Status.OK, "The other frames are aligned to this one.")
UNTOUCHED = Verdict(Status.OK, "Not aligned, as asked.")
LEFT_OUT = Verdict(Status.OK, "Left out.")

_USE_AUTO = "Use the auto method, with its full reach."
_GHOSTS = "Ghost removal keeps that part out of the merge."
_WORTH_A_WORD = 0.02  # of the detail
_HOPELESS_PX, _HOPELESS_SHARE = 6.0, 0.006  # beyond both, a merge would be plainly double
_DARK_LEVEL, _BLOWN_LEVEL = 40, 225


def aligned(residual_px: float, disagreeing_share: float) -> Verdict:
    accuracy = f"about {max(residual_px, 0.1):.1f} px"
    if disagreeing_share < 0.2:
        return Verdict(Status.OK, f"The detail lines up to {accuracy}.")
    return Verdict(
        Status.OK,
        f"The main detail lines up to {accuracy}, but {disagreeing_share:.0%} of the picture "
        "moved on its own or lies at another distance.",
        advice=_GHOSTS,
    )


def aligned_all_over(remaining: Remaining, field: DisplacementField | None) -> Verdict:
    typical_px = max(remaining.landmarks.median_residual_px or 0, 0.1)
    reason = f"The detail lines up to about {typical_px:.1f} px"
    if field is not None and field.size.largest_px >= 1:
        reason += f", after local corrections of up to {field.size.largest_px:.0f} px"
    if remaining.out_share < _WORTH_A_WORD:
        return Verdict(Status.OK, f"{reason}.")
    rest = f"{remaining.out_share:.0%} of it is still about {remaining.out_px:.0f} px out."
    return Verdict(Status.OK, f"{reason}. {rest}", advice=_GHOSTS)


def out_of_place(remaining: Remaining, options: AlignOptions, *, manual: bool) -> Verdict:
    """The transform is as good as one can be, but parts of the picture do not follow it."""
    reason = (
        f"{remaining.out_share:.0%} of the detail is still about {remaining.out_px:.0f} px out of "
        "place: it moved, or lies at another distance than the rest."
    )
    if manual:
        advice = "Reset the placement to have it aligned locally."
        return Verdict(Status.DOUBTFUL, reason, Fault.OUT_OF_PLACE, advice)
    if options.aligns_locally:
        advice = f"{_GHOSTS} Paint over a moving thing to have it ignored."
        return Verdict(
            Status.DOUBTFUL, reason, Fault.OUT_OF_PLACE, advice, Remedy.MASK, "Mask what moved"
        )
    better = replace(options, local="auto" if options.method == "auto" else "on")
    return _change(
        Status.DOUBTFUL,
        Fault.OUT_OF_PLACE,
        reason,
        "Turn on local alignment.",
        "Align locally",
        better,
    )


def misplaced(right: Matrix, off_px: float, shape: Shape, options: AlignOptions) -> Verdict:
    """The search ended `off_px` from a transform that the check confirms."""
    hopeless = off_px > max(_HOPELESS_PX, _HOPELESS_SHARE * max(shape))
    status, motion = Status.FAILED if hopeless else Status.DOUBTFUL, motion_of(right, shape)
    moved_px = max(abs(motion.dx_px), abs(motion.dy_px))
    at_corners = project(right, corners(shape)) - corners(shape) - (motion.dx_px, motion.dy_px)
    twist_px = float(np.hypot(*at_corners.T).mean())
    automatic = AlignOptions()
    if moved_px > options.reach_px(shape) + 0.5:
        bits = min(int(1.25 * moved_px).bit_length() - 1, LIMITS["shift_bits"][1])
        # Ward's search cannot use levels that small images do not have.
        enough = options.whole_pixels_only and twist_px < 2 and min(shape) >> bits >= 8
        return _change(
            status,
            Fault.OUT_OF_REACH,
            f"The camera moved about {moved_px:.0f} px, further than the search reaches "
            f"({options.reach_px(shape)} px).",
            f"Search further: set shift bits to {bits}." if enough else _USE_AUTO,
            "Search further",
            replace(options, shift_bits=bits) if enough else automatic,
        )
    if options.whole_pixels_only and twist_px > 2:
        roll = abs(motion.roll_degrees)
        rolled = np.radians(roll) * np.hypot(*shape) / 2 > twist_px / 2
        how = f"rotated by {roll:.2f}°" if rolled else "tilted or moved closer"
        return _change(
            status,
            Fault.ROTATED,
            f"The camera {how}, which a shift cannot undo: the corners are "
            f"{twist_px:.0f} px apart.",
            "Allow rotation: use the auto method.",
            "Allow rotation",
            automatic,
        )
    reason = f"The search settled about {off_px:.0f} px from where the detail lines up."
    if options.method == "auto":
        advice = "Move the frame by hand and refine from there."
        return Verdict(status, reason, Fault.FALSE_MATCH, advice, Remedy.NUDGE, "Move by hand")
    return _other_settings(status, Fault.FALSE_MATCH, reason, options)


def without_bitmaps(verdict: Verdict, light: bool, options: AlignOptions) -> Verdict:
    """Ward's search had nothing to go by, so where it ended says nothing of the camera."""
    fault, how = (Fault.BLOWN, "light") if light else (Fault.TOO_DARK, "dark")
    reason = f"The frames are too {how} for this threshold: their bitmaps are blank."
    return _other_settings(verdict.status, fault, reason, options)


def _other_settings(status: Status, fault: Fault, reason: str, options: AlignOptions) -> Verdict:
    if options.whole_pixels_only and (options.percentile, options.tolerance) != (None, None):
        advice = "Let the percentile and the tolerance be chosen automatically."
        usual = replace(options, percentile=None, tolerance=None)
        return _change(status, fault, reason, advice, "Reset the threshold", usual)
    return _change(status, fault, reason, _USE_AUTO, "Use the auto method", AlignOptions())


def piled_up(right: Matrix, off_px: float, shape: Shape, options: AlignOptions) -> Verdict:
    """Every link to the reference is good, but their small errors add up."""
    far_reaching = replace(options, shift_bits=LIMITS["shift_bits"][1])
    verdict = misplaced(right, off_px, shape, far_reaching)
    if verdict.fault is Fault.ROTATED:
        return replace(verdict, status=Status.DOUBTFUL)
    reason = f"Small errors between neighbouring frames add up to about {off_px:.0f} px."
    label = "Use the auto method"
    return _change(Status.DOUBTFUL, Fault.NEIGHBOUR, reason, _USE_AUTO, label, AlignOptions())


def unjudgeable(fixed: SearchImage, moving: SearchImage, status: Status) -> Verdict:
    """The frames show too little in common; names the one further from a good exposure."""
    levels = {
        image: float(image.histogram(0) @ np.arange(256) / max(image.histogram(0).sum(), 1))
        for image in (moving, fixed)
    }
    worst = max(levels, key=lambda image: abs(levels[image] - 128))
    which = "This frame" if worst is moving else fixed.frame.name
    if not all(image.histogram(0).any() for image in levels):
        reason, advice = "The mask leaves nothing to align on.", "Erase some of the mask."
        return Verdict(status, reason, Fault.FEATURELESS, advice, Remedy.MASK, "Edit the mask")
    if levels[worst] < _DARK_LEVEL:
        fault, reason = Fault.TOO_DARK, f"{which} is too dark to judge"
    elif levels[worst] > _BLOWN_LEVEL:
        fault, reason = Fault.BLOWN, f"{which} is too blown out to judge"
    else:
        fault, reason = Fault.FEATURELESS, "The picture is too plain to judge"
    return _leave_out(
        status,
        fault,
        f"{reason}: the two frames show almost no detail in common.",
        "Add an exposure between them, place the frame by hand, or leave it out.",
    )


def different_scene(fixed: SearchImage) -> Verdict:
    return _leave_out(
        Status.FAILED,
        Fault.DIFFERENT_SCENE,
        f"Nothing in this frame matches {fixed.frame.name}: it looks like a different scene.",
        "Leave it out, or place it by hand if it does belong.",
    )


def other_light(fixed: SearchImage) -> Verdict:
    return _leave_out(
        Status.DOUBTFUL,
        Fault.OTHER_LIGHT,
        f"This frame lines up, but is lit differently from {fixed.frame.name}, as if by a flash.",
        "Leave it out: a merge needs the same light in every frame.",
    )


def blurred(which: str) -> Verdict:
    return _leave_out(
        Status.DOUBTFUL,
        Fault.BLURRED,
        f"{which} is blurred, by shake or focus, so the position is only approximate.",
        "Leave the blurred frame out if the others cover its tones.",
    )


REPEATING = Verdict(
    Status.DOUBTFUL,
    "A repeating pattern lines up equally well in several places; the nearest was taken.",
    Fault.REPEATING,
    "Check it by eye, and move the frame by hand if it is a whole repeat off.",
    Remedy.NUDGE,
    "Move by hand",
)
MOVING_SUBJECT = Verdict(
    Status.DOUBTFUL,
    "A large moving subject competes with the background, and the alignment may have followed it.",
    Fault.MOVING_SUBJECT,
    "Paint over the subject so that it is ignored.",
    Remedy.MASK,
    "Mask the subject",
)


# The check of a transform searches only nearby, so it cannot say by how much.
UNEVEN = replace(
    MOVING_SUBJECT,
    reason="Parts of the picture moved differently: a moving subject, or near and far things "
    "seen from two places.",
    fault=Fault.OUT_OF_PLACE,
    advice="Paint the area that matters most and align on that.",
    remedy_label="Choose an area",
)


def through(neighbour: str, verdict: Verdict) -> Verdict:
    """A good link to a frame whose own position is in doubt."""
    reason = f"It matches {neighbour}, whose own position is in doubt."
    if verdict.remedy is Remedy.CHANGE_OPTIONS:
        return replace(verdict, status=Status.DOUBTFUL, fault=Fault.NEIGHBOUR, reason=reason)
    return Verdict(Status.DOUBTFUL, reason, Fault.NEIGHBOUR, f"Mend {neighbour} first.")


def by_hand(verdict: Verdict) -> Verdict:
    """The user's placement stands, whatever the check thinks of it."""
    if verdict.status is Status.OK:
        return replace(verdict, reason=f"Placed by hand. {verdict.reason}")
    if verdict.fault in (Fault.FALSE_MATCH, Fault.ROTATED, Fault.OUT_OF_REACH):
        reason = "Placed by hand, but the detail does not line up yet."
        advice = "Move it closer, then refine from there."
        return Verdict(Status.DOUBTFUL, reason, verdict.fault, advice, Remedy.NUDGE, "Move by hand")
    return replace(verdict, status=Status.DOUBTFUL, reason=f"Placed by hand. {verdict.reason}")


def _change(
    status: Status, fault: Fault, reason: str, advice: str, label: str, options: AlignOptions
) -> Verdict:
    return Verdict(status, reason, fault, advice, Remedy.CHANGE_OPTIONS, label, options)


def _leave_out(status: Status, fault: Fault, reason: str, advice: str) -> Verdict:
    return Verdict(status, reason, fault, advice, Remedy.LEAVE_OUT, "Leave this frame out")
