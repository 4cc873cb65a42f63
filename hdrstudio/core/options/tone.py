"""What the user can ask of a finished picture. Light to import, for the command line's help."""

from __future__ import annotations

from dataclasses import dataclass, fields, replace
from typing import Any, Literal, get_args

from hdrstudio.core.errors import InputError

Mapper = Literal["local", "global", "fusion"]
MAPPERS: tuple[Mapper, ...] = get_args(Mapper)

Crop = tuple[float, float, float, float]  # left, top, right and bottom, as shares of the picture
UNCROPPED: Crop = (0.0, 0.0, 1.0, 1.0)
SMALLEST_CROP = 0.01

ADJUSTMENTS = "highlights", "shadows", "contrast", "detail", "saturation"
# Inclusive limits of the numeric options.
LIMITS = {
    "exposure_ev": (-20.0, 20.0),
    "strength": (0.0, 1.0),
    **dict.fromkeys(ADJUSTMENTS, (-1.0, 1.0)),
    "temperature_k": (2000.0, 25000.0),
    "tint": (-150.0, 150.0),
    "straighten_degrees": (-45.0, 45.0),
}


@dataclass(frozen=True)
class ToneOptions:
    mapper: Mapper = "local"
    exposure_ev: float = 0.0  # added to the automatic exposure; needs no new analysis
    strength: float = 0.75  # 0 is a single exposure, 1 fits the scene's whole range to the screen
    highlights: float = 0.0
    shadows: float = 0.0
    contrast: float = 0.0
    detail: float = 0.0
    saturation: float = 0.0  # −1 is black and white
    # The light that is shown as white; None is as shot. Higher is a warmer, or a pinker, picture.
    temperature_k: float | None = None
    tint: float | None = None
    straighten_degrees: float = 0.0  # turns the picture clockwise
    crop: Crop = UNCROPPED  # of the straightened picture

    def __post_init__(self) -> None:
        if self.mapper not in MAPPERS:
            raise InputError(
                f"there is no tone mapper {self.mapper!r}",
                remedy=f"Choose one of {', '.join(MAPPERS)}.",
            )
        for name, (low, high) in LIMITS.items():
            value = getattr(self, name)
            if value is None and getattr(ToneOptions, name) is None:
                continue
            if not isinstance(value, int | float) or not low <= value <= high:
                raise InputError(
                    f"{name.partition('_')[0]} cannot be {value!r}",
                    remedy=f"Give a number from {low:g} to {high:g}.",
                )
        if not _is_crop(self.crop):
            raise InputError(
                f"the crop cannot be {self.crop!r}",
                remedy="Give its left, top, right and bottom edges as shares from 0 to 1, at "
                f"least {SMALLEST_CROP:g} apart.",
            )
        object.__setattr__(self, "crop", tuple(map(float, self.crop)))

    @property
    def reframed(self) -> bool:
        return bool(self.straighten_degrees) or self.crop != UNCROPPED

    def styled_like(self, other: ToneOptions) -> ToneOptions:
        """All of `other` but its framing, which suits only its own picture."""
        return replace(other, straighten_degrees=self.straighten_degrees, crop=self.crop)

    def with_look(self, look: ToneOptions) -> ToneOptions:
        """A look that has no white balance of its own leaves this one."""
        if look.temperature_k is None and look.tint is None:
            look = replace(look, temperature_k=self.temperature_k, tint=self.tint)
        return self.styled_like(look)

    def changes(self) -> dict[str, Any]:
        """The options that are not at their defaults."""
        values = ((each, getattr(self, each.name)) for each in fields(self))
        return {each.name: value for each, value in values if value != each.default}


def analysed_part(options: ToneOptions) -> ToneOptions:
    """The options that tone mapping's slow analysis depends on."""
    fusing = options.mapper == "fusion"
    return ToneOptions("fusion", strength=options.strength) if fusing else ToneOptions()


def _is_crop(edges: object) -> bool:
    if not (isinstance(edges, tuple | list) and len(edges) == 4):
        return False
    if not all(isinstance(edge, int | float) and 0 <= edge <= 1 for edge in edges):
        return False
    return bool(min(edges[2] - edges[0], edges[3] - edges[1]) >= SMALLEST_CROP - 1e-9)
