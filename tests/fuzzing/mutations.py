"""Altered copies of sound files."""

import copy
import json
import re
import struct

_EDGES = 0, 1, 2, 7, 8, 255, 256, 0x7FFF, 0xFFFF, 0x10000, 2**24, 2**31 - 1, 2**31, 2**32 - 1
_FLOATS = 0.0, -1.0, 1e-30, 1e30, float("inf"), float("nan")
_ODD_VALUES = (
    *(None, True, 0, -1, 2, 0.5, 1e-320, 1e6, 1e308, 10**400, float("nan"), float("inf")),
    *("", " ", ".", "..", "/", "1", "\0", "\ud800", "x" * 5000, "a.tif#1", "1/0"),
    *([], [[]], [None], [0, 0], [[0, 0]] * 3, [[1e6] * 3] * 3, {}, {"": {}}),
)


def altered_bytes(data, rng, places=None):
    """One to four changes, each starting within `places` or else mostly near the start."""
    data = bytearray(data)
    for _ in range(rng.randint(1, 4)):
        at = rng.choice(places or range(min(len(data), rng.choice((64, 600, 1 << 30))) or 1))
        order, kind = rng.choice("<>"), rng.random()
        if kind < 0.25:
            new = rng.randbytes(1)
        elif kind < 0.45:  # the range of TIFF's types
            new = bytes([rng.randrange(19)])
        elif kind < 0.75:
            new = struct.pack(f"{order}I", rng.choice(_EDGES))[: rng.choice((2, 4))]
        elif kind < 0.85:
            new = struct.pack(order + rng.choice("fd"), rng.choice(_FLOATS))
        elif kind < 0.92:
            new = data[rng.randrange(len(data) or 1) :][: rng.randint(1, 24)]
        elif kind < 0.96 and (number := re.compile(rb"\d+").search(data, at)):
            data[number.start() : number.end()] = str(rng.choice(_EDGES)).encode()
            continue
        else:
            del data[at : rng.choice((at + 1, at + 12, len(data)))]
            continue
        data[at : at + len(new)] = new
    return bytes(data)


def altered_json(data, rng, places=None):
    """Mostly still JSON, with values that are missing, repeated or of another kind."""
    if rng.random() < 0.1:
        return altered_bytes(data, rng)
    fields = json.loads(data)
    for _ in range(rng.randint(1, 2)):
        holder = fields
        while True:
            key = rng.choice([*holder] if isinstance(holder, dict) else range(len(holder)))
            if not (holder[key] and isinstance(holder[key], dict | list)) or rng.random() < 0.15:
                break
            holder = holder[key]
        kind = rng.random()
        if kind < 0.15:
            del holder[key]
        elif kind < 0.2:
            holder[key] = [holder[key], copy.deepcopy(holder[key])]
        else:
            holder[key] = copy.deepcopy(rng.choice(_ODD_VALUES))
    return json.dumps(fields).encode()
