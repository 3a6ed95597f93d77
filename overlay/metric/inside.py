"""Reading what is inside a cell under one metric. Everything above sees only `Inside`."""

from extmem.blockcache import BlockCache
from extmem.lang.arena import Arena, keep, room_for
from extmem.lang.bits import SLACK, Bits
from extmem.lang.decorators import entry, kernel
from extmem.lang.intrinsics import require
from extmem.lang.status import INCONSISTENT
from extmem.lang.structs import Bytes, Int64s, Struct, UInt32s
from extmem.records import Records, fetch_record, fetch_together
from layout.edges import MEASURES, NO_VIA, VIAS, Inside, global_id, index_of, new_edges
from layout.frames import decode_frame
from layout.graph import Graph, children_of, own_count_of, read_streets, root_of, sides_of
from layout.index import last_at_most
from layout.streets import streets_in
from layout.weighted import decode_weighted
from overlay.metric.coding import Placement, ShortcutsHeader, read_shortcuts, read_shortcuts_header
from overlay.metric.costing import Costing
from overlay.metric.measures import read_measures
from overlay.metric.schedule import Schedule, listed_arcs, lower_to_least, numbers_of
from overlay.metric.turns import expand_turns


class Metric(Struct):
    """A graph and one way of costing it."""

    graph: Graph
    column: int  # of a weighted graph
    costing: Costing  # of a street map
    overlay: Records  # for each cell above level 1: its frame, its children's shortcuts, and on a
    # street map their measures
    version: int  # differs from that of every other metric or state in this process
    changed_arc_id: Int64s  # the arc ids with an override, ascending
    changed_to: Int64s  # [the same] -> its weight; on a street map, its new `Streets.way`
    changes_memory: Bytes  # holds those two, and on a street map begins with the costing's rules
    replaced: Int64s  # the numbers of the overlay's records that the patch replaces, ascending
    patch: Records  # [the same]
    recomputed: Bytes  # records in memory, which replace both the overlay's and the patch's
    recomputed_bounds: UInt32s  # [2 * record] -> its start there, and then its end or 0; or empty
    is_measured: bool  # whether cells are read with their measures
    is_timed: bool  # whether each road costs its least time under `schedule`
    schedule: Schedule


@kernel
def frame_record(graph: Graph, cell: int) -> int:
    """Return the number of a cell's frame among an overlay's records. Its children's shortcuts
    follow it, and on a street map then their measures."""
    above = cell - graph.leaf_count
    return (1 + graph.has_streets) * graph.first_child[above] + above


@kernel
def record_total(graph: Graph) -> int:
    """Return how many records any overlay of a graph has."""
    return frame_record(graph, root_of(graph) + 1)


@entry
def are_records_in_order(graph: Graph, numbers: Int64s) -> bool:
    """Tell whether some numbers are those of an overlay's records, ascending."""
    least = 0
    for i in range(len(numbers)):
        if not least <= numbers[i] < record_total(graph):
            return False
        least = numbers[i] + 1
    return True


@kernel
def shortcuts_record(graph: Graph, parent: int, cell: int) -> int:
    """Return the number of the overlay's record with a cell's shortcuts."""
    first_child, _ = children_of(graph, parent)
    return frame_record(graph, parent) + 1 + cell - first_child


@kernel
def measures_record(graph: Graph, parent: int, cell: int) -> int:
    """Return the number of the overlay's record with the measures of a cell's shortcuts."""
    first, end = children_of(graph, parent)
    return shortcuts_record(graph, parent, cell) + end - first


@kernel
def details_of(metric: Metric, with_via: bool) -> int:
    """Return the flags that say what arcs are read with, besides their costs."""
    return VIAS * with_via | MEASURES * metric.is_measured


@kernel
def changes_in(metric: Metric, cell: int) -> tuple[int, int]:
    """Return the range of a level-1 cell's overrides in `changed_arc_id`."""
    first = last_at_most(metric.changed_arc_id, global_id(cell, 0) - 1) + 1
    return first, last_at_most(metric.changed_arc_id, global_id(cell + 1, 0) - 1) + 1


@kernel
def read_live_streets(cache: BlockCache, metric: Metric, cell: int, arena: Arena) -> Bytes:
    """Decode a street cell into bytes for `streets_in`, with the overrides applied, and the
    schedule if the metric has one."""
    blob = read_streets(cache, metric.graph, cell, len(metric.costing.hills) > 0, arena)
    way, (first, end) = streets_in(blob, arena).way, changes_in(metric, cell)
    for i in range(first, end):
        arc = index_of(metric.changed_arc_id[i])
        require((way[arc] ^ metric.changed_to[i]) & 1 == 0, INCONSISTENT)
        way[arc] = metric.changed_to[i]
    if metric.is_timed:
        listed = listed_arcs(cache, metric.schedule, cell, arena)
        for row in range(len(listed) // 2):
            arc, number = listed[2 * row], listed[2 * row + 1]
            require((way[arc] ^ number) & 1 == 0, INCONSISTENT)
            way[arc] = number
    return blob


@kernel
def read_roads(
    cache: BlockCache, metric: Metric, cell: int, with_via: bool, arena: Arena
) -> Inside:
    """Read the inside of a level-1 cell: its roads at this metric's costs."""
    graph = metric.graph
    if graph.has_streets:
        streets = streets_in(read_live_streets(cache, metric, cell, arena), arena)
        return expand_turns(streets, metric.costing, details_of(metric, with_via), arena)
    bits = Bits(fetch_record(cache, graph.cells, cell, arena))
    via_cell = cell if with_via else NO_VIA
    inside = decode_weighted(bits, own_count_of(cache, graph, cell), metric.column, via_cell, arena)
    first, end = changes_in(metric, cell)
    for i in range(first, end):
        inside.edges.cost[index_of(metric.changed_arc_id[i])] = metric.changed_to[i]
    if metric.is_timed:
        listed, cost = listed_arcs(cache, metric.schedule, cell, arena), inside.edges.cost
        lower_to_least(metric.schedule, numbers_of(listed, len(cost), arena), cost)
    return inside


@kernel
def index_in_patch(metric: Metric, record: int) -> int:
    """Return where the patch has its version of an overlay's record, or -1 if it has none."""
    at = last_at_most(metric.replaced, record)
    return at if at >= 0 and metric.replaced[at] == record else -1


@kernel
def fetch_stored_shortcuts(cache: BlockCache, metric: Metric, record: int, arena: Arena) -> Bytes:
    """Fetch one of the overlay's records, from the patch if that replaces it."""
    at = index_in_patch(metric, record)
    if at < 0:
        return fetch_record(cache, metric.overlay, record, arena)
    return fetch_record(cache, metric.patch, at, arena)


@kernel
def is_recomputed(metric: Metric, record: int) -> bool:
    """Whether a record in memory replaces one of the overlay's."""
    return len(metric.recomputed_bounds) > 0 and metric.recomputed_bounds[2 * record + 1] > 0


@kernel
def recomputed_record(metric: Metric, record: int) -> Bytes:
    """Return a record that is in memory, with the slack that `Bits` needs."""
    bounds = metric.recomputed_bounds[2 * record :]
    return metric.recomputed[bounds[0] : bounds[1] + SLACK]


@kernel
def fetch_shortcuts(cache: BlockCache, metric: Metric, record: int, arena: Arena) -> Bytes:
    """Fetch one of the overlay's records, or what replaces it in memory or in the patch."""
    if is_recomputed(metric, record):
        return recomputed_record(metric, record)
    return fetch_stored_shortcuts(cache, metric, record, arena)


class Group(Struct):
    """A copy of the overlay's records for one cell above level 1."""

    first: int  # the number of its frame
    data: Bytes
    offset: UInt32s  # [record - first], as `fetch_together` gives them


@kernel
def record_in_group(
    cache: BlockCache, metric: Metric, group: Group, record: int, arena: Arena
) -> Bytes:
    """Return one of a group's records, or what replaces it."""
    if is_recomputed(metric, record) or index_in_patch(metric, record) >= 0:
        return fetch_shortcuts(cache, metric, record, arena)
    offset, base = group.offset[record - group.first :], group.offset[0]
    return group.data[offset[0] - base : offset[1] - base + SLACK]


@kernel
def read_children(
    cache: BlockCache, metric: Metric, cell: int, with_via: bool, arena: Arena
) -> Inside:
    """Read the inside of a cell above level 1: its children's shortcuts, joined by its frame.

    The frame and all the children lie together, so they come in one read.
    """
    first, end = children_of(metric.graph, cell)
    record = frame_record(metric.graph, cell)
    end_record = record + 1 + (1 + metric.is_measured) * (end - first)
    data, offset = fetch_together(cache, metric.overlay, record, end_record, arena)
    group = Group(record, data, offset)
    frame = decode_frame(data, end - first, sides_of(metric.graph), arena)
    headers = room_for(arena, ShortcutsHeader, end - first)
    bodies = room_for(arena, Bits, end - first)
    edge_count = 0
    for i in range(end - first):
        bodies[i] = Bits(record_in_group(cache, metric, group, record + 1 + i, arena))
        read_shortcuts_header(bodies[i], headers[i])
        edge_count += headers[i].edge_count
    edges = new_edges(arena, edge_count, details_of(metric, with_via))
    edges.vertex_count, edges.port_count = frame.gate_count, frame.port_count
    for i in range(end - first):
        ports = frame.gate[frame.first_port[i] : frame.first_port[i + 1]]
        placement, arc = Placement(first + i, ports, edges.vertex_count), 2 * edges.count
        read_shortcuts(bodies[i], headers[i], edges, placement, arena)
        edges.vertex_count += headers[i].inner_count
        if len(edges.measure):
            number = measures_record(metric.graph, cell, first + i)
            bits = Bits(record_in_group(cache, metric, group, number, arena))
            read_measures(bits, edges.cost[arc : 2 * edges.count], edges.measure[arc:])
    return keep(arena, Inside(edges, frame.gate, frame.first_port))


@kernel
def read_inside(
    cache: BlockCache, metric: Metric, cell: int, with_via: bool, arena: Arena
) -> Inside:
    """Read the inside of a cell of any level. `with_via` adds what each arc stands for."""
    if cell < metric.graph.leaf_count:
        return read_roads(cache, metric, cell, with_via, arena)
    return read_children(cache, metric, cell, with_via, arena)


class MetricWithGeometry(Struct):
    """A metric, and the sections that tell where its roads are."""

    metric: Metric
    boxes: Records  # the cells' bounding boxes
    shapes: Records  # on a weighted graph, the positions of the vertices
    ids: Records  # the ids that the input gave the nodes
