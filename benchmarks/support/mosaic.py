"""A large weighted graph from a small one: mirrored copies side by side, joined across each seam.

As a script, it builds the map of a mosaic that `write_mosaic` saved.
"""

import math
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import pocketroute as pr
from benchmarks.support.graphs import METRES_A_DEGREE, Graph, metres_in_plane

LINKS_PER_SEAM, GAP = 16, 1.02
USUAL_M_PER_S, LINK_M_PER_S = 11, 30
SPREAD, SLOW_SHARE, SLOWED = 0.15, 0.025, 1.5
WIDEST_DEGREES = 60


def rim(plane: np.ndarray, axis: int, side: int) -> np.ndarray:
    """Return the vertex furthest to one side, in each of some strips along an axis."""
    strips = np.array_split(np.argsort(plane[:, 1 - axis]), min(LINKS_PER_SEAM, len(plane)))
    return np.array([strip[(side * plane[strip, axis]).argmax()] for strip in strips])


def tiles(graph: Graph, rows: int, columns: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield each copy's positions in metres, and its arcs with its links to earlier copies.

    An arc has a tail, a head, seconds and metres. The weights are scaled so that the median speed
    is a town's, and each copy varies them, so that no two cells are alike.
    """
    plane, chance, count = metres_in_plane(graph), np.random.default_rng(1), graph.count
    tail, head, weight = graph.arcs
    metres, extent = np.hypot(*(plane[tail - 1] - plane[head - 1]).T), plane.max(0)
    seconds = weight * np.median(metres / np.maximum(weight, 1)) / USUAL_M_PER_S
    for number in range(rows * columns):
        place, first = np.array(divmod(number, columns)), number * count
        own = np.where(place % 2, extent - plane, plane) + (GAP - 1) / 2 * extent
        factor = chance.uniform(1 - SPREAD, 1 + SPREAD, 2 * count + 1)[tail + head]  # both ways
        factor[chance.random(len(tail)) < SLOW_SHARE] *= SLOWED
        arcs = [np.array([tail + first, head + first, seconds * factor, metres])]
        for axis in np.flatnonzero(place):  # across a seam, a vertex faces its own mirror image
            near, step = rim(own, axis, -1), count * (1 if axis else columns)
            length, ends = 2 * own[near, axis], (near + 1 + first, near + 1 + first - step)
            arcs += [np.array([*x, length / LINK_M_PER_S, length]) for x in (ends, ends[::-1])]
        yield own + place * GAP * extent, np.hstack(arcs)


def write_mosaic(graph: Graph, vertices: int, file: Path) -> None:
    """Save about so many vertices in copies of a connected graph. The columns `time` and `distance`
    are in tenths of a second and in metres."""
    rows = max(1, round(math.sqrt(vertices / graph.count)))
    planes, arcs = [], []
    for plane, own in tiles(graph, rows, max(1, round(vertices / graph.count / rows))):
        planes.append(plane / METRES_A_DEGREE)
        arcs.append(np.maximum(1, np.rint(own * [[1], [1], [10], [1]])).astype(np.int32))
    degrees = np.vstack(planes)
    degrees *= min(1, WIDEST_DEGREES / degrees.max())
    with file.open("wb") as out:
        np.savez(out, arcs=np.hstack(arcs), degrees=degrees)


if __name__ == "__main__":
    saved = np.load(sys.argv[1])
    (tails, heads, time, distance), positions = saved["arcs"], saved["degrees"]
    pr.build(
        (tails, heads, {"time": time, "distance": distance}),
        sys.argv[2],
        coordinates=(np.arange(1, len(positions) + 1), *positions.T),
    )
