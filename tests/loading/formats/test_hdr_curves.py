import struct
import zlib

import imagecodecs
import numpy as np
import pytest
import tifffile

import hdrstudio
from hdrstudio.core import colour
from hdrstudio.pipeline.export import export_aligned
from tests.loading.samples import LIGHT, load_alone, save_bytes
from tests.scenes import view


def pq(nits):
    power = (np.asarray(nits) / 10000) ** 0.1593017578125
    return ((0.8359375 + 18.8515625 * power) / (1 + 18.6875 * power)) ** 78.84375


def save_png(path, levels, transfer):
    data, chunk = imagecodecs.png_encode(np.rint(levels * 65535).astype("u2")), b"cICP\x09"
    chunk += bytes([transfer, 0, 1])
    chunk = struct.pack(">I", 4) + chunk + struct.pack(">I", zlib.crc32(chunk))
    return save_bytes(path, data[:33] + chunk + data[33:])


@pytest.mark.parametrize(
    ("transfer", "levels", "light"),
    [
        (16, [0, pq(2.03), 0.5806888, 1], [0, 0.01, 1, 10000 / 203]),
        (18, [0, 0.5, 0.75, 1], [0, 0.3145, 1, 3.774]),
    ],
)
def test_levels_become_light(transfer, levels, light, tmp_path):
    frame = load_alone(save_png(tmp_path / "a", np.tile(np.c_[levels], (4, 1, 3)), transfer))
    assert frame.linear and frame.icc == colour.linear_profile(colour.REC2020)
    assert np.allclose(frame.pixels[0, :, 0], light, rtol=1e-3)


def test_a_pq_bracket_merges_truly_and_its_tiffs_say_that_they_are_linear(tmp_path):
    light, exposures = view(LIGHT).clip(0, 15), (0.25, 1, 4)
    for index, exposure in enumerate(exposures):
        codes = np.rint(1023 * pq((203 * exposure * light).clip(0, 1000))).astype(np.uint16)
        coded = imagecodecs.avif_encode(codes, 100, bitspersample=10, primaries=9, transfer=16)
        save_bytes(tmp_path / f"{index}.avif", coded)
    bracket = hdrstudio.load(tmp_path)
    stops = np.log2(hdrstudio.merge(bracket, align=False, times=exposures).pixels / light)
    assert np.percentile(np.abs(stops - np.median(stops)), 99) < 0.05
    first = export_aligned(bracket, hdrstudio.align(bracket), tmp_path / "out")[0]
    with tifffile.TiffFile(first) as file:
        assert file.pages[0].iccprofile == colour.linear_profile(colour.REC2020)
        assert np.median(file.asarray()) == pytest.approx(np.median(light) / 4, rel=0.1)
