"""RAW brackets: the whole job beside HDRMerge, and the demosaic beside LibRaw's AHD."""

import os
import shutil
import tempfile
from pathlib import Path

import numpy as np
import rawpy
from PIL import Image

import hdrstudio
from hdrstudio.core.colour import REC2020, SRGB, conversion_matrix, linear_to_srgb, srgb_to_linear
from hdrstudio.core.geometry import centre, rotation, translation
from hdrstudio.demo import demo_paths
from hdrstudio.loading.discovery import find_photographs
from tests.benchmarks.measure import HDRSTUDIO, SIZES, cost_of, markdown, photographs, source_name
from tests.loading.raw.dng_writer import WHITE, expose, write_dng
from tests.loading.samples import load_alone
from tests.scenes import MARGIN, SHARED_DATA, view

_SHAKES = (21, -12, 0.3), (9, 6, -0.15), (0, 0, 0), (-14, 8, 0.2), (-6, 25, -0.4)  # px and degrees
_EXPOSURE = 0.9  # of the mosaiced photographs, so that none of their pixels clips


def raw_frames(megapixels):
    """Five hand-held 14-bit Bayer DNGs, two stops apart, with a sensor's noise.

    They are simulated from the merge of the benchmarks' JPEGs, whose own tones are not linear.
    """
    jpegs = photographs(megapixels)
    paths = [jpegs[0].parent / "bayer" / f"frame{index}.dng" for index in range(len(_SHAKES))]
    if all(path.exists() for path in paths):
        return paths
    paths[0].parent.mkdir(exist_ok=True)
    light = hdrstudio.merge(hdrstudio.load(jpegs), crop=False).pixels
    light = np.pad(light * (0.1 / np.median(light)), [(MARGIN,) * 2] * 2 + [(0, 0)], "reflect")
    for index, (dx, dy, degrees) in enumerate(_SHAKES):
        matrix = translation(dx, dy) @ rotation(degrees, centre(SIZES[megapixels][::-1]))
        exposure, draft = 4.0 ** (index - 2), paths[index].with_name("draft")
        values = expose(view(light, matrix) * np.float32(exposure), seed=index)
        write_dng(draft, values, shutter_s=exposure / 60).rename(paths[index])
    return paths


def demosaiced(levels, path):
    """Our picture and AHD's, from a mosaic of these sRGB levels."""
    values = expose(_EXPOSURE * srgb_to_linear(levels))
    values[:2] = WHITE  # or a photograph's own whites would pass for the clipping level
    write_dng(path, values)
    ours = load_alone(path).pixels * 0.99 @ conversion_matrix(REC2020, SRGB).T
    with rawpy.imread(str(path)) as raw:
        ahd = raw.postprocess(
            demosaic_algorithm=rawpy.DemosaicAlgorithm.AHD, use_camera_wb=True, output_bps=16,
            gamma=(1, 1), no_auto_bright=True, adjust_maximum_thr=0,
        )  # fmt: skip
    return [linear_to_srgb((each / 65535 / _EXPOSURE).clip(0, 1)) for each in (ours, ahd)]


def demosaic_scores(levels, path):
    """Our PSNR and AHD's, away from the borders."""
    errors = (each - levels for each in demosaiced(levels, path))
    return [-10 * np.log10(np.mean(error[8:-8, 8:-8] ** 2)) for error in errors]


def _demosaic_table(folder):
    brackets = [find_photographs([each]) for each in sorted(SHARED_DATA.glob("[hmt]*-*"))]
    scores = []
    for paths in brackets or [demo_paths()]:
        with Image.open(paths[len(paths) // 2]) as image:
            small = image.convert("RGB")
        small.thumbnail((800, 800), Image.Resampling.LANCZOS)  # so that each pixel is all real
        scores.append(demosaic_scores(np.asarray(small) / 255, folder / "mosaic.dng"))
    ours, ahd = np.transpose(scores)
    row = len(scores), f"{ours.mean():.1f} dB", f"{ahd.mean():.1f} dB", f"{min(ours - ahd):+.1f} dB"
    return markdown(["Photographs", "HDR Studio", "LibRaw's AHD", "Smallest lead"], [row])


def _job_table(folder):
    files = raw_frames(24)
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed program has its bytecode
    os.environ.setdefault("PYTHONPYCACHEPREFIX", str(folder / "bytecode"))
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    ours = *HDRSTUDIO, "merge", "--force", *files
    jobs = {"HDR Studio": ours, "HDR Studio, `--dng linear`": (*ours, "--dng", "linear")}
    if shutil.which("hdrmerge"):
        jobs["HDRMerge"] = "hdrmerge", *files
    outputs = {name: folder / f"{index}.dng" for index, name in enumerate(jobs)}
    # Taking turns, so that a busy moment costs all alike. The first round warms the caches.
    rounds = [{name: cost_of(*jobs[name], "-o", outputs[name]) for name in jobs} for _ in range(6)]
    rows = []
    for name, out in outputs.items():
        cost = sorted((each[name] for each in rounds[1:]), key=lambda each: each.seconds)[2]
        size = f"{out.stat().st_size / 1e6:.0f} MB"
        rows.append((name, f"{cost.seconds:.2f} s", f"{cost.megabytes:.0f} MB", size))
    note = f"Five 24 MP frames simulated from {source_name()}, and stored uncompressed."
    return markdown(["Five Bayer frames to DNG", "Time", "Memory", "File"], rows, note)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        print(_job_table(Path(name)), _demosaic_table(Path(name)), sep="\n\n")
