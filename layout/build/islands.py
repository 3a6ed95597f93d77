"""Keeping the pieces of a graph that no edge joins, its islands, with the roads around them.

A partition that goes by edges alone would put islands from anywhere into one cell, which a search
for the nearest road then reads at each of those places. So the partition gets a *link* from each
island to a vertex close by, and treats it as an edge. No link goes into the map.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from extmem.lang.structs import Int32s, Int64s
from extmem.spool import Spool
from layout.arrays import morton_codes
from layout.build.bisect import VERTEX_BITS, Plane
from layout.build.groups import Components
from layout.build.pieces import piece_slices

AXIS_BITS = (63 - VERTEX_BITS) // 2  # of a Morton code that fits above a vertex's number


def morton_order(x: Int32s, y: Int32s) -> Int32s:
    """Return the indices of some positions in the order of their Morton codes."""
    west, south = int(x.min()), int(y.min())
    shift = max(0, max(int(x.max()) - west, int(y.max()) - south).bit_length() - AXIS_BITS)
    keys = np.empty(len(x), np.int64)
    for some in piece_slices(len(x)):
        east, north = x[some].astype(np.int64) - west, y[some].astype(np.int64) - south
        codes = morton_codes(east >> shift, north >> shift)
        keys[some] = codes << VERTEX_BITS | np.arange(some.start, some.stop)
    keys.sort()
    keys &= (1 << VERTEX_BITS) - 1
    return keys.astype(np.int32)


def distances(plane: Plane, one: NDArray[Any], other: NDArray[Any]) -> Int64s:
    """Return how far apart some pairs of vertices are, along the axis on which that is more."""
    east, north = (np.abs(axis[one].astype(np.int64) - axis[other]) for axis in (plane.x, plane.y))
    return np.maximum(east, north)


def island_links(edges: Spool, plane: Plane) -> tuple[Int32s, Int32s]:
    """Return the ends of links that join a graph's components without a cycle, the shortest first.

    The candidates are the vertices that follow each other in Morton order, within `plane.reach`.
    """
    connected = Components(len(plane.x))
    for piece in edges.pieces():
        connected.join(piece["tail"], piece["head"])
    order = morton_order(plane.x, plane.y)
    component = connected.lowest()[order]
    at = np.flatnonzero(component[:-1] != component[1:])
    one, other = order[at], order[at + 1]
    length = distances(plane, one, other)
    by_length = np.argsort(length, stable=True)
    if plane.reach:
        by_length = by_length[length[by_length] <= plane.reach]
    one, other = one[by_length], other[by_length]
    is_needed = connected.join(one, other)
    return one[is_needed], other[is_needed]
