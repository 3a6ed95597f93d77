"""What the import knows of an elevation raster, whatever its format."""

import math
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from layout.coordinates import EARTH_RADIUS_M
from layout.streetnetwork import Floats
from pocketroute.importers.osm.bbox import BoundingBox

Metres = NDArray[np.float32]
# Takes the two coordinates of some positions, eastward first, to those in another system.
Projection = Callable[[Floats, Floats], tuple[Floats, Floats]]
LOWEST_M, HIGHEST_M = -500, 9000  # of all land; any other value is a void


class Window(NamedTuple):
    """A rectangle of pixels. Its bottom row and right column are the first that it lacks."""

    top: int
    left: int
    bottom: int
    right: int

    @property
    def shape(self) -> tuple[int, int]:
        return self.bottom - self.top, self.right - self.left

    def grown(self, margin: int) -> "Window":
        top, left, bottom, right = self
        return Window(top - margin, left - margin, bottom + margin, right + margin)

    def common(self, other: "Window") -> "Window":
        """Return the pixels that it shares with another, of which there must be some."""
        return Window(*map(max, self[:2], other[:2]), *map(min, self[2:], other[2:]))

    def within(self, outer: "Window") -> tuple[slice, slice]:
        """Return its rows and columns in an array of the pixels of a window that holds it."""
        return (
            slice(self.top - outer.top, self.bottom - outer.top),
            slice(self.left - outer.left, self.right - outer.left),
        )


class Grid(NamedTuple):
    """Where pixels lie. Rows and columns count from the outer corner of the first one."""

    system: str  # the coordinate system; empty for WGS 84's degrees
    # x = a * column + b * row + c, and y = d * column + e * row + f
    affine: tuple[float, float, float, float, float, float]
    from_degrees: Projection | None = None  # None if the system is those

    def position(self, row: Any, column: Any) -> tuple[Any, Any]:
        """Return the x and y of some places among the pixels."""
        a, b, c, d, e, f = self.affine
        return a * column + b * row + c, d * column + e * row + f

    def pixel(self, x: Any, y: Any) -> tuple[Any, Any]:
        """Return the rows and columns of some positions, with their fractions."""
        a, b, c, d, e, f = self.affine
        x, y, area = x - c, y - f, a * e - b * d
        return (a * y - d * x) / area, (e * x - b * y) / area


class Raster(NamedTuple):
    """One rectangle of heights. Its file is opened only to be read."""

    shown: str  # its name, for messages
    grid: Grid
    shape: tuple[int, int]  # rows and columns
    extent: BoundingBox  # in which east is never less than west, and so may be over 180
    pixel_m: float  # the longer side of a pixel
    memory: int  # the bytes that its reader takes, and keeps until the process ends
    read: Callable[[Window], Metres]  # which gives NaN, or no height of land, for a void


def pixel_size_m(lon: Floats, lat: Floats) -> float:
    """Return the longer side of a pixel, given one of its corners and the two next to that."""
    east = ((lon[1:] - lon[0] + 180) % 360 - 180) * math.cos(math.radians(lat[0]))
    return round(math.radians(np.hypot(east, lat[1:] - lat[0]).max()) * EARTH_RADIUS_M, 2)


def extent_of(rasters: Iterable[Raster]) -> BoundingBox:
    """Return the box around some rasters."""
    west, south, east, north = zip(*(raster.extent for raster in rasters), strict=True)
    return BoundingBox(min(west), min(south), max(east), max(north))
