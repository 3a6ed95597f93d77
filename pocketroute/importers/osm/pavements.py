"""Finding the street that each nameless pavement runs along.

Pavements and streets are cut into short straight strokes, which are spooled by bands of latitude,
so that one band is in memory at a time.
"""

import itertools
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from extmem.lang.structs import Int32s, Int64s
from extmem.spool import Buckets, Rows, rows_of
from layout.arrays import equal_pairs, ranges
from layout.build.pieces import piece_bounds, piece_of, piece_size, piece_slices
from layout.coordinates import DEGREE, UNITS_PER_METRE
from layout.streetnetwork import Floats, Lines, SpooledLines
from pocketroute.importers.osm.arcs import Arcs, Flags

FURTHEST_M = 22  # from a street's middle line
MOST_ASKEW = np.sin(np.radians(30))
STROKE_M = 20  # streets are cut into strokes of at most this length
SQUARE_M = 35  # a stroke near enough to a pavement has its middle in its square or one beside it
MOST_STROKES = 100  # of one segment
CHUNK = 1 << 13  # strokes of pavement at a time
POLE = int(90 * DEGREE / UNITS_PER_METRE / SQUARE_M) + 2  # in rows of squares from the equator

# A straight part of an edge. Positions are in metres, as complex numbers: east + north * 1j. `run`
# is from one end to the other.
STROKE = np.dtype([("edge", np.int64), ("middle", np.complex128), ("run", np.complex128)])
# A stroke of pavement, with the name of the street beside it or 0.
BESIDE = np.dtype([("edge", np.int32), ("name", np.int32), ("metres", np.float64)])


def rows_of_squares(north_m: Floats) -> Int64s:
    """Return the row of squares, counted from the south pole, for each of some latitudes."""
    return np.floor(north_m / SQUARE_M).astype(np.int64) + POLE


def squares_of(strokes: Rows) -> Int64s:
    """Return the number of the square that holds each stroke's middle."""
    column = np.floor(strokes["middle"].real / SQUARE_M).astype(np.int64)
    return (rows_of_squares(strokes["middle"].imag) << 32) + column


def stroke_counts(arcs: Arcs, lines: Lines, edges: Int64s) -> Int64s:
    """Return at least about how many strokes each of some edges has."""
    own = edges - lines.edges.start
    segments = (lines.last[own] - lines.first[own]).astype(np.int64)
    return np.minimum(segments + arcs.length_dm[edges] // (10 * STROKE_M), MOST_STROKES * segments)


def strokes_of(lines: Lines, edges: Int64s) -> Rows:
    point, count = lines.segments(edges)
    lat, lon = lines.points["lat"], lines.points["lon"]
    # All of a band of latitude has one scale, so that north stays north far from Greenwich.
    scale = np.cos(np.radians(np.rint(lat[point] / DEGREE)))
    start, end = ((lon[x] * scale + 1j * lat[x]) / UNITS_PER_METRE for x in (point, point + 1))
    parts = np.minimum(np.ceil(np.abs(end - start) / STROKE_M), MOST_STROKES).astype(np.intp)
    segment = np.repeat(np.arange(len(parts)), parts)
    run = (end - start)[segment] / parts[segment]
    middle = start[segment] + (ranges(np.zeros_like(parts), parts) + 0.5) * run
    return rows_of(STROKE, edge=np.repeat(edges, count)[segment], middle=middle, run=run)


def nearest_beside(pavements: Rows, streets: Rows) -> tuple[Int64s, Int64s]:
    """Return the strokes of pavement that run along a stroke of street, and its edge for each."""
    around = np.array([(i << 32) + j for i, j in itertools.product((-1, 0, 1), repeat=2)])
    own, near = equal_pairs((squares_of(pavements)[:, None] + around).ravel(), squares_of(streets))
    own //= len(around)
    run = streets["run"][near]
    length = np.abs(run)
    offset = (pavements["middle"][own] - streets["middle"][near]) * length / run
    metres = np.hypot(np.maximum(np.abs(offset.real) - length / 2, 0), offset.imag)
    askew = np.abs(np.sin(np.angle(pavements["run"][own] / run)))
    fitting = np.flatnonzero((metres <= FURTHEST_M) & (askew <= MOST_ASKEW))
    fitting = fitting[np.lexsort((metres[fitting], own[fitting]))]
    nearest = fitting[np.diff(own[fitting], prepend=-1) != 0]
    return own[nearest], streets["edge"][near[nearest]]


def names_in_band(own: Rows, others: Rows, name_of: Callable[[Int64s], Int32s]) -> Rows:
    """Return a `BESIDE` row for each stroke of pavement in a band, given the streets' strokes."""
    own, others = (x.take(np.argsort(squares_of(x), stable=True)) for x in (own, others))
    name, squares = np.zeros(len(own), np.int32), squares_of(others)
    for some in piece_slices(len(own), CHUNK):
        rows = np.searchsorted(squares, squares_of(own[some])[[0, -1]] + (-2 << 32, 2 << 32))
        stroke, street = nearest_beside(own[some], others[slice(*rows)])
        name[some.start + stroke] = name_of(street)
    return rows_of(BESIDE, edge=own["edge"], name=name, metres=np.abs(own["run"]))


def mostly_beside(strokes: Rows) -> tuple[Int64s, Int64s]:
    """Return the edges of which more than half runs along one street, and its name for each."""
    keys = strokes["edge"].astype(np.int64) << 32 | strokes["name"]
    pairs, pair = np.unique(keys, return_inverse=True)
    edge, name = pairs >> 32, pairs & 0xFFFFFFFF
    own = np.unique(edge, return_inverse=True)[1]
    whole = np.bincount(own[pair], strokes["metres"])[own]
    is_most = (2 * np.bincount(pair, strokes["metres"]) > whole) & (name > 0)
    return edge[is_most], name[is_most]


class PavementSearch:
    """The search for the streets beside pavements. `is_pavement` and `is_street` are by edge."""

    def __init__(
        self, arcs: Arcs, all_lines: SpooledLines, is_pavement: Flags, is_street: Flags
    ) -> None:
        self._arcs, self._all_lines = arcs, all_lines
        self._is_pavement, self._is_street = is_pavement, is_street
        in_row, in_piece = np.zeros(2 * POLE, np.int64), []  # the strokes, roughly
        for lines in all_lines:
            own = np.flatnonzero(is_pavement[lines.edges] | is_street[lines.edges])
            row = rows_of_squares(lines.points["lat"][lines.first[own]] / UNITS_PER_METRE)
            count = stroke_counts(arcs, lines, own + lines.edges.start)
            np.add.at(in_row, row, count)
            in_piece.append(count[is_pavement[lines.edges][own]].sum())
        self._size = piece_size(int(in_row.sum()))
        self._bands = piece_bounds(in_row, self._size)  # [band] -> its first row of squares
        pieces = piece_bounds(np.array(in_piece), self._size)
        self._groups = np.array(all_lines.lines.bounds)[pieces]  # [group] -> its first edge

    def _strokes(self, lines: Lines, is_wanted: Flags) -> Iterator[Rows]:
        """Yield the strokes of the wanted edges among some lines, about a piece at a time."""
        edges = np.flatnonzero(is_wanted[lines.edges]) + lines.edges.start
        bounds = piece_bounds(stroke_counts(self._arcs, lines, edges), self._size)
        return (strokes_of(lines, edges[first:end]) for first, end in itertools.pairwise(bounds))

    def _by_band(self, folder: Path) -> Iterator[tuple[Rows, Rows]]:
        """Yield each band's strokes of pavement, and those of streets in it or a row beside it."""
        pavements, streets = (Buckets(STROKE, folder, len(self._bands) - 1) for _ in range(2))
        for lines in self._all_lines:
            for strokes in self._strokes(lines, self._is_pavement):
                pavements.add(
                    strokes, piece_of(self._bands, rows_of_squares(strokes["middle"].imag))
                )
            for strokes in self._strokes(lines, self._is_street):
                row = rows_of_squares(strokes["middle"].imag)
                south, north = piece_of(self._bands, row - 1), piece_of(self._bands, row + 1)
                count = north - south + 1
                streets.add(np.repeat(strokes, count), ranges(south, count))
        return zip(pavements, streets, strict=True)

    def streets_beside(
        self, name_of: Callable[[Int64s], Int32s], folder: Path
    ) -> Iterator[tuple[Int64s, Int64s]]:
        """Yield, some at a time, the edges of pavement of which more than half runs along one
        street, and that street's name for each. `name_of` gives a number for the names of edges."""
        found = Buckets(BESIDE, folder, len(self._groups) - 1)
        for pavements, streets in self._by_band(folder):
            if len(pavements):
                named = names_in_band(pavements, streets, name_of)
                found.add(named, piece_of(self._groups, named["edge"]))
        return map(mostly_beside, filter(len, found))
