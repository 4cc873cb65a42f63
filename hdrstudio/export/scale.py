"""How the values in an HDR file relate to the radiance, and through it to the light."""

from __future__ import annotations

import math
from dataclasses import astuple

from hdrstudio.core.radiance import Radiance
from hdrstudio.core.runtime.threads import over_bands
from hdrstudio.export.xmp import OWN_NAMESPACE, xmp_packet

_LARGEST_HALF = 65504.0
_DIMMEST_HALF_PEAK = 2.0**-4  # under this, fewer than ten stops would keep full precision


def peak_of(radiance: Radiance) -> float:
    # Floats that are not negative rank as their bits do, and numpy is slow with halves.
    pixels, bits = radiance.pixels, radiance.pixels.view(f"i{radiance.pixels.itemsize}")
    peak = max(over_bands(lambda top, bottom: bits[top:bottom].max(), len(bits)))
    return float(peak.view(pixels.dtype))


def scale_under(peak: float, ceiling: float) -> float:
    """The largest power of two that keeps `peak` at or under `ceiling`."""
    return 2.0 ** min(math.floor(math.log2(ceiling / peak)), 120) if peak > 0 else 1.0


def half_float_scale(radiance: Radiance) -> float:
    """1, unless half floats cannot hold the radiance as it is."""
    peak = max(peak_of(radiance), radiance.set_peak or 0)
    if peak > _LARGEST_HALF:
        return scale_under(peak, _LARGEST_HALF)
    return 1.0 if peak >= _DIMMEST_HALF_PEAK else scale_under(peak, 16.0)


def scale_record(radiance: Radiance, scale: float = 1.0) -> dict[str, float]:
    """Stored values are the radiance × `Scale`; mid grey at `UnitExposure` is a stored 0.18."""
    record = {"Scale": scale}
    if radiance.unit_exposure is not None:
        record["UnitExposure"] = float(radiance.unit_exposure) * scale
    return record


def scale_xmp(radiance: Radiance, scale: float = 1.0) -> bytes:
    fields = " ".join(
        f'hdrstudio:{name}="{value!r}"' for name, value in scale_record(radiance, scale).items()
    )
    return xmp_packet(radiance.xmp, f"{OWN_NAMESPACE} {fields}")


def chromaticities(radiance: Radiance) -> tuple[float, ...]:
    return tuple(float(value) for point in astuple(radiance.primaries) for value in point)
