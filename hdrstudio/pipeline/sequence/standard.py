"""What one bracket settles for a whole run, and the merge of a frame to that standard."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from hdrstudio.alignment.sequence.registrar import Registrar
from hdrstudio.core.alignment.result import Alignment
from hdrstudio.core.arrays import Shape
from hdrstudio.core.errors import InputError
from hdrstudio.core.frames import Bracket
from hdrstudio.core.options.merge import MergeOptions
from hdrstudio.core.runtime.progress import Progress, part
from hdrstudio.loading.bit_depth import stretched_less
from hdrstudio.loading.formats.records import RawSettings
from hdrstudio.loading.manifest import Take
from hdrstudio.merging.calibration import Calibration
from hdrstudio.merging.uncovered import UNCOVERED_NOTICE
from hdrstudio.pipeline.merge import Merged, merge_bracket
from hdrstudio.pipeline.sequence.plan import SequencePlan
from hdrstudio.pipeline.sequence.registration import (
    LoadedFrame,
    best_exposed,
    load_frame,
    parents_of,
    register_frame,
)
from hdrstudio.pipeline.standard import amplified, first_with_a_curve


@dataclass(frozen=True, eq=False)
class Standard:
    calibration: Calibration  # of the exposures with the base first
    shape: Shape
    length: int
    base: int
    base_brightness: float
    raw_settings: RawSettings | None
    raw_full_scale: float
    notices: tuple[str, ...]

    def load(self, takes: Sequence[Take], progress: Progress) -> LoadedFrame:
        loaded = load_frame(takes, self.raw_settings, progress)
        if (shape := loaded.bracket.shape) != self.shape:
            raise InputError(
                f"it is {shape[1]}×{shape[0]} pixels, but the sequence is "
                f"{self.shape[1]}×{self.shape[0]}",
                file=takes[0].path,
                remedy="Use photographs of one size.",
            )
        if loaded.raw_settings is None and loaded.raw_full_scale < self.raw_full_scale:
            bracket = stretched_less(loaded.bracket, loaded.raw_full_scale / self.raw_full_scale)
            return replace(loaded, bracket=bracket, raw_full_scale=self.raw_full_scale)
        return loaded

    def base_of(self, bracket: Bracket) -> int:
        """Always the same place in the bracket, so that the frames are evenly spaced in time."""
        if len(bracket) == self.length:
            return self.base
        levels = np.array([frame.brightness for frame in bracket.frames])
        return int(np.abs(levels - self.base_brightness).argmin())

    def merge(
        self, loaded: LoadedFrame, alignment: Alignment, options: MergeOptions, progress: Progress
    ) -> Merged:
        # Levels that were stretched to another white have another black.
        alike = loaded.raw_settings is not None or loaded.raw_full_scale == self.raw_full_scale
        calibration = replace(self.calibration, repeats=alike)
        merged = _merge(loaded, alignment, options, calibration, progress)
        # Only a bracket that clips shows where its sensor does.
        return amplified(merged, loaded.raw_full_scale / self.raw_full_scale)


def choose_standard(
    plan: SequencePlan, options: MergeOptions, *, refine: bool, progress: Progress
) -> Standard:
    """From a bracket of the usual length near the middle, since runs begin or end in the dark."""
    lengths = Counter(len(takes) for takes in plan.frames)
    usual = max(lengths, key=lambda length: (length > 1, lengths[length], length))
    alike = [takes for takes in plan.frames if len(takes) == usual]
    settle = partial(_standard_from, options=options, refine=refine, progress=progress)
    return first_with_a_curve(alike, plan.frames, settle, options.response)


def _standard_from(
    takes: Sequence[Take], options: MergeOptions, refine: bool, progress: Progress
) -> Standard:
    loaded = load_frame(takes, None, part(progress, 0, 0.3))
    parents = parents_of(loaded, best_exposed(loaded.bracket))
    alignment, _ = register_frame(
        loaded, parents, Registrar(), refine=refine, progress=part(progress, 0.3, 0.6)
    )
    merged = _merge(loaded, alignment, options, None, part(progress, 0.6, 1))
    bracket, base = loaded.bracket, alignment.reference
    notices = tuple(notice for notice in merged.notices if notice != UNCOVERED_NOTICE)
    return Standard(
        merged.calibration, bracket.shape, len(takes), base,
        bracket.frames[base].brightness, loaded.raw_settings, loaded.raw_full_scale, notices,
    )  # fmt: skip


def _merge(
    loaded: LoadedFrame,
    alignment: Alignment,
    options: MergeOptions,
    calibration: Calibration | None,
    progress: Progress,
) -> Merged:
    """Base first, because a calibration knows exposures without EXIF only by their places."""
    order = sorted(range(len(loaded.bracket)), key=lambda index: index != alignment.reference)
    typed = {index: take.shutter_s for index, take in enumerate(loaded.takes) if take.shutter_s}
    return merge_bracket(
        Bracket(tuple(loaded.bracket.frames[index] for index in order)),
        Alignment(0, tuple(alignment.frames[index] for index in order)),
        replace(options, shutters_s={order.index(i): s for i, s in typed.items()}, sources=()),
        crop=False,
        calibration=calibration,
        progress=progress,
    )
