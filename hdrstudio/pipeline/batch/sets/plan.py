"""The first pass over a set: every stack is merged once, to settle what all of them share."""

from __future__ import annotations

import gc
import json
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import astuple, dataclass, replace
from pathlib import Path

import numpy as np

from hdrstudio.core.alignment.result import Alignment
from hdrstudio.core.arrays import F32, Array, Shape
from hdrstudio.core.errors import OutputError
from hdrstudio.core.geometry import Rect
from hdrstudio.core.options.align import Device
from hdrstudio.core.radiance import Radiance
from hdrstudio.core.runtime.progress import Cancelled, Progress, part
from hdrstudio.loading.bracket import Developed
from hdrstudio.pipeline.align import align_bracket
from hdrstudio.pipeline.batch.ledger import digest
from hdrstudio.pipeline.batch.sets.overlaps import Tile, matching_stops
from hdrstudio.pipeline.batch.sets.standard import SetStandard, choose_standard
from hdrstudio.pipeline.batch.sets.survey import Survey
from hdrstudio.pipeline.merge import Merged
from hdrstudio.pipeline.report import write_json
from hdrstudio.pipeline.stacks import known_response
from hdrstudio.pipeline.standard import amplified
from hdrstudio.project.model import Stack
from hdrstudio.tonemap.mapping import meter_set
from hdrstudio.tonemap.metering import Metering

_PEAK_MARGIN = 1.25  # the second merge has another crop, and may bar other frames
_METERED_IN_FULL = 32  # stacks; more are sampled more thinly, so that memory stays flat
_LEAST_SHARED = 0.7  # of each side: a stack that covers less does not decide the set's crop


@dataclass(frozen=True, eq=False)
class Member:
    """One stack's part in its set."""

    stack: Stack  # with the settings that a set has only one of
    standard: SetStandard
    metering: Metering
    peak: float
    area: Rect
    gains: Array  # of each channel
    notices: tuple[str, ...]
    trouble: str  # why it may not match the others

    @property
    def recipe(self) -> str:
        shared = self.standard.fields(), astuple(self.metering), self.peak
        return digest([*shared, astuple(self.area), self.gains.tolist()])

    def merge(self, loaded: Developed, alignment: Alignment, progress: Progress) -> Merged:
        merged = self.standard.merge(self.stack, loaded, alignment, self.area, progress)
        merged = amplified(merged, self.gains)
        return replace(merged, radiance=replace(merged.radiance, set_peak=self.peak))


class SetPlanner:
    """`recipe_of` digests what a stack's radiance depends on. Its findings are kept in `home`."""

    def __init__(
        self, home: Path, recipe_of: Callable[[Stack], str], device: Device, *, force: bool
    ) -> None:
        self._home, self._recipe_of, self._device, self._force = home, recipe_of, device, force

    def members(
        self, stacks: Sequence[Stack], progress: Progress, *, crop: bool
    ) -> list[Member | Exception]:
        """For each stack, its part or else what went wrong with it."""
        given, first = stacks, stacks[0]
        shared = {"response": first.merge.response, "absolute": first.merge.absolute}
        stacks = [replace(stack.with_merge(**shared), tone=first.tone) for stack in given]
        try:
            standard = self._standard(stacks, part(progress, 0, 1 / (len(stacks) + 1)))
        except (Cancelled, OutputError):
            raise
        except Exception as error:
            return [error] * len(stacks)
        paths, failures = {}, {}
        for at, stack in enumerate(stacks):
            step = part(progress, (at + 1) / (len(stacks) + 1), (at + 2) / (len(stacks) + 1))
            try:
                paths[at] = self._surveyed(stack, standard, step)
            except (Cancelled, OutputError):
                raise
            except Exception as error:
                failures[at] = error.with_traceback(None)  # which would keep its frames alive
            gc.collect()
        for stale in {*self._home.glob("*.npz")} - {*paths.values()}:
            stale.unlink(missing_ok=True)
        found = _settled([stacks[at] for at in paths], [*paths.values()], standard, crop)
        members: dict[int, Member | Exception] = {**failures}
        overruled = f"It has the response, scale and finishing of {first.title}, and not its own."
        for at, member in zip(paths, found, strict=True):
            own = stacks[at] == given[at]
            members[at] = member if own else replace(member, notices=(*member.notices, overruled))
        return [members[at] for at in range(len(stacks))]

    def _standard(self, stacks: Sequence[Stack], progress: Progress) -> SetStandard:
        path, recipe = self._home / "standard.json", digest([*map(self._recipe_of, stacks)])
        with suppress(OSError, ValueError, TypeError, LookupError):
            saved = json.loads(path.read_bytes())
            if saved["recipe"] == recipe and not self._force:
                return SetStandard.from_fields(saved)
        fields = choose_standard(stacks, self._device, _saying(progress, "Calibrating")).fields()
        write_json({"recipe": recipe, **fields}, path)
        return SetStandard.from_fields(fields)  # just as a resumed run will have it

    def _surveyed(self, stack: Stack, standard: SetStandard, progress: Progress) -> Path:
        path = self._home / f"{digest([self._recipe_of(stack), standard.fields()])}.npz"
        if self._force or Survey.load(path) is None:
            progress = _saying(progress, f"Measuring {stack.title}")
            loaded = standard.load(stack, part(progress, 0, 0.3))
            alignment = align_bracket(
                loaded.bracket, stack.plan, response=known_response(stack.merge),
                device=self._device, progress=part(progress, 0.3, 0.6),
            )  # fmt: skip
            merged = standard.merge(stack, loaded, alignment, None, part(progress, 0.6, 1))
            Survey.of(merged, loaded.bracket.shape).save(path)
        return path


def _settled(
    stacks: list[Stack], paths: list[Path], standard: SetStandard, crop: bool
) -> Iterator[Member]:
    def surveys() -> Iterator[Survey]:
        for path in paths:
            if (survey := Survey.load(path)) is None:
                raise OutputError(
                    "it was changed during the run", file=path, remedy="Run it again."
                )
            yield survey

    if not paths:
        return
    tiles, shapes, areas, peaks = zip(
        *((Tile.of(each), each.shape, each.area, each.peak) for each in surveys()), strict=True
    )
    stops, overlapping = matching_stops(tiles)
    gains, step = 2 ** stops.round(3), int(np.ceil(np.sqrt(len(paths) / _METERED_IN_FULL)))
    metering = meter_set(map(_thinned, surveys(), gains, [step] * len(paths)))
    peak = _PEAK_MARGIN * float((gains.max(axis=1) * peaks).max())
    usual = max(shapes, key=lambda shape: shapes.count(shape))
    for at, (stack, shape) in enumerate(zip(stacks, shapes, strict=True)):
        area, notices, troubles = Rect.covering(shape), [*standard.notices], []
        if crop:
            area = _shared([a for a, its in zip(areas, shapes, strict=True) if its == shape], shape)
        if sorted(shape) != sorted(usual):
            troubles.append("Its frames have another size than the rest of the set.")
        if not standard.suits(stack):
            troubles.append("It is from another camera or kind of file than the rest of the set.")
        if not (tiles[at].timed or overlapping[at]) and len(stacks) > 1:
            notices.append(
                "With no exposure recorded and no overlap found with the rest of the set, it was "
                "taken to be exposed like them."
            )
        if stops[at].any():
            red, green, blue = stops[at]
            notices.append(
                f"To match where it overlaps its neighbours, it was changed by {red:+.2f} EV in "
                f"red, {green:+.2f} in green and {blue:+.2f} in blue."
            )
        yield Member(
            stack, standard, metering, peak, area, gains[at], (*notices,), " ".join(troubles)
        )


def _thinned(survey: Survey, gains: Array, step: int) -> Radiance:
    small = survey.small
    ceiling = small.ceiling and small.ceiling * float(gains.mean())
    return replace(small, pixels=small.pixels[::step, ::step] * gains.astype(F32), ceiling=ceiling)


def _shared(areas: list[Rect], shape: Shape) -> Rect:
    """One crop for all, about the middle of the frame, where a stitcher expects the lens's axis."""
    rows, columns = shape
    margins = [
        (max(a.left, columns - a.left - a.width), max(a.top, rows - a.top - a.height))
        for a in areas
    ]
    most = (1 - _LEAST_SHARED) / 2
    fair = [(x, y) for x, y in margins if x <= most * columns and y <= most * rows]
    left, top = np.max([(0, 0), *fair], axis=0).tolist()
    return Rect(left, top, columns - 2 * left, rows - 2 * top)


def _saying(progress: Progress, message: str) -> Progress:
    return lambda fraction, _: progress(fraction, message)
