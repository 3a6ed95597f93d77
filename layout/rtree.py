"""Searching the spatial index: a packed R-tree whose lowest boxes each name a level-1 cell."""

import numpy as np

from extmem.blockcache import BlockCache
from extmem.lang.arena import Arena, filled_int32s, keep, room, take_int64s
from extmem.lang.bits import SLACK
from extmem.lang.decorators import kernel
from extmem.lang.heap import Heap, pop, push
from extmem.lang.intrinsics import require, view_as
from extmem.lang.status import INCONSISTENT, NO_ROOM
from extmem.lang.structs import Int32s, Struct
from extmem.records import Records, fetch_record, has_record
from layout.coordinates import Origin, length_of, wrapped

SOUTH, WEST, NORTH, EAST, BELOW = range(5)  # a box's words; BELOW is a node, or ~cell
BOX_WORDS = 5
FANOUT = 48
NO_CELL = -1
COARSENESS = 8  # the heap holds distances divided by this
HEAP_ROOM = 1 << 18  # entries at most; they take no more than half of their arena
RECENT = 64  # cells remembered, so that one with several boxes is rarely returned twice


class NearestCells(Struct):
    """A search that gives level-1 cells in order of how near to an origin their roads might be."""

    nodes: Records  # children come before their parents, so the root is last
    cells: Records  # the search passes over the cells and the nodes that a map of regions lacks
    origin: Origin
    heap: Heap
    recent: Int32s  # [cell % RECENT] -> the last such cell returned


@kernel
def distance_to_box(origin: Origin, box: Int32s) -> float:
    """Return the distance to the nearest point of a box, in units of latitude."""
    north = max(0, max(box[SOUTH] - origin.lat, origin.lat - box[NORTH]))
    east = min(abs(wrapped(box[WEST] - origin.lon)), abs(wrapped(origin.lon - box[EAST])))
    east = 0 if box[WEST] <= origin.lon <= box[EAST] else east
    return length_of(east * origin.lon_scale, north)


@kernel
def cells_near(nodes: Records, cells: Records, origin: Origin, arena: Arena) -> NearestCells:
    """Begin a search at the root of the R-tree; `next_cell` gives its results."""
    heap = keep(arena, Heap(take_int64s(arena, max(2, min(HEAP_ROOM, room(arena) // 16))), 32))
    push(heap, 2 * (nodes.count - 1), 0)  # entries are 2 * node, or 2 * cell + 1
    return keep(
        arena, NearestCells(nodes, cells, origin, heap, filled_int32s(arena, RECENT, NO_CELL))
    )


@kernel
def next_cell(cache: BlockCache, nearest: NearestCells, within: float, scratch: Arena) -> int:
    """Return the next cell with a box nearer than `within` units of latitude, or NO_CELL. It may
    overwrite all of `scratch`."""
    heap = nearest.heap
    while heap.size:
        item, distance = pop(heap)
        if distance * COARSENESS > within:
            break
        if not has_record(nearest.cells if item & 1 else nearest.nodes, item >> 1):
            continue
        if item & 1:
            if nearest.recent[(item >> 1) % RECENT] != item >> 1:
                nearest.recent[(item >> 1) % RECENT] = item >> 1
                return item >> 1
            continue
        scratch.used = 0
        record = fetch_record(cache, nearest.nodes, item >> 1, scratch)
        words = view_as(record[: len(record) - SLACK], np.int32)
        for i in range(len(words) // BOX_WORDS):
            box = words[BOX_WORDS * i :]
            require(box[BELOW] < item >> 1 and heap.size + 2 < HEAP_ROOM, INCONSISTENT)
            require(heap.size + 2 < len(heap.entries), NO_ROOM)
            below = 2 * box[BELOW] if box[BELOW] >= 0 else 2 * ~box[BELOW] + 1
            gap = distance_to_box(nearest.origin, box)
            if gap <= within:
                push(heap, below, int(gap) // COARSENESS)
    return NO_CELL
