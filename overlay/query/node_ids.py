"""The ids of a street cell's points.

A compact map has no OSM node ids. There a point has a stand-in, which is made of its position and
lies above all real ids, so that overrides can still name their roads.
"""

from extmem.lang.arena import take_int64s
from extmem.lang.bits import Bits
from extmem.lang.decorators import entry, kernel
from extmem.lang.structs import Int64s
from extmem.records import fetch_record
from layout.coordinates import COMPACT_UNIT, DEGREE
from layout.edges import cell_of, index_of
from layout.series import read_series
from overlay.metric.inside import MetricWithGeometry
from overlay.search.workspace import Workspace, load_shaped_cell

FIRST_STAND_IN, ROW_OF_STAND_INS = 8 * 10**17, 10**9


@kernel
def stand_in_at(lat: int, lon: int) -> int:
    row, column = (lat + 90 * DEGREE) // COMPACT_UNIT, (lon + 180 * DEGREE) // COMPACT_UNIT
    return FIRST_STAND_IN + row * ROW_OF_STAND_INS + column


@kernel
def position_of_stand_in(node_id: int) -> tuple[int, int]:
    """Return the latitude and longitude that a stand-in was made of."""
    row, column = (node_id - FIRST_STAND_IN) // ROW_OF_STAND_INS, node_id % ROW_OF_STAND_INS
    return row * COMPACT_UNIT - 90 * DEGREE, column * COMPACT_UNIT - 180 * DEGREE


@kernel
def ids_in(work: Workspace, geo: MetricWithGeometry, cell: int) -> Int64s:
    """Return [point] -> its node's id or its stand-in for a cell, in the notes."""
    if not geo.metric.graph.is_compact:
        return read_series(
            Bits(fetch_record(work.blocks, geo.ids, cell, work.notes)), 1, work.notes
        )
    position = load_shaped_cell(work, geo.metric, geo.shapes, cell).shapes.position
    ids = take_int64s(work.notes, len(position) // 2)
    for point in range(len(ids)):
        ids[point] = stand_in_at(position[2 * point], position[2 * point + 1])
    return ids


@entry
def list_ids(work: Workspace, geo: MetricWithGeometry, points: Int64s, out: Int64s) -> None:
    """Write the id or the stand-in of each of a few points, given their global ids."""
    ids = out[:0]
    for i in range(len(points)):
        if i == 0 or cell_of(points[i]) != cell_of(points[i - 1]):
            work.notes.used = 0
            ids = ids_in(work, geo, cell_of(points[i]))
        out[i] = ids[index_of(points[i])]
