"""`python -m tools.demo_scene [FOLDER]` renders the demo bracket, by default into the package."""

from __future__ import annotations

import argparse
from pathlib import Path

import numpy as np
from PIL import Image

from hdrstudio.core.arrays import Array
from hdrstudio.demo import DEMO_FOLDER
from tools.demo_scene.camera import write_bracket
from tools.demo_scene.denoise import combine
from tools.demo_scene.landscape import build_landscape
from tools.demo_scene.lighting import prepare_lights
from tools.demo_scene.room import build_room
from tools.demo_scene.shapes import Model
from tools.demo_scene.surfaces import assemble
from tools.demo_scene.textures import paint_sky, paint_tiles
from tools.demo_scene.tracer import trace


def render(*, samples: int, shrink: int) -> Array:
    """Luminance in kcd/m², at full size even if it was traced smaller."""
    indoors, outdoors, tiles, sky = np.random.default_rng(1).spawn(4)
    room, landscape = Model(indoors), Model(outdoors)
    build_room(room)
    build_landscape(landscape)
    triangles = np.concatenate([room.table(), landscape.table()])
    world = assemble(triangles, paint_tiles(tiles), paint_sky(sky))
    lights = prepare_lights(world, walks=50_000 // shrink)
    luminance = combine(trace(world, lights, samples=samples, shrink=shrink))
    size = luminance.shape[1] * shrink, luminance.shape[0] * shrink
    planes = [Image.fromarray(luminance[..., channel]) for channel in range(3)]
    return np.dstack([np.asarray(each.resize(size, Image.Resampling.BILINEAR)) for each in planes])


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m tools.demo_scene", description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=DEMO_FOLDER)
    parser.add_argument("--draft", action="store_true", help="half the size and few samples")
    arguments = parser.parse_args()
    luminance = render(samples=3, shrink=2) if arguments.draft else render(samples=5, shrink=1)
    darkest, brightest = np.percentile(luminance.mean(axis=-1), [0.1, 99.9])
    print(f"{np.log2(brightest / darkest):.1f} stops between the darkest and brightest 0.1%")
    write_bracket(luminance, arguments.folder)


if __name__ == "__main__":
    main()
