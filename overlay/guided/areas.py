"""Which cells may have a road that touches an area."""

import numpy as np

from extmem.lang.arena import take_int32s
from extmem.lang.bits import SLACK
from extmem.lang.decorators import entry, kernel
from extmem.lang.intrinsics import require, view_as
from extmem.lang.status import INCONSISTENT
from extmem.lang.structs import NONE, Bytes, Int32s
from extmem.records import Records, fetch_record, has_record
from layout.edges import cell_of
from layout.rtree import BELOW, BOX_WORDS, EAST, NORTH, SOUTH, WEST
from overlay.metric.inside import Metric
from overlay.query.polygons import Area
from overlay.search.workspace import Workspace, load_streets

NODES_WAITING = 1024  # of the spatial index: its fanout times its height at most


@kernel
def comes_near(area: Area, box: Int32s) -> bool:
    """Tell whether a box overlaps the box of any of the area's polygons."""
    for i in range(len(area.boxes) // BOX_WORDS):
        own = area.boxes[BOX_WORDS * i :]
        if max(own[SOUTH], box[SOUTH]) <= min(own[NORTH], box[NORTH]) and max(
            own[WEST], box[WEST]
        ) <= min(own[EAST], box[EAST]):
            return True
    return False


@entry
def mark_cells_near(work: Workspace, nodes: Records, area: Area, is_near: Bytes) -> None:
    """Mark the level-1 cells whose boxes in the spatial index come near the area."""
    work.notes.used = 0
    waiting, count = take_int32s(work.notes, NODES_WAITING), 1
    waiting[0] = nodes.count - 1
    while count:
        count, work.scratch.used = count - 1, 0
        node = waiting[count]
        if not has_record(nodes, node):
            continue
        record = fetch_record(work.blocks, nodes, node, work.scratch)
        words = view_as(record[: len(record) - SLACK], np.int32)
        for i in range(len(words) // BOX_WORDS):
            box = words[BOX_WORDS * i :]
            require(box[BELOW] < node, INCONSISTENT)
            if not comes_near(area, box):
                continue
            if box[BELOW] < 0:
                is_near[~box[BELOW]] = True
            else:
                waiting[count] = box[BELOW]
                count += 1


@entry
def mark_neighbours(work: Workspace, metric: Metric, cell: int, is_near: Bytes) -> None:
    """Mark the cells with which a cell shares a cut street. The spatial index names only one of the
    two cells that hold such a street."""
    twin = load_streets(work, metric, cell).twin
    for cut in range(len(twin)):
        if twin[cut] != NONE:
            is_near[cell_of(twin[cut])] = True
