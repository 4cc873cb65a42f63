import numpy as np
import pytest

from hdrstudio.alignment.image.search_image import SearchImage
from hdrstudio.alignment.methods.histogram import guthier2010
from hdrstudio.alignment.methods.histogram.profiles import profiles_of
from hdrstudio.core.frames import Frame
from hdrstudio.core.geometry import translation
from hdrstudio.core.options.align import AlignOptions
from tests.scenes import scene, shoot

OPTIONS = AlignOptions("histogram")


def test_profiles_equal_plain_counts():
    rng = np.random.default_rng(0)
    opaque = rng.random((450, 333)) < 0.9
    image = SearchImage(Frame(rng.integers(0, 256, (450, 333, 3), np.uint8), "a", opaque=opaque))
    profiles = profiles_of(image, 100, 2)
    sides = np.array([image.grey(0) < 98, image.grey(0) > 102]) & opaque
    assert np.array_equal(profiles.per_column, sides.sum(axis=1))
    assert np.array_equal(profiles.per_row, sides.sum(axis=2))
    assert np.array_equal(profiles.columns_over(300, 500), sides[:, 300:].sum(axis=1))
    assert np.array_equal(profiles.rows_over(-4, 320), sides[:, :, :320].sum(axis=2))


@pytest.mark.parametrize("shift", [(0, 0), (17, -9), (-26, 31)])
def test_recovers_shifts_and_records_the_correlation(shift):
    light = scene()
    frames = shoot(light), shoot(light, 0.25, translation(*shift), seed=1)
    found = guthier2010.search(*(SearchImage(Frame(each, "a")) for each in frames), OPTIONS)
    assert np.array_equal(found.matrix, translation(*shift))
    axis = found.trace.x
    fixed, moving = (np.array([axis.black[side], axis.white[side]], float) for side in (0, 1))
    fixed, moving = (each[:, 4:] - each[:, :-4] for each in (fixed, moving))
    a, b = fixed[:, 5:].ravel(), moving[:, :-5].ravel()
    assert axis.correlation[axis.shifts_px == 5] == pytest.approx(
        a @ b / np.sqrt((a @ a) * (b @ b))
    )


def test_a_known_response_gives_the_second_threshold():
    light, response = scene(), (np.arange(256) / 255) ** 2.2
    fixed = shoot(light)
    fixed[:, :200] = 255  # would throw its own median far off
    images = [
        SearchImage(Frame(pixels, "a"), exposure=exposure, response=response)
        for pixels, exposure in ((fixed, 1.0), (shoot(light, 0.25), 0.25))
    ]
    derived, own = guthier2010.thresholds_for(*images, 50)
    assert derived == round(own * 4 ** (1 / 2.2))
