"""A street map's segments by where they are, for comparing the roads of two maps."""

import functools
from collections import defaultdict
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from extmem.lang.structs import NONE, Int64s
from extmem.spool import joined
from layout.coordinates import DEGREE, UNITS_PER_METRE, Origin, lon_scale_at
from layout.graphfile import GraphFile
from overlay.metric.costing import PASSABLE
from overlay.metric.costingfile import CostingTables
from overlay.metric.overlayfile import without_costs
from overlay.query.area import cells_within
from overlay.query.node_pairs import Segment, list_arc_segments, list_cell_segments
from overlay.search.searcher import Rows, Searcher, row_type
from pocketroute.base import plane

CELLS_KEPT, MOST_CELLS_NEAR = 64, 1024


class Node(NamedTuple):
    """An OSM node as one map has it. The position is in the map's units."""

    id: int
    lat: int
    lon: int

    @property
    def degrees(self) -> tuple[float, float]:
        return self.lat / DEGREE, self.lon / DEGREE


class RoadSegment(NamedTuple):
    """A `Segment` for Python."""

    arc_id: int
    way: int
    tail: Node
    head: Node

    @property
    def pair(self) -> tuple[int, int]:
        return self.tail.id, self.head.id


def road_segments(rows: Rows) -> list[RoadSegment]:
    return [
        RoadSegment(arc_id, way, Node(from_id, *place[:2]), Node(to_id, *place[2:]))
        for arc_id, way, from_id, to_id, *place in rows.tolist()
    ]


def pairs_of(rows: Rows) -> list[tuple[int, int]]:
    return list(zip(rows["from_id"].tolist(), rows["to_id"].tolist(), strict=True))


def arcs_among(segments: Rows) -> list[Rows]:
    """Split `Segment`s, listed arc by arc, into those of each arc."""
    firsts = np.flatnonzero(np.diff(segments["arc_id"], prepend=NONE, append=NONE)).tolist()
    return [segments[first:end] for first, end in pairwise(firsts)]


def positions_of(segments: Rows) -> Int64s:
    """Return [segment] -> the latitude and longitude of its tail, and then of its head."""
    return segments.view(np.int64).reshape(-1, Segment.word_count)[:, -4:]


class SegmentMap:
    """The segments of a street map. With a profile's tables, only those that it can travel."""

    def __init__(self, graph: GraphFile, tables: CostingTables | None = None) -> None:
        self._geo = without_costs(graph)
        self._searcher, self._cells = Searcher(), np.empty(MOST_CELLS_NEAR, np.int64)
        self.rule_of_way = None if tables is None else tables.named_rules()[tables.rule_of]
        self._in_cell = functools.lru_cache(CELLS_KEPT)(self._read_cell)
        self._arcs_by_line = functools.lru_cache(CELLS_KEPT)(self._index_cell)

    def _read_cell(self, cell: int) -> Rows:
        self._searcher.run(list_cell_segments, self._geo, cell, self._searcher.buffer)
        rows = self._searcher.buffered_rows(Segment)
        if self.rule_of_way is None:
            return rows
        return rows.compress(self.rule_of_way["flags"][rows["way"]] & PASSABLE)

    def _index_cell(self, cell: int) -> dict[bytes, list[Rows]]:
        arcs = defaultdict(list)
        for arc in arcs_among(self._in_cell(cell)):
            arcs[positions_of(arc).tobytes()].append(arc)
        return arcs

    def _cells_near(self, lat: int, lon: int, metres: float) -> list[int]:
        origin, radius = Origin(lat, lon, lon_scale_at(lat)), round(metres * UNITS_PER_METRE) + 1
        count = self._searcher.run(cells_within, self._geo, origin, radius, self._cells)
        return sorted(set(self._cells[:count].tolist()))

    def of_arcs(self, arc_ids: Int64s) -> list[Rows]:
        """Return the `Segment`s of each of some arcs, whose ids ascend."""
        self._searcher.run(list_arc_segments, self._geo, arc_ids, self._searcher.buffer)
        return arcs_among(self._searcher.buffered_rows(Segment))

    def same_arcs(self, arc: Rows) -> list[Rows]:
        """Return the arcs through exactly the same positions as an arc of another map."""
        line = positions_of(arc)
        cells, key = self._cells_near(int(line[0, 0]), int(line[0, 1]), 0), line.tobytes()
        return [same for cell in cells for same in self._arcs_by_line(cell).get(key, ())]

    def _around(self, lat: int, lon: int, metres: float) -> Rows:
        cells = self._cells_near(lat, lon, metres)
        return joined(list(map(self._in_cell, cells)), row_type(Segment))

    def leaving(self, node: Node) -> list[RoadSegment]:
        """Return the segments that begin at a node."""
        rows = self._around(node.lat, node.lon, 0)
        return sorted(set(road_segments(rows.compress(rows["from_id"] == node.id))))

    def near(self, degrees: Any, metres: float, direction: complex = 0) -> list[RoadSegment]:
        """Return the segments that pass within some metres of a position, the nearest first.

        With a direction, as a unit offset, they must run within 45 degrees of it.
        """
        rows = self._around(round(degrees[0] * DEGREE), round(degrees[1] * DEGREE), metres)
        tail, head = plane.offsets(degrees, positions_of(rows).reshape(-1, 2, 2) / DEGREE).T
        run = head - tail
        distance, along = plane.distances_to_segments(tail, run), run * direction.conjugate()
        chosen = np.flatnonzero((distance <= metres) & (along.real >= abs(along.imag)))
        return road_segments(rows.take(chosen[np.argsort(distance[chosen], kind="stable")]))
