"""`hdrstudio align`."""

from __future__ import annotations

from argparse import Namespace
from pathlib import Path

from hdrstudio.cli import terminal
from hdrstudio.cli.bracket_job import BracketJob
from hdrstudio.core.export_options import TiffOptions
from hdrstudio.core.progress import part
from hdrstudio.pipeline.export import aligned_paths, export_aligned


def run(asked: Namespace) -> int:
    job, folder = BracketJob(asked), None if asked.output is None else Path(asked.output)
    targets = enumerate(aligned_paths(job.stack.paths, folder) if folder else [])
    job.check_outputs([path for at, path in targets if not job.stack.plan.of_frame(at).left_out])
    with terminal.progress_bar() as progress:
        bracket = job.load(part(progress, 0, 0.25))
        alignment = job.align(bracket, part(progress, 0.25, 0.5))
        if folder:
            options = TiffOptions(
                not asked.no_crop, asked.bits, asked.compression, not asked.no_location
            )
            writing = part(progress, 0.5, 0.95)
            export_aligned(bracket, alignment, folder, options, force=asked.force, progress=writing)
        return job.report(bracket, alignment, part(progress, 0.95, 1))
