"""The inspector's colours. They stay apart under the common kinds of colour blindness."""

from __future__ import annotations

Colour = tuple[int, int, int]

BACKGROUND: Colour = (30, 30, 30)
PANEL: Colour = (40, 40, 40)
RULE: Colour = (64, 64, 64)
MUTED: Colour = (160, 160, 160)
TEXT: Colour = (220, 220, 220)
BLACK: Colour = (0, 0, 0)
WHITE: Colour = (255, 255, 255)

FIXED: Colour = (255, 160, 60)
MOVING: Colour = (70, 175, 255)
SIDES = (FIXED, MOVING)
SIDE_NAMES = ("Its partner", "This frame")
GOOD: Colour = (110, 235, 175)
BAD: Colour = (255, 95, 110)
GHOST: Colour = (255, 60, 220)


def mixed(first: Colour, second: Colour, share: float) -> Colour:
    """`first`, taken a `share` of the way to `second`."""
    red, green, blue = (round(a + share * (b - a)) for a, b in zip(first, second, strict=True))
    return red, green, blue
