"""From passages to steps, by searching inside each cell that the route crosses.

A passage through an upper cell becomes passages through its children, and so on down. Where
an overlay keeps the level-1 gates, its arcs name level-1 cells, and the levels between are
never read.
"""

import numpy as np

from extmem.arena import filled_int64s
from extmem.intrinsics import require, view_as
from extmem.kernel import entry, kernel
from extmem.status import INCONSISTENT, NO_ROOM
from extmem.structs import Int64s
from layout.edges import cell_of, is_step
from overlay.dijkstra import (
    INFINITY,
    Goal,
    Trail,
    new_labels,
    new_trail,
    reverse,
    seed,
    trace_back,
)
from overlay.inside import Metric
from overlay.passage import INNER, entry_of, exit_of, joined
from overlay.searchgraph import FORWARD
from overlay.workspace import Sheet, Workspace, load_graph, search_cell


@kernel
def cross(work: Workspace, metric: Metric, passage: int, cost: int) -> Trail:
    """The arcs inside a cell that a passage stands for. They must cost what it does."""
    graph = load_graph(work, metric, cell_of(passage), FORWARD)
    entry, exit = entry_of(passage), exit_of(passage)
    require(entry != exit and min(entry, exit) >= 0, INCONSISTENT)
    require(max(entry, exit) < graph.port_count, INCONSISTENT)
    labels = new_labels(graph.vertex_count, work.scratch)
    seed(labels, entry, 0, 0)
    goal = Goal(cost + 1, filled_int64s(work.scratch, graph.vertex_count, INFINITY))
    goal.rest[exit] = 0
    search_cell(work, graph, labels, goal)
    require(goal.best == cost, INCONSISTENT)
    trail = new_trail(graph.vertex_count, work.notes)
    trace_back(graph, labels, exit, trail)
    reverse(trail)
    return trail


@kernel
def expand(work: Workspace, metric: Metric, trail: Trail, steps: Sheet) -> None:
    at = 0
    while at < trail.count:
        via, cost = trail.via[at], trail.cost[at]
        at += 1
        if is_step(via):
            require(8 * steps.count < len(steps.rows), NO_ROOM)
            view_as(steps.rows, np.int64)[steps.count] = via
            steps.count += 1
            continue
        while exit_of(via) == INNER:
            require(at < trail.count, INCONSISTENT)
            via, cost, at = joined(via, trail.via[at]), cost + trail.cost[at], at + 1
        mark = work.notes.used
        expand(work, metric, cross(work, metric, via, cost), steps)
        work.notes.used = mark


@entry
def unpack(work: Workspace, metric: Metric, via: Int64s, cost: Int64s, steps: Sheet) -> None:
    work.notes.used = steps.count = 0
    expand(work, metric, Trail(via, cost, len(via)), steps)
