"""Where the icons, the stylesheet and the demo bracket are."""

from __future__ import annotations

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[2]
# The wheel and the bundle hold them inside the package; a checkout has them beside it.
RESOURCES = (
    _PACKAGE / "resources"
    if (_PACKAGE / "resources" / "demo").is_dir()
    else _PACKAGE.parent / "resources"
)
