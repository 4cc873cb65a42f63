"""A run of repeating brackets to numbered frames, with one bracket in memory at a time."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from hdrstudio.alignment.sequence.registrar import Registrar
from hdrstudio.core.alignment.result import Alignment
from hdrstudio.core.arrays import Shape
from hdrstudio.core.errors import InputError
from hdrstudio.core.geometry import Rect, translation
from hdrstudio.core.options.export import ImageOptions, format_of
from hdrstudio.core.options.merge import RESPONSE_METHODS, MergeOptions
from hdrstudio.core.options.tone import ToneOptions
from hdrstudio.core.radiance import Radiance
from hdrstudio.core.runtime.progress import Progress, part, silent
from hdrstudio.export.scale import half_float_scale
from hdrstudio.loading.manifest import Take
from hdrstudio.loading.takes import cut_out
from hdrstudio.merging.uncovered import UNCOVERED_NOTICE
from hdrstudio.pipeline.export import check_targets, export_merged
from hdrstudio.pipeline.report import write_json
from hdrstudio.pipeline.sequence.plan import SequencePlan, plan_sequence
from hdrstudio.pipeline.sequence.registration import RegisteredPair, parents_of, register_frame
from hdrstudio.pipeline.sequence.result import (
    MotionSample,
    SequenceFrame,
    SequenceResult,
    motion_report,
    sample_of,
)
from hdrstudio.pipeline.sequence.standard import Standard, choose_standard
from hdrstudio.pipeline.sequence.steady_tone import SteadyTone
from hdrstudio.pipeline.stacks import known_response
from hdrstudio.project.model import Outcome, rows_of
from hdrstudio.warping.crop import common_area

__all__ = [
    "MotionSample",
    "SequenceOptions",
    "SequencePlan",
    "SequenceResult",
    "plan_sequence",
    "run_sequence",
]

MOTION_NAME = "motion.json"
_LARGEST_MARGIN = 0.1  # of each side: one wild frame must not cost the whole run its picture
_MOST_NOTICES = 20


@dataclass(frozen=True)
class SequenceOptions:
    suffixes: tuple[str, ...] = (".exr", ".jpg")
    refine: bool = True  # full-size exposures get roll and tilt too, and are checked
    crop: bool = True  # to the one area that all exposures of the run cover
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

    The photographs are read twice, because the crop is known only when all are registered.
    A bracket that cannot be used is skipped; the numbers go on without a gap, because video
    encoders stop at the first one.
    """
    count, curve = len(plan.frames), options.merge.response
    known_response(options.merge)
    targets = [path for n in range(1, count + 1) for path in _files(folder, n, options)]
    inputs = [*plan.inputs, *([] if curve in RESPONSE_METHODS else [Path(curve)])]
    check_targets([*targets, folder / MOTION_NAME], inputs, force=force)
    start, errors = 0.5 / (count + 1), list[str]()
    standard = choose_standard(
        plan, options.merge, refine=options.refine, progress=part(progress, 0, start)
    )
    run, placed = _Run(standard, options, folder, force), []
    for done, takes in enumerate(plan.frames):
        with _skipping(takes, errors):
            placed.append(run.register(takes, _step(part(progress, start, 0.45), done, count)))
    area = _shared_area(placed, standard.shape) if options.crop else Rect.covering(standard.shape)
    for done, frame in enumerate(placed):
        with _skipping(frame.takes, errors):
            run.write(frame, area, _step(part(progress, 0.45, 1), done, len(placed)))
    write_json(motion_report(run.frames, run.motion, area, errors), folder / MOTION_NAME)
    files = (*(path for frame in run.frames for path in frame.files), folder / MOTION_NAME)
    notices = [*plan.notices, *list(dict.fromkeys(run.notices))[:_MOST_NOTICES], *errors]
    if stale := [path for path in _files(folder, len(run.frames) + 1, options) if path.exists()]:
        notices.append(f"{stale[0].name} and any later frames are left from an earlier run.")
    return SequenceResult((*run.frames,), (*run.motion,), files, (*notices,), (*errors,))


@dataclass(frozen=True, eq=False)
class _Placed:
    takes: Sequence[Take]
    alignment: Alignment
    pairs: list[RegisteredPair]


class _Run:
    def __init__(
        self, standard: Standard, options: SequenceOptions, folder: Path, force: bool
    ) -> None:
        self._standard, self._options, self._folder, self._force = standard, options, folder, force
        self._registrar, self._tone = Registrar(), SteadyTone(options.tone)
        self.frames: list[SequenceFrame] = []
        self.motion: list[MotionSample] = []
        self.notices = list(standard.notices)

    def register(self, takes: Sequence[Take], progress: Progress) -> _Placed:
        loaded = self._standard.load(takes, part(progress, 0, 0.4))
        alignment, pairs = register_frame(
            loaded, parents_of(loaded, self._standard.base_of(loaded.bracket)), self._registrar,
            refine=self._options.refine, progress=part(progress, 0.4, 1),
        )  # fmt: skip
        return _Placed(takes, alignment, pairs)

    def write(self, frame: _Placed, area: Rect, progress: Progress) -> None:
        takes, number = frame.takes, len(self.frames) + 1
        loaded = self._standard.load(takes, part(progress, 0, 0.3))
        step = part(progress, 0.3, 0.7)
        merged = self._standard.merge(loaded, frame.alignment, self._options.merge, step)
        notices = [*loaded.bracket.notices, *(merged.notices if len(takes) > 1 else ())]
        if UNCOVERED_NOTICE in notices and _covers(frame, loaded.areas, area):
            notices.remove(UNCOVERED_NOTICE)
        self.notices += notices
        alpha = None if merged.radiance.alpha is None else cut_out(merged.radiance.alpha, area)
        radiance = replace(
            merged.radiance, pixels=cut_out(merged.radiance.pixels, area), alpha=alpha
        )
        del loaded, merged
        files = self._export(radiance, number, part(progress, 0.7, 1))
        outcomes = tuple(
            Outcome(
                rows_of(placed.matrix @ translation(*take.corner)),
                placed.verdict.status,
                placed.verdict.reason,
            )
            for take, placed in zip(takes, frame.alignment.frames, strict=False)
        )
        self.frames.append(SequenceFrame(number, tuple(t.path for t in takes), outcomes, files))
        self.motion += [sample_of(pair, number) for pair in frame.pairs]

    def _export(self, radiance: Radiance, number: int, progress: Progress) -> tuple[Path, ...]:
        files, image = _files(self._folder, number, self._options), self._options.image
        if half_float_scale(radiance) != 1:  # half floats would get a scale of their own
            image = replace(image, half_float=False)
        tone = self._tone.next_map(radiance)
        for done, path in enumerate(files):
            step = part(progress, done / len(files), (done + 1) / len(files))
            export_merged(radiance, path, image, tone, force=self._force, progress=step)
        return files


def _shared_area(
    frames: Sequence[_Placed], shape: Shape, largest_margin: float = _LARGEST_MARGIN
) -> Rect:
    """What every exposure covers. Beyond it, highlights would have to be made up."""
    rows, columns = shape
    margins = np.zeros(4, int)  # left, top, right, bottom
    for frame in frames:
        with suppress(InputError):
            own = common_area([e.matrix for e in frame.alignment.frames if e.usable], shape)
            beyond = columns - own.left - own.width, rows - own.top - own.height
            margins = np.maximum(margins, (own.left, own.top, *beyond))
    most = np.array([columns, rows] * 2) * largest_margin
    left, top, right, bottom = np.minimum(margins, most).astype(int).tolist()
    width, height = columns - left - right, rows - top - bottom
    return Rect(left, top, max(1, width & ~1), max(1, height & ~1))  # encoders want even sides


def _covers(frame: _Placed, exposed: Sequence[Rect], area: Rect) -> bool:
    """Whether every exposure of a frame shows all of `area`."""
    if any(each != exposed[0] for each in exposed):
        return False
    own = _shared_area([frame], exposed[0].shape, largest_margin=0.5)
    spare = own.width - area.width + 1, own.height - area.height + 1  # sides are made even
    return 0 <= area.left - own.left <= spare[0] and 0 <= area.top - own.top <= spare[1]


@contextmanager
def _skipping(takes: Sequence[Take], errors: list[str]) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        errors.append(f"The bracket of {takes[0].path.name} was skipped: {error}")


def _files(folder: Path, number: int, options: SequenceOptions) -> tuple[Path, ...]:
    return tuple(folder / f"frame_{number:05}{s}" for s in dict.fromkeys(options.suffixes))


def _step(progress: Progress, done: int, count: int) -> Progress:
    title = f"Frame {done + 1} of {count}"
    return lambda fraction, message: progress((done + fraction) / count, f"{title}: {message}")
