import numpy as np
import pytest
from PIL import Image

from hdrstudio.core import colour
from hdrstudio.core.errors import OutputError
from hdrstudio.core.files import libjxl
from hdrstudio.core.options.export import ImageOptions
from hdrstudio.core.radiance import Radiance
from hdrstudio.loading.discovery import find_photographs
from hdrstudio.pipeline.export import export_merged
from tests.loading.samples import LINEAR, load_alone, save

LAMP = np.s_[8:24, 8:24]


@pytest.mark.parametrize("quality", [95, 100])
def test_it_is_the_finished_picture_with_brighter_highlights(quality, tmp_path):
    light = LINEAR.copy()
    light[LAMP] = 60
    radiance, options = Radiance(light), ImageOptions(jpeg_quality=quality)
    frame = load_alone(export_merged(radiance, tmp_path / "a.jxl", options))
    assert colour.primaries_of(frame.icc) == colour.REC2020
    shown = frame.pixels @ colour.conversion_matrix(colour.REC2020, colour.SRGB).T
    plain = np.array(Image.open(export_merged(radiance, tmp_path / "a.png"))) / 255
    shadows = plain.max(axis=2) < 0.35
    assert shadows.any() and np.abs(colour.linear_to_srgb(shown) - plain)[shadows].mean() < 0.015
    assert 4 < np.median(shown[LAMP]) <= 8.1


def test_it_does_not_join_its_folder_s_bracket(tmp_path):
    export_merged(Radiance(LINEAR), tmp_path / "result.jxl")
    frames = [save(tmp_path / name) for name in ("a.jpg", "b.jpg")]
    assert find_photographs([tmp_path]) == frames


def test_without_libjxl_s_interface_it_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(libjxl, "library", lambda: None)
    with pytest.raises(OutputError, match="Choose an Ultra HDR JPEG"):
        export_merged(Radiance(LINEAR), tmp_path / "a.jxl")
    assert not list(tmp_path.iterdir())
