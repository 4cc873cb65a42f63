"""The command line's grammar."""

from __future__ import annotations

import re
from argparse import (
    SUPPRESS,
    Action,
    ArgumentParser,
    ArgumentTypeError,
    BooleanOptionalAction,
    Namespace,
    RawDescriptionHelpFormatter,
)
from collections.abc import Callable, Sequence
from typing import NoReturn

from hdrstudio.cli import flags, terminal
from hdrstudio.cli.tone_flags import add_tone_flags
from hdrstudio.core.options.export import SUFFIXES


def _align(parser: ArgumentParser) -> None:
    flags.add_bracket_flags(parser)
    parser.add_argument(
        "-o",
        "--output",
        type=flags.path_name,
        metavar="DIR",
        help="write <stem>_aligned.tif per frame",
    )
    parser.add_argument("--bits", type=int, choices=(8, 16), help="default: each frame's own depth")
    flags.add_alignment_flags(parser)
    flags.add_output_flags(parser)


def _merge(parser: ArgumentParser) -> None:
    flags.add_bracket_flags(parser)
    add = parser.add_argument
    add(
        "-o",
        "--output",
        type=flags.path_name,
        required=True,
        metavar="OUT",
        help=".exr, .hdr, .tif, .dng, .jpg, .png or .jxl",
    )
    add("--times", metavar="1/250,1/60,0.5", help="shutter times, or stops (-2EV), as in FILES")
    add("--no-align", action="store_true", help="merge the frames where they lie")
    add("--keep-failed", action="store_true", help="merge frames that could not be aligned, too")
    add(
        "--save-response",
        type=flags.path_name,
        metavar="FILE",
        help="keep the camera's curve, for --response FILE",
    )
    flags.add_alignment_flags(parser)
    flags.add_merge_flags(parser)
    add_tone_flags(parser)
    flags.add_output_flags(parser)


def _formats(text: str) -> tuple[str, ...]:
    words = [word.strip(".") for word in re.split(r"[,;\s]+", text.lower()) if word]
    if words == ["none"]:
        return ()
    if not words or any(f".{word}" not in SUFFIXES for word in words):
        raise ArgumentTypeError(f"{text!r} is not a list of exr, hdr, tif, dng, jpg, png or jxl")
    return tuple(dict.fromkeys(f".{word}" for word in words))


def _add_folder_flags(parser: ArgumentParser, source: str, formats: str) -> None:
    add = parser.add_argument
    add("files", nargs="+", metavar="FOLDER", help=f"a folder, photographs, or {source}")
    add(
        "-o",
        "--output",
        type=flags.path_name,
        required=True,
        metavar="DIR",
        help="where the results go",
    )
    add("--every", type=flags.between(2, 100), metavar="N", help="every N files are one bracket")
    add(
        "--format",
        type=_formats,
        default=formats,
        metavar="LIST",
        help=f"any of exr,hdr,tif,dng,jpg,png,jxl, or none (default: {formats})",
    )


def _batch(parser: ArgumentParser) -> None:
    _add_folder_flags(parser, "a project", "exr")
    parser.add_argument("--aligned", action="store_true", help="write the aligned frames as TIFFs")
    parser.add_argument("--bits", type=int, choices=(8, 16), help="of those (default: their own)")
    parser.add_argument(
        "--as-set",
        action=BooleanOptionalAction,
        help="one response, white balance, scale, size and tone curve for all brackets, so that "
        "they can be stitched (default: on with --absolute)",
    )
    flags.add_alignment_flags(parser)
    flags.add_merge_flags(parser)
    add_tone_flags(parser)
    flags.add_output_flags(parser)


def _sequence(parser: ArgumentParser) -> None:
    _add_folder_flags(parser, "a manifest", "exr,jpg")
    add = parser.add_argument
    add("--shift-only", action="store_true", help="faster: no roll or tilt, and no check")
    flags.add_merge_flags(parser)
    add_tone_flags(parser)
    flags.add_output_flags(parser)


def _prepare(parser: ArgumentParser) -> None:
    parser.add_argument("--helper", nargs=3, help=SUPPRESS)
    parser.add_argument("--try-opencl", action="store_true", help=SUPPRESS)


# Each command has a module of its name in `commands`.
COMMANDS: dict[str, tuple[str, Callable[[ArgumentParser], None]]] = {
    "align": ("align a bracket and write TIFFs or a report", _align),
    "merge": ("align a bracket and merge it into one HDR file", _merge),
    "batch": ("sort a card into brackets, and align and merge each one", _batch),
    "sequence": ("turn a run of repeating brackets into numbered frames", _sequence),
    "prepare": ("compile for this computer now, so that no job waits for it", _prepare),
}

_STATUSES = (
    "Exit status: 0 done, 1 error, 2 usage, "
    "3 done and written but some frame is doubtful or failed."
)


class _Parser(ArgumentParser):
    def error(self, message: str) -> NoReturn:
        """One line, since twenty of usage would bury it."""
        terminal.tell(f"{self.prog}: {message}. See `{self.prog} --help`.")
        self.exit(2)


class _Version(Action):
    def __call__(self, parser: ArgumentParser, *_: object, **__: object) -> None:
        from importlib.metadata import version

        print(f"hdrstudio {version('hdrstudio')}")
        parser.exit()


def parse(arguments: Sequence[str]) -> Namespace:
    """The result's `command` is None for the window."""
    if arguments and arguments[0] in COMMANDS:
        summary, add_flags = COMMANDS[arguments[0]]
        parser = _Parser(
            f"hdrstudio {arguments[0]}",
            description=f"{summary[0].upper()}{summary[1:]}.",
            epilog=_STATUSES,
            allow_abbrev=False,  # or a new flag could break a script that abbreviates an old one
        )
        add_flags(parser)
        words = _with_stops_joined(arguments[1:])
        read = parser.parse_args if "--" in words else parser.parse_intermixed_args
        return read(words, Namespace(command=arguments[0]))
    listed = "\n".join(f"  {name:10}{summary}" for name, (summary, _) in COMMANDS.items())
    parser = _Parser(
        "hdrstudio",
        usage="hdrstudio [FILES or FOLDERS or PROJECT] [--demo]\n       hdrstudio COMMAND ...",
        description="Align, inspect and merge hand-held exposure brackets. Opens the window.",
        epilog=f"commands, which need no display (each has its own --help):\n{listed}",
        formatter_class=RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("files", nargs="*", metavar="FILES", help="what to open")
    parser.add_argument("--demo", action="store_true", help="open the demo bracket")
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    return parser.parse_args(arguments, Namespace(command=None))


def _with_stops_joined(words: Sequence[str]) -> list[str]:
    """argparse would take the -2EV of `--times -2EV,0EV,+2EV` for a flag."""
    joined: list[str] = []
    for word in words:
        if joined and joined[-1] in ("--times", "--exposure") and re.match(r"-[\d.]", word):
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    return joined
