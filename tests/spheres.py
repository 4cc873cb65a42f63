"""A simulated 360° camera, so that tests know the true rotation."""

import numpy as np
from PIL import Image

from hdrstudio.core.frames import Bracket, Exposure, Frame
from hdrstudio.core.panorama.gpano import with_sphere
from hdrstudio.core.panorama.sphere import Sphere, direction_of, from_euler
from hdrstudio.export.xmp import xmp_packet
from tests.scenes import save_bracket, scene

WHOLE = Sphere((256, 512), 512, 256)


def rotation(yaw=0, pitch=0, roll=0):
    return from_euler(*np.radians([yaw, pitch, roll]))


def room(side=200, seed=0):
    """The light on the six walls of a cube."""
    light = scene((2 * side, 3 * side), seed)
    return np.array([light[y * side :, x * side :][:side, :side] for y, x in np.ndindex(2, 3)])


def look(walls, sphere, turn=None, position=(0, 0, 0)):
    """The light that reaches a frame which `turn` takes to the reference."""
    points = np.dstack(np.meshgrid(*map(np.arange, sphere.shape[::-1]))).reshape(-1, 2)
    rays = direction_of(*sphere.angles(points).T) @ (np.eye(3) if turn is None else turn).T
    reach = (np.sign(rays + 1e-12) - position) / (rays + 1e-12)
    axis, each = reach.argmin(axis=1), np.arange(len(rays))
    hits = position + rays * reach[each, axis, None]
    wall, last = 2 * axis + (hits[each, axis] > 0), walls.shape[1] - 1.001
    x, y = ((hits[each, (axis + step) % 3].clip(-1, 1) + 1) / 2 * last for step in (1, 2))
    light = 0
    for dx, dy in np.ndindex(2, 2):
        weight = (x % 1 if dx else 1 - x % 1) * (y % 1 if dy else 1 - y % 1)
        light += weight[:, None] * walls[wall, y.astype(int) + dy, x.astype(int) + dx]
    return light.reshape(*sphere.shape, 3).astype(np.float32)


def shoot_spheres(views, sphere=WHOLE, exposures=(0.25, 1, 4), *, tagged=True):
    frames = []
    for index, (light, exposure) in enumerate(zip(views, exposures, strict=True)):
        seen = light * exposure
        seen = seen + np.random.default_rng(index).normal(size=seen.shape) * np.sqrt(seen / 20000)
        pixels = np.rint(seen.clip(0, 1) ** (1 / 2.2) * 255).astype(np.uint8)
        shot, xmp = Exposure(exposure / 60, 8.0, 100), with_sphere({}, sphere if tagged else None)
        frames.append(Frame(pixels, f"frame{index}", exposure=shot, xmp=xmp))
    return Bracket(tuple(frames))


def save_spheres(bracket, folder):
    paths = save_bracket(bracket, folder, ".jpg")
    for frame, path in zip(bracket.frames, paths, strict=True):
        with Image.open(path) as saved:
            exif = saved.info["exif"]
        Image.fromarray(frame.pixels).save(path, exif=exif, xmp=xmp_packet(frame.xmp), quality=97)
    return paths


def error_px(found, truth, sphere=WHOLE):
    """How far apart two rotations put a point, at most."""
    return np.linalg.norm(found - truth) / np.sqrt(2) * sphere.px_per_radian[0]
