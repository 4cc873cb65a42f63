"""What deghosting gains and costs on simulated brackets: `python -m tests.benchmarks.ghosts`."""

import numpy as np
import OpenEXR

from tests.benchmarks.measure import markdown
from tests.merging.camera import TIMES, error_stops, merge, photograph, rms
from tests.scenes import SHARED_DATA, scene, view

MAPS = "Cannon", "Desk", "MtTamWest", "StillLife"
DISCS = {"light": (0.30, 0.08, 0.04), "dark": (0.03, 0.04, 0.06)}
NOTE = (
    "Five noisy 8-bit frames, two stops apart, of a scene whose median is mid grey in the middle "
    "frame. A striped disc, a fifth of the picture high, crosses the centre by three quarters of "
    "its width a frame. The moving area is wherever it lies in any frame; elsewhere is all the "
    "rest. Errors are RMS stops from the scene as the middle frame met it, after one global scale, "
    "over the values that the bracket's range covers, without → with deghosting. "
    "Hidden is the share of the moving area that no frame shows: the disc covers it in every "
    "frame that would not clip."
)


def scenes():
    yield "Synthetic", view(scene((600, 800)))
    for name in MAPS:
        path = SHARED_DATA / "radiance" / f"{name}.exr"
        if path.exists():
            channels = OpenEXR.File(str(path), separate_channels=True).channels()
            light = np.dstack([channels[c].pixels.astype(np.float32) for c in "RGB"]).clip(0)
            yield name, light * np.float32(0.18 / np.median(light))


def crossed(light, colour):
    """The scene as each frame meets it, and the moving area."""
    rows, columns = np.indices(light.shape[:2])
    radius = min(light.shape[:2]) / 10
    centres = light.shape[1] / 2 + 1.5 * radius * (np.arange(len(TIMES)) - len(TIMES) // 2)
    discs = [np.hypot(rows - len(light) / 2, columns - x) < radius for x in centres]
    stripes = (1 + 0.3 * np.sin(rows / 3))[..., None] * np.array(colour)
    return [np.where(disc[..., None], stripes, light) for disc in discs], np.any(discs, axis=0)


def covered(light):
    return (light * min(TIMES) < 0.9) & (light * max(TIMES) > 0.02)


def errors_stops(light, colour):
    """In the moving area and elsewhere, each without and with deghosting."""
    lights, moving = crossed(light, colour)
    bracket, truth = photograph(lights), lights[len(TIMES) // 2]
    errors = [error_stops(merge(bracket, deghost=on), truth) for on in (False, True)]
    areas = (covered(truth) & area[..., None] for area in (moving, ~moving))
    return [[rms(each[area]) for each in errors] for area in areas]


def hidden_share(light, colour):
    lights, moving = crossed(light, colour)
    truth = lights[len(TIMES) // 2]
    shown = [(each == truth) & (each * time < 1) for each, time in zip(lights, TIMES, strict=True)]
    return np.mean(~np.any(shown, axis=0)[moving[..., None] & covered(truth)])


def table():
    rows = []
    for name, light in scenes():
        for disc, colour in DISCS.items():
            (ghosted, cleaned), (before, after) = errors_stops(light, colour)
            gain = f"{ghosted:.3f} → {cleaned:.3f}", f"{ghosted / cleaned:.1f}×"
            cost = f"{before:.4f} → {after:.4f}", f"{after / before - 1:+.1%}"
            rows.append([name, disc, *gain, *cost, f"{hidden_share(light, colour):.1%}"])
    headings = ["Scene", "Disc", "Moving area", "Cut by", "Elsewhere", "Added", "Hidden"]
    return markdown(headings, rows, NOTE)


if __name__ == "__main__":
    print(table())
