from dataclasses import replace

import numpy as np
import pytest

from hdrstudio.alignment.image.search_image import SearchImage
from hdrstudio.alignment.sequence.kalman import MotionFilter
from hdrstudio.alignment.sequence.registrar import Registrar
from tests.runs import film, panning, unrelated
from tests.scenes import scene, shoot

LIGHT = scene((240, 320))


def registered(brackets):
    """The errors of the measured and the filtered shifts, and the rejections."""
    registrar, rows = Registrar(), []
    for parent, child in brackets:
        images = SearchImage(parent.frame), SearchImage(child.frame)
        found = registrar.register(*images, (0, child.top))
        shifts = np.array([found.measured_px, found.filtered_px])
        rows.append([*np.hypot(*(shifts - child.position + parent.position).T), found.rejected])
    return np.array(rows).T


def test_blurred_strips_are_registered_below_a_pixel():
    _, filtered, _ = registered(film(LIGHT, panning(60), (2, 0.5), heights=(240, 48), blur=1))
    assert filtered.mean() < 0.5 and filtered.max() < 2


def test_a_match_that_is_no_better_than_chance_is_rejected_and_the_prediction_used():
    brackets = list(film(LIGHT, panning(40), (2, 0.5)))
    child = brackets[12][1]
    elsewhere = shoot(scene((240, 320), seed=5), 0.5)
    brackets[12][1] = replace(child, frame=replace(child.frame, pixels=elsewhere))
    _, filtered, rejected = registered(brackets)
    assert np.flatnonzero(rejected).tolist() == [12]
    assert filtered[12] < 2 and filtered[13:].max() < 0.5


def with_passing_lorry(brackets, which):
    """Over half of the picture moves on its own, by 25 px."""
    for at in which:
        child = brackets[at][1]
        pixels = child.frame.pixels.copy()
        pixels[:140] = np.roll(pixels[:140], 25, axis=1)
        brackets[at][1] = replace(child, frame=replace(child.frame, pixels=pixels))
    return brackets


def test_a_measurement_beyond_three_sigma_is_rejected_unless_it_persists():
    brackets = list(film(LIGHT, panning(48, speed_px=2), (2, 0.5)))
    measured, filtered, rejected = registered(with_passing_lorry(brackets, [10, *range(18, 24)]))
    assert np.flatnonzero(rejected).tolist() == [10, 18, 19]
    assert measured[10] > 20 and filtered[:20].max() < 2 and filtered[20:].min() > 20


def test_a_real_jolt_is_followed_at_once():
    path = panning(40, speed_px=1) / 2
    path[25:] += (24, -17)
    _, filtered, rejected = registered(film(LIGHT, path, (2, 0.5)))
    assert filtered.max() < 0.5 and not rejected.any()


def test_filtering_does_no_harm_to_unrelated_shifts():
    measured, filtered, _ = registered(film(LIGHT, unrelated(60, shake_px=8), (2, 0.5)))
    assert filtered.mean() < measured.mean() + 0.02 and filtered.max() < 1


@pytest.mark.parametrize("spread_px", [1, 12])
def test_sigma_comes_from_the_footage(spread_px):
    motion, rng = MotionFilter(), np.random.default_rng(1)
    for measured in rng.normal(0, spread_px, (60, 2)).cumsum(axis=0):
        motion.update(measured)
    assert motion.sigma_px == pytest.approx(spread_px * 2**0.5, rel=0.3)
    assert motion.is_certain(motion.motion_px + 2 * spread_px)
    assert not motion.is_certain(motion.motion_px + 5 * spread_px)
