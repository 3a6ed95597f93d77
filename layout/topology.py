"""The coding of which vertices a level-1 cell's edges join.

A cell numbers its own vertices in breadth-first order, and after them its ghosts: the far ends
of its cut edges. Inner edges come first, sorted by their lower end, the tail. Most lead to the
next vertex not yet seen, which takes one bit to say.
"""

from typing import NamedTuple

import numpy as np

from extmem.lang.arena import Arena, keep, take_int32s
from extmem.lang.bits import Bits, read_count, read_number, write_number
from extmem.lang.decorators import kernel
from extmem.lang.intrinsics import require
from extmem.lang.status import INCONSISTENT
from extmem.lang.structs import Int32s, Int64s, Struct

COUNT_ORDER = 6
GAP_ORDER = 4
GHOST_ORDER = 3


class Topology(Struct):
    """The vertices and edges of one level-1 cell, without any costs or facts."""

    own_count: int
    ghost_count: int
    inner_count: int  # edges between two own vertices; the cut edges follow them
    end: Int32s  # [2 * edge + side] -> vertex of the cell; side 0 is the tail


class CellTopologies(Struct):
    """The topologies of all cells, for the kernels that encode them."""

    first_vertex: Int64s  # [cell]
    first_ghost: Int64s  # [cell]
    first_edge: Int64s  # [2 * cell] -> its first edge; [2 * cell + 1] -> its first cut edge
    end: Int32s  # as in `Topology`


class StoredEdges(NamedTuple):
    """Edges in the order in which cells store them."""

    topologies: CellTopologies
    arc: Int64s  # [stored edge] -> the arc of the network that leaves the tail
    ghost: Int64s  # [first_ghost[cell] + i] -> vertex

    def stored_vertices(self) -> tuple[Int64s, Int64s]:
        """Return each cell's own vertices followed by its ghosts, and where each cell's begin."""
        first_vertex, first_ghost = self.topologies.first_vertex, self.topologies.first_ghost
        after_own = np.repeat(first_vertex[1:], np.diff(first_ghost))
        vertices = np.insert(np.arange(first_vertex[-1]), after_own, self.ghost)
        return vertices, first_vertex + first_ghost


def assign_edges_to_cells(
    arc: Int64s, tail: Int32s, head: Int32s, first_vertex: Int64s
) -> StoredEdges:
    """Sort edges into a run of cells. Each is given by an arc and its ends, and goes to the cell of
    that arc's tail. The arc of an inner edge must leave the lower vertex.

    `first_vertex` is [cell] -> its first vertex, and one more closes the last. The topologies count
    cells and vertices from the start of the run.
    """
    cell_count, sizes = len(first_vertex) - 1, np.diff(first_vertex).astype(np.int32)
    starts = (first_vertex - first_vertex[0]).astype(np.int32)
    tail = tail - np.int32(first_vertex[0])
    owner = np.repeat(np.arange(cell_count, dtype=np.int32), sizes)[tail]
    base, size = starts[owner], sizes[owner]
    tail -= base
    far = head - np.int32(first_vertex[0]) - base
    is_cut = (far < 0) | (far >= size)
    ghost_key, ghost_of_cut = np.unique(
        owner[is_cut].astype(np.int64) << 32 | head[is_cut], return_inverse=True
    )
    first_ghost = np.searchsorted(ghost_key >> 32, np.arange(cell_count + 1))
    far[is_cut] = size[is_cut] + ghost_of_cut - first_ghost[owner[is_cut]]
    order = np.argsort((2 * base + is_cut * size + tail).astype(np.int64) << 32 | far, stable=True)
    first_edge = np.cumsum(np.bincount(2 * owner + is_cut + 1, minlength=2 * cell_count + 1))
    local = np.stack([tail[order], far[order]], axis=1).ravel()
    topologies = CellTopologies(starts.astype(np.int64), first_ghost, first_edge, local)
    return StoredEdges(topologies, arc[order], ghost_key & 0xFFFF_FFFF)


@kernel
def select_cell(topologies: CellTopologies, cell: int, topology: Topology) -> int:
    """Point `topology` at one cell, and return the number of that cell's first edge."""
    first, end = topologies.first_edge[2 * cell], topologies.first_edge[2 * cell + 2]
    topology.own_count = topologies.first_vertex[cell + 1] - topologies.first_vertex[cell]
    topology.ghost_count = topologies.first_ghost[cell + 1] - topologies.first_ghost[cell]
    topology.inner_count = topologies.first_edge[2 * cell + 1] - first
    topology.end = topologies.end[2 * first : 2 * end]
    return first


@kernel
def write_topology(bits: Bits, cell: Topology) -> None:
    """Encode a cell's counts, and then the ends of its inner edges and of its cut edges."""
    edge_count = len(cell.end) // 2
    write_number(bits, cell.ghost_count, COUNT_ORDER)
    write_number(bits, cell.inner_count, COUNT_ORDER)
    write_number(bits, edge_count - cell.inner_count, COUNT_ORDER)
    tail = seen = 0
    for edge in range(cell.inner_count):
        write_number(bits, cell.end[2 * edge] - tail, 0)
        tail, head = cell.end[2 * edge], cell.end[2 * edge + 1]
        seen = max(seen, tail)
        write_number(bits, seen + 1 - head, 0)
        seen = max(seen, head)
    tail = 0
    for edge in range(cell.inner_count, edge_count):
        write_number(bits, cell.end[2 * edge] - tail, GAP_ORDER)
        write_number(bits, cell.end[2 * edge + 1] - cell.own_count, GHOST_ORDER)
        tail = cell.end[2 * edge]


@kernel
def read_topology(source: Bits, own_count: int, arena: Arena) -> Topology:
    """Decode and check what `write_topology` encoded."""
    bits = Bits(source.data, source.at)  # a local copy can live in registers
    ghost_count, inner_count = read_count(bits, COUNT_ORDER), read_count(bits, COUNT_ORDER)
    edge_count = inner_count + read_count(bits, COUNT_ORDER)
    end = take_int32s(arena, 2 * edge_count)
    tail = seen = 0
    for edge in range(inner_count):
        tail += read_number(bits, 0)
        seen = max(seen, tail)
        head = seen + 1 - read_number(bits, 0)
        seen = max(seen, head)
        require(0 <= tail <= head < own_count, INCONSISTENT)
        end[2 * edge], end[2 * edge + 1] = tail, head
    tail = 0
    for edge in range(inner_count, edge_count):
        tail += read_number(bits, GAP_ORDER)
        ghost = read_number(bits, GHOST_ORDER)
        require(0 <= tail < own_count and ghost < ghost_count, INCONSISTENT)
        end[2 * edge], end[2 * edge + 1] = tail, own_count + ghost
    source.at = bits.at
    return keep(arena, Topology(own_count, ghost_count, inner_count, end))
