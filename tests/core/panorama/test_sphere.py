import numpy as np
import pytest

from hdrstudio.core.alignment.result import Alignment, FramePlacement, Status, Verdict
from hdrstudio.core.alignment.sphere_field import SphereField
from hdrstudio.core.errors import InputError
from hdrstudio.core.frames import Bracket, Frame
from hdrstudio.core.geometry import Rect, centre, project
from hdrstudio.core.panorama.gpano import reframed, tagged_sphere, with_sphere
from hdrstudio.core.panorama.join import without_overlap
from hdrstudio.core.panorama.projection import recognise
from hdrstudio.core.panorama.sphere import Sphere
from hdrstudio.core.xmp import GPANO
from tests.spheres import WHOLE, look, room, rotation, shoot_spheres

STRIP = Sphere((100, 600), 800, 400, 50, 120)


@pytest.mark.parametrize("angles", [(3, -2, 1), (-170, 60, 100), (20, 90, 30), (0, 0, 180)])
def test_a_rotation_survives_as_a_flat_matrix(angles):
    turn = rotation(*angles)
    assert np.allclose(WHOLE.rotation_of(WHOLE.matrix_of(turn)), turn)


def test_the_flat_matrix_holds_in_the_middle_and_the_field_everywhere():
    turn = rotation(30, 5, 8)
    matrix, middle = WHOLE.matrix_of(turn), centre(WHOLE.shape) + np.eye(2)
    assert np.allclose(project(matrix, middle), WHOLE.turned(turn, middle), atol=0.01)
    field, points = SphereField(WHOLE, matrix, None), np.array([[4.5, 30.5], [400.5, 200.5]])
    moved = points + field.vectors[:, [15, 100], [2, 200]].T
    assert np.allclose(WHOLE.turned(turn, project(np.linalg.inv(matrix), moved)), points)
    assert np.allclose(field.undone(moved), points)


def test_tags_follow_a_crop_and_a_change_of_size():
    tags = with_sphere({(GPANO, "PoseHeadingDegrees"): "12.5"}, STRIP)
    assert tagged_sphere(tags, STRIP.shape) == STRIP
    assert tagged_sphere(tags, (50, 300)) == Sphere((50, 300), 400, 200, 25, 60)
    cut = reframed(tags, STRIP.shape, Rect(10, 20, 400, 80), (40, 200))
    assert tagged_sphere(cut, (40, 200)) == Sphere((40, 200), 400, 200, 30, 70)
    assert cut[GPANO, "PoseHeadingDegrees"] == "12.5"


@pytest.mark.parametrize("width", ["0", "nan", "inf", "-800", "500", "wide"])
def test_tags_that_cannot_be_true_are_not_believed(width):
    tags = {**with_sphere({}, STRIP), (GPANO, "FullPanoWidthPixels"): width}
    found = recognise(Bracket(2 * (Frame(np.zeros((100, 600, 3), np.uint8), xmp=tags),)), "auto")
    assert found.sphere is None
    assert "do not fit" in found.notices[0]


def test_untagged_frames_are_flat_unless_declared():
    light = look(room(), WHOLE)
    untagged = shoot_spheres([light] * 3, tagged=False)
    assert recognise(untagged, "sphere").sphere == WHOLE
    guess = recognise(untagged, "auto")
    assert guess.sphere is None
    assert "edges join" in guess.notices[0]
    assert not recognise(shoot_spheres([light[:128, :256]] * 3, tagged=False), "auto").notices
    assert recognise(shoot_spheres([light] * 3), "flat").sphere is None
    ring = recognise(shoot_spheres([light[:100]] * 3, tagged=False), "sphere")
    assert ring.sphere == Sphere((100, 512), 512, 256, 0, 78)
    assert "horizon" in ring.notices[0]
    with pytest.raises(InputError, match=r"frame0.*twice as wide"):
        recognise(shoot_spheres([light[:, :300]] * 3, tagged=False), "sphere")


def test_a_drift_along_the_picture_is_spread_over_the_overlap():
    drifting = np.tile(np.linspace(1, 2, 140, dtype=np.float32)[:, None], (3, 1, 3))
    joined = without_overlap(drifting.copy(), 100)
    assert np.array_equal(joined[:, 40:], drifting[:, 40:100])
    assert np.abs(joined - np.roll(joined, 1, axis=1)).max() < 0.04


def test_a_move_that_is_not_checked_yet_is_drawn_as_a_rotation():
    still = FramePlacement(np.eye(3), Verdict(Status.OK, ""))
    turn = rotation(40, 10, 0)
    sphere, matrix = Alignment(0, (still, still), sphere=WHOLE), WHOLE.matrix_of(turn)
    assert sphere.field_for(1, np.eye(3)) is None
    assert np.allclose(sphere.field_for(1, matrix).rotation, turn)
    assert sphere.field_for(1, matrix) is sphere.field_for(1, matrix.copy())
    assert Alignment(0, (still, still)).field_for(1, matrix) is None
