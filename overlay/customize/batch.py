"""The customization kernel: from a run of cells to their records in the overlay."""

from extmem.blockcache import BlockCache
from extmem.lang.arena import Arena, filled_bytes
from extmem.lang.bits import SLACK, Bits, finish_byte
from extmem.lang.decorators import entry, kernel
from extmem.lang.intrinsics import copy, require
from extmem.lang.status import NO_ROOM
from extmem.lang.structs import Bytes, Int64s, Struct, UInt32s
from extmem.records import fetch_record, prefetch_records
from layout.edges import Edges, Inside, new_edges
from layout.graph import children_of, parent_of
from overlay.customize.clique import clique_edges, fill_clique, new_clique, reduce_clique
from overlay.customize.eliminate import SLOTS, eliminate
from overlay.customize.greedy import choose_greedily
from overlay.customize.skeleton import ANY_GROWTH, contract, edges_of, new_skeleton
from overlay.customize.trees import compute_trees, new_trees
from overlay.metric.coding import write_list, write_matrix
from overlay.metric.inside import (
    Metric,
    frame_record,
    measures_record,
    read_inside,
    shortcuts_record,
)
from overlay.metric.kinds import CLIQUE, GREEDY_SKELETON, KEPT_GATES, REDUCED_CLIQUE, SKELETON
from overlay.metric.measures import write_measures
from overlay.metric.searchgraph import SearchGraph, forward_graph


class CellBatch(Struct):
    """Consecutive cells of one level to customize, and the records made for them."""

    metric: Metric
    cell_kind: int  # as in `overlay.metric.kinds`
    cell: int  # the next to do; the kernel advances it, so a batch can be taken up again
    end: int
    out: Bytes
    record_end: UInt32s  # out: [record] -> where it ends in `out`; frames are records too
    record_number: Int64s  # out: [record] -> its number in the overlay
    record_count: int
    inside_vertices: int  # out: the size of the cell at hand, to say what it would have needed
    inside_edges: int
    inside_ports: int


@kernel
def skeleton_of(graph: SearchGraph, cell_kind: int, gate_count: int, arena: Arena) -> Edges:
    """Return a cell's skeleton, keeping those of the first `gate_count` vertices that are used.

    A cell whose costs are too large to search with keeps all its arcs, whatever its kind.
    """
    stays = filled_bytes(arena, graph.vertex_count, False)
    stays[:gate_count].fill(True)
    contracts = gate_count < graph.vertex_count
    trees = new_trees(graph, contracts, arena)
    if not compute_trees(trees, arena) or not contracts:
        return edges_of(new_skeleton(trees, 1, arena), arena)
    if cell_kind == GREEDY_SKELETON:
        stays = choose_greedily(trees, arena)
    skeleton = new_skeleton(trees, 2 if cell_kind == SKELETON else 8, arena)
    for allowed_growth in range(-2, 1):
        contract(skeleton, stays, allowed_growth)
    contract(skeleton, stays, 0 if cell_kind == SKELETON else ANY_GROWTH)
    return edges_of(skeleton, arena)


@kernel
def kept_count(batch: CellBatch, inside: Inside) -> int:
    """Return how many vertices, from the first on, must not be contracted: the ports, or for
    KEPT_GATES all the level-1 gates."""
    if batch.cell_kind != KEPT_GATES:
        return inside.edges.port_count
    graph = batch.metric.graph
    first_child, _ = children_of(graph, batch.cell)
    if first_child >= graph.leaf_count:
        return inside.edges.vertex_count
    count = 0
    for i in range(len(inside.link)):
        count = max(count, inside.link[i] + 1)
    return count


@kernel
def write_shortcuts(batch: CellBatch, inside: Inside, bits: Bits, arena: Arena) -> Edges:
    """Compute and write a cell's shortcuts.

    Return the edges written, at least if they have measures.
    """
    edges, cell_kind = inside.edges, batch.cell_kind
    if edges.port_count == 0:
        edges = new_edges(arena, 0, 0)
        write_list(bits, edges)
        return edges
    if cell_kind != KEPT_GATES and 2 * edges.count < SLOTS * edges.vertex_count:
        eliminate(edges, arena)
    graph = forward_graph(edges, arena)
    if cell_kind in (CLIQUE, REDUCED_CLIQUE):
        clique = new_clique(graph, arena)
        if fill_clique(graph, clique, arena):
            if cell_kind == CLIQUE:
                write_matrix(bits, clique.cost, graph.port_count, arena)
                return clique_edges(clique, arena) if batch.metric.is_measured else edges
            reduce_clique(clique, arena)
            edges = clique_edges(clique, arena)
            write_list(bits, edges)
            return edges
    edges = skeleton_of(graph, cell_kind, kept_count(batch, inside), arena)
    write_list(bits, edges)
    return edges


@kernel
def end_record(batch: CellBatch, bits: Bits, count: int, number: int) -> int:
    """Close the batch's record `count`, which is the overlay's `number`; return the new count."""
    batch.record_end[count], batch.record_number[count] = finish_byte(bits), number
    return count + 1


@kernel
def prefetch_batch(cache: BlockCache, batch: CellBatch) -> None:
    """Bring the insides of all the batch's cells into the block cache."""
    graph, records = batch.metric.graph, batch.metric.graph.cells
    first, end = batch.cell, batch.end
    if first >= graph.leaf_count:
        first, end = frame_record(graph, first), frame_record(graph, end)
        records = batch.metric.overlay
    prefetch_records(cache, records, first, end)


@entry
def customize_batch(cache: BlockCache, batch: CellBatch, arena: Arena) -> None:
    """Write each cell's records, after its parent's frame if it is the first child."""
    graph = batch.metric.graph
    prefetch_batch(cache, batch)
    while batch.cell < batch.end:
        arena.used = batch.inside_vertices = batch.inside_edges = batch.inside_ports = 0
        count = batch.record_count
        bits = Bits(batch.out, 8 * batch.record_end[count - 1] if count else 0)
        parent = parent_of(graph, batch.cell)
        first_child, _ = children_of(graph, parent)
        if first_child == batch.cell:
            frame = fetch_record(cache, graph.frames, parent - graph.leaf_count, arena)
            require(finish_byte(bits) + len(frame) <= len(batch.out), NO_ROOM)
            copy(batch.out[finish_byte(bits) :], frame)
            bits.at += 8 * (len(frame) - SLACK)
            count = end_record(batch, bits, count, frame_record(graph, parent))
        inside = read_inside(cache, batch.metric, batch.cell, batch.cell_kind == KEPT_GATES, arena)
        batch.inside_vertices, batch.inside_edges = inside.edges.vertex_count, inside.edges.count
        batch.inside_ports = inside.edges.port_count
        edges = write_shortcuts(batch, inside, bits, arena)
        count = end_record(batch, bits, count, shortcuts_record(graph, parent, batch.cell))
        if batch.metric.is_measured:
            write_measures(bits, edges.cost[: 2 * edges.count], edges.measure)
            count = end_record(batch, bits, count, measures_record(graph, parent, batch.cell))
        batch.record_count = count
        batch.cell += 1
