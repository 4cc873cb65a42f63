"""`hdrstudio merge`."""

from __future__ import annotations

import re
from argparse import Namespace
from pathlib import Path

from hdrstudio.cli import terminal
from hdrstudio.cli.bracket_job import BracketJob
from hdrstudio.cli.choices import image_options, with_merge_flags
from hdrstudio.core.errors import InputError
from hdrstudio.core.exposure_text import Stops, parse_exposure, shutter_for
from hdrstudio.core.frames import Bracket
from hdrstudio.core.options.export import TiffOptions, format_of
from hdrstudio.core.runtime.progress import part


def run(asked: Namespace) -> int:
    job, output = BracketJob(asked), Path(asked.output)
    job.stack = with_merge_flags(job.stack, asked)
    typed = _typed_times(asked.times, job.listed)
    # Whatever can be refused is refused before the photographs are read.
    format_of(output)
    curve = Path(asked.save_response) if asked.save_response else None
    job.check_outputs([output, curve] if curve else [output])
    with terminal.progress_bar() as progress:
        bracket = job.load(part(progress, 0, 0.2))
        from hdrstudio.pipeline.job import Outputs

        if typed:
            shutters_s, only_ratios = _shutters_s(typed, bracket)
            job.stack = job.stack.with_merge(shutters_s=shutters_s, only_ratios=only_ratios)
        outputs = Outputs(
            merged_paths=(output,),
            response_path=curve,
            tiff=TiffOptions(crop=not asked.no_crop),
            image=image_options(asked),
            keep_failed=asked.keep_failed,
        )
        return job.run(bracket, outputs, part(progress, 0.2, 1), align=not asked.no_align)


def _typed_times(text: str | None, listed: list[tuple[str, int]]) -> dict[int, float | Stops]:
    if text is None:
        return {}
    # With semicolons between the times, a comma is a decimal one.
    words = re.split(";" if ";" in text else ",", text.strip(" ,;"))
    frames = {index: (name, index) for name, index in listed}
    if len(words) == len(frames):  # as for RAW+JPEG pairs, of which half are left out
        listed = list(frames.values())
    if len(words) != len(listed):
        raise InputError(
            f"there are {len(listed)} photographs, but --times lists {len(words)}",
            remedy="Give one for each, in their order, with a decimal point: 1/250,1/60,0.5.",
        )
    typed: dict[int, float | Stops] = {}
    for value, (name, index) in zip(map(parse_exposure, words), listed, strict=True):
        if typed.setdefault(index, value) != value:
            raise InputError("it is given twice, with two times", file=name, remedy="Give it once.")
    if len({type(value) for value in typed.values()}) > 1:
        raise InputError("--times mixes times and stops", remedy="Give all of one kind.")
    return typed


def _shutters_s(typed: dict[int, float | Stops], bracket: Bracket) -> tuple[dict[int, float], bool]:
    """The times, and whether only their ratios are real."""
    stops = {index: value for index, value in typed.items() if isinstance(value, Stops)}
    if not stops:
        return {index: value for index, value in typed.items() if isinstance(value, float)}, False
    exposures = [frame.exposure for frame in bracket.frames]
    base = min(stops, key=lambda index: (not exposures[index].shutter_s, abs(stops[index].ev)))
    shutters_s = {
        index: shutter_for(Stops(value.ev - stops[base].ev), exposures[index], exposures[base])
        for index, value in stops.items()
    }
    return shutters_s, not exposures[base].shutter_s
