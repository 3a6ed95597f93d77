"""Which side of the road traffic keeps to, place by place.

Roundabouts, mini-roundabouts and dual carriageways vote. An area has the side of the area around
it unless its own votes clearly say otherwise. The areas are the whole map, each piece of land that
roads join, and ever smaller squares of that.
"""

from typing import NamedTuple

import numpy as np

from extmem.lang.structs import Int32s, Int64s
from layout.arrays import components, equal_pairs
from layout.coordinates import DEGREE
from layout.streetnetwork import Floats, Nodes
from pocketroute.base.osmtags import CROSSINGS, SENSES
from pocketroute.importers.osm.arcs import Arcs, Flags
from pocketroute.importers.osm.roundabouts import Rings

CARRIAGEWAY_VOTE = 0.25  # of a roundabout's: one-way streets look much the same
NARROW = 60  # degrees between the two carriageways where a road divides
WIDEST_GAP_DM = 400
SQUARES = (2 * DEGREE, DEGREE // 2, DEGREE // 8, DEGREE // 32)
FEWEST_ON_LAND, FEWEST_IN_A_SQUARE = 0.9, 2.9  # votes, for the other side
CLEARLY = 5  # times as many as for the side around


class Votes(NamedTuple):
    """Evidence of the driving side."""

    vertex: Int32s
    weight: Floats  # positive for the left


class DrivingSides(NamedTuple):
    """The side on most of a map, what says so, and the roads with the other one."""

    side: str
    source: str
    is_other: Flags  # [edge]


def votes_where_roads_divide(arcs: Arcs, one_way: Int64s, two_way: Int64s) -> Votes:
    """Find the two-way roads that part into a carriageway out and one in."""
    stem, out = equal_pairs(arcs.end[two_way ^ 1], arcs.end[one_way])
    pair, back = equal_pairs(arcs.end[one_way[out]], arcs.end[one_way ^ 1])
    stem, out, back = two_way[stem[pair]], one_way[out[pair]], one_way[back] ^ 1
    apart = arcs.angle(out, back)
    divides = (np.abs(apart) < NARROW) & (np.abs(arcs.turn(stem, out)) < NARROW)
    return Votes(arcs.end[out[divides]], CARRIAGEWAY_VOTE * np.sign(apart[divides]))


def votes_at_gaps(arcs: Arcs, one_way: Int64s, name: Int32s) -> Votes:
    """Find the short roads that join two one-way roads of one name and opposite directions."""
    short, named = arcs.driven(arcs.length_dm <= WIDEST_GAP_DM), one_way[name[one_way >> 1] > 0]
    gap, there = equal_pairs(arcs.end[short], arcs.end[named ^ 1])
    pair, back = equal_pairs(arcs.end[short[gap] ^ 1], arcs.end[named])
    gap, there, back = short[gap[pair]], named[there[pair]], named[back]
    turn = arcs.turn(there, gap)
    is_gap = (name[there >> 1] == name[back >> 1]) & (np.abs(np.abs(turn) - 90) < 45)
    is_gap &= np.abs(arcs.turn(there, back)) > 150
    return Votes(arcs.end[gap[is_gap]], CARRIAGEWAY_VOTE * np.sign(turn[is_gap]))


def votes_of(arcs: Arcs, rings: Rings, name: Int32s, mini_sense: Floats) -> dict[str, Votes]:
    """Return the votes by their kind. `name` is [edge] -> a number for its name, or 0."""
    is_street = arcs.is_for_cars & ~arcs.is_ring
    is_street &= arcs.of_edges(lambda tags: tags["highway"] not in ("service", "track"))
    one_way, two_way = (arcs.driven(is_street & ((arcs.oneway == 0) == x)) for x in (False, True))
    dual = votes_where_roads_divide(arcs, one_way, two_way), votes_at_gaps(arcs, one_way, name)
    minis = np.flatnonzero(mini_sense).astype(np.int32)
    return {
        "roundabouts": Votes(arcs.end[rings.arc], rings.share),
        "mini-roundabouts": Votes(minis, mini_sense[minis]),
        "dual carriageways": joined(*dual),
    }


def joined(*votes: Votes) -> Votes:
    return Votes(*map(np.concatenate, zip(*votes, strict=True)))


def overruled(sense: Floats, area: Int64s, votes: Votes, fewest: float) -> Floats:
    """Return [vertex] -> its sense, reversed in each area whose votes are clearly against it."""
    _, area = np.unique(area, return_inverse=True)
    agreement = votes.weight * sense[votes.vertex]
    against, in_favour = (
        np.bincount(area[votes.vertex], np.maximum(sign * agreement, 0), area.max() + 1)
        for sign in (-1, 1)
    )
    return np.where((against > np.maximum(fewest, CLEARLY * in_favour))[area], -sense, sense)


def local_senses(arcs: Arcs, vertices: Nodes, votes: Votes, usual: int) -> Floats:
    """Return [vertex] -> 1 where traffic keeps left, and -1 where it keeps right."""
    on_land = arcs.end.reshape(-1, 2)[arcs.of_edges(lambda x: x["highway"] not in CROSSINGS)]
    land = components(len(vertices.ids), *on_land.T).astype(np.int64)
    sense = overruled(np.full(len(land), float(usual)), land, votes, FEWEST_ON_LAND)
    for size in SQUARES:
        row, column = (vertices.lat // size) & 0xFFFF, (vertices.lon // size) & 0xFFFF
        square = land << 32 | row.astype(np.int64) << 16 | column
        sense = overruled(sense, square, votes, FEWEST_IN_A_SQUARE)
    return sense


def driving_sides(
    arcs: Arcs, vertices: Nodes, rings: Rings, votes: dict[str, Votes], given: str | None
) -> DrivingSides:
    """Decide each road's side. Its own `driving_side` tag comes first, then a roundabout's own
    direction, then the side that is given for the map, and then the votes."""
    tagged = arcs.of_edges(lambda tags: SENSES.get(tags.get("driving_side", ""), 0))
    every = joined(*votes.values())
    balance = round(every.weight.sum(), 6) or tagged.sum()
    side = given or ("left" if balance > 0 else "right")
    sense = np.full(len(tagged), float(SENSES[side]))
    if not given and (every.weight * SENSES[side] < 0).any():
        sense = local_senses(arcs, vertices, every, SENSES[side])[arcs.end[::2]]
    sense[rings.arc[rings.sense != 0] >> 1] = rings.sense[rings.sense != 0]
    kinds = [kind for kind, own in votes.items() if own.weight.sum() * SENSES[side] > 0]
    source = f"from the {[*kinds, 'tags'][0]}" if kinds or balance else "by default"
    is_other = np.where(tagged, tagged, sense) != SENSES[side]
    return DrivingSides(side, "as given" if given else source, is_other)
