"""Squares and other areas that are multipolygon relations. Their rings become ways, as the outline
of an area that is one closed way is."""

from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from extmem.lang.structs import Int64s
from extmem.spool import Rows
from layout.arrays import distinct, find, ranges
from layout.build.groups import components
from layout.streetnetwork import Tags
from pocketroute.base import osmtags
from pocketroute.importers.osm.arcs import Flags
from pocketroute.importers.osm.facts import way_facts
from pocketroute.importers.osm.relations import Relations
from pocketroute.importers.osm.signs import sign_of_way
from pocketroute.importers.osm.texts import TagClasses

# A part of a ring is a way of its own beside the member that it follows, which may be a road too.
# Its id is FIRST_ID, plus the square's number shifted, plus the member's number.
FIRST_ID, SQUARE_SHIFT = 1 << 62, 24
DIRECTED_KEYS = ("oneway", "incline", "conveying")  # which say nothing of an area
PART = np.dtype([(name, np.int64) for name in ("id", "class", "sign", "member", "is_inner")])


class Members(NamedTuple):
    """The ways that squares name, in order of id. One that is no road has the class 0."""

    ways: Rows  # of `waylist.WAY`
    node_ids: Int64s

    def nodes_of(self, chosen: Int64s) -> Int64s:
        count = self.ways["node_count"]
        return self.node_ids[ranges((np.cumsum(count) - count)[chosen], count[chosen])]


def is_square(tags: Tags) -> bool:
    """Whether a relation is an area of a kind that one can walk on: a side street's, or lower."""
    kind = osmtags.kind_of(tags) or ""
    is_minor = osmtags.RANK.get(kind, 0) >= osmtags.RANK["residential"]
    return tags.get("type") == "multipolygon" and is_minor and kind not in osmtags.CROSSINGS


def square_facts(tags: Tags) -> Tags:
    """Return the tags that a map keeps of a square's rings."""
    kept = {key: tags[key] for key in tags if key.partition(":")[0] not in DIRECTED_KEYS}
    return way_facts(kept | {"area": "yes"}, osmtags.kind_of(tags) or "")


def parts_of(
    squares: Relations, members: Rows, classes: TagClasses, signs: TagClasses, dropped: Counter[str]
) -> Rows:
    """Return a `PART` for each member that is there, and is not already a road of its square's
    kind. Alike squares share the part between them."""
    ids, parts, seen = members["id"].copy(), [], set()
    for number, (tags, listed) in enumerate(squares):
        facts, listed = square_facts(tags), [one for one in listed if one.kind == "w"]
        own = classes.number(facts), signs.number(sign_of_way(tags))
        at, is_there = find(ids, np.array([one.id for one in listed], np.int64))
        dropped["ways that squares name and the data lacks"] += int((~is_there).sum())
        for index in np.flatnonzero(is_there).tolist():
            member = int(at[index])
            is_alike = classes[members["class"][member]].get("highway") == facts["highway"]
            if not is_alike and (member, own[0]) not in seen:
                seen.add((member, own[0]))
                part_id = FIRST_ID + (number << SQUARE_SHIFT) + index
                parts.append((part_id, *own, member, listed[index].role == "inner"))
    return np.array(parts, PART)


def are_reached(parts: Rows, members: Members, road_nodes: Iterable[Int64s]) -> Flags:
    """Tell which parts are of an outer ring, or of an inner one that a road or such a ring
    touches. The others go round a fountain or a lawn, and lead nowhere."""
    part = np.repeat(np.arange(len(parts)), members.ways["node_count"][parts["member"]])
    ids, node = np.unique(members.nodes_of(parts["member"]), return_inverse=True)
    links = np.array([part, len(parts) + node], np.int32)
    ring = components(len(parts) + len(ids), *links)  # [part], and then [node]
    is_reached = np.zeros(len(ring), np.bool_)
    is_reached[ring[: len(parts)][parts["is_inner"] == 0]] = True
    for some in road_nodes:
        at, is_found = find(ids, distinct(some))
        is_reached[ring[len(parts) + at[is_found]]] = True
    return is_reached[ring[: len(parts)]]


def rings_as_ways(
    parts: Rows, members: Members, road_nodes: Iterable[Int64s]
) -> tuple[Rows, Int64s]:
    """Return the ways for the parts that can be reached, and their nodes."""
    parts = parts[are_reached(parts, members, road_nodes)]
    ways = members.ways[parts["member"]]
    for name in ("id", "class", "sign"):
        ways[name] = parts[name]
    return ways, members.nodes_of(parts["member"])


def square_count(way_ids: Iterable[Int64s]) -> int:
    """Count the squares that some ways are parts of."""
    return len(distinct(np.concatenate([ids[ids >= FIRST_ID] for ids in way_ids]) >> SQUARE_SHIFT))
