"""The two passes over the extracts: first roads and restrictions, then the nodes they name."""

import re
from array import array
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from extmem.errors import InputError
from extmem.lang.structs import Int32s, Int64s
from extmem.progress import Progress
from layout.arrays import ranges
from layout.build.scan_opl import NOWHERE, WantedNodes, scan_nodes
from layout.network import MAX_ID
from layout.streetnetwork import Nodes, Tags
from pocketroute.base import osmtags
from pocketroute.importers.osm.facts import node_facts, way_facts
from pocketroute.importers.osm.files import Extract, opl_chunks
from pocketroute.importers.osm.opl import TagClasses, tags_of, unescaped
from pocketroute.importers.osm.signs import exit_numbers_of, sign_of_way

LOCATED = re.compile(rb"n(-?\d+)x([^y]*)y([^,]*)")
PLACE = re.compile(rb"[ ,]T?place=")
PLACE_KEYS = ("name", "place", "population")
WAY_ROW = np.dtype([(name, np.int64) for name in ("id", "version", "class", "sign", "node_count")])


class Member(NamedTuple):
    """One member of a relation."""

    role: str
    kind: str  # `n`, `w` or `r`: a node, a way or a relation
    id: int


class Relation(NamedTuple):
    """A turn restriction as OpenStreetMap gives it."""

    version: int
    tags: Tags
    members: list[Member]


class Ways(NamedTuple):
    """The ways that are roads, in order of id."""

    ids: Int64s
    way_class: Int32s
    sign: Int32s
    node_count: Int64s
    node: Int32s  # all their nodes, end to end, as indices into `Nodes`


class RoadData:
    """All that the extracts say about roads. Of an object in several, the newest version counts."""

    def __init__(self, extracts: Sequence[Extract], progress: Progress) -> None:
        self.way_classes, self.signs, self.node_classes = TagClasses(), TagClasses(), TagClasses()
        self.relations: dict[int, Relation] = {}
        self.places: dict[int, Tags] = {}
        self.exit_numbers: dict[int, Tags] = {}  # by the index of their node
        self.dropped: Counter[str] = Counter()
        self._dropped_ways: dict[int, str] = {}
        self._way_rows = array("q")  # a `WAY_ROW` for each
        self._refs: list[Int64s] = []  # the node ids of those ways, end to end
        self._located: list[bytes] = []  # node lines, from ways that carry their positions
        with progress("reading OpenStreetMap data", 2 * len(extracts)) as advance:
            for extract in extracts:
                for chunk in opl_chunks(extract, "roads"):
                    self._take_roads(chunk, extract)
                advance(1)
            self.dropped.update(self._dropped_ways.values())
            if not self._way_rows:
                raise InputError(f"there are no roads in {', '.join(x.shown for x in extracts)}")
            self.ways, wanted = self._newest_ways()
            for extract in extracts:
                for chunk in opl_chunks(extract, "nodes"):
                    self._take_nodes(chunk, wanted)
                self._forget(extract.survey.deleted.get(b"node", set()), wanted)
                advance(1)
        self.node_count = wanted.line_count
        self._take_located(wanted)
        self.nodes = Nodes(wanted.ids, wanted.lat, wanted.lon)
        self.node_class: Int32s = wanted.tagged

    def _take_roads(self, chunk: bytes, extract: Extract) -> None:
        """Record the roads and the restrictions in a chunk of OPL lines."""
        refs = []
        for line in chunk.splitlines():
            if line[0] == ord("r") and b"type=restriction" not in line:
                continue
            name, version, visible, tags, members = line.split(b" ")
            kind, number = b"way" if line[0] == ord("w") else b"relation", int(name[1:])
            if visible != b"dV" or number in extract.survey.deleted.get(kind, ()):
                self.dropped[f"{kind.decode()}s marked as deleted"] += 1
            elif kind == b"relation":
                self._take_relation(number, int(version[1:]), tags_of(tags[1:]), members[1:])
            elif classes := self._classify(number, tags_of(tags[1:])):
                self._way_rows.extend((number, int(version[1:]), *classes, members.count(b"n")))
                refs.append(members[1:])
        text = b",".join(filter(None, refs))
        if b"x" in text:
            self._located.append(LOCATED.sub(rb"n\1 v0 dV T x\2 y\3\n", text).replace(b",", b""))
            text = LOCATED.sub(rb"\1", text)
        self._refs.append(np.fromstring(text.replace(b"n", b""), np.int64, sep=","))

    def _classify(self, number: int, tags: Tags) -> tuple[int, int] | None:
        """Return the numbers of a way's class and of its sign, or None if it is no road."""
        kind = osmtags.kind_of(tags)
        if kind not in osmtags.RANK:
            if kind is not None:
                unbuilt = kind in ("construction", "proposed", "planned", "abandoned", "razed")
                why = "ways that are not built" if unbuilt else "highways that are not for travel"
                self._dropped_ways[number] = why
            return None
        sign = sign_of_way(tags)
        return self.way_classes.number(way_facts(tags, str(kind))), self.signs.number(sign)

    def _take_relation(self, number: int, version: int, tags: Tags, members: bytes) -> None:
        known = self.relations.get(number)
        if tags.get("type", "").startswith("restriction") and (
            not known or known.version <= version
        ):
            parts = (member.partition(b"@") for member in members.split(b",") if member)
            listed = [
                Member(unescaped(role), chr(name[0]), int(name[1:])) for name, _, role in parts
            ]
            self.relations[number] = Relation(version, tags, listed)

    def _newest_ways(self) -> tuple[Ways, WantedNodes]:
        """Return the newest version of each way, and the nodes to look for in the second pass."""
        rows = np.frombuffer(self._way_rows, WAY_ROW)
        ids, count = rows["id"], rows["node_count"]
        order = np.lexsort((rows["version"], ids))
        order = order[np.append(np.diff(ids[order]) != 0, True)]
        refs = np.concatenate(self._refs)[ranges((np.cumsum(count) - count)[order], count[order])]
        self._refs.clear()
        if not len(refs):
            raise InputError("the roads have no nodes; from Overpass, ask for `out body geom`")
        if max(refs.max(), -refs.min()) > MAX_ID:
            raise InputError("the roads have nodes whose ids have over 18 digits")
        node_ids, node = np.unique(refs, return_inverse=True)
        classes = rows["class"][order].astype(np.int32), rows["sign"][order].astype(np.int32)
        versions, lat, lon, tagged = (
            np.full(len(node_ids), value, np.int32) for value in (-1, NOWHERE, 0, 0)
        )
        ways = Ways(ids[order], *classes, count[order], node.astype(np.int32))
        return ways, WantedNodes(node_ids, versions, lat, lon, tagged)

    def _take_nodes(self, chunk: bytes, wanted: WantedNodes) -> None:
        """Record the positions and classes of a chunk's wanted nodes, and all its named places."""
        nodes, starts, ends = np.empty((3, chunk.count(b"\n") + 1), np.int64)
        wanted.node_with_tags, wanted.tags_start, wanted.tags_end = nodes, starts, ends
        count = scan_nodes(np.frombuffer(chunk, np.uint8), wanted)
        found = nodes[:count].tolist(), starts[:count].tolist(), ends[:count].tolist()
        for node, start, end in zip(*found, strict=True):
            tags = tags_of(chunk[start:end])
            wanted.tagged[node] = self.node_classes.number(node_facts(tags))
            if numbers := exit_numbers_of(tags):
                self.exit_numbers[node] = numbers
        for match in PLACE.finditer(chunk) if b"place=" in chunk else ():
            line = chunk[chunk.rfind(b"\n", 0, match.start()) + 1 : chunk.index(b"\n", match.end())]
            name, _, visible, field, lon, lat = line.split(b" ")
            tags = tags_of(field[1:])
            if visible == b"dV" and lat[1:] and "name" in tags and "place" in tags:
                place = {key: tags[key] for key in PLACE_KEYS if key in tags}
                self.places[int(name[1:])] = place | {
                    "lat": lat[1:].decode(),
                    "lon": lon[1:].decode(),
                }

    def _forget(self, deleted: set[int], wanted: WantedNodes) -> None:
        """Drop the nodes that an editor has marked as deleted."""
        if deleted:
            wanted.lat[np.isin(wanted.ids, list(deleted))] = NOWHERE
            self.dropped["nodes marked as deleted"] += len(deleted)
            self.places = {key: place for key, place in self.places.items() if key not in deleted}

    def _take_located(self, wanted: WantedNodes) -> None:
        """Take the positions that ways carry, for the nodes that have no entry of their own."""
        wanted.version[wanted.version == 0] = 1
        for chunk in self._located:
            self._take_nodes(chunk, wanted)
