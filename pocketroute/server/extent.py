"""How far a map's roads reach: boxes of west, south, east and north, in degrees."""

import heapq
from collections.abc import Iterator

import numpy as np

from layout.coordinates import DEGREE
from layout.graphfile import GraphFile
from layout.rtree import BELOW, BOX_WORDS, EAST, NORTH, SOUTH, WEST
from overlay.search.searcher import Searcher
from pocketroute.gazetteer.tiles import FERRY_RANK, RoadReader

WHOLE_WORLD = [-180.0, -85.0, 180.0, 85.0]  # the bounds of a map without any region
# For each side: a box's word, a point's field, and the sign that makes the outermost the least.
SIDES = ((WEST, "lon", 1), (SOUTH, "lat", 1), (EAST, "lon", -1), (NORTH, "lat", -1))


def boxes_in(searcher: Searcher, graph: GraphFile, node: int) -> list[list[int]]:
    """Return the boxes in a node of the spatial index; none if the map's regions lack the node."""
    record = searcher.record(graph.records("boxes"), node)
    words = np.frombuffer(record, "<i4", len(record) // (4 * BOX_WORDS) * BOX_WORDS)
    return words.reshape(-1, BOX_WORDS).tolist()


def bounds_of(searcher: Searcher, graph: GraphFile) -> list[float]:
    """Return the box round all the roads and ferries."""
    if not graph.has_cell.any():
        return WHOLE_WORLD
    boxes = boxes_in(searcher, graph, graph.records("boxes").count - 1)
    return [sign * min(sign * box[word] for box in boxes) / DEGREE for word, _, sign in SIDES]


def cells_inwards(
    searcher: Searcher, graph: GraphFile, word: int, sign: int
) -> Iterator[tuple[int, int]]:
    """Yield the level-1 cells from one side inwards, after their boxes' signed sides."""
    heap = [(0, graph.records("boxes").count - 1)]
    while heap:
        side, item = heapq.heappop(heap)
        if item < 0:
            yield from [(side, ~item)] if graph.has_cell[~item] else ()
            continue
        for box in boxes_in(searcher, graph, item):
            if box[BELOW] >= item or ~box[BELOW] >= graph.graph.leaf_count:
                raise graph.file.damage("its spatial index is no tree of its cells")
            heapq.heappush(heap, (sign * box[word], box[BELOW]))


def land_bounds_of(searcher: Searcher, road_reader: RoadReader) -> list[float]:
    """Return the box round the roads on land, for ferries may run far beyond those."""
    graph, found = road_reader.graph, []
    for word, field, sign in SIDES if graph.has_cell.any() else ():
        outermost = np.inf
        for side, cell in cells_inwards(searcher, graph, word, sign):
            if side >= outermost:
                break
            points = road_reader.points(searcher, np.array([cell], np.int64))
            on_land = points[field][road_reader.ranks(points) != FERRY_RANK]
            outermost = min([outermost, *(sign * on_land).tolist()])
        found.append(sign * outermost / DEGREE)
    return found if found and np.isfinite(found).all() else bounds_of(searcher, graph)
