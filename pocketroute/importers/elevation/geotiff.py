"""GeoTIFF files, which rasterio reads."""

import contextlib
import functools
import math
import os
import re
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
import rasterio.warp
from rasterio._err import CPLE_BaseError  # GDAL's own errors, which have no public name
from rasterio.errors import CRSError, NotGeoreferencedWarning, RasterioError

from extmem.errors import InputError
from layout.streetnetwork import Floats
from pocketroute.base.messages import note, quoted
from pocketroute.importers.elevation.raster import Grid, Metres, Raster, Window, pixel_size_m
from pocketroute.importers.osm.bbox import BoundingBox

DEGREES = "EPSG:4326"
M = 1 << 20
LIBRARY_BYTES, CACHE_BYTES = 64 * M, 8 * M  # what GDAL and PROJ take; and GDAL's cache of blocks
LARGEST_BLOCK = 256 * M  # a tile or strip of the file, which is unpacked whole
FINEST_M = 0.05
# [the unit of the heights, as a pattern] -> its metres
UNITS = {
    r"m|met(er|re)s?|": 1,
    r"dm|decimet(er|re)s?": 0.1,
    r"cm|centimet(er|re)s?": 0.01,
    r"mm|millimet(er|re)s?": 0.001,
    r"(international.?)?(ft|foot|feet)": 0.3048,
    r"us.?(survey.?)?(ft|foot|feet)|(ft|foot|feet).?us": 1200 / 3937,
}
FAILURES = (RasterioError, CRSError, CPLE_BaseError)


@contextlib.contextmanager
def opened(path: str) -> Iterator[Any]:
    """Open a file as a GeoTIFF and nothing else. Any failure to read it is an `InputError`."""
    try:
        # With no listing of the folder, which may be long, GDAL still finds a `.tfw` or `.aux.xml`.
        with rasterio.Env(GDAL_CACHEMAX=CACHE_BYTES, GDAL_DISABLE_READDIR_ON_OPEN="TRUE"):
            with warnings.catch_warnings(action="ignore", category=NotGeoreferencedWarning):
                dataset = rasterio.open(Path(os.path.abspath(path)), driver="GTiff")
            with dataset:
                yield dataset
    except FAILURES as error:
        reason = " ".join(str(error.__cause__ or error).split())
        raise InputError(f"{path} is truncated or damaged; download it again ({reason})") from error


def projected(source: Any, target: Any, x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """Take positions to another coordinate system. One that has no place there gets infinity."""
    try:
        with rasterio.Env():
            new_x, new_y = rasterio.warp.transform(source, target, x, y)
    except FAILURES:  # which is for all of them, if it is for one
        if len(x) == 1:
            return np.full(1, np.inf), np.full(1, np.inf)
        halves = zip(np.array_split(x, 2), np.array_split(y, 2), strict=True)
        new_x, new_y = np.hstack([projected(source, target, *half) for half in halves])
    return np.asarray(new_x), np.asarray(new_y)


def unit_in_metres(path: str, dataset: Any) -> float:
    """Return the metres in the unit that a file states for its heights, or else 1."""
    unit = (dataset.units[0] or "").strip()
    if not unit and re.search("foot|feet", dataset.crs.linear_units):
        note(f"{path} has positions in feet and states no unit for its heights; taking metres")
    for pattern, metres in UNITS.items():
        if re.fullmatch(pattern, unit, re.IGNORECASE):
            return metres
    raise InputError(f"{path} has values in {quoted(unit)}, and heights are in metres or feet")


def placed(path: str, dataset: Any) -> tuple[Grid, BoundingBox, float]:
    """Return a file's grid, its extent, and the size of its pixels."""
    system, transform = dataset.crs, dataset.transform
    nowhere = InputError(f"{path} does not say where on the Earth it lies: it is no GeoTIFF")
    if not system or not (system.is_geographic or system.is_projected):
        raise nowhere
    if transform.is_identity or transform.is_degenerate:
        raise nowhere
    grid, (rows, columns) = Grid("", tuple(transform)[:6]), dataset.shape
    x, y = grid.position(np.array([0, 0, rows, rows]), np.array([0, columns, 0, columns]))
    west, south, east, north = x.min(), y.min(), x.max(), y.max()
    middle = grid.position(rows // 2 + np.array([0, 0, 1]), columns // 2 + np.array([0, 1, 0]))
    if system != DEGREES:
        grid = Grid(system.to_wkt(), grid.affine, functools.partial(projected, DEGREES, system))
        bounds = rasterio.warp.transform_bounds(system, DEGREES, west, south, east, north)
        (west, south, east, north), middle = bounds, projected(system, DEGREES, *middle)
    if not np.isfinite([west, south, east, north, *np.ravel(middle)]).all() or abs(south) > 91:
        raise nowhere
    extent = BoundingBox(west, south, east + 360 * (east < west), north)
    return grid, extent, pixel_size_m(*middle)


def read(path: str, unit_m: float, window: Window) -> Metres:
    with opened(path) as dataset:
        rows, columns = (window.top, window.bottom), (window.left, window.right)
        values = dataset.read(1, window=(rows, columns), masked=True)
        scale, offset = dataset.scales[0] * unit_m, dataset.offsets[0] * unit_m
    with np.errstate(over="ignore", invalid="ignore"):  # from a value that stands for a void
        return (values.astype(np.float64).filled(np.nan) * scale + offset).astype(np.float32)


def geotiff_raster(path: str) -> Raster:
    """Check that a file is whole and has heights, and describe it."""
    with opened(path) as dataset:
        bands = [kind.name for kind in dataset.colorinterp if kind.name != "alpha"]
        if len(bands) != 1 or bands == ["palette"] or "complex" in dataset.dtypes[0]:
            raise InputError(f"{path} is an image, not heights: those are one band of numbers")
        block = math.prod(dataset.block_shapes[0]) * np.dtype(dataset.dtypes[0]).itemsize
        if block > LARGEST_BLOCK:
            raise InputError(
                f"{path} is stored in blocks of {block // M}M, over the limit of "
                f"{LARGEST_BLOCK // M}M; rewrite it with `gdal_translate -co TILED=YES`"
            )
        rows, columns = dataset.shape
        dataset.read(1, window=((rows - 1, rows), (columns - 1, columns)))  # at the file's end
        grid, extent, pixel_m = placed(path, dataset)
        reader = functools.partial(read, path, unit_in_metres(path, dataset))
    if pixel_m < FINEST_M:
        raise InputError(f"{path} has pixels under {FINEST_M} m, which is the limit")
    memory = LIBRARY_BYTES + CACHE_BYTES + 2 * block
    return Raster(path, grid, (rows, columns), extent, pixel_m, memory, reader)
