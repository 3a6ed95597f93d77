"""Reading what is inside a cell under one metric. Everything above sees only `Inside`."""

from extmem.arena import Arena, keep, room_for
from extmem.bits import SLACK, Bits
from extmem.blockcache import BlockCache, fetch
from extmem.kernel import kernel
from extmem.records import Records, fetch_record
from extmem.structs import Struct
from layout.edges import NO_VIA, Inside, new_edges
from layout.frames import decode_frame
from layout.graph import Graph, children_of, own_count_of, read_streets, sides_of
from layout.streets import streets_in
from layout.weighted import decode_weighted
from overlay.costing import Costing
from overlay.records import Heading, Placement, read_heading, read_shortcuts
from overlay.turns import expand_turns


class Metric(Struct):
    """A graph and one way of costing it."""

    graph: Graph
    column: int  # of a weighted graph
    costing: Costing  # of a street map
    overlay: Records  # for each cell above level 1: its frame, then its children's shortcuts
    version: int  # differs from that of every other metric or state in this process


@kernel
def frame_record(graph: Graph, cell: int) -> int:
    """Where a cell's frame is among an overlay's records. Its children's follow it."""
    return graph.first_child[cell - graph.leaf_count] + cell - graph.leaf_count


@kernel
def read_roads(
    cache: BlockCache, metric: Metric, cell: int, with_via: bool, arena: Arena
) -> Inside:
    graph = metric.graph
    if graph.has_streets:
        streets = streets_in(read_streets(cache, graph, cell, arena), arena)
        return expand_turns(streets, metric.costing, with_via, arena)
    bits = Bits(fetch_record(cache, graph.cells, cell, arena))
    named = cell if with_via else NO_VIA
    return decode_weighted(bits, own_count_of(graph, cell), metric.column, named, arena)


@kernel
def read_children(
    cache: BlockCache, metric: Metric, cell: int, with_via: bool, arena: Arena
) -> Inside:
    """The frame and all the children lie together, so they come in one read."""
    first, end = children_of(metric.graph, cell)
    offset = metric.overlay.offset[frame_record(metric.graph, cell) :][: end - first + 2]
    group = fetch(cache, metric.overlay.section, offset[0], offset[len(offset) - 1], arena)
    frame = decode_frame(group, end - first, sides_of(metric.graph), arena)
    headings, bodies = room_for(arena, Heading, end - first), room_for(arena, Bits, end - first)
    edge_count = 0
    for i in range(end - first):
        bodies[i] = Bits(group[offset[i + 1] - offset[0] : offset[i + 2] - offset[0] + SLACK])
        read_heading(bodies[i], headings[i])
        edge_count += headings[i].edge_count
    edges = new_edges(arena, edge_count, with_via)
    edges.vertex_count, edges.port_count = frame.gate_count, frame.port_count
    for i in range(end - first):
        ports = frame.gate[frame.first_port[i] : frame.first_port[i + 1]]
        placement = Placement(first + i, ports, edges.vertex_count)
        read_shortcuts(bodies[i], headings[i], edges, placement, arena)
        edges.vertex_count += headings[i].inner_count
    return keep(arena, Inside(edges, frame.gate, frame.first_port))


@kernel
def read_inside(
    cache: BlockCache, metric: Metric, cell: int, with_via: bool, arena: Arena
) -> Inside:
    if cell < metric.graph.leaf_count:
        return read_roads(cache, metric, cell, with_via, arena)
    return read_children(cache, metric, cell, with_via, arena)
