"""Exposures as people write them, in both directions."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace

from hdrstudio.core.errors import InputError
from hdrstudio.core.frames import Exposure
from hdrstudio.core.options.merge import MergeOptions

_NUMBER = r"(\d+(?:[.,]\d*)?(?:e[+-]?\d+)?|[.,]\d+)"
_SECONDS = re.compile(
    rf"\+?{_NUMBER}(?: ?/ ?{_NUMBER}(?:th)?)? ?(ms|s|secs?\.?|seconds?|\"|''|min)?", re.ASCII
)
_CAMERA_SECONDS = re.compile(r'(\d+)"(\d+)', re.ASCII)  # cameras show 0.5 s as 0"5
_STOPS = re.compile(
    rf"([+±-]?) ?(?:{_NUMBER}(?![\d/]))? ?(?:(\d+)/(\d+))? ?(?:ev|stops?)", re.ASCII
)
_AMBIGUOUS = re.compile(r"/ ?[1-9]\d{0,2}[.,]\d{3}(?!\d)")  # 1/1,000 or 1/1.000
_UNITS_S = {"ms": 1e-3, "min": 60.0}
_PLAIN = str.maketrans(
    {"−": "-", "–": "-", "\u2044": "/", "”": '"', "“": '"', "\u2032": "'", "’": "'"}
)
_REMEDY = 'Write a time such as 1/250, 0.5s or 2", or stops such as +2 EV.'


@dataclass(frozen=True)
class Stops:
    """An exposure relative to another frame's."""

    ev: float


def parse_exposure(text: str) -> float | Stops:
    """A shutter time in seconds, or stops if the text says EV."""
    spaced = re.sub("(?<=\\d)([¼-¾⅐-⅞])", r" \1", text)
    plain = " ".join(unicodedata.normalize("NFKC", spaced).translate(_PLAIN).lower().split())
    if (stops := _STOPS.fullmatch(plain)) and (stops[2] or stops[3]):
        size = _number(stops[2] or "0") + _ratio(stops[3] or "0", stops[4] or "1")
        if size <= 40:
            return Stops(-size if stops[1] == "-" else size)
    if camera := _CAMERA_SECONDS.fullmatch(plain):
        plain = f"{camera[1]}.{camera[2]}"
    if _AMBIGUOUS.search(plain):
        raise InputError(f"{text.strip()!r} can be read in two ways", remedy="Write 1/1000 or 0.5.")
    if time := _SECONDS.fullmatch(plain):
        seconds = _ratio(time[1], time[2] or "1") * _UNITS_S.get(time[3], 1.0)
        if 0 < seconds < math.inf:
            return seconds
    raise InputError(f"{text.strip()!r} is not an exposure", remedy=_REMEDY)


def shutter_for(stops: Stops, frame: Exposure, base: Exposure) -> float:
    """The time at which `frame`, with its own aperture and ISO, is `stops` above `base`."""
    seconds = (base.shutter_s or 1 / 60) * 2**stops.ev
    if frame.iso and base.iso:
        seconds *= base.iso / frame.iso
    if frame.f_number and base.f_number:
        seconds *= (frame.f_number / base.f_number) ** 2
    return seconds


def with_typed_exposure(
    options: MergeOptions,
    index: int,
    typed: float | Stops | None,
    recorded: Sequence[Exposure],
    reference: int,
) -> MergeOptions:
    """`options` once a time, or stops from the reference, or nothing is typed for one frame."""
    shutters_s, only_ratios = dict(options.shutters_s), options.only_ratios
    before_s = shutters_s.pop(index, None)
    if isinstance(typed, Stops):
        base = recorded[reference]
        base = replace(base, shutter_s=shutters_s.get(reference, base.shutter_s))
        only_ratios |= not base.shutter_s
        # Stops are relative, so the reference's time is fixed along with them.
        shutters_s[reference] = shutter_for(Stops(0), base, base)
        shutters_s[index] = shutter_for(typed, recorded[index], base)
    elif typed is not None:
        if only_ratios and before_s:  # one real time makes real ones of all the stops
            shutters_s = {at: each * typed / before_s for at, each in shutters_s.items()}
            only_ratios = False
        shutters_s[index] = typed
    return replace(options, shutters_s=shutters_s, only_ratios=only_ratios)


def parse_aperture(text: str) -> float:
    """An f-number, with or without its "f/"."""
    if number := re.fullmatch(rf"(?:[fƒ] ?/? ?|1:)?{_NUMBER}", text.strip().lower(), re.ASCII):
        return _number(number[1])
    raise InputError(f"{text.strip()!r} is not an aperture", remedy="Write 5.6 or f/5.6.")


def shutter_text(seconds: float) -> str:
    return f"1/{1 / seconds:.0f}" if seconds < 0.28 else f"{float(f'{seconds:.3g}'):g} s"


def stops_text(ev: float) -> str:
    rounded = round(ev, 1)
    return "0 EV" if rounded == 0 else f"{rounded:+g} EV".replace("-", "−")


def _number(digits: str) -> float:
    return float(digits.replace(",", "."))


def _ratio(above: str, below: str) -> float:
    return _number(above) / _number(below) if _number(below) else math.inf
