"""A guess at what snapping a position will read, so that it need not come one piece at a time."""

import weakref

import numpy as np

from extmem.lang.structs import Int64s
from extmem.records import Records
from layout.build.boxes import Boxes
from layout.coordinates import UNITS_PER_METRE, lon_scale_at
from layout.rtree import BELOW, BOX_WORDS, EAST, FANOUT, NORTH, SOUTH, WEST
from overlay.query.searcher import Position
from overlay.search.searcher import Searcher

REACH = 50 * UNITS_PER_METRE  # a road is mostly this near

_upper_boxes = weakref.WeakKeyDictionary[Records, Boxes]()


def boxes_in(data: bytes) -> Boxes:
    count = len(data) // (4 * BOX_WORDS)
    return np.frombuffer(data, np.int32, count * BOX_WORDS).reshape(count, BOX_WORDS)


def children_near(boxes: Boxes, position: Position) -> Int64s:
    """Return what lies below the boxes near a position: a page's number, or ~cell."""
    lat, lon, across = position.lat, position.lon, REACH / lon_scale_at(position.lat)
    is_near = (boxes[:, SOUTH] <= lat + REACH) & (boxes[:, NORTH] >= lat - REACH)
    is_near &= (boxes[:, WEST] <= lon + across) & (boxes[:, EAST] >= lon - across)
    return boxes[is_near, BELOW].astype(np.int64)


def index_pages_near(index: Records, position: Position) -> Int64s:
    """Return the spatial index's pages near a position, and its root.

    The levels above the lowest are read once for this: a fiftieth of the index.
    """
    count = index.count
    if index not in _upper_boxes:
        first = max(0, count - count // (FANOUT - 1) - FANOUT.bit_length())
        _upper_boxes[index] = boxes_in(Searcher().joined_records(index, first, count))
    below = children_near(_upper_boxes[index], position)
    return np.append(below[(below >= 0) & (below < count)], count - 1)


def likely_cells(searcher: Searcher, index: Records, pages: Int64s, position: Position) -> Int64s:
    """Return the level-1 cells near a position that some pages of the spatial index name."""
    boxes = boxes_in(
        b"".join(searcher.joined_records(index, page, page + 1) for page in pages.tolist())
    )
    below = children_near(boxes, position)
    return np.unique(~below[below < 0])
