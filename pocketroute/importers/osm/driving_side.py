"""Which side of the road traffic keeps to, place by place.

Roundabouts, mini-roundabouts and dual carriageways vote. An area has the side of the area around
it unless its own votes clearly say otherwise. The areas are the whole map, each piece of land that
roads join, and ever smaller squares of that.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from extmem.lang.structs import Int32s, Int64s
from layout.arrays import equal_pairs, find
from layout.build.groups import Components
from layout.build.pieces import piece_size, piece_slices
from layout.coordinates import DEGREE
from layout.streetnetwork import Floats
from pocketroute.base.osmtags import SENSES
from pocketroute.importers.osm.arcs import Arcs, Flags
from pocketroute.importers.osm.roundabouts import Rings

CARRIAGEWAY_VOTE = 0.25  # of a roundabout's: one-way streets look much the same
NARROW = 60  # degrees between the two carriageways where a road divides
WIDEST_GAP_DM = 400
SQUARES = (2 * DEGREE, DEGREE // 2, DEGREE // 8, DEGREE // 32)
FEWEST_ON_LAND, FEWEST_IN_A_SQUARE = 0.9, 2.9  # votes, for the other side
CLEARLY = 5  # times as many as for the side around
EDGES_AROUND = 4  # a vertex and its neighbours have about so many of their own

NameOf = Callable[[Int64s], Int32s]  # edges -> a number for each one's name, or 0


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


def votes_at_gaps(arcs: Arcs, one_way: Int64s, short: Int64s, name_of: NameOf) -> Votes:
    """Find the short roads that join two one-way roads of one name and opposite directions."""
    named = one_way[name_of(one_way >> 1) > 0]
    gap, there = equal_pairs(arcs.end[short], arcs.end[named ^ 1])
    pair, back = equal_pairs(arcs.end[short[gap] ^ 1], arcs.end[named])
    gap, there, back = short[gap[pair]], named[there[pair]], named[back]
    turn = arcs.turn(there, gap)
    is_gap = (name_of(there >> 1) == name_of(back >> 1)) & (np.abs(np.abs(turn) - 90) < 45)
    is_gap &= np.abs(arcs.turn(there, back)) > 150
    return Votes(arcs.end[gap[is_gap]], CARRIAGEWAY_VOTE * np.sign(turn[is_gap]))


def streets_among(arcs: Arcs, edges: Int64s, is_one_way: bool) -> Int64s:
    """Return the arcs that are driven of the one-way or the two-way streets among some edges."""
    facts = arcs.facts(edges)
    return arcs.driven(edges[facts["is_street"] & ((facts["oneway"] != 0) == is_one_way)])


def carriageway_votes(arcs: Arcs, name_of: NameOf) -> Iterator[Votes]:
    """Yield the votes of dual carriageways, for some of the ends of one-way streets at a time."""
    is_end = np.zeros(arcs.vertex_count, np.bool_)
    for some in piece_slices(arcs.edge_count):
        one_way = streets_among(arcs, np.arange(some.start, some.stop), True)
        is_end[arcs.end[one_way]] = is_end[arcs.end[one_way ^ 1]] = True
    ends = np.flatnonzero(is_end)
    for some in piece_slices(len(ends), max(1, piece_size(arcs.edge_count) // EDGES_AROUND)):
        own, edges = ends[some], arcs.edges_at(ends[some])
        one_way, two_way = streets_among(arcs, edges, True), streets_among(arcs, edges, False)
        votes = votes_where_roads_divide(arcs, one_way, two_way)
        is_own = find(own, votes.vertex)[1]  # the others lack some of their roads here
        yield Votes(votes.vertex[is_own], votes.weight[is_own])
        short = arcs.driven(edges[arcs.length_dm[edges] <= WIDEST_GAP_DM])
        short = short[find(own, arcs.end[short])[1] & is_end[arcs.end[short ^ 1]]]
        around = arcs.edges_at(arcs.end[np.concatenate([short, short ^ 1])])
        yield votes_at_gaps(arcs, streets_among(arcs, around, True), short, name_of)


def votes_of(arcs: Arcs, rings: Rings, name_of: NameOf, minis: Votes) -> dict[str, Votes]:
    """Return the votes by their kind, given those of the mini-roundabouts."""
    none = Votes(np.empty(0, np.int32), np.empty(0))
    return {
        "roundabouts": Votes(arcs.end[rings.arc], rings.share),
        "mini-roundabouts": minis,
        "dual carriageways": joined(none, *carriageway_votes(arcs, name_of)),
    }


def joined(*votes: Votes) -> Votes:
    return Votes(*map(np.concatenate, zip(*votes, strict=True)))


class LocalSides:
    """The areas whose votes are clearly against the side of the area around them."""

    def __init__(self, arcs: Arcs, lat: Int32s, lon: Int32s, votes: Votes, usual: int) -> None:
        land = Components(arcs.vertex_count)
        for some in piece_slices(arcs.edge_count):
            land.join(*arcs.end.reshape(-1, 2)[some][arcs.facts(some)["is_on_land"]].T)
        self._land, self._lat, self._lon, self._usual = land.lowest(), lat, lon, usual
        self._overruled: list[tuple[int, Int64s]] = []  # a size of areas, and those that are
        for size in (0, *SQUARES):
            areas, area = np.unique(self._areas_of(votes.vertex, size), return_inverse=True)
            agreement = votes.weight * self.senses(votes.vertex)
            against, in_favour = (np.bincount(area, np.maximum(x * agreement, 0)) for x in (-1, 1))
            fewest = FEWEST_IN_A_SQUARE if size else FEWEST_ON_LAND
            if (is_overruled := against > np.maximum(fewest, CLEARLY * in_favour)).any():
                self._overruled.append((size, areas[is_overruled]))

    def _areas_of(self, vertices: Int32s, size: int) -> Int64s:
        """Return a number for each vertex's piece of land or, with a size, its square of that."""
        land = self._land[vertices].astype(np.int64)
        if not size:
            return land
        row, column = (self._lat[vertices] // size) & 0xFFFF, (self._lon[vertices] // size) & 0xFFFF
        return land << 32 | row.astype(np.int64) << 16 | column

    def senses(self, vertices: Int32s) -> Int64s:
        """Return 1 for each of some vertices where traffic keeps left, and -1 for the others."""
        sense = np.full(len(vertices), self._usual)
        for size, areas in self._overruled:
            sense[find(areas, self._areas_of(vertices, size))[1]] *= -1
        return sense


def driving_sides(
    arcs: Arcs, lat: Int32s, lon: Int32s, rings: Rings, votes: dict[str, Votes], given: str | None
) -> DrivingSides:
    """Decide each road's side. Its own `driving_side` tag comes first, then a roundabout's own
    direction, then the side that is given for the map, and then the votes. `lat` and `lon` are the
    vertices'."""
    pieces, every = list(piece_slices(arcs.edge_count)), joined(*votes.values())
    tagged = np.concatenate([arcs.facts(some)["side"].copy() for some in pieces])
    balance = round(every.weight.sum(), 6) or tagged.sum()
    side = given or ("left" if balance > 0 else "right")
    sense = np.full(len(tagged), SENSES[side], np.int8)
    if not given and (every.weight * SENSES[side] < 0).any():
        local = LocalSides(arcs, lat, lon, every, SENSES[side])
        for some in pieces:
            sense[some] = local.senses(arcs.end[::2][some])
    sense[rings.arc[rings.sense != 0] >> 1] = rings.sense[rings.sense != 0]
    kinds = [kind for kind, own in votes.items() if own.weight.sum() * SENSES[side] > 0]
    source = f"from the {[*kinds, 'tags'][0]}" if kinds or balance else "by default"
    is_other = np.where(tagged, tagged, sense) != SENSES[side]
    return DrivingSides(side, "as given" if given else source, is_other)
