"""Many stacks, one after the other, into one folder."""

from __future__ import annotations

import errno
import gc
import shutil
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from dataclasses import asdict, dataclass, field, replace
from functools import partial
from itertools import count
from pathlib import Path
from typing import Literal

from hdrstudio.core.alignment.result import Alignment, Status
from hdrstudio.core.errors import HdrStudioError, InputError, OutputError
from hdrstudio.core.frames import Bracket
from hdrstudio.core.options.align import Device
from hdrstudio.core.options.export import ImageOptions, TiffOptions, format_of
from hdrstudio.core.runtime.progress import Cancelled, Progress, part, silent
from hdrstudio.export.targets import check_targets, folder_made
from hdrstudio.loading.header import read_header
from hdrstudio.loading.tiff_brackets import as_frames
from hdrstudio.pipeline.batch.ledger import Entry, Ledger, digest, stamp
from hdrstudio.pipeline.batch.lookahead import Lookahead
from hdrstudio.pipeline.batch.recipe import radiance_recipe, recipe_of
from hdrstudio.pipeline.batch.sets.plan import Member, SetPlanner
from hdrstudio.pipeline.export import aligned_targets
from hdrstudio.pipeline.job import Outputs, run_job
from hdrstudio.pipeline.stacks import develop_stack
from hdrstudio.pipeline.thumbnail import finished_thumbnail
from hdrstudio.project.file import SUFFIX, save_project
from hdrstudio.project.model import Project, Stack, outcomes_of

State = Literal["done", "already done", "needs a look", "error", "single"]

_FAULTS_OF_ONE_FILE = errno.ENAMETOOLONG, errno.EFBIG, errno.EINVAL, errno.EILSEQ


@dataclass(frozen=True)
class BatchOutputs:
    merged_suffixes: tuple[str, ...] = (".exr",)
    aligned: bool = False
    tiff: TiffOptions = field(default_factory=TiffOptions)  # its `crop` serves the merge too
    image: ImageOptions = field(default_factory=ImageOptions)
    # One response, white balance, scale, size and tone curve. None: if every stack is absolute.
    as_set: bool | None = None

    def __post_init__(self) -> None:
        if not (self.merged_suffixes or self.aligned):
            raise InputError("no output is chosen", remedy="Choose a format, or aligned TIFFs.")
        for suffix in self.merged_suffixes:
            format_of(Path(f"merged{suffix}"))


@dataclass(frozen=True)
class StackResult:
    stack: Stack  # with its outcomes
    state: State
    message: str = ""  # why it needs a look, or what went wrong
    files: tuple[Path, ...] = ()
    notices: tuple[str, ...] = ()

    @property
    def troubled(self) -> bool:
        return self.state in ("needs a look", "error")


class BatchStopped(OutputError):
    """The folder takes no more, so every further stack would fail too."""


def process_stacks(
    stacks: Sequence[Stack],
    folder: Path,
    outputs: BatchOutputs,
    *,
    device: Device = "cpu",
    force: bool = False,
    progress: Progress = silent,
    on_result: Callable[[StackResult], None] | None = None,
) -> list[StackResult]:
    """One result per stack, each handed to `on_result` as soon as it is known.

    `force` does finished stacks again, and replaces files that no batch wrote. Raises an
    `OutputError` if the folder cannot be written to or fills up; what was finished is kept.
    """
    batch = _Batch(Ledger(folder), outputs, stacks, device, force, Lookahead())
    check_targets([batch.ledger.home / "entry"], (), force=True)
    keys, uses = [], Counter[str]()
    for stack in stacks:
        first = str(stack.paths[0].resolve())
        uses[first] += 1
        keys.append(digest([first, uses[first]]))
    results, members = [], {}
    if batch.is_set(keys):
        members, progress = batch.members(part(progress, 0, 0.45)), part(progress, 0.45, 1)
    for done, (stack, key) in enumerate(zip(stacks, keys, strict=True)):
        step = part(progress, done / len(stacks), (done + 1) / len(stacks))
        step = _titled(step, f"{stack.title} ({done + 1} of {len(stacks)})")
        step(0.0, "Starting")
        following = (
            None if members or done + 1 == len(stacks) else (stacks[done + 1], keys[done + 1])
        )
        results.append(batch.result_of(stack, key, members.get(done), following, step))
        if on_result:
            on_result(results[-1])
    progress(1.0, "Finished")
    return results


def save_review(results: Sequence[StackResult], folder: Path, inputs: Sequence[Path] = ()) -> Path:
    """Write a project of all stacks, the troubled ones first. One that was edited is kept."""
    ledger = Ledger(folder)
    entry, kept = ledger.entry("project", ""), {path.resolve() for path in inputs}
    ours = ledger.untouched(entry)
    paths = (folder / f"batch{'' if n == 1 else f'_{n}'}{SUFFIX}" for n in count(1))
    path = next(
        path
        for path in paths
        if path.resolve() not in kept
        and (path.name in ours or not (path.exists() or path.is_symlink()))
    )
    ordered = sorted(results, key=lambda result: not result.troubled)
    with folder_made(folder):
        save_project(Project(tuple(result.stack for result in ordered)), path)
    ledger.record("project", Entry("", files={**ours, path.name: stamp(path)}))
    return path


def without_outputs(paths: Sequence[Path], folder: Path) -> list[Path]:
    """`paths`, less what a batch wrote into `folder`, which may be where the photographs are."""
    written = Ledger(folder).outputs()
    return [path for path in paths if path.resolve() not in written]


@dataclass(frozen=True)
class _Batch:
    ledger: Ledger
    outputs: BatchOutputs
    stacks: Sequence[Stack]
    device: Device
    force: bool
    lookahead: Lookahead

    def is_set(self, keys: Sequence[str]) -> bool:
        brackets = {k: s for k, s in zip(keys, self.stacks, strict=True) if len(s.paths) > 1}
        if self.outputs.as_set is not None or len(brackets) < 2:
            return bool(self.outputs.as_set and brackets)
        # Absolute brackets that were all finished one by one stay finished.
        return all(stack.merge.absolute for stack in brackets.values()) and not all(
            self._is_finished(self.ledger.entry(key, stack.paths[0].stem), self._recipe(stack))
            for key, stack in brackets.items()
        )

    def members(self, progress: Progress) -> dict[int, Member | Exception]:
        """Each bracket's part in the set, by its place among the stacks."""
        brackets = {at: stack for at, stack in enumerate(self.stacks) if len(stack.paths) > 1}
        recipe = partial(radiance_recipe, folder=self.ledger.folder)
        planner = SetPlanner(self.ledger.home / "set", recipe, self.device, force=self.force)
        found = planner.members([*brackets.values()], progress, crop=self.outputs.tiff.crop)
        return dict(zip(brackets, found, strict=True))

    def result_of(
        self, stack: Stack, key: str, member: Member | Exception | None,
        following: tuple[Stack, str] | None, progress: Progress,
    ) -> StackResult:  # fmt: skip
        try:
            if isinstance(member, Exception):
                raise member
            if len(stack.paths) == 1:
                read_header(as_frames(stack.paths)[0])
                return StackResult(stack, "single", "It is not part of a bracket.")
            made = member.stack if member else stack
            entry, recipe = self.ledger.entry(key, stack.paths[0].stem), self._recipe(made, member)
            if not (finished := self._is_finished(entry, recipe)):
                entry = self._process(made, member, key, entry, recipe, following, progress)
                gc.collect()  # frames caught in a reference cycle would pile up
        except (Cancelled, BatchStopped):
            raise
        except HdrStudioError as error:
            return StackResult(stack, "error", str(error))
        except MemoryError:
            return StackResult(stack, "error", "Memory ran out. Close other programs.")
        except Exception as error:  # one odd bracket must not cost a night's work
            return StackResult(stack, "error", f"HDR Studio failed on it ({error!r}).")
        state: State = "needs a look" if entry.trouble else "already done" if finished else "done"
        files = tuple(self.ledger.folder / name for name in entry.files)
        stack = replace(stack, outcomes=entry.outcomes, thumbnail=self.ledger.thumbnail(key))
        return StackResult(stack, state, entry.trouble, files, entry.notices)

    def _is_finished(self, entry: Entry, recipe: str) -> bool:
        return not self.force and self.ledger.is_finished(entry, recipe)

    def _recipe(self, stack: Stack, member: Member | None = None) -> str:
        outputs = asdict(self.outputs)
        del outputs["as_set"]
        return recipe_of(stack, self.ledger.folder, outputs, member.recipe if member else None)

    def _process(
        self,
        stack: Stack,
        member: Member | None,
        key: str,
        entry: Entry,
        recipe: str,
        following: tuple[Stack, str] | None,
        progress: Progress,
    ) -> Entry:
        outputs, ours = self.outputs, self.ledger.untouched(entry)
        merged_names = [
            Path(f"{entry.stem}_hdr{s}") for s in dict.fromkeys(outputs.merged_suffixes)
        ]
        aligned_folder, names = Path(f"{entry.stem}_aligned"), [*merged_names]
        self._check(names, ours)
        step = part(progress, 0, 0.2)
        if prepared := self.lookahead.take(recipe):
            loaded = prepared.loaded
        else:
            loaded = (
                member.standard.load(stack, step) if member else develop_stack(stack, None, step)
            )
        bracket, merge = loaded.bracket, partial(member.merge, loaded) if member else None
        if outputs.aligned:
            names += aligned_targets(bracket, stack.plan, aligned_folder).values()
            self._check(names, ours)
        with self._drafts(key) as drafts, self._preparing(following):
            wanted = Outputs(
                drafts / aligned_folder if outputs.aligned else None,
                tuple(drafts / name for name in merged_names),
                tiff=outputs.tiff,
                image=outputs.image,
                area=member.area if member else None,
                metering=member.metering if member else None,
            )
            step = part(progress, 0.2, 1)
            result = run_job(
                stack, bracket, wanted, alignment=prepared.alignment if prepared else None,
                merge=merge, device=self.device, progress=step,
            )  # fmt: skip
            alignment, notices = result.alignment, (*bracket.notices, *result.notices)
            trouble = _trouble(bracket, alignment)
            if member:
                notices, trouble = notices + member.notices, f"{trouble} {member.trouble}".strip()
            self._check(names, ours)  # a file may have appeared meanwhile
            replaced = {name.as_posix(): stamp(self.ledger.folder / name) for name in names}
            entry = Entry(
                entry.stem, recipe, {name.as_posix(): stamp(drafts / name) for name in names},
                ours | {name: known for name, known in replaced.items() if known},
                trouble, notices, outcomes_of(alignment),
            )  # fmt: skip
            self.ledger.record(key, entry)
            if result.merged:
                self.ledger.keep_thumbnail(
                    key, finished_thumbnail(result.merged.radiance, stack.tone, wanted.metering)
                )
            for name in names:
                (self.ledger.folder / name).parent.mkdir(exist_ok=True)
                (drafts / name).replace(self.ledger.folder / name)
        return entry

    def _preparing(self, following: tuple[Stack, str] | None) -> AbstractContextManager[None]:
        if following and len(following[0].paths) > 1 and self.device == "cpu":
            stack, key = following
            with suppress(Exception):  # it is told in that stack's own turn
                recipe = self._recipe(stack)
                if not self._is_finished(self.ledger.entry(key, stack.paths[0].stem), recipe):
                    return self.lookahead.preparing(stack, recipe)
        return nullcontext()

    def _check(self, names: list[Path], ours: dict[str, str]) -> None:
        for is_ours in True, False:
            targets = [self.ledger.folder / n for n in names if (n.as_posix() in ours) == is_ours]
            # Looking at every input is worth it only if something would be replaced.
            at_risk = self.stacks if any(target.exists() for target in targets) else ()
            inputs = (path for stack in at_risk for path in stack.paths)
            check_targets(targets, inputs, force=self.force or is_ours)

    @contextmanager
    def _drafts(self, key: str) -> Iterator[Path]:
        """A hidden folder in which a stack's files wait until all of them are whole."""
        drafts = self.ledger.home / key
        shutil.rmtree(drafts, ignore_errors=True)  # left by a killed run
        try:
            yield drafts
        except (OutputError, OSError) as error:
            cause = error if isinstance(error, OSError) else error.__cause__
            if not isinstance(cause, OSError) or cause.errno in _FAULTS_OF_ONE_FILE:
                if isinstance(error, OutputError) and Path(error.file or "").is_relative_to(drafts):
                    target = self.ledger.folder / Path(error.file or "").relative_to(drafts)
                    raise OutputError(error.cause, file=target, remedy=error.remedy) from error
                raise
            raise BatchStopped(
                f"nothing more can be written there ({cause.strerror or cause})",
                file=self.ledger.folder,
                remedy="Make room and run it again to resume, or choose another folder.",
            ) from error
        finally:
            shutil.rmtree(drafts, ignore_errors=True)


def _trouble(bracket: Bracket, alignment: Alignment) -> str:
    return " ".join(
        f"{frame.name} ({placed.verdict.status}): {placed.verdict.reason}"
        for frame, placed in zip(bracket.frames, alignment.frames, strict=True)
        if not placed.left_out and placed.verdict.status is not Status.OK
    )


def _titled(progress: Progress, title: str) -> Progress:
    return lambda fraction, message: progress(fraction, f"{title}: {message}")
