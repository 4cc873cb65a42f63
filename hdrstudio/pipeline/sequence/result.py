"""What a sequence came to, as records and as the JSON that other programs read."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from hdrstudio.core.alignment.result import Status
from hdrstudio.core.geometry import Rect
from hdrstudio.pipeline.sequence.registration import RegisteredPair
from hdrstudio.project.model import Outcome


@dataclass(frozen=True)
class MotionSample:
    """One registration. Times `exposure − parent`, a shift takes the exposure to its parent.

    So all samples are the camera's motion from one exposure to the next, and form one curve.
    """

    frame: int  # all three count from 1
    exposure: int
    parent: int
    measured: tuple[float, float]  # (dx, dy) in pixels
    filtered: tuple[float, float]
    rejected: bool


@dataclass(frozen=True)
class SequenceFrame:
    number: int
    sources: tuple[Path, ...]
    outcomes: tuple[Outcome, ...]  # each source's place in the full frame, once aligned
    files: tuple[Path, ...]

    @property
    def trouble(self) -> str:
        """Empty unless some exposure is doubtful or failed."""
        return " ".join(
            f"{path.name} ({outcome.status}): {outcome.reason}"
            for path, outcome in zip(self.sources, self.outcomes, strict=True)
            if outcome.status is not Status.OK
        )


@dataclass(frozen=True)
class SequenceResult:
    frames: tuple[SequenceFrame, ...]
    motion: tuple[MotionSample, ...]  # in time order
    files: tuple[Path, ...]  # every frame's, and last the motion file
    notices: tuple[str, ...]
    errors: tuple[str, ...]  # one for each bracket that had to be skipped


def sample_of(pair: RegisteredPair, frame: int) -> MotionSample:
    found, steps = pair.registration, pair.child - pair.parent
    measured, filtered = (
        (round(float(dx), 3) + 0.0, round(float(dy), 3) + 0.0)
        for dx, dy in (found.measured_px / steps, found.filtered_px / steps)
    )
    return MotionSample(frame, pair.child + 1, pair.parent + 1, measured, filtered, found.rejected)


def motion_report(
    frames: Sequence[SequenceFrame],
    motion: Sequence[MotionSample],
    area: Rect,
    errors: Sequence[str],
) -> dict[str, Any]:
    def described(frame: SequenceFrame) -> dict[str, Any]:
        pairs = zip(frame.sources, frame.outcomes, strict=True)
        return {
            "frame": frame.number,
            "outputs": [path.name for path in frame.files],
            "exposures": [{"file": str(path), **asdict(outcome)} for path, outcome in pairs],
        }

    return {
        "version": 1,
        "crop": asdict(area),
        "motion": [asdict(sample) for sample in motion],
        "frames": [described(frame) for frame in frames],
        "skipped": list(errors),
    }
