"""A street network in spools, ready to be laid out as a map, and its measurements."""

from collections.abc import Iterator
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from extmem.lang.structs import Bytes, Int32s, Int64s
from extmem.spool import PieceSpool, Rows, Spool
from layout.arrays import ranges
from layout.coordinates import DEGREE, EARTH_RADIUS_M
from layout.streets import BEARINGS

Floats = NDArray[np.float64]
Tags = dict[str, str]
BEARING_DISTANCE_M = 12.0  # a bearing looks this far along, past the kinks that junctions have

# One place of a node on a way. `node` is the rank of its id among those that roads name.
POINT = np.dtype([("id", np.int64), ("node", np.int32), ("lat", np.int32), ("lon", np.int32)])
# An edge's run of points, within its piece. The last may be the next edge's first.
LINE = np.dtype([("first", np.int32), ("last", np.int32)])
# Arc 2 * edge runs along the edge's way, and the next one against it. No edge is a loop.
EDGE = np.dtype(
    [
        ("end", np.int32, 2),  # [arc & 1] -> the vertex that it leaves
        ("bearing", np.uint8, 2),  # [arc & 1]
        ("length_dm", np.int32),
        ("way_class", np.int32),
        ("sign", np.int32),  # its row of the table `signs`
    ]
)
# `facts` are as in `layout.streets.Streets.node`.
VERTEX = np.dtype([("lat", np.int32), ("lon", np.int32), ("facts", np.int32)])


class TagTable(Protocol):
    """Numbered rows of tags, which need not all be in memory as dicts."""

    def __len__(self) -> int: ...

    def __getitem__(self, row: int, /) -> Tags: ...

    def __iter__(self) -> Iterator[Tags]: ...


class Restrictions(NamedTuple):
    """Turn restrictions, each a sequence of the network's arcs: from, any via arcs, and to."""

    kind: Int32s  # [restriction] -> its class
    first_arc: Int64s  # [restriction]; one more closes the last
    arc: Int64s

    def onward_arcs(self) -> Int64s:
        """Return all the arcs but each restriction's first."""
        return np.delete(self.arc, self.first_arc[:-1])

    def via_arcs(self) -> Int64s:
        """Return all the arcs but each restriction's first and last."""
        return np.delete(self.arc, np.concatenate([self.first_arc[:-1], self.first_arc[1:] - 1]))


class Lines(NamedTuple):
    """A piece of a network: some consecutive edges, as runs of points."""

    edges: slice  # their numbers in the network
    points: Rows  # of `POINT`
    first: NDArray[Any]  # [edge of the piece] -> its first point
    last: NDArray[Any]

    def segments(self, edges: Int64s) -> tuple[Int64s, Int64s]:
        """Return the first point of each straight segment of some of the piece's edges, which are
        given by their numbers in the network, and how many segments each edge has."""
        own = edges - self.edges.start
        count = (self.last[own] - self.first[own]).astype(np.int64)
        return ranges(self.first[own], count), count


class SpooledLines:
    """The lines of all edges, which are read a piece at a time. The edges of a way are in one."""

    def __init__(self, points: PieceSpool, lines: PieceSpool) -> None:
        self.points, self.lines = points, lines  # of `POINT` and of `LINE`

    def __iter__(self) -> Iterator[Lines]:
        for first, points, lines in zip(self.lines.bounds, self.points, self.lines, strict=False):
            yield Lines(slice(first, first + len(lines)), points, lines["first"], lines["last"])


class StreetNetwork(NamedTuple):
    """All that an import found, from which a street map's graph file is built."""

    vertices: Spool  # of `VERTEX`
    edges: Spool  # of `EDGE`
    lines: SpooledLines
    node_ids: Spool  # [node] -> its id; there may be nodes that no point has
    restrictions: Restrictions
    signs: TagTable
    tables: dict[str, TagTable]  # the classes of `ways`, `nodes` and `turns`; `places`
    meta: dict[str, Any]
    # [point of `lines`], in their pieces -> decimetres above sea level, or NO_HEIGHT. A node has
    # the same wherever it occurs.
    heights: PieceSpool | None = None

    @property
    def has_heights(self) -> bool:
        return self.heights is not None


def radians(points: Rows, which: Any) -> tuple[Floats, Floats]:
    """Return the latitudes and longitudes of some points, in radians."""
    return np.radians(points["lat"][which] / DEGREE), np.radians(points["lon"][which] / DEGREE)


def metres_between(points: Rows, one: Any, other: Any) -> Floats:
    """Return the great-circle distance from each point of `one` to its match in `other`."""
    (lat1, lon1), (lat2, lon2) = radians(points, one), radians(points, other)
    across = np.cos(lat1) * np.cos(lat2) * np.sin((lon2 - lon1) / 2) ** 2
    half_chord = np.sqrt(np.minimum(1, np.sin((lat2 - lat1) / 2) ** 2 + across))
    return 2 * EARTH_RADIUS_M * np.arcsin(half_chord)


def direction(points: Rows, one: Any, other: Any) -> Floats:
    """Return the bearing from each point of `one` to its match in `other`, in radians clockwise
    from north."""
    (lat1, lon1), (lat2, lon2) = radians(points, one), radians(points, other)
    north = np.cos(lat1) * np.sin(lat2) - np.sin(lat1) * np.cos(lat2) * np.cos(lon2 - lon1)
    return np.arctan2(np.sin(lon2 - lon1) * np.cos(lat2), north)


def millimetres_along(points: Rows, continues: NDArray[np.bool_]) -> Int64s:
    """Return [point] -> the length so far, counting only segments to points that continue a
    line."""
    along = np.zeros(len(points), np.int64)
    along[1:] = np.rint(1000 * metres_between(points, slice(None, -1), slice(1, None)))
    along *= continues
    return np.cumsum(along, out=along)


def bearings(lines: Lines, along: Int64s) -> Bytes:
    """Return [arc] -> the direction in which it sets out, in units of 1 / BEARINGS of a circle."""
    distance_mm = int(1000 * BEARING_DISTANCE_M)
    ahead = np.minimum(np.searchsorted(along, along[lines.first] + distance_mm), lines.last)
    behind = np.maximum(
        np.searchsorted(along, along[lines.last] - distance_mm, "right") - 1, lines.first
    )
    result = np.empty((len(ahead), 2), np.uint8)
    for side, (start, towards) in enumerate(((lines.first, ahead), (lines.last, behind))):
        angle = direction(lines.points, start, towards)
        result[:, side] = np.rint(angle * (BEARINGS / (2 * np.pi))).astype(np.int64) % BEARINGS
    return result.ravel()
