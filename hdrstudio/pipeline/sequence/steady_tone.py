"""Tone mapping that follows the light of a run without flickering."""

from __future__ import annotations

import numpy as np

from hdrstudio.core.options.tone import ToneOptions
from hdrstudio.core.radiance import Radiance
from hdrstudio.tonemap.mapping import ToneMap, analyse

# The share of the way to a frame's own metering that is gone in one frame, by the stops that the
# metering lags: a passer-by barely counts, and a sunset is not left behind.
_ADAPTATION = ((0.5, 3.0), (0.05, 0.35))
_LAG_MEMORY = 0.7


class SteadyTone:
    def __init__(self, options: ToneOptions) -> None:
        self._options = options
        self._previous: ToneMap | None = None
        self._lag_stops = 0.0

    def next_map(self, radiance: Radiance) -> ToneMap:
        previous, share = self._previous, float(np.interp(abs(self._lag_stops), *_ADAPTATION))
        self._previous = analyse(radiance, self._options, previous=previous, adaptation=share)
        if previous is not None:
            lag_stops = (self._previous.metering.middle - previous.metering.middle) / share
            self._lag_stops += (1 - _LAG_MEMORY) * (lag_stops - self._lag_stops)
        return self._previous
