"""An alignment as the JSON report that other programs read."""

from __future__ import annotations

import json
import math
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from hdrstudio.core.alignment.result import Alignment, FramePlacement
from hdrstudio.core.arrays import Shape
from hdrstudio.core.files.atomic import written_whole
from hdrstudio.core.frames import Bracket
from hdrstudio.core.geometry import motion_of
from hdrstudio.core.panorama.sphere import Sphere, euler_angles
from hdrstudio.export.targets import folder_made


def report_of(
    bracket: Bracket, alignment: Alignment, listed: Sequence[tuple[str, int]] | None = None
) -> dict[str, Any]:
    """`listed` pairs each file, as the user gave it, with its frame; one may be there twice."""
    if listed is None:
        listed = [(str(frame.path or frame.name), at) for at, frame in enumerate(bracket.frames)]
    return {
        "version": 1,
        "reference": [index for _, index in listed].index(alignment.reference),
        "frames": [
            {"file": name, **_frame_fields(alignment.frames[index], bracket.shape)}
            | _rotation_fields(alignment.frames[index], alignment.sphere)
            for name, index in listed
        ],
        "notices": [*bracket.notices, *alignment.notices],
    }


def write_json(fields: dict[str, Any], path: Path) -> None:
    with folder_made(path.parent), written_whole(path) as draft:
        draft.write_bytes(f"{json.dumps(fields, indent=2, allow_nan=False)}\n".encode())


def _rotation_fields(placement: FramePlacement, sphere: Sphere | None) -> dict[str, Any]:
    if not (sphere and sphere.turns):
        return {}
    rotation = sphere.rotation_of(placement.matrix)
    angles = zip(("yaw", "pitch", "roll"), euler_angles(rotation), strict=True)
    degrees = {f"{name}_degrees": round(math.degrees(angle), 5) + 0.0 for name, angle in angles}
    return {"rotation": {"matrix": (rotation + 0.0).tolist(), **degrees}}


def _frame_fields(placement: FramePlacement, shape: Shape) -> dict[str, Any]:
    verdict, motion = placement.verdict, asdict(motion_of(placement.matrix, shape))
    field, remaining = placement.local_field and placement.local_field.size, placement.remaining
    return {
        "matrix": (placement.matrix + 0.0).tolist(),
        "status": verdict.status,
        "reason": verdict.reason,
        "fault": verdict.fault,
        "remedy": verdict.advice,
        "motion": {name: round(value, 5) for name, value in motion.items()},
        "left_out": placement.left_out,
        "manual": placement.manual,
        "field": field and {name: round(value, 3) for name, value in asdict(field).items()},
        "remaining": remaining
        and {
            name: round(getattr(remaining, name), 3)
            for name in ("out_share", "out_px", "lost_share")
        },
    }
