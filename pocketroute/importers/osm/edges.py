"""Cutting ways into edges: junctions become vertices, and the nodes between them a shape."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from extmem.errors import InputError
from extmem.lang.structs import Int32s, Int64s
from extmem.progress import Advance
from extmem.spool import PieceSpool, Rows, rows_of
from layout.build.pieces import piece_slices
from layout.network import MAX_ARCS, MAX_VERTICES
from layout.streetnetwork import LINE, Lines, SpooledLines, bearings, millimetres_along
from layout.streets import LONGEST_DM
from pocketroute.importers.osm.arcs import Arcs, Flags
from pocketroute.importers.osm.nodesets import NodeSet
from pocketroute.importers.osm.points import Points, WayPoints

MOST_ROADS_AT_A_NODE = 60


class Junctions(NamedTuple):
    """The nodes that are vertices, and the size of the network that they make."""

    nodes: NodeSet  # a vertex is numbered by its rank in this
    edge_count: int
    node_count: int  # on the edges, the vertices included


class Edges(NamedTuple):
    """What cutting the ways gives besides the arcs."""

    lines: SpooledLines
    way_ids: PieceSpool  # [edge], never falling
    sign: Int32s  # [edge]
    lat: Int32s  # [vertex]
    lon: Int32s


def lines_of(points: Points, is_vertex: Flags) -> tuple[Int64s, Int64s]:
    """Split some ways at the points that are vertices; return each edge's first and last point."""
    stops = np.flatnonzero(is_vertex)
    is_edge = points.continues[stops[1:]]
    return stops[:-1][is_edge], stops[1:][is_edge]


def find_junctions(ways: WayPoints, node_count: int, tagged: Int32s, advance: Advance) -> Junctions:
    """Find the nodes that ways share, the ends of roads, those of the `tagged` nodes that are on a
    road, and the middle of what would be a loop. `advance` counts the points twice."""
    used, vertices, edge_count = NodeSet(node_count), NodeSet(node_count), 0
    vertices.add(tagged)
    for _, points in ways:
        used.add(points.rows["node"], repeated=vertices)
        vertices.add(points.rows["node"][~points.continues | ~np.roll(points.continues, -1)])
        advance(len(points.way))
    vertices.bits &= used.bits
    for _, points in ways:  # a loop's middle is on no other edge, so each piece stands alone
        node = points.rows["node"]
        is_vertex = vertices.holds(node)
        while True:
            first, last = lines_of(points, is_vertex)
            middles = (first + last)[node[first] == node[last]] // 2
            if not len(middles):
                break
            is_vertex[middles] = True
            vertices.add(node[middles])
        edge_count += len(first)
        advance(len(node))
    if len(vertices) > MAX_VERTICES:
        raise InputError(f"{len(vertices):,} junctions are over the limit of {MAX_VERTICES:,}")
    if edge_count > MAX_ARCS:
        raise InputError(f"{edge_count:,} edges are over the limit of {MAX_ARCS:,}")
    return Junctions(vertices, edge_count, len(used))


def cut_into_edges(
    ways: WayPoints, junctions: Junctions, facts: Rows, folder: Path, advance: Advance
) -> tuple[Arcs, Edges]:
    """Make and measure the edges. `facts` are those of the ways' classes, and `advance` counts the
    points."""
    count, vertex_count = junctions.edge_count, len(junctions.nodes)
    end, bearing = np.empty((count, 2), np.int32), np.empty((count, 2), np.uint8)
    length_dm, way_class, sign = (np.empty(count, np.int32) for _ in range(3))
    lat, lon = np.empty(vertex_count, np.int32), np.empty(vertex_count, np.int32)
    spooled, way_ids = PieceSpool(LINE, folder), PieceSpool(np.dtype(np.int64), folder)
    for rows, points in ways:
        first, last = lines_of(points, junctions.nodes.holds(points.rows["node"]))
        own = slice(len(spooled.rows), len(spooled.rows) + len(first))
        at_ends = points.rows.take(np.stack([first, last], axis=1))
        end[own] = junctions.nodes.ranks(at_ends["node"])
        lat[end[own]], lon[end[own]] = at_ends["lat"], at_ends["lon"]
        along = millimetres_along(points.rows, points.continues)
        length_dm[own] = np.minimum((along[last] - along[first] + 50) // 100, LONGEST_DM)
        bearing[own] = bearings(Lines(own, points.rows, first, last), along).reshape(-1, 2)
        way = rows.take(points.way[first])
        way_class[own], sign[own] = way["class"], way["sign"]
        way_ids.append(way["id"])
        spooled.append(rows_of(LINE, first=first, last=last))
        advance(len(points.way))
    arcs = Arcs(end.ravel(), bearing.ravel(), length_dm, way_class, facts, vertex_count)
    lines = SpooledLines(ways.points, spooled)
    check_degrees(arcs, lines)
    return arcs, Edges(lines, way_ids, sign, lat, lon)


def check_degrees(arcs: Arcs, lines: SpooledLines) -> None:
    """Refuse a network with a vertex at which too many roads meet."""
    for some in piece_slices(arcs.vertex_count):
        degree = np.diff(arcs.first_out[some.start : some.stop + 1])
        if degree.max() > MOST_ROADS_AT_A_NODE:
            arc = arcs.out[arcs.first_out[some.start + degree.argmax()]]
            piece = next(piece for piece in lines if piece.edges.stop > arc >> 1)
            point = (piece.last if arc & 1 else piece.first)[(arc >> 1) - piece.edges.start]
            where = f"{degree.max()} roads meet at node {piece.points['id'][point]}"
            raise InputError(f"{where}; the limit is {MOST_ROADS_AT_A_NODE}")
