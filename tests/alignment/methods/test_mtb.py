import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hdrstudio.alignment.image.grey import EVERYWHERE
from hdrstudio.alignment.image.search_image import SearchImage
from hdrstudio.alignment.methods.mtb import ward2003
from hdrstudio.alignment.methods.mtb.bitmaps import count_differences, make_bitmaps
from hdrstudio.core.frames import Frame
from hdrstudio.core.geometry import translation
from hdrstudio.core.options.align import AlignOptions
from tests.scenes import scene, shoot


def shifted(bitmap, dx, dy):
    rows, columns = bitmap.shape
    padded = np.pad(bitmap, ((abs(dy),) * 2, (abs(dx),) * 2))
    return padded[abs(dy) - dy :, abs(dx) - dx :][:rows, :columns]


def plain_bitmaps(grey, threshold, tolerance):
    return grey > threshold, np.abs(grey.astype(int) - threshold) > tolerance


def plain_error(first, second, dx, dy):
    return ((first[0] ^ shifted(second[0], dx, dy)) & first[1] & shifted(second[1], dx, dy)).sum()


def wards_listing(greys, shift_bits, percentile, tolerance, log):
    start = np.zeros(2, int)
    if shift_bits:
        even = [g[: g.shape[0] & ~1, : g.shape[1] & ~1] for g in greys]
        halves = [
            (g[::2, ::2] + g[1::2, ::2] + g[::2, 1::2] + g[1::2, 1::2] + 2) // 4 for g in even
        ]
        start = 2 * wards_listing(halves, shift_bits - 1, percentile, tolerance, log)
    bitmaps = [
        plain_bitmaps(g, np.percentile(g, percentile, method="inverted_cdf"), tolerance)
        for g in greys
    ]
    steps = [np.array([x, y]) for y in (-1, 0, 1) for x in (-1, 0, 1)]
    log.append([plain_error(*bitmaps, *(start + step)) for step in steps])
    return start + steps[min(range(9), key=lambda i: (log[-1][i], steps[i] @ steps[i]))]


def search(fixed, moving, **options):
    images = (SearchImage(Frame(pixels, "a")) for pixels in (fixed, moving))
    return ward2003.search(*images, AlignOptions("mtb", **options))


@given(
    st.integers(1, 200), st.integers(-210, 210), st.integers(-9, 9),
    st.integers(0, 255), st.integers(0, 64), st.booleans(),
)  # fmt: skip
def test_packed_count_equals_plain_bitmaps(columns, dx, dy, threshold, tolerance, masked):
    rng = np.random.default_rng(columns)
    greys = rng.integers(0, 256, (2, 7, columns), np.uint8)
    voting = rng.random((7, columns)) < 0.7 if masked else EVERYWHERE
    packed = [make_bitmaps(grey, voting, threshold, tolerance) for grey in greys]
    plain = [plain_bitmaps(grey, threshold, tolerance) for grey in greys]
    plain = [(above, votes & voting if masked else votes) for above, votes in plain]
    errors, voters = count_differences(*packed, (dx, dy))
    for (row, column), error in np.ndenumerate(errors):
        shift = dx + column - 1, dy + row - 1
        assert error == plain_error(*plain, *shift)
        assert voters[row, column] == (plain[0][1] & shifted(plain[1][1], *shift)).sum()


@pytest.mark.parametrize(("percentile", "tolerance"), [(50, 4), (17, 2), (83, 0)])
def test_equals_the_papers_listing(percentile, tolerance):
    light = scene((301, 419))
    frames = shoot(light), shoot(light, 2, translation(-13, 22), seed=1)
    greys = [frame.astype(int) @ [54, 183, 19] // 256 for frame in frames]
    log = []
    expected = wards_listing(greys, 4, percentile, tolerance, log)
    found = search(*frames, shift_bits=4, percentile=percentile, tolerance=tolerance)
    assert found.matrix[:2, 2].tolist() == expected.tolist() == [-13, 22]
    assert [level.errors.ravel().tolist() for level in found.trace.levels] == log


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
@pytest.mark.parametrize("shift", [(0, 0), (31, -7), (-45, 38)])
def test_recovers_shifts(shift, dtype):
    light = scene()
    found = search(shoot(light, dtype=dtype), shoot(light, 0.25, translation(*shift), dtype=dtype))
    assert np.array_equal(found.matrix, translation(*shift))


@pytest.mark.parametrize(("lift", "percentile"), [(0, 50), (-140, 83), (140, 17)])
def test_very_dark_and_light_pairs_leave_the_median(lift, percentile):
    light = scene()
    frames = shoot(light), shoot(light, 1.2, translation(5, -3), seed=1)
    found = search(*((each.astype(int) + lift).clip(0, 255).astype(np.uint8) for each in frames))
    assert found.trace.percentile == percentile
    assert np.array_equal(found.matrix, translation(5, -3))


def test_blank_and_tiny_levels_are_skipped():
    blank = np.full((100, 100, 3), 90, np.uint8)
    found = search(blank, blank)
    assert np.array_equal(found.matrix, np.eye(3))
    assert all(level.skipped for level in found.trace.levels)
    levels = search(shoot(scene()), shoot(scene())).trace.levels
    assert [level.skipped for level in levels] == [True] + [False] * 6
