"""What the user can ask of tone mapping. Light to import, for the command line's help."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal, get_args

from hdrstudio.core.errors import InputError

Mapper = Literal["local", "global", "fusion"]
MAPPERS: tuple[Mapper, ...] = get_args(Mapper)

# Inclusive limits of the numeric options.
LIMITS = {"exposure_ev": (-20.0, 20.0), "strength": (0.0, 1.0)}


@dataclass(frozen=True)
class ToneOptions:
    mapper: Mapper = "local"
    exposure_ev: float = 0.0  # added to the automatic exposure; needs no new analysis
    strength: float = 0.75  # 0 is a single exposure, 1 fits the scene's whole range to the screen

    def __post_init__(self) -> None:
        if self.mapper not in MAPPERS:
            raise InputError(
                f"there is no tone mapper {self.mapper!r}",
                remedy=f"Choose one of {', '.join(MAPPERS)}.",
            )
        for name, (low, high) in LIMITS.items():
            value = getattr(self, name)
            if not isinstance(value, int | float) or not low <= value <= high:
                raise InputError(
                    f"{name.removesuffix('_ev')} cannot be {value!r}",
                    remedy=f"Give a number from {low:g} to {high:g}.",
                )
