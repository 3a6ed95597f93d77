"""Opening and crossing cells, which adds them to the explored graph."""

from extmem.lang.arena import keep, room_for, take_int32s
from extmem.lang.bits import Bits
from extmem.lang.decorators import kernel
from extmem.lang.intrinsics import copy, require
from extmem.lang.status import FULL, INCONSISTENT
from extmem.lang.structs import NONE, Int32s, Struct
from extmem.records import fetch_record
from layout.edges import NO_ARC, VIAS, Edges, Inside, cell_of, index_of, new_edges
from layout.frames import decode_frame
from layout.graph import children_of, has_cell, parent_of, root_of, sides_of
from overlay.guided.chains import join_chains
from overlay.guided.conditions import (
    CLOSED,
    PricedRoad,
    describe_arc,
    describe_street,
    fixed_cost,
    is_touched,
    load_facts,
    may_follow,
)
from overlay.guided.explored import (
    FLAG_BITS,
    HALF_BITS,
    HAS_WAITING,
    IS_BEND,
    LOW_HALF,
    Arc,
    ExploredCell,
    ExploredGraph,
    add_cell,
    check_deadline,
    claim_vertices,
    degree_of,
    first_arc,
    pair_of,
    vertex_in,
)
from overlay.guided.ordering import bends_last, depth_first, is_bend, two_neighbours
from overlay.metric.coding import Placement, ShortcutsHeader, read_shortcuts, read_shortcuts_header
from overlay.metric.inside import fetch_shortcuts, frame_record, read_roads, shortcuts_record
from overlay.metric.searchgraph import forward_graph
from overlay.metric.turns import expand_turns
from overlay.search.dijkstra import INFINITY
from overlay.search.request import vertex_of
from overlay.search.workspace import begin_loading


class ArcWriter(Struct):
    """What copies one cell's arcs into the explored graph."""

    explored: ExploredGraph
    explored_cell: ExploredCell
    edges: Edges
    next_arc: Int32s  # [vertex of the cell] -> where its next arc goes


@kernel
def move_arc(explored: ExploredGraph, arc: int, to: int) -> None:
    """Copy an arc to another index."""
    explored.arcs[to], explored.via[to] = explored.arcs[arc], explored.via[arc]
    explored.first_bend[to] = NONE
    if len(explored.pattern):
        explored.pattern[to], explored.base[to] = explored.pattern[arc], explored.base[arc]


@kernel
def make_room(explored: ExploredGraph, number: int, cell: int, count: int) -> int:
    """Give a vertex so many more arcs, and return the first. Those that a port has from other
    cells move, and if none is crossed the order is the same whichever cell came first."""
    vertex, start = explored.vertices[number], explored.arc_count
    first, degree, gap = first_arc(vertex), degree_of(vertex), start
    explored.arc_count += degree + count
    require(explored.arc_count <= len(explored.arcs), FULL)
    for i in range(degree):
        is_later = gap < start + i or cell_of(explored.via[first + i]) > cell
        move_arc(explored, first + i, start + i + count * is_later)
        gap += not is_later
    vertex.state = pair_of(start, (vertex.state & LOW_HALF) + (count << FLAG_BITS))
    return gap


@kernel
def begin_arcs(explored: ExploredGraph, number: int, edges: Edges) -> ArcWriter:
    """Number a cell's vertices and make room for their arcs; return the writer for those."""
    explored_cell, scratch = explored.cells[number], explored.pricing.work.scratch
    require(len(explored_cell.port) == edges.port_count, INCONSISTENT)
    claim_vertices(explored, number, edges.vertex_count - edges.port_count)
    graph = forward_graph(
        Edges(edges.vertex_count, edges.port_count, edges.count, edges.end, edges.cost), scratch
    )
    neighbours = two_neighbours(graph, scratch)
    order = bends_last(graph, neighbours, depth_first(graph, scratch), scratch)
    next_arc = take_int32s(scratch, edges.vertex_count)
    for port in range(edges.port_count):
        count = graph.first_out[port + 1] - graph.first_out[port]
        next_arc[port] = (
            make_room(explored, explored_cell.port[port], explored_cell.cell, count) if count else 0
        )
    for i in range(len(order)):
        local, vertex = order[i], explored_cell.first + i
        explored_cell.own[local - edges.port_count] = vertex
        explored.vertices[vertex].state = IS_BEND * (
            explored.passes_bends and is_bend(graph, neighbours, local)
        )
        count = graph.first_out[local + 1] - graph.first_out[local]
        next_arc[local] = make_room(explored, vertex, explored_cell.cell, count)
    return keep(scratch, ArcWriter(explored, explored_cell, edges, next_arc))


@kernel
def write_arc(writer: ArcWriter, arc: int, road: PricedRoad, is_allowed: bool) -> None:
    """Add one of the cell's arcs, priced as leaving `road`."""
    explored, edges = writer.explored, writer.edges
    at, free = writer.next_arc[edges.end[arc]], edges.cost[arc]
    writer.next_arc[edges.end[arc]] += 1
    cost = fixed_cost(explored.pricing, road, free) if is_allowed else INFINITY
    explored.arcs[at] = Arc(
        cost, pair_of(vertex_in(writer.explored_cell, edges.end[arc ^ 1]), free)
    )
    explored.via[at], explored.first_bend[at] = edges.via[arc], NONE
    if len(explored.pattern):
        explored.pattern[at], explored.base[at] = road.pattern, road.base


@kernel
def list_streets(inside: Inside, street: Int32s) -> None:
    """Fill `street` with [search vertex] -> its directed street."""
    edges = inside.edges
    for arc in range(len(inside.link)):
        street[inside.link[arc]] = arc
    for edge in range(edges.count):
        street[edges.end[2 * edge + 1]] = index_of(edges.via[2 * edge])


@kernel
def open_streets(explored: ExploredGraph, number: int) -> Inside:
    """Add a street cell's directed roads and turns under the conditions; return its inside."""
    pricing, scratch = explored.pricing, explored.pricing.work.scratch
    facts = load_facts(pricing.work, pricing.conditions, explored.cells[number].cell)
    inside = expand_turns(facts.streets, pricing.conditions.metric.costing, VIAS, scratch)
    edges, roads = inside.edges, room_for(scratch, PricedRoad, len(inside.link))
    for arc in range(len(roads)):
        describe_street(pricing, facts, arc, roads[arc])
    writer, street = begin_arcs(explored, number, edges), take_int32s(scratch, edges.vertex_count)
    list_streets(inside, street)
    for edge in range(edges.count):
        road, onto = roads[street[edges.end[2 * edge]]], roads[street[edges.end[2 * edge + 1]]]
        write_arc(writer, 2 * edge, road, may_follow(road, onto))
    return inside


@kernel
def open_arcs(explored: ExploredGraph, number: int) -> Inside:
    """Add a weighted graph's level-1 cell under the conditions; return its inside."""
    pricing, work, road = explored.pricing, explored.pricing.work, PricedRoad()
    facts = load_facts(work, pricing.conditions, explored.cells[number].cell)
    inside = read_roads(work.blocks, pricing.conditions.metric, facts.cell, True, work.scratch)
    writer, edges = begin_arcs(explored, number, inside.edges), inside.edges
    for arc in range(2 * edges.count):
        if edges.cost[arc] != NO_ARC:
            describe_arc(pricing, facts, edges, arc, road)
            write_arc(writer, arc, road, road.change != CLOSED)
    return inside


@kernel
def open_frame(explored: ExploredGraph, number: int) -> None:
    """Add the gates of a cell above level 1, and its children as waiting cells."""
    work = explored.pricing.work
    metric = explored.pricing.conditions.metric
    explored_cell = explored.cells[number]
    begin_loading(work, explored_cell.cell)
    first, end = children_of(metric.graph, explored_cell.cell)
    record = frame_record(metric.graph, explored_cell.cell)
    stored = fetch_record(work.blocks, metric.overlay, record, work.scratch)
    frame = decode_frame(stored, end - first, sides_of(metric.graph), explored.ports)
    require(len(explored_cell.port) == frame.port_count, INCONSISTENT)
    require(explored.waiting_count + len(frame.gate) <= len(explored.waiting), FULL)
    claim_vertices(explored, number, frame.gate_count - frame.port_count)
    explored_cell.first_child = explored.cell_count
    for i in range(end - first):
        port = frame.gate[frame.first_port[i] : frame.first_port[i + 1]]
        child = add_cell(explored, first + i, port, False)
        for j in range(len(port)):
            vertex = port[j] = vertex_in(explored_cell, port[j])
            explored.waiting[explored.waiting_count] = pair_of(
                explored.first_waiting[vertex], child
            )
            explored.first_waiting[vertex] = explored.waiting_count
            explored.vertices[vertex].state |= HAS_WAITING
            explored.waiting_count += 1


@kernel
def open_waiting_cell(explored: ExploredGraph, number: int) -> None:
    """Open an explored cell on any level, unless it is open already."""
    explored_cell, graph = explored.cells[number], explored.pricing.conditions.metric.graph
    if explored_cell.first != NONE:
        return
    if not has_cell(graph, explored_cell.cell):
        claim_vertices(explored, number, 0)
        return
    if explored_cell.cell >= graph.leaf_count:
        open_frame(explored, number)
        return
    inside = open_streets(explored, number) if graph.has_streets else open_arcs(explored, number)
    explored_cell.link = take_int32s(explored.ports, len(inside.link))
    copy(explored_cell.link, inside.link)
    if explored.may_jump:
        join_chains(explored, explored_cell)


@kernel
def shortcuts_of(explored: ExploredGraph, explored_cell: ExploredCell) -> Edges:
    """Read a cell's shortcuts into the scratch, as a graph whose first vertices are its ports."""
    work, metric, header = (
        explored.pricing.work,
        explored.pricing.conditions.metric,
        ShortcutsHeader(),
    )
    work.scratch.used = 0
    record = shortcuts_record(
        metric.graph, parent_of(metric.graph, explored_cell.cell), explored_cell.cell
    )
    bits = Bits(fetch_shortcuts(work.blocks, metric, record, work.scratch))
    read_shortcuts_header(bits, header)
    edges = new_edges(work.scratch, header.edge_count, VIAS)
    port = take_int32s(work.scratch, len(explored_cell.port))
    for i in range(len(port)):
        port[i] = i
    read_shortcuts(
        bits, header, edges, Placement(explored_cell.cell, port, len(port)), work.scratch
    )
    edges.vertex_count, edges.port_count = len(port) + header.inner_count, len(port)
    return edges


@kernel
def cross_cell(explored: ExploredGraph, explored_cell: ExploredCell) -> None:
    """Add a cell's shortcuts in place of its inside. The crossing is an explored cell of its own: a
    later request may have an end in the cell."""
    check_deadline(explored)
    edges = shortcuts_of(explored, explored_cell)
    road = PricedRoad()
    explored_cell.has_crossing = True
    writer = begin_arcs(
        explored, add_cell(explored, explored_cell.cell, explored_cell.port, True), edges
    )
    for arc in range(2 * edges.count):
        if edges.cost[arc] != NO_ARC:
            write_arc(writer, arc, road, True)


@kernel
def complete_arcs(explored: ExploredGraph, vertex: int) -> None:
    """Give a vertex all its arcs, by opening or crossing each cell that waits at it. Opening a cell
    may add its children to those."""
    while explored.first_waiting[vertex] != NONE:
        item = explored.waiting[explored.first_waiting[vertex]]
        explored_cell = explored.cells[item & LOW_HALF]
        if explored_cell.first != NONE or explored_cell.has_crossing:
            explored.first_waiting[vertex] = item >> HALF_BITS
        elif explored.may_cross and not is_touched(explored.pricing.conditions, explored_cell.cell):
            cross_cell(explored, explored_cell)
        else:
            open_waiting_cell(explored, item & LOW_HALF)
    explored.vertices[vertex].state &= ~HAS_WAITING


@kernel
def open_down_to(explored: ExploredGraph, cell: int) -> int:
    """Open a cell and all above it, and return its number among the explored."""
    graph, number = explored.pricing.conditions.metric.graph, 0
    if cell != root_of(graph):
        parent = parent_of(graph, cell)
        above = explored.cells[open_down_to(explored, parent)]
        first_sibling, _ = children_of(graph, parent)
        number = above.first_child + cell - first_sibling
    open_waiting_cell(explored, number)
    return number


@kernel
def vertex_at(explored: ExploredGraph, seed: int) -> int:
    """Return the explored graph's vertex for a seed, opening its cell if need be."""
    require(0 <= cell_of(seed) < explored.pricing.conditions.metric.graph.leaf_count, INCONSISTENT)
    explored_cell = explored.cells[open_down_to(explored, cell_of(seed))]
    local = vertex_of(seed, explored_cell.link)
    require(local < len(explored_cell.port) + len(explored_cell.own), INCONSISTENT)
    return vertex_in(explored_cell, local)
