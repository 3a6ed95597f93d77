"""Elevation rasters of a terrain that is a formula, and the heights that an import gives to nodes.

A terrain takes arrays of metres east and north of an origin, as `OsmWriter` does, and gives metres
above sea level, or NaN for a void.
"""

import math

import numpy as np

from extmem.progress import silent
from layout.slopes import NO_HEIGHT
from pocketroute.importers.elevation.files import find_rasters
from pocketroute.importers.elevation.heights import with_heights
from pocketroute.importers.osm.budget import Budget
from pocketroute.importers.osm.network import read_streets
from pocketroute.native.libraries import BUILDER
from pocketroute.native.loader import load
from tests.support.drawn import METRE
from tests.support.osm import OsmWriter

ORIGIN = (50.5, 10.5)


def terrain_at(terrain, lat, lon, origin=ORIGIN):
    east = ((lon - origin[1] + 180) % 360 - 180) / METRE * math.cos(math.radians(origin[0]))
    east, north = np.broadcast_arrays(east, (lat - origin[0]) / METRE)
    return np.broadcast_to(terrain(east, north), east.shape).astype(float)


def write_hgt(folder, terrain, origin=ORIGIN, corner=None, side=1201):
    """Write the SRTM tile that has the origin, or another south-western corner. Return its path."""
    lat, lon = corner or map(math.floor, origin)
    steps = np.linspace(0, 1, side)
    metres = terrain_at(terrain, lat + steps[::-1, None], lon + steps, origin)
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / f"{'NS'[lat < 0]}{abs(lat):02}{'EW'[lon < 0]}{abs(lon):03}.hgt"
    np.nan_to_num(np.rint(metres.clip(-400, 8800)), nan=-32768).astype(">i2").tofile(path)
    return path


def imported(extract, folder):
    """Return an extract's network, to which `node_heights` can give heights several times."""
    load(BUILDER)
    return read_streets([extract], None, None, True, Budget(None, folder, None), silent)[0]


def node_heights(network, elevation, folder):
    """Return [node id] -> its metres or NaN, and check that a node has one height everywhere."""
    network, found = with_heights(network, find_rasters(elevation, folder), folder, silent), {}
    for points, heights in zip(network.lines.points, network.heights, strict=True):
        for node, height in zip(points["id"].tolist(), heights.tolist(), strict=True):
            assert found.setdefault(node, height) == height
    return {node: math.nan if dm == NO_HEIGHT else dm / 10 for node, dm in found.items()}


class Landscape:
    """The ways of an `OsmWriter`, imported, with their heights by position."""

    def __init__(self, writer, folder):
        self.writer, self.folder, self.extract = writer, folder, folder / "landscape.osm"
        writer.write(self.extract)
        self.network = imported(self.extract, folder)

    def heights(self, elevation):
        """Return a function from some points of the ways to their heights.

        `elevation` is a terrain, or what `build` takes."""
        if callable(elevation):
            elevation = write_hgt(self.folder / "tiles", elevation, self.writer.origin)
        found = node_heights(self.network, elevation, self.folder)
        return lambda points: np.array([found[self.writer.nodes[point]] for point in points])


def eastward(first, last, north=0, step=20):
    return [(east, north) for east in range(first, last + 1, step)]


def northward(first, last, east=0, step=20):
    return [(east, north) for north in range(first, last + 1, step)]


def landscape(folder, *ways, origin=ORIGIN):
    """Make a `Landscape` of some ways, each of which is its points or a pair of those and tags."""
    writer = OsmWriter(origin)
    for way in ways:
        writer.way(*way) if isinstance(way, tuple) else writer.way(way)
    return Landscape(writer, folder)
