"""A simulated HDR video camera, so that tests and benchmarks know the true motion."""

import json
from dataclasses import dataclass

import numpy as np
from PIL import Image

from hdrstudio.core.frames import Exposure, Frame
from tests.scenes import MARGIN

_TRAVEL_PX = MARGIN - 40


@dataclass(frozen=True)
class Take:
    frame: Frame
    top: int  # of a strip, within the full frame
    position: np.ndarray  # of the camera; less the parent's, it is the true shift


def panning(count, *, speed_px=5.0, tremor_px=0.3, jolts=0, seed=0):
    """A camera's position at each exposure: sweeps to and fro, with tremor and sudden knocks."""
    rng, at = np.random.default_rng(seed), np.arange(count)[:, None]
    path = np.zeros((count, 2))
    for share in 0.7, 0.3:
        pace = speed_px * rng.uniform(0.6, 1, 2) * (1, 0.6) / _TRAVEL_PX / share**0.5
        path += share * _TRAVEL_PX * np.sin(pace * at + rng.uniform(0, 7, 2))
    for index, start in enumerate(np.sort(rng.choice(count, jolts, replace=False))):
        path[start:] += np.array([8, -6]) * (-1) ** index
    return path + rng.normal(0, tremor_px, path.shape)


def unrelated(count, *, shake_px=4.0, seed=0):
    """A hand-held time-lapse: where the camera was says nothing of where it will be."""
    return np.random.default_rng(seed).normal(0, shake_px, (count, 2))


def expose(light, position, exposure, rng, *, top=0, rows=None, smear=(0, 0)):
    """One noisy 8-bit exposure, blurred along `smear`, of `rows` rows from `top`."""
    rows = rows or light.shape[0] - 2 * MARGIN
    columns, seen = light.shape[1] - 2 * MARGIN, 0
    samples = 1 + int(np.hypot(*smear))
    weights = {}
    for share in (np.arange(samples) + 0.5) / samples - 0.5:
        place = position + share * np.asarray(smear) + (MARGIN, MARGIN + top)
        (x, y), (across, down) = np.floor(place).astype(int), place % 1
        for dx, dy in np.ndindex(2, 2):
            weight = (across if dx else 1 - across) * (down if dy else 1 - down) / samples
            weights[x + dx, y + dy] = weights.get((x + dx, y + dy), 0) + weight
    for (x, y), weight in weights.items():
        seen = seen + np.float32(weight * exposure) * light[y : y + rows, x : x + columns]
    seen += rng.standard_normal(seen.shape, np.float32) * np.sqrt(seen / 4000 + 2.5e-7)
    pixels = np.rint(seen.clip(0, 1) ** (1 / 2.2) * 255).astype(np.uint8)
    return Take(Frame(pixels, "take", exposure=Exposure(exposure / 250, 4.0, 100)), top, position)


def film(light, path, exposures=(1, 1 / 4, 4), *, heights=None, anywhere=False, blur=0.0, seed=0):
    """Yields each HDR frame's takes. A strip of `heights` lies where its parent is brightest,
    or `anywhere` in it, featureless parts included.

    `blur` is the share of the time between exposures for which the longest one is open.
    """
    rng, speeds = np.random.default_rng(seed), np.gradient(path, axis=0)
    full = light.shape[0] - 2 * MARGIN
    for start in range(0, len(path) - len(exposures) + 1, len(exposures)):
        takes, top, rows = [], 0, full
        for index, exposure in enumerate(exposures):
            height = heights[index] if heights else full
            if anywhere:
                top, rows = top + int(rng.integers(rows - height + 1)), height
            elif height < rows:
                per_row = (takes[-1].frame.pixels[..., 1].astype(float) ** 4).sum(axis=1)
                top, rows = (
                    top + int(np.convolve(per_row, np.ones(height), "valid").argmax()),
                    height,
                )
            smear = speeds[start + index] * blur * exposure / max(exposures)
            at = path[start + index]
            takes.append(expose(light, at, exposure, rng, top=top, rows=rows, smear=smear))
        yield takes


def save_run(brackets, folder, *, exif=True, manifest=False):
    """Numbered PNG files, and a manifest if asked for."""
    folder.mkdir(parents=True, exist_ok=True)
    listed, number = [], 0
    for takes in brackets:
        listed.append({"exposures": []})
        for take in takes:
            number += 1
            tags, shutter_s = Image.Exif(), take.frame.exposure.shutter_s
            if exif:
                tags.get_ifd(0x8769)[0x829A] = shutter_s
            name = f"take{number:04}.png"
            Image.fromarray(take.frame.pixels).save(
                folder / name, exif=tags.tobytes(), compress_level=1
            )
            listed[-1]["exposures"].append({"file": name, "top": take.top, "shutter": shutter_s})
    if manifest:
        fields = {"format": "hdrstudio-sequence", "version": 1, "frames": listed}
        (folder / "sequence.json").write_text(json.dumps(fields))
    return folder
