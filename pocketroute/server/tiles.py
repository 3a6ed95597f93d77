"""The map as tiles: from its cells when zoomed in, and from the index's overview further out."""

import functools
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from extmem.lang.structs import Int64s
from extmem.packages import has
from extmem.progress import silent
from layout.coordinates import DEGREE
from layout.graphfile import GraphFile
from layout.rtree import BOX_WORDS, EAST, NORTH, SOUTH, WEST
from overlay.directions.host import names_of
from pocketroute.base.plane import Floats, degrees_of
from pocketroute.gazetteer import rows
from pocketroute.gazetteer.lookup import read_index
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

if TYPE_CHECKING:
    from pocketroute.gazetteer.store import RowStore

DETAILED_FROM, COMPLETE_FROM, NAMED_FROM, LAST_ZOOM = 12, 13, 14, 16
LAST_RANK_IF_INCOMPLETE = 6
CELLS_AT_ONCE, MOST_CELLS = 32, 8192
OVERVIEW_SEGMENT = np.dtype([("ends", "<i2", 4), ("rank", "<i2")])  # the ends are x, y, x, y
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


def overview(tile: Tile, store: "RowStore") -> list[Feature]:
    """Return a tile's roads from the index's overview, which is stored for even zooms."""
    stored = tile.above(tile.zoom & ~1)
    content = b"".join(value for _, value in store.starting_with(rows.OVERVIEW + stored.key()))
    found = np.frombuffer(content, OVERVIEW_SEGMENT, len(content) // OVERVIEW_SEGMENT.itemsize)
    ends, ranks = found["ends"].astype(np.int64), found["rank"].astype(np.int64)
    shares = (ends + 0.5) / rows.OVERVIEW_GRID + (stored.x, stored.y) * 2
    segments, kept = clipped(shares * (1 << tile.zoom - stored.zoom) - (tile.x, tile.y) * 2)
    return list(road_features(segments, ranks[kept].clip(0, FERRY_RANK)))


def labels(tile: Tile, store: "RowStore") -> list[Feature]:
    """Return a point for each place that is labelled in a tile."""
    stored, features = tile.above(min(tile.zoom & ~1, rows.LOCAL_ZOOM)), []
    for _, value in store.starting_with(rows.LABELS + stored.key()):
        place = rows.unpacked(value)
        importance, first_zoom = rows.PLACE_KINDS.get(place.kind, rows.OTHER_PLACE)
        at = within(tile, np.array([place.lat, place.lon])) if tile.zoom >= first_zoom else None
        if at is not None and at.min() >= 0 and at.max() < 1:
            properties: dict[str, str | int] = {"name": place.name, "importance": importance}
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
        """Encode a tile with the layers `roads` and `places`.

        Without lmdb there is no index: no labels, and roads from at most `MOST_CELLS` cells.
        """
        is_indexed = has("lmdb")
        if is_indexed and tile.zoom < DETAILED_FROM:
            roads = read_index(self._session, functools.partial(overview, tile), silent)
        else:
            roads = self._from_cells(self._session.snapshots.graph(), tile)
        places = (
            read_index(self._session, functools.partial(labels, tile), silent) if is_indexed else []
        )
        return layer("roads", roads) + layer("places", places)
