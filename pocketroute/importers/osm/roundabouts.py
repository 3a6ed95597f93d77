"""Roundabouts: which way they go round, and the turns that would cut across them."""

from typing import NamedTuple

import numpy as np

from extmem.lang.structs import Int64s
from layout.arrays import equal_pairs
from layout.build.groups import components
from layout.build.pieces import piece_slices
from layout.streetnetwork import Floats, Lines, SpooledLines, direction
from pocketroute.importers.osm.arcs import Arcs

CUTTING_ACROSS = {"restriction": "no_entry"}  # the tags of the restrictions that are added


class Rings(NamedTuple):
    """The arcs of the roundabouts for cars, in the direction of travel."""

    arc: Int64s
    onward: Int64s  # the arc of its ring that follows each
    share: Floats  # the sense, shared out among a ring's arcs
    sense: Floats  # 1 if its ring is clockwise, -1 if not, and 0 if too little of it is there


def turning_along(lines: Lines, arc: Int64s) -> tuple[Floats, Floats, Floats]:
    """Return the first and the last bearing of some arcs, and how far each bends to the right in
    between. All are in radians."""
    point, count = lines.segments(arc >> 1)
    bearing, final = direction(lines.points, point, point + 1), np.cumsum(count) - 1
    so_far = np.unwrap(bearing)
    first, last = so_far[final - count + 1], so_far[final]
    first, last = np.where(arc & 1, (last + np.pi, first + np.pi), (first, last))
    return first, last, last - first


def rings_of(arcs: Arcs, all_lines: SpooledLines) -> Rings:
    found = []
    for lines in all_lines:
        facts = arcs.facts(lines.edges)
        is_wanted = facts["is_ring"] & facts["is_for_cars"] & (facts["oneway"] != 0)
        own = arcs.driven(np.flatnonzero(is_wanted) + lines.edges.start)
        found.append((own, *turning_along(lines, own)))
    own, first, last, bend = map(np.concatenate, zip(*found, strict=True))
    before, after = equal_pairs(arcs.end[own ^ 1], arcs.end[own])
    ring = components(len(own), before.astype(np.int32), after.astype(np.int32))[before]
    corner = (first[after] - last[before] + np.pi) % (2 * np.pi) - np.pi
    total = np.bincount(ring, bend[before] + corner)[ring]
    sense = np.sign(total) * (np.abs(total) > np.pi)
    return Rings(own[before], own[after], sense / np.bincount(ring)[ring], sense)


def cuts_across(arcs: Arcs, rings: Rings) -> Int64s:
    """Return the turns from an entry of a roundabout to an exit that shares its node but lies
    behind it, so that one has to go all the way round. A row is the two arcs."""
    pieces = (Rings._make(field[some] for field in rings) for some in piece_slices(len(rings.arc)))
    return np.concatenate([np.empty((0, 2), np.int64), *(cuts_at(arcs, some) for some in pieces)])


def cuts_at(arcs: Arcs, rings: Rings) -> Int64s:
    """Do the work of `cuts_across` at the ends of some arcs of rings."""
    edges = arcs.edges_at(arcs.end[rings.onward])
    facts = arcs.facts(edges)
    others = arcs.driven(edges[facts["is_for_cars"] & ~facts["is_ring"]])
    at, entering = equal_pairs(arcs.end[rings.onward], arcs.end[others ^ 1])
    pair, leaving = equal_pairs(arcs.end[rings.onward[at]], arcs.end[others])
    at, entry, exit = at[pair], others[entering[pair]], others[leaving]

    def passed_at(arm: Int64s) -> Floats:
        """Return how far round the outside of the ring's node an arm is, from where one comes."""
        return rings.sense[at] * arcs.angle(rings.arc[at] ^ 1, arm) % 360

    is_behind = passed_at(exit) < passed_at(entry ^ 1)
    is_behind &= passed_at(entry ^ 1) < passed_at(rings.onward[at])
    return np.stack([entry[is_behind], exit[is_behind]], axis=1)
