"""File names that were written down on another system."""

from __future__ import annotations

import os
from pathlib import Path
from unicodedata import normalize


def named_in(folder: Path, name: str) -> Path:
    """The file that `name` means, though Windows turns its slashes and macOS splits its accents."""
    tidy = name.strip().replace("\\", "/")
    spellings = name, tidy, normalize("NFC", tidy), normalize("NFD", tidy)
    return folder / next((each for each in spellings if os.path.lexists(folder / each)), tidy)
