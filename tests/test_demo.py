import itertools
import json
import subprocess
import sys

import numpy as np
import pytest
from PIL import ExifTags, Image

from hdrstudio.core.geometry import motion_of, translation
from hdrstudio.demo import DEMO_FOLDER, demo_paths
from tools.demo_scene.rays import FAR, cast_ray
from tools.demo_scene.surfaces import assemble

TRUE_MATRICES = json.loads((DEMO_FOLDER / "true_matrices.json").read_text())


def grey(path):
    with Image.open(path) as image:
        return np.asarray(image.convert("L"))


def placed(path, nudge_px=(0, 0)):
    """The frame in the middle one's position. Pillow puts pixel centres at half-integers."""
    matrix = translation(*nudge_px) @ np.array(TRUE_MATRICES[path.name])
    back = translation(0.5, 0.5) @ np.linalg.inv(matrix) @ translation(-0.5, -0.5)
    image = Image.fromarray(grey(path))
    how = Image.Transform.PERSPECTIVE, (back / back[2, 2]).ravel()[:8].tolist()
    return np.asarray(image.transform(image.size, *how, Image.Resampling.BICUBIC))[40:-40, 40:-40]


def test_five_small_frames_two_stops_apart_darkest_first():
    paths, exposures = demo_paths(), []
    for path in paths:
        with Image.open(path) as image:
            assert image.size == (1500, 1000)
            assert image.getexif()[ExifTags.Base.Model] == "Simulated camera"
            shot = image.getexif().get_ifd(ExifTags.IFD.Exif)
        tag = ExifTags.Base
        exposures.append(
            shot[tag.ExposureTime] * shot[tag.ISOSpeedRatings] / shot[tag.FNumber] ** 2
        )
    assert np.diff(np.log2(np.array(exposures, float))) == pytest.approx([2] * 4)
    assert np.all(np.diff([grey(path).mean() for path in paths]) > 15)
    assert sum(path.stat().st_size for path in paths) < 2_000_000


def test_the_scene_needs_the_whole_bracket_and_the_bracket_holds_it():
    darkest, _, middle, _, brightest = map(grey, demo_paths())
    assert (middle > 245).mean() > 0.02 and (middle < 20).mean() > 0.02
    assert (darkest > 250).mean() < 0.002 and (brightest < 20).mean() < 0.002


def test_the_camera_shook():
    motions = [motion_of(np.array(TRUE_MATRICES[path.name]), (1000, 1500)) for path in demo_paths()]
    assert TRUE_MATRICES[demo_paths()[2].name] == np.eye(3).tolist()
    for motion in motions[:2] + motions[3:]:
        assert 5 < np.hypot(motion.dx_px, motion.dy_px) < 25
        assert 0.1 < abs(motion.roll_degrees) < 1


@pytest.mark.parametrize(("darker", "brighter"), list(itertools.pairwise(demo_paths())))
def test_the_true_matrices_fit_better_than_any_half_a_pixel_away(darker, brighter):
    fixed = placed(darker).ravel()

    def misfit(nudge_px):
        moving = placed(brighter, nudge_px).ravel()
        tone_map = np.bincount(fixed, moving) / np.bincount(fixed).clip(1)
        return np.abs(moving - tone_map[fixed]).mean()

    assert misfit((0, 0)) < 0.9 * min(map(misfit, [(0.5, 0), (-0.5, 0), (0, 0.5), (0, -0.5)]))


def test_finding_the_demo_imports_nothing_heavy():
    code = "import sys, hdrstudio.demo; sys.exit('numba' in sys.modules or 'PIL' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_the_renderer_finds_the_triangle_that_trying_them_all_finds():
    rng = np.random.default_rng(0)
    triangles = (rng.normal(size=(300, 1, 3)) + rng.normal(0, 0.3, (300, 3, 3))).reshape(-1, 9)
    world = assemble(triangles, np.zeros(0), np.zeros(0))
    corner, edge_u, edge_v = np.split(world.edges, 3, axis=1)
    for origin, towards in rng.normal(size=(100, 2, 3)):
        system = np.stack([edge_u, edge_v, np.broadcast_to(-towards, edge_u.shape)], axis=-1)
        u, v, distance = np.linalg.solve(system, (origin - corner)[..., None])[..., 0].T
        met = (u >= 0) & (v >= 0) & (u + v <= 1) & (distance > 0)
        ray = tuple(origin), tuple(towards), FAR / 2, False
        found = cast_ray(world.nodes, world.edges, world.stack, *ray)[0]
        assert found == (np.where(met, distance, np.inf).argmin() if met.any() else -1)
