"""Words that several parts of the window share."""

from __future__ import annotations

from collections.abc import Sequence

from hdrstudio.core.geometry import Motion
from hdrstudio.core.options.align import Method

METHOD_NAMES: dict[Method, str] = {
    "auto": "Auto",
    "mtb": "Bitmaps (mtb)",
    "histogram": "Histograms",
    "mltp": "Patterns (mltp)",
}


def motion_text(motion: Motion) -> str:
    dx, dy, roll = round(motion.dx_px, 1) + 0.0, round(motion.dy_px, 1) + 0.0, motion.roll_degrees
    turned = f" · {roll:+.2f}°" if abs(roll) >= 0.005 else ""
    return (
        f"{dx:+g}, {dy:+g} px{turned}".replace("+0,", "0,").replace("+0 ", "0 ").replace("-", "−")
    )


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def listed(sentences: Sequence[str], most: int = 3) -> str:
    more = f" And {len(sentences) - most} more." if len(sentences) > most else ""
    return " ".join(sentences[:most]) + more
