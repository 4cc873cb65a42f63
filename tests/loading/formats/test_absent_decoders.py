"""As on a Python for which pi-heif and simplejpeg have no packages."""

import sys
import warnings

import imagecodecs
import numpy as np
import pytest
from PIL import Image

import hdrstudio
from tests.scenes import scene, shoot

PIXELS = shoot(scene((48, 64)))


@pytest.fixture(autouse=True)
def absent(monkeypatch):
    for name in "pi_heif", "simplejpeg":
        monkeypatch.setitem(sys.modules, name, None)


def test_heic_is_refused_with_a_remedy(tmp_path):
    for name in "ab":
        (tmp_path / f"{name}.heic").write_bytes(
            b"\0\0\0\x18ftypheic\0\0\0\0mif1heic" + name.encode() * 99
        )
    with pytest.raises(hdrstudio.HdrStudioError, match=r"a\.heic: .*no decoder.*Python 3\.11"):
        hdrstudio.load(tmp_path)


@pytest.mark.parametrize("bits", [8, 10, 12])
def test_avif_and_jpeg_are_still_read(tmp_path, bits):
    levels = np.rint(PIXELS / 255 * (2**bits - 1)).astype(np.uint8 if bits == 8 else np.uint16)
    (tmp_path / "a.avif").write_bytes(imagecodecs.avif_encode(levels, 100, bitspersample=bits))
    Image.fromarray(PIXELS).save(tmp_path / "b.jpg", quality=100, subsampling=0)
    with warnings.catch_warnings(action="ignore"):
        frames = hdrstudio.load([tmp_path / "a.avif", tmp_path / "b.jpg"]).frames
    for frame in frames:
        assert np.abs(frame.pixels / np.iinfo(frame.dtype).max * 255 - PIXELS).mean() < 1
