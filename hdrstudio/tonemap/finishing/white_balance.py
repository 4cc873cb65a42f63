"""White balance as a colour temperature and a tint.

Colours are scaled as the sensor saw them, if that is known. Other photographs are scaled in
Bradford's cone space, as if their light had been their colour space's white.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial.polynomial import polyval

from hdrstudio.core.arrays import Array, Matrix
from hdrstudio.core.colour import BRADFORD, rgb_to_xyz
from hdrstudio.core.options.tone import LIMITS
from hdrstudio.core.radiance import Radiance
from hdrstudio.tonemap.survey import luminance_weights

# Krystek's (1985) black-body locus in CIE 1960 u and v: numerator and denominator in kelvins.
_LOCUS = (
    ((0.860117757, 1.54118254e-4, 1.28641212e-7), (1, 8.42420235e-4, 7.08145163e-7)),
    ((0.317398726, 4.22806245e-5, 4.20481691e-8), (1, -2.89741816e-5, 1.61456053e-7)),
)
_TINT_PER_UV = 3000.0  # as in raw editors, where daylight is about +10
_WEAKEST_CHANNEL = 0.02  # of the strongest; a light with less has no white to be shown
_SEARCH_STEPS = 4000


@dataclass(frozen=True, eq=False)
class WhiteBalance:
    to_sensor: Matrix  # from the picture's RGB
    from_xyz: Matrix  # to the sensor
    weights: Array  # of the picture's luminance

    @classmethod
    def of(cls, radiance: Radiance) -> WhiteBalance:
        weights = luminance_weights(radiance.primaries)
        if camera := radiance.camera:
            return cls(camera.to_sensor, camera.from_xyz, weights)
        return cls(BRADFORD @ rgb_to_xyz(radiance.primaries), BRADFORD, weights)

    @cached_property
    def as_shot(self) -> tuple[float, float]:
        return self.making_grey(np.ones(3))

    def making_grey(self, colour: Array) -> tuple[float, float]:
        """The temperature and tint, within their limits, that show an as-shot `colour` as grey."""
        x, y, z = np.linalg.solve(self.from_xyz, self.to_sensor @ colour)
        point = np.array([4 * x, 6 * y]) / max(x + 15 * y + 3 * z, 1e-30)
        kelvins = np.geomspace(*LIMITS["temperature_k"], _SEARCH_STEPS)
        temperature_k = kelvins[np.hypot(*(_black_body(kelvins).T - point).T).argmin()]
        tint = (point - _black_body(temperature_k)) @ _greener(temperature_k) * _TINT_PER_UV
        return float(temperature_k), float(np.clip(tint, *LIMITS["tint"]))

    def matrix(self, temperature_k: float | None, tint: float | None) -> Matrix:
        """For a column of linear RGB. What was grey as shot keeps its luminance."""
        if temperature_k is None and tint is None:
            return np.eye(3)
        if temperature_k is None or tint is None:
            shot_k, shot_tint = self.as_shot
            temperature_k, tint = temperature_k or shot_k, shot_tint if tint is None else tint
        u, v = _black_body(temperature_k) + _greener(temperature_k) * tint / _TINT_PER_UV
        light = self.from_xyz @ (3 * u, 2 * v, 4 - u - 10 * v)
        gains = self.to_sensor.sum(axis=1) / light.clip(_WEAKEST_CHANNEL * light.max())
        matrix = np.linalg.solve(self.to_sensor, gains[:, None] * self.to_sensor)
        return matrix / (self.weights @ matrix.sum(axis=1).clip(0))


def _black_body(kelvins: float | Array) -> Array:
    return np.array([polyval(kelvins, above) / polyval(kelvins, below) for above, below in _LOCUS])


def _greener(temperature_k: float) -> Array:
    """The unit step across the locus."""
    du, dv = _black_body(temperature_k + 1) - _black_body(temperature_k)
    return np.array([dv, -du]) / np.hypot(du, dv)
