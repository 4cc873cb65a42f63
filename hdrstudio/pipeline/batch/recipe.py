"""A digest of all that a stack's files depend on.

An option that came later is left out while it changes nothing, so that older records still match.
"""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Any

from hdrstudio.core.options.align import AlignOptions
from hdrstudio.core.options.export import ImageOptions
from hdrstudio.core.options.merge import RESPONSE_METHODS
from hdrstudio.core.options.tone import ToneOptions
from hdrstudio.pipeline.batch.ledger import digest, stamp
from hdrstudio.project.document import stack_fields
from hdrstudio.project.model import Stack

_FIRST_TONE_KEYS = "mapper", "exposure_ev", "strength"
_LATER_IMAGE_KEYS = "dng_layout", "colour_space", "long_edge_px"


def recipe_of(stack: Stack, folder: Path, outputs: dict[str, Any], of_set: str | None) -> str:
    image = {
        name: value
        for name, value in outputs["image"].items()
        if name not in _LATER_IMAGE_KEYS or value != getattr(ImageOptions, name)
    }
    return digest([*_inputs(stack, folder), outputs | {"image": image}, *filter(None, [of_set])])


def radiance_recipe(stack: Stack, folder: Path) -> str:
    """Of the merge alone, which no finishing and no output changes."""
    return digest(_inputs(replace(stack, tone=ToneOptions()), folder))


def _inputs(stack: Stack, folder: Path) -> list[Any]:
    curve = [] if stack.merge.response in RESPONSE_METHODS else [Path(stack.merge.response)]
    settings = stack_fields(replace(stack, outcomes=(), thumbnail=b""), folder.resolve())
    for holder in settings, *settings["frames"]:
        alignment = holder.get("alignment")
        if alignment and not AlignOptions(**alignment).aligns_locally:
            del alignment["local"]
        if alignment and alignment.get("projection") == "auto":
            del alignment["projection"]
    settings["tone"] = {
        name: value
        for name, value in settings["tone"].items()
        if name in _FIRST_TONE_KEYS or getattr(stack.tone, name) != getattr(ToneOptions(), name)
    }
    return [settings, [*map(stamp, (*stack.paths, *curve))]]
