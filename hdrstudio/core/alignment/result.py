"""Where each frame belongs, and how sure that is."""

from __future__ import annotations

from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from hdrstudio.core.alignment.field import DisplacementField
from hdrstudio.core.alignment.sphere_field import SphereField, rotation_alone
from hdrstudio.core.alignment.traces import PatchField, Trace
from hdrstudio.core.arrays import Matrix
from hdrstudio.core.options.align import AlignOptions
from hdrstudio.core.panorama.sphere import Sphere


class Status(StrEnum):
    OK = "ok"
    DOUBTFUL = "doubtful"
    FAILED = "failed"


class Fault(StrEnum):
    ROTATED = "rotated"
    OUT_OF_REACH = "out of reach"
    TOO_DARK = "too dark"
    BLOWN = "blown"
    FEATURELESS = "featureless"
    REPEATING = "repeating pattern"
    MOVING_SUBJECT = "moving subject"
    BLURRED = "blurred"
    DIFFERENT_SCENE = "different scene"
    FALSE_MATCH = "false match"
    OUT_OF_PLACE = "partly out of place"
    OTHER_LIGHT = "lit differently"
    NEIGHBOUR = "doubtful neighbour"


class Remedy(StrEnum):
    CHANGE_OPTIONS = "change options"  # to `Verdict.better_options`
    MASK = "mask"
    NUDGE = "nudge"
    LEAVE_OUT = "leave out"


@dataclass(frozen=True)
class Verdict:
    status: Status
    reason: str  # whole sentences, in a photographer's words
    fault: Fault | None = None
    advice: str = ""  # the remedy as a sentence
    remedy: Remedy | None = None
    remedy_label: str = ""  # for the button that applies it
    better_options: AlignOptions | None = None


@dataclass(frozen=True, eq=False)
class PairResult:
    """One search between two frames, and the check of its transform."""

    fixed: int
    moving: int
    options: AlignOptions
    matrix: Matrix  # takes the moving frame to the fixed one, as found, even if it is wrong
    trace: Trace
    check: PatchField
    verdict: Verdict
    better: Matrix | None = None  # where the check would put the frame, if it can tell


@dataclass(frozen=True, eq=False)
class Remaining:
    """Landmarks all over the reference, each looked for in an aligned frame."""

    landmarks: PatchField
    out_share: float  # of those that were found: visibly out of place
    out_px: float  # the median distance of these; 0 if there are none
    lost_share: float  # of all: found nowhere, being hidden, changed or far away


@dataclass(frozen=True, eq=False)
class FramePlacement:
    matrix: Matrix  # takes this frame to the reference
    verdict: Verdict
    pair: PairResult | None = None  # the search in which this frame moved, if there was one
    left_out: bool = False  # by the user
    manual: bool = False
    field: DisplacementField | None = None  # what local alignment or a sphere adds to `matrix`
    remaining: Remaining | None = None  # in the whole frame as it is exported

    @property
    def local_field(self) -> DisplacementField | None:
        """`field`, without a panorama's rotation."""
        return self.field.local if isinstance(self.field, SphereField) else self.field

    @property
    def usable(self) -> bool:
        return not self.left_out and self.verdict.status is not Status.FAILED


@dataclass(frozen=True, eq=False)
class Alignment:
    """One placement per frame, in the bracket's order."""

    reference: int
    frames: tuple[FramePlacement, ...]
    notices: tuple[str, ...] = ()
    sphere: Sphere | None = None  # of the reference, if the frames are panoramas

    @property
    def matrices(self) -> list[Matrix]:
        return [frame.matrix for frame in self.frames]

    def field_for(
        self, index: int, matrix: Matrix, *, local: bool = True
    ) -> DisplacementField | None:
        """What to draw a frame with at `matrix`, which may be a move that is not checked yet.

        A local field belongs to its own transform. A sphere turns under any.
        """
        placement = self.frames[index]
        if np.array_equal(matrix, placement.matrix) and (local or not placement.local_field):
            return placement.field
        if self.sphere and self.sphere.turns:
            return rotation_alone(self.sphere, tuple(matrix.ravel().tolist()))
        return None

    @property
    def all_ok(self) -> bool:
        return all(each.left_out or each.verdict.status is Status.OK for each in self.frames)
