"""Rows by the cell of a grid of latitude and longitude, for finding what is near a position."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from extmem.lang.structs import Int64s
from layout.coordinates import DEGREE, HALF_TURN
from overlay.query.lines import METRES_PER_DEGREE
from pocketroute.base.places import Point
from pocketroute.gazetteer.index import keys
from pocketroute.gazetteer.index.rows import Tree

COLUMN_BITS, CELL_BYTES = 20, 5
ROW = 1 << COLUMN_BITS


class Box(NamedTuple):
    """A box in degrees. Its longitudes may pass 180 on either side."""

    south: float
    west: float
    north: float
    east: float

    @staticmethod
    def at(point: Point) -> "Box":
        return Box(point.lat, point.lon, point.lat, point.lon)

    def widened(self, metres: float) -> "Box":
        """Return a box that holds all that is within some distance of this one."""
        up = metres / METRES_PER_DEGREE
        south, north = max(self.south - up, -90), min(self.north + up, 90)
        across = min(180, up / max(math.cos(math.radians(max(-south, north))), 1e-9))
        return Box(south, self.west - across, north, self.east + across)

    def metres_from(self, degrees: Any) -> Any:
        """Return the distance to the box from each of some rows of latitude and longitude."""
        lat, lon = degrees.T
        north = np.maximum(np.maximum(self.south - lat, lat - self.north), 0)
        from_middle = abs((lon - (self.west + self.east) / 2 + 180) % 360 - 180)
        east = np.maximum(from_middle - (self.east - self.west) / 2, 0) * np.cos(np.radians(lat))
        return METRES_PER_DEGREE * np.hypot(north, east)

    def holds(self, degrees: Any) -> Any:
        """Tell which of some rows of latitude and longitude lie in the box."""
        lat, lon = degrees.T
        is_between = (lon - self.west) % 360 <= self.east - self.west
        return is_between & (lat >= self.south) & (lat <= self.north)


class Grid(NamedTuple):
    """The rows under one prefix, whose cells are 2**shift of the map's units a side."""

    prefix: bytes
    shift: int

    def cells_of(self, lat: Any, lon: Any) -> Int64s:
        """Return the numbers of the cells that hold some positions."""
        row, column = (np.asarray(axis, np.int64) + HALF_TURN >> self.shift for axis in (lat, lon))
        return row << COLUMN_BITS | column

    def key(self, cell: int) -> bytes:
        return self.prefix + cell.to_bytes(CELL_BYTES, "big")

    def values_in(self, tree: Tree, box: Box) -> Iterator[bytes]:
        """Yield the values of the cells that touch a box."""
        west, east = ((lon + 180) % 360 - 180 for lon in (box.west, box.east))
        sides = [(west, east)] if west <= east else [(west, 180), (-180, east)]
        for west, east in [(-180, 180)] if box.east - box.west >= 359 else sides:
            corners = np.rint(np.array([[box.south, box.north], [west, east]]) * DEGREE)
            first, last = self.cells_of(*corners).tolist()
            width, row = (last - first) % ROW + 1, first
            while row <= last:  # the next row with any cell is told by the first key beyond
                rows, row = tree.between(self.key(row), self.key(last + 1)), last + 1
                for key, value in rows:
                    cell = int.from_bytes(key[len(self.prefix) :][:CELL_BYTES], "big")
                    if (cell - first) % ROW >= width:
                        row = cell + (first - cell) % ROW
                        break
                    yield value


HOUSE_GRID = Grid(keys.HOUSE_GRID, 15)  # 360 m


def interest_grid(category: str) -> Grid:
    return Grid(keys.INTEREST_GRID + category.encode() + b"\0", 19)  # 5.8 km
