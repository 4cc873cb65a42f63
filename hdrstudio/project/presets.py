"""The user's own looks: one JSON file each, shared by the window and the command line."""

from __future__ import annotations

import json
import os
import re
import sys
from pathlib import Path

from hdrstudio.core.errors import InputError, OutputError
from hdrstudio.core.files.atomic import written_whole
from hdrstudio.core.files.versioned_json import JsonFormat
from hdrstudio.core.options.looks import LOOKS
from hdrstudio.core.options.tone import ToneOptions
from hdrstudio.project.document import tone_from

_FORMAT = JsonFormat("hdrstudio-preset", "preset", 1, "Save it again from the window.", 1_000_000)
_LONGEST_NAME = 60
_NOT_IN_A_NAME = re.compile(r'^\.|[<>:"/\\|?*\x00-\x1f]')  # on one system or another


def preset_folder() -> Path:
    if sys.platform == "win32":
        settings = Path(os.environ.get("APPDATA") or Path.home())
    elif sys.platform == "darwin":
        settings = Path.home() / "Library" / "Application Support"
    else:
        settings = Path(os.environ.get("XDG_CONFIG_HOME") or Path.home() / ".config")
    return settings / "HDR Studio" / "presets"


def preset_files() -> dict[str, Path]:
    """By name, in alphabetical order."""
    paths = sorted(preset_folder().glob("[!.]*.json"), key=lambda path: path.stem.casefold())
    return {path.stem: path for path in paths}


def load_preset(path: Path) -> ToneOptions:
    fields, _ = _FORMAT.read(path)
    try:
        return ToneOptions().styled_like(tone_from(fields.get("tone")))
    except (TypeError, InputError) as error:
        cause = f"it is damaged: {getattr(error, 'cause', error)}"
        raise InputError(cause, file=path, remedy=_FORMAT.remedy) from error


def preset_path(name: str) -> Path:
    """Where the preset of this name is, or would be."""
    name = name.strip()
    if not 0 < len(name) <= _LONGEST_NAME or _NOT_IN_A_NAME.search(name) or _key(name) in LOOKS:
        raise InputError(
            f"a preset cannot be called {name!r}",
            remedy=f"Give up to {_LONGEST_NAME} letters, digits and spaces, and not the name of a "
            "built-in look.",
        )
    known = {_key(each): path for each, path in preset_files().items()}
    return known.get(_key(name), preset_folder() / f"{name}.json")


def save_preset(tone: ToneOptions, path: Path) -> None:
    changes = ToneOptions().styled_like(tone).changes()
    fields = {"format": _FORMAT.name, "version": _FORMAT.newest_version, "tone": changes}
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        cause = f"the folder of presets cannot be made ({error.strerror})"
        raise OutputError(cause, file=path.parent) from error
    with written_whole(path) as draft:
        draft.write_bytes(f"{json.dumps(fields, indent=1)}\n".encode())


def named_look(name: str) -> ToneOptions:
    """A built-in look, a saved preset or a preset's file."""
    if _key(name) in LOOKS:
        return LOOKS[_key(name)]
    saved = preset_files()
    path = next((path for each, path in saved.items() if _key(each) == _key(name)), Path(name))
    if not os.path.lexists(path):
        remedy = f"Choose one of {', '.join([*LOOKS, *saved])}, or a preset's file."
        raise InputError(f"there is no look {name!r}", remedy=remedy)
    return load_preset(path)


def _key(name: str) -> str:
    return name.casefold().replace("-", " ")
