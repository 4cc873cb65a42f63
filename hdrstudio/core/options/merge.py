"""What the user may choose about a merge."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from hdrstudio.core.errors import InputError
from hdrstudio.core.masks import SourceMark

RESPONSE_METHODS = ("auto", "debevec", "mitsunaga", "linear", "srgb")
SHUTTER_RANGE_S = (1e-7, 1e6)
_F_NUMBERS, _ISOS = (0.5, 1000), (1, 10_000_000)


@dataclass(frozen=True)
class MergeOptions:
    response: str = "auto"  # one of RESPONSE_METHODS, or the path of a saved curve
    deghost: bool = True
    ghost_strength: float = 0.5  # 0 catches only glaring movement, 1 the faintest
    absolute: bool = False  # scale by absolute exposure, so that separate brackets match
    # Typed by the user, by frame index. These are believed, whatever EXIF and the pixels say.
    shutters_s: Mapping[int, float] = field(default_factory=dict, hash=False)
    sources: tuple[SourceMark, ...] = ()
    # Typed for all the frames. Where they record different values, only for those with none.
    f_number: float | None = None
    iso: float | None = None
    only_ratios: bool = False  # `shutters_s` were typed as stops, and no real time is known

    def __post_init__(self) -> None:
        if not self.response.strip():
            raise InputError(
                "no response curve is named",
                remedy=f"Choose {', '.join(RESPONSE_METHODS)} or a saved curve.",
            )
        if not 0 <= self.ghost_strength <= 1:
            raise InputError(
                f"the deghosting strength is {self.ghost_strength}",
                remedy="Give a value from 0 to 1.",
            )
        for index, seconds in self.shutters_s.items():
            if index < 0:
                raise InputError(f"there is no frame {index}", remedy="Count frames from 0.")
            if not SHUTTER_RANGE_S[0] <= seconds <= SHUTTER_RANGE_S[1]:
                raise InputError(
                    f"{seconds:g} seconds is not a shutter time",
                    remedy="Give a time above zero, such as 1/250 or 0.5.",
                )
        if self.f_number is not None and not _F_NUMBERS[0] <= self.f_number <= _F_NUMBERS[1]:
            cause = f"f/{self.f_number:g} is not an aperture"
            raise InputError(cause, remedy="Give an f-number such as 5.6.")
        if self.iso is not None and not _ISOS[0] <= self.iso <= _ISOS[1]:
            raise InputError(f"{self.iso:g} is not an ISO speed", remedy="Give one such as 100.")
        object.__setattr__(self, "only_ratios", self.only_ratios and bool(self.shutters_s))
        object.__setattr__(self, "shutters_s", dict(self.shutters_s))
        object.__setattr__(self, "sources", tuple(self.sources))
