"""Building the spatial index. A cell gets one box for each tile of a coarse grid that it touches,
so that a ferry or a scattered cell does not claim all the land between its parts."""

import math

import numpy as np
from numpy.typing import NDArray

from extmem.lang.structs import Int32s
from layout.build.sections import Sections
from layout.coordinates import HALF_TURN
from layout.rtree import BELOW, EAST, FANOUT, NORTH, SOUTH, WEST

TILE_BITS = 18  # about 2.9 km
SECTION = "boxes"

Boxes = NDArray[np.int32]  # [box, SOUTH ... BELOW]
SOUTH_WEST, NORTH_EAST = slice(SOUTH, WEST + 1), slice(NORTH, EAST + 1)  # a box's corners


def merged(boxes: Boxes, starts: NDArray[np.intp]) -> Boxes:
    """Return one box around each run of boxes. `starts` says where the runs begin."""
    around = boxes[starts]
    around[:, SOUTH_WEST] = np.minimum.reduceat(boxes[:, SOUTH_WEST], starts)
    around[:, NORTH_EAST] = np.maximum.reduceat(boxes[:, NORTH_EAST], starts)
    return around


def by_tile(boxes: Boxes) -> Boxes:
    """Merge the boxes of one cell that start in one tile."""
    row, column = (boxes[:, axis].astype(np.int64) + 2**31 >> TILE_BITS for axis in (SOUTH, WEST))
    key = (~boxes[:, BELOW]).astype(np.int64) << 32 | row << 16 | column
    order = np.argsort(key, stable=True)
    return merged(boxes[order], np.flatnonzero(np.diff(key[order], prepend=-1)))


def boxes_around(cell: Int32s, lat: Int32s, lon: Int32s) -> Boxes:
    """Return the boxes that cover single points, given the cell of each."""
    return by_tile(np.stack([lat, lon, lat, lon, ~cell], axis=1))


def boxes_along(cell: Int32s, lat: NDArray[np.int32], lon: NDArray[np.int32]) -> Boxes:
    """Return the boxes that cover straight lines; `lat` and `lon` are [end, line]. Long lines go in
    tile-sized pieces."""
    north, east = lat[1].astype(np.int64) - lat[0], lon[1].astype(np.int64) - lon[0]
    east = (east + HALF_TURN) % (2 * HALF_TURN) - HALF_TURN
    count = (np.maximum(np.abs(north), np.abs(east)) >> TILE_BITS) + 1
    line = np.repeat(np.arange(len(count)), count)
    piece = np.arange(len(line)) - (np.cumsum(count) - count)[line] + [[0], [1]]
    y = lat[0][line] + north[line] * piece // count[line]
    x = lon[0][line] + east[line] * piece // count[line]
    boxes = np.stack([y.min(0), x.min(0), y.max(0), x.max(0), ~cell[line]], axis=1)
    beyond = boxes[(boxes[:, WEST] < -HALF_TURN) | (boxes[:, EAST] > HALF_TURN)]
    beyond[:, [WEST, EAST]] -= 2 * HALF_TURN * np.sign(beyond[:, [EAST]])
    return by_tile(np.clip(np.concatenate([boxes, beyond]), -HALF_TURN, HALF_TURN).astype(np.int32))


def add_spatial_index(sections: Sections, boxes: Boxes) -> None:
    """Add the R-tree's sections. It is packed by sort-tile-recursive: each level in strips from
    south to north, and each strip from west to east."""
    levels: list[Boxes] = []
    sizes = [0]
    while not levels or len(boxes) > 1:
        strip_size = FANOUT * math.ceil(math.sqrt(len(boxes) / FANOUT))
        boxes = boxes[np.argsort(boxes[:, SOUTH], stable=True)]
        boxes = boxes[np.lexsort((boxes[:, WEST], np.arange(len(boxes)) // strip_size))]
        levels.append(boxes)
        starts = np.arange(0, len(boxes), FANOUT)
        first_node = len(sizes) - 1
        sizes += (np.diff(starts, append=len(boxes)) * boxes[0].nbytes).tolist()
        boxes = merged(boxes, starts)
        boxes[:, BELOW] = first_node + np.arange(len(boxes))
    sections.append_records(SECTION, np.concatenate(levels).ravel(), np.cumsum(sizes))
