"""What the user can ask of an alignment. Light to import, for the command line's help."""

from __future__ import annotations

from dataclasses import dataclass
from numbers import Integral
from typing import Literal, get_args

from hdrstudio.core.errors import InputError

Method = Literal["auto", "mtb", "histogram", "mltp"]
METHODS: tuple[Method, ...] = get_args(Method)

Local = Literal["auto", "on", "off"]
LOCAL_CHOICES: tuple[Local, ...] = get_args(Local)

Projection = Literal["auto", "flat", "sphere"]
PROJECTIONS: tuple[Projection, ...] = get_args(Projection)

Device = Literal["cpu", "opencl"]
DEVICES: tuple[Device, ...] = get_args(Device)

WARD_SHIFT_BITS = 6
# Inclusive limits of the numeric options.
LIMITS = {
    "shift_bits": (0, 11),
    "tolerance": (0, 64),
    "percentile": (1, 99),
    "own_step": (0, 32),
    "mapped_step": (0, 32),
}


@dataclass(frozen=True)
class AlignOptions:
    """`None` leaves a choice to the method."""

    method: Method = "auto"
    shift_bits: int | None = None
    tolerance: int | None = None  # grey levels beside the threshold that do not vote
    percentile: int | None = None
    own_step: int = 2  # mltp: Wu's δ1, the grey step that counts as an edge in a frame itself
    mapped_step: int = 1  # mltp: Wu's δ2, the same step as the other frame would show it
    local: Local = "auto"  # a displacement field after the transform; "auto" is on for that method
    projection: Projection = "auto"  # "auto" goes by the GPano tags; only the stack's own counts

    def __post_init__(self) -> None:
        if self.method not in METHODS:
            raise InputError(
                f"there is no alignment method {self.method!r}",
                remedy=f"Choose one of {', '.join(METHODS)}.",
            )
        if self.local not in LOCAL_CHOICES:
            raise InputError(
                f"local alignment cannot be {self.local!r}", remedy="Choose auto, on or off."
            )
        if self.projection not in PROJECTIONS:
            raise InputError(
                f"there is no projection {self.projection!r}", remedy="Choose auto, flat or sphere."
            )
        for name, (low, high) in LIMITS.items():
            value = getattr(self, name)
            if value is None and getattr(AlignOptions, name) is None:
                continue
            if not isinstance(value, Integral) or not low <= int(value) <= high:
                raise InputError(
                    f"{name.replace('_', ' ')} cannot be {value!r}",
                    remedy=f"Give a whole number from {low} to {high}.",
                )

    @property
    def aligns_locally(self) -> bool:
        return self.local == "on" or (self.local == "auto" and self.method == "auto")

    @property
    def whole_pixels_only(self) -> bool:
        """Whether the method thresholds the frames, and so uses tolerance and percentile."""
        return self.method in ("mtb", "histogram")

    @property
    def effective_tolerance(self) -> int:
        """Each paper's own value unless one was given."""
        if self.tolerance is not None:
            return self.tolerance
        return 2 if self.method == "histogram" else 4

    @property
    def effective_shift_bits(self) -> int:
        return WARD_SHIFT_BITS if self.shift_bits is None else self.shift_bits

    def reach_px(self, shape: tuple[int, int]) -> int:
        """The largest shift between two frames that is looked for, along each axis."""
        if self.shift_bits is None and not self.whole_pixels_only:
            return max(shape) // 4
        return 2 ** (self.effective_shift_bits + 1) - 1
