"""The water in the index: rings in tiles of a few zooms, and reading them for a tile of any zoom.

A tile has a row for each kind of water that has a shore in it. Where it has none, the tile above
tells whether it is all water or all land.
"""

from collections.abc import Callable

import numpy as np

from pocketroute.gazetteer.index import keys, varints
from pocketroute.gazetteer.tiles import Tile
from pocketroute.gazetteer.water.rings import Lines, clipped

SEA, INLAND, MENDED = KINDS = range(3)  # the last is inland water whose shore has gaps
ZOOM_STEP, TOP_ZOOM = 3, 12
ZOOMS = range(0, TOP_ZOOM + 1, ZOOM_STEP)  # each serves the next two too
SIDE = 1 << 13  # of a tile, in units
SLIVER = 0.01  # of a tile's area; simplifying the tile above can put so much on the wrong side
NO_RINGS = Lines.of([])
ALL_WATER = Lines.of([SIDE * np.array([(0, 0), (1, 0), (1, 1), (0, 1), (0, 0)], np.int64)])


def key_of(tile: Tile, kind: int) -> bytes:
    return keys.WATER + tile.key() + bytes([kind])


def packed(rings: Lines) -> bytes:
    """Return a row's value: the count of rings and of each one's points, then x and y from each
    point to the next. A ring's last point is left out."""
    is_last = np.roll(rings.is_first, -1)
    counts = np.flatnonzero(is_last) - np.flatnonzero(rings.is_first)
    steps = np.diff(rings.points[~is_last], axis=0, prepend=0)
    return varints.encode(np.concatenate([[len(counts)], counts, varints.unsigned(steps.ravel())]))


def unpacked(value: bytes) -> Lines:
    """Parse what `packed` made, or raise `ValueError` or `IndexError`."""
    numbers = varints.decode(value)
    counts, steps = np.split(numbers[1:], [int(numbers[0])])
    points = np.cumsum(varints.signed(steps).reshape(-1, 2), axis=0)
    is_inside = (points >= 0).all() and (points <= SIDE).all()
    if not is_inside or counts.sum() != len(points) or counts.min() < 3:
        raise ValueError("these are no rings in a tile")
    ends = np.cumsum(counts).astype(np.intp)
    firsts = ends - counts.astype(np.intp)
    is_first = np.zeros(len(points), bool)
    is_first[firsts] = True
    return Lines(np.insert(points, ends, points[firsts], axis=0), np.insert(is_first, ends, False))


def zoomed(rings: Lines, own: Tile, inner: Tile) -> Lines:
    """Return what lies of one tile's rings in a tile within it, in the units of that."""
    if own == inner or not len(rings.points):
        return rings
    scale = 1 << inner.zoom - own.zoom
    corner = SIDE * np.array([inner.x - scale * own.x, inner.y - scale * own.y], np.int64)
    return clipped(rings._replace(points=scale * rings.points - corner), SIDE)


class WaterReader:
    """A reader of the water in tiles, given what returns the values under a key."""

    def __init__(self, values_under: Callable[[bytes], list[bytes]]) -> None:
        self._values_under = values_under

    def _stored(self, tile: Tile, kind: int) -> Lines:
        """Return the rings in a tile of one of the `ZOOMS`."""
        if values := self._values_under(key_of(tile, kind)):
            return unpacked(values[0])
        if tile.zoom == 0:
            return NO_RINGS
        above = tile.above(tile.zoom - ZOOM_STEP)
        rings = zoomed(self._stored(above, kind), above, tile)
        share = rings.areas().sum() / SIDE**2  # is in between only beyond a map's regions
        return NO_RINGS if share < SLIVER else ALL_WATER if share > 1 - SLIVER else rings

    def rings(self, tile: Tile, kind: int) -> Lines:
        """Return the rings round one kind of water in a tile, which is `SIDE` units wide."""
        stored = tile.above(min(tile.zoom - tile.zoom % ZOOM_STEP, TOP_ZOOM))
        return zoomed(self._stored(stored, kind), stored, tile)
