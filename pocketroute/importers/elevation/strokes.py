"""Joining edges into *strokes*: the chains that read as one road, through any junctions."""

import numpy as np

from extmem.lang.structs import NONE, Bytes, Int32s, Int64s
from extmem.spool import Rows
from layout.arrays import ranges
from layout.build.groups import Components, grouped
from layout.build.pieces import piece_size, piece_slices
from layout.streetnetwork import StreetNetwork
from layout.streets import BEARINGS

# In degrees of turning: the most at a junction; what each rank between two ways adds; and what is
# taken off between consecutive edges of a way.
SHARPEST, FOR_A_RANK, IN_ONE_WAY = 60, 12, 45
PAIRING_ROUNDS = 3


class Pairing:
    """The choice, at each vertex, of the edges that go on from each other."""

    def __init__(self, network: StreetNetwork, kinds: Rows, step_m: Bytes) -> None:
        self._out, self._first = grouped(network.edges.column("end").ravel(), len(network.vertices))
        self._bearing, self._step_m = network.edges.column("bearing").ravel(), step_m
        self._kind = kinds[network.edges.column("way_class")]

    def _candidates(self, vertices: slice) -> tuple[Int32s, Int32s]:
        """Return the pairs of arcs that may be joined at some vertices, the best first."""
        first = self._first[vertices.start : vertices.stop + 1].astype(np.int64)
        degree, place = np.diff(first), np.arange(first[0], first[-1])
        later = np.repeat(first[1:], degree) - place - 1
        one, other = np.repeat(self._out[place], later), self._out[ranges(place + 1, later)]
        angle = (self._bearing[one].astype(np.int16) - self._bearing[other]) % BEARINGS
        kind, other_kind = self._kind[one >> 1], self._kind[other >> 1]
        ranks = np.abs(kind["rank"] - other_kind["rank"]).astype(np.int16)
        cost = np.abs(angle - BEARINGS // 2) * 360 // BEARINGS + FOR_A_RANK * ranks
        cost -= np.int16(IN_ONE_WAY) * ((other == one + 1) & (ranks == 0))
        step_m = self._step_m[one >> 1]
        fits = (cost <= SHARPEST) | np.repeat(degree == 2, degree * (degree - 1) // 2)
        fits &= (kind["form"] == other_kind["form"]) & (step_m == self._step_m[other >> 1])
        order = np.flatnonzero(fits & (step_m > 0))
        order = order[np.argsort(cost[order], kind="stable")]
        return one[order], other[order]

    def partners(self) -> Int32s:
        """Return [arc] -> the arc that leaves the same vertex the other way along its stroke, or
        NONE. Two arcs are partners if neither has a better one."""
        partner, count = np.full(len(self._out), NONE, np.int32), len(self._first) - 1
        for vertices in piece_slices(count, max(1, piece_size(count) // 4)):
            one, other = self._candidates(vertices)
            for _ in range(PAIRING_ROUNDS):
                arcs, is_best = np.stack([one, other], axis=1), np.zeros(2 * len(one), np.bool_)
                is_best[np.unique(arcs, return_index=True)[1]] = True
                chosen = arcs[is_best.reshape(-1, 2).all(1)]
                partner[chosen] = chosen[:, ::-1]
                is_open = (partner[arcs] == NONE).all(1)
                one, other = one[is_open], other[is_open]
        return partner


def find_strokes(network: StreetNetwork, kinds: Rows, step_m: Bytes) -> tuple[Int32s, Int32s]:
    """Return [edge] -> the lowest edge of its stroke, and the `partners` of the arcs. A stroke's
    edges have one form and one `step_m`, which is not 0. A ring is opened."""
    partner = Pairing(network, kinds, step_m).partners()
    strokes = Components(len(step_m))
    for some in piece_slices(len(partner)):
        arc = np.arange(some.start, some.stop)
        arc = arc[partner[some] > arc]
        closing = arc[~strokes.join(arc >> 1, partner[arc] >> 1)]
        partner[partner[closing]] = NONE
        partner[closing] = NONE
    return strokes.lowest(), partner


def in_stroke_order(partner: Int64s) -> tuple[Int64s, Int64s]:
    """Return an arc of each edge of some whole strokes, so that each stroke's follow one another,
    and where each stroke's begin. `partner` is for just their arcs, numbered from 0."""
    arc = np.arange(len(partner))
    onward = partner[arc ^ 1]
    last, distance = np.where(onward == NONE, arc, onward), (onward != NONE).astype(np.int64)
    while (further := distance[last]).any():  # each round doubles how far `last` looks ahead
        last, distance = last[last], distance + further
    chosen = np.flatnonzero(last < last[arc ^ 1])
    chosen = chosen[np.lexsort([-distance[chosen], last[chosen]])]
    return chosen, np.flatnonzero(np.diff(last[chosen], prepend=NONE))
