"""The Kalman filter and certainty test of Guthier, Kopf and Effelsberg (ICIP 2010, 3.3)."""

from __future__ import annotations

from collections import deque
from math import inf, log, sqrt
from statistics import median

import numpy as np

from hdrstudio.core.arrays import Array

_REMEMBERED, _ENOUGH = 40, 5  # distances from which σ is estimated
_PATIENCE = 2  # rejections in a row, after which the motion may really have changed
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
        self._rejected: deque[Array] = deque(maxlen=_PATIENCE)

    @property
    def sigma_px(self) -> float:
        """Infinite until there is enough footage to tell."""
        if len(self._distances) < _ENOUGH:
            return inf
        return max(median(self._distances) / _MEDIAN_PER_SIGMA, _LEAST_SIGMA_PX)

    def is_certain(self, measured_px: Array) -> bool:
        return self._distance(measured_px) <= 3 * self.sigma_px

    def has_persisted(self, measured_px: Array) -> bool:
        """Whether the last measurements were all rejected, yet agree with this one."""
        return len(self._rejected) == _PATIENCE and all(
            np.hypot(*(measured_px - each)) <= 3 * self.sigma_px for each in self._rejected
        )

    def update(self, measured_px: Array) -> None:
        noise = max(_VARIANCE_PER_PX * self._distance(measured_px), _LEAST_VARIANCE)
        gain = 1 / (1 + noise / self._predicted_variance())
        self._move(
            measured_px, self.motion_px + gain * (measured_px - self.motion_px), gain * noise
        )

    def restart(self, measured_px: Array) -> None:
        """Take a measurement as it is, because something other than the past vouches for it."""
        self._move(measured_px, measured_px, _LEAST_VARIANCE)

    def coast(self, measured_px: Array) -> None:
        """Pass over a rejected measurement; the next one then counts for more."""
        self._variance = self._predicted_variance()
        self._rejected.append(measured_px)

    def _move(self, measured_px: Array, state: Array, variance: float) -> None:
        self._distances.append(self._distance(measured_px))
        self._rejected.clear()
        self.motion_px, self._variance = state, variance

    def _distance(self, measured_px: Array) -> float:
        return float(np.hypot(*(measured_px - self.motion_px)))

    def _predicted_variance(self) -> float:
        return self._variance + self.sigma_px**2 / 2
