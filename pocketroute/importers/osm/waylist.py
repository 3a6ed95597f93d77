"""Ways and the ids of their nodes, in spools."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from extmem.lang.structs import Int64s
from extmem.spool import Buckets, PieceSpool, Rows
from layout.arrays import ranges
from layout.build.pieces import piece_size
from pocketroute.importers.osm.opl import newest_of_each

WAY = np.dtype([(name, np.int64) for name in ("id", "version", "class", "sign", "node_count")])
SAMPLES_PER_PIECE = 64


class WayList:
    """Ways and the ids of their nodes, spooled in pieces of whole ways."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.ways, self.node_ids = PieceSpool(WAY, folder), PieceSpool(np.dtype(np.int64), folder)

    def append(self, ways: Rows, node_ids: Int64s) -> None:
        if len(ways):
            self.ways.append(ways)
            self.node_ids.append(node_ids)

    def __iter__(self) -> Iterator[tuple[Rows, Int64s]]:
        return zip(self.ways, self.node_ids, strict=True)

    def _dividing_ids(self) -> Int64s:
        """Return ascending ids that divide the ways into ranges of about a piece of nodes."""
        step = max(1, piece_size(len(self.node_ids.rows)) // SAMPLES_PER_PIECE)
        sample = [
            np.repeat(ways["id"], ways["node_count"] + 1)[::step].copy() for ways in self.ways
        ]
        return np.sort(np.concatenate(sample))[SAMPLES_PER_PIECE::SAMPLES_PER_PIECE]

    def newest(self) -> "WayList":
        """Return the highest version of each way, in order of id."""
        dividers, newest = self._dividing_ids(), WayList(self.folder)
        way_buckets = Buckets(WAY, self.folder, len(dividers) + 1)
        id_buckets = Buckets(np.dtype(np.int64), self.folder, len(dividers) + 1)
        for ways, node_ids in self:
            bucket = np.searchsorted(dividers, ways["id"])
            way_buckets.add(ways, bucket)
            id_buckets.add(node_ids, np.repeat(bucket, ways["node_count"]))
        for ways, node_ids in zip(way_buckets, id_buckets, strict=True):
            order, count = newest_of_each(ways), ways["node_count"]
            kept = ranges((np.cumsum(count) - count)[order], count[order])
            newest.append(ways.take(order), node_ids[kept])
        return newest
