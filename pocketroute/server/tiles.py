"""The map as tiles: from its cells when zoomed in, and from the index's overview further out."""

import functools
from collections.abc import Iterator, Sequence

import numpy as np

from extmem.lang.structs import Int64s
from layout.graphfile import GraphFile
from overlay.directions.host import RoadName, names_of
from overlay.search.searcher import Searcher
from pocketroute.base.plane import Floats, degrees_of
from pocketroute.gazetteer.index import keys, overview
from pocketroute.gazetteer.lookup import IndexView, read_index
from pocketroute.gazetteer.tiles import FERRY_RANK, RoadReader, Tile, projected, segment_ends
from pocketroute.gazetteer.water.rings import Bools
from pocketroute.gazetteer.water.stored import WaterReader
from pocketroute.server.chains import chained
from pocketroute.server.extent import bounds_of, land_bounds_of
from pocketroute.server.vectortiles import (
    LINE,
    POINT,
    Feature,
    clipped,
    layer,
    line_commands,
    point_commands,
)
from pocketroute.server.water import trusted_kinds, water_layer
from pocketroute.store.session import Session

DETAILED_FROM, COMPLETE_FROM, NAMED_FROM, LAST_ZOOM = 12, 13, 14, 16
LAST_RANK_IF_INCOMPLETE, LAST_RANK_NAMED_EARLY = 6, 4
NAMELESS, LONGEST_LABEL = RoadName("", ""), 100
CELLS_AT_ONCE, MOST_CELLS = 32, 8192


def numbered_names(
    searcher: Searcher, graph: GraphFile, edges: Int64s, is_named: Bools
) -> tuple[list[RoadName], Int64s]:
    """Return the distinct names of some edges, `NAMELESS` first, and the number of each edge's."""
    distinct_edges, edge = np.unique(edges[is_named], return_inverse=True)
    called = names_of(searcher, graph, distinct_edges)
    number_of = {name: number for number, name in enumerate(sorted({NAMELESS, *called}))}
    numbers = np.zeros(len(edges), np.int64)
    numbers[is_named] = np.array([number_of[name] for name in called], np.int64)[edge]
    return list(number_of), numbers


def road_features(
    segments: Int64s, ranks: Int64s, distinct: Sequence[RoadName], numbers: Int64s
) -> Iterator[Feature]:
    """Yield a feature for each rank and name, the least important first, given `numbered_names`.

    The segments of one with a name or a road number are joined into lines as long as can be.
    """
    groups = (FERRY_RANK - ranks) * len(distinct) + numbers
    if len(named := np.flatnonzero(numbers)):
        segments = segments.copy()
        segments[named], rows_before = chained(segments[named], groups[named])
        groups[named] = groups[named[rows_before]]
    order = np.argsort(groups, kind="stable")
    for first, commands in line_commands(segments[order], groups[order]):
        last_ranks, number = divmod(int(groups[order[first]]), len(distinct))
        name, ref = (text[:LONGEST_LABEL] for text in distinct[number])
        texts = {key: text for key, text in (("name", name or ref), ("ref", ref)) if text}
        yield Feature(LINE, commands, {"rank": FERRY_RANK - last_ranks, **texts})


def oneway_features(segments: Int64s, ranks: Int64s, oneways: Int64s) -> Iterator[Feature]:
    """Yield the one-way roads as a feature for each rank, whose lines run with the traffic."""
    along, against = np.flatnonzero(oneways > 0), np.flatnonzero(oneways < 0)[::-1]
    directed = np.vstack([segments[along], segments[against][:, [2, 3, 0, 1]]])
    ranks = ranks[np.append(along, against)]
    order = np.argsort(ranks, kind="stable")
    for first, commands in line_commands(directed[order], ranks[order]):
        yield Feature(LINE, commands, {"rank": int(ranks[order[first]])})


def within(tile: Tile, degrees: Floats) -> Floats:
    """Return positions as x and y in shares of a tile, from its top left corner."""
    return projected(degrees) * (1 << tile.zoom) - (tile.x, tile.y)


def overview_roads(tile: Tile, index: IndexView) -> list[Feature]:
    """Return a tile's roads from the index's overview."""
    rows = index.values_under(keys.OVERVIEW + overview.stored_tile(tile).key())
    ends, ranks = overview.roads_in(tile, rows)
    segments, kept = clipped(ends)
    return list(road_features(segments, ranks[kept].clip(0, FERRY_RANK), [NAMELESS], 0 * kept))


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
        self.extent = functools.lru_cache(1)(self._extent)
        self._water_kinds = functools.lru_cache(1)(self._check_water)

    def _extent(self, graph: GraphFile) -> tuple[list[float], list[float]]:
        """Return the box round all the roads and ferries, and that round the roads on land."""
        with self._session.pool as searcher:
            return bounds_of(searcher, graph), land_bounds_of(searcher, self.road_reader(graph))

    def _check_water(self, graph: GraphFile) -> list[int]:
        """Return the kinds of water that leave a sample of the roads dry."""
        road_reader = self.road_reader(graph)
        with self._session.pool as searcher:
            points = road_reader.sampled_points(searcher, 0, graph.graph.leaf_count - 1)
        on_ground = degrees_of(points[road_reader.are_on_ground(points)])
        return read_index(
            self._session, lambda index: trusted_kinds(WaterReader(index.values_under), on_ground)
        )

    def _from_cells(self, graph: GraphFile, tile: Tile) -> tuple[list[Feature], list[Feature]]:
        """Return a tile's roads and its one-ways, from the level-1 cells that it touches."""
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
                shown = road_points[heads[kept]]
                facts = ranks[heads[kept]], road_reader.oneways(shown), shown["edge"]
                found.append((segments, *facts))
            if not found:
                return [], []
            segments, ranks, oneways, edges = map(np.concatenate, zip(*found, strict=True))
            is_named = (ranks <= LAST_RANK_NAMED_EARLY) | (tile.zoom >= NAMED_FROM)
            names = numbered_names(searcher, graph, edges, is_named)
        arrows = oneway_features(segments, ranks, oneways) if tile.zoom >= NAMED_FROM else ()
        return list(road_features(segments, ranks, *names)), list(arrows)

    def tile(self, tile: Tile) -> bytes:
        """Encode a tile with the layers `roads`, `oneways`, `places` and `water`."""
        graph, oneways = self._session.snapshots.graph(), list[Feature]()
        if tile.zoom < DETAILED_FROM:
            roads = read_index(self._session, functools.partial(overview_roads, tile))
        else:
            roads, oneways = self._from_cells(graph, tile)
        places = read_index(self._session, functools.partial(labels, tile))
        water = read_index(
            self._session, functools.partial(water_layer, tile, self._water_kinds(graph))
        )
        return layer("roads", roads) + layer("oneways", oneways) + layer("places", places) + water
