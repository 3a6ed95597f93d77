"""Finding the arcs that rows of two node ids mean, and the pairs of nodes along arcs."""

from extmem.lang.arena import filled_int64s, keep
from extmem.lang.decorators import entry, kernel
from extmem.lang.hashing import hash_into, scrambled
from extmem.lang.intrinsics import bit_length, place, size_of
from extmem.lang.structs import NONE, Int64s, Struct
from layout.coordinates import COMPACT_UNIT, Origin, length_of, lon_scale_at, nearest_whole
from layout.edges import NO_ARC, cell_of, global_id, index_of
from layout.graph import Graph, locate_vertex
from layout.index import ABSENT, last_at_most, look_up
from layout.rtree import NO_CELL, cells_near, next_cell
from layout.shapes import Shapes, east_north_between, point_count_of, point_on
from layout.streets import Streets, is_dangling
from overlay.metric.costing import PASSABLE, WHOLE, rule_for
from overlay.metric.inside import Metric, MetricWithGeometry, read_roads
from overlay.query.geometry import point_along
from overlay.query.node_ids import FIRST_STAND_IN, ids_in, position_of_stand_in
from overlay.search.workspace import RowBuffer, ShapedCell, Workspace, load_shaped_cell, next_row


class PairQuery(Struct):
    """Distinct pairs of ids, each listed under every cell that may hold its arc."""

    from_id: Int64s  # [row]
    to_id: Int64s
    cell: Int64s  # [candidate], never falling
    row: Int64s  # [candidate]
    table: Int64s  # the kernel's own: the rows of the cell at hand, hashed
    out: RowBuffer


class PairArc(Struct):
    """An arc that a row's pair of ids means."""

    row: int
    arc_id: int  # the arc, as its cell numbers it
    twin: int  # the same in the other cell that stores it, or NONE
    share: int  # of the arc's length that lies between the two nodes
    rule: int  # on a street map: 2 * the arc's rule, plus 1 if it runs against its way


class Segment(Struct):
    """The part of a street arc from one OSM node to the next, in the direction of travel."""

    arc_id: int  # of a cut edge, as the lower of its cells numbers it
    way: int  # as in `Streets`
    from_id: int
    to_id: int
    from_lat: int
    from_lon: int
    to_lat: int
    to_lon: int


@entry
def cells_of_ids(work: Workspace, graph: Graph, ids: Int64s, out: Int64s) -> None:
    """Write the cell that has each id, if any cell has; ABSENT if it is clear that none has."""
    for i in range(len(ids)):
        work.scratch.used = 0
        found, out[i] = look_up(work.blocks, graph.index, ids[i], work.scratch)
        if not graph.has_streets and out[i] != ABSENT:
            is_exact = found == ids[i]
            out[i] = cell_of(locate_vertex(work.blocks, graph, out[i])) if is_exact else ABSENT


@kernel
def has_segment(shapes: Shapes, ids: Int64s, one: int, other: int) -> bool:
    """Tell whether two ids are those of neighbouring points of any edge."""
    for edge in range(len(shapes.end) // 2):
        for k in range(point_count_of(shapes, edge) - 1):
            ends = ids[point_on(shapes, edge, k)], ids[point_on(shapes, edge, k + 1)]
            if (min(ends[0], ends[1]), max(ends[0], ends[1])) == (min(one, other), max(one, other)):
                return True
    return False


@entry
def cells_of_stand_ins(work: Workspace, geo: MetricWithGeometry, ids: Int64s, out: Int64s) -> None:
    """Write for each two stand-ins, end to end, the cells that have a segment between them. Roads
    that overlap may be in two; ABSENT is for none."""
    out.fill(ABSENT)
    for i in range(0, len(ids), 2):
        if min(ids[i], ids[i + 1]) < FIRST_STAND_IN:
            continue
        work.notes.used, (lat, lon) = 0, position_of_stand_in(ids[i])
        origin = keep(work.notes, Origin(lat, lon, lon_scale_at(lat)))
        nearby = cells_near(geo.boxes, geo.metric.graph.cells, origin, work.notes)
        cell = next_cell(work.blocks, nearby, COMPACT_UNIT, work.scratch)
        while cell != NO_CELL:
            own = ids_in(work, geo, cell)
            shapes = load_shaped_cell(work, geo.metric, geo.shapes, cell).shapes
            if has_segment(shapes, own, ids[i], ids[i + 1]):
                out[i], out[i + 1] = cell, cell if out[i] == ABSENT else out[i]
            cell = next_cell(work.blocks, nearby, COMPACT_UNIT, work.scratch)


@kernel
def slot_for(query: PairQuery, from_id: int, to_id: int) -> int:
    """Return the slot with this pair's row, or the empty one where it would be."""
    table = query.table
    slot = hash_into(scrambled(from_id) ^ to_id, len(table))
    while table[slot] != NONE:
        if query.from_id[table[slot]] == from_id and query.to_id[table[slot]] == to_id:
            break
        slot = (slot + 1) & (len(table) - 1)
    return slot


@kernel
def match_arcs(work: Workspace, metric: Metric, query: PairQuery, cell: int, ids: Int64s) -> None:
    """Write a `PairArc` for each arc of a weighted graph's cell whose ends are a row's pair."""
    work.scratch.used = 0
    edges = read_roads(work.blocks, metric, cell, True, work.scratch).edges
    for arc in range(2 * edges.count):
        from_id, to_id = ids[index_of(edges.via[arc ^ 1])], ids[index_of(edges.via[arc])]
        row = query.table[slot_for(query, from_id, to_id)]
        if row != NONE and edges.cost[arc] != NO_ARC:
            place(
                next_row(query.out, size_of(PairArc)),
                PairArc(row, global_id(cell, arc), NONE, WHOLE, 0),
            )


@kernel
def share_of(shapes: Shapes, edge: int, segment: int) -> int:
    """Return the share of an edge's length, out of WHOLE, that one of its segments has."""
    origin = Origin(0, 0, lon_scale_at(shapes.position[2 * shapes.end[2 * edge]]))
    part, total = 0.0, 1e-9
    for i in range(point_count_of(shapes, edge) - 1):
        east, north = east_north_between(
            shapes, origin, point_on(shapes, edge, i), point_on(shapes, edge, i + 1)
        )
        total += length_of(east, north)
        part += length_of(east, north) if i == segment else 0.0
    return nearest_whole(WHOLE * part / total)


@kernel
def twin_of(streets: Streets, arc: int) -> int:
    """Return an arc's id in the other cell that stores it, or NONE if it is not on a cut edge."""
    cut = (arc >> 1) - streets.inner_count
    return streets.twin[cut] ^ (arc & 1) if cut >= 0 else NONE


@kernel
def match_streets(
    work: Workspace, geo: MetricWithGeometry, query: PairQuery, cell: int, ids: Int64s
) -> None:
    """Write a `PairArc` for each passable segment of a street cell whose ends are a row's pair."""
    metric, shaped = geo.metric, load_shaped_cell(work, geo.metric, geo.shapes, cell)
    streets, shapes = shaped.streets, shaped.shapes
    for arc in range(len(streets.end)):
        edge, against = arc >> 1, streets.way[arc] & 1
        is_passable = rule_for(metric.costing, streets, arc).flags & PASSABLE
        if not is_passable or is_dangling(streets, edge):
            continue
        for segment in range(point_count_of(shapes, edge) - 1):
            one = ids[point_on(shapes, edge, segment + against)]
            other = ids[point_on(shapes, edge, segment + 1 - against)]
            row = query.table[slot_for(query, one, other)]
            if row != NONE:
                rule = 2 * metric.costing.rule_of[streets.way[arc]] + against
                share = share_of(shapes, edge, segment)
                place(
                    next_row(query.out, size_of(PairArc)),
                    PairArc(row, global_id(cell, arc), twin_of(streets, arc), share, rule),
                )


@entry
def match_rows(work: Workspace, geo: MetricWithGeometry, query: PairQuery) -> None:
    """Write a `PairArc` for each arc that the metric can use. It must have no overrides."""
    first = query.out.count = 0
    while first < len(query.cell):
        work.notes.used, cell = 0, query.cell[first]
        end = last_at_most(query.cell, cell) + 1
        query.table = filled_int64s(work.notes, max(256, 4 << bit_length(end - first)), NONE)
        for candidate in range(first, end):
            row = query.row[candidate]
            query.table[slot_for(query, query.from_id[row], query.to_id[row])] = row
        if geo.metric.graph.has_streets:
            match_streets(work, geo, query, cell, ids_in(work, geo, cell))
        else:
            match_arcs(work, geo.metric, query, cell, ids_in(work, geo, cell))
        first = end


@kernel
def list_segments(shaped: ShapedCell, ids: Int64s, arc: int, out: RowBuffer) -> None:
    """Write a `Segment` for each two neighbouring points of an arc."""
    streets, position = shaped.streets, shaped.shapes.position
    arc_id, twin = global_id(streets.cell, arc), twin_of(streets, arc)
    segment = Segment(arc_id if twin == NONE else min(arc_id, twin), streets.way[arc])
    for k in range(point_count_of(shaped.shapes, arc >> 1) - 1):
        one, other = point_along(shaped, arc, k), point_along(shaped, arc, k + 1)
        segment.from_id, segment.to_id = ids[one], ids[other]
        segment.from_lat, segment.from_lon = position[2 * one], position[2 * one + 1]
        segment.to_lat, segment.to_lon = position[2 * other], position[2 * other + 1]
        place(next_row(out, size_of(Segment)), segment)


@entry
def list_cell_segments(work: Workspace, geo: MetricWithGeometry, cell: int, out: RowBuffer) -> None:
    """Write the `Segment`s of all the arcs of a street cell, passable or not."""
    work.notes.used = out.count = 0
    ids = ids_in(work, geo, cell)
    shaped = load_shaped_cell(work, geo.metric, geo.shapes, cell)
    for arc in range(len(shaped.streets.end)):
        if not is_dangling(shaped.streets, arc >> 1):
            list_segments(shaped, ids, arc, out)


@entry
def list_arc_segments(
    work: Workspace, geo: MetricWithGeometry, arc_ids: Int64s, out: RowBuffer
) -> None:
    """Write the `Segment`s of some street arcs, whose ids ascend."""
    first = out.count = 0
    while first < len(arc_ids):
        work.notes.used, cell = 0, cell_of(arc_ids[first])
        ids, shaped = ids_in(work, geo, cell), load_shaped_cell(work, geo.metric, geo.shapes, cell)
        while first < len(arc_ids) and cell_of(arc_ids[first]) == cell:
            list_segments(shaped, ids, index_of(arc_ids[first]), out)
            first += 1
