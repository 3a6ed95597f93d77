"""The default search: from both ends up through the levels, a whole group of siblings at a time.

Each end is searched within its level-1 cell. The labels at that cell's ports seed a search
inside its parent, whose ports seed the next, and so on. The lowest cell that holds all of the
best route is an ancestor of both ends, and there the forward search meets the backward seeds.
A cell is read only if some port below it is cheap enough to beat the best route so far.
"""

from extmem.arena import room_for
from extmem.intrinsics import require
from extmem.kernel import entry, kernel
from extmem.status import INCONSISTENT
from extmem.structs import Many, Struct
from layout.edges import cell_of
from layout.graph import children_of, parent_of
from overlay.dijkstra import (
    INFINITY,
    Goal,
    Labels,
    Trail,
    new_labels,
    new_trail,
    reverse,
    seed,
    trace_back,
)
from overlay.inside import Metric
from overlay.passage import PORT_BITS, PORT_MASK
from overlay.request import NONE, Request, vertex_of
from overlay.searchgraph import BACKWARD, FORWARD, SearchGraph
from overlay.workspace import Workspace, load_graph, search_cell


class Visit(Struct):
    """A cell searched in one direction."""

    cell: int
    direction: int
    above: int  # the visit that this one's ports seed, or NONE
    port_count: int
    labels: Labels


class Climb(Struct):
    work: Workspace
    metric: Metric
    request: Request
    visits: Many[Visit]  # level by level
    count: int
    best: int
    meeting_visit: int  # a forward one
    meeting: int


@kernel
def find_visit(climb: Climb, cell: int, direction: int) -> int:
    for i in range(climb.count):
        if climb.visits[i].cell == cell and climb.visits[i].direction == direction:
            return i
    return NONE


@kernel
def plan_visit(climb: Climb, cell: int, direction: int) -> int:
    if find_visit(climb, cell, direction) == NONE:
        climb.visits[climb.count] = Visit(cell, direction, NONE)
        climb.count += 1
    return find_visit(climb, cell, direction)


@kernel
def seeded_labels(climb: Climb, number: int, graph: SearchGraph) -> Labels:
    """Start a visit. A seed's note is its index on level 1, and above that a visit and a port."""
    visit, request = climb.visits[number], climb.request
    visit.labels = new_labels(graph.vertex_count, climb.work.notes)
    visit.port_count = graph.port_count
    for i in range(request.count):
        if cell_of(request.seed[i]) == visit.cell and (i >= request.start_count) == visit.direction:
            seed(visit.labels, vertex_of(request.seed[i], graph.link), request.offset[i], i)
    for i in range(number):
        below = climb.visits[i]
        if below.above == number:
            child = below.cell - children_of(climb.metric.graph, visit.cell)[0]
            gate = graph.link[graph.first_link[child] : graph.first_link[child + 1]]
            require(len(gate) == below.port_count, INCONSISTENT)
            for port in range(len(gate)):
                seed(visit.labels, gate[port], below.labels.cost[port], i << PORT_BITS | port)
    return visit.labels


@kernel
def cheapest_port(visit: Visit) -> int:
    cheapest = INFINITY
    for port in range(visit.port_count):
        cheapest = min(cheapest, visit.labels.cost[port])
    return cheapest


@kernel
def search_visit(climb: Climb, number: int, least_rest: int) -> int:
    """Returns the cost of the cheapest way out of the cell."""
    visit = climb.visits[number]
    graph = load_graph(climb.work, climb.metric, visit.cell, visit.direction)
    goal = Goal(climb.best)
    goal.least_rest = least_rest
    facing = find_visit(climb, visit.cell, 1 - visit.direction)
    if visit.direction == FORWARD and facing != NONE:
        goal.rest = seeded_labels(climb, facing, graph).cost
    if visit.direction == FORWARD or facing == NONE:
        seeded_labels(climb, number, graph)
    search_cell(climb.work, graph, visit.labels, goal)
    if goal.best < climb.best:
        climb.best, climb.meeting_visit, climb.meeting = goal.best, number, goal.meeting
    return cheapest_port(visit)


@kernel
def search_level(climb: Climb, first: int, direction: int, least_rest: int) -> int:
    cheapest = INFINITY
    for number in range(first, climb.count):
        if climb.visits[number].direction == direction:
            cheapest = min(cheapest, search_visit(climb, number, least_rest))
    return cheapest


@kernel
def ascend(climb: Climb) -> None:
    first = to_end = 0
    while first < climb.count:
        from_start = search_level(climb, first, FORWARD, to_end)
        if from_start + to_end >= climb.best:
            return
        to_end = search_level(climb, first, BACKWARD, from_start)
        first, below = climb.count, first
        for number in range(below, first):
            visit = climb.visits[number]
            rest = to_end if visit.direction == FORWARD else from_start
            if cheapest_port(visit) + rest < climb.best:
                parent = parent_of(climb.metric.graph, visit.cell)
                visit.above = plan_visit(climb, parent, visit.direction)


@kernel
def descend(climb: Climb, number: int, trail: Trail) -> int:
    """Follow one direction's labels from the meeting down to a seed, and return its index."""
    vertex = climb.meeting
    while True:
        visit = climb.visits[number]
        if visit.labels.parent[vertex] < 0:
            note = ~visit.labels.parent[vertex]  # no arc here, so no need for the graph
        else:
            graph = load_graph(climb.work, climb.metric, visit.cell, visit.direction)
            note = trace_back(graph, visit.labels, vertex, trail)
        if visit.cell < climb.metric.graph.leaf_count:
            return note
        number, vertex = note >> PORT_BITS, note & PORT_MASK


@kernel
def report_trail(climb: Climb) -> None:
    capacity, request = 0, climb.request
    for number in range(climb.count):
        visit = climb.visits[number]
        capacity += len(visit.labels.cost) if visit.above != NONE else 0
    top = climb.visits[climb.meeting_visit]
    trail = new_trail(capacity + 2 * len(top.labels.cost), climb.work.notes)
    request.first_seed = descend(climb, climb.meeting_visit, trail)
    reverse(trail)
    request.last_seed = descend(climb, find_visit(climb, top.cell, BACKWARD), trail)
    request.via, request.cost = trail.via[: trail.count], trail.cost[: trail.count]


@entry
def search_both_ways(work: Workspace, metric: Metric, request: Request) -> int:
    """The cost of the best route, or the request's bound if none is cheaper."""
    work.notes.used = 0
    visits = room_for(work.notes, Visit, request.count * (metric.graph.level_count + 1))
    climb = Climb(work, metric, request, visits, 0, request.bound)
    for i in range(request.count):
        direction = FORWARD if i < request.start_count else BACKWARD
        plan_visit(climb, cell_of(request.seed[i]), direction)
    ascend(climb)
    if climb.best < request.bound and request.wants_trail:
        report_trail(climb)
    return climb.best
