"""How the user is looking at the stack. None of it is saved in the project or undone."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from hdrstudio.core.options.plan import MatrixRows

Mode = Literal["frame", "overlay", "difference", "wipe", "blink", "bitmaps", "inspect", "hdr"]
Stage = Literal["before", "transform", "after"]
Tool = Literal["pan", "move", "brush", "crop", "picker"]

PAIR_MODES = ("overlay", "difference", "wipe", "blink", "bitmaps", "inspect")
HDR_TOOLS = ("crop", "picker")


@dataclass(frozen=True)
class View:
    mode: Mode = "frame"
    frame: int | None = None  # None until the user, or the first alignment, picks one
    partner: int | None = None  # None is the frame that it was aligned with
    before: bool = False
    local: bool = True  # False shows the transforms alone, without their displacement fields
    peeking: bool = False  # at the reference
    loupe: bool = False
    exposure_ev: float = 0.0  # of the frames; the merge's is part of the project
    wipe: float = 0.5
    level: int = 0
    bitmap: str = "masked xor"
    figure: str = "check"
    meter: str = "none"
    split: bool = False  # the HDR view beside the reference frame
    ghosts: bool = False
    tool: Tool = "pan"
    preview: MatrixRows | None = None  # a place for the frame that is being tried, not yet kept
    meaning: Literal["ignore", "use", "erase"] = "ignore"
    source: int | None = 0  # the frame that the brush paints in the HDR view; None erases
    boxes: bool = False
    brush_px: float = 60  # across, on the screen
    aspect: float | None = None  # the crop's width ÷ height; None is free, 0 the picture's own
    levelling: bool = False  # the crop tool's next drag draws the horizon

    @property
    def splitting(self) -> bool:
        return self.mode == "hdr" and self.split and self.tool == "pan" and not self.peeking
