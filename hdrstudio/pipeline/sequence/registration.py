"""One frame of a sequence through loading and registration."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from hdrstudio.alignment.image.search_image import SearchImage
from hdrstudio.alignment.methods import auto
from hdrstudio.alignment.reference import likely_references
from hdrstudio.alignment.sequence.registrar import Registrar, Registration
from hdrstudio.alignment.verify import verdicts
from hdrstudio.alignment.verify.check import check
from hdrstudio.core.alignment.result import Alignment, Fault, FramePlacement, Status, Verdict
from hdrstudio.core.arrays import Matrix
from hdrstudio.core.frames import Bracket
from hdrstudio.core.geometry import Rect, translation
from hdrstudio.core.options.align import AlignOptions
from hdrstudio.core.options.plan import AlignPlan
from hdrstudio.core.runtime.progress import Progress, counter
from hdrstudio.loading.formats.records import RawSettings
from hdrstudio.loading.manifest import Take
from hdrstudio.loading.takes import exposed_part, load_takes

_AUTO = AlignOptions()
_UNJUDGEABLE = Fault.TOO_DARK, Fault.BLOWN, Fault.FEATURELESS
_SHIFTED = Verdict(Status.OK, "Moved by the filtered shift.")


@dataclass(frozen=True, eq=False)
class LoadedFrame:
    takes: Sequence[Take]
    bracket: Bracket  # in time order; a lone exposure is in it twice
    areas: list[Rect]  # what each take exposed
    raw_settings: RawSettings | None
    raw_full_scale: float


@dataclass(frozen=True, eq=False)
class RegisteredPair:
    child: int
    parent: int
    registration: Registration


def load_frame(
    takes: Sequence[Take], raw_settings: RawSettings | None, progress: Progress
) -> LoadedFrame:
    decoded, areas = load_takes(takes, raw_settings, progress)
    frames = tuple(decoded.frames) * (2 if len(takes) == 1 else 1)
    bracket = Bracket(frames, tuple(decoded.notices))
    return LoadedFrame(takes, bracket, areas, decoded.raw_settings, decoded.raw_full_scale)


def best_exposed(bracket: Bracket) -> int:
    return likely_references(bracket, AlignPlan())[0]


def parents_of(loaded: LoadedFrame, base: int) -> list[int | None]:
    """As a manifest lists them, or else the next exposure in brightness on the way to `base`."""
    listed = [take.parent for take in loaded.takes]
    if listed.count(None) == 1:
        return listed
    order = loaded.bracket.darkest_first
    return [
        None if at == base else order[rank + (1 if rank < order.index(base) else -1)]
        for at, rank in enumerate(map(order.index, range(len(order))))
    ]


def register_frame(
    loaded: LoadedFrame,
    parents: Sequence[int | None],
    registrar: Registrar,
    *,
    refine: bool,
    progress: Progress,
) -> tuple[Alignment, list[RegisteredPair]]:
    """The exposure without a parent is the reference. The pairs are in time order."""
    frames, areas, base = loaded.bracket.frames, loaded.areas, parents.index(None)
    images = [SearchImage(exposed_part(f, area)) for f, area in zip(frames, areas, strict=False)]
    links = [(child, parent) for child, parent in enumerate(parents) if parent is not None]
    step, pairs = counter(progress, 2 * len(links), "Registering"), []
    for child, parent in sorted(links, key=sum):
        corner = areas[child].left - areas[parent].left, areas[child].top - areas[parent].top
        found = registrar.register(images[parent], images[child], corner, child - parent)
        pairs.append(RegisteredPair(child, parent, found))
        step()
    placed = {base: FramePlacement(np.eye(3), verdicts.REFERENCE)}
    while ready := [pair for pair in pairs if pair.parent in placed and pair.child not in placed]:
        child, parent = ready[0].child, ready[0].parent
        matrix = placed[parent].matrix @ translation(*ready[0].registration.filtered_px)
        while not placed[parent].usable:
            parent = dict(links)[parent]
        verdict, onward = _SHIFTED, placed[parent].matrix
        if refine and images[child].shape == images[parent].shape == loaded.bracket.shape:
            start = np.linalg.inv(onward) @ matrix
            better, verdict = _refined(images[parent], images[child], start)
            matrix = onward @ better
        placed[child] = FramePlacement(matrix / matrix[2, 2], verdict)
        step()
    placements = [placed[index] for index in range(len(parents))]
    if len(placements) == 1:
        placements.append(FramePlacement(np.eye(3), verdicts.LEFT_OUT, left_out=True))
    return Alignment(base, tuple(placements)), pairs


def _refined(parent: SearchImage, child: SearchImage, shift: Matrix) -> tuple[Matrix, Verdict]:
    """Add the roll and tilt that a shift leaves out, where the check bears them out."""
    near = auto.refine(parent, child, shift).matrix
    verdict = check(parent, child, near, _AUTO).verdict
    if verdict.status is Status.OK or verdict.fault is Fault.BLURRED:
        return near, verdict
    anywhere = auto.search(parent, child, _AUTO).matrix
    if (second := check(parent, child, anywhere, _AUTO).verdict).status is Status.OK:
        return anywhere, second
    if verdict.status is Status.DOUBTFUL and verdict.fault not in _UNJUDGEABLE:
        return near, verdict
    verdict = check(parent, child, shift, _AUTO).verdict
    if verdict.fault in _UNJUDGEABLE:
        # Leaving it out would flicker, and the filter has a fair idea of where it belongs.
        verdict = replace(verdict, status=Status.DOUBTFUL)
    return shift, verdict
