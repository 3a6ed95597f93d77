"""All the roads of an area, for drawing the map and for indexing its names. No metric has a say."""

from extmem.lang.decorators import entry
from extmem.lang.intrinsics import place, size_of
from extmem.lang.structs import Int64s, Struct
from layout.coordinates import Origin
from layout.edges import global_id
from layout.rtree import NO_CELL, cells_near, next_cell
from layout.shapes import point_count_of, point_on
from layout.streets import is_dangling
from overlay.metric.inside import MetricWithGeometry
from overlay.search.workspace import RowBuffer, Workspace, load_shaped_cell, next_row


class RoadPoint(Struct):
    """A point of a road. A road's points follow each other, along its way."""

    lat: int
    lon: int
    edge: int  # its global id
    way_class: int


@entry
def cells_within(
    work: Workspace, geo: MetricWithGeometry, origin: Origin, radius: int, out: Int64s
) -> int:
    """Fill `out` with level-1 cells that may have a road within `radius`; return how many.

    Some may be listed twice.
    """
    work.notes.used = count = 0
    nearby = cells_near(geo.boxes, geo.metric.graph.cells, origin, work.notes)
    while count < len(out):
        out[count] = next_cell(work.blocks, nearby, float(radius), work.scratch)
        if out[count] == NO_CELL:
            break
        count += 1
    return count


@entry
def list_road_points(
    work: Workspace, geo: MetricWithGeometry, cells: Int64s, out: RowBuffer
) -> None:
    """Write a `RoadPoint` for each point of each road in some cells.

    A cut edge is listed in the cell that its way comes from, which the spatial index names.
    """
    out.count = 0
    for i in range(len(cells)):
        shaped = load_shaped_cell(work, geo.metric, geo.shapes, cells[i])
        streets, shapes = shaped.streets, shaped.shapes
        for edge in range(len(streets.length_dm)):
            is_own = shapes.end[2 * edge] < streets.own_count and not is_dangling(streets, edge)
            for k in range(point_count_of(shapes, edge) if is_own else 0):
                at = 2 * point_on(shapes, edge, k)
                point = RoadPoint(
                    shapes.position[at], shapes.position[at + 1], global_id(cells[i], edge)
                )
                point.way_class = streets.way[2 * edge] >> 1
                place(next_row(out, size_of(RoadPoint)), point)
