"""One frame searched for in another, and checked."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

from hdrstudio.alignment.image.search_image import SearchImage
from hdrstudio.alignment.methods import auto
from hdrstudio.alignment.methods.histogram import guthier2010
from hdrstudio.alignment.methods.mltp import wu2016
from hdrstudio.alignment.methods.mtb import ward2003
from hdrstudio.alignment.methods.protocol import Search, SearchResult
from hdrstudio.alignment.verify.check import Checked, check
from hdrstudio.alignment.verify.verdicts import without_bitmaps
from hdrstudio.core.alignment.result import PairResult, Status
from hdrstudio.core.alignment.traces import MtbTrace, Trace
from hdrstudio.core.options.align import AlignOptions, Method

Searches = Mapping[Method, Search]
SEARCHES: Searches = {
    "auto": auto.search,
    "mtb": ward2003.search,
    "histogram": guthier2010.search,
    "mltp": wu2016.search,
}


@dataclass(frozen=True, eq=False)
class Link:
    fixed: int
    moving: int
    options: AlignOptions
    found: SearchResult
    checked: Checked

    @property
    def status(self) -> Status:
        return self.checked.verdict.status

    @property
    def result(self) -> PairResult:
        return PairResult(
            self.fixed, self.moving, self.options, self.found.matrix, self.found.trace,
            self.checked.field, self.checked.verdict, self.checked.best,
        )  # fmt: skip


def link(
    images: list[SearchImage],
    fixed: int,
    moving: int,
    options: AlignOptions,
    searches: Searches = SEARCHES,
) -> Link:
    found = searches[options.method](images[fixed], images[moving], options)
    checked = check(images[fixed], images[moving], found.matrix, options)
    if checked.best is not None and checked.verdict.better_options and _was_blind(found.trace):
        light = images[moving].frame.brightness + images[fixed].frame.brightness > 1
        checked = replace(checked, verdict=without_bitmaps(checked.verdict, light, options))
    return Link(fixed, moving, options, found, checked)


def _was_blind(trace: Trace) -> bool:
    return isinstance(trace, MtbTrace) and all(level.skipped for level in trace.levels)
