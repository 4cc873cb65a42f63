"""The Kalman filter and certainty test of Guthier, Kopf and Effelsberg (ICIP 2010, 3.3)."""

from __future__ import annotations

from collections import deque
from math import inf, log, sqrt
from statistics import median

import numpy as np

from hdrstudio.core.arrays import Array

_REMEMBERED, _ENOUGH = 40, 5  # distances from which σ is estimated
_LEAST_SIGMA_PX = 0.6  # so that a tripod's stillness does not reject the slightest touch
# The paper takes a measurement's distance from the prediction as its variance. Ours are good to
# about a tenth of a pixel, so that would smooth real tremor away.
_VARIANCE_PER_PX, _LEAST_VARIANCE = 0.1**2, 0.002
# If each axis is Gaussian, the distances' median is this share of their root mean square.
_MEDIAN_PER_SIGMA = sqrt(log(2))


class MotionFilter:
    """Follows the camera's motion from one exposure to the next, as (dx, dy).

    The paper takes σ from videos that were registered beforehand. Here it comes from the latest
    distances between prediction and accepted measurement, so it suits any camera and any hand.
    """

    def __init__(self) -> None:
        self.motion_px: Array = np.zeros(2)  # the state, which is also the next prediction
        self._variance = inf  # of each axis
        self._distances: deque[float] = deque(maxlen=_REMEMBERED)

    @property
    def sigma_px(self) -> float:
        """Infinite until there is enough footage to tell."""
        if len(self._distances) < _ENOUGH:
            return inf
        return max(median(self._distances) / _MEDIAN_PER_SIGMA, _LEAST_SIGMA_PX)

    def is_certain(self, measured_px: Array) -> bool:
        return self._distance(measured_px) <= 3 * self.sigma_px

    def blended(self, measured_px: Array) -> Array:
        """The state that `update` would lead to."""
        return self.motion_px + self._gain(measured_px) * (measured_px - self.motion_px)

    def update(self, measured_px: Array) -> None:
        state, variance = self.blended(measured_px), self._noise(measured_px)
        self._move(measured_px, state, self._gain(measured_px) * variance)

    def restart(self, measured_px: Array) -> None:
        """Take a measurement as it is, because something other than the past vouches for it."""
        self._move(measured_px, measured_px, _LEAST_VARIANCE)

    def coast(self) -> None:
        """Pass over a rejected measurement; the next one then counts for more."""
        self._variance = self._predicted_variance()

    def _move(self, measured_px: Array, state: Array, variance: float) -> None:
        self._distances.append(self._distance(measured_px))
        self.motion_px, self._variance = state, variance

    def _distance(self, measured_px: Array) -> float:
        return float(np.hypot(*(measured_px - self.motion_px)))

    def _noise(self, measured_px: Array) -> float:
        return max(_VARIANCE_PER_PX * self._distance(measured_px), _LEAST_VARIANCE)

    def _predicted_variance(self) -> float:
        return self._variance + self.sigma_px**2 / 2

    def _gain(self, measured_px: Array) -> float:
        return 1 / (1 + self._noise(measured_px) / self._predicted_variance())
