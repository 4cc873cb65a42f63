from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from hdrstudio.core.alignment.result import Status
from hdrstudio.core.frames import Bracket, Frame
from hdrstudio.core.geometry import rotation, translation
from hdrstudio.core.masks import Box, MaskMark
from hdrstudio.core.options.align import METHODS, AlignOptions
from hdrstudio.core.options.plan import AlignPlan
from hdrstudio.inspection.figures import drawing
from hdrstudio.inspection.figures.error_surface import error_surface
from hdrstudio.inspection.figures.pair_inspection import Handle, Offset, PairInspection, SheetCell
from hdrstudio.inspection.figures.pyramid_sheet import level_gone_wrong
from hdrstudio.inspection.palette import BACKGROUND, BAD, GOOD
from hdrstudio.inspection.render.bitmap_picture import KINDS, BitmapPair
from hdrstudio.pipeline.align import align_pair
from tests.inspection.views import SHAPE, SHIFT, shifted_pair
from tests.scenes import corner_error_px, scene, shoot_bracket, with_subject

MTB = AlignOptions("mtb")


def inspected(bracket, options, mask=()):
    plan = AlignPlan(options, mask=mask)
    pair = align_pair(bracket, plan, 0, 1, options)
    return pair, PairInspection(bracket, plan, pair)


@cache
def usual(method):
    return inspected(shifted_pair(), AlignOptions(method))


def targets(figure, step=5):
    rows, columns, _ = figure.pixels.shape
    places = ((x, y) for y in range(0, rows, step) for x in range(0, columns, step))
    return [(x, y, found) for x, y in places if (found := figure.at(x, y)) is not None]


def count_of(colour, pixels):
    return np.count_nonzero((pixels == colour).all(axis=2))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("size", [(1400, 960, 2), (1500, 500, 1), (320, 400, 1)])
def test_every_figure_fits_its_size(method, size):
    inspection = usual(method)[1]
    assert ("search" in inspection.names) == (method != "mtb")
    for name in inspection.names:
        figure = inspection.draw(name, *size)
        pixels = figure.pixels
        assert pixels.shape == (size[1], size[0], 3) and pixels.flags.c_contiguous
        assert all((edge == BACKGROUND).all() for edge in (pixels[[0, -1]], pixels[:, [0, -1]]))
        assert (pixels != BACKGROUND).any(axis=2).mean() > 0.08
        assert len(figure.description) > 100


def test_the_font_has_every_character(monkeypatch):
    written, lettering = set(), drawing._lettering
    monkeypatch.setattr(
        drawing, "_lettering", lambda words, size: written.update(words) or lettering(words, size)
    )
    for method in METHODS:
        inspection = usual(method)[1]
        for name in inspection.names:
            inspection.draw(name, 1200, 700, 1)
    missing = lettering("\uffff", 20).tobytes()
    assert len(written) > 50
    assert [each for each in written if lettering(each, 20).tobytes() == missing] == []


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("case", ["blank", "all masked", "tiny"])
def test_hopeless_pairs_are_drawn_too(method, case):
    bracket, mask = shifted_pair(), ()
    if case == "all masked":
        mask = (MaskMark(Box((-9, -9), (999, 999)), "ignore"),)
    else:
        cut = (
            f.pixels[:24, :17].copy() if case == "tiny" else 0 * f.pixels for f in bracket.frames
        )
        bracket = Bracket(tuple(Frame(pixels, "a") for pixels in cut))
    inspection = inspected(bracket, AlignOptions(method), mask)[1]
    for name in inspection.names:
        assert (inspection.draw(name, 700, 480, 1).pixels != BACKGROUND).any()


@pytest.mark.parametrize("scale", [1, 2])
def test_the_sheet_has_a_cell_for_every_bitmap_with_coarse_levels_first(scale):
    found = targets(usual("mtb")[1].draw("pyramid", 700 * scale, 480 * scale, scale), 10 * scale)
    cells = list(dict.fromkeys(cell for _, _, cell in found))
    assert cells == [SheetCell(level, kind) for kind in KINDS for level in range(6, -1, -1)]


def test_the_sheet_marks_the_level_after_which_the_truth_is_out_of_reach():
    pair, inspection = usual("mtb")
    assert level_gone_wrong(pair, SHAPE) is None
    assert count_of(BAD, inspection.draw("pyramid", 700, 480, 1).pixels) == 0
    shifts = {6: (0, 0), 5: (0, 0), 4: (1, 0), 3: (3, -1), 2: (5, -2), 1: (9, -3), 0: (17, -6)}
    levels = [replace(each, start=shifts[each.level], step=(0, 0)) for each in pair.trace.levels]
    astray = replace(
        pair,
        trace=replace(pair.trace, levels=tuple(levels)),
        verdict=replace(pair.verdict, status=Status.FAILED),
    )
    assert level_gone_wrong(astray, SHAPE) == 3
    figure = PairInspection(shifted_pair(), AlignPlan(), astray).draw("pyramid", 700, 480, 1)
    red_columns = np.nonzero((figure.pixels[60:] == BAD).all(axis=2))[1]
    assert figure.at(red_columns.mean(), 100).level == 3 and "level 3" in figure.description


@pytest.mark.parametrize("truth", [SHIFT, rotation(2, (200, 150)) @ SHIFT])
def test_the_surface_is_deepest_at_the_truth(truth):
    bracket = shoot_bracket(scene(SHAPE), (1, 2), [None, truth])
    bitmaps = BitmapPair(bracket, AlignPlan(), 0, 1, MTB, None)
    surface = error_surface(bitmaps, translation(-4, 3) @ truth, 8)
    (dip,) = surface.dips_px()
    assert corner_error_px(surface.matrix_near(dip), truth, SHAPE) < 0.01


def test_a_repeating_pattern_has_a_dip_at_every_repeat():
    frame = Frame(np.tile(shifted_pair().frames[0].pixels[100:124, 100:124], (12, 16, 1)), "a")
    bitmaps = BitmapPair(Bracket((frame, frame)), AlignPlan(), 0, 1, MTB, None)
    dips = error_surface(bitmaps, np.eye(3), 30).dips_px()
    assert set(map(tuple, dips)) == {(x, y) for x in (-24, 0, 24) for y in (-24, 0, 24)}


def test_clicking_the_darkest_place_of_the_surface_gives_the_truth():
    figure = inspected(shifted_pair(), replace(MTB, shift_bits=2))[1].draw("surface", 1400, 960, 2)
    wide = [(x, y, found) for x, y, found in targets(figure) if x < 700]
    darkest = min(wide, key=lambda each: np.abs(figure.pixels[each[1], each[0]] - [4, 4, 18]).sum())
    assert isinstance(darkest[2], Offset)
    assert corner_error_px(darkest[2].matrix, SHIFT, SHAPE) < 1.5


@pytest.mark.parametrize("side", [0, 1])
def test_a_dragged_handle_follows_the_pointer(side):
    inspection = usual("mtb")[1]
    figure = inspection.draw("histograms", 1400, 960, 2)
    for kind, option, distance in ("threshold", "percentile", -90), ("tolerance", "tolerance", -70):
        handle = Handle(kind, side)
        x, y, _ = [each for each in targets(figure, 6) if each[2] == handle][-1]
        value = figure.dragged(handle, x + distance)
        moved = inspection.draw("histograms", 1400, 960, 2, **{option: value})
        assert figure.at(x + distance, y) is None and moved.at(x + distance, y) == handle
    assert [figure.dragged(Handle("threshold", side), x) for x in (-999, 9999)] == [1, 99]


def test_the_check_shows_red_only_where_something_moved():
    light = scene(SHAPE)
    frames = (
        shoot_bracket(with_subject(light, left, 190, 150, 150), (1, 2)).frames[index]
        for index, left in enumerate((300, 303))
    )
    figure = inspected(Bracket(tuple(frames)), AlignOptions())[1].draw("check", 700, 480, 1)
    picture = figure.pixels[50:430, :520]
    assert count_of(GOOD, picture[:, :260]) > 100
    assert count_of(BAD, picture[190:, 300:]) > 0.9 * count_of(BAD, picture) > 20
