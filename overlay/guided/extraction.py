"""Move extraction: a route's first moves, read from a stored oracle with no search.

A start in mid-road has a vertex for each way on. Their paths are followed together, the one that
has cost least first, and a path that meets another ends there. Moves count once one path is left.
"""

from extmem.lang.decorators import entry, kernel
from extmem.lang.heap import pop, push
from extmem.lang.intrinsics import require
from extmem.lang.status import TOO_COSTLY
from extmem.lang.structs import NONE
from overlay.guided.astar import AStarSearch, clear_labels, cost_to_end, label, largest_key
from overlay.guided.explored import HALF_BITS, free_cost_of, head_of, pair_of
from overlay.guided.heuristics import ARRIVES, cheapest_end, first_move, stored_arc, tree_count
from overlay.guided.open_cells import vertex_at
from overlay.guided.path import ReportedPath, add_stored_moves
from overlay.search.dijkstra import INFINITY


@kernel
def reach(search: AStarSearch, number: int, cost: int, parent: int) -> None:
    """Label and queue a vertex, unless a path has reached it at no more than that cost."""
    if cost < search.heuristic.explored.vertices[number].cost:
        require(cost < largest_key(search), TOO_COSTLY)
        label(search, number, cost, parent)
        push(search.heap, number, cost)


@kernel
def follow_tree(search: AStarSearch, tree: int, moves: int) -> tuple[int, int]:
    """Follow a tree from the starts, for at least `moves` arcs or to the end. Return the last
    vertex or NONE, and the free-flow cost so far."""
    heuristic, explored = search.heuristic, search.heuristic.explored
    clear_labels(search)
    for i in range(len(search.starts)):
        reach(search, vertex_at(explored, search.starts[i].seed), search.starts[i].cost, ~i)
    last, total = NONE, INFINITY
    while search.heap.size:
        number, cost = pop(search.heap)
        if cost >= total or cost > explored.vertices[number].cost:
            continue
        arc = stored_arc(heuristic, tree, number)
        if arc != NONE:
            if search.heap.size == 0 and last == NONE:
                if moves == 0:
                    return number, cost
                moves -= 1
            onward = explored.arcs[arc]
            reach(search, head_of(onward), cost + free_cost_of(onward), pair_of(number, arc))
        elif first_move(heuristic, tree, number) == ARRIVES:
            free, _ = cheapest_end(heuristic, number)
            if cost + free < total:
                last, total = number, cost + free
    return last, total


@kernel
def report_moves(search: AStarSearch, tree: int, last: int, reported: ReportedPath) -> None:
    """Report the path that led to `last`, at the request's costs; INFINITY if it is closed."""
    heuristic, vertices, first = search.heuristic, search.heuristic.explored.vertices, last
    while vertices[first].parent >= 0:
        first = vertices[first].parent >> HALF_BITS
    reported.first_seed = search.starts[~vertices[first].parent].index
    reported.first_cost, reported.last_seed, reported.path.count = vertices[first].cost, 0, 0
    cost, _ = add_stored_moves(heuristic, tree, first, last, reported)
    reported.total = min(reported.first_cost + cost, INFINITY)
    if reported.total < INFINITY and first_move(heuristic, tree, last) == ARRIVES:
        reported.total, end = cost_to_end(heuristic, last, reported.total)
        if end != NONE:
            reported.last_seed = heuristic.ends[end].seed


@entry
def extract_moves(search: AStarSearch, moves: int, reported: ReportedPath) -> int:
    """Report at least `moves` arcs of the oracle's path, or all of it, and return a lower bound of
    the whole route's cost. Separate trees never meet, so those are followed to the end."""
    trees, bound = tree_count(search.heuristic), INFINITY
    reported.total = INFINITY
    for tree in range(trees):
        last, free = follow_tree(search, tree, moves if trees == 1 else INFINITY)
        if free < bound:
            bound = free
            report_moves(search, tree, last, reported)
    return bound
