"""The search of Hamme, "Customizable Route Planning in External Memory", section 4.4: one
Dijkstra from the start, which reads and decodes each cell on its own when it first gets there.

It is the baseline that the default search is measured against.
"""

from extmem.lang.arena import keep, room, room_for, take_int32s, take_int64s
from extmem.lang.bits import Bits
from extmem.lang.decorators import entry, kernel
from extmem.lang.heap import Heap, pop, push
from extmem.lang.intrinsics import bit_length, require, size_of
from extmem.lang.status import INCONSISTENT, NO_ROOM
from extmem.lang.structs import NONE, Int32s, Int64s, Many, Struct
from extmem.records import fetch_record
from layout.edges import NO_ARC, VIAS, Edges, cell_of, new_edges
from layout.frames import decode_frame
from layout.graph import children_of, has_cell, parent_of, root_of, sides_of
from overlay.metric.coding import Placement, ShortcutsHeader, read_shortcuts, read_shortcuts_header
from overlay.metric.inside import Metric, fetch_shortcuts, frame_record, read_roads
from overlay.search.dijkstra import INFINITY, extend, new_path_buffer, reverse
from overlay.search.prefetch import plan_search
from overlay.search.request import Request, vertex_of
from overlay.search.workspace import Workspace


class BaselineVertex(Struct):
    """A vertex of the graph read so far, with its label."""

    cost: int
    first_arc: int
    first_closed: int  # of the cells that have this vertex as a port, as a list of `BaselineArc`s
    parent_arc: int  # at a seed, ~(its index)
    rest: int  # the cost to the route's end, if a seed of that end is here
    last_seed: int


class BaselineArc(Struct):
    """An arc in a vertex's linked list, or an item of its list of closed cells."""

    tail: int
    head: int  # or the index of a `ClosedCell`
    cost: int
    via: int
    next: int


class ClosedCell(Struct):
    """A cell of the search graph that may not have been read yet."""

    cell: int
    record: int  # NONE once read
    port: Int32s  # [port] -> vertex


class BaselineSearch(Struct):
    """The baseline's state: the graph that it has read so far, and its heap."""

    work: Workspace
    metric: Metric
    request: Request
    vertices: Many[BaselineVertex]
    arcs: Many[BaselineArc]
    closed: Many[ClosedCell]
    heap: Heap
    vertex_count: int
    arc_count: int
    closed_count: int
    opens_all: bool  # search the roads of every cell reached, not its shortcuts


@kernel
def add_vertices(graph: BaselineSearch, count: int) -> int:
    """Add unreached vertices, and return the number of the first."""
    first = graph.vertex_count
    graph.vertex_count += count
    require(graph.vertex_count <= len(graph.vertices), NO_ROOM)
    for vertex in range(first, graph.vertex_count):
        graph.vertices[vertex] = BaselineVertex(INFINITY, NONE, NONE, NONE, INFINITY)
    return first


@kernel
def add_arc(graph: BaselineSearch, arc: BaselineArc) -> int:
    require(graph.arc_count < len(graph.arcs), NO_ROOM)
    graph.arcs[graph.arc_count] = arc
    graph.arc_count += 1
    return graph.arc_count - 1


@kernel
def add_edges(graph: BaselineSearch, edges: Edges) -> None:
    for arc in range(2 * edges.count):
        if edges.cost[arc] != NO_ARC:
            tail, head = edges.end[arc], edges.end[arc ^ 1]
            new = BaselineArc(
                tail, head, edges.cost[arc], edges.via[arc], graph.vertices[tail].first_arc
            )
            graph.vertices[tail].first_arc = add_arc(graph, new)


@kernel
def place_vertices(graph: BaselineSearch, port: Int32s, port_count: int, count: int) -> Int32s:
    """Add a cell's inner vertices, and return [vertex of the cell] -> vertex of the graph."""
    require(len(port) == port_count, INCONSISTENT)
    placed = take_int32s(graph.work.notes, count)
    first = add_vertices(graph, count - port_count) - port_count
    for vertex in range(count):
        placed[vertex] = port[vertex] if vertex < port_count else first + vertex
    return placed


@kernel
def open_roads(graph: BaselineSearch, cell: int, port: Int32s) -> None:
    """Add a level-1 cell's roads to the graph, and label the seeds that lie in it."""
    work, request = graph.work, graph.request
    inside = read_roads(work.blocks, graph.metric, cell, True, work.scratch)
    edges = inside.edges
    work.stats.road_cells += 1
    placed = place_vertices(graph, port, edges.port_count, edges.vertex_count)
    for arc in range(2 * edges.count):
        edges.end[arc] = placed[edges.end[arc]]
    add_edges(graph, edges)
    for i in range(request.count):
        if cell_of(request.seed[i]) == cell:
            number, offset = placed[vertex_of(request.seed[i], inside.link)], request.offset[i]
            vertex = graph.vertices[number]
            if i < request.start_count and offset < vertex.cost:
                vertex.cost, vertex.parent_arc = offset, ~i
                push(graph.heap, number, offset)
            elif i >= request.start_count and offset < vertex.rest:
                vertex.rest, vertex.last_seed = offset, i


@kernel
def holds_a_seed(graph: BaselineSearch, cell: int) -> bool:
    for i in range(graph.request.count):
        holder = cell_of(graph.request.seed[i])
        while holder < cell:
            holder = parent_of(graph.metric.graph, holder)
        if holder == cell:
            return True
    return False


@kernel
def open_cell(graph: BaselineSearch, cell: int, port: Int32s) -> None:
    """Open a cell, and its children down to the seeds.

    The other children wait, closed, for the search to reach them.
    """
    work, metric = graph.work, graph.metric
    work.scratch.used = 0
    if cell < metric.graph.leaf_count:
        open_roads(graph, cell, port)
        return
    first, end = children_of(metric.graph, cell)
    record = frame_record(metric.graph, cell)
    stored = fetch_record(work.blocks, metric.overlay, record, work.scratch)
    frame = decode_frame(stored, end - first, sides_of(metric.graph), work.notes)
    placed = place_vertices(graph, port, frame.port_count, frame.gate_count)
    for i in range(len(frame.gate)):
        frame.gate[i] = placed[frame.gate[i]]
    for i in range(end - first):
        ports = frame.gate[frame.first_port[i] : frame.first_port[i + 1]]
        if holds_a_seed(graph, first + i):
            open_cell(graph, first + i, ports)
            continue
        if not has_cell(metric.graph, first + i):
            continue
        require(graph.closed_count < len(graph.closed), NO_ROOM)
        graph.closed[graph.closed_count] = ClosedCell(first + i, record + 1 + i, ports)
        for j in range(len(ports)):
            vertex = graph.vertices[ports[j]]
            item = BaselineArc(ports[j], graph.closed_count, 0, 0, vertex.first_closed)
            vertex.first_closed = add_arc(graph, item)
        graph.closed_count += 1


@kernel
def read_closed(graph: BaselineSearch, closed: ClosedCell) -> None:
    """Add a closed cell's shortcuts to the graph, or with `opens_all` open it."""
    work, header, record, closed.record = graph.work, ShortcutsHeader(), closed.record, NONE
    if graph.opens_all:
        open_cell(graph, closed.cell, closed.port)
        return
    work.scratch.used = 0
    bits = Bits(fetch_shortcuts(work.blocks, graph.metric, record, work.scratch))
    read_shortcuts_header(bits, header)
    edges = new_edges(work.scratch, header.edge_count, VIAS)
    placement = Placement(closed.cell, closed.port, add_vertices(graph, header.inner_count))
    read_shortcuts(bits, header, edges, placement, work.scratch)
    add_edges(graph, edges)


@kernel
def scan(graph: BaselineSearch, vertex: BaselineVertex) -> None:
    """Read the closed cells that a settled vertex is a port of, and relax its arcs."""
    graph.work.stats.scans += 1
    while vertex.first_closed != NONE:  # opening a cell may add its children to the list
        item = graph.arcs[vertex.first_closed]
        vertex.first_closed = item.next
        if graph.closed[item.head].record != NONE:
            read_closed(graph, graph.closed[item.head])
    at = vertex.first_arc
    while at != NONE:
        arc = graph.arcs[at]
        head = graph.vertices[arc.head]
        if vertex.cost + arc.cost < head.cost:
            head.cost, head.parent_arc = vertex.cost + arc.cost, at
            push(graph.heap, arc.head, head.cost)
        at = arc.next


@kernel
def report_path(graph: BaselineSearch, last: int) -> None:
    """Leave the path to the vertex `last` in the request, with the seeds that it uses."""
    graph.work.scratch.used = 0
    request, vertex = graph.request, graph.vertices[last]
    path = new_path_buffer(graph.vertex_count, graph.work.scratch)
    request.last_seed = vertex.last_seed
    while vertex.parent_arc >= 0:
        arc = graph.arcs[vertex.parent_arc]
        extend(path, arc.via, arc.cost)
        vertex = graph.vertices[arc.tail]
    reverse(path)
    request.first_seed = ~vertex.parent_arc
    request.via, request.cost = path.via[: path.count], path.cost[: path.count]


@kernel
def begin_search(work: Workspace, metric: Metric, request: Request) -> BaselineSearch:
    """Set up the search in the notes, with the cells that hold seeds opened."""
    notes = work.notes
    notes.used = 0
    eighth = room(notes) // 8  # how large the graph will grow is not known
    graph = BaselineSearch(
        work, metric, request, room_for(notes, BaselineVertex, eighth // size_of(BaselineVertex))
    )
    graph.arcs = room_for(notes, BaselineArc, 4 * eighth // size_of(BaselineArc))
    graph.closed = room_for(notes, ClosedCell, eighth // size_of(ClosedCell))
    entries = take_int64s(notes, len(graph.arcs) + request.count + 2)
    graph.heap = keep(notes, Heap(entries, bit_length(len(graph.vertices))))
    open_cell(graph, root_of(metric.graph), take_int32s(notes, 0))
    return keep(notes, graph)


@entry
def search_one_way(work: Workspace, metric: Metric, request: Request) -> int:
    """Return the cost of the best route, or the request's bound if none is cheaper."""
    if work.blocks.reads_ahead:
        plan_search(work, metric, request)
    graph, best, last = begin_search(work, metric, request), request.bound, NONE
    while graph.heap.size:
        number, cost = pop(graph.heap)
        vertex = graph.vertices[number]
        if cost == vertex.cost:
            if cost + vertex.rest < best:
                best, last = cost + vertex.rest, number
            if cost >= best:
                break
            scan(graph, vertex)
    work.stats.vertices += graph.vertex_count
    work.stats.arcs += graph.arc_count
    if last != NONE and request.wants_path:
        report_path(graph, last)
    return best


@entry
def arc_ids_by_rank(work: Workspace, metric: Metric, request: Request, out: Int64s) -> int:
    """Run plain Dijkstra from the start, for choosing test queries; return how many it found.

    `out[k]` becomes the arc id to the vertex that is settled 2**k-th after the seeds.
    """
    graph, rank, found = begin_search(work, metric, request), 0, 0
    graph.opens_all = True
    while graph.heap.size and found < len(out):
        number, cost = pop(graph.heap)
        vertex = graph.vertices[number]
        if cost == vertex.cost:
            rank += vertex.parent_arc >= 0
            if rank == 1 << found:
                out[found] = graph.arcs[vertex.parent_arc].via
                found += 1
            scan(graph, vertex)
    return found
