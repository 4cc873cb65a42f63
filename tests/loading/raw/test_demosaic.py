import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from hdrstudio.alignment.image.pyramid import pyramid_of
from hdrstudio.core import colour
from hdrstudio.core.geometry import Rect
from hdrstudio.loading.raw.demosaic import gbtf, highlights
from hdrstudio.loading.raw.demosaic.bayer import BayerImage
from hdrstudio.loading.raw.demosaic.mosaic import CLIPPED, PEDESTAL, UNIT, Mosaic, encode
from tests.benchmarks.raw import demosaic_scores
from tests.loading.raw.dng_writer import expose, write_dng
from tests.loading.samples import LIGHT, load_alone
from tests.scenes import scene, view

RGGB = np.uint8([[0, 1], [1, 2]])
MATRIX = colour.conversion_matrix(colour.SRGB, colour.REC2020).astype(np.float32)
RENDERING = highlights.Rendering(np.float32([2, 1, 1.5]), MATRIX)


def random_mosaic(shape, pattern=RGGB, highest=0.45):
    levels = np.random.default_rng(0).uniform(-0.005, highest, shape)
    return Mosaic((PEDESTAL + UNIT * levels).astype(np.uint16), pattern)


def balanced(mosaic):
    rows, columns = np.indices(mosaic.codes.shape) % 2
    channels = mosaic.pattern[rows, columns]
    return (mosaic.codes - float(PEDESTAL)) / UNIT * RENDERING.gains[channels], channels


def plain_gbtf(levels):
    """For RGGB, wrapping round at the borders."""

    def at(image, down, across):
        return np.roll(image, (-down, -across), (0, 1))

    root = np.sqrt((levels + gbtf.TOE).clip(0))
    y, x = np.indices(root.shape) % 2
    total, weights = 0, 0
    for step in np.array([0, 1]), np.array([1, 0]):
        lack = (at(root, *step) + at(root, *-step) - root) / 2
        lack -= (at(root, *2 * step) + at(root, *-2 * step)) / 4
        lack *= np.where(x == y, 1, -1)
        change = abs(at(lack, *step) - at(lack, *-step))
        cells = sum(change[v::2, u::2] for v, u in np.ndindex(2, 2))
        cells = sum(at(cells, v - 1, u - 1) for v, u in np.ndindex(3, 3))
        calm = (1 / (cells**2 + gbtf.CALMEST)).repeat(2, 0).repeat(2, 1)
        for way in step, -step:
            total += at(calm, *2 * way) * (lack + at(lack, *way) + at(lack, *2 * way)) / 3
            weights += at(calm, *2 * way)
    lack = total / weights
    green, planes = np.where(x == y, root + lack, root), []
    for own in 0, 1:
        diagonal = sum(at(lack, v, u) for v in (-1, 1) for u in (-1, 1)) / 4
        known = np.where(x == own, lack, diagonal)
        beside = (at(known, 0, 1) + at(known, 0, -1) + at(known, 1, 0) + at(known, -1, 0)) / 4
        planes.append(green - np.where(x == y, known, beside))
    return np.dstack([planes[0], green, planes[1]]).clip(0) ** 2 - gbtf.TOE


@pytest.mark.parametrize("corner", [(0, 0), (0, 1), (1, 0), (1, 1)])
def test_the_demosaic_matches_numpy(corner):
    mosaic = random_mosaic((111, 331), np.roll(RGGB, corner, (0, 1)))  # more than one tile
    before = [20 + each for each in corner]
    padded = np.pad(balanced(mosaic)[0], [(n, 41 - n) for n in before], "reflect")
    expected = plain_gbtf(padded)[before[0] :, before[1] :][:111, :331] @ MATRIX.T * 65535
    found = BayerImage(mosaic, RENDERING).region(Rect(0, 0, 331, 111))
    assert np.abs(found - expected.clip(0, 65535)).max() < 1.5


def test_luminance_and_binning_match_numpy():
    mosaic = random_mosaic((35, 50), highest=0.8)
    image, (levels, channels) = BayerImage(mosaic, RENDERING), balanced(mosaic)
    padded, taps = np.pad(levels.clip(max=1), 1, "reflect"), np.outer([1, 2, 1], [1, 2, 1]) / 16
    expected = sum(w * padded[v : v + 35, u : u + 50] for (v, u), w in np.ndenumerate(taps))
    assert np.abs(image.luminance(Rect(3, 0, 47, 35)) - 65535 * expected[:, 3:]).max() < 1
    blocks = [
        (levels.clip(max=1) * (channels == c))[4:32, :48].reshape(7, 4, 12, 4).sum((1, 3)) / count
        for c, count in enumerate((4, 8, 4))
    ]
    assert np.abs(image.binned(4, 1, 8, False) - 65535 * np.dstack(blocks) @ MATRIX.T).max() < 1
    tops = levels.clip(0, 1)[:32, :48].reshape(4, 4, 2, 6, 4, 2).max((1, 4))
    tops = np.dstack(
        [tops[:, 0, :, 0], (tops[:, 0, :, 1] + tops[:, 1, :, 0]) / 2, tops[:, 1, :, 1]]
    )
    assert np.abs(image.binned(8, 0, 4, True) - 65535 * tops @ MATRIX.T).max() < 1


def test_encoding_matches_numpy():
    values = np.random.default_rng(0).integers(400, 1200, (44, 75)).astype(np.uint16)
    blacks, codes = np.float32([[100, 104], [98, 101]]), np.empty((40, 70), np.uint16)
    levels = (values[3:43, 2:72] - np.tile(blacks, (20, 35))) / 1090
    encode(values, 3, 2, blacks, 1090, codes)
    assert np.array_equal(codes == CLIPPED, levels >= 1)
    assert np.abs(codes - (PEDESTAL + UNIT * levels.clip(max=1))).max() < 1.01
    codes[:] = 0
    codes[5, 37] = codes[39, 69] = CLIPPED
    assert Mosaic(codes, RGGB).near_clipping.tolist() == [[1, 1, 0], [0, 1, 1]]


def test_blown_pixels_match_numpy():
    mosaic = random_mosaic((40, 70), highest=0.6)
    mosaic.codes[np.random.default_rng(1).random((40, 70)) < 0.03] = CLIPPED
    levels, channels = balanced(mosaic)
    planes = np.pad(
        levels[..., None] * (channels[..., None] == range(3)), ((3, 3),) * 2 + ((0, 0),), "reflect"
    )
    nearby = sliding_window_view(planes, (7, 7), (0, 1)).max(axis=(3, 4))
    kept = 1 - np.median(nearby, axis=2, keepdims=True).clip(max=1)
    colours = np.minimum(nearby, 1 + (nearby - 1).clip(0) * kept) @ MATRIX.T
    expected = 65535 * (colours / colours.max(axis=2, keepdims=True).clip(max=1)).clip(0, 1)
    blown = sliding_window_view(np.pad(mosaic.codes == CLIPPED, 1), (3, 3)).any(axis=(2, 3))
    found = BayerImage(mosaic, RENDERING).region(Rect(0, 0, 70, 40))
    assert np.abs(found - expected)[blown].max() < 2 and (expected[blown] < 60000).any()


def test_rendering_and_mending_match_numpy():
    camera = np.random.default_rng(0).integers(0, 29000, (12, 12, 3)).astype(np.uint16)
    pixels = camera.copy()
    highlights.render(pixels, np.full(3, 1 / 30000), np.full(3, 30000), RENDERING)
    assert np.allclose(pixels, camera / 30000 @ MATRIX.T * 65535, atol=1)

    mosaic = random_mosaic((12, 12), highest=0.4)
    mosaic.codes[5, 5] = CLIPPED
    highlights.mend(pixels, 0, 0, mosaic, RENDERING)
    levels = balanced(mosaic)[0]

    def green(y, x):
        pairs = levels[y, [x - 1, x + 1]], levels[[y - 1, y + 1], x]
        return min(pairs, key=np.ptp).mean() + 0.01

    blues = [(1, 3), (1, 5), (3, 3), (3, 5)]
    hue = sum(levels[at] + 0.01 for at in blues) / sum(green(*at) for at in blues)
    expected = MATRIX @ [levels[2, 4], green(2, 4) - 0.01, green(2, 4) * hue - 0.01] * 65535
    assert np.allclose(pixels[2, 4], expected, atol=1)
    assert np.argwhere(pixels.max(axis=2) == 65535).tolist() == [
        [y, x] for y in (4, 5, 6) for x in (4, 5, 6)
    ]


def test_any_part_is_the_same_as_in_the_whole(tmp_path):
    frame = load_alone(write_dng(tmp_path / "a", expose(view(LIGHT) * 2, seed=0)))
    areas = [Rect(0, 0, 1, 1), Rect(31, 17, 70, 41), Rect(126, 3, 2, 93), Rect(5, 95, 99, 1)]
    parts = [frame.region(area) for area in areas]
    assert "pixels" not in vars(frame)
    whole = frame.pixels
    assert whole is frame.pixels and whole.flags.c_contiguous and (whole == 65535).any()
    for area, part in zip(areas, parts, strict=True):
        assert np.abs(part.astype(int) - frame.region(area)).max() <= 1


def test_grey_comes_from_the_mosaic_alone(tmp_path):
    frame = load_alone(write_dng(tmp_path / "a", expose(view(LIGHT))))
    grey = pyramid_of(frame).level(0)
    assert "pixels" not in vars(frame)
    levels = frame.raw.luminance(Rect.covering(frame.shape)) / 65535
    assert np.array_equal(grey, (255.99 * levels ** (1 / 2.2)).astype(np.uint8))
    assert np.median(np.abs(grey - 255 * (frame.pixels[..., 1] / 65535) ** (1 / 2.2))) < 4


def test_it_is_better_than_libraws_ahd(tmp_path):
    light = view(scene((200, 260)))[::2, ::2]
    ours, ahd = demosaic_scores(colour.linear_to_srgb(light.clip(0, 1)), tmp_path / "a.dng")
    assert ours > ahd + 1 and ahd > 25
