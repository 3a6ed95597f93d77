"""Reading a route out of the explored graph."""

from extmem.lang.decorators import entry, hot_kernel, kernel
from extmem.lang.intrinsics import require
from extmem.lang.status import INCONSISTENT
from extmem.lang.structs import NONE, Int32s, Int64s, Struct
from layout.edges import CELL_SHIFT, cell_of, is_arc_id
from overlay.guided.astar import AStarSearch, cost_to_end
from overlay.guided.chains import onward_arc
from overlay.guided.explored import (
    HALF_BITS,
    IS_SETTLED,
    LOW_HALF,
    ExploredGraph,
    head_of,
)
from overlay.guided.heuristics import Heuristic, stored_arc, upper_bound_from
from overlay.metric.passage import INNER, exit_of, joined
from overlay.metric.searchgraph import FORWARD
from overlay.search.dijkstra import INFINITY, PathBuffer, extend
from overlay.search.unpack import search_passage
from overlay.search.workspace import load_graph


class ReportedPath(Struct):
    """A packed path as the kernels hand it to Python. Its spans last until the next call."""

    first_seed: int  # in the request
    first_cost: int
    via: Int64s
    cost: Int64s  # [the same]
    last_seed: int
    total: int
    path: PathBuffer  # the kernel's own
    vertex: Int32s  # [arc of the path] -> its tail, unless that was jumped over


@hot_kernel
def add_arc(
    explored: ExploredGraph, tail: int, arc: int, cost: int, reported: ReportedPath
) -> None:
    """Append an arc to the path, with the arc ids that it jumps over."""
    path, first, number = reported.path, reported.path.count, explored.first_bend[arc]
    reported.vertex[first] = tail
    extend(path, explored.via[arc], cost)
    arc = NONE if number == NONE else onward_arc(explored, tail, number)
    while arc != NONE:
        extend(path, explored.via[arc], explored.arcs[arc].cost)
        path.cost[first] -= explored.arcs[arc].cost
        tail, number = number, head_of(explored.arcs[arc])
        arc = onward_arc(explored, tail, number)


@kernel
def add_stored_moves(
    heuristic: Heuristic, tree: int, number: int, last: int, reported: ReportedPath
) -> tuple[int, int]:
    """Append the oracle's moves from a vertex up to `last`, or to the end. Return their cost under
    the conditions, and the vertex that they lead to."""
    explored, path, cost = heuristic.explored, reported.path, 0
    arc = stored_arc(heuristic, tree, number)
    while number != last and arc != NONE:
        add_arc(explored, number, arc, explored.arcs[arc].cost, reported)
        cost, number = min(cost + explored.arcs[arc].cost, INFINITY), head_of(explored.arcs[arc])
        arc = stored_arc(heuristic, tree, number)
    reported.via, reported.cost = path.via[: path.count], path.cost[: path.count]
    return cost, number


@kernel
def trace_to(search: AStarSearch, last: int, reported: ReportedPath) -> None:
    """Report the search's own part of the route, by following parents back from `last`."""
    explored = search.heuristic.explored
    path = reported.path
    stack = search.heuristic.stack
    depth = 0
    number, path.count, reported.total = last, 0, explored.vertices[last].cost
    while explored.vertices[number].parent >= 0:
        stack[depth], number = number, explored.vertices[number].parent >> HALF_BITS
        depth += 1
    reported.first_seed = search.starts[~explored.vertices[number].parent].index
    reported.first_cost = explored.vertices[number].cost
    for i in range(depth - 1, -1, -1):
        head = explored.vertices[stack[i]]
        add_arc(
            explored,
            number,
            head.parent & LOW_HALF,
            head.cost - explored.vertices[number].cost,
            reported,
        )
        number = stack[i]
    reported.vertex[path.count] = last
    if search.excess and explored.may_cross:
        tighten(explored, reported)
    reported.via, reported.cost = path.via[: path.count], path.cost[: path.count]


@kernel
def is_on_best_path(explored: ExploredGraph, one: int, other: int, cost: int) -> bool:
    """Tell whether the estimates prove `cost` to be the least between two vertices. Labels inside a
    crossing are not exact, and prove nothing."""
    if (
        explored.cells[explored.owner[one]].is_crossed
        or explored.cells[explored.owner[other]].is_crossed
    ):
        return False
    return explored.vertices[one].estimate - explored.vertices[other].estimate == cost


@kernel
def tighten(explored: ExploredGraph, reported: ReportedPath) -> None:
    """Lower the cost of each passage in the path to that of the best path through its cell. A
    weighted pass may cross a cell by a longer path than unpacking will take."""
    work, metric, path = explored.pricing.work, explored.pricing.conditions.metric, reported.path
    first = across = 0
    for i in range(path.count):
        across += path.cost[i]
        if not is_arc_id(path.via[i]):
            if exit_of(path.via[i]) == INNER:
                continue
            if not is_on_best_path(
                explored, reported.vertex[first], reported.vertex[i + 1], across
            ):
                passage = joined(path.via[first], path.via[i])
                graph = load_graph(work, metric, cell_of(passage), FORWARD)
                saved = across - search_passage(work, graph, passage, across).cost[exit_of(passage)]
                require(saved >= 0, INCONSISTENT)
                path.cost[i] -= saved
                reported.total -= saved
        first, across = i + 1, 0


@entry
def report_route(search: AStarSearch, reported: ReportedPath) -> None:
    """Report the best route of the last pass, which must have found one."""
    heuristic = search.heuristic
    explored = search.heuristic.explored
    number = search.last
    trace_to(search, number, reported)
    cost = explored.vertices[number].cost
    reported.total += search.best - cost
    total_from_here, _ = cost_to_end(heuristic, number, cost)
    if total_from_here > search.best:  # the route goes on along the oracle's path
        _, tree = upper_bound_from(heuristic, number)
        _, number = add_stored_moves(heuristic, tree, number, NONE, reported)
    _, end = cost_to_end(heuristic, number, cost)
    reported.last_seed = heuristic.ends[end].seed


@entry
def report_progress(search: AStarSearch, reported: ReportedPath) -> int:
    """Report the route to the settled road nearest the end, when a weighted pass fills the memory.
    That road becomes `last_seed`, and the oracle's estimate from there is returned."""
    explored, nearest, least = search.heuristic.explored, NONE, INFINITY
    leaf_count = explored.pricing.conditions.metric.graph.leaf_count
    for i in range(search.reached_count):
        vertex = explored.vertices[search.reached[i]]
        explored_cell = explored.cells[explored.owner[search.reached[i]]]
        is_road = explored_cell.cell < leaf_count and not explored_cell.is_crossed
        if is_road and vertex.state & IS_SETTLED and vertex.estimate < least:
            nearest, least = search.reached[i], vertex.estimate
    if nearest != NONE:
        trace_to(search, nearest, reported)
        explored_cell = explored.cells[explored.owner[nearest]]
        for i in range(len(explored_cell.own)):
            if explored_cell.own[i] == nearest:
                reported.last_seed = explored_cell.cell << CELL_SHIFT | len(explored_cell.port) + i
    return least
