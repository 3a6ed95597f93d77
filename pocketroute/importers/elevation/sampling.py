"""The terrain's height at each node of a network. Rasters are read a block of pixels at a time."""

from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from extmem.lang.structs import Int64s
from extmem.progress import Advance
from extmem.spool import Rows, Sorter, joined, rows_of
from layout.arrays import morton_codes
from layout.streetnetwork import Floats, StreetNetwork
from pocketroute.importers.elevation.mosaics import Mosaic, holds
from pocketroute.importers.elevation.raster import Window
from pocketroute.importers.elevation.resolution import step_m
from pocketroute.importers.elevation.terrain import share_in, terrain_in

BLOCK_SHIFT, NODE_BITS = 9, 31  # a block is 512 pixels square
FRACTIONS = 256  # of a pixel; rounding to them hides the last bits of a projection
# The key is the block's Morton code and then the node. Rows and columns are the mosaic's.
PLACE = np.dtype([("key", np.int64), ("row", np.float64), ("column", np.float64)])
MOST_AT_ONCE = 1 << 17  # places of one block


class NodeHeights:
    """The heights of a network's nodes, while they are worked out."""

    def __init__(self, count: int) -> None:
        self.metres = np.full(count, np.nan, np.float32)  # [node]; NaN if no raster covers it
        self.step_m = np.zeros(count, np.uint8)  # [node] -> the `step_m` of its raster
        self.used = set[str]()  # the names of the rasters in which a node lies


def sorted_places(mosaic: Mosaic, network: StreetNetwork, folder: Path, advance: Advance) -> Sorter:
    """Find the nodes' places among a mosaic's pixels, and sort them by block."""
    places = Sorter(PLACE, folder, "key")
    for points in network.lines.points:
        inside, *place = mosaic.pixels_of(points)
        row, column = np.rint(np.multiply(place, FRACTIONS)) / FRACTIONS
        down, across = row.astype(int) - mosaic.window.top, column.astype(int) - mosaic.window.left
        block = morton_codes(across >> BLOCK_SHIFT, down >> BLOCK_SHIFT)
        key = block << NODE_BITS | points["node"][inside]
        places.add(rows_of(PLACE, key=key, row=row, column=column))
        advance(len(points))
    return places


def by_block(pieces: Iterable[Rows]) -> Iterator[Rows]:
    """Regroup sorted places, so that each group is in one block and most blocks are one group."""
    held = np.empty(0, PLACE)
    for piece in pieces:
        held = joined([held, piece], PLACE)
        *whole, held = np.split(held, np.flatnonzero(np.diff(held["key"] >> NODE_BITS)) + 1)
        yield from whole
        if len(held) >= MOST_AT_ONCE:
            yield held
            held = held[:0]
    if len(held):
        yield held


class Between:
    """Some places, each between the centres of four pixels."""

    def __init__(self, row: Floats, column: Floats) -> None:
        top, left = np.floor(row - 0.5).astype(np.int64), np.floor(column - 0.5).astype(np.int64)
        self._down, self._across = row - 0.5 - top, column - 0.5 - left
        bounds = top.min(), left.min(), top.max() + 2, left.max() + 2
        self.window = Window(*map(int, bounds))  # the least that has all those pixels
        self._top, self._left = top - self.window.top, left - self.window.left

    def interpolated(self, pixels: Floats) -> Floats:
        """Return the bilinear mean of the window's pixels at each place, leaving out any NaN."""
        total, weights = np.zeros((2, len(self._top)))
        for down, row_share in enumerate((1 - self._down, self._down)):
            for across, share in enumerate((1 - self._across, self._across)):
                value = pixels[self._top + down, self._left + across]
                weight = row_share * share * ~np.isnan(value)
                total += weight * np.nan_to_num(value)
                weights += weight
        return total / np.where(weights > 0, weights, np.nan)


def covered(mosaic: Mosaic, places: Rows, used: set[str]) -> Rows:
    """Return those of some places that lie in a raster, and add the rasters' names to `used`."""
    row, column, is_covered = places["row"], places["column"], np.zeros(len(places), np.bool_)
    for raster, window in mosaic.overlapping(Between(row, column).window):
        if (is_inside := holds(window, row, column)).any():
            used.add(raster.shown)
            is_covered |= is_inside
    return places[is_covered]


def sample_block(mosaic: Mosaic, places: Rows, heights: NodeHeights) -> None:
    """Give the nodes in one block the mosaic's heights, blended with any that they have."""
    node: Int64s = places["key"] & (1 << NODE_BITS) - 1
    between, coarser = Between(places["row"], places["column"]), heights.metres[node]
    own, share = between.interpolated(terrain_in(mosaic, between.window)), np.ones(len(node))
    if (has_coarser := ~np.isnan(coarser)).any():
        share[has_coarser] = between.interpolated(share_in(mosaic, between.window))[has_coarser]
        own = np.where(has_coarser, coarser + share * (own - coarser), own)
    is_known = ~np.isnan(own)
    heights.metres[node[is_known]] = own[is_known]
    heights.step_m[node[is_known & (share > 0.5)]] = step_m(mosaic.pixel_m)


def sampled_heights(
    mosaics: Iterable[Mosaic], network: StreetNetwork, folder: Path, advance: Advance
) -> NodeHeights:
    """Sample some mosaics, the coarsest first. `advance` counts the points twice for each."""
    heights = NodeHeights(len(network.node_ids))
    for mosaic in mosaics:
        for places in by_block(sorted_places(mosaic, network, folder, advance).pieces()):
            if len(inside := covered(mosaic, places, heights.used)):
                sample_block(mosaic, inside, heights)
            advance(len(places))
    return heights
