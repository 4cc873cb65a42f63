"""The demo bracket: a rendered room, shot hand-held. `tools/demo_scene` makes it."""

from __future__ import annotations

from pathlib import Path

from hdrstudio.core.files.resources import RESOURCES

DEMO_FOLDER = RESOURCES / "demo"


def demo_paths() -> list[Path]:
    """The five frames, darkest first."""
    return sorted(DEMO_FOLDER.glob("*.jpg"))
