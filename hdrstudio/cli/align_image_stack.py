"""`hdrstudio-align-image-stack`: our alignment behind the command line of Hugin's program.

Names, order, reference, alpha and exit statuses are those of Hugin 2022.
"""

from __future__ import annotations

import getopt
import sys
from collections.abc import Sequence
from pathlib import Path

from hdrstudio.cli import terminal
from hdrstudio.cli.main import as_a_process, guarded
from hdrstudio.core.errors import InputError

NAME = "hdrstudio-align-image-stack"
# digiKam reads the version from the second line.
_HELP = f"""{NAME}: HDR Studio's alignment, for programs that call Hugin
align_image_stack version 2022.0.0 (the command line that this takes)

Usage: {NAME} [options] FILES

  -a PREFIX          write PREFIX0000.tif onwards, in the order given, aligned to the first
  -o NAME            write the merge as NAME.hdr
  -C                 crop to the area that all frames cover
  -l                 the files are linear
  -v                 tell how far each frame moved
  --dont-remap-ref   do not write the first frame
  -h                 show this

Accepted, and not needed: --use-given-order --align-to-first -m -d -i -x -y -z -e -f -g -c -s -t
--corr --distortion --gpu. Refused: -p -S -A -P. Existing files are replaced.
Exit status: 0 done, also if a frame is doubtful; 1 an error, or a frame that cannot be aligned."""
_SHORT = "a:o:p:f:g:c:s:t:CvlhmdixyzeSAP"
_LONG = [
    "corr=",
    "distortion",
    "gpu",
    "use-given-order",
    "align-to-first",
    "dont-remap-ref",
    "verbose",
    "help",
]
_REFUSED = {
    "-p": "-p asks for a Hugin project, which cannot hold this alignment",
    **{
        flag: f"{flag} asks for stereo alignment, which HDR Studio lacks"
        for flag in ("-S", "-A", "-P")
    },
}


def program() -> int:
    return as_a_process(main)


def main(arguments: Sequence[str] | None = None) -> int:
    terminal.prepare_streams()
    return guarded(lambda: _run(sys.argv[1:] if arguments is None else arguments), NAME)


def _run(arguments: Sequence[str]) -> int:
    see_help = f"See `{NAME} -h`."
    try:
        pairs, names = getopt.gnu_getopt(list(arguments), _SHORT, _LONG)
    except getopt.GetoptError as error:
        raise InputError(error.msg, remedy=see_help) from error
    flags = dict(pairs)
    if flags.keys() & {"-h", "--help"}:
        print(_HELP)
        return 0
    for flag in flags.keys() & _REFUSED.keys():
        raise InputError(_REFUSED[flag], remedy="Use Hugin's own align_image_stack for that.")
    if not (names and flags.keys() & {"-a", "-o"}):
        raise InputError("give at least two files, and -a or -o", remedy=see_help)

    from hdrstudio.pipeline.hugin import StackRequest, run_like_hugin

    merged = flags.get("-o")
    request = StackRequest(
        tuple(map(Path, names)),
        flags.get("-a"),
        None if merged is None else Path(merged + ".hdr" * (not merged.lower().endswith(".hdr"))),
        crop="-C" in flags,
        linear="-l" in flags,
        with_reference="--dont-remap-ref" not in flags,
    )
    verbose = bool(flags.keys() & {"-v", "--verbose"})
    with terminal.progress_bar() as progress:
        notices = run_like_hugin(request, terminal.show if verbose else lambda _: None, progress)
    terminal.notify(notices)
    if merged is not None:
        terminal.show(f"Wrote {request.merged_path}")
    if request.prefix is not None:
        terminal.show(f"Wrote the aligned frames as {request.prefix}0000.tif onwards")
    return 0
