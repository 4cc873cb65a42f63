from dataclasses import replace

import numpy as np
import pytest

from hdrstudio.core.frames import Bracket
from hdrstudio.merging.uncovered import UNCOVERED_NOTICE
from tests.merging.camera import LIGHT, error_stops, linear, merge, photograph

EDGE = np.s_[:, :14]


def moved_off(light, **camera):
    """The two darker frames miss the left edge, the darkest by more."""
    frames = list(photograph(light, (1 / 32, 1 / 6, 1), **camera).frames)
    for index, columns in enumerate((14, 8)):
        opaque = np.ones(light.shape[:2], bool)
        opaque[:, :columns] = False
        frames[index] = replace(frames[index], opaque=opaque)
    return Bracket(tuple(frames))


@pytest.mark.parametrize("camera", [{}, {"curve": linear, "dtype": np.uint16, "raw": True}])
@pytest.mark.parametrize("sky", [(8, 12, 20), (0.6, 0.9, 2.5)], ids=["blank", "blue clips"])
@pytest.mark.parametrize("deghost", [True, False])
def test_the_sky_goes_on_to_the_edge(sky, deghost, camera):
    light = LIGHT.clip(max=0.7)
    light[:90] = np.linspace(0.9, 1.1, 90)[:, None, None] * sky
    merged = merge(moved_off(light, **camera), reference=2, deghost=deghost)
    errors = error_stops(merged, light)[EDGE]
    assert np.abs(errors[:88].mean(axis=0)).max() < 0.15
    assert np.abs(np.median(errors[92:])) < 0.05
    assert UNCOVERED_NOTICE in merged.notices


def test_nothing_is_said_if_nothing_is_lost():
    light = LIGHT.copy()
    light[:, :20] = light[:, :20].clip(max=0.5)
    assert UNCOVERED_NOTICE not in merge(moved_off(light), reference=2).notices
