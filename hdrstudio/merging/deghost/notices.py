"""What the user is told of ghost removal."""

from __future__ import annotations

from collections.abc import Sequence

from hdrstudio.core.frames import Frame
from hdrstudio.merging.deghost.ghosts import GhostMap

MUCH_BLOWN = 0.3  # of what moved
_WORTH_TELLING = 0.005  # of the picture; the glare round a still scene's lamps reaches nearly this


def ghost_notices(ghosts: GhostMap, frames: Sequence[Frame], reference: int) -> list[str]:
    name, share = frames[ghosts.source].name, float(ghosts.amount.mean())
    replaced, notices = ghosts.source != reference, []
    if replaced or share >= _WORTH_TELLING:
        because = f", because {frames[reference].name} blows it out" if replaced else ""
        notices.append(
            f"The frames differ in about {max(share, 0.01):.0%} of the picture, where something "
            f"moved or changed. The merge shows it as {name} does{because}."
        )
    if ghosts.blown_share > MUCH_BLOWN:
        notices.append(
            f"Much of what moved is blown out in {name}. If it looks faint or flat, make a darker "
            "frame the reference, or paint the area from one."
        )
    return notices


def blur_notices(blurred: Sequence[Frame]) -> list[str]:
    if not blurred:
        return []
    *others, last = (frame.name for frame in blurred)
    subject = f"{', '.join(others)} and {last} are" if others else f"{last} is"
    return [f"{subject} less sharp than the shorter exposures, so those supply the detail."]
