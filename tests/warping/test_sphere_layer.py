import numpy as np
import pytest

from hdrstudio.core.alignment.field import DisplacementField
from hdrstudio.core.alignment.sphere_field import SphereField
from hdrstudio.core.frames import Frame
from hdrstudio.core.geometry import Rect
from hdrstudio.core.panorama.sphere import Sphere, direction_of
from hdrstudio.warping.sphere_layer import turned_band
from hdrstudio.warping.sphere_map import sphere_offsets
from tests.spheres import WHOLE, rotation


def points_of(area):
    xs, ys = np.arange(area.width) + area.left, np.arange(area.height) + area.top
    return np.dstack(np.meshgrid(xs, ys)).reshape(-1, 2).astype(float)


def test_the_kernel_agrees_with_numpy():
    sphere, area = Sphere((5000, 10000), 10000, 5000), Rect(9800, 700, 400, 20)
    vectors = np.random.default_rng(0).normal(0, 40, (2, 40, 80)).astype(np.float32)
    local = DisplacementField(vectors, 128, *np.zeros((2, 1, 1), bool), 10000)
    turn, points = rotation(-100, 35, 70), points_of(area)
    expected = SphereField(sphere, sphere.matrix_of(turn), local).sources(points)
    offsets = sphere_offsets(sphere, turn, local, area).swapaxes(1, 2).reshape(-1, 2)
    assert np.abs(points + offsets - expected).max() < 0.01


@pytest.mark.parametrize("angles", [(0.3, 0, 0), (77, 1, -2), (10, 90, 0), (-120, 40, 160)])
def test_the_join_and_the_poles_are_as_exact_as_the_rest(angles):
    area, turn = Rect.covering(WHOLE.shape), rotation(*angles)

    def picture(turn):
        directions = direction_of(*WHOLE.angles(points_of(area)).T) @ turn.T
        return (2 + np.sin(12 * directions)).astype(np.float32).reshape(*area.shape, 3)

    band = turned_band(Frame(picture(turn)), WHOLE, turn, area)
    assert band.covered is None
    assert np.abs(band.pixels - picture(np.eye(3))).max() < 0.015  # a tenth of a pixel
