"""A run of repeating brackets to numbered frames, with one bracket in memory at a time."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from hdrstudio.alignment.sequence import Registrar
from hdrstudio.core.align_result import Alignment
from hdrstudio.core.arrays import Array, Shape
from hdrstudio.core.errors import InputError
from hdrstudio.core.export_options import ImageOptions, format_of
from hdrstudio.core.frames import Bracket
from hdrstudio.core.geometry import translation
from hdrstudio.core.merge_options import RESPONSE_METHODS, MergeOptions
from hdrstudio.core.progress import Progress, part, silent
from hdrstudio.core.radiance import Radiance
from hdrstudio.core.tone_options import ToneOptions
from hdrstudio.export.scale import half_float_scale
from hdrstudio.loading.manifest import Take
from hdrstudio.merging.calibration import Calibration
from hdrstudio.pipeline.export import check_targets, export_merged
from hdrstudio.pipeline.merge import Merged, merge_bracket
from hdrstudio.pipeline.report import write_json
from hdrstudio.pipeline.sequence_align import (
    LoadedFrame,
    best_exposed,
    load_frame,
    neighbours_towards,
    register_frame,
)
from hdrstudio.pipeline.sequence_plan import SequencePlan, plan_sequence
from hdrstudio.pipeline.sequence_result import (
    MotionSample,
    SequenceFrame,
    SequenceResult,
    motion_report,
    sample_of,
)
from hdrstudio.pipeline.sequence_tone import SteadyTone
from hdrstudio.pipeline.stacks import known_response
from hdrstudio.project.model import Outcome, rows_of

__all__ = [
    "MotionSample",
    "SequenceOptions",
    "SequencePlan",
    "SequenceResult",
    "plan_sequence",
    "run_sequence",
]

MOTION_NAME = "motion.json"
_CURVES_TRIED = 3
_MOST_NOTICES = 20


@dataclass(frozen=True)
class SequenceOptions:
    suffixes: tuple[str, ...] = (".exr", ".jpg")
    refine: bool = True  # full-size exposures get roll and tilt too, and are checked
    merge: MergeOptions = field(default_factory=MergeOptions)
    tone: ToneOptions = field(default_factory=ToneOptions)
    image: ImageOptions = field(default_factory=ImageOptions)

    def __post_init__(self) -> None:
        for suffix in self.suffixes:
            format_of(Path(f"frame{suffix}"))


def run_sequence(
    plan: SequencePlan,
    folder: Path,
    options: SequenceOptions,
    *,
    force: bool = False,
    progress: Progress = silent,
) -> SequenceResult:
    """Write frame_00001.exr and so on, and motion.json.

    A bracket that cannot be used is skipped. The numbers go on without a gap, because video
    encoders stop at the first one.
    """
    count, curve = len(plan.frames), options.merge.response
    known_response(options.merge)
    targets = [path for n in range(1, count + 1) for path in _files(folder, n, options)]
    inputs = [*plan.inputs, *([] if curve in RESPONSE_METHODS else [Path(curve)])]
    check_targets([*targets, folder / MOTION_NAME], inputs, force=force)
    start = 1 / (count + 1)
    standard = _choose_standard(plan, options, part(progress, 0, start))
    run, errors = _Run(standard, options, folder, force, listed=bool(plan.manifest)), []
    for done, takes in enumerate(plan.frames):
        step = part(progress, start * (done + 1), start * (done + 2))
        try:
            run.add(takes, _numbered(step, done + 1, count))
        except InputError as error:
            errors.append(f"The bracket of {takes[0].path.name} was skipped: {error}")
    write_json(motion_report(run.frames, run.motion, errors), folder / MOTION_NAME)
    files = (*(path for frame in run.frames for path in frame.files), folder / MOTION_NAME)
    notices = [*plan.notices, *list(dict.fromkeys(run.notices))[:_MOST_NOTICES], *errors]
    if stale := [path for path in _files(folder, len(run.frames) + 1, options) if path.exists()]:
        notices.append(f"{stale[0].name} and any later frames are left from an earlier run.")
    return SequenceResult((*run.frames,), (*run.motion,), files, (*notices,), (*errors,))


@dataclass(frozen=True, eq=False)
class _Standard:
    """What one bracket settles for the whole run."""

    calibration: Calibration  # of the exposures with the base first
    shape: Shape
    length: int
    base: int
    base_brightness: float
    raw_balance: Array | None
    raw_full_scale: float
    notices: tuple[str, ...]


def _choose_standard(plan: SequencePlan, options: SequenceOptions, progress: Progress) -> _Standard:
    """From a bracket of the usual length near the middle, since runs begin or end in the dark."""
    lengths = Counter(len(takes) for takes in plan.frames)
    usual = max(lengths, key=lambda length: (length > 1, lengths[length], length))
    alike = [takes for takes in plan.frames if len(takes) == usual]
    spread = [alike[len(alike) * quarter // 4] for quarter in (2, 1, 3)]
    found: list[_Standard] = []
    for takes in dict.fromkeys([*spread, *plan.frames]):
        with suppress(InputError):
            found.append(_standard_from(takes, bool(plan.manifest), options, progress))
            method = found[-1].calibration.response.method
            if method != "srgb" or options.merge.response == method:
                return found[-1]
            if len(found) == _CURVES_TRIED:
                break
    # If no bracket can be read, the first one's error says why.
    return found[0] if found else _standard_from(plan.frames[0], False, options, progress)


def _standard_from(
    takes: Sequence[Take], listed: bool, options: SequenceOptions, progress: Progress
) -> _Standard:
    loaded = load_frame(takes, None, part(progress, 0, 0.3))
    base = 0 if listed else best_exposed(loaded.bracket)
    alignment, _ = register_frame(
        loaded, _parents(loaded, base, listed), Registrar(),
        refine=options.refine, progress=part(progress, 0.3, 0.6),
    )  # fmt: skip
    merged = _merge(loaded, alignment, options.merge, None, part(progress, 0.6, 1))
    return _Standard(
        merged.calibration, loaded.bracket.shape, len(takes), base,
        loaded.bracket.frames[base].brightness, loaded.raw_balance, loaded.raw_full_scale,
        merged.notices,
    )  # fmt: skip


class _Run:
    def __init__(
        self,
        standard: _Standard,
        options: SequenceOptions,
        folder: Path,
        force: bool,
        *,
        listed: bool,
    ) -> None:
        self._standard, self._options, self._listed = standard, options, listed
        self._folder, self._force = folder, force
        self._registrar, self._tone = Registrar(), SteadyTone(options.tone)
        self.frames: list[SequenceFrame] = []
        self.motion: list[MotionSample] = []
        self.notices = list(standard.notices)

    def add(self, takes: Sequence[Take], progress: Progress) -> None:
        standard, options, number = self._standard, self._options, len(self.frames) + 1
        loaded = load_frame(takes, standard.raw_balance, part(progress, 0, 0.2))
        if (shape := loaded.bracket.shape) != standard.shape:
            raise InputError(
                f"it is {shape[1]}×{shape[0]} pixels, but the sequence is "
                f"{standard.shape[1]}×{standard.shape[0]}",
                file=takes[0].path,
                remedy="Use photographs of one size.",
            )
        usual = self._listed or len(takes) == standard.length
        base = standard.base if usual else self._likeliest_base(loaded.bracket)
        alignment, pairs = register_frame(
            loaded, _parents(loaded, base, self._listed), self._registrar,
            refine=options.refine, progress=part(progress, 0.2, 0.5),
        )  # fmt: skip
        step = part(progress, 0.5, 0.8)
        merged = _merge(loaded, alignment, options.merge, standard.calibration, step)
        if loaded.raw_full_scale != standard.raw_full_scale:
            # Only a bracket that clips shows where its sensor does.
            merged.radiance.pixels[...] *= loaded.raw_full_scale / standard.raw_full_scale
        files = self._write(merged.radiance, number, part(progress, 0.8, 1))
        outcomes = tuple(
            Outcome(
                rows_of(placed.matrix @ translation(*take.corner)),
                placed.verdict.status,
                placed.verdict.reason,
            )
            for take, placed in zip(takes, alignment.frames, strict=False)
        )
        self.frames.append(SequenceFrame(number, tuple(t.path for t in takes), outcomes, files))
        self.motion += [sample_of(pair, number) for pair in pairs]
        self.notices += [*loaded.bracket.notices, *(merged.notices if len(takes) > 1 else ())]

    def _likeliest_base(self, bracket: Bracket) -> int:
        """In a bracket of another length, the exposure that is nearest to the usual base."""
        levels = np.array([frame.brightness for frame in bracket.frames])
        return int(np.abs(levels - self._standard.base_brightness).argmin())

    def _write(self, radiance: Radiance, number: int, progress: Progress) -> tuple[Path, ...]:
        files, image = _files(self._folder, number, self._options), self._options.image
        if half_float_scale(radiance) != 1:  # half floats would get a scale of their own
            image = replace(image, half_float=False)
        tone = self._tone.next_map(radiance)
        for done, path in enumerate(files):
            step = part(progress, done / len(files), (done + 1) / len(files))
            export_merged(radiance, path, image, tone, force=self._force, progress=step)
        return files


def _parents(loaded: LoadedFrame, base: int, listed: bool) -> list[int | None]:
    if listed:
        return [take.parent for take in loaded.takes]
    return neighbours_towards(base, loaded.bracket)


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


def _files(folder: Path, number: int, options: SequenceOptions) -> tuple[Path, ...]:
    return tuple(folder / f"frame_{number:05}{s}" for s in dict.fromkeys(options.suffixes))


def _numbered(progress: Progress, number: int, count: int) -> Progress:
    return lambda fraction, message: progress(fraction, f"Frame {number} of {count}: {message}")
