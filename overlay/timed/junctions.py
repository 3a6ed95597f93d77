"""From the labels of a flat graph's vertices to the times at which its junctions are reached."""

from extmem.lang.arena import room_for, take_int32s
from extmem.lang.decorators import entry, kernel
from extmem.lang.intrinsics import as_many, place, size_of
from extmem.lang.structs import NONE, Bytes, Int32s, Int64s, Struct
from layout.edges import VIAS, global_id
from layout.streets import is_dangling
from overlay.guided.astar import AStarSearch
from overlay.guided.conditions import PricedRoad, describe_street, fixed_cost, load_facts, time_in
from overlay.guided.explored import ExploredGraph, vertex_in
from overlay.guided.open_cells import list_streets, open_down_to, vertex_at
from overlay.guided.patterns import travel_time
from overlay.guided.seeds import GuidedSeeds, cost_of_first_road, describe_touches, may_set_out
from overlay.metric.turns import expand_turns
from overlay.search.dijkstra import INFINITY
from overlay.search.workspace import RowBuffer, next_row
from overlay.timed.dijkstra import UNREACHED, TreeSearch, clock_at, cost_at


class LastRoad(Struct):
    """What lies between a vertex and its junction: its road, or nothing on a weighted graph."""

    junction: int  # counted over the whole map; NONE if the map lacks a cell of the road
    fixed: int
    pattern: int
    base: int
    before: int  # the global id of the junction at its start; on a weighted graph, of this one


class TreeStart(Struct):
    """A vertex at which a tree begins, or a road that the origin lies on, with its cost."""

    vertex: int
    cost: int
    is_first_road: int  # then the cost is at the vertex's junction, and it is no start


@kernel
def list_last_streets(
    explored: ExploredGraph, cell: int, first_junction: int, last_roads: Bytes
) -> None:
    """Write the `LastRoad` of each search vertex that leads to one of a street cell's junctions."""
    pricing, scratch, road = explored.pricing, explored.pricing.work.scratch, PricedRoad()
    metric, explored_cell = pricing.conditions.metric, explored.cells[open_down_to(explored, cell)]
    facts = load_facts(pricing.work, pricing.conditions, cell)
    streets, inside = facts.streets, expand_turns(facts.streets, metric.costing, VIAS, scratch)
    street = take_int32s(scratch, inside.edges.vertex_count)
    list_streets(inside, street)
    for local in range(len(street)):
        arc = street[local]
        if streets.end[arc ^ 1] < streets.own_count and not is_dangling(streets, arc >> 1):
            describe_street(pricing, facts, arc, road)
            junction = first_junction + streets.end[arc ^ 1]
            fixed = fixed_cost(pricing, road, road.weight)
            before = global_id(cell, streets.end[arc])
            as_many(last_roads, LastRoad)[vertex_in(explored_cell, local)] = LastRoad(
                junction, fixed, road.pattern, road.base, before
            )


@entry
def list_last_roads(explored: ExploredGraph, first_vertex: Int64s, last_roads: Bytes) -> None:
    """Write each vertex's `LastRoad`. The explored graph must be fully opened."""
    graph = explored.pricing.conditions.metric.graph
    for cell in range(graph.leaf_count):
        own_count = first_vertex[cell + 1] - first_vertex[cell]
        if graph.has_streets and own_count:
            list_last_streets(explored, cell, first_vertex[cell], last_roads)
            continue
        for own in range(own_count):
            road = LastRoad(first_vertex[cell] + own, 0, 0, 0, global_id(cell, own))
            as_many(last_roads, LastRoad)[vertex_at(explored, global_id(cell, own))] = road


@entry
def list_tree_starts(search: AStarSearch, seeds: GuidedSeeds, out: RowBuffer) -> None:
    """Write a `TreeStart` for each start and each road that the origin may set out on. Call
    `take_seeds` first."""
    explored, pricing, out.count = search.heuristic.explored, search.heuristic.explored.pricing, 0
    for i in range(len(search.starts)):
        start = TreeStart(vertex_at(explored, search.starts[i].seed), search.starts[i].cost)
        place(next_row(out, size_of(TreeStart)), start)
    if not pricing.conditions.metric.graph.has_streets:
        return
    touches, pricing.work.notes.used = seeds.ends.start, 0
    roads = room_for(pricing.work.notes, PricedRoad, touches.count)
    describe_touches(pricing, touches, True, roads)
    for i in range(touches.count):
        if may_set_out(seeds, roads, i):
            free = roads[i].weight - touches.weight_before[i] + touches.penalty[i]
            cost = cost_of_first_road(pricing, roads[i], touches, i, free)
            start = TreeStart(vertex_at(explored, touches.arc_id[i]), cost, 1)
            place(next_row(out, size_of(TreeStart)), start)


class Arrivals(Struct):
    """The tables that turn a tree's labels into times at junctions, and those times."""

    last_roads: Bytes  # [vertex] -> its `LastRoad`
    tail: Int32s  # [arc]
    junction_before: Int32s  # [vertex] -> its last road's `before`, counted over the whole map
    cost: Int64s  # out: [junction] -> its time, or NONE
    before: Int32s  # out: [junction] -> the one before it, or itself


@kernel
def arrive(arrivals: Arrivals, junction: int, cost: int, vertex: int) -> None:
    """Record an arrival at a junction by way of a vertex, if it is the cheapest so far."""
    if cost < arrivals.cost[junction]:
        arrivals.cost[junction] = cost
        arrivals.before[junction] = junction if vertex == NONE else arrivals.junction_before[vertex]


@entry
def read_arrivals(tree: TreeSearch, tree_starts: Bytes, arrivals: Arrivals) -> int:
    """Fill in each junction's time and the junction before it; return the longest time."""
    last_roads, pricing = as_many(arrivals.last_roads, LastRoad), tree.flat.pricing
    arrivals.cost.fill(INFINITY)
    for i in range(len(as_many(tree_starts, TreeStart))):
        start = as_many(tree_starts, TreeStart)[i]
        if start.is_first_road:
            arrive(arrivals, last_roads[start.vertex].junction, start.cost, start.vertex)
    for vertex in range(len(last_roads)):
        if tree.label[vertex] != UNREACHED and last_roads[vertex].junction != NONE:
            road, cost, last = last_roads[vertex], cost_at(tree, vertex), vertex
            time = travel_time(pricing.patterns, road.pattern, road.base, clock_at(tree, cost))
            if not pricing.conditions.metric.graph.has_streets:
                arc = tree.label[vertex] & tree.no_arc
                last = NONE if arc == tree.no_arc else arrivals.tail[arc]
            arrive(arrivals, road.junction, cost + road.fixed + time, last)
    longest = 0
    for junction in range(len(arrivals.cost)):
        if arrivals.cost[junction] < INFINITY:
            arrivals.cost[junction] = time_in(pricing.conditions, arrivals.cost[junction])
            longest = max(longest, arrivals.cost[junction])
        else:
            arrivals.cost[junction], arrivals.before[junction] = NONE, junction
    return longest
