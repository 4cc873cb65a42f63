"""Which triangle a ray meets first, through a tree of bounding boxes."""

from __future__ import annotations

import numpy as np

from hdrstudio.core.arrays import Array
from hdrstudio.core.runtime.jit import inline
from tools.demo_scene.vectors import Vec, along, compiled, cross, dot, read, tinted

FAR = 1e9
STACK_DEPTH = 128
_LEAF_SIZE = 4
_FIRST, _COUNT = 6, 7  # a node's columns after its box; with a count of 0, `first` is a child


def build_tree(corners: Array) -> tuple[Array, Array]:
    """The nodes for (count, 3, 3) triangles, and the order in which the nodes expect them."""
    low, high = corners.min(axis=1), corners.max(axis=1)
    order = np.arange(len(corners))
    spans, nodes = [(0, len(order))], []
    for first, end in spans:
        members = order[first:end]
        box = [*low[members].min(axis=0) - 1e-5, *high[members].max(axis=0) + 1e-5]
        if end - first <= _LEAF_SIZE:
            nodes.append([*box, first, end - first])
            continue
        ranks, cut = _cheapest_split(low[members], high[members])
        order[first:end] = members[ranks]
        nodes.append([*box, len(spans), 0])
        spans += [(first, first + cut), (first + cut, end)]
    return np.array(nodes, np.float32), order


def _cheapest_split(low: Array, high: Array) -> tuple[Array, int]:
    """By the surface area heuristic, along whichever axis does best."""
    ranks = np.argsort((low + high).T, axis=1, kind="stable")
    costs = np.zeros((3, len(low) - 1))
    _sweep(low, high, ranks, costs)
    axis, last = divmod(int(costs.argmin()), costs.shape[1])
    return ranks[axis], last + 1


@compiled
def _sweep(low: Array, high: Array, ranks: Array, costs: Array) -> None:
    count = len(low)
    for axis in range(3):
        for backwards in range(2):
            least, most = (FAR, FAR, FAR), (-FAR, -FAR, -FAR)
            for taken in range(count - 1):
                member = ranks[axis, count - 1 - taken if backwards else taken]
                a, b = read(low, member, 0), read(high, member, 0)
                least = min(least[0], a[0]), min(least[1], a[1]), min(least[2], a[2])
                most = max(most[0], b[0]), max(most[1], b[1]), max(most[2], b[2])
                x, y, z = along(most, least, -1.0)
                cut = count - 2 - taken if backwards else taken
                costs[axis, cut] += (x * y + y * z + z * x) * (taken + 1)


@inline
def _entry(nodes: Array, node: int, origin: Vec, inverse: Vec, reach: float) -> float:
    a = tinted(along(read(nodes, node, 0), origin, -1.0), inverse)
    b = tinted(along(read(nodes, node, 3), origin, -1.0), inverse)
    near = max(0.0, min(a[0], b[0]), min(a[1], b[1]), min(a[2], b[2]))
    far = min(reach, max(a[0], b[0]), max(a[1], b[1]), max(a[2], b[2]))
    return near if near <= far else FAR


@compiled
def cast_ray(
    nodes: Array, edges: Array, stack: Array, origin: Vec, towards: Vec, reach: float, any_hit: bool
) -> tuple[int, float, float, float]:
    """(triangle or −1, distance, u, v). A row of `edges` is a corner and the two edges from it."""
    inverse = 1 / (towards[0] + 1e-20), 1 / (towards[1] + 1e-20), 1 / (towards[2] + 1e-20)
    found, found_u, found_v = -1, 0.0, 0.0
    stack[0], depth = 0, 1
    while depth:
        depth -= 1
        first, count = int(nodes[stack[depth], _FIRST]), int(nodes[stack[depth], _COUNT])
        if count == 0:
            left = _entry(nodes, first, origin, inverse, reach)
            right = _entry(nodes, first + 1, origin, inverse, reach)
            nearer = int(right < left)
            stack[depth] = first + 1 - nearer
            depth += max(left, right) < FAR
            stack[depth] = first + nearer
            depth += min(left, right) < FAR
        for triangle in range(first, first + count):  # Möller and Trumbore's test
            edge_u, edge_v = read(edges, triangle, 3), read(edges, triangle, 6)
            offset = along(origin, read(edges, triangle, 0), -1.0)
            p, q = cross(towards, edge_v), cross(offset, edge_u)
            scale = 1 / (dot(edge_u, p) + 1e-30)
            u, v, distance = dot(offset, p) * scale, dot(towards, q) * scale, dot(edge_v, q) * scale
            if min(u, v) >= 0 and u + v <= 1 and 1e-5 < distance < reach:
                found, reach, found_u, found_v = triangle, distance, u, v
                if any_hit:
                    return found, reach, u, v
    return found, reach, found_u, found_v
