"""The blend across a gap in the bracket, in which errors of the curve cannot show as colour.

The brighter frames stand wherever they are short of white. Beyond that the darker ones can only
add light, to all channels alike, and they lend their colour once it is clear of their shadows.
"""

from __future__ import annotations

import numpy as np

from hdrstudio.core.arrays import F32, Floats
from hdrstudio.core.runtime.jit import inline, kernel

# Multiples of the light that clips in the brighter frames.
NEAR_WHITE, BLANK = (0.6, 0.95), (0.85, 1.0)
SOUND_LIGHT = (0.8, 2.0)  # over which the darker frames' brightness comes to count
# The darker frame's levels over which its colour does: first where the brighter is blank.
COLOUR_LEVELS = (0.075, 0.16, 0.1, 0.28)


@inline
def _ease(value: F32, start: float, end: float) -> F32:
    t = min(max((value - F32(start)) / F32(end - start + 1e-30), F32(0)), F32(1))
    return t * (F32(2) - t)


@kernel
def bridge(
    dark: Floats, bright: Floats, ceiling: F32, sound: Floats, dark_share: Floats,
    bright_share: Floats,
) -> None:  # fmt: skip
    """Blend `bright` into `dark`. `sound` is the light at `COLOUR_LEVELS`.

    A share is 0 where those frames are absent or painted out.
    """
    for y, x in np.ndindex(dark.shape[0], dark.shape[1]):
        d, b = dark[y, x], bright[y, x]
        near = _ease(max(b[0], max(b[1], b[2])) / ceiling, *NEAR_WHITE)
        near = F32(near * near * dark_share[y, x])
        of_dark, of_bright = F32(0), F32(1)
        if near > 0:
            ratio = F32((d[0] + d[1] + d[2] + F32(1e-30)) / (b[0] + b[1] + b[2]))
            strongest = max(d[0], max(d[1], d[2]))
            gain = max(ratio, F32(1)) ** (near * _ease(strongest / ceiling, *SOUND_LIGHT))
            # One channel alone above black is no colour.
            level = F32(np.sqrt(strongest * max(min(d[0], d[1]), min(max(d[0], d[1]), d[2]))))
            blank = _ease(min(b[0], min(b[1], b[2])) / ceiling, *BLANK)
            early, late = _ease(level, sound[0], sound[1]), _ease(level, sound[2], sound[3])
            colour = near * max(blank * early, late)
            of_dark, of_bright = gain * colour / ratio, gain * (F32(1) - colour)
        kept = bright_share[y, x]
        for channel in range(3):
            blended = of_dark * d[channel] + of_bright * b[channel]
            d[channel] = kept * blended + (F32(1) - kept) * d[channel]
