"""Which files make up each frame of a sequence."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from hdrstudio.core.errors import InputError
from hdrstudio.core.runtime.progress import Progress, silent
from hdrstudio.loading.discovery import distinct_files, find_photographs
from hdrstudio.loading.grouping.brackets import group_photographs
from hdrstudio.loading.header import read_header
from hdrstudio.loading.manifest import Take, is_manifest, manifest_in, read_manifest


@dataclass(frozen=True)
class SequencePlan:
    frames: tuple[tuple[Take, ...], ...]  # each HDR frame's exposures, in time order
    manifest: Path | None = None  # without one, bases and parents are chosen from the pixels
    notices: tuple[str, ...] = ()
    unused: tuple[Path, ...] = ()  # photographs in no bracket

    @property
    def inputs(self) -> list[Path]:
        paths = [*(take.path for takes in self.frames for take in takes), *self.unused]
        return [*paths, self.manifest] if self.manifest else paths


def plan_sequence(
    source: Path | Sequence[Path], *, every: int | None = None, progress: Progress = silent
) -> SequencePlan:
    """`source` is a folder, photographs or a manifest. `every` passes over a folder's manifest."""
    given = [source] if isinstance(source, Path) else list(source)
    if not given:
        raise InputError("no photographs were given", remedy="Choose a folder of brackets.")
    if len(given) == 1 and is_manifest(given[0]):
        if every is not None:
            cause = "a manifest says itself which exposures belong together"
            raise InputError(cause, file=given[0], remedy="Leave --every out.")
        return SequencePlan(read_manifest(given[0]), given[0])
    if len(given) == 1 and every is None and (manifest := manifest_in(given[0])):
        return SequencePlan(read_manifest(manifest), manifest)
    distinct = distinct_files(find_photographs(given))
    grouping = group_photographs(distinct.paths, every=every, progress=progress)
    brackets = [group for group in grouping.groups if len(group) > 1]
    if not brackets:
        read_header(distinct.paths[0])  # if that is no photograph at all, say so instead
        remedy = "If each has N exposures, give --every N. Partial exposures need a manifest."
        raise InputError("no repeating bracket was found", file=given[0], remedy=remedy)
    notices = [*distinct.notices, *grouping.notices]
    unused = tuple(group[0] for group in grouping.groups if len(group) == 1)
    if lone := [path.name for path in unused]:
        more = f" and {len(lone) - 5} more" if len(lone) > 5 else ""
        notices.append(f"In no bracket, and so left out: {', '.join(lone[:5])}{more}.")
    (usual, count), *others = Counter(map(len, brackets)).most_common()
    if others and every is None:
        notices.append(
            f"{len(brackets) - count} of the {len(brackets)} brackets do not have {usual} "
            f"exposures like the rest. If they should, give --every {usual}."
        )
    frames = tuple(tuple(map(Take, group)) for group in brackets)
    return SequencePlan(frames, None, tuple(notices), unused)
