"""The map as tiles: from its cells when zoomed in, and from the index's overview further out."""

import functools
from collections.abc import Iterator

import numpy as np

from extmem.lang.structs import Int64s
from layout.coordinates import DEGREE
from layout.graphfile import GraphFile
from layout.rtree import BOX_WORDS, EAST, NORTH, SOUTH, WEST
from overlay.directions.host import names_of
from pocketroute.base.plane import Floats, degrees_of
from pocketroute.gazetteer.index import keys, overview
from pocketroute.gazetteer.lookup import IndexView, read_index
from pocketroute.gazetteer.tiles import FERRY_RANK, RoadReader, Tile, projected, segment_ends
from pocketroute.server.vectortiles import (
    LINE,
    POINT,
    Feature,
    clipped,
    layer,
    line_commands,
    point_commands,
)
from pocketroute.store.session import Session

DETAILED_FROM, COMPLETE_FROM, NAMED_FROM, LAST_ZOOM = 12, 13, 14, 16
LAST_RANK_IF_INCOMPLETE = 6
CELLS_AT_ONCE, MOST_CELLS = 32, 8192
WHOLE_WORLD = [-180.0, -85.0, 180.0, 85.0]  # the bounds of a map without any region


def road_features(
    segments: Int64s, ranks: Int64s, names: list[str] | None = None
) -> Iterator[Feature]:
    """Yield a feature for each rank and name, the least important first."""
    texts, numbers = np.unique(names, return_inverse=True) if names else ([""], 0 * ranks)
    groups = (FERRY_RANK - ranks) * len(texts) + numbers
    order = np.argsort(groups, kind="stable")
    for own in np.split(order, np.flatnonzero(np.diff(groups[order])) + 1) if len(order) else ():
        name, rank = str(texts[numbers[own[0]]]), int(ranks[own[0]])
        named = {"name": name} if name else {}
        yield Feature(LINE, line_commands(segments[own]), {"rank": rank, **named})


def within(tile: Tile, degrees: Floats) -> Floats:
    """Return positions as x and y in shares of a tile, from its top left corner."""
    return projected(degrees) * (1 << tile.zoom) - (tile.x, tile.y)


def overview_roads(tile: Tile, index: IndexView) -> list[Feature]:
    """Return a tile's roads from the index's overview."""
    rows = index.values_under(keys.OVERVIEW + overview.stored_tile(tile).key())
    ends, ranks = overview.roads_in(tile, rows)
    segments, kept = clipped(ends)
    return list(road_features(segments, ranks[kept].clip(0, FERRY_RANK)))


def labels(tile: Tile, index: IndexView) -> list[Feature]:
    """Return a point for each place that is labelled in a tile."""
    rows, features = index.values_under(keys.LABELS + overview.stored_tile(tile).key()), []
    for name, (importance, first_zoom), degrees in overview.labels_in(rows):
        at = within(tile, degrees) if tile.zoom >= first_zoom else None
        if at is not None and at.min() >= 0 and at.max() < 1:
            properties: dict[str, str | int] = {"name": name, "importance": importance}
            features.append(Feature(POINT, point_commands(at), properties))
    return features


class TileRenderer:
    """The maker of a street map's vector tiles, which also knows the map's extent."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self.road_reader = functools.lru_cache(1)(RoadReader)

    def bounds(self, graph: GraphFile) -> list[float]:
        """Return the west, south, east and north of all the roads, in degrees."""
        boxes = graph.records("boxes")
        if not graph.has_cell.any():
            return WHOLE_WORLD
        with self._session.pool as searcher:
            root = searcher.record(boxes, boxes.count - 1)
        words = np.frombuffer(root, "<i4", len(root) // (4 * BOX_WORDS) * BOX_WORDS)
        corners = words.reshape(-1, BOX_WORDS) / DEGREE
        return [
            *corners[:, [WEST, SOUTH]].min(0).tolist(),
            *corners[:, [EAST, NORTH]].max(0).tolist(),
        ]

    def view(self, graph: GraphFile) -> list[float]:
        """Return such bounds for most of the roads on land."""
        with self._session.pool as searcher:
            points = self.road_reader(graph).sample(searcher, 0, graph.graph.leaf_count - 1)
        if not len(points):
            return WHOLE_WORLD
        return [*points.min(0)[::-1].tolist(), *points.max(0)[::-1].tolist()]

    def _from_cells(self, graph: GraphFile, tile: Tile) -> list[Feature]:
        """Return a tile's roads, decoded from the level-1 cells that it touches."""
        road_reader, found = self.road_reader(graph), []
        last_rank = FERRY_RANK if tile.zoom >= COMPLETE_FROM else LAST_RANK_IF_INCOMPLETE
        with self._session.pool as searcher:
            cells = road_reader.cells_in(searcher, tile, MOST_CELLS)
            for first in range(0, len(cells), CELLS_AT_ONCE):
                road_points = road_reader.points(searcher, cells[first : first + CELLS_AT_ONCE])
                heads, at = segment_ends(road_points), degrees_of(road_points)
                ranks = road_reader.ranks(road_points)
                heads = heads[(ranks[heads] <= last_rank) | (ranks[heads] == FERRY_RANK)]
                ends = within(tile, at[heads - 1]), within(tile, at[heads])
                segments, kept = clipped(np.hstack(ends))
                found.append((segments, ranks[heads[kept]], road_points["edge"][heads[kept]]))
            if not found:
                return []
            segments, ranks, edges = map(np.concatenate, zip(*found, strict=True))
            called = names_of(searcher, graph, edges) if tile.zoom >= NAMED_FROM else []
        names = [(name or ref)[:100] for name, ref in called]
        return list(road_features(segments, ranks, names))

    def tile(self, tile: Tile) -> bytes:
        """Encode a tile with the layers `roads` and `places`."""
        if tile.zoom < DETAILED_FROM:
            roads = read_index(self._session, functools.partial(overview_roads, tile))
        else:
            roads = self._from_cells(self._session.snapshots.graph(), tile)
        places = read_index(self._session, functools.partial(labels, tile))
        return layer("roads", roads) + layer("places", places)
