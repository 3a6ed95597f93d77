"""A request's seeds, at what they cost under its conditions."""

from extmem.lang.arena import Arena, room_for
from extmem.lang.decorators import kernel
from extmem.lang.structs import NONE, Many, Struct
from layout.edges import cell_of, index_of
from overlay.guided.astar import Start
from overlay.guided.conditions import (
    CLOSED,
    CellFacts,
    PricedRoad,
    Pricing,
    describe_between,
    describe_street,
    fixed_cost,
    is_in_area,
    load_facts,
    may_follow,
    time_along,
)
from overlay.guided.heuristics import EndVertex
from overlay.query.seeds import DirectRoute, Ends, Touches, next_direct, snap_of
from overlay.query.snap import Snap
from overlay.search.dijkstra import INFINITY
from overlay.search.request import Request


class GuidedSeeds(Struct):
    """The seeds of a request that its conditions allow, with their costs under those."""

    request: Request
    ends: Ends  # on a street map; its direct touches are set anew
    all_starts: Many[Start]
    all_ends: Many[EndVertex]
    start_count: int
    end_count: int
    direct: int  # the cost of the best route that stays on one road
    is_cut_off: bool  # whether the end is on shut roads only, and the start on none like them
    is_hemmed_in: bool  # whether every road of the start leads into the avoided area


@kernel
def facts_for(pricing: Pricing, facts: CellFacts, arc_id: int) -> CellFacts:
    """Return the facts of an arc id's cell. `facts` are the last that were loaded, and are used
    again if the cell is the same."""
    if facts.cell == cell_of(arc_id):
        return facts
    return load_facts(pricing.work, pricing.conditions, cell_of(arc_id))


@kernel
def describe_touches(
    pricing: Pricing, touches: Touches, is_start: bool, roads: Many[PricedRoad]
) -> None:
    """Fill `roads` with [touch] -> its road under the conditions. Of the avoided area, only what
    comes after a start or before an end counts."""
    facts, junction = CellFacts(NONE), Snap()
    start, end = (snap_of(touches), junction) if is_start else (junction, snap_of(touches))
    for i in range(touches.count):
        facts = facts_for(pricing, facts, touches.arc_id[i])
        describe_between(pricing, facts, index_of(touches.arc_id[i]), start, end, roads[i])


@kernel
def cost_from_start(pricing: Pricing, part: PricedRoad, wait: int, free: int) -> int:
    """Apply the conditions to a cost that begins with some waiting, and then a part of a road."""
    return fixed_cost(pricing, part, free) + time_along(pricing, part.pattern, part.base, wait)


@kernel
def cost_of_first_road(
    pricing: Pricing, road: PricedRoad, start: Touches, i: int, free: int
) -> int:
    """Apply the conditions to a cost that begins with the rest of the start's ith touched road."""
    weight, length = road.weight - start.weight_before[i], road.base - start.time_dm_before[i]
    part = PricedRoad(weight, road.change, road.pattern, length)
    return cost_from_start(pricing, part, start.penalty[i], free)


@kernel
def may_set_out(seeds: GuidedSeeds, roads: Many[PricedRoad], touch: int) -> bool:
    """Tell whether a route may begin on one of the start's roads. It may on a shut road only if
    there is no other, and on one that the request closes only if already on it."""
    if roads[touch].change >= 0:
        return True
    for other in range(len(roads)):
        if roads[other].change >= 0 and not roads[other].enters_area:
            return False
    return snap_of(seeds.ends.start).junction == NONE or roads[touch].change != CLOSED


@kernel
def price_starts(pricing: Pricing, seeds: GuidedSeeds, roads: Many[PricedRoad]) -> None:
    """List the start's seeds that the conditions allow, with their costs."""
    request, ends, facts, onto = seeds.request, seeds.ends, CellFacts(NONE), PricedRoad()
    for i in range(request.start_count):
        touch = ends.seed_touch[i]
        facts = facts_for(pricing, facts, ends.seed_arc_id[i])
        describe_street(pricing, facts, index_of(ends.seed_arc_id[i]), onto)
        road = roads[touch]
        if may_set_out(seeds, roads, touch) and may_follow(road, onto):
            cost = cost_of_first_road(pricing, road, ends.start, touch, request.offset[i])
            seeds.all_starts[seeds.start_count] = Start(request.seed[i], cost, i)
            seeds.start_count += 1


@kernel
def price_direct(pricing: Pricing, seeds: GuidedSeeds, roads: Many[PricedRoad]) -> None:
    """Find the cheapest direct route that the conditions allow."""
    ends, route, facts, road = seeds.ends, DirectRoute(0, NONE), CellFacts(NONE), PricedRoad()
    while next_direct(ends, route):
        arc_id, start, end = ends.start.arc_id[route.start], snap_of(ends.start), snap_of(ends.end)
        facts = facts_for(pricing, facts, arc_id)
        describe_between(pricing, facts, index_of(arc_id), start, end, road)
        if may_set_out(seeds, roads, route.start) and not road.enters_area:
            part = PricedRoad(route.weight, road.change, road.pattern, route.time_dm)
            cost = cost_from_start(pricing, part, ends.start.penalty[route.start], route.cost)
            if cost < seeds.direct:
                seeds.direct, ends.direct_start, ends.direct_end = cost, route.start, route.end


@kernel
def price_ends(
    pricing: Pricing, seeds: GuidedSeeds, first_roads: Many[PricedRoad], roads: Many[PricedRoad]
) -> None:
    """List the end's seeds with their costs, and work out whether the end is cut off."""
    request, touches = seeds.request, seeds.ends.end
    seeds.is_cut_off = len(roads) > 0 and seeds.direct == INFINITY
    for i in range(request.start_count, request.count):
        touch, free = seeds.ends.seed_touch[i], request.offset[i]
        road = roads[touch]
        part = PricedRoad(
            touches.weight_before[touch], road.change, road.pattern, touches.time_dm_before[touch]
        )
        fixed = INFINITY if road.enters_area else fixed_cost(pricing, part, free)
        end = EndVertex(
            request.seed[i], free, fixed, part.pattern, part.base, i - request.start_count
        )
        seeds.all_ends[seeds.end_count] = end
        seeds.end_count += 1
        if road.enters_area:
            continue
        seeds.is_cut_off &= road.change < 0
        for first in range(len(first_roads)):
            if may_set_out(seeds, first_roads, first) and may_follow(first_roads[first], road):
                seeds.is_cut_off = False


@kernel
def is_shut_in(pricing: Pricing, arc_id: int) -> bool:
    """Tell whether a vertex of a weighted graph is in the avoided area, loading its cell's
    facts."""
    conditions = pricing.conditions
    if len(conditions.area.boxes) == 0:
        return False
    return is_in_area(conditions, load_facts(pricing.work, conditions, cell_of(arc_id)), arc_id)


@kernel
def price_seeds(pricing: Pricing, seeds: GuidedSeeds, arena: Arena) -> None:
    """Fill `seeds` from its request. An end's `vertex` is still its seed afterwards, and the arena
    is left as it was."""
    request, seeds.direct = seeds.request, INFINITY
    if not pricing.conditions.metric.graph.has_streets:
        seeds.all_starts[0], seeds.all_ends[0] = Start(request.seed[0]), EndVertex(request.seed[1])
        seeds.start_count = seeds.end_count = 1
        seeds.is_cut_off = is_shut_in(pricing, request.seed[1]) and not is_shut_in(
            pricing, request.seed[0]
        )
        return
    mark, ends, seeds.start_count, seeds.end_count = arena.used, seeds.ends, 0, 0
    first_roads = room_for(arena, PricedRoad, ends.start.count)
    last_roads = room_for(arena, PricedRoad, ends.end.count)
    describe_touches(pricing, ends.start, True, first_roads)
    describe_touches(pricing, ends.end, False, last_roads)
    price_starts(pricing, seeds, first_roads)
    price_direct(pricing, seeds, first_roads)
    price_ends(pricing, seeds, first_roads, last_roads)
    seeds.is_hemmed_in = len(first_roads) > 0 and seeds.direct == INFINITY
    for i in range(len(first_roads)):
        seeds.is_hemmed_in &= first_roads[i].enters_area
    arena.used = mark
