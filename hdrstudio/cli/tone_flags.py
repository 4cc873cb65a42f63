"""The flags that finish a picture. Light to import, for the sake of `--help`."""

from __future__ import annotations

from argparse import ArgumentParser, ArgumentTypeError, Namespace
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from hdrstudio.cli.flags import between, path_name
from hdrstudio.core.errors import InputError
from hdrstudio.core.options.export import SUFFIXES
from hdrstudio.core.options.tone import LIMITS as TONE_LIMITS
from hdrstudio.core.options.tone import MAPPERS, Crop, ToneOptions

_AS_SHOT = "as-shot"
_ADJUSTMENTS = {
    "highlights": "darken or lighten the bright areas",
    "shadows": "darken or lighten the dark areas",
    "contrast": "of the whole picture",
    "detail": "local contrast",
    "saturation": "-1 is black and white",
}
# The option that each flag sets.
_OPTIONS = {
    "tone_mapper": "mapper",
    "exposure": "exposure_ev",
    "tone_strength": "strength",
    **{name: name for name in _ADJUSTMENTS},
    "temperature": "temperature_k",
    "tint": "tint",
    "straighten": "straighten_degrees",
    "crop_to": "crop",
}


def _stops(text: str) -> float:
    from hdrstudio.core.exposure_text import Stops, parse_exposure

    low, high = TONE_LIMITS["exposure_ev"]
    for spelling in text, f"{text} EV":
        with suppress(InputError):
            if isinstance(found := parse_exposure(spelling), Stops) and low <= found.ev <= high:
                return found.ev
    raise ArgumentTypeError(f"{text!r} is not a number of stops from {low:g} to {high:g}")


def _temperature(text: str) -> float | str:
    if text.lower().replace(" ", "-") == _AS_SHOT:
        return _AS_SHOT
    return between(*TONE_LIMITS["temperature_k"], float)(text.rstrip("Kk "))


def _crop(text: str) -> Crop:
    with suppress(ValueError, InputError):
        words = text.split(",")
        left, top, right, bottom = (
            float(word.rstrip("% ")) / (100 if "%" in text else 1) for word in words
        )
        return ToneOptions(crop=(left, top, right, bottom)).crop
    raise ArgumentTypeError(f"{text!r} is not four edges such as 0.1,0,0.9,1 or 10%,0%,90%,100%")


def add_tone_flags(parser: ArgumentParser) -> None:
    add = parser.add_argument_group(
        "finishing, for JPEG, PNG, JPEG XL and 16-bit TIFF"
    ).add_argument
    add(
        "--look",
        type=path_name,
        metavar="NAME",
        help="natural (default), interior, vivid, black-and-white, or a saved preset or its file",
    )
    add("--tone-mapper", choices=MAPPERS, help="default: local")
    add("--exposure", type=_stops, metavar="EV", help="brighten or darken by this many stops")
    add(
        "--tone-strength",
        type=between(*TONE_LIMITS["strength"], float),
        metavar="0..1",
        help="how much of the scene's range is fitted to the screen (default: 0.75)",
    )
    for name, meaning in _ADJUSTMENTS.items():
        add(f"--{name}", type=between(*TONE_LIMITS[name], float), metavar="-1..1", help=meaning)
    add(
        "--temperature",
        type=_temperature,
        metavar=f"K|{_AS_SHOT}",
        help="the light that is shown as white; files other than RAW count as shot at 6500",
    )
    add(
        "--tint",
        type=between(*TONE_LIMITS["tint"], float),
        metavar="N",
        help="greener or pinker, from -150 to 150; daylight is 10 (default: as shot)",
    )
    add(
        "--straighten",
        type=between(*TONE_LIMITS["straighten_degrees"], float),
        metavar="DEGREES",
        help="turn the picture clockwise, and cut off the empty corners",
    )
    add(
        "--crop-to",
        type=_crop,
        metavar="LEFT,TOP,RIGHT,BOTTOM",
        help="keep this part of the straightened picture, in shares of its width and height",
    )


def with_tone_flags(tone: ToneOptions, asked: Namespace) -> ToneOptions:
    """The other flags go on top of a look."""
    if asked.look:
        from hdrstudio.project.presets import named_look

        tone = tone.with_look(named_look(asked.look))
    given = {option: getattr(asked, flag) for flag, option in _OPTIONS.items()}
    given = {option: value for option, value in given.items() if value is not None}
    if asked.temperature == _AS_SHOT:
        given |= {"temperature_k": None, "tint": asked.tint}
    return replace(tone, **given)


def idle_tone_flags(asked: Namespace) -> list[str]:
    """A notice if finishing was asked for, but only files that hold the radiance are written."""
    suffixes = asked.format if "format" in asked else [Path(asked.output).suffix.lower()]
    kinds = {SUFFIXES.get(suffix) for suffix in suffixes}
    flags = [
        f"--{flag.replace('_', '-')}"
        for flag in ("look", *_OPTIONS)
        if getattr(asked, flag) is not None
    ]
    if not flags or kinds & {"jpeg", "png", "jxl", None} or ("tiff" in kinds and asked.tone_mapped):
        return []
    return [
        f"HDR files keep the merged light as it is, so {', '.join(flags)} did not change it. "
        "Finishing shapes JPEG, PNG and --tone-mapped TIFF."
    ]
