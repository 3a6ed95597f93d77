"""Joining the rasters whose pixels line up, so that they are read as one and have no seams."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from extmem.lang.structs import Int64s
from extmem.spool import Rows
from layout.coordinates import DEGREE
from layout.streetnetwork import Floats
from pocketroute.importers.elevation.raster import (
    HIGHEST_M,
    LOWEST_M,
    Raster,
    Window,
    extent_of,
)

MISALIGNMENT = 0.02  # of a pixel, that still counts as lining up
FARTHEST = 1 << 22  # pixels from a mosaic's first raster, at which another may lie
BULGE = 0.01  # the share of its size by which a projected raster may pass its extent


class Mosaic:
    """Some rasters on the grid of the first. Where they overlap, their mean counts."""

    def __init__(self, first: Raster) -> None:
        self.grid, self.pixel_m = first.grid, first.pixel_m
        self.rasters, self._windows = [first], [Window(0, 0, *first.shape)]

    def add(self, raster: Raster) -> bool:
        """Add a raster if its pixels line up, and tell whether they do."""
        rows, columns = raster.shape
        corners = np.array([[0, rows, 0], [0, 0, columns]])
        offset = np.array(self.grid.pixel(*raster.grid.position(*corners))) - corners
        whole = np.rint(offset[:, :1])
        fits = np.abs(offset - whole).max() <= MISALIGNMENT and np.abs(whole).max() <= FARTHEST
        if fits := bool(fits and raster.grid.system == self.grid.system):
            top, left = whole.astype(int).ravel().tolist()
            self.rasters.append(raster)
            self._windows.append(Window(top, left, top + rows, left + columns))
        return fits

    def close(self) -> None:
        """Work out the mosaic's bounds. No raster may be added afterwards."""
        self._sides = np.array(self._windows)  # [raster] -> its window
        self.window = Window(*self._sides.min(0)[:2].tolist(), *self._sides.max(0)[2:].tolist())
        self._extent = extent_of(self.rasters)

    def pixels_of(self, points: Rows) -> tuple[Int64s, Floats, Floats]:
        """Return which of some points lie in the mosaic's window, and their rows and columns."""
        west, south, east, north = self._extent
        slack = BULGE * max(east - west, north - south) if self.grid.from_degrees else 1e-9
        lat = points["lat"] / DEGREE
        near = np.flatnonzero((lat >= south - slack) & (lat <= north + slack))
        lon = points["lon"][near] / DEGREE
        lon += 360 * (lon < west - slack) - 360 * (lon - 360 >= west - slack)
        near, lon = near[lon <= east + slack], lon[lon <= east + slack]
        x, y = lon, lat[near]
        if self.grid.from_degrees and len(near):
            x, y = self.grid.from_degrees(x, y)
        with np.errstate(invalid="ignore"):
            row, column = self.grid.pixel(x, y)
        inside = holds(self.window, row, column)
        return near[inside], row[inside], column[inside]

    def overlapping(self, window: Window) -> list[tuple[Raster, Window]]:
        """Return the rasters that have pixels in a window, each with its own."""
        top, left, bottom, right = self._sides.T
        overlaps = (top < window.bottom) & (bottom > window.top)
        overlaps &= (left < window.right) & (right > window.left)
        return [(self.rasters[one], self._windows[one]) for one in np.flatnonzero(overlaps)]

    def read(self, window: Window) -> tuple[Int64s, NDArray[np.bool_]]:
        """Return a window's heights in centimetres, and which are known. The others are 0."""
        total, count = np.zeros(window.shape, np.int64), np.zeros(window.shape, np.int32)
        for raster, own in self.overlapping(window):
            common = window.common(own)
            rows, columns = common.within(own)
            metres = raster.read(Window(rows.start, columns.start, rows.stop, columns.stop))
            is_known = (metres >= LOWEST_M) & (metres <= HIGHEST_M)
            total[common.within(window)] += np.rint(100 * np.where(is_known, metres, 0)).astype(int)
            count[common.within(window)] += is_known
        np.floor_divide(total, count, out=total, where=count > 1)
        return total, count > 0


def holds(window: Window, row: Floats, column: Floats) -> NDArray[np.bool_]:
    """Tell which of some places lie in a window, or on its edge."""
    top, left, bottom, right = window
    return (row >= top) & (row <= bottom) & (column >= left) & (column <= right)


def mosaics_of(rasters: Iterable[Raster]) -> list[Mosaic]:
    """Join rasters into mosaics, the coarsest first. The order of the rasters does not matter."""
    mosaics: list[Mosaic] = []
    for raster in sorted(rasters, key=lambda one: (-one.pixel_m, one.grid[:2], one.shape)):
        if not any(mosaic.add(raster) for mosaic in reversed(mosaics)):
            mosaics.append(Mosaic(raster))
    for mosaic in mosaics:
        mosaic.close()
    return mosaics
