"""The merging stage from end to end: aligned layers to light."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from hdrstudio.core.arrays import Array, Floats
from hdrstudio.core.geometry import Rect, translation
from hdrstudio.core.layers import Layer
from hdrstudio.core.options.merge import MergeOptions
from hdrstudio.core.runtime.progress import Progress, part
from hdrstudio.merging.calibration import Calibration, Exposures
from hdrstudio.merging.combine import combine
from hdrstudio.merging.decoding import Decoding, decoding_of
from hdrstudio.merging.deghost.blur import unblurred_shares
from hdrstudio.merging.deghost.cells import grid_of
from hdrstudio.merging.deghost.ghosts import GhostMap, Ghosts, find_ghosts
from hdrstudio.merging.deghost.holes import fill_holes
from hdrstudio.merging.deghost.notices import MUCH_BLOWN, blur_notices, ghost_notices
from hdrstudio.merging.deghost.painted import with_sources
from hdrstudio.merging.exposure.samples import take_samples
from hdrstudio.merging.exposure.stated import stated_exposures
from hdrstudio.merging.frame_curves import matched_curves
from hdrstudio.merging.idle_areas import drop_idle_areas
from hdrstudio.merging.radiometry import Radiometry, calibrate
from hdrstudio.merging.response.curve_file import named_response
from hdrstudio.merging.shares import Shares

# A light meter shows mid grey at 0.125 cd/m² ÷ relative exposure, so 1 is about 100 cd/m².
ABSOLUTE_UNIT_EXPOSURE = 1 / 144
_SAME_EXPOSURE_STOPS = 0.3
_MOSTLY_BARRED = 0.5  # such a frame, lit by a flash perhaps, is no measure of sharpness


@dataclass(frozen=True, eq=False)
class MergedLayers:
    pixels: Floats
    calibration: Calibration
    ghosts: GhostMap | None
    notices: tuple[str, ...]
    ceiling: float  # the light at which even the darkest frame clips


def merge_layers(
    by_index: Mapping[int, Layer],
    options: MergeOptions,
    *,
    frame_count: int,
    reference: int,
    area: Rect,
    earlier: Calibration | None,
    progress: Progress,
) -> MergedLayers:
    """`by_index` holds the frames to merge, under their indices in a bracket of `frame_count`."""
    used, layers = list(by_index), list(by_index.values())
    frames, anchor = [layer.frame for layer in layers], used.index(reference)
    wanted = earlier.response if earlier else named_response(options.response) or options.response
    typed = {used.index(i): seconds for i, seconds in options.shutters_s.items() if i in used}
    stated = stated_exposures(frames, typed)
    measured = calibrate(frames, take_samples(layers, part(progress, 0, 0.1)), stated, wanted)
    notices = list(measured.notices)
    if frames[0].linear and options.response not in ("auto", "linear"):
        notices.append("These frames are already linear, so no response curve was applied.")

    exposures, stops = _exposures(measured, used, frame_count, anchor, earlier)
    unit = 2.0 ** float(stops[anchor])
    if earlier:
        unit = earlier.unit_exposure
    elif options.absolute and exposures.absolute:
        unit = ABSOLUTE_UNIT_EXPOSURE
    elif options.absolute:
        notices.append(
            "The true exposures are unknown, so the result is scaled by the reference frame "
            "and will not match other brackets. Type the shutter times to scale it absolutely."
        )

    curves = None
    if measured.response.method != "linear" or frames[0].dtype.itemsize == 1:
        adaptable = options.response == "auto" and not earlier
        curves = matched_curves(measured, anchor, fixed=stated.typed | (not adaptable))
    decoding = decoding_of(frames, curves, stops - stops[anchor], measured.white)

    grid, cell_px = grid_of(area.shape)
    cells, ghosts, done = None, None, 0.45 if options.deghost else 0.15
    if options.deghost:
        step = part(progress, 0.15, done)
        ghosts = _deghost(layers, decoding, measured.order, anchor, options, step)
        cells = ghosts.shares
        comparable = [index for index in measured.order if cells[index].mean() > _MOSTLY_BARRED]
        blurred = unblurred_shares(layers, decoding, comparable, cells, ghosts.map.source)
        for index, kept in blurred.items():
            cells[index] *= kept
        notices += ghost_notices(ghosts.map, frames, anchor)
        notices += blur_notices([frames[index] for index in blurred])
    if options.sources:
        marks = [
            replace(mark, frame=used.index(mark.frame) if mark.frame in used else None)
            for mark in options.sources
        ]
        to_cells = translation(-0.5, -0.5) @ np.diag([1 / cell_px, 1 / cell_px, 1])
        to_cells = to_cells @ translation(0.5 - area.left, 0.5 - area.top)
        cells = np.ones((len(used), *grid), np.float32) if cells is None else cells
        cells = with_sources(cells, marks, to_cells, layers, decoding)

    shares = (
        None if cells is None else Shares(cells, cell_px, ghosts.map.source if ghosts else None)
    )
    if shares and not options.sources:
        drop_idle_areas(shares, layers, decoding, measured.order)
    scale = unit / 2.0 ** float(stops[anchor])
    pixels = combine(layers, decoding, measured.order, shares, scale, part(progress, done, 1))
    shown = None
    if ghosts:
        source, holes = ghosts.map.source, ghosts.holes
        if options.sources and cells is not None:  # what was painted stays as its frame shows it
            holes = replace(holes, lost=holes.lost & (cells == ghosts.shares).all(axis=0))
        fill_holes(pixels, holes, layers[source], decoding.white)
        shown = replace(ghosts.map, source=used[source])
    calibration = Calibration(measured.response, exposures, unit)
    ceiling = scale * decoding.ceiling(measured.order[0])
    return MergedLayers(pixels, calibration, shown, tuple(notices), ceiling)


def _deghost(
    layers: Sequence[Layer],
    decoding: Decoding,
    order: Sequence[int],
    reference: int,
    options: MergeOptions,
    progress: Progress,
) -> Ghosts:
    """A bright reference suits alignment, but what it blows out must come from the middle frame.

    One frame serves the whole picture: choosing area by area would show a walker twice.
    """
    strength, middle = options.ghost_strength, len(order) // 2
    if order.index(reference) > middle:
        found = find_ghosts(layers, decoding, order, reference, strength, part(progress, 0, 0.5))
        if found.map.blown_share < MUCH_BLOWN / 2:
            return found
        reference, progress = order[middle], part(progress, 0.5, 1)
    return find_ghosts(layers, decoding, order, reference, strength, progress)


def _exposures(
    measured: Radiometry,
    used: list[int],
    frame_count: int,
    anchor: int,
    earlier: Calibration | None,
) -> tuple[Exposures, Array]:
    """The exposures of the whole bracket, and in stops those of the frames that are used."""
    absolute = bool(measured.believed.any()) and (earlier is None or earlier.exposures.absolute)
    stops = measured.stops if absolute else measured.stops - measured.stops[anchor]
    if earlier and not absolute:
        # With nothing recorded, the run is taken to repeat the earlier bracket's exposures.
        known = dict(enumerate(earlier.exposures.relative))
        before = np.log2([known.get(index) or np.nan for index in used])
        stops += before[anchor] if np.isfinite(before[anchor]) else np.log2(earlier.unit_exposure)
        stops = np.where(np.abs(before - stops) < _SAME_EXPOSURE_STOPS, before, stops)
    relative = dict(zip(used, (2.0**stops).tolist(), strict=True))
    estimated = {used[index] for index in np.flatnonzero(~measured.believed & (len(used) > 1))}
    everyone = range(frame_count)
    listed = tuple(map(relative.get, everyone)), tuple(index in estimated for index in everyone)
    return Exposures(*listed, absolute), stops
