"""The response, scale and RAW development that one stack settles for its whole set."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict, astuple, dataclass, replace
from typing import Any

import numpy as np

from hdrstudio.core.alignment.result import Alignment
from hdrstudio.core.errors import InputError
from hdrstudio.core.frames import Bracket, Exposure
from hdrstudio.core.geometry import Rect
from hdrstudio.core.options.align import Device
from hdrstudio.core.options.merge import MergeOptions
from hdrstudio.core.runtime.progress import Progress, part
from hdrstudio.loading.bit_depth import stretched_less
from hdrstudio.loading.bracket import Developed
from hdrstudio.loading.formats.exif import with_exposure
from hdrstudio.loading.formats.records import RawSettings
from hdrstudio.loading.header import read_header
from hdrstudio.merging.calibration import Calibration, Exposures
from hdrstudio.merging.response.curve import Response
from hdrstudio.pipeline.align import align_bracket
from hdrstudio.pipeline.merge import Merged, merge_bracket
from hdrstudio.pipeline.stacks import develop_stack, known_response
from hdrstudio.pipeline.standard import amplified, first_with_a_curve
from hdrstudio.project.model import Stack

Source = tuple[str | None, bool, int]  # camera, whether RAW, bytes per sample


@dataclass(frozen=True, eq=False)
class SetStandard:
    calibration: Calibration  # with the exposures darkest first
    source: Source
    shot: Exposure  # of its reference frame
    raw_settings: RawSettings | None
    raw_full_scale: float
    notices: tuple[str, ...]

    def suits(self, stack: Stack) -> bool:
        """Another camera, or JPEG among RAW, has another response and other colours."""
        camera, *kind = _source_of(stack)
        known = camera and self.source[0]
        return kind == list(self.source[1:]) and (not known or camera == self.source[0])

    def load(self, stack: Stack, progress: Progress) -> Developed:
        suits = self.suits(stack)
        loaded = develop_stack(stack, self.raw_settings if suits else None, progress)
        if suits and loaded.raw_settings is None and loaded.raw_full_scale < self.raw_full_scale:
            bracket = stretched_less(loaded.bracket, loaded.raw_full_scale / self.raw_full_scale)
            return Developed(bracket, None, self.raw_full_scale)
        return loaded

    def merge(
        self,
        stack: Stack,
        loaded: Developed,
        alignment: Alignment,
        area: Rect | None,
        progress: Progress,
    ) -> Merged:
        """With no `area`, all that its frames cover."""
        bracket, suits, unit = loaded.bracket, self.suits(stack), self.calibration.unit_exposure
        merged = merge_bracket(
            bracket, alignment, stack.merge,
            area=area, calibration=self._for(bracket) if suits else None, progress=progress,
        )  # fmt: skip
        radiance = merged.radiance
        # Only a bracket that clips shows where its sensor does.
        gain = loaded.raw_full_scale / self.raw_full_scale if suits else 1.0
        if not suits and radiance.unit_exposure and self.calibration.exposures.absolute:
            gain = unit / radiance.unit_exposure
            radiance = replace(radiance, unit_exposure=unit)
        if bracket.frames[alignment.reference].exposure != self.shot:
            # A stitcher would make up for different exposures, and so put the steps back.
            radiance = replace(radiance, exif=with_exposure(radiance.exif, self.shot))
        return amplified(replace(merged, radiance=radiance), gain)

    def _for(self, bracket: Bracket) -> Calibration:
        """Frames without EXIF are taken to repeat the standard's, counted from the middle one."""
        known = self.calibration.exposures
        first = (len(known.relative) - 1) // 2 - (len(bracket) - 1) // 2
        by_rank = dict(enumerate(known.relative))
        ranks = np.argsort(bracket.darkest_first).tolist()
        relative = tuple(by_rank.get(first + rank) for rank in ranks)
        exposures = replace(known, relative=relative, estimated=(True,) * len(bracket))
        return Calibration(self.calibration.response, exposures, self.calibration.unit_exposure)

    def fields(self) -> dict[str, Any]:
        """As JSON, which `from_fields` reads back exactly."""
        response, raw = self.calibration.response, self.raw_settings
        return {
            "curves": response.curves.tolist(),
            "method": response.method,
            "exposures": asdict(self.calibration.exposures),
            "unit_exposure": self.calibration.unit_exposure,
            "source": self.source,
            "shot": astuple(self.shot),
            "raw_settings": raw and [None if a is None else a.tolist() for a in astuple(raw)],
            "raw_full_scale": self.raw_full_scale,
            "notices": self.notices,
        }

    @classmethod
    def from_fields(cls, fields: dict[str, Any]) -> SetStandard:
        known, raw = fields["exposures"], fields["raw_settings"]
        calibration = Calibration(
            Response(np.array(fields["curves"], float), fields["method"]),
            Exposures(**known | {name: tuple(known[name]) for name in ("relative", "estimated")}),
            float(fields["unit_exposure"]),
        )
        return cls(
            calibration, tuple(fields["source"]), Exposure(*fields["shot"]),
            raw and RawSettings(np.array(raw[0]), raw[1] and np.array(raw[1])),
            float(fields["raw_full_scale"]), tuple(fields["notices"]),
        )  # fmt: skip


def choose_standard(stacks: Sequence[Stack], device: Device, progress: Progress) -> SetStandard:
    """From the commonest kind of stack, and by choice one with exposure times and many frames."""
    sources, merits = {}, {}
    for at, stack in enumerate(stacks):
        with suppress(InputError):
            timed = bool(stack.merge.shutters_s or read_header(stack.paths[0]).exposure.shutter_s)
            sources[at], merits[at] = _source_of(stack), (timed, len(stack.paths))
    counts = Counter(sources.values())
    ranks = {at: (counts[sources[at]], *merits[at]) for at in sources}
    best = max(ranks.values(), default=None)
    usual = [stacks[at] for at, rank in ranks.items() if rank == best] or stacks
    options = stacks[0].merge
    return first_with_a_curve(
        usual, [*usual, *stacks], lambda s: _settle(s, options, device, progress), options.response
    )


def _settle(stack: Stack, options: MergeOptions, device: Device, progress: Progress) -> SetStandard:
    loaded = develop_stack(stack, None, part(progress, 0, 0.3))
    bracket, own = loaded.bracket, replace(stack.merge, deghost=False, sources=())
    alignment = align_bracket(
        bracket, stack.plan, response=known_response(options), device=device,
        progress=part(progress, 0.3, 0.7),
    )  # fmt: skip
    merged = merge_bracket(bracket, alignment, own, progress=part(progress, 0.7, 1))
    relative = tuple(merged.exposures.relative[index] for index in bracket.darkest_first)
    calibration = replace(
        merged.calibration, exposures=replace(merged.exposures, relative=relative)
    )
    notices = []
    if merged.response.method == "srgb" != options.response:
        notices.append("The set's response could not be recovered, so the sRGB curve was used.")
    if loaded.raw_settings:
        notices.append(f"The whole set has the white balance of {stack.title}.")
    return SetStandard(
        calibration, _source_of(stack), bracket.frames[alignment.reference].exposure,
        loaded.raw_settings, loaded.raw_full_scale, tuple(notices),
    )  # fmt: skip


def _source_of(stack: Stack) -> Source:
    header = read_header(stack.paths[0])
    return header.camera, header.format == "RAW", header.bytes_per_sample
