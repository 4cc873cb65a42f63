"""The flags that finish a picture. Light to import, for the sake of `--help`."""

from __future__ import annotations

from argparse import ArgumentParser, ArgumentTypeError, Namespace
from contextlib import suppress
from dataclasses import replace

from hdrstudio.cli.flags import between
from hdrstudio.core.errors import InputError
from hdrstudio.core.options.tone import LIMITS as TONE_LIMITS
from hdrstudio.core.options.tone import MAPPERS, ToneOptions


def _stops(text: str) -> float:
    from hdrstudio.core.exposure_text import Stops, parse_exposure

    low, high = TONE_LIMITS["exposure_ev"]
    for spelling in text, f"{text} EV":
        with suppress(InputError):
            if isinstance(found := parse_exposure(spelling), Stops) and low <= found.ev <= high:
                return found.ev
    raise ArgumentTypeError(f"{text!r} is not a number of stops from {low:g} to {high:g}")


def add_tone_flags(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("tone mapping, for JPEG, PNG and 16-bit TIFF").add_argument
    add("--tone-mapper", choices=MAPPERS, help="default: local")
    add("--exposure", type=_stops, metavar="EV", help="brighten or darken by this many stops")
    add(
        "--tone-strength",
        type=between(*TONE_LIMITS["strength"], float),
        metavar="0..1",
        help="how much of the scene's range is fitted to the screen (default: 0.75)",
    )


def with_tone_flags(tone: ToneOptions, asked: Namespace) -> ToneOptions:
    given = {
        "mapper": asked.tone_mapper,
        "exposure_ev": asked.exposure,
        "strength": asked.tone_strength,
    }
    return replace(tone, **{name: value for name, value in given.items() if value is not None})
