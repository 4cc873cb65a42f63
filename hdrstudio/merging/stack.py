"""The merging stage from end to end: aligned layers to light."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from hdrstudio.core.arrays import Floats
from hdrstudio.core.geometry import Rect, translation
from hdrstudio.core.layers import Layer
from hdrstudio.core.options.merge import MergeOptions
from hdrstudio.core.runtime.progress import Progress, part
from hdrstudio.merging.calibration import Calibration, Routine
from hdrstudio.merging.combine import combine
from hdrstudio.merging.decoding import Decoding, decoding_of, without_black
from hdrstudio.merging.deghost.blur import unblurred_shares
from hdrstudio.merging.deghost.cells import grid_of
from hdrstudio.merging.deghost.ghosts import GhostMap, Ghosts, find_ghosts
from hdrstudio.merging.deghost.holes import fill_holes
from hdrstudio.merging.deghost.notices import MUCH_BLOWN, blur_notices, ghost_notices
from hdrstudio.merging.deghost.painted import with_sources
from hdrstudio.merging.exposure.samples import take_samples
from hdrstudio.merging.exposure.stated import stated_exposures
from hdrstudio.merging.float_black import LayerAboveBlack
from hdrstudio.merging.frame_curves import matched_curves
from hdrstudio.merging.idle_areas import drop_idle_areas
from hdrstudio.merging.mismatch.gaps import gap_notices, islands
from hdrstudio.merging.mismatch.white_balance import drift_notices
from hdrstudio.merging.radiometry import calibrate
from hdrstudio.merging.repetition import USUAL_F_NUMBER, scale_notice, settle_exposures
from hdrstudio.merging.response.curve_file import named_response
from hdrstudio.merging.shares import Shares
from hdrstudio.merging.uncovered import UNCOVERED_NOTICE, fill_uncovered

# A light meter shows mid grey at 0.125 cd/m² ÷ relative exposure, so 1 is about 100 cd/m².
ABSOLUTE_UNIT_EXPOSURE = 1 / 144
# Above the first, half floats round far below the noise; the second leaves room to fill highlights.
_HALF_CEILINGS = 2.0**-8, 2.0**12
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
    halves: bool = False,
) -> MergedLayers:
    """`by_index` holds the frames to merge, under their indices in a bracket of `frame_count`.

    With `halves` the result may be in half floats, if they hold all its light as it is.
    """
    used, layers = list(by_index), list(by_index.values())
    frames, anchor = [layer.frame for layer in layers], used.index(reference)
    wanted = earlier.response if earlier else named_response(options.response) or options.response
    typed = {used.index(i): seconds for i, seconds in options.shutters_s.items() if i in used}
    stated = stated_exposures(frames, typed, options)
    routine = earlier.routine if earlier and earlier.repeats else None
    limits = routine.limits if routine and not frames[0].linear else None
    guessed = bool(earlier and earlier.response.method == "srgb" != options.response)
    samples = take_samples(layers, part(progress, 0, 0.1))
    measured = calibrate(frames, samples, stated, wanted, limits, guessed)
    measured, exposures, routine = settle_exposures(
        measured, stated.missing, used, frame_count, anchor, earlier
    )
    stops = measured.stops
    notices = [*measured.notices, *drift_notices(frames, measured.tints, anchor)]
    notices += [] if routine else gap_notices(frames, measured.gaps)
    if frames[0].linear and options.response not in ("auto", "linear"):
        notices.append("These frames are already linear, so no response curve was applied.")

    unit = 2.0 ** float(stops[anchor])
    if earlier:
        unit = earlier.unit_exposure
    elif options.absolute and exposures.timed:
        unit = ABSOLUTE_UNIT_EXPOSURE * (USUAL_F_NUMBER**2 if "aperture" in stated.missing else 1)
    if options.absolute and not exposures.absolute:
        notices.append(scale_notice(stated.missing, timed=exposures.timed))

    curves = None
    if measured.response.method != "linear" or frames[0].dtype.itemsize == 1:
        adaptable = options.response == "auto" and not earlier
        curves = matched_curves(measured, anchor, fixed=stated.typed | (not adaptable))
    decoding = decoding_of(frames, curves, stops - stops[anchor], measured.white, measured.gaps)
    if curves is None and (black := measured.limits.black).any():
        if frames[0].dtype.kind == "f":
            layers = [LayerAboveBlack(layer, black.astype(np.float32)) for layer in layers]
            decoding = replace(decoding, white=decoding.white - black.max())
        else:
            decoding = without_black(decoding, black)

    grid, cell_px = grid_of(area.shape)
    cells, ghosts, done = None, None, 0.45 if options.deghost else 0.15
    if options.deghost:
        step = part(progress, 0.15, done)
        if routine:
            strength = options.ghost_strength
            ghosts = find_ghosts(layers, decoding, measured.order, routine.source, strength, step)
        else:
            ghosts = _deghost(layers, decoding, measured.order, anchor, options, step)
        cells = ghosts.shares
        blurred: dict[int, Floats] = {}
        for island in islands(measured.order, measured.gaps):
            comparable = [index for index in island if cells[index].mean() > _MOSTLY_BARRED]
            blurred |= unblurred_shares(layers, decoding, comparable, cells, ghosts.map.source)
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
    absent, step = np.zeros(area.shape, np.uint8), part(progress, done, 1)
    ceiling, lowest = (scale * decoding.ceiling(measured.order[end]) for end in (0, -1))
    halves = halves and _HALF_CEILINGS[0] <= lowest and ceiling <= _HALF_CEILINGS[1]
    pixels = combine(layers, decoding, measured.order, shares, scale, step, absent, halves)
    shown, source = None, anchor
    if ghosts:
        source, holes = ghosts.map.source, ghosts.holes
        if options.sources and cells is not None:  # what was painted stays as its frame shows it
            holes = replace(holes, lost=holes.lost & (cells == ghosts.shares).all(axis=0))
        fill_holes(pixels, holes, layers[source], decoding.white)
        shown = replace(ghosts.map, source=used[source])
    if fill_uncovered(pixels, absent, layers, decoding, measured.order, scale):
        notices.append(UNCOVERED_NOTICE)
    routine = Routine(tuple(used), measured.limits, measured.gaps, source)
    calibration = Calibration(measured.response, exposures, unit, routine)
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
