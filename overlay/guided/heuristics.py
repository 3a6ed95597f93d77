"""The oracles, behind one question: what does it cost from a vertex to the end, in free flow?

The lazy one searches each explored cell backward from the exact labels at its ports, when it is
first asked about it. The stored ones know each vertex's first move, and follow those to the end;
they then also know what that path costs under the conditions, which bounds the answer from above.
"""

from extmem.lang.arena import Arena, take_bytes
from extmem.lang.decorators import entry, hot_kernel, kernel
from extmem.lang.intrinsics import require, warm
from extmem.lang.status import INCONSISTENT
from extmem.lang.structs import NONE, Bytes, Int32s, Int64s, Many, Struct, UInt32s
from layout.edges import Inside
from overlay.guided.explored import (
    HALF_BITS,
    HAS_WAITING,
    LOW_HALF,
    UNKNOWN,
    ExploredCell,
    ExploredGraph,
    check_deadline,
    degree_of,
    first_arc,
    free_cost_of,
    head_of,
    pair_of,
)
from overlay.guided.open_cells import complete_arcs, shortcuts_of
from overlay.metric.searchgraph import BACKWARD, SearchGraph, Sizes, arrange, blob_size_for
from overlay.search.climb import Climb, find_visit, new_goal, seed_visit
from overlay.search.descent import climb_to_root
from overlay.search.dijkstra import INFINITY, new_labels, seed
from overlay.search.request import Request
from overlay.search.workspace import load_graph, search_cell

LAZY, REVERSE, FORWARD, MARKED = range(4)
NO_MOVE, ARRIVES, FIRST_ARC = range(3)  # stored moves; from the last on they count a vertex's arcs
NEAR = 4  # vertices on each side that `warm_around` fetches
MOVE_BITS = 8  # of a run in the forward database, below the rank at which it begins


class EndVertex(Struct):
    """A vertex from which the end is reached without another turn."""

    vertex: int
    free: int  # the cost from there under the metric
    fixed: int  # and under the conditions
    pattern: int
    base: int
    seed: int  # its index among those of the end, which outlasts the start


class PathDatabase(Struct):
    """A compressed path database: every vertex's first moves, towards all others by rank."""

    rank: Int32s  # [vertex]
    first_run: Int64s  # [vertex]; one more closes the last
    runs: UInt32s


class Heuristic(Struct):
    """The heuristic of A*: one kind of oracle, and what it has worked out for the present end."""

    kind: int
    explored: ExploredGraph
    ends: Many[EndVertex]
    room_for_ends: Many[EndVertex]
    known: Int32s  # the vertices that the oracle has worked on
    known_count: int
    request: Request  # lazy: the end's seeds
    climb: Climb
    row: Bytes  # reverse: [vertex] -> its move
    move_bits: int
    database: PathDatabase  # forward
    bounds: Int64s  # stored: [2 * (vertex count * tree + vertex)] -> 1 + estimate, and upper bound
    stack: Int64s
    marks: Bytes  # marked: [vertex] -> whether a search may go there; if empty, anywhere


@hot_kernel
def set_estimate(heuristic: Heuristic, vertex: int, estimate: int) -> None:
    """Set a vertex's estimate, and list the vertex so that it can be cleared."""
    heuristic.explored.vertices[vertex].estimate = estimate
    heuristic.known[heuristic.known_count] = vertex
    heuristic.known_count += 1


@kernel
def backward_graph(
    explored: ExploredGraph, explored_cell: ExploredCell, scratch: Arena
) -> SearchGraph:
    """Return the backward search graph of an opened cell's inside, or a crossed one's shortcuts."""
    if not explored_cell.is_crossed:
        return load_graph(
            explored.pricing.work, explored.pricing.conditions.metric, explored_cell.cell, BACKWARD
        )
    inside, sizes = Inside(shortcuts_of(explored, explored_cell)), Sizes()
    block = take_bytes(scratch, blob_size_for(inside, sizes))
    return arrange(inside, BACKWARD, sizes, block, scratch)


@kernel
def label_cell(heuristic: Heuristic, number: int) -> None:
    """Give all of an explored cell's own vertices their estimates, as the lazy oracle does."""
    explored = heuristic.explored
    work = heuristic.explored.pricing.work
    explored_cell = heuristic.explored.cells[number]
    for port in range(len(explored_cell.port)):
        if explored.vertices[explored_cell.port[port]].estimate == UNKNOWN:
            label_cell(heuristic, explored.owner[explored_cell.port[port]])
    graph = backward_graph(explored, explored_cell, work.scratch)
    check_deadline(explored)
    labels = new_labels(graph.vertex_count, False, work.scratch)
    visit = (
        NONE
        if explored_cell.is_crossed
        else find_visit(heuristic.climb, explored_cell.cell, BACKWARD)
    )
    if visit != NONE:
        seed_visit(heuristic.climb, visit, graph, labels)
    for port in range(len(explored_cell.port)):
        seed(labels, port, explored.vertices[explored_cell.port[port]].estimate, 0, 0)
    goal = new_goal(heuristic.climb, INFINITY)
    goal.wants_all = True
    search_cell(work, graph, labels, goal)
    for i in range(len(explored_cell.own)):
        set_estimate(heuristic, explored_cell.own[i], labels.cost[len(explored_cell.port) + i])


@kernel
def packed_value(data: Bytes, width: int, index: int) -> int:
    """Return one of an array of values that are 1, 2, 4, 8 or 16 bits wide."""
    if width > 8:
        return data[2 * index] | data[2 * index + 1] << 8
    return data[index * width >> 3] >> (index * width & 7) & (1 << width) - 1


@kernel
def forward_move(database: PathDatabase, vertex: int, target: int) -> int:
    """Look up a vertex's first move towards a target in the database."""
    if vertex == target:
        return ARRIVES
    runs = database.runs[database.first_run[vertex] : database.first_run[vertex + 1]]
    low, high, rank = 0, len(runs), database.rank[target]
    while high - low > 1:
        middle = (low + high) >> 1
        low, high = (middle, high) if runs[middle] >> MOVE_BITS <= rank else (low, middle)
    return runs[low] & (1 << MOVE_BITS) - 1


@hot_kernel
def first_move(heuristic: Heuristic, tree: int, vertex: int) -> int:
    """Return a vertex's stored first move in one of the oracle's trees. A row has one tree for all
    of the end's vertices; the database has one for each."""
    if heuristic.kind == REVERSE:
        return packed_value(heuristic.row, heuristic.move_bits, vertex)
    return forward_move(heuristic.database, vertex, heuristic.ends[tree].vertex)


@hot_kernel
def stored_arc(heuristic: Heuristic, tree: int, vertex: int) -> int:
    """Return the arc of a vertex's first move, or NONE if it arrives or has no way to the end."""
    explored = heuristic.explored
    if explored.vertices[vertex].state & HAS_WAITING:
        complete_arcs(explored, vertex)
    move, here = first_move(heuristic, tree, vertex), explored.vertices[vertex]
    if move < FIRST_ARC:
        return NONE
    require(move - FIRST_ARC < degree_of(here), INCONSISTENT)
    return first_arc(here) + move - FIRST_ARC


@hot_kernel
def tree_count(heuristic: Heuristic) -> int:
    """Return how many trees of first moves lead to the end; 0 unless the oracle is stored."""
    return len(heuristic.ends) if heuristic.kind == FORWARD else heuristic.kind == REVERSE


@hot_kernel
def bounds_in(heuristic: Heuristic, tree: int) -> Int64s:
    """Return the part of `bounds` that begins with one tree's."""
    return heuristic.bounds[2 * tree * len(heuristic.explored.vertices) :]


@kernel
def cheapest_end(heuristic: Heuristic, vertex: int) -> tuple[int, int]:
    """Return an end vertex's cost under the metric, and under conditions that have no schedule."""
    free = fixed = INFINITY
    for i in range(len(heuristic.ends)):
        if heuristic.ends[i].vertex == vertex:
            free, fixed = min(free, heuristic.ends[i].free), min(fixed, heuristic.ends[i].fixed)
    return free, fixed


@hot_kernel
def warm_around(explored: ExploredGraph, number: int) -> None:
    """Prefetch the vertices and arcs whose numbers are near, among which a path mostly goes on."""
    first, arc = max(0, number - NEAR), max(0, first_arc(explored.vertices[number]) - 3 * NEAR)
    warm(explored.vertices[first : min(first + 2 * NEAR, len(explored.vertices))])
    warm(explored.arcs[arc : min(arc + 6 * NEAR, len(explored.arcs))])


@hot_kernel
def follow_moves(heuristic: Heuristic, tree: int, vertex: int) -> None:
    """Follow first moves to a vertex whose bounds are known, and fill in all on the way back."""
    explored = heuristic.explored
    bounds = bounds_in(heuristic, tree)
    stack = heuristic.stack
    depth = 0
    while bounds[2 * vertex] == 0:
        onward = stored_arc(heuristic, tree, vertex)
        warm_around(explored, vertex)
        if onward == NONE:
            arrives = first_move(heuristic, tree, vertex) == ARRIVES
            free, fixed = cheapest_end(heuristic, vertex) if arrives else (INFINITY, INFINITY)
            set_bounds(heuristic, tree, vertex, free, fixed)
            break
        require(depth < len(stack), INCONSISTENT)
        stack[depth] = pair_of(vertex, onward)
        vertex = head_of(explored.arcs[onward])
        depth += 1
    estimate, upper = bounds[2 * vertex] - 1, bounds[2 * vertex + 1]
    for i in range(depth - 1, -1, -1):
        arc = explored.arcs[stack[i] & LOW_HALF]
        estimate = min(estimate + free_cost_of(arc), INFINITY)
        upper = min(upper + arc.cost, INFINITY)
        set_bounds(heuristic, tree, stack[i] >> HALF_BITS, estimate, upper)


@hot_kernel
def set_bounds(heuristic: Heuristic, tree: int, vertex: int, estimate: int, upper: int) -> None:
    """Record a vertex's bounds in one tree, and list the vertex so that they can be cleared."""
    bounds = bounds_in(heuristic, tree)
    bounds[2 * vertex], bounds[2 * vertex + 1] = estimate + 1, upper
    heuristic.known[heuristic.known_count] = vertex
    heuristic.known_count += 1


@hot_kernel
def compute_estimate(heuristic: Heuristic, vertex: int) -> None:
    """Ask the oracle for a vertex's estimate, and store it in the vertex."""
    if heuristic.kind == LAZY:
        label_cell(heuristic, heuristic.explored.owner[vertex])
    elif heuristic.kind == MARKED:
        set_estimate(
            heuristic,
            vertex,
            INFINITY if len(heuristic.marks) and not heuristic.marks[vertex] else 0,
        )
    elif tree_count(heuristic) == 0:
        set_estimate(heuristic, vertex, INFINITY)
    else:
        estimate = INFINITY
        for tree in range(tree_count(heuristic)):
            follow_moves(heuristic, tree, vertex)
            estimate = min(estimate, bounds_in(heuristic, tree)[2 * vertex] - 1)
        heuristic.explored.vertices[vertex].estimate = estimate


@hot_kernel
def upper_bound_from(heuristic: Heuristic, vertex: int) -> tuple[int, int]:
    """Return the cost under the conditions of the oracle's best path to the end, and its tree."""
    upper, best_tree = INFINITY, NONE
    for tree in range(tree_count(heuristic)):
        if bounds_in(heuristic, tree)[2 * vertex + 1] < upper:
            upper, best_tree = bounds_in(heuristic, tree)[2 * vertex + 1], tree
    return upper, best_tree


@entry
def clear_estimates(heuristic: Heuristic) -> None:
    """Forget all that the oracle has worked out for an end."""
    for i in range(heuristic.known_count):
        heuristic.explored.vertices[heuristic.known[i]].estimate = UNKNOWN
        for tree in range(tree_count(heuristic)):
            bounds_in(heuristic, tree)[2 * heuristic.known[i]] = 0
    heuristic.known_count = 0


@kernel
def climb_from_end(heuristic: Heuristic) -> None:
    """Search backward from the end up to the root, which the lazy oracle starts from."""
    work, metric = heuristic.explored.pricing.work, heuristic.explored.pricing.conditions.metric
    heuristic.climb = climb_to_root(work, metric, heuristic.request, INFINITY)
