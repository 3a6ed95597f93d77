"""Ordering the children of each cell, so that the cells along a route lie close in the files.

Close records come in one read. Two cells attract each other by the weight of the edges between
them, less with each cell that lies between. Level by level from the top, a local search reverses
and rotates short runs of siblings while that adds to the total attraction.
"""

import numpy as np

from extmem.lang.decorators import entry, kernel
from extmem.lang.structs import Int32s, Int64s, Struct
from layout.build.groups import grouped
from layout.build.reorder import Ordering
from layout.nesting import Partition

REACH = 8  # cells so far apart do not attract each other
LONGEST_RUN = 16  # cells
MOST_SWEEPS = 8


class CellRow(Struct):
    """The cells of one level in a row, and the edges between them."""

    first_out: Int64s  # [cell]; one more closes the last
    head: Int64s  # [arc] -> cell
    weight: Int64s  # [arc]
    parent: Int32s  # [cell]
    cell_at: Int64s  # [position]; siblings are consecutive
    position: Int64s  # [cell]


@kernel
def attraction(row: CellRow, first: int, end: int) -> int:
    """Return twice the attraction of all the pairs with a cell at `first` to `end`."""
    total = 0
    for at in range(first, end):
        cell = row.cell_at[at]
        for arc in range(row.first_out[cell], row.first_out[cell + 1]):
            other = row.position[row.head[arc]]
            times = 1 if first <= other < end else 2
            total += times * row.weight[arc] * max(0, REACH - abs(other - at))
    return total


@kernel
def reverse_run(row: CellRow, first: int, end: int) -> None:
    for i in range((end - first) // 2):
        one, other = row.cell_at[first + i], row.cell_at[end - 1 - i]
        row.cell_at[first + i], row.cell_at[end - 1 - i] = other, one
        row.position[other], row.position[one] = first + i, end - 1 - i


@kernel
def rotate_run(row: CellRow, first: int, middle: int, end: int) -> None:
    """Move the cells at `first` to `middle` behind those at `middle` to `end`."""
    reverse_run(row, first, middle)
    reverse_run(row, middle, end)
    reverse_run(row, first, end)


@kernel
def improve_run(row: CellRow, first: int, end: int) -> bool:
    """Reverse a run or rotate it by one cell, if any of that adds to its attraction."""
    before = attraction(row, first, end)
    reverse_run(row, first, end)
    if attraction(row, first, end) > before:
        return True
    reverse_run(row, first, end)
    for backwards in range(2):
        middle = end - 1 if backwards else first + 1
        rotate_run(row, first, middle, end)
        if attraction(row, first, end) > before:
            return True
        rotate_run(row, first, first + end - middle, end)
    return False


@entry
def improve_row(row: CellRow) -> None:
    """Improve every short run of siblings, sweep after sweep, until nothing changes."""
    for _ in range(MOST_SWEEPS):
        has_changed = False
        for first in range(len(row.cell_at)):
            for last in range(first + 1, min(first + LONGEST_RUN, len(row.cell_at))):
                if row.parent[row.cell_at[last]] != row.parent[row.cell_at[first]]:
                    break
                has_changed |= improve_run(row, first, last + 1)
        if not has_changed:
            return


def row_of(parent: Int32s, cell_at: Int64s, tail: Int32s, head: Int32s, weight: Int32s) -> CellRow:
    """Make the row for a level's cells and some edges between them, merging parallel ones."""
    count, apart = len(parent), tail != head
    one, other = tail[apart].astype(np.int64), head[apart].astype(np.int64)
    pairs, pair = np.unique(np.r_[one * count + other, other * count + one], return_inverse=True)
    total = np.zeros(len(pairs), np.int64)
    np.add.at(total, pair, np.tile(weight[apart], 2))
    first_out = np.searchsorted(pairs, count * np.arange(count + 1)).astype(np.int64)
    position = np.argsort(cell_at).astype(np.int64)
    return CellRow(first_out, pairs % count, total, parent, cell_at, position)


def order_siblings(ordering: Ordering, tail: Int32s, head: Int32s, weight: Int32s) -> Ordering:
    """Move whole cells of an ordering. The edges are between the old vertices, and weigh more the
    more routes are likely to take them."""
    cell, parents = ordering.partition
    old_cell = cell[ordering.renumbering()]
    cut = np.flatnonzero(old_cell[tail] != old_cell[head])
    ends, weight = [(old_cell[tail[cut]], old_cell[head[cut]])], weight[cut]
    del old_cell, cut
    for parent in parents[:-1]:
        ends.append((parent[ends[-1][0]], parent[ends[-1][1]]))
    position, new_parents = np.zeros(1, np.int64), list[Int32s]()
    for parent, (one, other) in zip(parents[::-1], ends[::-1], strict=True):
        cell_at = np.argsort(position[parent], stable=True).astype(np.int64)
        row = row_of(parent, cell_at, one, other, weight)
        improve_row(row)
        new_parents.insert(0, position[parent[cell_at]].astype(np.int32))
        position = row.position
    new_cell = position.astype(np.int32)[cell]
    moved = grouped(new_cell, len(position))[0]
    return Ordering(ordering.order[moved], Partition(new_cell[moved], new_parents))
