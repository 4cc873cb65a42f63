"""The slow part of tone mapping. From it, a `ToneMap` for any options takes milliseconds."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from hdrstudio.core.arrays import F32, Array, Floats, Shape
from hdrstudio.core.colour import Primaries
from hdrstudio.core.options.tone import ToneOptions, analysed_part
from hdrstudio.core.radiance import Radiance
from hdrstudio.tonemap.finishing.adjustments import adjusted
from hdrstudio.tonemap.finishing.white_balance import WhiteBalance
from hdrstudio.tonemap.grid import LAYER_STOPS, Splat, rising
from hdrstudio.tonemap.mappers.compression import compress, whitened
from hdrstudio.tonemap.mappers.fusion import fuse
from hdrstudio.tonemap.mappers.local import Decomposition, map_locally
from hdrstudio.tonemap.mappers.surround import surround_of
from hdrstudio.tonemap.metering import Metering
from hdrstudio.tonemap.survey import brightness, stops_of
from hdrstudio.tonemap.tone_map import ToneMap

_UNDER_SHADOWS_STOPS, _OVER_TOP_STOPS = 4, 2  # how far the grid reaches


@dataclass(frozen=True, eq=False)
class Analysis:
    options: ToneOptions  # those that it was made for
    metering: Metering
    shape: Shape
    primaries: Primaries
    white_balance: WhiteBalance
    scene: Decomposition
    weights: Floats  # of the grid's nodes
    fused: Floats | None  # stops above the screen's grey, at each node

    @classmethod
    def of(
        cls,
        radiance: Radiance,
        small: Floats,
        metering: Metering,
        options: ToneOptions,
        *,
        in_a_set: bool = False,
    ) -> Analysis:
        """`small` is the radiance's reduced copy."""
        levels, margin = _levels(metering), small.shape[1] // 2 * radiance.wraps
        small = np.pad(small, ((0, 0), (margin, margin), (0, 0)), "wrap")
        stops = stops_of(brightness(small, radiance.primaries)).clip(levels[0], levels[-1])
        inside = np.s_[:, margin : stops.shape[1] - margin]
        splat = Splat((stops[inside] - levels[0]) / LAYER_STOPS, len(levels), sphere=radiance.wraps)
        surround = surround_of(stops, metering, in_a_set=in_a_set)[inside]
        prominence = splat.means(stops[inside] - surround, np.zeros_like(levels), broad=True)
        scene = Decomposition(levels, splat.means(surround, levels), prominence.clip(0))
        fused = None
        # Fusion's broad gradients differ from picture to picture, and a stitcher would see them.
        if options.mapper == "fusion" and not in_a_set:
            gains = (fuse(small, stops, metering, options.strength) - stops)[inside]
            fallback = compress(levels, metering, options.strength) - levels
            fused = levels + splat.means(gains, fallback)
        shape, primaries, balance = radiance.shape, radiance.primaries, WhiteBalance.of(radiance)
        return cls(options, metering, shape, primaries, balance, scene, splat.weights, fused)

    def tone_map(self, options: ToneOptions) -> ToneMap:
        """Fusion needs an analysis for its own strength; without one, this mapper stands in."""
        served = options.mapper != "fusion" or analysed_part(options) == analysed_part(self.options)
        own, scene, metering = options if served else self.options, self.scene, self.metering
        if own.mapper == "global":
            curve = compress(scene.levels, metering, own.strength)
            mapped = surround = np.broadcast_to(curve, scene.surround.shape)
        else:
            fused = self.fused if own.mapper == "fusion" else None
            mapped, surround = map_locally(scene, metering, own.strength, fused)
        mapped, surround = (whitened(each, scene.levels, metering) for each in (mapped, surround))
        tones = adjusted(mapped, surround, scene.detail, options)
        tones = rising(tones, self.weights, steeply=own.mapper != "global")
        balance = self.white_balance.matrix(options.temperature_k, options.tint)
        gains, lowest = tones - scene.levels, float(scene.levels[0])
        return ToneMap(options, metering, self.shape, self.primaries, gains, lowest, balance)


def _levels(metering: Metering) -> Array:
    below = np.ceil((metering.middle - metering.shadows + _UNDER_SHADOWS_STOPS) / LAYER_STOPS)
    above = np.ceil((metering.top - metering.middle + _OVER_TOP_STOPS) / LAYER_STOPS)
    return (metering.middle + LAYER_STOPS * np.arange(-below, above + 1)).astype(F32)
