"""Groups of flags that several commands share. Light to import, for the sake of `--help`."""

from __future__ import annotations

import os
from argparse import ArgumentParser, ArgumentTypeError, BooleanOptionalAction
from collections.abc import Callable

from hdrstudio.core.options.align import DEVICES, LIMITS, LOCAL_CHOICES, METHODS, PROJECTIONS
from hdrstudio.core.options.export import (
    COLOUR_SPACES,
    COMPRESSIONS,
    DNG_LAYOUTS,
    LONG_EDGE_LIMITS_PX,
)


def between(low: float, high: float, kind: type[float] = int) -> Callable[[str], float]:
    def convert(text: str) -> float:
        try:
            if low <= (value := kind(text)) <= high:
                return value
        except ValueError:
            pass
        noun = "a whole number" if kind is int else "a number"
        raise ArgumentTypeError(f"{text!r} is not {noun} from {low:g} to {high:g}")

    return convert


def path_name(text: str) -> str:
    """Not every shell expands `~`, and none does after `=`. No name is not the current folder."""
    if not text:
        raise ArgumentTypeError("the name is empty")
    return text if os.path.lexists(text) else os.path.expanduser(text)  # noqa: PTH111


def add_bracket_flags(parser: ArgumentParser) -> None:
    """For the commands that work on one bracket."""
    add = parser.add_argument
    add("files", nargs="+", metavar="FILES", help="photographs, a folder of them, or a project")
    add("--stack", type=between(1, 100_000), metavar="N", help="which of a project's stacks")
    add(
        "--reference",
        type=path_name,
        metavar="FILE",
        help="the frame that stays put (default: best exposed)",
    )
    add(
        "--report",
        type=path_name,
        metavar="FILE.json",
        help="write each frame's matrix, status and reason",
    )
    add(
        "--diagnostics",
        type=path_name,
        metavar="DIR",
        help="write the inspector's pictures and figures",
    )


def add_alignment_flags(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("alignment").add_argument
    add("--method", choices=METHODS, help="default: auto, which handles roll and tilt")
    add(
        "--local",
        choices=LOCAL_CHOICES,
        help="undo parallax and small movements too (default: auto, which is on for that method)",
    )
    add(
        "--projection",
        choices=PROJECTIONS,
        help="sphere is an equirectangular 360° panorama (default: auto, by its GPano tags)",
    )
    add(
        "--shift-bits",
        type=between(*LIMITS["shift_bits"]),
        metavar="N",
        help="search ±(2^(N+1) - 1) px (default: 6 for mtb and histogram, else 1/4 of the frame)",
    )
    add(
        "--tolerance",
        type=between(*LIMITS["tolerance"]),
        metavar="N",
        help="grey levels beside the threshold that do not vote (mtb: 4, histogram: 2)",
    )
    add(
        "--percentile",
        type=lambda text: "auto" if text == "auto" else between(*LIMITS["percentile"])(text),
        metavar="auto|N",
        help="where mtb and histogram divide black from white",
    )
    for flag, name, default in ("--own-step", "delta 1", 2), ("--mapped-step", "delta 2", 1):
        limits = LIMITS[flag[2:].replace("-", "_")]
        add(flag, type=between(*limits), metavar="N", help=f"mltp's {name} (default: {default})")
    add("--device", choices=DEVICES, default="cpu", help="where mtb runs (default: cpu)")


def add_merge_flags(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("merging").add_argument
    add(
        "--response",
        type=path_name,
        metavar="auto|debevec|mitsunaga|linear|srgb|FILE",
        help="how to find the camera's curve, or a saved one",
    )
    add(
        "--deghost",
        action=BooleanOptionalAction,
        help="take moving things from one frame, and detail from the sharp ones (default: on)",
    )
    add(
        "--ghost-strength",
        type=between(0, 1, float),
        metavar="0..1",
        help="how faint a movement counts (default: 0.5)",
    )
    add(
        "--absolute",
        action="store_true",
        default=None,
        help="scale by absolute exposure, so that the brackets of a panorama match",
    )
    add("--aperture", metavar="F", help="the f-number, as with a manual lens, which records none")
    add("--iso", type=float, metavar="N", help="the ISO speed, if it is not recorded or is wrong")
    add = parser.add_argument_group("the merged file").add_argument
    add(
        "--dng",
        choices=DNG_LAYOUTS,
        default="mosaic",
        help="mosaic suits darktable and RawTherapee; linear keeps all colours of each pixel, but "
        "RawTherapee 5.9 shows it black (default: %(default)s)",
    )
    add("--full-float", action="store_true", help="32-bit instead of half floats in EXR and DNG")
    add("--tone-mapped", action="store_true", help="a 16-bit TIFF as on screen, not linear float")
    add(
        "--quality",
        type=between(1, 100),
        default=95,
        metavar="N",
        help="of a JPEG or JPEG XL (default: 95)",
    )
    add(
        "--colour-space",
        choices=COLOUR_SPACES,
        help="of a tone-mapped picture (default: srgb for 8 bits from RAW, otherwise source)",
    )
    add(
        "--long-edge",
        type=between(*LONG_EDGE_LIMITS_PX),
        metavar="PX",
        help="shrink a tone-mapped picture to this size",
    )
    add("--ultra-hdr", action="store_true", help="add a gain map for HDR screens to a JPEG")


def add_output_flags(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("output").add_argument
    add("--no-crop", action="store_true", help="keep the full size instead of the common area")
    add("--compression", choices=COMPRESSIONS, default="none", help="of TIFFs (default: none)")
    add("--no-location", action="store_true", help="leave the GPS position out")
    add("--force", action="store_true", help="replace existing outputs")
