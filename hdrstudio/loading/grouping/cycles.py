"""Finds where a row of exposures starts over."""

from __future__ import annotations

from collections.abc import Hashable, Sequence

import numpy as np

from hdrstudio.core.arrays import Array

_LONGEST_CYCLE = 32
_LEAST_RANGE_STOPS = 0.45
# As shares of a cycle's range: how far its shape, and its level, may change by the next round.
_WOBBLE, _DRIFT = 0.15, 0.5


def cycle_lengths(stops: Array, settings: Sequence[Hashable] | None = None) -> list[int]:
    """The lengths of the brackets in a row of exposures, which may drift with the light.

    With the camera's `settings`, a bracket also ends where one of them comes up again.
    """
    lengths: list[int] = []
    start = 0
    while start < len(stops):
        last = lengths[-1] if lengths else 0
        before, after = slice(start - last, start), slice(start, start + last)
        follows = _repeats(stops[before], stops[after])
        length = _period(stops[start:], rounds=2) or (last if follows else 0)
        if follows and (length % last == 0 or np.array_equal(stops[before], stops[after])):
            length = last
        if settings:
            length = _exact_period(settings[start : start + 2 * _LONGEST_CYCLE]) or length
        if not length:
            length = 1
            while start + length < len(stops) and not _starts_over(stops, settings, start, length):
                length += 1
        lengths.append(length)
        start += length
    return lengths


def _starts_over(
    stops: Array, settings: Sequence[Hashable] | None, start: int, length: int
) -> bool:
    at = start + length
    # The same exposure twice running is a retake, or a shutter at the end of its range.
    if settings and settings[at] != settings[at - 1] and settings[at] in settings[start:at]:
        return True
    return bool(_period(stops[at:], rounds=3))


def _period(stops: Array, *, rounds: int) -> int:
    """The length of the shortest cycle with which `stops` begin; 0 if there is none."""
    for length in range(2, min(_LONGEST_CYCLE, len(stops) // rounds) + 1):
        cycles = stops[: rounds * length].reshape(rounds, length)
        if all(map(_repeats, cycles, cycles[1:])):
            return length
    return 0


def _exact_period(settings: Sequence[Hashable]) -> int:
    """The length of a cycle of different settings that comes again unchanged; 0 if none does."""
    length = next((at for at in range(1, len(settings)) if settings[at] == settings[0]), 0)
    repeats = settings[:length] == settings[length : 2 * length]
    return length if repeats and len(set(settings[:length])) == length > 1 else 0


def _repeats(cycle: Array, following: Array) -> bool:
    if len(cycle) < 2 or len(following) != len(cycle):
        return False
    before, changes = cycle.tolist(), (following - cycle).tolist()
    span, drift = max(before) - min(before), float(np.mean(changes))
    wobble = (max(changes) - min(changes)) / 2
    return span >= _LEAST_RANGE_STOPS and wobble <= _WOBBLE * span and abs(drift) <= _DRIFT * span
