"""Signed cycle and hiking routes: from their relations to tags on the ways that they follow.

A *mark* is one such tag, as a bit. The members of all routes are sorted on the disk, and then read
side by side with the ways.
"""

import functools
from array import array
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from extmem.lang.structs import Int64s
from extmem.spool import Rows, Sorter, Spool, last_of_each
from layout.arrays import find
from layout.streetnetwork import Tags
from pocketroute.base.osmtags import NETWORKS, ROUTE_TAGS
from pocketroute.importers.osm.relations import members_of
from pocketroute.importers.osm.texts import TagClasses
from pocketroute.profiles.values import parts

MARKS = [(key, value) for key, values in ROUTE_TAGS.items() for value in values]  # [bit]
# [a relation's `route`] -> the key that its ways get
KEYS = {"bicycle": "cycle_route", "mtb": "mtb_route"}
KEYS |= dict.fromkeys(("hiking", "foot", "walking"), "hiking_route")
# [key] -> OpenStreetMap's names for its NETWORKS. Those for cycling are old keys of ways too.
CODES = {"cycle_route": ("lcn", "rcn", "ncn", "icn"), "hiking_route": ("lwn", "rwn", "nwn", "iwn")}
NOT_SIGNED = ("proposed", "planned", "construction", "disused", "abandoned")
SUMMARY_LINES = {
    "cycle_route": "kilometres of signed cycle routes",
    "hiking_route": "kilometres of signed hiking routes",
    "mtb_route": "kilometres of signed mountain bike routes",
}
VERSION = np.dtype([(name, np.int64) for name in ("id", "version", "marks")])
MEMBER = np.dtype([(name, np.int64) for name in ("way", "marks", "id", "version")])


def old_route_tags(tags: Tags) -> Tags:
    """Return the tag for a way that says of itself that it is on a cycle route, as in `lcn=yes`."""
    named = zip(CODES["cycle_route"], NETWORKS, strict=True)
    networks = [network for code, network in named if tags.get(code) == "yes"]
    return {"cycle_route": networks[-1]} if networks else {}


def marks_of(tags: Tags) -> int:
    """Return the marks that a route's ways get: none, unless it is for cycling or hiking."""
    marks, networks = 0, parts(tags.get("network", "").lower())
    for key in filter(None, map(KEYS.get, parts(tags.get("route", "")))):
        levels = [level for level, code in enumerate(CODES.get(key, ())) if code in networks]
        marks |= 1 << MARKS.index((key, ROUTE_TAGS[key][max(levels, default=0)]))
    return marks


def is_signed(tags: Tags) -> bool:
    """Whether a route is there today, and not just planned or given up."""
    states = tags.get("state"), tags.get("status")
    return not any(word in states or tags.get(word) == "yes" for word in NOT_SIGNED)


def marked(tags: Tags, marks: int) -> Tags:
    """Return a way's tags with some marks. Of several networks the highest counts."""
    own = (mark for bit, mark in enumerate(MARKS) if marks >> bit & 1 or mark in tags.items())
    return tags | dict(own)


class Routes:
    """The signed routes of some extracts. Of a relation in several, the newest version counts."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._members = folder, Spool(MEMBER, folder)
        self._versions = array("q")  # rows of VERSION; one that is not signed has no marks

    @property
    def nbytes(self) -> int:
        """The memory that they take."""
        return 8 * len(self._versions)

    def add(self, number: int, version: int, tags: Tags, members: bytes) -> None:
        """Add a route relation, given its tags and the members field of its OPL line."""
        if marks := marks_of(tags):
            marks *= is_signed(tags)
            self._versions.extend((number, version, marks))
            rows = [
                (member.id, marks, number, version)
                for member in members_of(members)
                if marks and member.kind == "w" and member.role not in NOT_SIGNED
            ]
            self._members.append(np.array(rows, MEMBER))

    def _sorted_members(self, dropped: Counter[str]) -> Iterator[Rows]:
        """Yield the members of each route's newest version, in order of way."""
        versions = np.frombuffer(self._versions, VERSION)
        versions = versions[last_of_each(versions, "id", "version")]
        newest = versions[last_of_each(versions, "id")]
        dropped["routes that are proposed or disused"] += int((newest["marks"] == 0).sum())
        ids, by_way = newest["id"].copy(), Sorter(MEMBER, self._folder, "way", "marks")
        for rows in self._members.pieces():
            by_way.add(rows[rows["version"] == newest["version"][find(ids, rows["id"])[0]]])
        return by_way.pieces()

    def tagged(
        self, pieces: Iterable[Rows], classes: TagClasses, dropped: Counter[str]
    ) -> Iterator[Rows]:
        """Yield some pieces of ways, which are in order of id, with the classes that have their
        routes' tags."""
        members, held = self._sorted_members(dropped), np.empty(0, MEMBER)
        class_of = functools.cache(lambda one, marks: classes.number(marked(classes[one], marks)))
        for ways in pieces:
            ids, marks = ways["id"].copy(), np.zeros(len(ways), np.int64)
            while True:
                add_marks(marks, ids, held)
                held = held[held["way"] > ids[-1]]
                if len(held) or (more := next(members, None)) is None:
                    break
                held = more
            own = np.flatnonzero(marks)
            ways["class"][own] = [*map(class_of, ways["class"][own].tolist(), marks[own].tolist())]
            class_of.cache_clear()
            yield ways


def add_marks(marks: Int64s, way_ids: Int64s, members: Rows) -> None:
    """Add to each of some ways the marks that it has among some members."""
    at, is_found = find(way_ids, members["way"])
    np.bitwise_or.at(marks, at[is_found], members["marks"][is_found])
