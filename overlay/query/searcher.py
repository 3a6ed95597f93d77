"""The Python side of requests on a street map: snaps, legs between them, and what a leg passes."""

import functools
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from extmem.lang.structs import NONE, Int64s
from layout.coordinates import UNITS_PER_METRE
from overlay.metric.inside import Metric, MetricWithGeometry
from overlay.query.geometry import PathPoint, Stretch, UnpackedPath, list_points, list_stretches
from overlay.query.paths import FoundPath, Router, find_path, path_from_seeds, seed_leg
from overlay.query.paths_host import StreetPath, paths_in
from overlay.query.polygons import NO_AREA, Area
from overlay.query.seeds import new_ends
from overlay.query.snap import (
    Snap,
    SnapQuery,
    bearing_step,
    nearest_vertex,
    set_heading,
    snap_node,
    snap_position,
)
from overlay.search.searcher import (
    BLOCK_SIZE,
    DEFAULT_STRATEGY,
    SMALL_CACHE,
    CacheSizes,
    PackedPath,
    Rows,
    Searcher,
    row_type,
    rows_of,
)
from overlay.search.workspace import RowBuffer

if TYPE_CHECKING:
    from overlay.query.buckets_host import BucketTables

NO_ARC_IDS = np.empty(0, np.int64)


class Position(NamedTuple):
    """A position to snap, in the map's units, and how to snap it."""

    lat: int
    lon: int
    heading: float | None  # degrees clockwise from north
    within_m: float
    takes_any_road: bool = False  # a tunnel, ferry or motorway too, as if there were a heading
    area: Area = NO_AREA  # that a position outside it is not moved into

    @property
    def bearing(self) -> int:
        """The heading in the units of a road's bearings, or NONE."""
        return NONE if self.heading is None else bearing_step(self.heading)


class StreetSearcher(Searcher):
    """A searcher that also snaps places, and finds and reads legs on a street map."""

    def __init__(
        self,
        cache_size: int | CacheSizes = SMALL_CACHE,
        block_size: int = BLOCK_SIZE,
        strategy: str = DEFAULT_STRATEGY,
    ) -> None:
        super().__init__(cache_size, block_size, strategy)
        self.ends, self._query, self._no_buffer = new_ends(), SnapQuery(), RowBuffer()
        self.router = Router(self.ends, self.request, strategy == "unidirectional")

    @functools.cached_property
    def bucket_tables(self) -> "BucketTables":
        from overlay.query.buckets_host import BucketTables

        return BucketTables()

    def table(
        self, metric: Metric, sources: Rows, targets: Rows, longest_dm: int = 0
    ) -> tuple[Int64s, Int64s]:
        """Return the costs and the measures between a few `Snap`s, under a measured metric."""
        return self.bucket_tables.table(self, metric, sources, targets, longest_dm)

    def _snap_query(self, position: Position, is_start: bool) -> SnapQuery:
        """Fill in this searcher's one `SnapQuery` for a position, and return it."""
        query = self._query
        query.area = position.area
        query.lat, query.lon, query.is_start = position.lat, position.lon, is_start
        query.within = position.within_m * UNITS_PER_METRE
        query.has_heading = position.takes_any_road
        query.heading_east = query.heading_north = 0.0
        if position.heading is not None:
            set_heading(query, float(position.heading))
        return query

    def snap(self, geo: MetricWithGeometry, position: Position, is_start: bool) -> Snap | None:
        """Return the best snap for a position, or None."""
        snap = Snap(heading=position.bearing)
        entry = snap_position if geo.metric.graph.has_streets else nearest_vertex
        self.run(entry, geo, self._snap_query(position, is_start), snap)
        return None if snap.cell == NONE else snap

    def snap_past(
        self, geo: MetricWithGeometry, position: Position, is_start: bool, passed: list[Snap]
    ) -> Snap | None:
        """Return the best snap that is on none of the roads of some others, or None."""
        from overlay.query.islands import snap_past_roads

        snap, earlier = Snap(heading=position.bearing), np.frombuffer(rows_of(passed), np.uint8)
        self.run(snap_past_roads, geo, self._snap_query(position, is_start).copy(), earlier, snap)
        return None if snap.cell == NONE else snap

    def snaps_near(self, geo: MetricWithGeometry, position: Position, most: int) -> Rows:
        """Return a `Snap` for each open direction of the `most` nearest roads."""
        from overlay.query.nearby import snaps_near

        self.run(snaps_near, geo, self._snap_query(position, False), most, self.buffer)
        return self.buffered_rows(Snap)

    def ids_of(self, geo: MetricWithGeometry, points: Int64s) -> list[int]:
        """Return the ids of a few points, or on a compact map their stand-ins."""
        from overlay.query.node_ids import list_ids

        self.run(list_ids, geo, points, ids := np.empty_like(points))
        return list(ids.tolist())

    def position_of_node(self, geo: MetricWithGeometry, node_id: int) -> tuple[int, int] | None:
        """Return the latitude and longitude of a street map's node or stand-in, if it has that."""
        from overlay.query.node_ids import position_of_stand_in

        if geo.metric.graph.is_compact:
            return position_of_stand_in(node_id)
        snap = self.snap_node(geo, node_id)
        return None if snap is None else (snap.lat, snap.lon)

    def snap_node(
        self, geo: MetricWithGeometry, node_id: int, is_start: bool = False
    ) -> Snap | None:
        """Return the snap at an OSM node, or None if no road has it."""
        snap = Snap(heading=NONE, leads_out=is_start)
        self.run(snap_node, geo, node_id, snap)
        return None if snap.cell == NONE else snap

    def paths(self, entry: Callable[..., Any], *arguments: Any) -> list[StreetPath]:
        """Call an entry point that leaves the blobs of some paths in the buffer, and read them."""
        size = self.run(entry, *arguments, self.buffer)
        return paths_in(self.buffer.rows[:size])

    def set_snaps(self, metric: Metric, start: Snap, end: Snap) -> StreetPath | None:
        """Make the request for a leg: its seeds, and the best direct route's cost as its bound.

        If the leg ends where it begins it needs no search, and its path is returned.
        """
        return next(iter(self.paths(seed_leg, metric, self.router, start, end)), None)

    def path_between(self, metric: Metric, start: Snap, end: Snap) -> StreetPath | None:
        """Search for the best leg between two snaps; return None if there is none."""
        return next(iter(self.paths(find_path, metric, self.router, start, end)), None)

    def path_of(
        self, packed: PackedPath, start: Snap, end: Snap, first_seed: int, last_seed: int
    ) -> StreetPath:
        """Return the leg for a path between two of the seeds that `set_snaps` made last. If the
        first is NONE, it is the direct route."""
        found = FoundPath(packed.cost, first_seed, last_seed)
        (path,) = paths_in(
            self.buffer.rows[: path_from_seeds(self.ends, start, end, found, self.buffer)]
        )
        return path._replace(packed=path.packed and packed)

    def unpacked(self, geo: MetricWithGeometry, path: StreetPath) -> UnpackedPath:
        """Unpack a leg into its directed roads."""
        rest = self.unpack(geo.metric, path.packed) if path.packed else NO_ARC_IDS
        arc_ids = np.concatenate([np.array(path.first_arc_ids, np.int64), rest])
        return UnpackedPath(arc_ids, path.start, path.end, path.from_dm, path.to_dm)

    def stretches(self, geo: MetricWithGeometry, unpacked: UnpackedPath) -> Rows:
        """Return a `Stretch` for each road of a leg."""
        rows = np.empty(len(unpacked.arc_id) * row_type(Stretch).itemsize, np.uint8)
        self.run(list_stretches, geo.metric, unpacked, rows, self._no_buffer)
        return np.frombuffer(rows, row_type(Stretch))

    def points(self, geo: MetricWithGeometry, unpacked: UnpackedPath) -> Rows:
        """Return a `PathPoint` for each point of a leg."""
        self.run(list_points, geo, unpacked, self.buffer)
        return self.buffered_rows(PathPoint)
