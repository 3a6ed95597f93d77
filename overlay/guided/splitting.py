"""What a region takes of a whole map: the cells with a road that touches it, and their signs."""

from extmem.lang.bits import Bits
from extmem.lang.decorators import entry, kernel
from extmem.lang.structs import Bytes, Int64s
from extmem.records import Records, fetch_record
from layout.edges import cell_of
from layout.series import read_series
from layout.shapes import Shapes, point_count_of, point_on
from overlay.metric.inside import Metric, MetricWithGeometry
from overlay.query.crossings import extend_to
from overlay.query.polygons import Area, Segment, enters, holds
from overlay.search.workspace import Workspace, load_shaped_cell, load_streets


@kernel
def touches(area: Area, shapes: Shapes, edge: int) -> bool:
    """Tell whether any of an edge is in an area."""
    segment = Segment()
    for rank in range(point_count_of(shapes, edge)):
        position = shapes.position[2 * point_on(shapes, edge, rank) :]
        extend_to(segment, position[0], position[1])
        if enters(area, segment) if rank else holds(area, segment.to_lat, segment.to_lon) != 0:
            return True
    return False


@entry
def mark_cells_touching(
    work: Workspace, geo: MetricWithGeometry, area: Area, leaves: Int64s, is_marked: Bytes
) -> None:
    """Mark each of some leaves that has an edge in an area, and a cut edge's other cell too."""
    for i in range(len(leaves)):
        shaped = load_shaped_cell(work, geo.metric, geo.shapes, leaves[i])
        streets = shaped.streets
        for edge in range(len(streets.length_dm)):
            other = leaves[i]
            if edge >= streets.inner_count:
                other = cell_of(streets.twin[edge - streets.inner_count])
            if not (is_marked[leaves[i]] and is_marked[other]) and touches(
                area, shaped.shapes, edge
            ):
                is_marked[leaves[i]] = is_marked[other] = True


@entry
def count_arcs(work: Workspace, metric: Metric, leaves: Int64s, counts: Int64s) -> None:
    """Fill in [leaf] -> the number of arcs that leave its own vertices, for some leaves."""
    for i in range(len(leaves)):
        counts[leaves[i]] = len(load_streets(work, metric, leaves[i]).out)


@entry
def mark_sign_pages(
    work: Workspace, edge_signs: Records, leaves: Int64s, page_bits: int, is_marked: Bytes
) -> None:
    """Mark the pages with the signs of some leaves."""
    for i in range(len(leaves)):
        work.scratch.used = 0
        bits = Bits(fetch_record(work.blocks, edge_signs, leaves[i], work.scratch))
        rows = read_series(bits, 1, work.scratch)
        for edge in range(len(rows)):
            is_marked[rows[edge] >> page_bits] = True
