"""Making the index's rows of water from the ways of coastlines and water areas.

The ways are joined into rings (`shores`), which are simplified for each stored zoom and cut into
tiles (`rings`), a batch at a time. The pieces wait on disk until each tile's are closed.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import chain, groupby, pairwise
from operator import attrgetter
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from extmem.lang.structs import Int32s, Int64s
from extmem.spool import Buckets, Rows, rows_of
from layout.coordinates import DEGREE
from pocketroute.base.plane import simplified
from pocketroute.gazetteer.index.grid import Box
from pocketroute.gazetteer.index.rows import Row
from pocketroute.gazetteer.tiles import Tile, projected
from pocketroute.gazetteer.water.rings import Lines, closed, cut, ends_of
from pocketroute.gazetteer.water.shores import Coast, Rectangle, area_rings
from pocketroute.gazetteer.water.stored import (
    INLAND,
    MENDED,
    SEA,
    SIDE,
    TOP_ZOOM,
    ZOOMS,
    key_of,
    packed,
)

COASTLINE = 0  # in place of an area's number
WORLD = SIDE << TOP_ZOOM  # its width in the units of the top zoom, in which rings are made
TOLERANCE, SMALLEST_RING = 1.5, 4  # in the units of each zoom
BATCH_POINTS, BUCKET_COUNT = 1 << 16, 512
# A point of a piece of shore. `strip` is its zoom, kind and tile's y, and `column` its tile's x.
PIECE_POINT = np.dtype(
    [("strip", "u4"), ("column", "u2"), ("x", "u2"), ("y", "u2"), ("is_first", "?")]
)


class Shore(NamedTuple):
    """A way along water, or a stretch of one whose other nodes are missing."""

    area: int  # the same for all the ways of one water area. A coastline has the sea on its right
    is_inner: bool  # whether it is around an island in its area
    lat: Int32s
    lon: Int32s


def in_world(positions: NDArray[Any]) -> Int64s:
    """Project rows of latitude and longitude in the map's units."""
    return (WORLD * projected(positions / DEGREE)).astype(np.int64)


class Batch:
    """Lines, each with a number, which are handed on together whenever they have many points."""

    def __init__(self, take: Callable[[Lines, Int64s], None]) -> None:
        self._take, self._lines, self._numbers, self._size = take, list[Any](), list[int](), 0

    def add(self, line: NDArray[Any], number: int = 0) -> None:
        self._lines.append(line)
        self._numbers.append(number)
        self._size += len(line)
        if self._size >= BATCH_POINTS:
            self.flush()

    def flush(self) -> None:
        lines, numbers = self._lines, self._numbers
        self._lines, self._numbers, self._size = [], [], 0
        if lines:
            self._take(Lines.of(lines), np.array(numbers, np.int64))


def oriented(rings: Lines, is_land: Int64s) -> Lines:
    """Turn rings so that the water is on their right, given which have land inside."""
    ring, bounds = np.cumsum(rings.is_first) - 1, np.flatnonzero(np.append(rings.is_first, True))
    is_turned, index = (rings.areas() < 0) != is_land, np.arange(len(ring))
    index = np.where(is_turned[ring], bounds[ring] + bounds[ring + 1] - 1 - index, index)
    return rings._replace(points=rings.points[index])


def generalized(lines: Lines, tolerance: float) -> Lines:
    """Simplify each of some lines."""
    plane, is_kept = lines.points @ (1, 1j), np.ones(len(lines.points), bool)
    for first, end in pairwise([*np.flatnonzero(lines.is_first).tolist(), len(plane)]):
        is_kept[first:end] = simplified(plane[first:end], tolerance)
    return lines.where(is_kept)


def piece_points(lines: Lines, zoom: int, kind: int) -> Rows:
    """Cut lines in the units of a zoom into its tiles."""
    pieces, tiles = cut(lines, lines.points // SIDE, SIDE)
    (x, y), strip = pieces.points.T, (zoom << 4 | kind) << 16 | tiles[:, 1]
    return rows_of(PIECE_POINT, strip=strip, column=tiles[:, 0], x=x, y=y, is_first=pieces.is_first)


class Tiler:
    """The maker of the rows from lines that, all together, are rings round each kind of water."""

    def __init__(self, folder: Path) -> None:
        self._pieces = Buckets(PIECE_POINT, folder, BUCKET_COUNT)

    def add(self, kind: int, lines: Lines, sizes: Int64s) -> None:
        """Add lines, given the width or height of the ring that each is a part of."""
        found = []
        for zoom in reversed(ZOOMS):
            unit = 1 << TOP_ZOOM - zoom
            is_seen = sizes >= SMALLEST_RING * unit
            lines, sizes = lines.where(is_seen[np.cumsum(lines.is_first) - 1]), sizes[is_seen]
            lines = generalized(lines, TOLERANCE * unit)
            coarse = lines._replace(points=lines.points // unit).without_repeats()
            found.append(piece_points(coarse, zoom, kind))
        points = np.concatenate(found)
        self._pieces.add(points, points["strip"] % BUCKET_COUNT)

    def add_rings(self, kind: int, rings: Lines, is_land: Int64s) -> None:
        low, high = rings.boxes()
        self.add(kind, oriented(rings, is_land), (high - low).max(1))

    def rows(self) -> Iterator[Row]:
        for points in filter(len, self._pieces):
            yield from tile_rows(points[np.lexsort((points["column"], points["strip"]))])


def tile_rows(points: Rows) -> Iterator[Row]:
    """Yield a row for each tile, from all the pieces of some strips of tiles, in order."""
    pieces = Lines(np.column_stack([points["x"], points["y"]]).astype(np.int64), points["is_first"])
    tiles = points["strip"].astype(np.int64) << 16 | points["column"]
    # The steps of a whole strip add up to nothing, so the rest of it undoes what has come so far.
    right_depths = -np.cumsum(pieces.steps()[:, 1])
    for first, end in pairwise(np.flatnonzero(np.diff(tiles, prepend=-1, append=-1)).tolist()):
        own = Lines(pieces.points[first:end], pieces.is_first[first:end])
        rings = closed(own, SIDE, int(right_depths[end - 1]))
        if len(rings.points):
            number = int(tiles[first])
            tile = Tile(number >> 36, number & 0xFFFF, number >> 16 & 0xFFFF)
            yield key_of(tile, number >> 32 & 15), packed(rings)


def is_drawable(shore: Shore) -> bool:
    """Tell whether a way has two points, and does not jump across the antimeridian."""
    lon = shore.lon
    if len(lon) < 2 or abs(lon.item(0)) < 150 * DEGREE:
        return len(lon) >= 2
    return bool(abs(np.diff(lon.astype(np.int64))).max() < 180 * DEGREE)


def is_lake(line: NDArray[Any], is_inner: bool) -> bool:
    """Tell whether an area's only way is all of its shore."""
    first, last = ends_of(line)
    return first == last and not is_inner


def rings_of_area(
    ways: Sequence[tuple[NDArray[Any], bool]], bounds: Rectangle
) -> Iterator[tuple[int, Int64s, bool]]:
    """Yield the kind, the points and `is_inner` of an area's rings, given those of its ways."""
    outer, inner = ([in_world(way) for way, own in ways if own == role] for role in (False, True))
    whole, mended = area_rings(outer, bounds)
    shores, islands = whole + mended, [ring for own in area_rings(inner, bounds) for ring in own]
    kind = MENDED if mended else INLAND
    yield from ((kind, ring, False) for ring in shores)
    yield from ((kind, ring, True) for ring in islands if shores)


def water_rows(shores: Iterable[Shore], bounds: Box, folder: Path) -> Iterator[Row]:
    """Yield the index's rows of water, in no order, for a map whose roads lie within `bounds`.
    Spools go into `folder`."""
    drawable = filter(is_drawable, shores)
    if (first := next(drawable, None)) is None:
        return
    south, west, north, east = bounds
    box = Rectangle(*in_world(DEGREE * np.array([(north, west), (south, east)])))
    tiler, coast = Tiler(folder), Coast(folder)

    def add_coast(ways: Lines, _: Int64s) -> None:
        islands = coast.add(ways._replace(points=in_world(ways.points)))
        tiler.add_rings(SEA, islands, np.ones(islands.is_first.sum(), np.int64))

    def add_lakes(ways: Lines, is_inner: Int64s) -> None:
        tiler.add_rings(INLAND, ways._replace(points=in_world(ways.points)), is_inner)

    coast_ways, lakes = Batch(add_coast), Batch(add_lakes)
    joined = {kind: Batch(partial(tiler.add_rings, kind)) for kind in (INLAND, MENDED)}
    for area, own in groupby(chain([first], drawable), attrgetter("area")):
        ways = ((np.array([way.lat, way.lon]).T, way.is_inner) for way in own)
        if area == COASTLINE:
            for line, _ in ways:
                coast_ways.add(line)
        elif len(members := list(ways)) == 1 and is_lake(*members[0]):
            lakes.add(*members[0])  # as most areas are, and these are projected together
        else:
            for kind, ring, is_inner in rings_of_area(members, box):
                joined[kind].add(ring, is_inner)
    for batch in (coast_ways, lakes, *joined.values()):
        batch.flush()
    sea = Batch(partial(tiler.add, SEA))
    for line, size in coast.outline(box, WORLD):
        sea.add(line, size)
    sea.flush()
    yield from tiler.rows()
