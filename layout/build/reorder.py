"""Numbering vertices so that every cell is a consecutive range and neighbours lie close.

The multi-queue breadth-first search of Hamme, "Customizable Route Planning in External Memory",
section 4.2.1: one queue per level, and always the lowest that has a vertex.
"""

from typing import NamedTuple

import numpy as np

from extmem.lang.arena import Arena, filled_bytes, room_for, take_int32s
from extmem.lang.decorators import entry, kernel
from extmem.lang.structs import Bytes, Int32s, Struct
from layout.adjacency import UNSEEN, make_adjacency
from layout.build.groups import grouped
from layout.build.partition import arena_for
from layout.nesting import Partition

WAITING, QUEUED, PLACED = 0, 1, 2


class Ordering(NamedTuple):
    """A partition in its final numbering."""

    order: Int32s  # [new vertex] -> old vertex
    partition: Partition  # of the new vertices; `cell` never falls

    def renumbering(self) -> Int32s:
        """Return [old vertex] -> new vertex."""
        new = np.empty_like(self.order)
        new[self.order] = np.arange(len(new), dtype=np.int32)
        return new


class CellTree(Struct):
    """The cells of all levels and the root above them, numbered as one tree."""

    level_count: int
    cell: Int32s  # [vertex] -> its level-1 cell
    parent: Int32s  # [cell]
    members: Int32s  # the vertices, so that each cell's are a range
    next_member: Int32s  # [cell] -> where in `members` to look for one not yet placed
    end_member: Int32s  # [cell]
    cut_count: int


class Queue(Struct):
    """A first-in, first-out queue of vertices."""

    vertex: Int32s
    front: int
    back: int


@kernel
def uncommon_level(tree: CellTree, one: int, other: int) -> int:
    """Return the highest level on which two level-1 cells are apart; 0 if they are the same."""
    level = 0
    while one != other:
        one, other, level = tree.parent[one], tree.parent[other], level + 1
    return level


@kernel
def next_within(tree: CellTree, cell: int, queue: Queue, state: Bytes) -> int:
    """Return the next vertex of a cell to place, or UNSEEN. A cell need not be connected, so an
    empty queue does not yet mean that it is complete."""
    while queue.front < queue.back:
        queue.front += 1
        if state[queue.vertex[queue.front - 1]] != PLACED:
            return queue.vertex[queue.front - 1]
    while tree.next_member[cell] < tree.end_member[cell]:
        tree.next_member[cell] += 1
        if state[tree.members[tree.next_member[cell] - 1]] != PLACED:
            return tree.members[tree.next_member[cell] - 1]
    return UNSEEN


@entry
def order_vertices(tail: Int32s, head: Int32s, tree: CellTree, order: Int32s, arena: Arena) -> None:
    """Fill `order` with [new vertex] -> old vertex, by the multi-queue breadth-first search."""
    graph = make_adjacency(len(order), tail, head, arena)
    state = filled_bytes(arena, len(order), WAITING)
    queues = room_for(arena, Queue, tree.level_count + 1)
    for level in range(len(queues)):
        queues[level] = Queue(take_int32s(arena, tree.cut_count if level else len(order)))
    current = 0
    for position in range(len(order)):
        vertex, level = UNSEEN, 0
        while vertex == UNSEEN:
            vertex = next_within(tree, current, queues[level], state)
            current, level = tree.parent[current], level + 1
        order[position], state[vertex], current = vertex, PLACED, tree.cell[vertex]
        for arc in range(graph.first_out[vertex], graph.first_out[vertex + 1]):
            other = graph.head[arc]
            if state[other] == WAITING:
                level = uncommon_level(tree, current, tree.cell[other])
                queues[level].vertex[queues[level].back] = other
                queues[level].back += 1
                state[other] = WAITING if level else QUEUED


def cell_tree_of(partition: Partition, cut_count: int) -> CellTree:
    members, first_member = grouped(partition.cell, len(partition.parents[0]))
    sizes = [np.diff(first_member).astype(np.int64)]
    for parent in partition.parents:
        sizes.append(np.bincount(parent, sizes[-1]).astype(np.int64))
    end = np.concatenate([np.cumsum(size) for size in sizes]).astype(np.int32)
    return CellTree(
        level_count=len(partition.parents),
        cell=partition.cell,
        parent=partition.tree_parents(),
        members=members,
        next_member=end - np.concatenate(sizes).astype(np.int32),
        end_member=end,
        cut_count=cut_count,
    )


def reorder(partition: Partition, tail: Int32s, head: Int32s) -> Ordering:
    """Renumber a partition's vertices and cells so that every cell is a consecutive range."""
    cut_count = int(np.count_nonzero(partition.cell[tail] != partition.cell[head]))
    order = np.empty(len(partition.cell), np.int32)
    arena = arena_for(len(order), len(tail) + cut_count * len(partition.parents) // 4)
    order_vertices(tail, head, cell_tree_of(partition, cut_count), order, arena)
    del arena
    old_cells, renumbered = partition.cell[order], []
    for parent in [*partition.parents, np.zeros(1, np.int32)]:
        begins = np.concatenate([[True], old_cells[1:] != old_cells[:-1]])
        renumbered.append(np.cumsum(begins, dtype=np.int32) - 1)
        old_cells = parent[old_cells[begins]]
    return Ordering(order, Partition(renumbered[0], renumbered[1:]))
