"""What the default picture keeps of the highlights, beside enfuse's blend of the same frames."""

import shutil
import subprocess
import tempfile
import warnings
from pathlib import Path

import numpy as np
from PIL import Image

import hdrstudio
from hdrstudio.core.colour import SRGB, srgb_to_linear
from hdrstudio.pipeline.export import export_aligned
from hdrstudio.tonemap.mapping import analyse
from hdrstudio.tonemap.pyramids import gaussian_blur
from hdrstudio.tonemap.survey import brightness
from tests.benchmarks.measure import markdown
from tests.scenes import SHARED_DATA

_TO_CONES = [[0.4122, 0.5363, 0.0514], [0.2119, 0.6807, 0.1074], [0.0883, 0.2817, 0.6300]]
_OKLAB = [[0.2105, 0.7936, -0.0041], [1.9780, -2.4286, 0.4506], [0.0259, 0.7828, -0.8087]]
_SIZE_PX, _BRIGHTEST = 1000, 0.1


def _blurred(values, sigma_px):
    for _ in range(sigma_px**2):
        values = gaussian_blur(gaussian_blur(values, 0), 1)
    return values


def _measures(image, area):
    """Within the area alone, so that its outline does not count as detail."""
    levels = np.asarray(image.convert("RGB"))
    cones = np.cbrt(srgb_to_linear(levels / 255) @ np.transpose(_TO_CONES))
    lightness, a, b = np.moveaxis(cones @ np.transpose(_OKLAB), 2, 0)
    fine, broad = (
        _blurred(lightness * area, sigma_px) / (_blurred(area * 1.0, sigma_px) + 1e-9)
        for sigma_px in (1, 4)
    )
    burnt = levels.min(axis=2) >= 250
    return [each[area].mean() for each in (np.abs(fine - broad), np.hypot(a, b), burnt)]


def _row(folder):
    bracket = hdrstudio.load(folder)
    alignment = hdrstudio.align(bracket)
    radiance = hdrstudio.merge(bracket, alignment)
    step = max(max(radiance.shape) // _SIZE_PX, 1)
    light = np.asarray(
        Image.fromarray(brightness(radiance.pixels, radiance.primaries)).reduce(step)
    )
    smooth, recorded = _blurred(np.log2(light + 1e-9), 2), light < 0.7 * radiance.ceiling
    area = recorded & (smooth > np.quantile(smooth[recorded], 1 - _BRIGHTEST))
    ours = Image.fromarray(analyse(radiance).apply(radiance.pixels, primaries=SRGB))
    with tempfile.TemporaryDirectory() as name:
        frames, fused = export_aligned(bracket, alignment, Path(name)), Path(name, "fused.tif")
        subprocess.run(["enfuse", "-o", fused, *frames], check=True, capture_output=True)
        with Image.open(fused) as image:
            mine, theirs = (_measures(each.reduce(step), area) for each in (ours, image))
    ratios = (f"{a / b:.2f}" for a, b in zip(mine[:2], theirs, strict=False))
    return folder.name, *ratios, f"{mine[2]:.1%} / {theirs[2]:.1%}"


def table():
    if not (SHARED_DATA.is_dir() and shutil.which("enfuse")):
        return "This table needs the shared photographs and enfuse."
    warnings.simplefilter("ignore")
    kinds = "tripod", "hand", "moving"
    folders = [folder for kind in kinds for folder in sorted(SHARED_DATA.glob(f"{kind}-*"))]
    headings = ["Bracket", "Detail ÷ enfuse's", "Colour ÷ enfuse's", "Burnt out: ours / enfuse"]
    return markdown(headings, map(_row, folders))


if __name__ == "__main__":
    print(table())
