"""Cliques: the cost from every entry of a cell to every exit, and the part of it that is needed."""

from extmem.arena import Arena, take_uint32s
from extmem.kernel import hot_kernel, kernel
from extmem.lanes import LANE_COUNT
from extmem.structs import UInt32s
from layout.edges import NO_ARC, Edges, new_edges
from overlay.multisource import UNREACHED, batch_count, entries_of, new_batches, run_batch
from overlay.records import add_matrix
from overlay.searchgraph import SearchGraph


@kernel
def fill_matrix(graph: SearchGraph, matrix: UInt32s, arena: Arena) -> bool:
    """[entry * port_count + exit] -> cost or NO_ARC. False if the costs are too large for that."""
    batches, port_count = new_batches(graph, False, arena), graph.port_count
    matrix.fill(NO_ARC)
    for batch in range(batch_count(batches)):
        if not run_batch(batches, batch):
            return False
        entries, label = entries_of(batches, batch), batches.label
        for lane in range(len(entries)):
            row = matrix[entries[lane] * port_count :]
            for exit in range(port_count):
                cost = label[LANE_COUNT * exit + lane]
                row[exit] = cost if cost < UNREACHED else NO_ARC
    return True


@hot_kernel
def drop_detours(direct: UInt32s, onward: UInt32s, first_leg: int, kept: UInt32s) -> None:
    for exit in range(len(kept)):
        is_implied = (onward[exit] > 0) & (first_leg + onward[exit] == direct[exit])
        kept[exit] = NO_ARC if is_implied else kept[exit]


@kernel
def reduce_clique(matrix: UInt32s, port_count: int, arena: Arena) -> Edges:
    """Drop each shortcut that two others make up. Both must cost something: two ports at no
    cost from each other would otherwise each excuse the other's shortcuts."""
    kept = take_uint32s(arena, len(matrix))
    for entry in range(port_count):
        direct = matrix[entry * port_count :][:port_count]
        row = kept[entry * port_count :][:port_count]
        for exit in range(port_count):
            row[exit] = direct[exit]
        for between in range(port_count):
            if 0 < direct[between] < NO_ARC:
                drop_detours(direct, matrix[between * port_count :], direct[between], row)
    edges = new_edges(arena, port_count * (port_count - 1) // 2, False)
    edges.vertex_count = edges.port_count = port_count
    add_matrix(edges, kept, port_count)
    return edges
