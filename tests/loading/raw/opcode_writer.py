"""DNG opcode lists, as the specification lays them out."""

import struct

import numpy as np


def opcode_list(stage, *opcodes):
    """A tag for `write_dng`."""
    data = struct.pack(">I", len(opcodes)) + b"".join(opcodes)
    return {1: 51008, 2: 51009, 3: 51022}[stage], 7, len(data), data


def opcode(code, body, *, optional=False):
    return struct.pack(">4I", code, 0x01030000, optional, len(body)) + body


def gain_map(gains, shape, *, corner=(0, 0), pitch=1):
    """`gains` is (rows, columns, planes), from one border of the picture to the other."""
    rows, columns, planes = gains.shape
    area = struct.pack(">8I", *corner, *shape, 0, planes, pitch, pitch)
    grid = struct.pack(">2I4dI", rows, columns, 1 / (rows - 1), 1 / (columns - 1), 0, 0, planes)
    return opcode(9, area + grid + gains.astype(">f4").tobytes())


def vignette(terms, centre=(0.5, 0.5)):
    return opcode(3, struct.pack(">7d", *terms, *centre))


def warp(terms, centre=(0.5, 0.5)):
    """`terms` holds six for all colours, or six for each."""
    terms = np.atleast_2d(terms)
    return opcode(1, struct.pack(f">I{terms.size + 2}d", len(terms), *terms.ravel(), *centre))


def polynomial(terms, shape, plane):
    area = struct.pack(">8I", 0, 0, *shape, plane, 1, 1, 1)
    return opcode(8, area + struct.pack(f">I{len(terms)}d", len(terms) - 1, *terms))


def warped(points, shape, terms, centre=(0.5, 0.5)):
    """Where the sensor saw (x, y) points of the corrected picture."""
    middle = np.multiply(centre, shape[::-1])
    radius = np.hypot(*np.maximum(middle, shape[::-1] - middle))
    x, y = np.moveaxis((points - middle) / radius, -1, 0)
    square = x**2 + y**2
    ratio = np.polyval(terms[3::-1], square)
    across = x * ratio + 2 * terms[4] * x * y + terms[5] * (square + 2 * x**2)
    down = y * ratio + 2 * terms[5] * x * y + terms[4] * (square + 2 * y**2)
    return middle + radius * np.stack([across, down], axis=-1)


def seen_through(light_at, shape, terms, centre=(0.5, 0.5)):
    """The picture on the sensor, for a function that gives the light at corrected points."""
    sensor = np.dstack(np.meshgrid(np.arange(shape[1]), np.arange(shape[0]))).astype(float)
    points = sensor.copy()
    for _ in range(30):
        points -= warped(points, shape, terms, centre) - sensor
    return light_at(points)
