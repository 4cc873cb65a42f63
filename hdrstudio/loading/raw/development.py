"""Settles how the RAW frames of a bracket are developed: to linear Rec. 2020, all alike."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from hdrstudio.core.frames import Frame
from hdrstudio.core.runtime.threads import parallel_map
from hdrstudio.loading.faults import reading
from hdrstudio.loading.formats.records import RawSettings, Source
from hdrstudio.loading.raw.camera_matrix import estimated_matrix, known_matrix
from hdrstudio.loading.raw.frame import raw_frame
from hdrstudio.loading.raw.libraw import Unpacked
from hdrstudio.loading.raw.sensor import Sensor, clipping_fraction, survey

_HEADROOM = 0.99  # of the clipping level: sensors bend and scatter just below it
_SAME_BALANCE = 1.02


@dataclass(frozen=True, eq=False)
class Development:
    developers: dict[Source, Callable[[], Frame]]
    settings: RawSettings
    full_scale: float  # the share of the sensor's range that becomes white
    notices: list[str]


def prepare_development(files: Sequence[Unpacked], earlier: RawSettings | None) -> Development:
    """Survey every sensor. `earlier` settings are kept, so that a sequence does not flicker."""

    def surveyed(file: Unpacked) -> Sensor:
        with reading(file.source.path):
            return survey(file)

    sensors = parallel_map(surveyed, files)
    clip, notices = _HEADROOM * clipping_fraction(sensors), _opcode_notices(sensors)
    balances = np.array([s.balance for s in sensors if s.colours == sensors[0].colours])
    balance = earlier.balance if earlier else np.median(balances, axis=0)
    if not earlier and np.any(balances.max(axis=0) > balances.min(axis=0) * _SAME_BALANCE):
        notices.append("The RAW frames differ in white balance; their median is used for all.")
    estimate = earlier.estimated_matrix if earlier else None
    matrices = {sensor: known_matrix(sensor) for sensor in sensors}
    developers: dict[Source, Callable[[], Frame]] = {}
    for sensor, matrix in matrices.items():
        if matrix is None:
            if estimate is None or estimate.shape[1] != sensor.colours:
                alike = [s for s in sensors if matrices[s] is None and s.colours == sensor.colours]
                with reading(sensor.source.path):
                    estimate, told = estimated_matrix(alike, clip)
                notices += told
            matrix = estimate
        gains = balance if len(balance) == sensor.colours else sensor.balance
        developers[sensor.source] = partial(raw_frame, sensor, gains, matrix, clip)
    return Development(developers, RawSettings(balance, estimate), clip, notices)


def _opcode_notices(sensors: Sequence[Sensor]) -> list[str]:
    files: dict[str, list[str]] = {}
    for sensor in sensors:
        if names := ", ".join(dict.fromkeys(sensor.opcodes.unapplied)):
            files.setdefault(names, []).append(sensor.source.path.name)
    return [
        f"A correction that the DNG requires was not applied: {names} in {', '.join(which)}. If "
        "the result shows it, develop the files to 16-bit TIFF in a raw editor first."
        for names, which in files.items()
    ]
