"""A network's edges with their points laid end to end, a piece at a time."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from extmem.lang.structs import Int32s, Int64s
from extmem.spool import Rows
from layout.arrays import ranges
from layout.streetnetwork import Floats, Lines, StreetNetwork, millimetres_along


class EdgePoints(NamedTuple):
    """Some consecutive edges. Each has its own copy of the points at its ends."""

    numbers: slice  # of the edges in the network
    edges: Rows  # of `EDGE`
    point_count: Int64s  # [edge]
    ends: Int64s  # [edge] -> its first and its last point
    point: Int64s  # [point] -> its index in the piece of the network's lines
    node: Int32s  # [point]
    along_mm: Int64s  # [point] -> how far it is from its edge's start

    def interpolated(self, at_ends: Floats) -> Floats:
        """Return [point] -> a value that changes evenly between those at its edge's two ends."""
        length = np.maximum(self.along_mm[self.ends[:, 1]], 1)
        start, change, length = np.repeat(
            [at_ends[:, 0], at_ends[:, 1] - at_ends[:, 0], length], self.point_count, axis=1
        )
        return start + change * (self.along_mm / length)


def edge_points(network: StreetNetwork, lines: Lines) -> EdgePoints:
    count = (lines.last - lines.first + 1).astype(np.int64)
    point, last = ranges(lines.first, count), np.cumsum(count) - 1
    along = millimetres_along(lines.points, np.ones(len(lines.points), np.bool_))
    return EdgePoints(
        numbers=lines.edges,
        edges=network.edges.read(lines.edges.start, lines.edges.stop),
        point_count=count,
        ends=np.stack([last - count + 1, last], axis=1),
        point=point,
        node=lines.points["node"][point],
        along_mm=along[point] - np.repeat(along[lines.first], count),
    )


def end_nodes(lines: Lines) -> Int32s:
    """Return [edge of a piece] -> the nodes at its two ends."""
    return lines.points["node"][np.stack([lines.first, lines.last], axis=1)]


def pieces_of(network: StreetNetwork) -> Iterator[EdgePoints]:
    return (edge_points(network, lines) for lines in network.lines)
