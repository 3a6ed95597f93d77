"""From the nodes of ways that are no roads to what the index takes: a middle, or a shore."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from extmem.lang.structs import Int64s
from extmem.spool import PieceSpool, Rows, rows_of
from layout.arrays import ranges
from layout.coordinates import HALF_TURN
from pocketroute.gazetteer.indexing.area import PLACE
from pocketroute.gazetteer.water.writing import Shore
from pocketroute.importers.osm.bbox import BoundingBox
from pocketroute.importers.osm.nodesets import Positions, exists

NODE = np.dtype([("id", np.int64), ("version", np.int64), *PLACE.descr])
CORNERS, CORNERS_IF_LARGE, LARGE_FROM = 4, 8, 16  # nodes
SHORE_POINT = np.dtype(
    [("area", np.int64), ("is_first", np.bool_), ("lat", np.int32), ("lon", np.int32)]
)


def corners_of(ways: Rows, ids: Int64s) -> tuple[Rows, Int64s]:
    """Return some ways with only a few of their nodes, evenly spaced."""
    count = ways["node_count"]
    first = np.cumsum(count) - count
    ring = count - (count > 1) * (
        ids.take(first, mode="clip") == ids.take(first + count - 1, mode="clip")
    )
    ways = ways.copy()
    ways["node_count"] = kept = np.minimum(
        ring, np.where(ring < LARGE_FROM, CORNERS, CORNERS_IF_LARGE)
    )
    way = np.repeat(np.arange(len(ways)), kept)
    return ways, ids[first[way] + ranges(0 * kept, kept) * ring[way] // kept[way]]


def middles_of(ways: Rows, ids: Int64s, nodes: Positions) -> Rows:
    """Return a `NODE` at the middle of each way that has any node in the data."""
    node, way = nodes.ids.ranks(ids), np.repeat(np.arange(len(ways)), ways["node_count"])
    is_there = exists(nodes.lat[node], nodes.lon[node])
    way, first, count = np.unique(way[is_there], return_index=True, return_counts=True)
    lat, lon = (axis[node[is_there]].astype(np.int64) for axis in (nodes.lat, nodes.lon))
    lon += (lon - np.repeat(lon[first], count) + HALF_TURN) // (2 * HALF_TURN) * (-2 * HALF_TURN)
    lat, lon = (np.add.reduceat(axis, first) // count for axis in (lat, lon))
    columns = {name: ways[name][way] for name in ("id", "version", "class")}
    lon = (lon + HALF_TURN) % (2 * HALF_TURN) - HALF_TURN
    return rows_of(NODE, lat=lat, lon=lon, number=ways["sign"][way], **columns)


class Shores:
    """The lines of the water, in a spool."""

    def __init__(self, folder: Path) -> None:
        self._points = PieceSpool(SHORE_POINT, folder)

    def add(self, ways: Rows, ids: Int64s, nodes: Positions, box: BoundingBox | None) -> None:
        """Add ways whose `class` is their area, and whose `sign` says whether they are inner."""
        node, way = nodes.ids.ranks(ids), np.repeat(np.arange(len(ways)), ways["node_count"])
        area = (2 * ways["class"] + ways["sign"])[way]
        points = rows_of(
            SHORE_POINT,
            area=area,
            is_first=np.diff(way, prepend=-1),
            lat=nodes.lat[node],
            lon=nodes.lon[node],
        )
        is_kept = exists(points["lat"], points["lon"]) & (box is None or box.holds(points))
        points["is_first"][1:] |= ~is_kept[:-1]
        self._points.append(points[is_kept])

    def __iter__(self) -> Iterator[Shore]:
        for points in self._points:
            for line in np.split(points, np.flatnonzero(points["is_first"])[1:]):
                if len(line) > 1:
                    area, is_inner = divmod(int(line["area"][0]), 2)
                    yield Shore(area, bool(is_inner), line["lat"].copy(), line["lon"].copy())
