"""The first pass over the extracts: the ways that are roads, and the relations about them."""

import functools
import re
from array import array
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from itertools import compress, pairwise
from pathlib import Path

import numpy as np

from extmem.errors import InputError
from extmem.lang.structs import Int64s
from extmem.progress import Progress
from extmem.spool import PieceSpool, Rows, last_of_each
from layout.arrays import distinct, find
from layout.build.pieces import piece_bounds
from layout.network import MAX_ID
from pocketroute.base import osmtags
from pocketroute.importers.osm.budget import Budget, Counts
from pocketroute.importers.osm.facts import way_facts
from pocketroute.importers.osm.feature_tags import way_keys
from pocketroute.importers.osm.features import Features
from pocketroute.importers.osm.files import Extract, opl_chunks
from pocketroute.importers.osm.opl import tags_of
from pocketroute.importers.osm.relations import Relations
from pocketroute.importers.osm.routes import KEYS as ROUTE_KINDS
from pocketroute.importers.osm.routes import Routes
from pocketroute.importers.osm.signs import sign_of_way
from pocketroute.importers.osm.squares import Members, is_square, parts_of, rings_as_ways
from pocketroute.importers.osm.stages import READING_AREAS, READING_WAYS
from pocketroute.importers.osm.texts import TagClasses
from pocketroute.importers.osm.waylist import WAY, WayList

LOCATED = re.compile(rb"n(-?\d+)x([^y]*)y([^,]*)")
WAY_ID = re.compile(rb"\nw(-?\d+)")
# What the line of a restriction, a route, a square or a feature has; few others do.
WANTED_RELATION = re.compile(
    rb"type=(?:restriction|multipolygon|associatedStreet)|route=[^, ]*(?:%s)|[T,]place="
    % "|".join(ROUTE_KINDS).encode()
)
ROAD_KEY = re.compile("|".join(key + "=" for key in osmtags.ROAD_KEYS).encode())
ALSO_A_PLACE = re.compile(rb"amenity=|tourism=")  # as a pier or a square may be
UNBUILT = ("construction", "proposed", "planned", "abandoned", "razed")
NOT_ROADS = ("ways that are not built", "highways that are not for travel")
RECENT_TAGS = 1 << 12  # whose classes are remembered: many ways have the same
COPIES = 3  # of the ways, that are on the disk while they are sorted

Classify = Callable[[bytes], tuple[int, int] | int | None]


def is_deleted(kind: bytes, number: int, visible: bytes, extract: Extract) -> bool:
    """Whether a way or a relation is marked as deleted, given that field of its OPL line."""
    return visible != b"dV" or number in extract.survey.deleted.get(kind, ())


class RoadReader:
    """What the extracts' ways and relations say about roads, while they are read. It hands the
    others to the features."""

    def __init__(self, folder: Path, dropped: Counter[str], features: Features) -> None:
        self._features = features
        self.classes, self.signs, self.relations = TagClasses(), TagClasses(), Relations()
        self.routes, self.squares = Routes(folder), Relations()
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
        keys = (*osmtags.ROAD_KEYS, *way_keys(self._features.has_places))
        with progress(READING_WAYS, sum(extract.size for extract in extracts)) as advance:
            for extract in extracts:
                for chunk in opl_chunks(extract, "roads", advance, keys):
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
            roads = self._with_routes(found.newest())
        wanted = distinct(np.concatenate([self.squares.way_ids(), self._features.areas.way_ids()]))
        members = self._members(wanted, extracts, progress) if len(wanted) else None
        if members and len(self.squares.way_ids()):
            self._add_squares(roads, members)
        self._features.end_ways(members)
        return roads

    def _with_routes(self, roads: WayList) -> WayList:
        """Give some roads, which are in order of id, the tags of their signed routes."""
        ways, roads.ways = roads.ways, PieceSpool(WAY, self._folder)
        for piece in self.routes.tagged(ways, self.classes, self._dropped):
            roads.ways.append(piece)
        return roads

    def _members(self, wanted: Int64s, extracts: Sequence[Extract], progress: Progress) -> Members:
        """Read the extracts again for some ways that areas name, most of which have no tags.

        They are picked here because pyosmium's filter by id takes memory by the largest id.
        """
        found = WayList(self._folder)
        with progress(READING_AREAS, sum(extract.size for extract in extracts)) as advance:
            for extract in extracts:
                for chunk in opl_chunks(extract, "ways", advance):
                    ids = np.fromstring(b" ".join(WAY_ID.findall(b"\n" + chunk)), np.int64, sep=" ")
                    if (is_wanted := find(wanted, ids)[1]).any():
                        lines = compress(chunk.splitlines(), is_wanted.tolist())
                        found.append(*self._members_in(lines, extract))
        found = found.newest() if len(found.ways.rows) else found
        return Members(*(x.rows.read(0, len(x.rows)) for x in (found.ways, found.node_ids)))

    def _members_in(self, lines: Iterable[bytes], extract: Extract) -> tuple[Rows, Int64s]:
        """Return the ways on some OPL lines, be they roads or not, and their nodes."""
        rows, refs = array("q"), []
        for name, version, visible, tags, nodes in map(bytes.split, lines):
            if not is_deleted(b"way", int(name[1:]), visible, extract):
                classes = self._classify(tags[1:])
                classes = classes if isinstance(classes, tuple) else (0, 0)
                rows.extend((int(name[1:]), int(version[1:]), *classes, nodes.count(b"n")))
                refs.append(nodes[1:])
        return np.frombuffer(rows, WAY), self._node_ids_in(b",".join(filter(None, refs)))

    def _add_squares(self, roads: WayList, members: Members) -> None:
        """Add the squares' rings to the roads."""
        parts = parts_of(self.squares, members.ways, self.classes, self.signs, self._dropped)
        ways, node_ids = rings_as_ways(parts, members, roads.node_ids)
        first_node = np.concatenate([[0], np.cumsum(ways["node_count"])])
        for first, end in pairwise(piece_bounds(ways["node_count"]).tolist()):
            roads.append(ways[first:end], node_ids[first_node[first] : first_node[end]])

    def _add_relation(self, number: int, version: int, field: bytes, members: bytes) -> None:
        """Keep a relation if it is a restriction, a route, a square or a feature, given its OPL
        fields."""
        tags = tags_of(field)
        if tags.get("type", "").startswith("restriction"):
            self.relations.add(number, version, field, members)
        elif tags.get("type") == "route":
            self.routes.add(number, version, tags, members)
        else:
            if is_square(tags):
                self.squares.add(number, version, field, members)
            self._features.add_relation(number, version, field, members)

    def _roads_in(self, chunk: bytes, extract: Extract, classify: Classify) -> tuple[Rows, Int64s]:
        """Return the roads in a chunk of OPL lines and their nodes, and note the others."""
        rows, refs = array("q"), []
        for line in chunk.splitlines():
            if line[0] == ord("r") and not WANTED_RELATION.search(line, 0, line.rfind(b" ")):
                continue
            name, version, visible, tags, members = line.split(b" ")
            kind, number = b"way" if line[0] == ord("w") else b"relation", int(name[1:])
            if is_deleted(kind, number, visible, extract):
                self._dropped[f"{kind.decode()}s marked as deleted"] += 1
            elif kind == b"relation":
                self._add_relation(number, int(version[1:]), tags[1:], members[1:])
            elif isinstance(classes := classify(tags[1:]), tuple):
                rows.extend((number, int(version[1:]), *classes, members.count(b"n")))
                refs.append(members[1:])
                if ALSO_A_PLACE.search(tags):
                    self._features.add_way(number, int(version[1:]), tags[1:], members[1:])
            else:
                self._features.add_way(number, int(version[1:]), tags[1:], members[1:])
                self._not_roads.extend(() if classes is None else (number, classes))
        self._features.spool_ways(self._node_ids_in)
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
        tags = tags_of(field) if ROAD_KEY.search(field) else {}
        if (kind := osmtags.kind_of(tags)) is None:
            return None
        if kind not in osmtags.RANK:
            return int(kind not in UNBUILT)
        return self.classes.number(way_facts(tags, kind)), self.signs.number(sign_of_way(tags))
