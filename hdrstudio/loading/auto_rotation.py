"""Mends an orientation that changes within a bracket, as when the camera points straight down."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hdrstudio.core.arrays import Array
from hdrstudio.core.frames import Frame
from hdrstudio.core.orientation import upright
from hdrstudio.loading.header_checks import nearly_equal

_CLOCKWISE = (1, 6, 3, 8)  # the orientation codes of 0 to 3 quarter turns
_CELLS = 16  # along each side of a sketch; coarse enough to ignore camera shake
_SAMPLES = 8  # along each side of a cell
_BENEFIT_OF_DOUBT = 0.1  # in correlation, for the turn that undoes the difference between the tags
_SAME_SCENE = 0.5  # the correlation needed for a turn that no tag suggests


def agree_on_orientation(
    frames: Sequence[Frame], tags: Sequence[int]
) -> tuple[list[Frame], list[str]]:
    """Turn upright frames to match the majority; `tags` are the orientations that they recorded.

    Tags that differ can all be right (some files were rotated later), so the pixels decide.
    """
    poses = [(tag, f.shape[0] > f.shape[1]) for tag, f in zip(tags, frames, strict=True)]
    usual = Counter(poses).most_common(1)[0][0]
    settled = [frame for frame, pose in zip(frames, poses, strict=True) if pose == usual]
    result, notices = list(frames), []
    for index, frame in enumerate(frames):
        if poses[index] == usual:
            continue
        model = min(settled, key=lambda other: abs(other.brightness - frame.brightness))
        if turns := _quarter_turns(frame, model, _suggested_turns(tags[index], usual[0])):
            code = _CLOCKWISE[turns]
            opaque = None if frame.opaque is None else upright(frame.opaque, code)
            alpha = None if frame.alpha is None else upright(frame.alpha, code)
            camera = frame.camera and replace(frame.camera, pattern=None)
            pixels = upright(frame.pixels, code)
            result[index] = replace(frame, pixels=pixels, opaque=opaque, alpha=alpha, camera=camera)
            notices.append(f"{frame.name} was turned by {90 * turns}° to match the other frames.")
    return result, notices


def _suggested_turns(own: int, usual: int) -> int:
    if own in _CLOCKWISE and usual in _CLOCKWISE:
        return (_CLOCKWISE.index(usual) - _CLOCKWISE.index(own)) % 4
    return 0


def _quarter_turns(frame: Frame, model: Frame, suggested: int) -> int:
    sketch, wanted = _sketch(frame), _sketch(model)
    scores = {0: -np.inf}
    for turns in range(4):
        shape = (frame.shape[1], frame.shape[0]) if turns % 2 else frame.shape
        if nearly_equal(shape, model.shape):
            likeness = float((np.rot90(sketch, -turns) * wanted).sum())
            if turns in (0, suggested) or likeness > _SAME_SCENE:
                scores[turns] = likeness + _BENEFIT_OF_DOUBT * (turns == suggested)
    return max(scores, key=lambda turns: scores[turns])


def _sketch(frame: Frame) -> Array:
    """Ranks of brightness, which exposure does not change, with zero mean and unit length."""
    count = _CELLS * _SAMPLES
    rows, columns = (((np.arange(count) + 0.5) * side / count).astype(int) for side in frame.shape)
    samples = frame.sample(rows, columns).reshape(_CELLS, _SAMPLES, _CELLS, -1)
    cells = samples.mean(axis=(1, 3), dtype=float)
    ranks = np.searchsorted(np.sort(cells, axis=None), cells).astype(float)
    ranks -= ranks.mean()
    return ranks / max(float(np.linalg.norm(ranks)), 1.0)
