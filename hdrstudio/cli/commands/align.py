"""`hdrstudio align`."""

from __future__ import annotations

from argparse import Namespace
from pathlib import Path

from hdrstudio.cli import terminal
from hdrstudio.cli.bracket_job import BracketJob
from hdrstudio.core.options.export import TiffOptions
from hdrstudio.core.runtime.progress import part
from hdrstudio.pipeline.export import aligned_paths


def run(asked: Namespace) -> int:
    job, folder = BracketJob(asked), None if asked.output is None else Path(asked.output)
    targets = enumerate(aligned_paths(job.stack.paths, folder) if folder else [])
    job.check_outputs([path for at, path in targets if not job.stack.plan.of_frame(at).left_out])
    with terminal.progress_bar() as progress:
        bracket = job.load(part(progress, 0, 0.25))
        from hdrstudio.pipeline.job import Outputs  # loaded by now

        tiff = TiffOptions(not asked.no_crop, asked.bits, asked.compression, not asked.no_location)
        return job.run(bracket, Outputs(folder, tiff=tiff), part(progress, 0.25, 1))
