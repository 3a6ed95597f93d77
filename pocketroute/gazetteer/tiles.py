"""Web Mercator tiles, and the roads of a map in them."""

import math
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from extmem.lang.structs import Int64s
from layout.coordinates import DEGREE, Origin, length_of, lon_scale_at
from layout.graphfile import GraphFile
from overlay.metric.overlayfile import without_costs
from overlay.query.area import RoadPoint, cells_within, list_road_points
from overlay.search.searcher import Rows, Searcher
from pocketroute.base.osmtags import CROSSINGS, RANK, ROAD_GROUPS, oneway_direction
from pocketroute.base.plane import Floats, degrees_of

MOST_LATITUDE = 85.05112878
CELLS_SAMPLED = 64
FERRY_RANK = len(ROAD_GROUPS)  # in place of its own, for drawing


class Tile(NamedTuple):
    """A Web Mercator tile. `x` counts from the west and `y` from the north."""

    zoom: int
    x: int
    y: int

    def key(self) -> bytes:
        """Return the five bytes that stand for the tile in the index's keys."""
        return bytes([self.zoom]) + self.x.to_bytes(2, "big") + self.y.to_bytes(2, "big")

    def above(self, zoom: int) -> "Tile":
        """Return the tile at a lower zoom that holds this one."""
        return Tile(zoom, self.x >> self.zoom - zoom, self.y >> self.zoom - zoom)

    def with_neighbours(self) -> "set[Tile]":
        size = 1 << self.zoom
        around = ((self.x + i, self.y + j) for i in (-1, 0, 1) for j in (-1, 0, 1))
        return {Tile(self.zoom, x % size, y) for x, y in around if 0 <= y < size}

    def degrees_at(self, x: float, y: float) -> tuple[float, float]:
        """Return the latitude and longitude at shares of the tile, from its top left corner."""
        x, y = (self.x + x) / (1 << self.zoom), (self.y + y) / (1 << self.zoom)
        return math.degrees(math.atan(math.sinh(math.pi * (1 - 2 * y)))), 360 * x - 180


def projected(degrees: ArrayLike) -> Floats:
    """Project rows of latitude and longitude to rows of x and y, each from 0 to below 1."""
    lat, lon = np.moveaxis(np.asarray(degrees, float), -1, 0)
    y = np.arcsinh(np.tan(np.radians(np.clip(lat, -MOST_LATITUDE, MOST_LATITUDE))))
    return np.clip(np.stack([lon / 360 + 0.5, 0.5 - y / (2 * np.pi)], -1), 0, 1 - 1e-12)


def tile_at(lat: float, lon: float, zoom: int) -> Tile:
    return Tile(zoom, *(projected((lat, lon)) * (1 << zoom)).astype(int).tolist())


def drawn_rank(kind: str) -> int:
    """Return the rank of a kind of road, for drawing. The most important have the lowest."""
    return FERRY_RANK if kind == "ferry" else RANK.get(kind, FERRY_RANK - 1)


def drawn_facts(tags: dict[str, str]) -> tuple[int, int, bool]:
    """Return a way's rank, its `oneway_direction`, and whether it is a road on the ground."""
    kind = tags.get("highway", "")
    rank = drawn_rank(kind)
    is_spanning = any(tags.get(key, "no") != "no" for key in ("bridge", "tunnel"))
    oneway = oneway_direction(tags, tags.get("oneway")) if kind else 0
    return rank, oneway, rank < RANK["footway"] and kind not in CROSSINGS and not is_spanning


class RoadReader:
    """A reader of the lines of all the roads of a street map, whoever may use them."""

    def __init__(self, graph: GraphFile) -> None:
        self.graph, self._geo = graph, without_costs(graph)
        # [way class] -> each of its facts. The last stands for any class that is out of range.
        self._rank, self._oneway, self._is_on_ground = map(
            np.array, zip(*map(drawn_facts, chain(graph.table("ways"), [{}])), strict=True)
        )

    def cells_in(self, searcher: Searcher, tile: Tile, most: int) -> Int64s:
        """Return up to `most` level-1 cells that may have roads in a tile or just outside it."""
        (north, west), (south, east) = tile.degrees_at(-0.1, -0.1), tile.degrees_at(1.1, 1.1)
        lat, lon = round((north + south) / 2 * DEGREE), round((west + east) / 2 * DEGREE)
        origin, cells = Origin(lat, lon, lon_scale_at(lat)), np.empty(most, np.int64)
        reach = length_of((east - west) * origin.lon_scale, north - south) / 2 * DEGREE
        return np.unique(cells[: searcher.run(cells_within, self._geo, origin, int(reach), cells)])

    def points(self, searcher: Searcher, cells: Int64s) -> Rows:
        """Return the points of all the roads in some level-1 cells, road after road."""
        searcher.run(list_road_points, self._geo, cells, searcher.buffer)
        return searcher.buffered_rows(RoadPoint)

    def sampled_points(self, searcher: Searcher, first: int, last: int) -> Rows:
        """Return the points of the roads in some of a range of level-1 cells."""
        cells = first + np.flatnonzero(self.graph.has_cell[first : last + 1]).astype(np.int64)
        chosen = np.unique(np.linspace(0, len(cells) - 1, CELLS_SAMPLED).astype(np.intp))
        return self.points(searcher, cells[chosen] if len(cells) else cells)

    def sample(self, searcher: Searcher, first: int, last: int) -> Floats:
        """Return positions on the roads of some of a range of level-1 cells.

        Ferries would mislead, so they count only if there is nothing else.
        """
        points = self.sampled_points(searcher, first, last)
        is_on_land = self.ranks(points) != FERRY_RANK
        return degrees_of(points[is_on_land] if is_on_land.any() else points)

    def ranks(self, points: Rows) -> Any:
        """Return the rank of each point's road. The most important roads have the lowest."""
        return self._rank.take(points["way_class"].astype(np.intp), mode="clip")

    def oneways(self, points: Rows) -> Any:
        """Return 1 for each point whose road is one-way along its way, -1 if against, or else 0."""
        return self._oneway.take(points["way_class"].astype(np.intp), mode="clip")

    def are_on_ground(self, points: Rows) -> Any:
        """Tell for each point whether its road needs dry land: no path, bridge, tunnel or ferry."""
        return self._is_on_ground.take(points["way_class"].astype(np.intp), mode="clip")


def segment_ends(points: Rows) -> Int64s:
    """Return the indices of the points that end a segment, which begins with the point before."""
    is_same_road = points["edge"][1:] == points["edge"][:-1]
    return np.flatnonzero(is_same_road & (abs(np.diff(points["lon"])) < 180 * DEGREE)) + 1
