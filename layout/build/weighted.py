"""From a weighted network to the sections of its graph file."""

import math
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np

from extmem.lang.structs import Int32s, Int64s
from extmem.progress import Progress
from extmem.spool import Spool
from layout.build import LAYING_OUT
from layout.build.bisect import Plane
from layout.build.boxes import add_spatial_index, boxes_around
from layout.build.partition import ENDS, partition
from layout.build.reorder import Ordering, reorder
from layout.build.sections import META, Sections, describe_levels, first_of
from layout.build.siblings import order_siblings
from layout.coordinates import DEGREE, UNITS_PER_METRE
from layout.edges import NO_ARC
from layout.frames import Ports
from layout.network import Coordinates, Network
from layout.topology import StoredEdges, assign_edges_to_cells
from layout.weighted import WeightedCells, encode_weighted

ISLAND_REACH_M = 3000  # what no road joins shares a level-1 cell only if it is so near


def plane_of(coordinates: Coordinates | None) -> Plane:
    """Return the positions by which to partition. There are none if all are the same, as those
    would tell it nothing."""
    if coordinates is None or np.ptp(coordinates.x) == np.ptp(coordinates.y) == 0:
        return Plane()
    x, y = coordinates.x, coordinates.y
    if not coordinates.geographic:
        return Plane(x, y)
    # Whole numbers only, so that every machine cuts alike.
    middle = round((int(y.min()) + int(y.max())) / 2 / DEGREE)
    lon_scale = max(1, round(16 * math.cos(math.radians(middle))))
    return Plane((x >> 4) * np.int32(lon_scale), y, int(ISLAND_REACH_M * UNITS_PER_METRE))


def owning_arcs(end: Int32s, cell: Int32s) -> Int64s:
    """Return [edge] -> the arc whose tail's cell stores it.

    Of a cut edge's ends, the one with more cut edges becomes the gate, so that few are needed.
    """
    one, other = end[0::2], end[1::2]
    flipped = one > other
    cut = np.flatnonzero(cell[one] != cell[other])
    cut_degree = np.bincount(np.concatenate([one[cut], other[cut]]), minlength=len(cell))
    lead = cut_degree[one[cut]] - cut_degree[other[cut]]
    flipped[cut] = np.where(lead == 0, flipped[cut], lead > 0)
    return np.arange(0, len(end), 2) + flipped


def ports_of(stored_edges: StoredEdges, gate: Int64s, cell: Int32s) -> Ports:
    """Return the ports of level 1: each cell's own gates, then its ghosts."""
    ghost_cell = np.repeat(np.arange(cell[-1] + 1), np.diff(stored_edges.topologies.first_ghost))
    cells = np.concatenate([cell[gate], ghost_cell])
    order = np.argsort(cells, stable=True)
    return Ports(cells[order], np.concatenate([gate, stored_edges.ghost])[order])


def add_cells(sections: Sections, network: Network, stored_edges: StoredEdges) -> Int64s:
    """Add the level-1 cells, and return the vertices that are gates."""
    first_vertex, gate = stored_edges.topologies.first_vertex, np.unique(stored_edges.ghost)
    cost = np.empty((len(network.columns), len(stored_edges.arc), 2), np.uint32)
    for stored, column in zip(cost, network.columns.values(), strict=True):
        stored[:, 0], stored[:, 1] = column[stored_edges.arc], column[stored_edges.arc ^ 1]
    cells = WeightedCells(
        topologies=stored_edges.topologies,
        cost=cost.ravel(),
        column_count=len(cost),
        first_gate=np.searchsorted(gate, first_vertex),
        gate=gate,
    )
    sections.add_records("cells", len(first_vertex) - 1, partial(encode_weighted, cells))
    return gate


def add_vertex_facts(
    sections: Sections, network: Network, stored_edges: StoredEdges, ordering: Ordering
) -> None:
    """Add the ids of each cell's own vertices and ghosts, and with geographic coordinates their
    positions and the spatial index."""
    vertices, first_row = stored_edges.stored_vertices()
    stored = ordering.order[vertices]
    sections.add_series("ids", network.ids[stored], first_row)
    if network.coordinates and network.coordinates.geographic:
        rows = np.stack([network.coordinates.y[stored], network.coordinates.x[stored]], axis=1)
        sections.add_series("positions", rows.astype(np.int64), first_row)
        y, x = network.coordinates.y[ordering.order], network.coordinates.x[ordering.order]
        add_spatial_index(sections, boxes_around(ordering.partition.cell, y, x))


def lay_out(
    network: Network, cell_sizes: Sequence[int], folder: Path, progress: Progress
) -> Sections:
    """Partition and encode a weighted graph, and return the sections of its graph file. Spools go
    into `folder`."""
    ends, plane = Spool(ENDS, folder, [network.end.view(ENDS)]), plane_of(network.coordinates)
    nested = partition(len(network.ids), ends, plane, cell_sizes, progress)
    del ends, plane
    edges = network.end[0::2].copy(), network.end[1::2].copy()
    sections = Sections(folder)
    sections.append(META)
    with progress(LAYING_OUT, 4) as advance:
        same_weights = np.broadcast_to(np.int32(1), len(edges[0]))
        ordering = order_siblings(reorder(nested, *edges), *edges, same_weights)
        del edges, nested
        advance(1)
        cell = ordering.partition.cell
        renumber = ordering.renumbering()
        end = renumber[network.end]
        arc = owning_arcs(end, cell)
        stored_edges = assign_edges_to_cells(arc, end[arc], end[arc ^ 1], first_of(cell))
        del arc
        advance(1)
        gate = add_cells(sections, network, stored_edges)
        gates = sections.add_tree(ordering.partition, ports_of(stored_edges, gate, cell))
        advance(1)
        sections.add_index("index", network.ids, renumber)
        add_vertex_facts(sections, network, stored_edges, ordering)
        advance(1)
    is_cut = np.repeat(cell[end[0::2]] != cell[end[1::2]], 2)
    arcs = np.flatnonzero(is_cut & (next(iter(network.columns.values())) != NO_ARC))
    levels = describe_levels(ordering.partition, (end[arcs], end[arcs ^ 1]), cell_sizes, gates)
    meta = {"vertices": len(cell), "arcs": network.arc_count, "columns": list(network.columns)}
    sections.add_meta(meta | {"levels": levels})
    return sections
