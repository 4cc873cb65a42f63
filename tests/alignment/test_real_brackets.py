"""Accuracy on real hand-held brackets, by a measure that shares no code with the aligner."""

from itertools import pairwise

import numpy as np
import pytest
from PIL import Image

import hdrstudio
from hdrstudio.core.geometry import Rect
from hdrstudio.warping.layer import WarpedLayer
from tests.scenes import SHARED_DATA, needs_shared_data

TILE = 64


def edges(layer):
    grey = Image.fromarray(layer.rows(0, layer.shape[0]).pixels[..., 1])
    return np.sqrt(np.asarray(grey, np.float32) + 4)


def tile_shifts_px(a, b):
    """By phase correlation, for each tile in which the two frames clearly show the same thing."""
    rows, columns = (size // TILE for size in a.shape)
    window = np.outer(np.hanning(TILE), np.hanning(TILE))
    spectra = []
    for image in a, b:
        tiles = image[: rows * TILE, : columns * TILE].reshape(rows, TILE, columns, TILE)
        tiles = tiles.swapaxes(1, 2).reshape(-1, TILE, TILE)[::3]
        spectra.append(np.fft.fft2((tiles - tiles.mean(axis=(1, 2), keepdims=True)) * window))
    cross = spectra[0] * spectra[1].conj()
    low_pass = np.exp(-np.add.outer(*[np.fft.fftfreq(TILE) ** 2] * 2) / (2 * 0.12**2))
    surfaces = np.fft.ifft2(cross / (np.abs(cross) + 1e-6) * low_pass).real / low_pass.mean()
    surfaces = np.fft.fftshift(surfaces, axes=(1, 2))
    shifts = []
    for surface in surfaces[surfaces.max(axis=(1, 2)) > 0.5]:
        y, x = np.unravel_index(surface.argmax(), surface.shape)
        if min(y, x) > 0 and max(y, x) < TILE - 1:
            lines = surface[y, x - 1 : x + 2], surface[y - 1 : y + 2, x]
            dx, dy = ((c - a) / (2 * (2 * b - a - c)) for a, b, c in lines)
            shifts.append(np.hypot(x + dx - TILE // 2, y + dy - TILE // 2))
    return np.array(shifts)


@needs_shared_data
@pytest.mark.parametrize(
    ("name", "most_px"),
    [("hand-xperia-library3", 0.6), ("hand-s8-window", 1.2), ("hand-st-louis-arch", 0.6)],
)
def test_neighbouring_exposures_line_up(name, most_px):
    bracket = hdrstudio.load(SHARED_DATA / name)
    alignment, whole = hdrstudio.align(bracket), Rect.covering(bracket.shape)
    middle = len(bracket) // 2
    for pair in pairwise(bracket.darkest_first[middle - 1 : middle + 2]):
        layers = (WarpedLayer(bracket.frames[i], alignment.matrices[i], whole) for i in pair)
        shifts = tile_shifts_px(*map(edges, layers))
        assert len(shifts) > 20
        assert np.median(shifts) < most_px
