"""What the extracts have for the index besides roads: addresses, towns, points of interest, water.

A building or another area stands for one position, the middle of a few of its nodes. Only those
nodes' positions are kept in memory, and all those of water.
"""

import functools
import re
from array import array
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from pathlib import Path

import numpy as np

from extmem.lang.structs import NONE, Int64s
from extmem.spool import PieceSpool, Rows, Sorter, joined, rows_of
from layout.arrays import find, ranges
from layout.coordinates import DEGREE
from layout.streetnetwork import Tags
from pocketroute.gazetteer.categories import cleaned
from pocketroute.gazetteer.indexing.area import PLACE, looked_up
from pocketroute.gazetteer.water.writing import COASTLINE
from pocketroute.importers.osm.bbox import BoundingBox
from pocketroute.importers.osm.feature_tags import (
    COAST,
    WATER_AREA,
    FeatureTags,
)
from pocketroute.importers.osm.interpolation import interpolated
from pocketroute.importers.osm.nodesets import Positions, exists
from pocketroute.importers.osm.opl import newest_of_each, tags_of
from pocketroute.importers.osm.outlines import NODE, Shores, corners_of, middles_of
from pocketroute.importers.osm.relations import Relations, members_of
from pocketroute.importers.osm.squares import FIRST_ID, Members
from pocketroute.importers.osm.waylist import WAY, WayList

TAGGED_LINE = re.compile(rb"=[^\n]*")  # only tags have that sign
LINE_KINDS = OUTLINES, INTERPOLATIONS, SHORES = range(3)
HAS_STREET, IS_PLACE, IS_OF_INTEREST = 1, 2, 4


def flags_of(facts: Tags) -> int:
    has_street = "street" in facts or "village" in facts
    kind = IS_OF_INTEREST if "type" in facts else IS_PLACE if "kind" in facts else 0
    return HAS_STREET * has_street | kind


class Features:
    """The features of the extracts, while they are read. Of one in several, the newest counts."""

    def __init__(self, folder: Path, dropped: Counter[str], has_places: bool) -> None:
        self.tags, self.areas, self.shores = FeatureTags(has_places), Relations(), Shores(folder)
        self.has_places, self.kept = has_places, Counter[str]()
        self._folder, self._dropped = folder, dropped
        # In a row of these, `sign` is the house's number.
        self._lines = [WayList(folder) for _ in LINE_KINDS]
        self._pending = [(array("q"), list[bytes]()) for _ in LINE_KINDS]
        self._nodes = Sorter(NODE, folder, "id", "version")
        self._places = PieceSpool(PLACE, folder)
        # [`n` or `w`] -> the id of a house in an `associatedStreet`, and a class with its `street`
        self._associated = {kind: array("q") for kind in "nw"}

    @property
    def nbytes(self) -> int:
        """The memory that the texts and the relations take."""
        return self.tags.nbytes + self.areas.nbytes + 8 * sum(map(len, self._associated.values()))

    # While the ways are read

    def add_way(self, number: int, version: int, tags: bytes, nodes: bytes) -> None:
        """Note a way that is no road, given the fields of its OPL line."""
        place_class, house, water, is_interpolation = self.tags.of(tags)
        if place_class or house:
            rows, refs = self._pending[INTERPOLATIONS if is_interpolation else OUTLINES]
            rows.extend((number, version, place_class, house, nodes.count(b"n")))
            refs.append(nodes)
        if water:
            rows, refs = self._pending[SHORES]
            rows.extend((number, version, water, 0, nodes.count(b"n")))
            refs.append(nodes)

    def spool_ways(self, node_ids_in: Callable[[bytes], Int64s]) -> None:
        """Spool the ways that have been noted, given the parser of their nodes."""
        for kind, (rows, refs) in enumerate(self._pending):
            ways, ids = np.array(rows).view(WAY), node_ids_in(b",".join(filter(None, refs)))
            if len(ids):
                self._lines[kind].append(
                    *(corners_of(ways, ids) if kind == OUTLINES else (ways, ids))
                )
            del rows[:], refs[:]

    def add_relation(self, number: int, version: int, field: bytes, members: bytes) -> None:
        """Keep a relation if it is an area of use, or gives houses their street."""
        kind = (tags := tags_of(field)).get("type")
        if kind in ("multipolygon", "boundary") and any(self.tags.of(field)):
            self.areas.add(number, version, field, members)
        elif (
            kind == "associatedStreet"
            and self.has_places
            and (name := cleaned(tags.get("name", "")))
        ):
            street = self.tags.classes.number({"street": name})
            for member in members_of(members):
                if member.kind in self._associated and member.role != "street":
                    self._associated[member.kind].extend((member.id, street))

    def end_ways(self, members: Members | None) -> None:
        """Keep the newest of each way, and add the areas that are relations, given their ways."""
        self._lines = [ways.newest() if len(ways.ways.rows) else ways for ways in self._lines]
        shores, numbered, self._area_count = self._lines[SHORES], PieceSpool(WAY, self._folder), 0
        for ways in shores.ways:
            area = self._area_count + np.arange(1, len(ways) + 1)
            ways["class"] = np.where(ways["class"] == COAST, COASTLINE, area)
            numbered.append(ways)
            self._area_count += len(ways)
        shores.ways = numbered
        if members is not None:
            self._add_areas(members)

    def _add_areas(self, members: Members) -> None:
        ids, count = members.ways["id"].copy(), members.ways["node_count"]
        first_node = np.cumsum(count) - count
        for number, (field, listed) in enumerate(self.areas.as_listed()):
            listed = [member for member in listed if member.kind == "w"]
            at, is_there = find(ids, np.array([member.id for member in listed], np.int64))
            is_inner = np.array([member.role == "inner" for member in listed], np.bool_)[is_there]
            feature, at = self.tags.of(field), at[is_there]
            nodes = members.node_ids[ranges(first_node[at], count[at])]
            outer = nodes[np.repeat(~is_inner, count[at])]
            if (
                (feature.place_class or feature.number)
                and len(outer)
                and not feature.is_interpolation
            ):
                row = FIRST_ID + number, 0, feature.place_class, feature.number, len(outer)
                self._lines[OUTLINES].append(*corners_of(np.array([row], WAY), outer))
            if feature.water == WATER_AREA and len(nodes):
                ways = members.ways[at]
                ways["class"], ways["sign"] = self._area_count + number + 1, is_inner
                self._lines[SHORES].append(ways, nodes)

    @property
    def node_count(self) -> int:
        """How many nodes the ways name, with repeats."""
        return sum(len(ways.node_ids.rows) for ways in self._lines)

    def __iter__(self) -> Iterator[Int64s]:
        """Yield the ids of those nodes, in pieces."""
        return (ids for ways in self._lines for ids in ways.node_ids)

    # While the nodes are read

    def add_nodes(self, chunk: bytes, deleted: Collection[int]) -> None:
        """Add the features among a chunk of OPL lines of nodes."""
        rows = []
        for match in TAGGED_LINE.finditer(chunk):
            line = chunk[chunk.rfind(b"\n", 0, match.start()) + 1 : match.end()]
            name, version, visible, tags, lon, lat = line.split(b" ")
            place_class, house, _, is_interpolation = self.tags.of_node(tags[1:])
            if (place_class or house) and not is_interpolation and visible == b"dV" and lat[1:]:
                position = (round(float(degrees[1:]) * DEGREE) for degrees in (lat, lon))
                if (number := int(name[1:])) not in deleted:
                    rows.append((number, int(version[1:]), *position, place_class, house))
        self._nodes.add(np.array(rows, NODE))

    def _newest_nodes(self) -> Iterator[Rows]:
        held = np.empty(0, NODE)  # the last so far, of which a newer version may follow
        for rows in self._nodes.pieces():
            rows = joined([held, rows], NODE)
            newest = rows[newest_of_each(rows)]
            yield newest[:-1]
            held = newest[-1:]
        yield held

    def locate(self, nodes: Positions | None, box: BoundingBox | None) -> None:
        """Give every feature its position, given those of the ways' nodes, and spool them."""
        outlines, interpolations, shores = self._lines
        houses = []  # that may be the ends of interpolations
        for rows in self._newest_nodes():
            self._keep(rows := self._with_streets(rows, "n"), box)
            if nodes and len(interpolations.ways.rows):
                houses.append(
                    rows[(rows["number"] != 0) & (nodes.ids.ranks(rows["id"].copy()) != NONE)]
                )
        if nodes:
            for ways, ids in outlines:
                self._keep(rows := self._with_streets(middles_of(ways, ids, nodes), "w"), box)
                self._dropped["places whose nodes the data lacks"] += len(ways) - len(rows)
            ends = joined(houses, NODE)
            for ways, ids in interpolations:
                self._keep(interpolated(ways, ids, nodes, ends, self.tags, self._dropped), box)
            for ways, ids in shores:
                self.shores.add(ways, ids, nodes, box)
        del self._lines, self._nodes

    def _with_streets(self, rows: Rows, kind: str) -> Rows:
        """Give the street of its `associatedStreet` to each house that names none."""
        if len(self._associated[kind]):
            ids, streets = self._streets_by_house[kind]
            at, is_listed = find(ids, rows["id"])
            classes = self.tags.classes

            def with_street(pair: int) -> int:
                return classes.number(classes[pair >> 32] | classes[pair & 0xFFFF_FFFF])

            rows["class"][is_listed] = looked_up(
                streets[at[is_listed]] << 32 | rows["class"][is_listed], with_street
            )
        return rows

    @functools.cached_property
    def _streets_by_house(self) -> dict[str, Int64s]:
        pairs = {kind: np.array(listed).reshape(-1, 2) for kind, listed in self._associated.items()}
        return {
            kind: own[np.argsort(own[:, 0], stable=True)].T.copy() for kind, own in pairs.items()
        }

    def _keep(self, rows: Rows, box: BoundingBox | None) -> None:
        """Spool those of some rows that are in the box, and count them."""
        rows = rows[exists(rows["lat"], rows["lon"]) & (box is None or box.holds(rows))]
        flags = looked_up(rows["class"], lambda one: flags_of(self.tags.classes[one]))
        is_house, has_street = rows["number"] != 0, flags & HAS_STREET != 0
        self._dropped["house numbers without a street"] += int((is_house & ~has_street).sum())
        self.kept["places"] += int(np.count_nonzero(flags & IS_PLACE))
        self.kept["points of interest"] += int(np.count_nonzero(flags & IS_OF_INTEREST))
        self.kept["addresses"] += int((is_house & has_street).sum())
        columns = {name: rows[name] for name in ("lat", "lon", "class")}
        kept = rows_of(PLACE, number=rows["number"] * has_street, **columns)
        self._places.append(kept[(flags & ~HAS_STREET != 0) | (is_house & has_street)])

    def places(self) -> Iterator[Rows]:
        """Yield rows of `PLACE` for all but the water, once they are located. Nodes come first."""
        return iter(self._places)

    def forget(self) -> None:
        """Give back the memory and the spools."""
        self.tags.forget()
        del self.tags, self.areas, self.shores, self._places, self._associated
