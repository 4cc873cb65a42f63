import io

import numpy as np
import pytest
import tifffile
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

from hdrstudio.core.options.export import COMPRESSIONS
from hdrstudio.export.exif import inherited
from hdrstudio.export.formats import tiff
from hdrstudio.export.picture import Picture
from hdrstudio.export.tiff_directory import standalone
from tests.export.samples import camera_exif


def written(pixels, compression="none", exif=None):
    metadata = inherited(exif, srgb=True, keep_location=True)
    rows, alpha = lambda top, bottom: pixels[top:bottom], pixels.shape[2] == 4
    stream = io.BytesIO()
    picture = Picture(pixels.shape[:2], pixels.dtype, rows, None, metadata, alpha)
    tiff.write_tiff(stream, picture, compression)
    stream.seek(0)
    return tifffile.TiffFile(stream)


@pytest.mark.parametrize("compression", COMPRESSIONS)
@pytest.mark.parametrize("dtype", [np.uint8, np.uint16, np.float32])
@pytest.mark.parametrize("shape", [(1, 1, 3), (37, 51, 3), (37, 51, 4)])
def test_pixels_come_back_exactly(compression, dtype, shape, monkeypatch):
    monkeypatch.setattr(tiff, "_STRIP_BYTES", 2000)
    top = 255 if dtype is np.uint8 else 65535
    pixels = np.random.default_rng(0).uniform(0, top, shape).astype(dtype)
    found = written(pixels, compression).asarray()
    assert found.dtype == dtype and np.array_equal(found, pixels)


@pytest.mark.parametrize("big", [False, True])
def test_only_a_large_file_becomes_bigtiff_and_both_keep_exif(big, monkeypatch):
    monkeypatch.setattr(tiff, "CLASSIC_LIMIT_BYTES", 1000 if big else 2000)
    pixels = np.random.default_rng(0).integers(0, 256, (20, 20, 3), np.uint8)
    found = written(pixels, exif=camera_exif())
    assert found.is_bigtiff == big and np.array_equal(found.asarray(), pixels)
    assert found.pages[0].tags["ExifTag"].value["ExposureTime"] == (1, 250)


@given(st.lists(st.tuples(st.integers(0, 350), st.integers(0, 255)), max_size=8), st.integers(0))
def test_damaged_exif_never_stops_an_export(changes, length):
    block = bytearray(camera_exif())
    for at, value in changes:
        block[at % len(block)] = value
    cut = bytes(block[: len(block) - length % len(block)])
    exif = Image.Exif()
    exif.load(standalone(inherited(cut, srgb=True, keep_location=False)))
    assert exif[0x0112] == 1 and 0x8825 not in exif
