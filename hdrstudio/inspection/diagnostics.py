"""Every picture and number behind an alignment, as files to attach to a bug report."""

from __future__ import annotations

import dataclasses
import json
import math
import platform
from collections.abc import Callable, Iterator, Mapping
from functools import lru_cache, partial
from importlib import metadata
from pathlib import Path
from typing import Any

import imageio.v3 as imageio
import numpy as np

from hdrstudio.core.alignment.field import NO_FIELDS, Fields
from hdrstudio.core.alignment.result import Alignment, PairResult
from hdrstudio.core.arrays import Bytes, Matrix
from hdrstudio.core.files.atomic import written_together
from hdrstudio.core.frames import Bracket
from hdrstudio.core.options.plan import AlignPlan
from hdrstudio.core.runtime.progress import Progress, counter, silent
from hdrstudio.core.runtime.threads import parallel_map
from hdrstudio.export.targets import check_targets, distinct_stems, folder_made
from hdrstudio.inspection.figures.pair_inspection import PairInspection, figure_names
from hdrstudio.inspection.figures.pyramid_sheet import level_gone_wrong
from hdrstudio.inspection.render.comparison import Comparison
from hdrstudio.inspection.render.frame_picture import FramePicture
from hdrstudio.inspection.render.viewport import Viewport
from hdrstudio.pipeline.report import report_of

FIGURES_NAME = "figures.json"

_FIGURE_SIZE, _FIGURE_SCALE = (1250, 860), 1.25
_LONGEST_PX = 1280
_COMPARISONS = [(mode, when) for mode in ("overlay", "difference") for when in ("before", "after")]
_PACKAGES = ("hdrstudio", "numpy", "numba", "pillow")
_IMAGES = ("codes", "overlap")  # parts of a trace that are drawn rather than listed


def write_diagnostics(
    bracket: Bracket,
    plan: AlignPlan,
    alignment: Alignment,
    folder: Path,
    *,
    force: bool = False,
    progress: Progress = silent,
) -> list[Path]:
    """Write `<stem>_<picture>.png` for each searched frame, and `FIGURES_NAME`; all or none."""
    pairs = [placed.pair for placed in alignment.frames if placed.pair is not None]
    stems = distinct_stems(bracket.frames)
    files = {
        pair.moving: {
            name: f"{stems[pair.moving]}_{name}.png" for name in _picture_names(pair, alignment)
        }
        for pair in pairs
    }
    names = [name for each in files.values() for name in each.values()]
    targets = [folder / name for name in (*names, FIGURES_NAME)]
    inputs = [frame.path for frame in bracket.frames]
    check_targets(targets, inputs, force=force)
    count = counter(progress, len(targets), "Writing diagnostics")
    picture_of = lru_cache(2)(lambda index: FramePicture(bracket.frames[index]))
    with folder_made(folder), written_together(targets) as drafts:
        draft_of = dict(zip(names, drafts, strict=False))
        report = report_of(bracket, alignment)
        for pair in pairs:
            placed = _placement(alignment, pair)
            pictures = picture_of(pair.fixed), picture_of(pair.moving)
            comparison = Comparison(*pictures, placed, plan.mask)
            painters = dict(_painters(bracket, plan, alignment, pair, comparison))
            paths = {name: draft_of[file] for name, file in files[pair.moving].items()}
            _write_pictures(painters, paths, count)
            report["frames"][pair.moving] |= {
                "pictures": files[pair.moving],
                "pair": _plain(pair),
                "level_gone_wrong": level_gone_wrong(pair, bracket.shape),
                "mismatch_before": comparison.mismatch(np.eye(3), np.eye(3)),
                "mismatch_after": comparison.mismatch(*_after(alignment, pair)),
            }
        report |= _circumstances(bracket, plan)
        drafts[-1].write_bytes(f"{json.dumps(report, indent=1, allow_nan=False)}\n".encode())
        count()
        check_targets(targets, inputs, force=force)  # a file may have appeared meanwhile
    return targets


def _picture_names(pair: PairResult, alignment: Alignment) -> list[str]:
    return [
        *figure_names(pair, alignment.frames[pair.moving]),
        *(f"{mode}_{when}" for mode, when in _COMPARISONS),
    ]


def _placement(alignment: Alignment, pair: PairResult) -> Matrix:
    """Moving to fixed: the user's placement if there is one, or else the answer, even if wrong."""
    placed = alignment.frames[pair.moving]
    if not placed.manual:
        return pair.matrix
    return np.linalg.inv(alignment.frames[pair.fixed].matrix) @ placed.matrix


def _after(alignment: Alignment, pair: PairResult) -> tuple[Matrix, Matrix, Fields]:
    """Where to draw the two. Fields lie in the reference, so with any, both are drawn there."""
    fixed, moving = alignment.frames[pair.fixed], alignment.frames[pair.moving]
    if moving.usable and (fixed.field or moving.field):
        return fixed.matrix, moving.matrix, (fixed.field, moving.field)
    return np.eye(3), _placement(alignment, pair), NO_FIELDS


def _painters(
    bracket: Bracket,
    plan: AlignPlan,
    alignment: Alignment,
    pair: PairResult,
    comparison: Comparison,
) -> Iterator[tuple[str, Callable[[], Bytes]]]:
    inspection = PairInspection(bracket, plan, pair, placement=alignment.frames[pair.moving])

    def figure(name: str) -> Bytes:
        return inspection.draw(name, *_FIGURE_SIZE, _FIGURE_SCALE).pixels

    for name in inspection.names:
        yield name, partial(figure, name)
    zoom = min(1.0, _LONGEST_PX / max(bracket.shape))
    height, width = (max(1, round(side * zoom)) for side in bracket.shape)
    viewport = Viewport.fitting(bracket.shape, width, height)
    for mode, when in _COMPARISONS:
        fixed, moving, fields = (
            _after(alignment, pair) if when == "after" else (np.eye(3), np.eye(3), NO_FIELDS)
        )
        yield (
            f"{mode}_{when}",
            partial(comparison.draw, mode, fixed, moving, viewport, fields=fields),
        )


def _write_pictures(
    painters: Mapping[str, Callable[[], Bytes]],
    paths: Mapping[str, Path],
    count: Callable[[], None],
) -> None:
    def write(name: str) -> None:
        pixels = painters[name]()
        how: dict[str, Any] = {"plugin": "pillow", "extension": ".png", "compress_level": 3}
        paths[name].write_bytes(imageio.imwrite("<bytes>", pixels, **how))
        count()

    parallel_map(write, painters)


def _circumstances(bracket: Bracket, plan: AlignPlan) -> dict[str, Any]:
    return {
        "width": bracket.shape[1],
        "height": bracket.shape[0],
        "pixel_type": str(bracket.frames[0].dtype),
        "exposures": [_plain(frame.exposure) for frame in bracket.frames],
        "plan": _plain(plan),
        "versions": {
            "python": platform.python_version(),
            "system": platform.platform(),
            **{name: _version_of(name) for name in _PACKAGES},
        },
    }


def _version_of(package: str) -> str | None:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:  # as in a bundle
        return None


def _plain(value: Any) -> Any:
    """Records and arrays as what JSON can hold."""
    if dataclasses.is_dataclass(value):
        names = (each.name for each in dataclasses.fields(value) if each.name not in _IMAGES)
        return {name: _plain(getattr(value, name)) for name in names}
    if isinstance(value, np.ndarray | np.generic):
        return _plain(value.tolist())
    if isinstance(value, Mapping):
        return {str(key): _plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(each) for each in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
