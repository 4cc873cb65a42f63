"""Sorts a card of photographs into brackets. docs/batches.md gives the rules."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from itertools import accumulate, pairwise
from math import inf
from pathlib import Path

import numpy as np

from hdrstudio.core.arrays import Array
from hdrstudio.core.errors import InputError
from hdrstudio.core.files.pages import file_of
from hdrstudio.core.frames import relative_exposures
from hdrstudio.core.runtime.progress import Progress, counter, part, silent
from hdrstudio.loading.grouping.cycles import cycle_lengths
from hdrstudio.loading.grouping.likeness import Glimpse, glimpse_of, one_scene
from hdrstudio.loading.header import Header, read_header
from hdrstudio.loading.header_checks import MOST_FRAMES, nearly_equal
from hdrstudio.loading.tiff_brackets import as_frames, pages_in

_BURST_PAUSE_S = 1.5  # many cameras record whole seconds
_STALL_S = 10.0  # a full buffer holds a burst up for this long
_LONGEST_PAUSE_S = 300.0
_LEAST_RANGE_STOPS, _LEAST_BIAS_RANGE_EV = 0.9, 0.3
_LEAST_VISIBLE_STOPS = 0.3
_SAME_STOPS = 0.2
_COMPARED = 16  # a newcomer meets the nearest exposure among this many frames before it


@dataclass(frozen=True)
class Grouping:
    groups: tuple[tuple[Path, ...], ...]
    notices: tuple[str, ...] = ()


@dataclass(eq=False)
class _Shot:
    header: Header
    seen: bool = False  # its thumbnail has been read
    unproven: bool = False  # it joined a group because its thumbnail told nothing

    @cached_property
    def glimpse(self) -> Glimpse | None:
        self.seen = True
        try:
            return glimpse_of(self.header.path)
        except InputError:
            return None  # it stays with its bracket, whose loading names the damage


_Shots = list[_Shot]


def group_photographs(
    paths: Sequence[Path], *, every: int | None = None, progress: Progress = silent
) -> Grouping:
    """Every path is in one group. Groups keep the order of `paths`; frames are in time order.

    A TIFF whose pages differ in exposure gives a group of those pages instead. With `every`, the
    paths, or the pages of a lone TIFF, are counted off in the order given.
    """
    paths = list(dict.fromkeys(paths))
    if every is not None:
        return _counted_off(as_frames(paths), every)
    shots, groups, notices = [], [], []
    step = counter(part(progress, 0, 0.4), len(paths), "Reading capture times")
    for path in paths:
        try:
            header = read_header(path)
            pages = pages_in(path) if header.format == "TIFF" else []
            if len(pages) <= MOST_FRAMES and _is_bracket([_Shot(read_header(p)) for p in pages]):
                groups.append(pages)
            else:
                shots.append(_Shot(header))
        except InputError as error:
            groups.append([path])
            notices.append(str(error))
        step()
    step = counter(part(progress, 0.4, 1), len(shots), "Finding brackets")
    for row in _rows(shots):
        groups += [[shot.header.path for shot in group] for group in _brackets(row, step)]
    place = {path: index for index, path in enumerate(paths)}
    groups.sort(key=lambda group: min(place[p if p in place else file_of(p)] for p in group))
    return Grouping(tuple(map(tuple, groups)), tuple(notices))


def _counted_off(paths: list[Path], every: int) -> Grouping:
    if not 1 <= every <= MOST_FRAMES:
        remedy = f"Give a whole number from 1 to {MOST_FRAMES}."
        raise InputError(f"a bracket cannot have {every} frames", remedy=remedy)
    groups = tuple(tuple(paths[at : at + every]) for at in range(0, len(paths), every))
    short = f"{len(paths)} photographs do not divide into brackets of {every}; the last is short."
    return Grouping(groups, (short,) if len(paths) % every else ())


def _rows(shots: _Shots) -> Iterator[_Shots]:
    """The photographs of each camera and size, in the order in which they were taken."""
    rows: list[_Shots] = []
    for shot in shots:
        row = next((row for row in reversed(rows) if _same_kind(row[0].header, shot.header)), None)
        if row is None:
            rows.append([shot])
        else:
            row.append(shot)
    for row in rows:
        yield sorted(row, key=lambda shot: shot.header.captured or datetime.min)


def _same_kind(a: Header, b: Header) -> bool:
    return (
        a.camera == b.camera
        and (a.captured is None) == (b.captured is None)
        # Without a clock, nothing says that one folder continues another.
        and (a.captured is not None or a.path.parent == b.path.parent)
        and (nearly_equal(a.shape, b.shape) or nearly_equal(a.shape, b.shape[::-1]))
    )


def _brackets(row: _Shots, step: Callable[[], None]) -> Iterator[_Shots]:
    cuts = [at for at in range(1, len(row)) if not _in_one_burst(row[at - 1], row[at])]
    groups: list[_Shots] = []
    for burst in (row[start:end] for start, end in pairwise([0, *cuts, len(row)])):
        needs_pixels = len(burst) > 1 and _recorded_stops(burst) is None
        for shot in burst:
            if needs_pixels:
                _ = shot.glimpse  # the slow part, done here so that it can be cancelled
            step()
        pieces = _by_pattern(burst)
        if groups and _pause_s(groups[-1][-1], burst[0]) <= _STALL_S and not _regular(pieces):
            resumed = _by_pattern(groups[-1] + burst) if len(burst) > 2 else []
            if len(resumed) > 1 and _regular(resumed):
                groups[-1:] = resumed
                continue
        if groups and _could_continue(groups[-1], pieces[0]):
            end = _end_of_scene(groups[-1], pieces[0])
            if end is None:
                groups[-1] += pieces.pop(0)
            else:
                groups[-1], pieces[0] = groups[-1][:end], groups[-1][end:] + pieces[0]
        groups += pieces
    for group in groups:
        for bracket in _by_pattern(group) if _one_by_one(group) else [group]:
            yield from [bracket] if _is_bracket(bracket) else ([shot] for shot in bracket)


def _pause_s(earlier: _Shot, later: _Shot) -> float:
    """How long the camera was idle; infinite if that is not known."""
    a, b = earlier.header, later.header
    if a.captured is None or b.captured is None:
        return inf
    # Clocks stamp either end of an exposure, and noise reduction takes as long again.
    busy_s = 2 * max(a.exposure.shutter_s or 0, b.exposure.shutter_s or 0)
    return (b.captured - a.captured).total_seconds() - busy_s


def _in_one_burst(earlier: _Shot, later: _Shot) -> bool:
    return _pause_s(earlier, later) <= _BURST_PAUSE_S


def _one_by_one(shots: _Shots) -> bool:
    return not any(map(_in_one_burst, shots, shots[1:]))


def _regular(pieces: list[_Shots]) -> bool:
    return len({len(piece) for piece in pieces}) == 1


def _recorded_stops(shots: _Shots) -> Array | None:
    """None if they are missing or all the same: converters copy one frame's EXIF to all."""
    recorded = relative_exposures([shot.header.exposure for shot in shots])
    if recorded is not None and len(set(recorded)) > 1:
        return np.log2(recorded)
    biases = [shot.header.exposure_bias_ev for shot in shots]
    return np.array(biases) if None not in biases and len(set(biases)) > 1 else None


def _visible_stops(shots: _Shots) -> Array:
    known = [shot.glimpse.stops for shot in shots if shot.glimpse] or [0.0]
    usual = np.median(known)
    return np.array([shot.glimpse.stops if shot.glimpse else usual for shot in shots])


def _stops(shots: _Shots) -> Array:
    return _visible_stops(shots) if (recorded := _recorded_stops(shots)) is None else recorded


def _by_pattern(shots: _Shots) -> list[_Shots]:
    if len(shots) < 3:
        return [shots]
    settings = None
    if _recorded_stops(shots) is not None:
        settings = [(shot.header.exposure, shot.header.exposure_bias_ev) for shot in shots]
    ends = accumulate(cycle_lengths(_stops(shots), settings), initial=0)
    return [shots[start:end] for start, end in pairwise(ends)]


def _could_continue(group: _Shots, piece: _Shots) -> bool:
    """Whether times and exposures allow `piece`, taken after a pause, to add to `group`."""
    pause_s = _pause_s(group[-1], piece[0])
    if _LONGEST_PAUSE_S < pause_s < inf:
        return False
    if len(piece) == 1 and _one_by_one(group[-MOST_FRAMES:]):
        return True  # such a row is cut by its pattern once it is complete
    stops = _stops(group + piece)
    old, new = stops[: len(group)], stops[len(group) :]
    overlap = min(old.max(), new.max()) - max(old.min(), new.min())
    # Two bursts may share the exposure at which they meet; a lone shot must add one.
    extends = overlap < (_SAME_STOPS if min(np.ptp(old), np.ptp(new)) > 1 else -_SAME_STOPS)
    fills_in = (
        pause_s <= _STALL_S
        and len(group) != len(piece)
        and np.abs(old[:, None] - new).min() > _SAME_STOPS
        and not (_biases(group) & _biases(piece) and len(_biases(group + piece)) > 1)
    )
    return bool(extends or fills_in)


def _end_of_scene(group: _Shots, piece: _Shots) -> int | None:
    """None if `piece` may show the group's scene, or else how many of the group's frames do."""
    recent = [shot for shot in group[-_COMPARED:] if not shot.unproven] or group[-1:]
    levels = _visible_stops(recent + piece) if len(piece) == 1 else _stops(recent + piece)
    gaps = np.abs(levels[: len(recent), None] - levels[len(recent) :])[::-1]
    back, at = divmod(int(gaps.argmin()), len(piece))
    later = piece[at].glimpse
    # The nearest exposure is the fairest judge, and the latest one has moved least.
    answers = [
        one_scene(shot.glimpse, later) if shot.glimpse and later else None
        for shot in dict.fromkeys([recent[-1 - back], recent[-1]])
    ]
    if True in answers or False not in answers:
        piece[0].unproven = True not in answers and len(piece) == 1
        for shot in group[-_COMPARED:]:
            shot.unproven &= piece[0].unproven
        return None
    # Frames too dark or too bright to judge go to the side from which they differ less.
    doubted = group[group.index(recent[-1]) :]
    jumps = np.abs(np.diff(_visible_stops(doubted + piece[:1]))) if doubted[1:] else np.zeros(1)
    return len(group) - len(doubted) + 1 + int(jumps.argmax())


def _biases(shots: _Shots) -> set[float]:
    return {shot.header.exposure_bias_ev or 0.0 for shot in shots}


def _is_bracket(shots: _Shots) -> bool:
    """False for ordinary photographs of one scene, in which the meter followed the light."""
    if not 2 <= len(shots) <= MOST_FRAMES:
        return False
    if max(_biases(shots)) - min(_biases(shots)) >= _LEAST_BIAS_RANGE_EV:
        return True
    recorded = _recorded_stops(shots)
    if recorded is not None and np.ptp(recorded) < _LEAST_RANGE_STOPS:
        return False
    if recorded is not None and not all(shot.seen and shot.glimpse for shot in shots):
        return True
    return bool(np.ptp(_visible_stops(shots)) >= _LEAST_VISIBLE_STOPS)
