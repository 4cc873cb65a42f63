"""The list of a sequence's exposures, partial ones too. docs/sequences.md has the format."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hdrstudio.core.errors import InputError
from hdrstudio.core.exposure_text import Stops, parse_exposure
from hdrstudio.core.files.file_names import named_in
from hdrstudio.core.files.versioned_json import JsonFormat
from hdrstudio.core.options.merge import SHUTTER_RANGE_S
from hdrstudio.loading.header_checks import MOST_FRAMES

MANIFEST_NAME = "sequence.json"
_FIELDS = "file", "left", "top", "parent", "shutter"
_REMEDY = "Correct the manifest; docs/sequences.md describes it."
_FORMAT = JsonFormat("hdrstudio-sequence", "sequence manifest", 1, _REMEDY)


@dataclass(frozen=True)
class Take:
    """One exposure of an HDR frame."""

    path: Path
    corner: tuple[int, int] = (0, 0)  # (left, top) within the full frame
    parent: int | None = None  # an earlier take of the same HDR frame
    shutter_s: float | None = None  # instead of EXIF's


def manifest_in(folder: Path) -> Path | None:
    """The file called sequence.json, or else the only JSON file that starts like a manifest."""
    try:
        files = [p for p in folder.iterdir() if p.suffix.lower() == ".json" and p.name[0] != "."]
    except OSError:
        return None
    found = [p for p in files if p.name.lower() == MANIFEST_NAME] or [
        *filter(_FORMAT.announced_by, files)
    ]
    if len(found) > 1:
        names = ", ".join(sorted(path.name for path in found))
        raise InputError(f"it holds several manifests ({names})", file=folder, remedy="Name one.")
    return found[0] if found else None


def is_manifest(path: Path) -> bool:
    return _FORMAT.announced_by(path) or (path.suffix.lower() == ".json" and not path.is_dir())


def read_manifest(path: Path) -> tuple[tuple[Take, ...], ...]:
    """Each HDR frame's takes, in the order in which they were taken; the first is its base."""
    frames = _FORMAT.read(path)[0].get("frames")
    if not isinstance(frames, list) or not frames:
        raise InputError('it lists no "frames"', file=path, remedy=_REMEDY)
    result = []
    for number, frame in enumerate(frames, 1):
        listed = frame.get("exposures") if isinstance(frame, dict) else None
        if not isinstance(listed, list) or not 1 <= len(listed) <= MOST_FRAMES:
            cause = f'frame {number} needs a list of 1 to {MOST_FRAMES} "exposures"'
            raise InputError(cause, file=path, remedy=_REMEDY)
        takes: list[Take] = []
        for each in listed:
            try:
                takes.append(_take(each, takes, path.parent))
            except InputError as error:
                cause = f"frame {number}, exposure {len(takes) + 1}: {error.cause}"
                raise InputError(cause, file=path, remedy=error.remedy or _REMEDY) from error
        result.append(tuple(takes))
    return tuple(result)


def _take(fields: Any, earlier: list[Take], folder: Path) -> Take:
    if not isinstance(fields, dict):
        raise InputError('it is not of the form {"file": …}')
    # A misspelt "top" would otherwise put a strip in the wrong place without a word.
    if unknown := [name for name in fields if name not in _FIELDS and not name.startswith("_")]:
        raise InputError(f"{unknown[0]!r} is not one of {', '.join(_FIELDS)}")
    optional = "parent", "shutter"  # an empty position, though, must not pass for 0
    given = {k: v for k, v in fields.items() if k not in optional or v not in (None, "")}
    path = _file(given.get("file"), folder)
    if any(path == take.path for take in earlier):
        raise InputError(f"{path.name} is listed twice")
    corner = _whole(given, "left", 0), _whole(given, "top", 0)
    if not earlier and (any(corner) or "parent" in given):
        raise InputError("the first exposure is the full frame, and has no parent or position")
    parent = _whole(given, "parent", len(earlier))
    if earlier and not 1 <= parent <= len(earlier):
        raise InputError(f"its parent cannot be {parent}, which is not an earlier exposure")
    shutter_s = _shutter_s(given["shutter"]) if "shutter" in given else None
    return Take(path, corner, parent - 1 if earlier else None, shutter_s)


def _file(name: Any, folder: Path) -> Path:
    if not isinstance(name, str) or not name.strip() or "\0" in name:
        raise InputError('it names no "file"')
    return named_in(folder, name)


def _whole(given: dict[str, Any], name: str, default: int) -> int:
    value = given.get(name, default)
    with suppress(TypeError, ValueError, OverflowError):
        if not isinstance(value, bool) and 0 <= (number := float(value)) == int(number):
            return int(number)
    raise InputError(f'"{name}" is {str(value)[:40]!r}, not a whole number from 0')


def _shutter_s(value: Any) -> float:
    seconds = parse_exposure(str(value)[:40])
    if isinstance(seconds, Stops) or not SHUTTER_RANGE_S[0] <= seconds <= SHUTTER_RANGE_S[1]:
        raise InputError(f"{value!r} is not a shutter time", remedy='Write "1/250" or 0.004.')
    return seconds
