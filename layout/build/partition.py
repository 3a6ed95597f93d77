"""The nested partition. From the top level down, every cell is cut into fragments, on all
cores, and the fragments are joined into the cells of the level below.

The edges stay in a spool, and are in memory only as the level at hand has reordered them.
"""

import math
import os
from collections import deque
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from extmem.errors import InputError
from extmem.lang.arena import Arena, reserve
from extmem.lang.structs import Int32s
from extmem.progress import Advance, Progress
from extmem.spool import Spool, joined, rows_of
from extmem.threads import ThreadPool, thread_pool
from layout.build import PARTITIONING
from layout.build.bisect import (
    BYTES_PER_EDGE,
    BYTES_PER_VERTEX,
    Plane,
    Subgraph,
    regroup,
    split,
    split_to_fit,
)
from layout.build.groups import grouped
from layout.build.islands import island_links, morton_order
from layout.build.merge import Fragments
from layout.build.pieces import piece_bounds, piece_size
from layout.nesting import MAX_LEVELS, Partition

SMALLEST_CELL = 2
FRAGMENTS_PER_CELL = 4  # cutting finer than needed gives the joining more to choose from
ONE_JOB = 1 << 12  # vertices; a subgraph of no more is cut all the way in one call
LEAST_BAND_CELL = 1 << 19  # vertices; so a subgraph of up to four times that has the widest band
LARGE_ARENA = 1 << 26  # bytes
FRAGMENT_WEIGHT = 8  # in a piece: a fragment that is being joined is several Python objects
ENDS = np.dtype([("tail", np.int32), ("head", np.int32)])  # of an edge


class SubgraphRange(NamedTuple):
    """The place of a subgraph in the arrays of the whole graph."""

    first_vertex: int
    end_vertex: int
    first_edge: int
    end_edge: int

    @property
    def size(self) -> int:
        return self.end_vertex - self.first_vertex


def default_cell_sizes(vertex_count: int) -> list[int]:
    """Return a weighted graph's cell sizes, for as many levels as leave a few cells on the top.

    A level costs a query two reads, so a large map has few. On a small one, which a cache soon
    holds, closer levels make the searches shorter.
    """
    is_small = vertex_count < 1_000_000
    sizes = [1024, 8192, 65536] if is_small else [1024, 32768, 262144, 2097152, 16777216]
    return [size for size in sizes if 4 * size <= vertex_count] or [256]


def check_cell_sizes(sizes: Sequence[int]) -> list[int]:
    whole = np.iterable(sizes) and all(isinstance(size, int | np.integer) for size in sizes)
    if not whole or not 1 <= len(sizes) <= MAX_LEVELS:
        raise InputError(f"cell sizes must be 1 to {MAX_LEVELS} whole numbers, not {sizes!r}")
    if sizes[0] < SMALLEST_CELL or any(low >= high for low, high in pairwise(sizes)):
        raise InputError(
            f"cell sizes must rise from level to level, from {SMALLEST_CELL} up: {list(sizes)}"
        )
    return [int(size) for size in sizes]


def arena_for(vertex_count: int, edge_count: int) -> Arena:
    """Make an arena that is large enough for splitting a subgraph of this size. Only what is used
    of it takes memory, and all goes back to the system with it."""
    size = BYTES_PER_VERTEX * vertex_count + BYTES_PER_EDGE * edge_count + 4096
    return Arena(reserve(size, size >= LARGE_ARENA))


def work_to_cut(size: int, limit: int) -> float:
    """Estimate the work of cutting a subgraph into fragments: its vertices times its halvings."""
    return size * math.log2(size / limit) if size > limit else 0


def band_size(size: int, limit: int) -> int:
    """Return the most vertices among which to look for a cut of a subgraph, on the way to fragments
    of `limit`. They make a band across it that is as wide as a cell, or as LEAST_BAND_CELL.

    The cells gain little from a wider band, and the flow would take ever longer for each vertex.
    """
    return math.isqrt(size * max(LEAST_BAND_CELL, FRAGMENTS_PER_CELL * limit))


class Fragmenter:
    """The state of cutting one level's cells into fragments of at most `limit` vertices. Each
    thread reorders its own range of the arrays."""

    def __init__(self, cell: Int32s, edges: Spool, plane: Plane, limit: int) -> None:
        self.plane, self.limit = plane, limit
        self.vertex = np.arange(len(cell), dtype=np.int32)
        self.tail, self.head = edges.column("tail"), edges.column("head")
        self.starts_fragment = np.zeros(len(cell), np.uint8)
        whole, count = SubgraphRange(0, len(cell), 0, len(edges)), int(cell.max()) + 1
        subgraph = self._subgraph(whole)
        regroup(subgraph, grouped(cell, count)[0], cell, count, arena_for(len(cell), len(edges)))
        self.cells = self._large_parts(whole, subgraph, count)

    def _subgraph(self, part: SubgraphRange) -> Subgraph:
        edges = slice(part.first_edge, part.end_edge)
        vertex = self.vertex[part.first_vertex : part.end_vertex]
        first_vertex, first_edge = reserve(8 * (len(vertex) + 1)).view(np.int32).reshape(2, -1)
        return Subgraph(vertex, self.tail[edges], self.head[edges], first_vertex, first_edge)

    def _large_parts(
        self, within: SubgraphRange, subgraph: Subgraph, count: int
    ) -> list[SubgraphRange]:
        """Note where the `count` parts of a split subgraph begin, and return those that are too
        large for a fragment."""
        vertex = subgraph.first_vertex[: count + 1] + within.first_vertex
        edge = subgraph.first_edge[: count + 1] + within.first_edge
        self.starts_fragment[vertex[:-1]] = True
        large = np.flatnonzero(vertex[1:] - vertex[:-1] > self.limit).tolist()
        return [
            SubgraphRange(int(vertex[i]), int(vertex[i + 1]), int(edge[i]), int(edge[i + 1]))
            for i in large
        ]

    def _split(self, part: SubgraphRange) -> list[SubgraphRange]:
        """Split a subgraph, and return its parts that have to be split again."""
        subgraph = self._subgraph(part)
        arena = arena_for(part.size, len(subgraph.tail))
        if part.size > ONE_JOB:
            count = split(subgraph, self.plane, band_size(part.size, self.limit), arena)
            return self._large_parts(part, subgraph, count)
        starts = self.starts_fragment[part.first_vertex : part.end_vertex]
        split_to_fit(subgraph, self.plane, self.limit, starts, arena)
        return []

    def _work(self, parts: Sequence[SubgraphRange]) -> float:
        return sum(work_to_cut(part.size, self.limit) for part in parts)

    def cut(self, pool: ThreadPool, report: Callable[[float], None]) -> Int32s:
        """Return [vertex] -> fragment. Those of one cell are numbered consecutively. `report` is
        told the share of the work that is done."""
        total, done = self._work(self.cells), 0.0
        jobs = deque((part, pool.submit(self._split, part)) for part in self.cells)
        while jobs:
            part, job = jobs.popleft()
            parts = job.result()
            jobs.extend((one, pool.submit(self._split, one)) for one in parts)
            done += self._work([part]) - self._work(parts)
            report(done / total)
        fragment = np.empty_like(self.vertex)
        fragment[self.vertex] = np.cumsum(self.starts_fragment, dtype=np.int32) - 1
        return fragment


def edges_between(fragment: Int32s, parent: Int32s, edges: Spool) -> tuple[Int32s, Int32s]:
    """Return the edges between the fragments of one cell, as fragments, in order of their tails.
    `parent` is [fragment] -> its cell."""
    pieces = []
    for piece in edges.pieces():
        tail, head = fragment[piece["tail"]], fragment[piece["head"]]
        is_between = (tail != head) & (parent[tail] == parent[head])
        pieces.append(rows_of(ENDS, tail=tail[is_between], head=head[is_between]))
    between = joined(pieces, ENDS)
    order = grouped(between["tail"].copy(), len(parent))[0]
    return between["tail"][order], between["head"][order]


def plane_of_fragments(fragment: Int32s, plane: Plane, is_lowest: bool) -> Plane:
    """Return a position for each fragment: its last vertex's. Only on the lowest level does the
    reach hold, since the levels above have to gather even what is far apart."""
    if not len(plane.x):
        return plane
    vertex = np.empty(fragment.max() + 1, np.int32)
    vertex[fragment] = np.arange(len(fragment), dtype=np.int32)
    return Plane(plane.x[vertex], plane.y[vertex], plane.reach * is_lowest)


def join_fragments(
    fragment: Int32s, parent: Int32s, edges: Spool, plane: Plane, limit: int
) -> Int32s:
    """Return [fragment] -> its cell of at most `limit` vertices. `parent` is [fragment] -> the cell
    that it was cut from; a run of those is joined at a time. `plane` is the fragments'."""
    sizes, children = np.bincount(fragment), np.bincount(parent)
    tail, head = edges_between(fragment, parent, edges)
    order = morton_order(plane.x, plane.y) if len(plane.x) else np.arange(len(parent))
    order = order[np.argsort(parent[order], stable=True)]
    runs = piece_bounds(children, max(1, piece_size(0) // FRAGMENT_WEIGHT))
    bounds = np.concatenate([[0], np.cumsum(children)])[runs].astype(np.int32)
    cell, cell_count = np.empty(len(sizes), np.int32), 0
    for first, end in pairwise(bounds):
        own = slice(*np.searchsorted(tail, (first, end)))
        fragments = Fragments(sizes[first:end], tail[own] - first, head[own] - first, limit)
        fragments.join_neighbours()
        own_plane = Plane(plane.x[first:end], plane.y[first:end], plane.reach)
        fragments.pack_isolated(order[first:end] - first, parent[first:end], own_plane)
        cell[first:end] = fragments.cells() + cell_count
        cell_count = int(cell[first:end].max()) + 1
    return cell


def reporter(advance: Advance, work: int) -> Callable[[float], None]:
    """Return a function that takes the share of some work that is done, and advances to there."""
    reported = 0

    def report(share: float) -> None:
        nonlocal reported
        more = int(share * work) - reported
        reported += more
        advance(more)

    return report


def partition(
    vertex_count: int, edges: Spool, plane: Plane, cell_sizes: Sequence[int], progress: Progress
) -> Partition:
    """Divide a graph into nested cells of at most `cell_sizes` vertices, lowest level first.
    `edges` are rows of `ENDS`; the links to islands are appended to them."""
    cell, parents = np.zeros(vertex_count, np.int32), list[Int32s]()
    levels = []  # from the top: the limits of its cells and its fragments, and the work of cutting
    for above, limit in pairwise([vertex_count, *reversed(cell_sizes)]):
        above, finest = min(above, vertex_count), max(1, limit // FRAGMENTS_PER_CELL)
        levels.append((limit, finest, round(work_to_cut(above, finest) * vertex_count / above)))
    with (
        thread_pool(os.cpu_count() or 1) as pool,
        progress(PARTITIONING, sum(work for _, _, work in levels) + 1) as advance,
    ):
        if len(plane.x):
            tail, head = island_links(edges, plane)
            edges.append(rows_of(ENDS, tail=tail, head=head))
        for limit, finest, work in levels:
            fragment = Fragmenter(cell, edges, plane, finest).cut(pool, reporter(advance, work))
            fragment_parent = np.empty(fragment.max() + 1, np.int32)
            fragment_parent[fragment] = cell
            positions = plane_of_fragments(fragment, plane, limit == cell_sizes[0])
            cell_of_fragment = join_fragments(fragment, fragment_parent, edges, positions, limit)
            parents.insert(0, np.empty(cell_of_fragment.max() + 1, np.int32))
            parents[0][cell_of_fragment] = fragment_parent
            cell = cell_of_fragment[fragment]
            del fragment
    return Partition(cell, parents)
