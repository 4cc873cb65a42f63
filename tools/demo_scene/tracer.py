"""Traces the view from the camera into layers, so that only the noisy light needs smoothing."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from hdrstudio.core.arrays import Array
from hdrstudio.core.runtime.threads import over_bands
from tools.demo_scene.layout import (
    EYE,
    FOCAL_PX,
    FRAME_SHAPE,
    MARGIN_PX,
    PITCH_DEGREES,
    TO_SUN,
    YAW_DEGREES,
)
from tools.demo_scene.lighting import Lights, is_outdoors, soft_light, stored_light, sunlight
from tools.demo_scene.shapes import GLOSS, ROUGHNESS, turn
from tools.demo_scene.surfaces import Spot, World, lit_side, look, sky_towards
from tools.demo_scene.vectors import (
    Vec,
    accumulate,
    along,
    compiled,
    dot,
    on_sphere,
    read,
    scaled,
    tinted,
    unit,
)

_SHARP, _SOFT, _MIRRORED, _COLOUR, _NORMAL, _POINT = range(0, 18, 3)
_HAZE_KCD_M2, _VISIBILITY_M = (5.2, 6.8, 9.2), 5000.0
_PIXEL_BLUR_PX = 0.4
# Stepping by irrational amounts spreads a pixel's samples more evenly than chance would.
_DICE_STEPS = np.array(
    [0.754878, 0.569840, 0.414214, 0.732051, 0.618034, 0.302776, 0.236068, 0.645751]
)


@dataclass(frozen=True, eq=False)
class Layers:
    """Each (rows, columns, 3). The first three are in kcd/m² and add up to the picture."""

    sharp: Array  # sky and direct sun
    soft: Array  # all other scattered light
    mirrored: Array
    colour: Array
    normal: Array
    point: Array


def trace(world: World, lights: Lights, *, samples: int, shrink: int) -> Layers:
    """The frame and its margin, at 1/`shrink` of their size.

    Every pixel gets `samples`. Those on edges, where smoothing cannot help, get many more.
    """
    rows, columns = ((size + 2 * MARGIN_PX) // shrink for size in FRAME_SHAPE)
    right, up, ahead = turn(yaw=YAW_DEGREES, pitch=PITCH_DEGREES).T
    corner = ahead * FOCAL_PX / shrink - right * (columns - 1) / 2 + up * (rows - 1) / 2
    view = np.array([corner, right, -up])

    def summed(counts: Array, seed: int) -> Array:
        def band(top: int, bottom: int) -> Array:
            sums = np.zeros(((bottom - top) * columns, 18), np.float32)
            dice = np.random.default_rng([seed, top]).random((len(sums), len(_DICE_STEPS)))
            own = world._replace(stack=world.stack.copy())
            _trace_rows(own, lights, view, top, counts, dice, sums)
            return sums.reshape(-1, columns, 18)

        return np.concatenate(over_bands(band, rows, 8))

    first = summed(np.full((rows, columns), samples), 0)
    edges = _edge_strength(Layers(*np.split(first / samples, 6, axis=-1)))
    extra = samples * (
        2 * (edges > np.quantile(edges, 0.72)) + 5 * (edges > np.quantile(edges, 0.9))
    )
    means = (first + summed(extra, 1)) / (samples + extra)[..., None].astype(np.float32)
    return Layers(*np.split(means, 6, axis=-1))


def _edge_strength(layers: Layers) -> Array:
    light = np.log2((layers.sharp + layers.colour + 0.02).sum(axis=-1, keepdims=True))
    features = np.concatenate([light, layers.normal, 4 * layers.point], axis=-1)
    neighbours = [np.roll(features, step, axis) for step in (-1, 1) for axis in (0, 1)]
    return np.max([np.linalg.norm(each - features, axis=-1) for each in neighbours], axis=0)


@compiled
def _trace_rows(
    world: World, lights: Lights, view: Array, top: int, counts: Array, all_dice: Array, sums: Array
) -> None:
    np.random.seed(int(all_dice[0, 0] * 2**31))
    for pixel in range(len(sums)):
        row, column = top + pixel // counts.shape[1], pixel % counts.shape[1]
        samples = counts[row, column]
        dice, start = all_dice[pixel], np.random.random()
        for sample in range(samples):
            for k in range(len(dice)):
                dice[k] = (dice[k] + _DICE_STEPS[k]) % 1
            radius = _PIXEL_BLUR_PX * math.sqrt(-2 * math.log(1 - (sample + 0.5) / samples))
            angle = math.tau * start + 2.399963 * sample
            x = column + radius * math.cos(angle)
            y = row + radius * math.sin(angle)
            towards = unit(along(along(read(view, 0, 0), read(view, 1, 0), x), read(view, 2, 0), y))
            _add_sample(world, lights, towards, dice, sums, pixel)


@compiled
def _add_sample(
    world: World, lights: Lights, towards: Vec, dice: Array, sums: Array, pixel: int
) -> None:
    spot = look(world, EYE, towards)
    if spot.triangle < 0:
        accumulate(sums, pixel, _SHARP, sky_towards(world, towards))
        return
    clarity = math.exp(-spot.distance / _VISIBILITY_M) if is_outdoors(spot) else 1.0
    colour = scaled(spot.colour, clarity / math.pi)
    side = lit_side(world, spot, dice[5])
    sun = sunlight(world, side)
    accumulate(sums, pixel, _SHARP, along(tinted(colour, sun), _HAZE_KCD_M2, 1 - clarity))
    accumulate(sums, pixel, _SOFT, tinted(colour, soft_light(world, lights, side, dice)))
    accumulate(sums, pixel, _COLOUR, colour)
    accumulate(sums, pixel, _NORMAL, spot.normal)
    accumulate(sums, pixel, _POINT, along(EYE, towards, min(spot.distance, 10.0)))

    gloss, roughness = (
        world.triangles[spot.triangle, GLOSS],
        world.triangles[spot.triangle, ROUGHNESS],
    )
    if gloss > 0:
        fresnel = gloss * (0.04 + 0.6 * (1 - abs(dot(towards, spot.normal))) ** 5)
        mirrored = _mirrored(
            world, lights, spot, towards, scaled(on_sphere(dice[6], dice[7]), roughness)
        )
        accumulate(sums, pixel, _MIRRORED, scaled(mirrored, fresnel))
        sharpness = 2 / roughness**2  # the sun's glint, after Blinn and Phong
        halfway = max(0.0, dot(unit(along(TO_SUN, towards, -1.0)), spot.normal))
        glint = gloss * 0.04 * (sharpness + 8) / (8 * math.pi) * halfway**sharpness
        accumulate(sums, pixel, _SHARP, scaled(sun, glint))


@compiled
def _mirrored(world: World, lights: Lights, spot: Spot, towards: Vec, tilt: Vec) -> Vec:
    facet = unit(along(spot.normal, tilt, np.random.random()))
    onwards = along(towards, facet, -2 * dot(towards, facet))
    other = look(world, spot.point, onwards)
    if is_outdoors(other):
        return sky_towards(world, onwards)
    other = lit_side(world, other, np.random.random())
    light = stored_light(lights, other)
    if dot(tilt, tilt) < 0.06**2:  # on a rougher surface, patches of sun would only make specks
        light = along(light, sunlight(world, other), 1.0)
    return scaled(tinted(other.colour, light), 1 / math.pi)
