"""Cutting rings into square tiles, and closing what is left of them along a tile's border.

Points are rows of whole x and y, and y grows downwards. Every line has its inside on its right,
so a ring round the inside has a positive area, and one round a hole a negative one. The *depth*
at a point is how many more rings of the first sort than of the second are round it.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from extmem.lang.structs import Int64s
from pocketroute.base.plane import Floats

Bools: TypeAlias = NDArray[np.bool_]
Corner = tuple[int, int]


class Lines(NamedTuple):
    """Several lines, end to end. A ring is a line whose last point is its first."""

    points: Int64s
    is_first: Bools  # [point] -> whether it begins a line

    @classmethod
    def of(cls, lines: Sequence[Int64s]) -> "Lines":
        points = np.concatenate(lines) if lines else np.empty((0, 2), np.int64)
        is_first = np.zeros(len(points), bool)
        is_first[np.cumsum([0, *map(len, lines)])[:-1]] = True
        return cls(points, is_first)

    def each(self) -> list[Int64s]:
        bounds = [*np.flatnonzero(self.is_first).tolist(), len(self.points)]
        return [self.points[first:end] for first, end in pairwise(bounds)]

    def where(self, is_kept: Bools) -> "Lines":
        return Lines(self.points[is_kept], self.is_first[is_kept])

    def without_repeats(self) -> "Lines":
        """Drop each point that is the same as the one before it."""
        return self.where(self.is_first | (self.points != np.roll(self.points, 1, 0)).any(1))

    def steps(self) -> Int64s:
        """Return [point] -> x and y from the point before it; zero for the first of a line."""
        return (self.points - np.roll(self.points, 1, 0)) * ~self.is_first[:, None]

    def areas(self) -> Floats:
        """Return the area of each ring."""
        x, (dx, dy) = self.points[:, 0], self.steps().T
        return np.add.reduceat((2 * x - dx) * dy, np.flatnonzero(self.is_first)) / 2

    def boxes(self) -> tuple[Int64s, Int64s]:
        """Return the least and the greatest x and y of each line."""
        firsts = np.flatnonzero(self.is_first)
        return np.minimum.reduceat(self.points, firsts), np.maximum.reduceat(self.points, firsts)


class Crossings(NamedTuple):
    """Where lines pass from one tile into the next, in their order."""

    segment: NDArray[np.intp]  # the point that it begins with
    points: Int64s
    left: Int64s  # the tile's x and y
    entered: Int64s


def crossings_of(lines: Lines, tiles: Int64s, side: int) -> Crossings:
    """Find the crossings of some lines, given the tile of each point."""
    moves = np.diff(tiles, axis=0) * ~lines.is_first[1:, None]
    segment, axis = np.nonzero(moves)
    counts = abs(moves[segment, axis]).astype(np.intp)
    nth = np.arange(counts.sum()) - (np.cumsum(counts) - counts).repeat(counts)
    segment, axis = segment.repeat(counts), axis.repeat(counts)
    sign = np.sign(moves[segment, axis])
    border = side * (tiles[segment, axis] + sign * nth + (sign > 0))
    start, run = lines.points[segment], lines.points[segment + 1] - lines.points[segment]
    rows = np.arange(len(segment))
    share = (border - start[rows, axis]) / run[rows, axis]
    order = np.lexsort((share, segment))  # which leaves `segment`, `start` and `run` as they are
    step = sign[order, None] * (axis[order, None] == (0, 1))
    before = np.cumsum(step, axis=0) - step
    left = tiles[segment] + before - before[np.searchsorted(segment, segment)]
    at = np.rint(start + share[order, None] * run).astype(np.int64)
    at = at.clip(side * left, side * (left + 1))
    at[rows, axis[order]] = border[order]
    return Crossings(segment, at, left, left + step)


def cut(lines: Lines, tiles: Int64s, side: int) -> tuple[Lines, Int64s]:
    """Cut lines where they leave a tile, given the tile of each point.

    Return the pieces, measured from the corners of their tiles, and the tile of each point.
    """
    crossings = crossings_of(lines, tiles, side)
    before = (crossings.segment + 1).repeat(2)
    twice = np.stack([crossings.left, crossings.entered], 1).reshape(-1, 2)
    tiles = np.insert(tiles, before, twice, axis=0)
    points = np.insert(lines.points, before, crossings.points.repeat(2, axis=0), axis=0)
    is_first = np.insert(lines.is_first, before, np.arange(len(before)) % 2 == 1)
    return Lines(points - side * tiles, is_first), tiles


class Stretch(NamedTuple):
    """A straight part of a box's border, clockwise, on which the depth does not change."""

    start: Corner
    end: Corner
    depth: int  # but for a constant that is the same all round


def border_stretches(ends: Iterable[tuple[Corner, Corner]], far: Corner) -> list[Stretch]:
    """Divide the border of the box from (0, 0) to `far`, given each line's first and last point.

    Any line that ends inside the box must be continued by another.
    """
    width, height = far
    change = Counter[Corner]()
    for first, last in ends:
        change[first] -= 1
        change[last] += 1

    def clockwise(point: Corner) -> int:
        x, y = point
        return x + y if y == 0 or x == width else 2 * (width + height) - x - y

    corners = {(0, 0), (width, 0), far, (0, height)}
    stops = sorted(corners | {point for point in change if change[point]}, key=clockwise)
    depths = accumulate(change[stop] for stop in stops)
    return list(map(Stretch, stops, [*stops[1:], stops[0]], depths))


def border_lines(stretches: Iterable[Stretch], constant: int) -> Iterator[Int64s]:
    """Yield the lines along a border that close the rings, given what all its depths lack."""
    for start, end, depth in stretches:
        line = np.array([start, end] if depth + constant > 0 else [end, start], np.int64)
        yield from [line] * abs(depth + constant)


def ends_of(line: Int64s) -> tuple[Corner, Corner]:
    return (line.item(0), line.item(1)), (line.item(-2), line.item(-1))


def joined_rings(lines: Iterable[Int64s]) -> Iterator[Int64s]:
    """Join lines into rings. As many must begin at each point as end there."""
    leaving = defaultdict(list)
    for line in lines:
        first, last = ends_of(line)
        leaving[first].append((line, last))
    for point in list(leaving):
        path: list[Int64s] = []
        reached: dict[Corner, int] = {}  # a point of the path -> the line that leaves it
        while leaving[point]:
            reached[point] = len(path)
            line, point = leaving[point].pop()
            path.append(line)
            if point in reached:
                begins = reached[point]
                yield np.concatenate(path[begins:])
                del path[begins:]
                while len(reached) > begins:
                    reached.popitem()


def closed(pieces: Lines, side: int, right_depths: int) -> Lines:
    """Close a tile's pieces along its border, and drop the rings that have no area.

    `right_depths` is the sum of the depths down the tile's right side. That equals the sum of the
    steps in y of all the pieces in the tiles to its right.
    """
    lines = pieces.each()
    stretches = border_stretches(map(ends_of, lines), (side, side))
    known = sum(depth * (b[1] - a[1]) for a, b, depth in stretches if a[0] == b[0] == side)
    lines += border_lines(stretches, (right_depths - known) // side)
    rings = Lines.of(list(joined_rings(lines))).without_repeats()
    return rings.where((rings.areas() != 0)[np.cumsum(rings.is_first) - 1])


def clipped(rings: Lines, side: int) -> Lines:
    """Return what lies of some rings in the square from (0, 0) to (side, side)."""
    pieces, tiles = cut(rings, (rings.points // side).clip(-1, 1), side)
    right_depths = int(pieces.steps()[(tiles == (1, 0)).all(1), 1].sum())
    return closed(pieces.where((tiles == 0).all(1)), side, right_depths)


def depths_at(rings: Lines, points: ArrayLike) -> Int64s:
    """Return the depth at each of some points."""
    (x, y), (dx, dy) = rings.points.T, rings.steps().T
    depths = []
    for own_x, own_y in np.asarray(points).tolist():
        level = np.flatnonzero((y <= own_y) != (y - dy <= own_y))
        is_right = x[level] + (own_y - y[level]) * dx[level] / dy[level] > own_x
        depths.append(np.sign(dy[level])[is_right].sum())
    return np.array(depths, np.int64)


def polygons(rings: Lines) -> list[list[Int64s]]:
    """Return each outer ring, followed by its holes. A hole that is in none is dropped."""
    each, areas, (low, high) = rings.each(), rings.areas(), rings.boxes()
    holes = np.flatnonzero(areas < 0)
    middles = [each[hole][len(each[hole]) // 2 - 1 :][:2].mean(0) for hole in holes.tolist()]
    on_holes, is_free, found = np.reshape(middles, (-1, 2)), np.ones(len(holes), bool), []
    for outer in sorted(np.flatnonzero(areas > 0).tolist(), key=areas.item):
        fits = (low[holes] >= low[outer]).all(1) & (high[holes] <= high[outer]).all(1)
        own = np.flatnonzero(is_free & fits & (-areas[holes] <= areas[outer]))
        own = own[depths_at(Lines.of([each[outer]]), on_holes[own]) > 0] if len(own) else own
        is_free[own] = False
        found.append([each[outer], *(each[hole] for hole in holes[own].tolist())])
    return found
