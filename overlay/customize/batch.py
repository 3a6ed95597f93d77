"""The customization kernel: from a run of cells to their records in the overlay."""

from extmem.blockcache import BlockCache
from extmem.lang.arena import Arena, filled_bytes, keep
from extmem.lang.bits import SLACK, Bits, finish_byte
from extmem.lang.decorators import entry, kernel
from extmem.lang.intrinsics import copy, require
from extmem.lang.status import NO_ROOM
from extmem.lang.structs import Bytes, Int64s, Struct, UInt32s
from extmem.records import fetch_record, prefetch_records
from layout.edges import Edges, Inside, new_edges
from layout.graph import children_of, has_cell, parent_of
from overlay.customize.clique import clique_edges, fill_clique, new_clique, reduce_clique
from overlay.customize.eliminate import SLOTS, eliminate
from overlay.customize.greedy import choose_greedily
from overlay.customize.skeleton import ANY_GROWTH, contract, edges_of, new_skeleton
from overlay.customize.trees import compute_trees, new_trees
from overlay.metric.coding import write_list, write_matrix
from overlay.metric.inside import (
    Metric,
    fetch_shortcuts,
    frame_record,
    measures_record,
    read_inside,
    shortcuts_record,
)
from overlay.metric.kinds import CLIQUE, FULL, GREEDY_SKELETON, KEPT_GATES, REDUCED_CLIQUE, SKELETON
from overlay.metric.measures import write_measures
from overlay.metric.searchgraph import SearchGraph, forward_graph


class CellBatch(Struct):
    """Consecutive cells of one level to customize, and the records made for them."""

    metric: Metric
    cell_kind: int  # as in `overlay.metric.kinds`
    cell: int  # the next to do; the kernel advances it, so a batch can be taken up again
    end: int
    before: Metric  # whose records still hold for the cells that are not stale
    is_stale: Bytes  # [cell]; empty if every cell is to be customized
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
    """Return how many vertices, from the first on, must not be contracted: the ports; for
    KEPT_GATES all the level-1 gates; or for FULL all."""
    if batch.cell_kind == FULL:
        return inside.edges.vertex_count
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
    if cell_kind not in (KEPT_GATES, FULL) and 2 * edges.count < SLOTS * edges.vertex_count:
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
def is_copied(batch: CellBatch, cell: int) -> bool:
    """Tell whether a cell keeps the records that it had before."""
    return (
        len(batch.is_stale) > 0 and not batch.is_stale[cell] and has_cell(batch.metric.graph, cell)
    )


@kernel
def prefetch_batch(cache: BlockCache, batch: CellBatch) -> None:
    """Bring into the block cache the records that the batch copies, and the insides of its other
    cells."""
    graph, records = batch.metric.graph, batch.metric.graph.cells
    first, end = batch.cell, batch.end
    if len(batch.is_stale):
        above = frame_record(graph, parent_of(graph, first)), parent_of(graph, end - 1)
        prefetch_records(cache, batch.before.overlay, above[0], frame_record(graph, above[1] + 1))
    while first < end and is_copied(batch, first):
        first += 1
    while first < end and is_copied(batch, end - 1):
        end -= 1
    if first >= graph.leaf_count:
        first, end = frame_record(graph, first), frame_record(graph, end)
        records = batch.metric.overlay
    if first < end:
        prefetch_records(cache, records, first, end)


@kernel
def copy_record(batch: CellBatch, bits: Bits, record: Bytes) -> None:
    """Write a record that has been fetched."""
    require(finish_byte(bits) + len(record) <= len(batch.out), NO_ROOM)
    copy(batch.out[finish_byte(bits) :], record)
    bits.at += 8 * (len(record) - SLACK)


@kernel
def customize_cell(
    cache: BlockCache, batch: CellBatch, bits: Bits, count: int, arena: Arena
) -> int:
    """Write the records of the cell at hand after the batch's first `count`; return the new count.
    A cell that the map lacks cannot be crossed."""
    graph, cell = batch.metric.graph, batch.cell
    if has_cell(graph, cell):
        inside = read_inside(cache, batch.metric, cell, batch.cell_kind == KEPT_GATES, arena)
    else:
        inside = keep(arena, Inside(new_edges(arena, 0, 0)))
    batch.inside_vertices, batch.inside_edges = inside.edges.vertex_count, inside.edges.count
    batch.inside_ports = inside.edges.port_count
    edges, parent = write_shortcuts(batch, inside, bits, arena), parent_of(graph, cell)
    count = end_record(batch, bits, count, shortcuts_record(graph, parent, cell))
    if batch.metric.is_measured:
        write_measures(bits, edges.cost[: 2 * edges.count], edges.measure)
        count = end_record(batch, bits, count, measures_record(graph, parent, cell))
    return count


@kernel
def copy_cell(cache: BlockCache, batch: CellBatch, bits: Bits, count: int, arena: Arena) -> int:
    """Do as `customize_cell`, with the records that a cell of a street map had before."""
    graph, cell = batch.metric.graph, batch.cell
    parent = parent_of(graph, cell)
    for number in (shortcuts_record(graph, parent, cell), measures_record(graph, parent, cell)):
        copy_record(batch, bits, fetch_shortcuts(cache, batch.before, number, arena))
        count = end_record(batch, bits, count, number)
    return count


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
            copy_record(batch, bits, frame)
            count = end_record(batch, bits, count, frame_record(graph, parent))
        if is_copied(batch, batch.cell):
            batch.record_count = copy_cell(cache, batch, bits, count, arena)
        else:
            batch.record_count = customize_cell(cache, batch, bits, count, arena)
        batch.cell += 1
