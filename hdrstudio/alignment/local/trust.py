"""Where the flow verifiably matches better than the transform.

Noise and ripples can be made to match a little better almost anywhere, but only in scraps. A real
movement matches much better over a connected area that moves as one.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from hdrstudio.alignment.local.areas import areas_with_evidence
from hdrstudio.alignment.local.flow import Flow
from hdrstudio.alignment.local.patch_costs import CONTRAST, PATCH_PX, XX, XY, YY, patch_moments
from hdrstudio.alignment.local.planes import blurred_plane, enlarged
from hdrstudio.core.arrays import F32, Flags, Floats

# A patch matches if its cost is within this share of its contrast, plus this many times the noise.
_MATCH_SHARE, _MATCH_NOISE = 0.5, 2.5
_ALIKE_SHARE = 0.7  # without the allowance for noise; unrelated patches stay above 1
# Gains are the logarithm of how far the cost falls. Fitting mere noise gains about 0.15.
_REAL_GAIN, _CLEAR_GAIN, _SURE_GAIN = 0.25, 0.5, 1.5
_MOVED_PX = 0.4  # glare and unequal sharpness shift an edge by nearly as much
_MOVED_ON_TRIPOD_PX = 1.0  # there, pixels that are copied are worth more
_WIDESPREAD = 0.05  # of the detailed nodes
_TEXTURED = 0.08  # the weaker slope has about a tenth of the stronger one's energy
_TOGETHER_PX = 1.0
_LEAST_EVIDENCE = 6.0  # gain, added up over separate patches
_CHANCE_EVIDENCE = 0.03  # per node: what a large area collects without having moved
_LEAST_SURFACE = 5.0  # separate patches
_FAR_PX = 12.0  # a search this wide finds chance matches, so it needs twice the surface
_HIDDEN_POWER, _LEAST_SAY = 4, 1e-3


@dataclass(frozen=True, eq=False)
class Trust:
    """Each has one value per node."""

    trusted: Flags  # matches clearly better under the flow
    alike: Flags  # matches under the flow, whether better or not
    stays: Flags  # matches under the transform, and the flow has no objection
    gain: Floats
    allowed: Floats  # the highest cost of a match
    # 1, or less where the frame has detail that the guide lacks. The little that both show there is
    # distorted by glare, and to follow it closely would bend the rest.
    say: Floats
    widespread: bool  # so much is trusted that the transform is likely to be exact nowhere


def judge_flow(flow: Flow, unshared: Floats, *, on_tripod: bool) -> Trust:
    """`unshared` is the detail that only the frame shows, at half the flow's size."""
    contrast, noise, overlap = flow.moments[CONTRAST], flow.noise, (PATCH_PX // flow.stride) ** 2
    moved_costs, still_costs = flow.costs(flow.vectors), flow.costs(np.zeros_like(flow.vectors))
    allowed = F32(_MATCH_SHARE) * contrast + F32(_MATCH_NOISE) * noise
    matches, lengths = moved_costs < allowed, np.hypot(*flow.vectors)
    fall = (np.where(np.isnan(still_costs), contrast, still_costs) + noise) / (moved_costs + noise)
    gain = np.log(fall, where=matches, out=np.zeros_like(fall))
    pooled_gain = blurred_plane(np.minimum(gain, 1), overlap // 2 + 1)
    better = (matches & (pooled_gain > _REAL_GAIN)) | (gain > _CLEAR_GAIN)

    unseen = patch_moments(unshared, PATCH_PX // 2)[CONTRAST, None]
    unseen = enlarged(unseen, PATCH_PX // flow.stride, *contrast.shape)[0]
    costs, shown, unseen = (
        blurred_plane(np.fmax(each, 0), 1) for each in (moved_costs, contrast, unseen)
    )
    seen = (shown + noise) / (shown + noise + unseen)
    alike = matches & (costs < F32(_ALIKE_SHARE) * shown) & (contrast > noise)

    def convincing(members: Flags, evidence: Floats, needed: float) -> Flags:
        together = F32(_TOGETHER_PX)
        return areas_with_evidence(members, flow.vectors, together, evidence, F32(needed * overlap))

    surfaces = convincing(
        matches, (alike | better) / (1 + (lengths / _FAR_PX) ** 2), _LEAST_SURFACE
    )
    evidence, moved_px = np.minimum(gain - _REAL_GAIN, 2), lengths * np.sqrt(seen)
    moved = moved_px > _MOVED_PX
    trusted = convincing(better & surfaces, evidence * moved, _LEAST_EVIDENCE)
    detailed = np.count_nonzero(matches & (contrast > 4 * noise))
    widespread = not on_tripod and np.count_nonzero(trusted & moved) > _WIDESPREAD * detailed
    if not widespread and trusted.any():
        # The transform is exact for nearly everything, so the rest must prove that it really moved.
        # An edge alone cannot: glare, or other light on one side of it, shifts it just as well.
        xx, xy, yy = flow.moments[[XX, XY, YY]]
        textured = xx * yy - xy * xy > _TEXTURED * (xx + yy) ** 2
        clearly_px = _MOVED_ON_TRIPOD_PX if on_tripod else 1.5 * _MOVED_PX
        trusted = convincing(
            trusted,
            evidence * (textured & (moved_px > clearly_px)) - F32(_CHANCE_EVIDENCE),
            2 * _LEAST_EVIDENCE,
        )
    alike &= surfaces
    stays = alike & ~trusted & (still_costs < allowed) & (lengths < 1.5 * _TOGETHER_PX)
    sureness = ((blurred_plane(gain, 1) - _CLEAR_GAIN) / _SURE_GAIN).clip(0, 1) * trusted
    say = np.maximum(seen**_HIDDEN_POWER, sureness**2).clip(_LEAST_SAY)
    return Trust(trusted, alike, stays, gain, allowed, say, bool(widespread))
