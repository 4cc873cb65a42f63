"""The kernels against plain numpy."""

import numpy as np
import pytest

from hdrstudio.core.frames import Frame
from hdrstudio.core.geometry import Rect
from hdrstudio.core.runtime.progress import silent
from hdrstudio.merging import combine as weights
from hdrstudio.merging.decoding import decoding_of
from hdrstudio.merging.deghost.cells import cell_statistics, dilate
from hdrstudio.merging.response.curve import SRGB_RESPONSE
from hdrstudio.warping.layer import WarpedLayer

SHAPE = (102, 276)  # several bands, and several spans of a row


def random_stack(dtype, even=False):
    """Layers, their decoding, and each frame's levels, light and variance.

    If `even`, whole rows are opaque, and dim or blown, for which the merge has shorter ways.
    """
    rng, top = np.random.default_rng(0), np.iinfo(dtype).max
    codes = (rng.random((3, *SHAPE, 3)) ** 2 * 1.02).clip(max=1) * top
    codes = codes.astype(dtype)
    opaque = rng.random((3, *SHAPE)) > 0.02
    if even:
        opaque[:, :90], codes[:2, :60], codes[2, :30] = (
            True,
            codes[:2, :60] // 2,
            codes[2, :30] // 2,
        )
        codes[2, 40:75], codes[1, 50:70], codes[0, 65:70] = top, top, top
    frames = [Frame(pixels, "", opaque=mask) for pixels, mask in zip(codes, opaque, strict=True)]
    curves = np.array([SRGB_RESPONSE.curves] * 3) if dtype == np.uint8 else None
    decoding = decoding_of(frames, curves, np.array([-2.0, 0.0, 2.0]), 1.0)
    light = codes / top
    variance = decoding.noise[0, 0] + decoding.noise[0, 1] * light
    if curves is not None:
        light, variance = np.moveaxis(decoding.tables[0, 0][codes], -1, 0)
    layers = [WarpedLayer(frame, np.eye(3), Rect.covering(SHAPE)) for frame in frames]
    return layers, decoding, codes / top, light, variance


def enlarged(cells, cell_px):
    for axis, size in enumerate(SHAPE):
        places, centres = (np.arange(size) + 0.5) / cell_px - 0.5, np.arange(cells.shape[axis])
        cells = np.apply_along_axis(lambda v, p=places, c=centres: np.interp(p, c, v), axis, cells)
    return cells


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
@pytest.mark.parametrize("source", [None, 1])
@pytest.mark.parametrize("even", [False, True])
def test_combine(dtype, source, even):
    layers, decoding, levels, light, variance = random_stack(dtype, even)
    cells = np.random.default_rng(1).random((3, 21, 56), np.float32) ** 6
    if even:
        cells[:, :17], cells[1, 2:5] = 1, 0
    total, weighed, stood_in, glare, proven = 0, 1e-30, 0, 0, 0
    for f, layer in enumerate(layers):
        kept = (enlarged(cells[f], 5) * layer.frame.opaque)[..., None]
        near = np.moveaxis(dilate(np.moveaxis(levels[f], 2, 0), 1), 0, 2)
        rim = np.interp(near, [weights.RIM_FROM, weights.CLIPPED_FROM], [0, 1])
        fade = np.interp(levels[f], [weights.FADE_FROM, weights.CLIPPED_FROM], [1, 0])
        crosstalk = weights.CROSSTALK_ERROR * light[f] + weights.CROSSTALK_FLOOR
        gain = decoding.gains[f]
        glare = np.maximum(glare, rim * gain * kept)
        ringing, sigmas = weights.RINGING_ERROR**2, weights.RIM_SIGMAS**2
        noise = 1 / np.maximum(weighed * gain, 1e-12)
        borne_out = ((total * noise - light[f]) ** 2 - sigmas * noise / gain).clip(0)
        blended = (weights.RIM_ERROR * np.maximum(glare / gain, 1)) ** 2
        blended = np.minimum(blended, ringing + sigmas * borne_out)
        error = stood_in * np.hypot(rim * blended**0.5, rim.max(axis=2, keepdims=True) * crosstalk)
        weight = kept * np.maximum(fade**2, 1 - stood_in) / (variance[f] + error**2) / gain**2
        total, weighed = total + weight * light[f] * gain, weighed + weight
        stood_in = np.maximum(stood_in, np.minimum(kept / weights.STAND_IN_SHARE, 1))
        if source is None or f <= source:
            behind = rim.max(axis=2, keepdims=True) * proven
            proven += kept * (
                np.maximum((light[f] - weights.UNPROVEN_LIGHT) * gain, behind) - proven
            )
    mean = total / weighed
    reached = mean.max(axis=2, keepdims=True) / proven.max(axis=2, keepdims=True).clip(1e-30)
    expected = mean + (weights.PROVEN_SHARE - reached).clip(0) * proven
    shares = weights.Shares(cells, 5, source)
    found = weights.combine(layers, decoding, [0, 1, 2], shares, 3.0, silent)
    assert np.allclose(found, 3 * expected, rtol=2e-3, atol=1e-5)


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
def test_reduce(dtype):
    layers, decoding, levels, light, _ = random_stack(dtype)

    def cells(values):
        return values.reshape(34, 3, 92, 3, -1)

    found = cell_statistics(layers[1], 1, decoding)
    whole = cells(layers[1].frame.opaque).all(axis=(1, 3, 4))
    peaks = np.where(whole[..., None], cells(levels[1]).max(axis=(1, 3)), np.nan)
    assert np.allclose(np.moveaxis(found[:3], 0, 2), cells(light[1]).mean(axis=(1, 3)), atol=1e-6)
    assert np.allclose(np.moveaxis(found[3:6], 0, 2), peaks, equal_nan=True)
    assert np.allclose(found[6], cells(light[1]).max(axis=4).min(axis=(1, 3)))
