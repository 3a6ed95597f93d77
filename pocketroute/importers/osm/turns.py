"""From restriction relations to sequences of arcs. One that does not fit its ways is dropped."""

import itertools
from array import array
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from extmem.lang.structs import Bytes, Int64s
from extmem.spool import Rows
from layout.arrays import find
from layout.streetnetwork import Restrictions, Tags
from layout.streets import BEARINGS
from overlay.metric.restrictions import LONGEST
from pocketroute.base import osmtags
from pocketroute.importers.osm.arcs import Arcs
from pocketroute.importers.osm.edges import Edges
from pocketroute.importers.osm.relations import Member, Relation, Relations
from pocketroute.importers.osm.texts import TagClasses

# Degrees to the right for each kind of turn, to tell which part of an unsplit way is meant.
ANGLES = {"right_turn": (25, 160), "left_turn": (200, 335), "u_turn": (160, 200)}
STRAIGHT = 35
MOST_MEMBERS = 64
RULE_KEYS = frozenset(["restriction"])
Turn = tuple[int, ...]  # its arcs: from, any via, and to


class BadRestriction(Exception):
    """The error that drops a relation. Its argument is the reason, as the summary lists it."""


class RestrictionGraph(NamedTuple):
    """The part of a network that restrictions are matched against: the ways that they name."""

    edge: Int64s  # [edge] -> its number in the network
    edge_way: Int64s  # [edge] -> the way's id, never falling
    end_id: Int64s  # [arc] -> the id of the node that it leaves
    bearing: Bytes  # [arc]
    facts: Rows  # [edge], of `WAY_FACTS`

    def arcs_of(self, way_id: int) -> range:
        """Return a way's arcs: the even ones run with it, and the odd ones against it."""
        first, end = np.searchsorted(self.edge_way, (way_id, way_id + 1)).tolist()
        if first == end:
            raise BadRestriction("restrictions with a member missing")
        return range(2 * first, 2 * end)

    def leaving(self, way_id: int, node_id: int) -> list[int]:
        """Return the arcs of a way that leave a node."""
        return [arc for arc in self.arcs_of(way_id) if self.end_id[arc] == node_id]

    def is_drivable(self, arc: int) -> bool:
        """Whether the way's `oneway` tag, given or implied, allows the arc's direction."""
        return self.facts["oneway"][arc >> 1] != (1 if arc & 1 else -1)

    def fits_turn(self, arcs: Turn, value: str) -> bool:
        """Whether the angle from the first arc to the last fits a value like `no_left_turn`."""
        change = int(self.bearing[arcs[-1]]) - int(self.bearing[arcs[0] ^ 1]) + BEARINGS // 2
        angle = change % BEARINGS * 360 / BEARINGS
        low, high = ANGLES.get(value.partition("_")[2], (0, 0))
        return low < angle < high if high else min(angle, 360 - angle) < STRAIGHT


def rule_tags(tags: Tags) -> Tags:
    """Return the tags that say whom a restriction binds and when.

    Two older ways of saying so are rewritten.
    """
    rules = {key: tags[key] for key in tags if osmtags.is_kept(key, RULE_KEYS)}
    mode = tags["type"].partition(":")[2]
    if mode and "restriction" in rules:
        rules.setdefault(f"restriction:{mode}", rules.pop("restriction"))
    when = " ".join(
        f"{tags[unit + '_on']}-{tags[unit + '_off']}"
        for unit in ("day", "hour")
        if f"{unit}_on" in tags and f"{unit}_off" in tags
    )
    if when and "restriction" in rules:
        rules.setdefault("restriction:conditional", f"{rules.pop('restriction')} @ ({when})")
    binding = {key: value for key, value in rules.items() if "_on_red" not in value}
    if not any(value.startswith(("no_", "only_")) for value in binding.values()):
        raise BadRestriction("restrictions of a kind that does not bind a route")
    return binding | ({"except": tags["except"]} if "except" in tags else {})


def chain_from(
    roads: RestrictionGraph, node_id: int, way_ids: list[int]
) -> tuple[list[int], int] | None:
    """Return the arcs from a node through all the via ways, and the node where they end.

    The ways may be listed in any order. The result is None if they do not join up, or are too long.
    """
    chain: list[int] = []
    left = list(dict.fromkeys(way_ids))
    while left:
        for way_id in left:
            arcs = roads.arcs_of(way_id)
            ahead = [run for run in (arcs[::2], arcs[::-2]) if roads.end_id[run[0]] == node_id]
            if ahead:
                break
        else:
            return None
        left.remove(way_id)
        chain += ahead[0]
        node_id = int(roads.end_id[chain[-1] ^ 1])
    joins = all(roads.end_id[a ^ 1] == roads.end_id[b] for a, b in itertools.pairwise(chain))
    return (chain, node_id) if joins and len(chain) + 2 <= LONGEST else None


def candidate_sequences(
    roads: RestrictionGraph, start: int, via: list[Member], end: int
) -> Iterator[Turn]:
    """Yield every sequence of arcs from the way `start` through `via` to the way `end`."""
    first = via[0]
    for arriving in roads.arcs_of(start):
        node_id = int(roads.end_id[arriving ^ 1])
        chain: tuple[list[int], int] | None = ([], node_id) if node_id == first.id else None
        if first.kind == "w":
            chain = chain_from(roads, node_id, [way.id for way in via])
        if chain:
            via_arcs, last_node = chain
            yield from ((arriving, *via_arcs, leaving) for leaving in roads.leaving(end, last_node))


def intended_sequence(roads: RestrictionGraph, candidates: list[Turn], value: str) -> Turn:
    """Return the one candidate that a restriction means, judging by one-way tags and then angles.

    There are several when a way runs on through the junction.
    """
    if not candidates:
        raise BadRestriction("restrictions whose ways do not meet")
    if len(candidates) > 1:
        candidates = [arcs for arcs in candidates if all(map(roads.is_drivable, arcs))]
    if len(candidates) > 1:
        candidates = [arcs for arcs in candidates if roads.fits_turn(arcs, value)]
    if len(candidates) != 1:
        raise BadRestriction("restrictions that can be read in several ways")
    return candidates[0]


def sequences(roads: RestrictionGraph, relation: Relation, rules: Tags) -> list[Turn]:
    """Return the sequences of arcs that a relation forbids or prescribes."""
    role = {
        name: [member for member in relation.members if member.role == name]
        for name in ("from", "via", "to")
    }
    starts, ends = ([one.id for one in role[name] if one.kind == "w"] for name in ("from", "to"))
    if not (starts and role["via"] and ends):
        raise BadRestriction("restrictions with a member missing")
    value = next(text for text in rules.values() if text.startswith(("no_", "only_"))).split()[0]
    via_kinds = "".join(member.kind for member in role["via"])
    has_odd_via = via_kinds != "n" and set(via_kinds) != {"w"}
    is_ambiguous = has_odd_via or len(relation.members) > MOST_MEMBERS
    takes_several = value in ("no_entry", "no_exit")
    if is_ambiguous or (len(set(starts)) + len(set(ends)) > 2 and not takes_several):
        raise BadRestriction("restrictions that can be read in several ways")
    found = []
    for start, end in itertools.product(starts, ends):
        roads.arcs_of(end)  # raises if the way is missing
        candidates = list(candidate_sequences(roads, start, role["via"], end))
        takes_all = candidates and takes_several
        found += candidates if takes_all else [intended_sequence(roads, candidates, value)]
    return found


def graph_of_ways(way_ids: Int64s, arcs: Arcs, edges: Edges) -> RestrictionGraph:
    """Return the part of a network that some ways make, given their ascending ids."""
    found = []
    for lines, way in zip(edges.lines, edges.way_ids, strict=True):
        own = np.flatnonzero(find(way_ids, way)[1])
        ends = np.stack([lines.first[own], lines.last[own]], axis=1).ravel()
        found.append((own + lines.edges.start, way[own], lines.points["id"][ends]))
    edge, edge_way, end_id = map(np.concatenate, zip(*found, strict=True))
    bearing = arcs.bearing.reshape(-1, 2)[edge].ravel()
    return RestrictionGraph(edge, edge_way, end_id, bearing, arcs.facts(edge))


def match_restrictions(
    relations: Relations, arcs: Arcs, edges: Edges, classes: TagClasses, dropped: Counter[str]
) -> tuple[Restrictions, int]:
    """Return the restrictions, with their tags in `classes`, and how many relations they came from.

    The other relations are counted in `dropped`, by reason.
    """
    roads, kept = graph_of_ways(relations.way_ids(), arcs, edges), 0
    kinds, first_arc, found = array("i"), array("q", [0]), array("q")
    for relation in relations:
        try:
            rules = rule_tags(relation.tags)
            turns = sequences(roads, relation, rules)
        except BadRestriction as reason:
            dropped[str(reason)] += 1
        else:
            kept += 1
            for turn in turns:
                kinds.append(classes.number(rules))
                found.extend(turn)
                first_arc.append(len(found))
    arc = np.array(found, np.int64)
    arc = 2 * roads.edge[arc >> 1] + (arc & 1)
    return Restrictions(np.array(kinds, np.int32), np.array(first_arc, np.int64), arc), kept
