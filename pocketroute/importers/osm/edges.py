"""Cutting ways into edges: junctions become vertices, and the nodes between them a shape."""

import contextlib
from typing import Any, NamedTuple

import numpy as np

from extmem.errors import InputError
from extmem.lang.structs import Bytes, Int32s, Int64s
from layout.build.scan_opl import NOWHERE
from layout.coordinates import DEGREE
from layout.network import MAX_VERTICES
from layout.streetnetwork import (
    Lines,
    Nodes,
    bearings,
    millimetres_along,
)
from layout.streets import LONGEST_DM
from pocketroute.base import osmtags
from pocketroute.importers.osm.arcs import Flags
from pocketroute.importers.osm.reading import RoadData

MOST_ROADS_AT_A_NODE = 60


class BoundingBox(NamedTuple):
    """A bounding box in degrees. West may be greater than east, across the antimeridian."""

    west: float
    south: float
    east: float
    north: float

    def holds(self, lat: Any, lon: Any) -> Any:
        after, before = lon >= self.west, lon <= self.east
        within = after & before if self.west <= self.east else after | before
        return within & (lat >= self.south) & (lat <= self.north)


def box_of(bbox: Any) -> BoundingBox:
    with contextlib.suppress(TypeError, ValueError):
        box = BoundingBox(*map(float, bbox))
        if -90 <= box.south < box.north <= 90 and abs(box.west) <= 180 and abs(box.east) <= 180:
            return box
    raise InputError(f"a bounding box is west,south,east,north in degrees, not {bbox!r}")


class Points(NamedTuple):
    """The nodes of all ways, end to end."""

    node: Int32s
    way: Int32s
    continues: Flags  # whether a road leads here from the point before

    def keeping(self, is_kept: Flags) -> "Points":
        """Return only the points that are kept.

        A gap is never bridged, and a point that is left alone goes too.
        """
        continues = self.continues & is_kept & np.roll(is_kept, 1)
        joined = continues | np.roll(continues, -1)
        return Points(self.node[joined], self.way[joined], continues[joined])


def points_of_ways(road_data: RoadData) -> Points:
    """Return the points of all ways. A node that a way repeats at once counts once."""
    way = np.repeat(np.arange(len(road_data.ways.ids), dtype=np.int32), road_data.ways.node_count)
    continues = np.diff(way, prepend=-1) == 0
    is_new = ~continues | (np.diff(road_data.ways.node, prepend=-1) != 0)
    return Points(road_data.ways.node[is_new], way[is_new], continues[is_new])


def note_ferry_lengths(road_data: RoadData, points: Points, is_whole: Flags) -> None:
    """Add its length to the tags of each complete way that has a duration.

    A duration is shared out by length, so it is of use only with the whole way's.
    """
    rows, way_class = road_data.way_classes.rows(), road_data.ways.way_class
    is_timed = np.array(["duration" in tags for tags in rows])[way_class]
    for way in np.flatnonzero(is_timed & is_whole).tolist():
        line = slice(*np.searchsorted(points.way, (way, way + 1)))
        along = millimetres_along(road_data.nodes, points.node[line], points.continues[line])
        tags = rows[way_class[way]] | {osmtags.WAY_LENGTH: str(along.max(initial=0) / 1000)}
        way_class[way] = road_data.way_classes.number(tags)


def usable_points(road_data: RoadData, box: BoundingBox | None) -> Points:
    """Return the points that have a position inside the box, and count what is dropped."""
    nodes, points = road_data.nodes, points_of_ways(road_data)
    exists = (np.abs(nodes.lat) <= 90 * DEGREE) & (nodes.lat != NOWHERE)
    exists &= np.abs(nodes.lon) <= 180 * DEGREE
    is_whole = np.ones(len(road_data.ways.ids), np.bool_)
    is_whole[points.way[~exists[points.node]]] = False
    note_ferry_lengths(road_data, points, is_whole)
    points = points.keeping(exists[points.node])
    left = len(np.unique(points.way))
    road_data.dropped["nodes that roads name and the data lacks"] += int(np.count_nonzero(~exists))
    road_data.dropped["ways left with fewer than two nodes"] += len(is_whole) - left
    if not left:
        raise InputError("there are no roads: the ways' nodes are missing from the data")
    if box is not None:
        lat, lon = nodes.lat / DEGREE, nodes.lon / DEGREE
        points = points.keeping(box.holds(lat, lon)[points.node])
        road_data.dropped["ways outside the bounding box"] += left - len(np.unique(points.way))
        if not len(points.node):
            extent = lon[exists].min(), lat[exists].min(), lon[exists].max(), lat[exists].max()
            raise InputError(
                "there are no roads in the bounding box, which is west,south,east,north; "
                f"the roads lie in {','.join(f'{degrees:.4f}' for degrees in extent)}"
            )
    return points


def lines_of(points: Points, is_vertex: Flags) -> Lines:
    """Split the ways at vertices into the lines of edges.

    This marks more nodes in `is_vertex`: the ends of roads, and the middle of what would be a loop.
    """
    is_vertex[points.node[~points.continues | ~np.roll(points.continues, -1)]] = True
    while True:
        stops = np.flatnonzero(is_vertex[points.node])
        first, last = stops[:-1], stops[1:]
        lines = Lines(points.node, first[points.continues[last]], last[points.continues[last]])
        is_loop = points.node[lines.first] == points.node[lines.last]
        if not is_loop.any():
            return lines
        is_vertex[points.node[(lines.first + lines.last)[is_loop] // 2]] = True


def without_unused(nodes: Nodes, lines: Lines) -> tuple[Nodes, Lines, Flags]:
    """Drop the nodes that no line uses; return the rest, the lines renumbered, and which stayed."""
    is_used = np.zeros(len(nodes.ids), np.bool_)
    is_used[lines.node] = True
    renumbered = np.cumsum(is_used, dtype=np.int32) - 1
    kept = Nodes(nodes.ids[is_used], nodes.lat[is_used], nodes.lon[is_used])
    return kept, lines._replace(node=renumbered[lines.node]), is_used


def lengths_and_bearings(nodes: Nodes, lines: Lines, continues: Flags) -> tuple[Int32s, Bytes]:
    """Return each edge's length in decimetres, and each arc's bearing."""
    along: Int64s = millimetres_along(nodes, lines.node, continues)
    length_dm = np.minimum((along[lines.last] - along[lines.first] + 50) // 100, LONGEST_DM)
    return length_dm.astype(np.int32), bearings(nodes, lines, along)


def check_size(end: Int32s, vertex_ids: Int64s) -> None:
    degree = np.bincount(end)
    if len(degree) > MAX_VERTICES:
        raise InputError(f"{len(degree):,} junctions are over the limit of {MAX_VERTICES:,}")
    if degree.max() > MOST_ROADS_AT_A_NODE:
        where = f"{degree.max()} roads meet at node {vertex_ids[degree.argmax()]}"
        raise InputError(f"{where}; the limit is {MOST_ROADS_AT_A_NODE}")
