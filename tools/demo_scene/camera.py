"""A hand-held camera: shake, lens, sensor and JPEG."""

from __future__ import annotations

import json
from pathlib import Path

import numpy as np
from PIL import ExifTags, Image
from PIL.TiffImagePlugin import IFDRational

from hdrstudio.core.arrays import Array, Bytes, Matrix
from hdrstudio.core.geometry import centre, project
from tools.demo_scene.layout import FOCAL_MM, FOCAL_PX, FRAME_SHAPE, MARGIN_PX
from tools.demo_scene.shapes import turn

# Shutter speed in 1/s, then the yaw, pitch and roll in degrees away from the middle frame.
SHOTS = (
    (2560, -0.82, 0.51, 0.38),
    (640, -0.37, 0.43, -0.21),
    (160, 0.0, 0.0, 0.0),
    (40, 0.56, -0.29, 0.27),
    (10, 0.31, -0.88, -0.42),
)
F_NUMBER, ISO = 5.6, 250
_SATURATION_LUX_S = 78 / ISO * 1.8  # ISO 12232, and the headroom that the tone curve rolls off
_WHITE_BALANCE = (0.94, 1.0, 1.1)
_FULL_WELL_E, _READ_NOISE_E = 30_000, 3.0


def write_bracket(luminance: Array, folder: Path) -> None:
    """Shoot a picture in kcd/m², which has `MARGIN_PX` to spare all round."""
    folder.mkdir(parents=True, exist_ok=True)
    rng, image, matrices = np.random.default_rng(0), _through_lens(luminance), {}
    for index, (speed, yaw, pitch, roll) in enumerate(SHOTS):
        name, matrix = f"room_{index + 1}.jpg", _to_reference(yaw, pitch, roll)
        lux_s = 1000 * 0.65 / F_NUMBER**2 / speed * _seen_through(matrix, image)
        frame = Image.fromarray(develop(_sensed(lux_s / _SATURATION_LUX_S, rng)))
        frame.save(folder / name, quality=93, optimize=True, exif=_exif(index, speed))
        matrices[name] = matrix.round(12).tolist()
    (folder / "true_matrices.json").write_text(json.dumps(matrices, indent=1) + "\n")


def _to_reference(yaw: float, pitch: float, roll: float) -> Matrix:
    x, y = centre(FRAME_SHAPE)
    lens = np.array([[FOCAL_PX, 0, x], [0, -FOCAL_PX, y], [0, 0, 1]])
    matrix = lens @ turn(yaw=yaw, pitch=pitch, roll=roll) @ np.linalg.inv(lens)
    return matrix / matrix[2, 2]


def _through_lens(luminance: Array) -> Array:
    """Most light lands where it should; the rest spreads as glare."""
    shape = luminance.shape[0] + 400, luminance.shape[1] + 400  # so that glare does not wrap round
    squared = np.fft.fftfreq(shape[0])[:, None] ** 2 + np.fft.rfftfreq(shape[1]) ** 2
    spreads = [(0.957, 0.3), (0.025, 1.6), (0.01, 6), (0.005, 25), (0.003, 110)]  # share, σ in px
    response = sum(share * np.exp(-2 * np.pi**2 * px**2 * squared) for share, px in spreads)
    spectrum = np.fft.rfft2(luminance, shape, axes=(0, 1)) * np.asarray(response)[..., None]
    blurred = np.fft.irfft2(spectrum, shape, axes=(0, 1))
    return np.maximum(blurred[: luminance.shape[0], : luminance.shape[1]], 0.5 * luminance)


def _seen_through(matrix: Matrix, image: Array) -> Array:
    """Catmull–Rom samples, of the cube root so that bright edges do not ring; then vignetting."""
    pixels = np.indices(FRAME_SHAPE)[::-1].reshape(2, -1).T.astype(float)
    position = project(matrix, pixels) + MARGIN_PX
    whole, t = np.floor(position).astype(int), (position % 1).astype(np.float32)
    weights = (
        -t * (1 - t) ** 2 / 2,
        1 + t * t * (1.5 * t - 2.5),
        t * (0.5 + t * (2 - 1.5 * t)),
        -t * t * (1 - t) / 2,
    )
    root, total = np.cbrt(image).astype(np.float32), np.zeros((len(pixels), 3), np.float32)
    for row, column in np.ndindex(4, 4):
        weight = weights[row][:, 1:] * weights[column][:, :1]
        total += weight * root[whole[:, 1] + row - 1, whole[:, 0] + column - 1]
    off_axis = ((pixels - centre(FRAME_SHAPE)) ** 2).sum(axis=1, keepdims=True) / FOCAL_PX**2
    return (total.clip(0) ** 3 / (1 + 0.55 * off_axis)).reshape(*FRAME_SHAPE, 3)


def _sensed(signal: Array, rng: np.random.Generator) -> Array:
    electrons = rng.poisson(signal.clip(0, 2) * _FULL_WELL_E) + rng.normal(
        0, _READ_NOISE_E, signal.shape
    )
    return electrons / _FULL_WELL_E * _WHITE_BALANCE


def develop(signal: Array) -> Bytes:
    """Gamma, with the toe and the shoulder of a camera's standard picture style."""
    raised = signal.clip(0, 1) ** 1.12
    toned = raised * 1.22 / (raised + 0.22)
    encoded = np.where(toned < 0.0031308, 12.92 * toned, 1.055 * toned ** (1 / 2.4) - 0.055)
    return np.rint(255 * encoded).astype(np.uint8)


def _exif(index: int, speed: int) -> Image.Exif:
    tag, exif = ExifTags.Base, Image.Exif()
    seconds, hundredths = divmod(720 + 25 * index, 100)
    time = f"2025:09:14 15:42:{seconds:02}"
    exif.update({tag.Make: "HDR Studio", tag.Model: "Simulated camera", tag.Orientation: 1})
    exif[tag.DateTime] = time
    exif.get_ifd(ExifTags.IFD.Exif).update(
        {
            tag.ExifVersion: b"0232",
            tag.ExposureTime: IFDRational(1, speed),
            tag.FNumber: IFDRational(round(10 * F_NUMBER), 10),
            tag.ISOSpeedRatings: ISO,
            tag.ExposureBiasValue: IFDRational(2 * (index - len(SHOTS) // 2)),
            tag.ExposureMode: 2,  # auto bracket
            tag.FocalLength: IFDRational(FOCAL_MM),
            tag.FocalLengthIn35mmFilm: FOCAL_MM,
            tag.ColorSpace: 1,  # sRGB
            tag.DateTimeOriginal: time,
            tag.DateTimeDigitized: time,
            tag.SubsecTimeOriginal: f"{hundredths:02}",
        }
    )
    return exif
