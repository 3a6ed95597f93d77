"""The roads that best routes reach within a limit of cost, time or length, from or to one snap."""

from extmem.lang.arena import filled_int64s, take_int32s
from extmem.lang.decorators import entry, kernel
from extmem.lang.intrinsics import place, size_of
from extmem.lang.structs import NONE, Int64s, Struct
from layout.coordinates import Origin, length_of, lon_scale_at, nearest_whole
from layout.edges import cell_of, global_id, index_of
from layout.shapes import east_north_between, point_count_of
from layout.streets import arcs_out, is_dangling, leaves_cell
from overlay.metric.costing import at_pace, departure_costs, is_open, rule_for
from overlay.metric.hills import is_level
from overlay.metric.inside import MetricWithGeometry
from overlay.metric.measures import LENGTH, TIME, measure_of, part_of
from overlay.metric.searchgraph import BACKWARD, FORWARD
from overlay.query.geometry import half_index_along, point_along
from overlay.query.seeds import Ends, seed_one_end
from overlay.query.snap import Snap, level_lengths_to, set_slope_shares
from overlay.search.descent import (
    Descent,
    OpenedCell,
    begin_descent,
    child_gates,
    holds_seeds,
    lowest_opened,
    next_child,
    open_cell,
)
from overlay.search.dijkstra import INFINITY, Labels, measure_at
from overlay.search.request import Request
from overlay.search.workspace import (
    RowBuffer,
    ShapedCell,
    Workspace,
    load_graph,
    load_shaped_cell,
    next_row,
)

COST = -1  # a quantity to limit, beside a measure's TIME and LENGTH


class IsochroneSearch(Struct):
    """One isochrone's question, and the descent that answers it over several calls."""

    geo: MetricWithGeometry
    snap: Snap
    direction: int
    quantity: int  # COST, TIME or LENGTH; a *value* is an amount of it
    limit: int
    ends: Ends
    request: Request
    descent: Descent
    out: RowBuffer


class ReachedPoint(Struct):
    """A point of a road that is reached at least in part. A road's points follow each other."""

    lat: int  # 0 on a weighted graph
    lon: int
    point: int  # its global id; NONE if the value is no node's
    value: int
    is_first: int  # of its road


class ArcPart(Struct):
    """A directed road, or the part of it before or after the snap."""

    arc: int
    at_tail: int  # the value there, as if the whole road were travelled
    at_head: int
    first_half: int  # as a `Snap`'s `half_index`, but counted in the direction of travel
    last_half: int


@kernel
def value_of(search: IsochroneSearch, cost: int, measure: int) -> int:
    """Return the value of a path with this cost and measure. INFINITY stays as it is."""
    return (
        cost if search.quantity == COST or cost == INFINITY else part_of(measure, search.quantity)
    )


@kernel
def value_at(search: IsochroneSearch, labels: Labels, vertex: int) -> int:
    return value_of(search, labels.cost[vertex], measure_at(labels.measure, vertex))


@kernel
def value_along(
    search: IsochroneSearch, shaped: ShapedCell, arc: int, snap: Snap, length_dm: int
) -> int:
    """Return the value of travelling `length_dm` along an arc: all of it, or up to a snap."""
    if search.quantity == LENGTH:
        return length_dm
    costing = search.geo.metric.costing
    rule = rule_for(costing, shaped.streets, arc)
    time_dm, weight_dm = level_lengths_to(costing, shaped.streets, arc, snap, length_dm)
    if search.quantity == TIME:
        return at_pace(rule.time_pace, time_dm)
    return at_pace(rule.weight_pace, weight_dm)


@kernel
def share_of_value(search: IsochroneSearch, shaped: ShapedCell, arc: int, share: float) -> float:
    """Return how much of an arc's value lies within some share of its length."""
    if search.quantity == LENGTH or is_level(shaped.streets, arc):
        return share
    length_dm, spot = shaped.streets.length_dm[arc >> 1], Snap(shaped.streets.cell, arc >> 1)
    along_dm = nearest_whole(share * length_dm)
    spot.along_dm = length_dm - along_dm if shaped.streets.way[arc] & 1 else along_dm
    set_slope_shares(shaped, spot)
    whole = value_along(search, shaped, arc, spot, length_dm)
    return value_along(search, shaped, arc, spot, along_dm) / max(whole, 1)


@kernel
def segment_length(shaped: ShapedCell, origin: Origin, arc: int, k: int) -> float:
    """Return the length from an arc's kth point to its next, which is never quite 0."""
    one, other = point_along(shaped, arc, k), point_along(shaped, arc, k + 1)
    east, north = east_north_between(shaped.shapes, origin, one, other)
    return length_of(east, north) + 1e-9


@kernel
def add_points(search: IsochroneSearch, shaped: ShapedCell, part: ArcPart) -> None:
    """Write the points of a part of an arc, each with its share of the arc's value."""
    position, arc = shaped.shapes.position, part.arc
    origin = Origin(0, 0, lon_scale_at(position[2 * point_along(shaped, arc, 0)]))
    along = total = 0.0
    for k in range(point_count_of(shaped.shapes, arc >> 1) - 1):
        total += segment_length(shaped, origin, arc, k)
    for k in range((part.last_half >> 1) + 1):
        along += segment_length(shaped, origin, arc, k - 1) if k else 0.0
        if 2 * k >= part.first_half:
            point = point_along(shaped, arc, k)
            share = share_of_value(search, shaped, arc, along / total)
            value = part.at_tail + nearest_whole((part.at_head - part.at_tail) * share)
            reached = ReachedPoint(position[2 * point], position[2 * point + 1])
            reached.point, reached.value = global_id(shaped.streets.cell, point), value
            if search.direction == BACKWARD and point < shaped.shapes.first_point[0]:
                reached.point = NONE  # a junction's own value has a row of its own
            reached.is_first = 2 * k == part.first_half
            place(next_row(search.out, size_of(ReachedPoint)), reached)


@kernel
def set_whole_arc(
    search: IsochroneSearch, shaped: ShapedCell, arc: int, at_tail: int, part: ArcPart
) -> None:
    """Make `part` the whole of an arc, given the value at its tail."""
    across = value_along(search, shaped, arc, search.snap, shaped.streets.length_dm[arc >> 1])
    part.arc, part.at_tail = arc, at_tail
    part.at_head = at_tail + (across if search.direction == FORWARD else -across)
    part.first_half, part.last_half = 0, 2 * (point_count_of(shaped.shapes, arc >> 1) - 1)


@kernel
def add_touched_roads(work: Workspace, search: IsochroneSearch) -> None:
    """Write the points of the roads that the snap touches, from it on or up to it."""
    is_start, snap, part = search.direction == FORWARD, search.snap, ArcPart()
    touches = search.ends.start if is_start else search.ends.end
    for touch in range(touches.count):
        cell, arc = cell_of(touches.arc_id[touch]), index_of(touches.arc_id[touch])
        shaped = load_shaped_cell(work, search.geo.metric, search.geo.shapes, cell)
        here = value_of(search, touches.penalty[touch], touches.measure_of_penalty[touch])
        before = value_along(search, shaped, arc, snap, touches.along_dm[touch])
        set_whole_arc(search, shaped, arc, here - before if is_start else here + before, part)
        against, reached = (
            shaped.streets.way[arc] & 1,
            ReachedPoint(snap.lat, snap.lon, NONE, here, is_start),
        )
        if is_start:
            part.first_half = half_index_along(snap, against, part.last_half, 0)
        else:
            part.last_half = half_index_along(snap, against, part.last_half, part.last_half)
        if part.first_half & 1:
            place(next_row(search.out, size_of(ReachedPoint)), reached)
        add_points(search, shaped, part)
        if part.last_half & 1:
            place(next_row(search.out, size_of(ReachedPoint)), reached)


@kernel
def values_at_tails(work: Workspace, search: IsochroneSearch, opened: OpenedCell) -> Int64s:
    """Return [arc] -> the value at its tail of the cheapest route along all of it.

    Forward, that is in any of a via road's states. Backward, it is not the arc's own label, which
    may be that of a seed.
    """
    labels, link = opened.forward, opened.link
    value = filled_int64s(work.notes, len(link), INFINITY)
    cost = filled_int64s(work.notes, len(link), INFINITY)
    graph = load_graph(work, search.geo.metric, opened.cell, FORWARD)
    for arc in range(len(link)):
        if search.direction == FORWARD:
            cost[arc], value[arc] = labels.cost[link[arc]], value_at(search, labels, link[arc])
            continue
        for turn in range(graph.first_out[link[arc]], graph.first_out[link[arc] + 1]):
            head, measure = graph.head[turn], measure_at(graph.measure, turn)
            if graph.cost[turn] + labels.cost[head] < cost[arc]:
                cost[arc] = graph.cost[turn] + labels.cost[head]
                value[arc] = value_at(search, labels, head) + value_of(
                    search, graph.cost[turn], measure
                )
    for turn in range(len(graph.head) if search.direction == FORWARD else 0):
        arc, head = index_of(graph.via[turn]), graph.head[turn]
        if labels.cost[head] < cost[arc]:
            cost[arc], value[arc] = labels.cost[head], value_at(search, labels, head)
    return value


@kernel
def add_junction(search: IsochroneSearch, shaped: ShapedCell, junction: int, value: int) -> None:
    position, point = shaped.shapes.position, global_id(shaped.streets.cell, junction)
    reached = ReachedPoint(position[2 * junction], position[2 * junction + 1], point, value, True)
    place(next_row(search.out, size_of(ReachedPoint)), reached)


@kernel
def add_junction_as_start(
    search: IsochroneSearch, shaped: ShapedCell, opened: OpenedCell, junction: int
) -> None:
    """Write a junction's value as the start of a route, if that is within the limit.

    A route from a junction pays for the zones that its first road is in.
    """
    costing, streets, labels = search.geo.metric.costing, shaped.streets, opened.forward
    out, inside, best, value = arcs_out(streets, junction), -1, INFINITY, INFINITY
    for i in range(len(out)):
        flags = rule_for(costing, streets, out[i]).flags
        inside &= flags if is_open(flags) else -1
    for i in range(len(out)):
        flags, vertex = rule_for(costing, streets, out[i]).flags, opened.link[out[i]]
        extra, delay = departure_costs(costing.settings, inside, flags)
        if is_open(flags) and labels.cost[vertex] + extra < best:
            best = labels.cost[vertex] + extra
            value = value_at(search, labels, vertex) + value_of(search, extra, measure_of(delay, 0))
    if value <= search.limit:
        add_junction(search, shaped, junction, value)


@kernel
def add_street_cell(work: Workspace, search: IsochroneSearch, opened: OpenedCell) -> None:
    """Write the points of a street cell's reached roads. A cut edge is in the cell it leads to."""
    value, part = values_at_tails(work, search, opened), ArcPart()
    shaped = load_shaped_cell(work, search.geo.metric, search.geo.shapes, opened.cell)
    streets, is_forward = shaped.streets, search.direction == FORWARD
    for arc in range(len(value)):
        is_usable = is_forward or is_open(rule_for(search.geo.metric.costing, streets, arc).flags)
        is_drawn_here = not (leaves_cell(streets, arc) or is_dangling(streets, arc >> 1))
        if value[arc] < INFINITY and is_usable and is_drawn_here:
            set_whole_arc(search, shaped, arc, value[arc], part)
            if min(part.at_tail, part.at_head) <= search.limit:
                add_points(search, shaped, part)
    for junction in range(0 if is_forward else streets.own_count):
        add_junction_as_start(search, shaped, opened, junction)
    if search.snap.cell == opened.cell and search.snap.junction != NONE:
        add_junction(search, shaped, search.snap.junction, 0)


@kernel
def add_weighted_cell(work: Workspace, search: IsochroneSearch, opened: OpenedCell) -> None:
    """Write each reached vertex of a weighted graph's cell, and each arc that goes on from it."""
    graph = load_graph(work, search.geo.metric, opened.cell, search.direction)
    stored = take_int32s(work.notes, graph.vertex_count)
    for i in range(len(graph.link)):
        stored[graph.link[i]] = i
    for vertex in range(graph.vertex_count):
        value = opened.forward.cost[vertex]
        if value <= search.limit:
            tail = ReachedPoint(0, 0, global_id(opened.cell, stored[vertex]), value, True)
            place(next_row(search.out, size_of(ReachedPoint)), tail)
            for arc in range(graph.first_out[vertex], graph.first_out[vertex + 1]):
                head = global_id(opened.cell, stored[graph.head[arc]])
                place(next_row(search.out, size_of(ReachedPoint)), tail)
                place(
                    next_row(search.out, size_of(ReachedPoint)),
                    ReachedPoint(0, 0, head, value + graph.cost[arc]),
                )


@kernel
def is_within_reach(search: IsochroneSearch, cell: int) -> bool:
    """Tell whether the descent's current child may hold a value within the limit.

    Values only grow along a route, so none in a cell is below those of all its ports.
    """
    gate, labels = child_gates(search.descent), lowest_opened(search.descent).forward
    for port in range(len(gate)):
        if value_at(search, labels, gate[port]) <= search.limit:
            return True
    return holds_seeds(search.descent, cell)


@entry
def begin_isochrone(work: Workspace, search: IsochroneSearch) -> None:
    """Seed the search, write the points of the snap's own roads, and begin the descent."""
    metric, descent, is_start = search.geo.metric, search.descent, search.direction == FORWARD
    seed_one_end(work, metric, search.snap, is_start, search.ends, search.request)
    search.out.count = 0
    if metric.graph.has_streets:
        add_touched_roads(work, search)
    descent.goes_forward, descent.goes_backward = is_start, search.direction == BACKWARD
    descent.limit = search.limit + 1 if search.quantity == COST else INFINITY
    begin_descent(work, metric, search.request, descent)


@entry
def continue_isochrone(work: Workspace, search: IsochroneSearch, enough: int) -> int:
    """Go on until `enough` points are written; return the last cell done, or NONE at the end."""
    graph, search.out.count = search.geo.metric.graph, 0
    while True:
        cell = next_child(search.descent)
        if cell == NONE:
            return NONE
        if is_within_reach(search, cell):
            opened = open_cell(search.descent, cell)
            if cell < graph.leaf_count and graph.has_streets:
                add_street_cell(work, search, opened)
            elif cell < graph.leaf_count:
                add_weighted_cell(work, search, opened)
            if search.out.count >= enough:
                return cell
