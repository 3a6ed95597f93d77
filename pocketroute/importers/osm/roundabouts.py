"""Roundabouts: which way they go round, and the turns that would cut across them."""

from typing import NamedTuple

import numpy as np

from extmem.lang.structs import Int64s
from layout.arrays import components, equal_pairs, ranges
from layout.streetnetwork import Floats, Lines, Nodes, direction
from pocketroute.importers.osm.arcs import Arcs

CUTTING_ACROSS = {"restriction": "no_entry"}  # the tags of the restrictions that are added


class Rings(NamedTuple):
    """The arcs of the roundabouts for cars, in the direction of travel."""

    arc: Int64s
    onward: Int64s  # the arc of its ring that follows each
    share: Floats  # the sense, shared out among a ring's arcs
    sense: Floats  # 1 if its ring is clockwise, -1 if not, and 0 if too little of it is there


def turning_along(nodes: Nodes, lines: Lines, arc: Int64s) -> tuple[Floats, Floats, Floats]:
    """Return the first and the last bearing of some arcs, and how far each bends to the right in
    between. All are in radians."""
    count = lines.last[arc >> 1] - lines.first[arc >> 1]
    point, last = ranges(lines.first[arc >> 1], count), np.cumsum(count) - 1
    bearing = direction(nodes, lines.node[point], lines.node[point + 1])
    so_far = np.unwrap(bearing)
    first, last = so_far[last - count + 1], so_far[last]
    first, last = np.where(arc & 1, (last + np.pi, first + np.pi), (first, last))
    return first, last, last - first


def rings_of(arcs: Arcs, nodes: Nodes, lines: Lines) -> Rings:
    own = arcs.driven(arcs.is_ring & arcs.is_for_cars & (arcs.oneway != 0))
    first, last, bend = turning_along(nodes, lines, own)
    before, after = equal_pairs(arcs.end[own ^ 1], arcs.end[own])
    ring = components(len(own), before.astype(np.int32), after.astype(np.int32))[before]
    corner = (first[after] - last[before] + np.pi) % (2 * np.pi) - np.pi
    total = np.bincount(ring, bend[before] + corner)[ring]
    sense = np.sign(total) * (np.abs(total) > np.pi)
    return Rings(own[before], own[after], sense / np.bincount(ring)[ring], sense)


def cuts_across(arcs: Arcs, rings: Rings) -> list[tuple[int, int]]:
    """Return the turns from an entry of a roundabout to an exit that shares its node but lies
    behind it, so that one has to go all the way round."""
    others = arcs.driven(arcs.is_for_cars & ~arcs.is_ring)
    at, entering = equal_pairs(arcs.end[rings.onward], arcs.end[others ^ 1])
    pair, leaving = equal_pairs(arcs.end[rings.onward[at]], arcs.end[others])
    at, entry, exit = at[pair], others[entering[pair]], others[leaving]

    def passed_at(arm: Int64s) -> Floats:
        """Return how far round the outside of the ring's node an arm is, from where one comes."""
        return rings.sense[at] * arcs.angle(rings.arc[at] ^ 1, arm) % 360

    is_behind = passed_at(exit) < passed_at(entry ^ 1)
    is_behind &= passed_at(entry ^ 1) < passed_at(rings.onward[at])
    return list(zip(entry[is_behind].tolist(), exit[is_behind].tolist(), strict=True))
