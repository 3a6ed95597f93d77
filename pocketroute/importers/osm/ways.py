"""The first pass over the extracts: the ways that are roads, and the restrictions."""

import functools
import re
from array import array
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import numpy as np

from extmem.errors import InputError
from extmem.lang.structs import Int64s
from extmem.progress import Progress
from extmem.spool import Buckets, PieceSpool, Rows, last_of_each
from layout.arrays import ranges
from layout.build.pieces import piece_size
from layout.network import MAX_ID
from pocketroute.base import osmtags
from pocketroute.importers.osm.budget import Budget, Counts
from pocketroute.importers.osm.facts import way_facts
from pocketroute.importers.osm.files import Extract, opl_chunks
from pocketroute.importers.osm.opl import newest_of_each, tags_of
from pocketroute.importers.osm.relations import Relations
from pocketroute.importers.osm.signs import sign_of_way
from pocketroute.importers.osm.stages import READING_WAYS
from pocketroute.importers.osm.texts import TagClasses

LOCATED = re.compile(rb"n(-?\d+)x([^y]*)y([^,]*)")
WAY = np.dtype([(name, np.int64) for name in ("id", "version", "class", "sign", "node_count")])
UNBUILT = ("construction", "proposed", "planned", "abandoned", "razed")
NOT_ROADS = ("ways that are not built", "highways that are not for travel")
RECENT_TAGS = 1 << 12  # whose classes are remembered: many ways have the same
SAMPLES_PER_PIECE = 64
COPIES = 3  # of the ways, that are on the disk while they are sorted

Classify = Callable[[bytes], tuple[int, int] | int | None]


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


class RoadReader:
    """What the extracts' ways and relations say about roads, while they are read."""

    def __init__(self, folder: Path, dropped: Counter[str]) -> None:
        self.classes, self.signs, self.relations = TagClasses(), TagClasses(), Relations()
        # Lines of OPL for the nodes whose positions the ways carry.
        self.located = PieceSpool(np.dtype(np.uint8), folder)
        self._folder, self._dropped = folder, dropped
        self._not_roads = array("q")  # a way's id, and why as an index of NOT_ROADS

    def read(self, extracts: Sequence[Extract], budget: Budget, progress: Progress) -> WayList:
        """Read the extracts, and return the newest version of each way that is a road.

        Once the disk is too small even for these, they are only counted, to say what it takes.
        """
        found, way_count, point_count = WayList(self._folder), 0, 0
        classify = functools.lru_cache(RECENT_TAGS)(self._classify)
        with progress(READING_WAYS, sum(extract.size for extract in extracts)) as advance:
            for extract in extracts:
                for chunk in opl_chunks(extract, "roads", advance):
                    ways, ids = self._roads_in(chunk, extract, classify)
                    way_count, point_count = way_count + len(ways), point_count + len(ids)
                    if budget.has_disk_for(COPIES * (WAY.itemsize * way_count + 8 * point_count)):
                        found.append(ways, ids)
            if way_count > len(found.ways.rows):
                raise budget.too_little_disk(Counts(point_count, edges=point_count - way_count))
            if not len(found.ways.rows):
                raise InputError(f"there are no roads in {', '.join(x.shown for x in extracts)}")
            if not len(found.node_ids.rows):
                raise InputError("the roads have no nodes; from Overpass, ask for `out body geom`")
            not_roads = np.frombuffer(self._not_roads, [("id", np.int64), ("why", np.int64)])
            reasons = not_roads["why"][last_of_each(not_roads, "id")]
            self._dropped.update(NOT_ROADS[why] for why in reasons)
            return found.newest()

    def _roads_in(self, chunk: bytes, extract: Extract, classify: Classify) -> tuple[Rows, Int64s]:
        """Return the roads in a chunk of OPL lines and their nodes, and note its restrictions."""
        rows, refs = array("q"), []
        for line in chunk.splitlines():
            if line[0] == ord("r") and b"type=restriction" not in line:
                continue
            name, version, visible, tags, members = line.split(b" ")
            kind, number = b"way" if line[0] == ord("w") else b"relation", int(name[1:])
            if visible != b"dV" or number in extract.survey.deleted.get(kind, ()):
                self._dropped[f"{kind.decode()}s marked as deleted"] += 1
            elif kind == b"relation":
                if tags_of(tags[1:]).get("type", "").startswith("restriction"):
                    self.relations.add(number, int(version[1:]), tags[1:], members[1:])
            elif isinstance(classes := classify(tags[1:]), tuple):
                rows.extend((number, int(version[1:]), *classes, members.count(b"n")))
                refs.append(members[1:])
            elif classes is not None:
                self._not_roads.extend((number, classes))
        return np.frombuffer(rows, WAY), self._node_ids_in(b",".join(filter(None, refs)))

    def _node_ids_in(self, text: bytes) -> Int64s:
        """Parse the nodes of ways, and put aside any positions that come with them."""
        if b"x" in text:
            lines = LOCATED.sub(rb"n\1 v0 dV T x\2 y\3\n", text).replace(b",", b"")
            self.located.append(np.frombuffer(lines, np.uint8))
            text = LOCATED.sub(rb"\1", text)
        ids = np.fromstring(text.replace(b"n", b""), np.int64, sep=",")
        if ids.max(initial=0) > MAX_ID or ids.min(initial=0) < -MAX_ID:
            raise InputError("the roads have nodes whose ids have over 18 digits")
        return ids

    def _classify(self, field: bytes) -> tuple[int, int] | int | None:
        """Return the numbers of the class and the sign that a way's tags make. For a highway that
        is no road return why, as an index of NOT_ROADS, and for any other way None."""
        tags = tags_of(field)
        if (kind := osmtags.kind_of(tags)) is None:
            return None
        if kind not in osmtags.RANK:
            return int(kind not in UNBUILT)
        return self.classes.number(way_facts(tags, kind)), self.signs.number(sign_of_way(tags))
