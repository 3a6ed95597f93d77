"""Finding the street that each nameless pavement runs along."""

import itertools
from typing import NamedTuple

import numpy as np

from extmem.lang.structs import Int32s, Int64s
from layout.arrays import equal_pairs, ranges
from layout.coordinates import DEGREE, UNITS_PER_METRE
from layout.streetnetwork import Floats, Lines, Nodes

FURTHEST_M = 22  # from a street's middle line
MOST_ASKEW = np.sin(np.radians(30))
PIECE_M = 20  # streets are cut into pieces of at most this length
SQUARE_M = 35  # a piece near enough to a pavement has its middle in its square or one beside it
MOST_PIECES = 100  # of one segment
CHUNK = 1 << 13  # pavements at a time


class Pieces(NamedTuple):
    """Straight pieces of edges. Positions are in metres, as complex numbers: east + north * 1j."""

    edge: Int64s
    middle: Floats
    run: Floats  # from one end to the other

    def at(self, indices: Int64s) -> "Pieces":
        return Pieces(self.edge[indices], self.middle[indices], self.run[indices])

    def squares(self) -> Int64s:
        """Return the number of the square that holds each piece's middle."""
        row, column = self.middle.imag // SQUARE_M, self.middle.real // SQUARE_M
        return (row.astype(np.int64) << 32) + column.astype(np.int64)


def pieces_of(nodes: Nodes, lines: Lines, edges: Int64s) -> Pieces:
    count = lines.last[edges] - lines.first[edges]
    point = ranges(lines.first[edges], count)
    one, other = lines.node[point], lines.node[point + 1]
    # All of a band of latitude has one scale, so that north stays north far from Greenwich.
    scale = np.cos(np.radians(np.rint(nodes.lat[one] / DEGREE)))
    start, end = (
        (nodes.lon[x] * scale + 1j * nodes.lat[x]) / UNITS_PER_METRE for x in (one, other)
    )
    parts = np.minimum(np.ceil(np.abs(end - start) / PIECE_M), MOST_PIECES).astype(np.intp)
    segment = np.repeat(np.arange(len(parts)), parts)
    run = (end - start)[segment] / parts[segment]
    middle = start[segment] + (ranges(np.zeros_like(parts), parts) + 0.5) * run
    return Pieces(np.repeat(edges, count.astype(np.intp))[segment], middle, run)


def nearest_beside(pavements: Pieces, streets: Pieces) -> tuple[Int64s, Int64s]:
    """Return the pieces of pavement that run along a piece of street, and its edge for each."""
    around = np.array([(i << 32) + j for i, j in itertools.product((-1, 0, 1), repeat=2)])
    own, near = equal_pairs((pavements.squares()[:, None] + around).ravel(), streets.squares())
    own //= len(around)
    length = np.abs(streets.run[near])
    offset = (pavements.middle[own] - streets.middle[near]) * length / streets.run[near]
    metres = np.hypot(np.maximum(np.abs(offset.real) - length / 2, 0), offset.imag)
    askew = np.abs(np.sin(np.angle(pavements.run[own] / streets.run[near])))
    fitting = np.flatnonzero((metres <= FURTHEST_M) & (askew <= MOST_ASKEW))
    fitting = fitting[np.lexsort((metres[fitting], own[fitting]))]
    nearest = fitting[np.diff(own[fitting], prepend=-1) != 0]
    return own[nearest], streets.edge[near[nearest]]


def streets_beside(
    nodes: Nodes, lines: Lines, pavements: Int64s, streets: Int64s, name: Int32s
) -> tuple[Int64s, Int64s]:
    """Return the edges of pavement of which more than half runs along one street, and that
    street's name for each. `name` is [edge] -> a number for its name."""
    own, others = pieces_of(nodes, lines, pavements), pieces_of(nodes, lines, streets)
    own, others = own.at(np.argsort(own.squares())), others.at(np.argsort(others.squares()))
    beside, squares = np.zeros(len(own.edge), np.int64), others.squares()
    for first in range(0, len(beside), CHUNK):
        some = own.at(np.arange(first, min(first + CHUNK, len(beside))))
        rows = np.searchsorted(squares, some.squares()[[0, -1]] + (-2 << 32, 2 << 32))
        piece, street = nearest_beside(some, others.at(np.arange(*rows)))
        beside[first + piece] = name[street]
    pairs, pair = np.unique(own.edge.astype(np.int64) << 32 | beside, return_inverse=True)
    edge, street_name, metres = pairs >> 32, pairs & 0xFFFFFFFF, np.abs(own.run)
    is_most = 2 * np.bincount(pair, metres) > np.bincount(own.edge.astype(np.intp), metres)[edge]
    return edge[is_most & (street_name > 0)], street_name[is_most & (street_name > 0)]
