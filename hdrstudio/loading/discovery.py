"""From what the user typed or dropped to a list of photographs."""

from __future__ import annotations

import glob
import os
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from hdrstudio.core.errors import InputError
from hdrstudio.core.files.pages import file_of, split_page
from hdrstudio.loading.faults import FORMAT_NAMES, reading, unreadable
from hdrstudio.loading.formats.signatures import START_BYTES, Format, format_of
from hdrstudio.loading.own_results import is_own_result

_RAW_SUFFIX = re.compile(
    r"\.(3fr|arw|cr[23w]|dcr|dng|erf|fff|gpr|iiq|kdc|mef|mos|mrw|nef|nrw|or[fi]|pef|ra[fw]|rw[2l]"
    r"|sr[2fw]|x3f)",
    re.I,
)
_DEVELOPED_SUFFIX = re.compile(r"\.(avif|hei[cf]|hif|jfif|jpe|jpe?g|png|tiff?)", re.I)
# Beside a photograph of the same name in one of the formats above, these are copies of it.
_COPY_SUFFIX = re.compile(r"\.(bmp|jxl|p[bgnp]m|webp)", re.I)
# Beside photographs of any other kind, these are what was merged from them.
_RADIANCE_SUFFIX = re.compile(r"\.(exr|hdr|pfm|pic|rgbe|xyze)", re.I)
# Previews, backups and unfinished copies, which hold a picture but are not a photograph.
_COMPANION_ENDINGS = (".thm", ".bak", ".tmp", ".part", ".partial", ".crdownload", "_original", "~")
_ALIGNED_ENDINGS = re.compile(r"_aligned$"), re.compile(r"_\d+_aligned$")  # the second, of a page
_MOST_NAMED = 9
_CARD_DEPTH = 2  # card/DCIM/100CANON


def find_photographs(arguments: Sequence[str | Path]) -> list[Path]:
    """Files as given; folders and wildcards replaced by their photographs, in natural order."""
    return [path for argument in arguments for path in _expand(argument)]


@dataclass(frozen=True)
class DistinctFiles:
    paths: list[Path]
    indices: list[int]  # for each path that was given, its place in `paths`
    notices: list[str]


def distinct_files(given: Sequence[Path], *, keep_pairs: bool = False) -> DistinctFiles:
    """Each file once, however it was spelt or linked, and only the RAW file of a RAW+JPEG pair."""
    places: dict[object, int] = {}
    found = DistinctFiles([], [], [])
    raws = {} if keep_pairs else {_full_shot(path): path for path in given if _is_raw(path)}
    seen: Counter[object] = Counter()
    twins: list[str] = []
    for path in given:
        used = path if _is_raw(path) or file_of(path) != path else raws.get(_full_shot(path), path)
        own, identity = _identity(path), _identity(used)
        found.indices.append(places.setdefault(identity, len(found.paths)))
        if found.indices[-1] == len(found.paths):
            found.paths.append(used)
        seen[own] += 1
        if used != path:
            twins.append(path.name)
        elif seen[own] == 2:
            name = found.paths[found.indices[-1]].name
            found.notices.append(f"{name} was given more than once, and is used once.")
    if twins:
        more = f" and {len(twins) - _MOST_NAMED} more" if len(twins) > _MOST_NAMED else ""
        found.notices.append(
            "Of each RAW+JPEG pair only the RAW file is used. Left out: "
            f"{', '.join(twins[:_MOST_NAMED])}{more}."
        )
    return found


def _identity(path: Path) -> object:
    with reading(path):
        file, page = split_page(path)
        status = file.stat()
        # Some network and card file systems number every file 0.
        return status.st_dev, status.st_ino or file.resolve(), status.st_size, page


def _full_shot(path: Path) -> str:
    return _shot(Path(os.path.realpath(path.parent), path.name))


def _expand(argument: str | Path) -> list[Path]:
    if argument == "":  # as a path, it would mean the current folder
        raise InputError("a file name is empty", remedy="Name a photograph or a folder.")
    path = Path(argument)
    if not os.path.lexists(path):
        path = Path(os.path.expanduser(path))  # noqa: PTH111 (Path's raises for an unknown user)
    if not os.path.lexists(file_of(path)) and re.search(r"[*?[]", str(path)):
        return _matching(path)
    try:
        file_of(path).stat()
        if not path.is_dir():
            return [path]
        found = _in_folder(path, _CARD_DEPTH)
    except OSError as error:
        raise unreadable(path, error) from error
    if not found:
        remedy = f"Choose a folder of {FORMAT_NAMES} files."
        raise InputError("this folder holds no photographs", file=path, remedy=remedy)
    return found


def _matching(pattern: Path) -> list[Path]:
    # The part that exists is taken literally: a folder may well be called "trip [2024]".
    root = next((each for each in pattern.parents if os.path.lexists(each)), Path(pattern.anchor))
    rest = str(pattern.relative_to(root))
    for spelling in (rest, rest.replace("[", "[[]"), _in_either_case(rest)):
        names = glob.glob(spelling, root_dir=root)  # noqa: PTH207 (Path's matches hidden files)
        matches = sorted((root / name for name in names), key=_natural_key)
        found = _photographs(matches) or [
            path for folder in matches for path in _in_subfolder(folder, 0)
        ]
        if found:
            return found
    raise InputError("no photograph matches this", file=pattern, remedy="Check the name.")


def _in_either_case(pattern: str) -> str:
    literal = pattern.replace("[", "[[]")
    return re.sub("[A-Za-z]", lambda letter: f"[{letter[0]}{letter[0].swapcase()}]", literal)


def _in_folder(folder: Path, depth: int) -> list[Path]:
    """Its own photographs or, if it has none, those of its subfolders."""
    entries = sorted(folder.iterdir(), key=_natural_key)
    found = _photographs(entries)
    if found or depth == 0:
        return found
    return [path for entry in entries for path in _in_subfolder(entry, depth - 1)]


def _in_subfolder(entry: Path, depth: int) -> list[Path]:
    try:
        return [] if entry.name.startswith((".", "$", "@")) else _in_folder(entry, depth)
    except OSError:  # a file, or a card's protected system folder
        return []


def _photographs(entries: Iterable[Path]) -> list[Path]:
    found = [path for path in entries if _is_photograph(path)]
    shots = {_shot(path) for path in found}
    best = {_shot(path): _rank(path) for path in sorted(found, key=_rank, reverse=True)}
    found = [
        path
        for path in found
        if _rank(path) == best[_shot(path)]
        and not any(
            ending.search(_shot(path)) and ending.sub("", _shot(path)) in shots
            for ending in _ALIGNED_ENDINGS
        )
    ]
    if photographs := [path for path in found if not _holds_radiance(path)]:
        return photographs
    return found if len(found) > 1 else []  # a lone one must not hide the folders beside it


def _rank(path: Path) -> int:
    """Of several files with one stem, those of the lowest rank are used."""
    if _is_raw(path):
        return 0
    return 3 if _holds_radiance(path) else 2 if _COPY_SUFFIX.fullmatch(path.suffix) else 1


def _holds_radiance(path: Path) -> bool:
    if any(
        known.fullmatch(path.suffix) for known in (_RAW_SUFFIX, _DEVELOPED_SUFFIX, _COPY_SUFFIX)
    ):
        return False
    return bool(_RADIANCE_SUFFIX.fullmatch(path.suffix)) or _format(path) in ("OpenEXR", "Radiance")


def _format(path: Path) -> Format | None:
    with suppress(OSError), path.open("rb") as file:
        return format_of(file.read(START_BYTES))
    return None


def _is_raw(path: Path) -> bool:
    return _RAW_SUFFIX.fullmatch(path.suffix) is not None


def _shot(path: Path) -> str:
    return str(path.parent / path.stem).casefold()


def _is_photograph(path: Path) -> bool:
    """A photograph's suffix is enough, so that a damaged one is reported instead of left out."""
    name = path.name.lower()
    if name.startswith(".") or name.endswith(_COMPANION_ENDINGS):
        return False
    try:
        if _is_raw(path) or _DEVELOPED_SUFFIX.fullmatch(path.suffix):
            return not path.is_dir()
        if not path.is_file() or is_own_result(path):
            return False
        # Other kinds of file end in .hdr and .pic too.
        certain = _COPY_SUFFIX.fullmatch(path.suffix) or name.endswith((".exr", ".pfm"))
        return bool(certain or _format(path))
    except OSError:
        return False


def _natural_key(path: Path) -> tuple[list[str | int], str]:
    """IMG_9 sorts before IMG_10, and "shot" before "shot 2"."""
    pieces = re.split(r"(\d+)", _shot(path))
    return [int(piece) if index % 2 else piece for index, piece in enumerate(pieces)], path.name
