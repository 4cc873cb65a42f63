from dataclasses import replace

import numpy as np
import pytest

from hdrstudio.core.colour import DISPLAY_P3, SRGB
from hdrstudio.core.geometry import Rect
from hdrstudio.core.radiance import Radiance
from hdrstudio.inspection.palette import BACKGROUND, GHOST
from hdrstudio.inspection.render.hdr_picture import HdrPicture
from hdrstudio.inspection.render.viewport import Viewport
from hdrstudio.merging.deghost.ghosts import GhostMap
from hdrstudio.pipeline.merge import Merged
from hdrstudio.tonemap.mapping import analyse
from hdrstudio.tonemap.meters import false_colour, with_clipping_warning
from tests.inspection.views import whole
from tests.scenes import scene, view

LIGHT = view(scene((160, 200)))
MERGED = Merged(Radiance(LIGHT, DISPLAY_P3), Rect(9, 5, 200, 160), 0, None, None, ())
VIEW, AREA = whole((170, 220)), np.s_[5:165, 9:209]


@pytest.fixture(scope="module")
def tone_map():
    return analyse(MERGED.radiance)


def test_at_full_size_it_is_the_export_at_its_place_in_the_reference(tone_map):
    picture, exported = HdrPicture(MERGED), tone_map.apply(LIGHT, exposure_ev=2, primaries=SRGB)
    expected = {
        "none": exported,
        "clipping": with_clipping_warning(exported),
        "false colour": false_colour(LIGHT, DISPLAY_P3, exposure_ev=2),
    }
    for meter, pixels in expected.items():
        shown = picture.draw(tone_map, VIEW, 2, meter)
        assert np.array_equal(shown[AREA], pixels)
        shown[AREA] = BACKGROUND
        assert (shown == BACKGROUND).all()


@pytest.mark.parametrize("zoom", [0.11, 0.3, 1.4])
def test_a_ramp_of_light_is_sampled_at_the_right_places(tone_map, zoom):
    def ramp(xs, ys):
        return np.add.outer(ys / 300, xs / 200)[..., None].repeat(3, 2).astype(np.float32)

    merged = replace(MERGED, radiance=Radiance(ramp(np.arange(200), np.arange(160))))
    shown = HdrPicture(merged).draw(tone_map, Viewport(9, 9, zoom, (109.3, 85.1)), 0)
    xs, ys = ((np.arange(9) - 4) / zoom + middle for middle in (100.3, 80.1))
    expected = tone_map.apply(ramp(xs, ys), xs, ys, primaries=SRGB)
    assert np.abs(shown.astype(int) - expected).max() <= 1


def test_ghosts_are_tinted_only_on_request(tone_map):
    amount = np.zeros((40, 50), np.float32)
    amount[10:20, 30:40] = 1
    picture = HdrPicture(replace(MERGED, ghosts=GhostMap(amount, 4, 0, 0.0)))
    plain, tinted = (picture.draw(tone_map, VIEW, 0, ghosts=each)[AREA] for each in (False, True))
    inside = np.s_[42:78, 122:158]
    assert np.abs(tinted[inside] - (plain[inside] + np.array(GHOST)) / 2).max() < 2
    tinted[38:82, 118:162] = plain[38:82, 118:162]
    assert np.array_equal(tinted, plain)


def test_radiance_is_read_in_the_reference_frame(tone_map):
    picture = HdrPicture(MERGED)
    assert picture.radiance_at(19.4, 24.6) == tuple(LIGHT[20, 10])
    assert picture.radiance_at(8.4, 20) is None and picture.radiance_at(20, 164.6) is None
    assert (picture.draw(tone_map, Viewport(8, 8, 1, (100, -500)), 0) == BACKGROUND).all()
