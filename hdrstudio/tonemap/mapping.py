"""Tone mapping in two steps: analyse a radiance once, then shade any part of it at any scale."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from hdrstudio.core.options.tone import ToneOptions
from hdrstudio.core.radiance import Radiance
from hdrstudio.tonemap.analysis import Analysis
from hdrstudio.tonemap.curve import GREY
from hdrstudio.tonemap.metering import Metering, meter
from hdrstudio.tonemap.survey import (
    brightest_pixels,
    brightness,
    reduced_radiance,
    stops_of,
)
from hdrstudio.tonemap.tone_map import ToneMap

__all__ = ["ToneMap", "analyse", "analysis_of", "meter_set"]

_DEFAULTS = ToneOptions()


def analyse(
    radiance: Radiance,
    options: ToneOptions = _DEFAULTS,
    *,
    previous: ToneMap | None = None,
    adaptation: float = 0.05,
    shared: Metering | None = None,
) -> ToneMap:
    """Work out the rendering from a reduced copy.

    In a sequence on one radiance scale, pass the `previous` frame's map: the metering then moves
    only a share `adaptation` of the way to this frame's own, and 0 holds it. Pictures that have a
    `shared` metering, from `meter_set`, agree where they overlap.
    """
    small = reduced_radiance(radiance)
    metering = shared or _metered([(radiance, small)])
    if previous is not None:
        metering = previous.metering.towards(metering, adaptation)
    return Analysis.of(radiance, small.pixels, metering, options, in_a_set=bool(shared)).tone_map(
        options
    )


def analysis_of(radiance: Radiance, options: ToneOptions) -> Analysis:
    small = reduced_radiance(radiance)
    return Analysis.of(radiance, small.pixels, _metered([(radiance, small)]), options)


def meter_set(radiances: Iterable[Radiance]) -> Metering:
    """One metering for pictures on one radiance scale. Reduced copies of them will do."""
    return _metered((radiance, reduced_radiance(radiance)) for radiance in radiances)


def _metered(pictures: Iterable[tuple[Radiance, Radiance]]) -> Metering:
    everywhere, tops = [], []
    for radiance, small in pictures:
        stops = stops_of(brightness(small.pixels, radiance.primaries))
        ceiling = radiance.ceiling and float(np.log2(radiance.ceiling / GREY))
        everywhere.append(stops.ravel() if small.alpha is None else stops[small.alpha > 0])
        tops.append((brightest_pixels(radiance.pixels, stops, radiance.primaries), ceiling))
        tops, unit_exposure = [max(tops, key=lambda top: top[0].max())], radiance.unit_exposure
    return meter(np.concatenate(everywhere), unit_exposure, *tops[0])
