"""From two snaps on a street map to the seeds of a search.

A snap touches some directed roads: the two of its edge, or all that meet at its junction. The
start's seeds are the roads that one can turn into from those, so that a route may come back to
the road that it began on.
"""

from extmem.lang.arena import ALIGNMENT, Arena, keep, laid_out, take_bytes, take_int64s
from extmem.lang.decorators import entry, kernel
from extmem.lang.intrinsics import as_many, place, size_of
from extmem.lang.structs import NONE, Bytes, Int64s, Struct
from layout.coordinates import UNITS_PER_METRE, length_of, lon_scale_at, wrapped
from layout.edges import CELL_SHIFT, cell_of, global_id, index_of
from layout.streets import BEARINGS, Streets, arc_along_way, arc_id_at_head, arcs_out, is_dangling
from overlay.metric.costing import EXIT_ONLY, PASSABLE, at_pace, departure_costs, is_open, rule_for
from overlay.metric.inside import Metric
from overlay.metric.measures import measure_of, minus, plus
from overlay.metric.searchgraph import BACKWARD, FORWARD
from overlay.query.snap import Snap, level_lengths_to
from overlay.search.dijkstra import INFINITY, measure_at
from overlay.search.request import MOST_SEEDS, Request, add_seed
from overlay.search.workspace import Workspace, load_graph, load_streets

MOST_TOUCHES = 512
ENDS_BYTES = 8 * (14 * MOST_TOUCHES + 2 * MOST_SEEDS) + 36 * ALIGNMENT  # with its spans
SAME_PLACE = 10 * UNITS_PER_METRE  # an end so near to a start on a closed road is there too


class Touches(Struct):
    """The directed roads that one snap lies on."""

    arc_id: Int64s  # [touch], named by the cell of the road's head
    along_dm: Int64s  # [touch] -> how far along the road the snap is
    weight_before: Int64s  # [touch] -> the weight of that part
    time_dm_before: Int64s  # [touch] -> its level length for time
    penalty: Int64s  # [touch] -> the penalty for beginning or ending so
    measure_before: Int64s  # [touch]
    measure_of_penalty: Int64s  # [touch] -> the delay that goes with the penalty
    count: int
    snap: Bytes  # a copy of the `Snap`


class Ends(Struct):
    """The two ends of a leg: their touches, the touch of each seed, and the best direct route."""

    start: Touches
    end: Touches
    seed_touch: Int64s  # [seed] -> touch
    seed_arc_id: Int64s  # [seed of the start] -> the road turned into
    direct_start: int  # the touches of the best route that stays on one road, or NONE
    direct_end: int
    direct_measure: int


class DirectRoute(Struct):
    """A route that stays on one road, from a touch of the start to a touch of the end."""

    start: int  # the touches
    end: int
    time_dm: int  # the level length, for time, of that part of the road
    weight: int
    cost: int  # with the penalties for beginning and ending so


@kernel
def take_touches(arena: Arena) -> Touches:
    touches = keep(
        arena, Touches(take_int64s(arena, MOST_TOUCHES), take_int64s(arena, MOST_TOUCHES))
    )
    touches.weight_before = take_int64s(arena, MOST_TOUCHES)
    touches.time_dm_before = take_int64s(arena, MOST_TOUCHES)
    touches.penalty = take_int64s(arena, MOST_TOUCHES)
    touches.measure_before = take_int64s(arena, MOST_TOUCHES)
    touches.measure_of_penalty = take_int64s(arena, MOST_TOUCHES)
    touches.snap = take_bytes(arena, size_of(Snap))
    return touches


@entry
def take_ends(arena: Arena) -> Ends:
    ends = keep(arena, Ends(take_touches(arena), take_touches(arena)))
    ends.seed_touch, ends.seed_arc_id = (
        take_int64s(arena, MOST_SEEDS),
        take_int64s(arena, MOST_SEEDS),
    )
    return ends


def new_ends() -> Ends:
    return laid_out(take_ends, ENDS_BYTES)


@kernel
def snap_of(touches: Touches) -> Snap:
    return as_many(touches.snap, Snap)[0]


@kernel
def opposes_heading(streets: Streets, snap: Snap, arc: int, is_start: bool) -> bool:
    """Tell whether an arc runs against the heading of a snap, if that has one."""
    if snap.heading == NONE:
        return False
    if snap.junction == NONE:
        return snap.bearing_agrees == (1 if streets.way[arc] & 1 else -1)
    bearing = streets.bearing[arc] if is_start else streets.bearing[arc ^ 1] + BEARINGS // 2
    return abs((bearing - snap.heading) % BEARINGS - BEARINGS // 2) < BEARINGS // 4


@kernel
def arc_at(streets: Streets, snap: Snap, i: int, is_start: bool) -> int:
    """Return the ith arc that a snap may touch: at a junction, out of a start or into an end."""
    if snap.junction == NONE:
        return 2 * snap.edge + i
    return arcs_out(streets, snap.junction)[i] ^ (not is_start)


@kernel
def find_touches(work: Workspace, metric: Metric, snap: Snap, is_start: bool, out: Touches) -> None:
    """List the directed roads by which a route may leave a start, or reach an end.

    A start is already inside the zones that all its roads are in, and enters any other.
    """
    streets, costing = load_streets(work, metric, snap.cell), metric.costing
    count = 2 if snap.junction == NONE else len(arcs_out(streets, snap.junction))
    inside, inside_if_open, out.count = -1, -1, 0
    place(out.snap, snap)
    for i in range(count):
        flags = rule_for(costing, streets, arc_at(streets, snap, i, is_start)).flags
        inside &= flags if flags & PASSABLE else -1
        inside_if_open &= flags if is_open(flags) else -1
    leads_out = is_start and snap.leads_out and inside_if_open == -1
    for i in range(count):
        arc = arc_at(streets, snap, i, is_start)
        rule, length = rule_for(costing, streets, arc), streets.length_dm[arc >> 1]
        if not rule.flags & PASSABLE or (rule.flags & EXIT_ONLY and not leads_out):
            continue
        if is_dangling(streets, arc >> 1):
            continue
        if snap.junction == NONE and snap.orientation == (1 if streets.way[arc] & 1 else -1):
            continue
        along = length - snap.along_dm if streets.way[arc] & 1 else snap.along_dm
        if snap.junction != NONE:
            along = 0 if is_start else length
        penalty = costing.settings.u_turn_penalty * opposes_heading(streets, snap, arc, is_start)
        delay = 0
        if is_start and snap.junction != NONE:
            zones = inside if leads_out else inside_if_open
            weight, delay = departure_costs(costing.settings, zones, rule.flags)
            penalty += weight
        at = out.count
        time_dm, weight_dm = level_lengths_to(costing, streets, arc, snap, along)
        out.arc_id[at], out.along_dm[at] = arc_id_at_head(streets, arc), along
        out.weight_before[at], out.penalty[at] = at_pace(rule.weight_pace, weight_dm), penalty
        out.time_dm_before[at] = time_dm
        out.measure_before[at] = measure_of(at_pace(rule.time_pace, time_dm), along)
        out.measure_of_penalty[at] = measure_of(delay, 0)
        out.count += 1


@kernel
def seed_start(work: Workspace, metric: Metric, ends: Ends, request: Request) -> None:
    """Add a seed for each road that one can turn into from the start's touches."""
    start = ends.start
    for touch in range(start.count):
        cell = cell_of(start.arc_id[touch])
        graph = load_graph(work, metric, cell, FORWARD)
        vertex = graph.link[index_of(start.arc_id[touch])]
        for arc in range(graph.first_out[vertex], graph.first_out[vertex + 1]):
            offset = graph.cost[arc] - start.weight_before[touch] + start.penalty[touch]
            measure = minus(measure_at(graph.measure, arc), start.measure_before[touch])
            measure = plus(measure, start.measure_of_penalty[touch])
            seed = add_seed(request, cell << CELL_SHIFT | graph.head[arc], offset, measure)
            ends.seed_touch[seed], ends.seed_arc_id[seed] = touch, graph.via[arc]


@kernel
def seed_end(work: Workspace, metric: Metric, ends: Ends, request: Request) -> None:
    """Add a seed for each of the end's touches; for a via road, one for each of its states."""
    end = ends.end
    for touch in range(end.count):
        arc_id, offset = end.arc_id[touch], end.weight_before[touch] + end.penalty[touch]
        measure = end.measure_before[touch]
        ends.seed_touch[add_seed(request, arc_id, offset, measure)] = touch
        graph = load_graph(work, metric, cell_of(arc_id), BACKWARD)
        for vertex in range(len(graph.link), graph.vertex_count):
            if graph.via[graph.first_out[vertex]] == arc_id:
                seed = add_seed(request, cell_of(arc_id) << CELL_SHIFT | vertex, offset, measure)
                ends.seed_touch[seed] = touch


@kernel
def share_junction(start: Snap, end: Snap) -> bool:
    """Tell whether two snaps are on one junction, so that the route between them has no roads."""
    return start.cell == end.cell and NONE != start.junction == end.junction


@kernel
def is_same_place(start: Snap, end: Snap) -> bool:
    """Tell whether a leg ends where it begins, wherever the end's own snap may be.

    A start and an end at one position may snap to different roads, since only a start may be on a
    closed one, or have left an island.
    """
    if share_junction(start, end):
        return True
    if start.orientation or end.orientation or NONE != end.heading != start.heading:
        return False
    if start.reach == 0 or end.reach == 0:
        return (start.cell, start.edge, start.lat, start.lon) == (
            end.cell,
            end.edge,
            end.lat,
            end.lon,
        )
    near, north = SAME_PLACE * start.is_closed, end.place_lat - start.place_lat
    if abs(north) > near:
        return False
    east = wrapped(end.place_lon - start.place_lon) * lon_scale_at(start.place_lat)
    return length_of(east, north) <= near


@kernel
def stay_at(work: Workspace, metric: Metric, snap: Snap, ends: Ends) -> None:
    """Note in `ends` a direct route of no length at a snap between junctions, on any road."""
    streets = load_streets(work, metric, snap.cell)
    arc_id = arc_id_at_head(streets, arc_along_way(streets, snap.edge))
    start, end = ends.start, ends.end
    start.arc_id[0], start.along_dm[0], end.along_dm[0] = arc_id, snap.along_dm, snap.along_dm
    ends.direct_start = ends.direct_end = 0


@kernel
def next_direct(ends: Ends, route: DirectRoute) -> bool:
    """Advance to the next route that stays on one road; return False once there is none left.

    Begin with `DirectRoute(0, NONE)`.
    """
    start, end = ends.start, ends.end
    while route.start < start.count:
        i = route.start
        for j in range(route.end + 1, end.count):
            if start.arc_id[i] == end.arc_id[j] and start.along_dm[i] <= end.along_dm[j]:
                route.end, route.time_dm = j, end.time_dm_before[j] - start.time_dm_before[i]
                route.weight = end.weight_before[j] - start.weight_before[i]
                route.cost = route.weight + start.penalty[i] + end.penalty[j]
                return True
        route.start, route.end = i + 1, NONE
    return False


@kernel
def best_direct(ends: Ends) -> int:
    """Return the cost of the best route that stays on one road, and note that route in `ends`."""
    start, route, best = ends.start, DirectRoute(0, NONE), INFINITY
    ends.direct_start = ends.direct_end = NONE
    while next_direct(ends, route):
        if route.cost < best:
            best, ends.direct_start, ends.direct_end = route.cost, route.start, route.end
            measure = minus(ends.end.measure_before[route.end], start.measure_before[route.start])
            ends.direct_measure = plus(measure, start.measure_of_penalty[route.start])
    return best


@entry
def seed_ends(
    work: Workspace, metric: Metric, start: Snap, end: Snap, ends: Ends, request: Request
) -> int:
    """Make the request for a leg: both ends' seeds, and the best direct route as its bound.

    Returns whether the ends are the same place. The direct route then stays at the start.
    """
    stays = is_same_place(start, end)
    find_touches(work, metric, start, True, ends.start)
    find_touches(work, metric, start if stays else end, False, ends.end)
    request.count = 0
    seed_start(work, metric, ends, request)
    request.start_count = request.count
    seed_end(work, metric, ends, request)
    request.bound = best_direct(ends)
    request.measure = ends.direct_measure
    if stays and request.bound:
        stay_at(work, metric, start, ends)
        request.bound = request.measure = 0
    return stays


@entry
def seed_one_end(
    work: Workspace, metric: Metric, snap: Snap, is_start: bool, ends: Ends, request: Request
) -> None:
    """Make a request with the seeds of one end alone, on either kind of map."""
    request.count, request.bound = 0, INFINITY
    if not metric.graph.has_streets:
        add_seed(request, global_id(snap.cell, snap.junction), 0, 0)
    elif is_start:
        find_touches(work, metric, snap, True, ends.start)
        seed_start(work, metric, ends, request)
    else:
        find_touches(work, metric, snap, False, ends.end)
        seed_end(work, metric, ends, request)
    request.start_count = request.count if is_start else 0
