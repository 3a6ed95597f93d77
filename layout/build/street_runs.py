"""Handing a street network's edges and their points to the cells that store them.

Cells are encoded a *run* at a time: as many consecutive level-1 cells as have a piece of points.
Only what joins cells, the cut edges, is worked out for the whole map at once.
"""

from collections.abc import Iterator
from itertools import pairwise, repeat
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from extmem.lang.structs import Int32s, Int64s
from extmem.progress import Advance
from extmem.spool import Buckets, Rows
from layout.arrays import find, ranges
from layout.build.pieces import piece_bounds, piece_of
from layout.build.reorder import Ordering
from layout.build.sections import first_of
from layout.edges import CELL_SHIFT
from layout.streetnetwork import EDGE, POINT, Lines, Restrictions, StreetNetwork
from layout.topology import CellTopologies, assign_edges_to_cells

# How a cell stores an edge: by the arc that leaves its tail there.
STORED = np.dtype([("arc", np.int32), ("point_count", np.int32)])


class CutArcs(NamedTuple):
    """Both arcs of every cut edge, in the order in which the cells of their tails store them."""

    arc: Int64s
    tail: Int32s
    head: Int32s
    first: Int64s  # [cell] -> its first; one more closes the last
    twin: Int64s  # the other cell << CELL_SHIFT | the edge's number there


class CellRun(NamedTuple):
    """Some consecutive level-1 cells, with their stored edges in the order of the file."""

    first_cell: int
    topologies: CellTopologies
    first_edge: Int64s  # [cell of the run]; one more closes the last
    owner: Int32s  # [stored edge] -> its cell of the run
    arc: Int64s  # [stored edge] -> the network's arc that leaves its tail
    edges: Rows  # [stored edge], of `EDGE`
    twin: Int64s  # [stored edge], as in `CutArcs`, with cells counted from `first_cell`
    is_cut: NDArray[np.bool_]  # [stored edge]
    points: Rows  # of `POINT`
    heights: Int32s | None  # [point], as in `StreetNetwork`; None for a map without elevation
    first_point: Int64s  # [stored edge] -> where its points begin, in the direction of its way
    point_count: Int64s  # [stored edge]
    vertex_facts: Int32s  # [own vertex of the run]
    restrictions: list[tuple[int, int, Int64s]]  # each one's cell of the run, class and arcs


class CellRuns:
    """A network in its final numbering, as runs of cells. Call `distribute`, and then iterate."""

    def __init__(self, network: StreetNetwork, ordering: Ordering, folder: Path) -> None:
        self._network, self._cell = network, ordering.partition.cell
        self._first_vertex, self._renumbered = first_of(self._cell), ordering.renumbering()
        self._vertex_facts = network.vertices.column("facts")[ordering.order]
        self.cut_arcs, point_count, self._restriction_cell = self._survey(network.restrictions)
        self._bounds = piece_bounds(point_count)  # [run] -> its first cell
        self._stored, self._edges, self._points, self._heights = (
            Buckets(kind, folder, len(self)) for kind in (STORED, EDGE, POINT, np.dtype(np.int32))
        )

    def __len__(self) -> int:
        return len(self._bounds) - 1

    def _stored_arcs(self, edges: slice) -> tuple[Rows, Int64s]:
        """Return some edges with their ends renumbered, and the arcs, counted from theirs, by
        which cells store them: both of a cut edge, and else the one from the lower end."""
        rows = self._network.edges.read(edges.start, edges.stop)
        end = rows["end"] = self._renumbered[rows["end"]]
        cell = self._cell[end]
        return rows, np.flatnonzero((cell != cell[:, ::-1]) | (end < end[:, ::-1]))

    def _survey(self, restrictions: Restrictions) -> tuple[CutArcs, Int64s, Int32s]:
        """Return the cut arcs, [cell] -> its stored points, and [restriction] -> its cell."""
        inner_count, point_count = np.zeros((2, len(self._first_vertex) - 1), np.int64)
        second_arc = restrictions.arc[restrictions.first_arc[:-1] + 1]
        restriction_cell, cuts = np.empty(len(second_arc), np.int32), []
        spool = self._network.lines.lines
        for first, lines in zip(spool.bounds, spool, strict=False):
            rows, arc = self._stored_arcs(slice(first, first + len(lines)))
            end = rows["end"].ravel()
            tail, head = end[arc], end[arc ^ 1]
            is_cut = self._cell[tail] != self._cell[head]
            np.add.at(inner_count, self._cell[tail[~is_cut]], 1)
            count = (lines["last"] - lines["first"] + 1).astype(np.int64)
            np.add.at(point_count, self._cell[tail], count[arc >> 1])
            cuts.append((arc[is_cut] + 2 * first, tail[is_cut], head[is_cut]))
            own = np.flatnonzero((second_arc >= 2 * first) & (second_arc < 2 * first + len(end)))
            restriction_cell[own] = self._cell[end[second_arc[own] - 2 * first]]
        arc, tail, head = map(np.concatenate, zip(*cuts, strict=True))
        del cuts
        return self._numbered(arc, tail, head, inner_count), point_count, restriction_cell

    def _numbered(self, arc: Int64s, tail: Int32s, head: Int32s, inner_count: Int64s) -> CutArcs:
        """Put the cut arcs, which come in pairs of opposite ones, in the order of the cells."""
        stored = assign_edges_to_cells(np.arange(len(arc)), tail, head, self._first_vertex)
        order, first = stored.arc, stored.topologies.first_edge[0::2]
        owner, place = self._cell[tail[order]].astype(np.int64), np.empty(len(arc), np.int64)
        place[order] = owner << CELL_SHIFT | (inner_count - first[:-1])[owner] + np.arange(len(arc))
        return CutArcs(arc[order], tail[order], head[order], first, place[order ^ 1])

    def distribute(self, advance: Advance) -> None:
        """Spool each edge and its points for the runs that store it. `advance` counts the edges."""
        heights = self._network.heights or repeat(None)
        for lines, own in zip(self._network.lines, heights, strict=False):
            self._distribute(lines, own)
            advance(len(lines.first))

    def _distribute(self, lines: Lines, heights: Int32s | None) -> None:
        rows, arc = self._stored_arcs(lines.edges)
        run = piece_of(self._bounds, self._cell[rows["end"].ravel()[arc]])
        stored = np.empty(len(arc), STORED)
        stored["arc"] = arc + 2 * lines.edges.start
        count = stored["point_count"] = (lines.last - lines.first + 1)[arc >> 1]
        self._stored.add(stored, run)
        self._edges.add(rows.take(arc >> 1), run)
        point, run = ranges(lines.first[arc >> 1], count), np.repeat(run, count)
        self._points.add(lines.points.take(point), run)
        if heights is not None:
            self._heights.add(heights[point], run)

    def __iter__(self) -> Iterator[CellRun]:
        cells = pairwise(self._bounds.tolist())
        spooled = self._stored, self._edges, self._points, self._heights
        for (first, end), *rows in zip(cells, *spooled, strict=True):
            yield self._run(first, end, *rows)

    def _run(
        self, first: int, end: int, stored: Rows, edges: Rows, points: Rows, heights: Int32s
    ) -> CellRun:
        first_vertex, given = self._first_vertex[first : end + 1], np.arange(len(stored))
        side, count = stored["arc"] & 1, stored["point_count"].astype(np.int64)
        tail, head = edges["end"][given, side], edges["end"][given, 1 - side]
        topologies, order, _ = assign_edges_to_cells(given, tail, head, first_vertex)
        owner = self._cell[tail[order]] - np.int32(first)
        is_cut = given >= topologies.first_edge[1::2][owner]
        twin, cut_arcs = np.zeros(len(order), np.int64), self.cut_arcs
        twin[is_cut] = cut_arcs.twin[cut_arcs.first[first] : cut_arcs.first[end]]
        return CellRun(
            first_cell=first,
            topologies=topologies,
            first_edge=topologies.first_edge[0::2].copy(),
            owner=owner,
            arc=stored["arc"][order].astype(np.int64),
            edges=edges.take(order),
            twin=twin - (first << CELL_SHIFT),
            is_cut=is_cut,
            points=points,
            heights=heights if self._network.has_heights else None,
            first_point=(np.cumsum(count) - count)[order],
            point_count=count[order],
            vertex_facts=self._vertex_facts[first_vertex[0] : first_vertex[-1]],
            restrictions=self._restrictions_in(first, end),
        )

    def _restrictions_in(self, first: int, end: int) -> list[tuple[int, int, Int64s]]:
        (kind, first_arc, arc), cell = self._network.restrictions, self._restriction_cell
        return [
            (int(cell[one]) - first, int(kind[one]), arc[first_arc[one] : first_arc[one + 1]])
            for one in np.flatnonzero((first <= cell) & (cell < end))
        ]


def local_arcs(run: CellRun, arcs: Int64s) -> Int64s:
    """Return the numbers that some arcs of the network have in the cells of their tails."""
    order = np.argsort(run.arc)
    at, is_stored = find(run.arc[order], arcs)
    edge = order[np.where(is_stored, at, find(run.arc[order], arcs ^ 1)[0])]
    return 2 * (edge - run.first_edge[run.owner[edge]]) + ~is_stored
