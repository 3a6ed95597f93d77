"""Exact labels anywhere, in little memory: up from the seeds to the root, and down again.

A cell is opened by searching it from its own seeds and from the exact labels at its ports. That
makes the labels of its children's ports exact in turn. The caller takes one child after
another, depth first, and opens those that it cares for; only their ancestors' labels are kept.
"""

from extmem.lang.arena import room_for, take_int32s
from extmem.lang.decorators import kernel
from extmem.lang.intrinsics import copy, require
from extmem.lang.status import INCONSISTENT
from extmem.lang.structs import NONE, Int32s, Many, Struct
from layout.graph import children_of, has_cell, root_of
from overlay.metric.inside import Metric
from overlay.metric.searchgraph import BACKWARD, FORWARD, SearchGraph
from overlay.search.climb import (
    Climb,
    find_visit,
    gates_of,
    new_climb,
    new_goal,
    plan_parent,
    seed_visit,
    seeded_labels,
)
from overlay.search.dijkstra import Labels, measure_at, new_labels, seed
from overlay.search.request import Request
from overlay.search.workspace import Workspace, load_graph, search_cell


class OpenedCell(Struct):
    """A cell on a descent's stack, with its exact labels."""

    cell: int
    notes_used: int  # the bytes of the notes that were in use before it was opened
    child: int  # the one that `next_child` last returned, counted from the first
    child_count: int
    port_count: int
    link: Int32s  # as in `Inside`
    first_link: Int32s
    forward: Labels
    backward: Labels


class Descent(Struct):
    """A depth-first walk down from the root, as a stack of opened cells.

    It lives in the notes, and so lasts from call to call until something else uses those.
    """

    goes_forward: bool
    goes_backward: bool
    limit: int  # only labels below this become exact
    climb: Climb
    opened: Many[OpenedCell]  # the root first
    depth: int


@kernel
def lowest_opened(descent: Descent) -> OpenedCell:
    """Return the cell on top of the stack."""
    return descent.opened[descent.depth - 1]


@kernel
def labels_of(opened: OpenedCell, direction: int) -> Labels:
    return opened.backward if direction == BACKWARD else opened.forward


@kernel
def child_gates(descent: Descent) -> Int32s:
    """Return the gates of the child that `next_child` returned: [port] -> its parent's vertex."""
    above = lowest_opened(descent)
    return gates_of(above.link, above.first_link, above.child)


@kernel
def holds_seeds(descent: Descent, cell: int) -> bool:
    climb = descent.climb
    return max(find_visit(climb, cell, FORWARD), find_visit(climb, cell, BACKWARD)) != NONE


@kernel
def exact_labels(descent: Descent, cell: int, direction: int, graph: SearchGraph) -> Labels:
    """Search a cell from its own seeds and its parent's labels at its ports; return its labels."""
    climb = descent.climb
    labels = new_labels(graph.vertex_count, climb.metric.is_measured, climb.work.notes)
    if find_visit(climb, cell, direction) != NONE:
        seed_visit(climb, find_visit(climb, cell, direction), graph, labels)
    if descent.depth:
        gate, above = child_gates(descent), labels_of(lowest_opened(descent), direction)
        require(len(gate) == graph.port_count, INCONSISTENT)
        for port in range(len(gate)):
            seed(labels, port, above.cost[gate[port]], measure_at(above.measure, gate[port]), 0)
    goal = new_goal(climb, descent.limit)
    goal.wants_all = True
    search_cell(climb.work, graph, labels, goal)
    return labels


@kernel
def open_cell(descent: Descent, cell: int) -> OpenedCell:
    """Search the child that `next_child` returned, so that its labels are exact, and stack it."""
    work, metric = descent.climb.work, descent.climb.metric
    descent.opened[descent.depth] = OpenedCell(cell, work.notes.used, -1)
    opened, direction = descent.opened[descent.depth], FORWARD if descent.goes_forward else BACKWARD
    graph = load_graph(work, metric, cell, direction)
    opened.link = take_int32s(work.notes, len(graph.link))
    opened.first_link = take_int32s(work.notes, len(graph.first_link))
    copy(opened.link, graph.link)
    copy(opened.first_link, graph.first_link)
    opened.port_count, opened.child_count = graph.port_count, max(0, len(graph.first_link) - 1)
    opened.forward = opened.backward = exact_labels(descent, cell, direction, graph)
    if descent.goes_forward and descent.goes_backward:
        graph = load_graph(work, metric, cell, BACKWARD)
        opened.backward = exact_labels(descent, cell, BACKWARD, graph)
    descent.depth += 1
    return opened


@kernel
def next_child(descent: Descent) -> int:
    """Return the next cell whose ports have exact labels, or NONE. Finished cells are unstacked."""
    while descent.depth:
        above = lowest_opened(descent)
        above.child += 1
        if above.child < above.child_count:
            first_child, _ = children_of(descent.climb.metric.graph, above.cell)
            if has_cell(descent.climb.metric.graph, first_child + above.child):
                return first_child + above.child
        else:
            descent.climb.work.notes.used = above.notes_used
            descent.depth -= 1
    return NONE


@kernel
def climb_to_root(work: Workspace, metric: Metric, request: Request, limit: int) -> Climb:
    """Search the seeds' cells and all their ancestors but the root, whose visit is only planned."""
    work.notes.used = number = 0
    climb = new_climb(work, metric, request)
    while number < climb.count:
        visit = climb.visits[number]
        if visit.cell != root_of(metric.graph):
            graph = load_graph(work, metric, visit.cell, visit.direction)
            labels = seeded_labels(climb, number, graph)
            search_cell(work, graph, labels, new_goal(climb, limit))
            plan_parent(climb, visit)
        number += 1
    return climb


@kernel
def begin_descent(
    work: Workspace, metric: Metric, request: Request, descent: Descent
) -> OpenedCell:
    """Climb from the request's seeds, and open the root."""
    descent.climb, descent.depth = climb_to_root(work, metric, request, descent.limit), 0
    descent.opened = room_for(work.notes, OpenedCell, metric.graph.level_count + 1)
    return open_cell(descent, root_of(metric.graph))
