"""`hdrstudio merge`."""

from __future__ import annotations

import re
from argparse import Namespace
from pathlib import Path

from hdrstudio.cli import terminal
from hdrstudio.cli.bracket_job import BracketJob
from hdrstudio.cli.choices import image_options, with_merge_flags
from hdrstudio.core.errors import InputError
from hdrstudio.core.export_options import format_of
from hdrstudio.core.frames import Bracket
from hdrstudio.core.progress import part
from hdrstudio.core.typed import Stops, parse_exposure, shutter_for
from hdrstudio.export.targets import folder_made
from hdrstudio.merging.curve_file import save_response
from hdrstudio.pipeline.export import export_merged


def run(asked: Namespace) -> int:
    job, output = BracketJob(asked), Path(asked.output)
    job.stack = with_merge_flags(job.stack, asked)
    typed = _typed_times(asked.times, job.listed)
    # Whatever can be refused is refused before the photographs are read.
    format_of(output)
    job.check_outputs([output, *([Path(asked.save_response)] if asked.save_response else [])])
    with terminal.progress_bar() as progress:
        bracket = job.load(part(progress, 0, 0.2))
        from hdrstudio.pipeline.merge import merge_bracket  # loaded by now

        if typed:
            job.stack = job.stack.with_merge(shutters_s=_shutters_s(typed, bracket))
        if asked.no_align:
            alignment = job.leave_in_place(bracket)
        else:
            alignment = job.align(bracket, part(progress, 0.2, 0.4))
        merged = merge_bracket(
            bracket, alignment, job.stack.merge,
            crop=not asked.no_crop, include_failed=asked.keep_failed,
            progress=part(progress, 0.4, 0.8),
        )  # fmt: skip
        terminal.notify(merged.notices)
        export_merged(
            merged.radiance, output, image_options(asked), job.stack.tone,
            inputs=job.inputs, force=asked.force, progress=part(progress, 0.8, 0.95),
        )  # fmt: skip
        if asked.save_response:
            with folder_made(Path(asked.save_response).parent):
                save_response(merged.response, asked.save_response)
        return job.report(bracket, alignment, part(progress, 0.95, 1), searched=not asked.no_align)


def _typed_times(text: str | None, listed: list[tuple[str, int]]) -> dict[int, float | Stops]:
    if text is None:
        return {}
    # With semicolons between the times, a comma is a decimal one.
    words = re.split(";" if ";" in text else ",", text.strip(" ,;"))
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


def _shutters_s(typed: dict[int, float | Stops], bracket: Bracket) -> dict[int, float]:
    stops = {index: value for index, value in typed.items() if isinstance(value, Stops)}
    if not stops:
        return {index: value for index, value in typed.items() if isinstance(value, float)}
    base = min(stops, key=lambda index: abs(stops[index].ev))
    exposures = [frame.exposure for frame in bracket.frames]
    return {
        index: shutter_for(Stops(value.ev - stops[base].ev), exposures[index], exposures[base])
        for index, value in stops.items()
    }
