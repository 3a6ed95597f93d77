"""From a metric's cells to one graph, and from that to a hierarchy's arrays."""

from typing import Any, NamedTuple

import numpy as np

from extmem.errors import InputError
from extmem.lang.arena import reserve, reserved
from extmem.lang.heap import Heap
from extmem.lang.status import NO_ROOM, KernelFailure
from extmem.lang.structs import Int32s, Int64s
from extmem.progress import Progress
from layout.arrays import ranges
from layout.graph import children_of
from overlay.hierarchy.contraction import (
    AdjacencyLists,
    Contraction,
    add_arcs,
    continue_contraction,
)
from overlay.metric.overlayfile import OverlayFile
from overlay.metric.searchgraph import SearchGraph
from overlay.query.bulk import load_forward_graph
from overlay.search.searcher import Searcher
from pocketroute.tables.hierarchy.workspace import TOO_COSTLY_ERROR, new_tentative_labels

CACHE_BYTES = 1 << 20
PRIORITIES_AT_ONCE = 2000
MOST_VERTICES = 1 << 28
SHORTCUT_BYTES, WITNESS_HEAP = 1 << 26, 1 << 20
FIRST_GROWTH, MOST_GROWTH = 16, 1024  # room for so many times the arcs; only what is used counts


class CellArcs(NamedTuple):
    """The arcs of one level-1 cell, between vertices of the joined graph."""

    tail: Int32s
    head: Int32s
    cost: Int64s
    measure: Int64s  # may be empty


class JoinedGraph(NamedTuple):
    """A metric's level-1 search graphs as one graph, joined in their ports."""

    vertex_count: int
    arcs: list[CellArcs]
    first_local: Int64s  # [level-1 cell]; one more closes the last
    vertex: Int32s  # [first_local + a search vertex; on a weighted graph, a stored vertex]


def join_cells(overlay: OverlayFile, progress: Progress) -> JoinedGraph:
    """Read every cell and number the vertices of the whole map.

    From the root down, each cell names its children's ports. Any other vertex is new.
    """
    graph = overlay.graph.graph
    searcher = Searcher(CACHE_BYTES)
    cell_graph = SearchGraph()
    root, count = overlay.graph.level_starts[-1], 0
    ports, arcs, leaf_vertices = {root: np.empty(0, np.int32)}, [], []
    with progress("reading the cells", root + 1) as advance:
        for cell in range(root, -1, -1):
            if not overlay.graph.has_cell[cell]:
                leaf_vertices += [np.empty(0, np.int32)] * (cell < graph.leaf_count)
                advance(1)
                continue
            searcher.run(load_forward_graph, overlay.measured, cell, cell_graph)
            is_leaf, link, own = cell < graph.leaf_count, cell_graph.link, ports.pop(cell)
            if len(own) != cell_graph.port_count:
                raise overlay.file.damage("its cells disagree about their ports")
            end = cell_graph.vertex_count if is_leaf else link.max(initial=len(own) - 1) + 1
            vertex = np.append(own, np.arange(count, count + end - len(own), dtype=np.int32))
            if (count := count + end - len(own)) > MOST_VERTICES:
                raise InputError(f"a hierarchy may have {MOST_VERTICES:,} vertices")
            if is_leaf:
                tail = np.repeat(vertex, np.diff(cell_graph.first_out))
                cost = cell_graph.cost.astype(np.int64)
                arcs.append(CellArcs(tail, vertex[cell_graph.head], cost, cell_graph.measure))
                leaf_vertices.append(vertex if graph.has_streets else vertex[link])
            else:
                children = range(*children_of(graph, cell))
                ports |= zip(
                    children, np.split(vertex[link], cell_graph.first_link[1:-1]), strict=True
                )
            advance(1)
    first_local = np.cumsum([0, *map(len, leaf_vertices[::-1])])
    return JoinedGraph(int(count), arcs, first_local, np.concatenate(leaf_vertices[::-1]))


def new_contraction(joined: JoinedGraph, is_measured: bool, growth: int) -> Contraction:
    """Set up the contraction of a graph, with room for `growth` times its arcs."""
    count, room = joined.vertex_count, growth * (sum(len(arcs.tail) for arcs in joined.arcs) + 64)
    lists = AdjacencyLists(
        start=np.zeros(2 * count, np.int64),
        size=np.zeros(2 * count, np.int32),
        capacity=np.zeros(2 * count, np.int32),
    )
    lists.other, lists.hops = reserved(room, np.int32), reserved(room, np.int32)
    lists.cost, lists.measure = reserved(room, np.int64), reserved(room * is_measured, np.int64)
    for arcs in joined.arcs:
        add_arcs(lists, arcs.tail, arcs.head, arcs.cost, arcs.measure)
    return Contraction(
        lists=lists,
        level=np.zeros(count, np.int32),
        queue=Heap(np.empty(count + 2, np.int64), count.bit_length()),
        labels=new_tentative_labels(count),
        heap=Heap(reserved(WITNESS_HEAP, np.int64), count.bit_length()),
        wanted=np.zeros(count, np.uint8),
        shortcuts=reserve(SHORTCUT_BYTES),
    )


def contracted(joined: JoinedGraph, is_measured: bool, progress: Progress) -> Contraction:
    """Contract every vertex, starting again with more room whenever the shortcuts do not fit."""
    growth = FIRST_GROWTH
    while growth <= MOST_GROWTH:
        try:
            with progress("contracting", left := joined.vertex_count) as advance:
                work = new_contraction(joined, is_measured, growth)
                while left:
                    left, before = continue_contraction(work, PRIORITIES_AT_ONCE), left
                    advance(before - left)
                return work
        except KernelFailure as failure:
            if failure.status != NO_ROOM:
                raise InputError(TOO_COSTLY_ERROR) from None
        growth *= 4
    raise InputError("this graph is too dense to contract; tables will use the overlay")


def sections_of(overlay: OverlayFile, progress: Progress) -> dict[str, Any]:
    """Build a metric's hierarchy, and return its file's sections by name.

    Numbering by level keeps neighbours on the map near each other in memory.
    """
    joined = join_cells(overlay, progress)
    work = contracted(joined, overlay.graph.has_streets, progress)
    order, lists = np.argsort(-work.level, kind="stable"), work.lists
    number = np.empty(len(order), np.int32)
    number[order] = np.arange(len(order))
    sections = {"first_local": joined.first_local, "vertex": number[joined.vertex]}
    for direction, name in enumerate(("up", "down")):
        size = lists.size[2 * order + direction].astype(np.int64)
        at = ranges(lists.start[2 * order + direction], size)
        if len(at) >= 2**31:
            raise InputError("a hierarchy may have 2,000 million arcs in each direction")
        sections[f"{name}.first"] = np.cumsum(np.append(0, size), dtype=np.int32)
        sections[f"{name}.head"], sections[f"{name}.cost"] = number[lists.other[at]], lists.cost[at]
        sections[f"{name}.measure"] = lists.measure[at] if len(lists.measure) else lists.measure
    return sections
