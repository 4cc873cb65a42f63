"""From each frame's pixel values to light, and to the noise in that light."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from hdrstudio.core.arrays import Array, Floats, full_scale
from hdrstudio.core.frames import Frame
from hdrstudio.merging.mismatch.gaps import Gap
from hdrstudio.merging.response.curve import LEVELS

# A typical camera, where 1 is about the light that clips. Only the proportions matter.
_SHOT_VARIANCE = 1e-4  # per unit of light
_READ_NOISE_LINEAR = 3e-4
_READ_NOISE_CODED = 1e-3  # with the errors of crushed and denoised shadows
_LEVEL_NOISE = 0.6  # in 8-bit levels: rounding, compression, and the error of the curve
_WIDEST_STOPS = 40  # from the reference; keeps squared gains within a float


@dataclass(frozen=True, eq=False)
class Decoding:
    """Indexed by frame. Light is in the frame's own units until it is multiplied by its gain."""

    tables: Floats  # (frames, 3, codes, 2): light and its variance; no codes if frames are linear
    noise: Floats  # (frames, 2): variance at black, and variance per unit of light
    gains: Floats  # to the reference's exposure
    white: float  # the pixel value that means clipped; infinite if none does
    full_scale: float
    gaps: tuple[Gap, ...] = ()  # across which the frames' light cannot be compared
    crushed: bool = True  # the shadows of frames with tables may be

    def ceiling(self, frame: int) -> float:
        """The light at which a frame clips, at the reference's exposure."""
        coded = self.tables.shape[2]
        light = self.tables[frame, 1, -1, 0] if coded else self.white / self.full_scale
        return float(light) * float(self.gains[frame])

    def light_at(self, frame: int, levels: Sequence[float]) -> Floats:
        """Likewise at some levels between a coded frame's black and its white."""
        light = self.tables[frame, 1, :, 0]
        black = np.count_nonzero(light == light[0]) - 1
        codes = black + np.array(levels) * (self.white - black)
        return light[codes.astype(int).clip(0, len(light) - 1)] * self.gains[frame]


def above_black(levels: Array, black: Array) -> Array:
    """(3, levels): the light of linear levels. Noise below black stays, so that it averages out."""
    return (levels - black[:, None]) / (1 - black[:, None])


def without_black(decoding: Decoding, black: Array) -> Decoding:
    """For linear whole numbers, which then need tables too."""
    levels = np.arange(decoding.full_scale + 1).clip(max=decoding.white) / decoding.full_scale
    light, noise = above_black(levels, black), decoding.noise[:, :, None, None]
    variance = noise[:, 0] + noise[:, 1] * light.clip(0)
    tables = np.stack(np.broadcast_arrays(light, variance), axis=3).astype(np.float32, order="C")
    return replace(decoding, tables=tables, crushed=False)


def decoding_of(
    frames: Sequence[Frame],
    curves: Array | None,
    stops: Array,
    white: float,
    gaps: tuple[Gap, ...] = (),
) -> Decoding:
    """`curves` are (frames, 3, 256), or None if linear; `stops` count from the reference."""
    isos = np.array([frame.exposure.iso or np.nan for frame in frames])
    amplified = (
        (isos / isos.min()).clip(max=1024) if np.isfinite(isos).all() else np.ones(len(isos))
    )
    read = _READ_NOISE_LINEAR if curves is None else _READ_NOISE_CODED
    noise = np.stack([read**2 * amplified, _SHOT_VARIANCE * amplified], axis=1)
    scale = full_scale(frames[0])
    tables = np.empty((len(frames), 3, 0 if curves is None else int(scale) + 1, 2), np.float32)
    if curves is not None:
        levels = np.linspace(0, 1, tables.shape[2]).clip(max=white)
        for frame, channel in np.ndindex(len(frames), 3):
            curve = curves[frame, channel]
            # Where the curve is flat, under black or over white, a level says least, not most.
            slope = np.maximum.accumulate(np.diff(curve))[np.arange(4, 260).clip(max=254)]
            variance = noise[frame, 0] + noise[frame, 1] * curve + (_LEVEL_NOISE * slope) ** 2
            tables[frame, channel, :, 0] = np.interp(levels, LEVELS, curve)
            tables[frame, channel, :, 1] = np.interp(levels, LEVELS, variance)
    gains = 2.0 ** -stops.clip(-_WIDEST_STOPS, _WIDEST_STOPS)
    return Decoding(
        tables, noise.astype(np.float32), gains.astype(np.float32), white * scale, scale, gaps
    )
