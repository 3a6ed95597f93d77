"""Opening every cell of a map, for the algorithms that hold it all in memory."""

from extmem.lang.decorators import entry
from extmem.lang.structs import Int32s, Int64s, Struct, UInt32s
from overlay.guided.conditions import Pricing
from overlay.guided.explored import (
    ExploredGraph,
    degree_of,
    first_arc,
    free_cost_of,
    head_of,
)
from overlay.guided.open_cells import open_waiting_cell, vertex_at
from overlay.metric.searchgraph import SearchGraph


class FlatGraph(Struct):
    """A fully opened explored graph as adjacency arrays. Its vertices and arcs are in the order
    that stored oracles rely on."""

    graph: SearchGraph  # with the costs of the metric
    fixed: Int64s  # [arc], as `Arc.cost`
    pattern: Int32s  # [arc], under a schedule
    base: UInt32s
    pricing: Pricing


@entry
def open_next(explored: ExploredGraph, first: int, count: int) -> int:
    """Open some explored cells, and return the number of the next."""
    number = first
    while number < min(first + count, explored.cell_count):
        open_waiting_cell(explored, number)
        number += 1
    return number


@entry
def flatten(explored: ExploredGraph, first_of_cell: Int64s, flat: FlatGraph) -> None:
    """Copy a fully opened explored graph into `flat`, and list each cell's first vertex."""
    graph, at = flat.graph, 0
    for number in range(explored.cell_count):
        first_of_cell[explored.cells[number].cell] = explored.cells[number].first
    first_of_cell[len(first_of_cell) - 1] = explored.vertex_count
    for number in range(explored.vertex_count):
        vertex, graph.first_out[number] = explored.vertices[number], at
        for arc in range(first_arc(vertex), first_arc(vertex) + degree_of(vertex)):
            graph.head[at] = head_of(explored.arcs[arc])
            graph.cost[at] = free_cost_of(explored.arcs[arc])
            flat.fixed[at] = explored.arcs[arc].cost
            if len(explored.pattern):
                flat.pattern[at], flat.base[at] = explored.pattern[arc], explored.base[arc]
            at += 1
    graph.first_out[explored.vertex_count] = at


@entry
def vertices_at(explored: ExploredGraph, seeds: Int64s, out: Int64s) -> None:
    """Write the explored graph's vertex for each of some seeds."""
    for i in range(len(seeds)):
        out[i] = vertex_at(explored, seeds[i])
