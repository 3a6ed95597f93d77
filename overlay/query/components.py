"""Walking the roads that lead on from a snap, or to it, to tell an island from the main network.

A walk counts each directed road once, so what it finds does not depend on where cells are cut.
"""

from extmem.lang.arena import keep
from extmem.lang.decorators import kernel
from extmem.lang.idset import IdSet, add_id, new_id_set
from extmem.lang.structs import Struct
from layout.edges import CELL_SHIFT, cell_of, global_id, index_of, is_arc_id
from layout.streets import Streets, arc_id_at_head, arcs_out, is_dangling, leaves_cell
from overlay.metric.costing import FERRY, is_open, rule_for
from overlay.metric.inside import MetricWithGeometry
from overlay.metric.searchgraph import BACKWARD, FORWARD
from overlay.metric.turns import road_of_vertex
from overlay.query.crossings import crossings_of
from overlay.query.polygons import Area
from overlay.query.seeds import Ends, seed_one_end
from overlay.query.snap import Snap
from overlay.search.request import Request, vertex_of
from overlay.search.workspace import Workspace, load_graph, load_shaped_cell, load_streets

WALK_LIMIT = 1000  # directed roads; so many are no island
MAIN_NETWORK = 2**60  # in place of a component's size


class Walker(Struct):
    """All that walks need: the map, an area to keep out of, and room for a snap's seeds."""

    work: Workspace
    geo: MetricWithGeometry
    area: Area
    ends: Ends
    request: Request


class Component(Struct):
    """The roads that a walk has reached."""

    reached: IdSet  # as seeds are named; a cut edge's roads under their names in both cells
    road_count: int
    size_dm: int  # their length, or MAIN_NETWORK


@kernel
def new_component(work: Workspace) -> Component:
    return keep(work.notes, Component(new_id_set(work.notes)))


@kernel
def count_road(component: Component, streets: Streets, arc: int) -> None:
    component.road_count += 1
    component.size_dm += streets.length_dm[arc >> 1]
    if component.road_count == WALK_LIMIT:
        component.size_dm = MAIN_NETWORK


@kernel
def is_clear(walker: Walker, arc_id: int, start: Snap, end: Snap) -> bool:
    """Tell whether a road between two snaps, as in `crossings_of`, is outside the walker's area."""
    if len(walker.area.boxes) == 0:
        return True
    geo = walker.geo
    shaped = load_shaped_cell(walker.work, geo.metric, geo.shapes, cell_of(arc_id))
    return crossings_of(walker.area, shaped, index_of(arc_id), start, end) == 0


@kernel
def reach_own_roads(walker: Walker, snap: Snap, is_start: bool, reached: IdSet) -> None:
    """Begin a walk with the roads that a snap touches, and for an end their restriction states."""
    request, touches = walker.request, walker.ends.start if is_start else walker.ends.end
    seed_one_end(walker.work, walker.geo.metric, snap, is_start, walker.ends, request)
    junction = Snap()
    start, end = (snap, junction) if is_start else (junction, snap)
    for touch in range(touches.count):
        if is_clear(walker, touches.arc_id[touch], start, end):
            add_id(reached, touches.arc_id[touch])
            for seed in range(request.start_count, request.count):
                if walker.ends.seed_touch[seed] == touch:
                    add_id(reached, request.seed[seed])


@kernel
def reach_neighbours(walker: Walker, seed: int, direction: int, reached: IdSet) -> None:
    """Add what is one turn away from a road, or from a road in a restriction state, in its cell."""
    cell = cell_of(seed)
    graph = load_graph(walker.work, walker.geo.metric, cell, direction)
    vertex = vertex_of(seed, graph.link)
    for arc in range(graph.first_out[vertex], graph.first_out[vertex + 1]):
        other = graph.head[arc]
        if other < len(graph.link):
            add_id(reached, global_id(cell, road_of_vertex(graph.link, graph.port_count, other)))
        else:
            add_id(reached, cell << CELL_SHIFT | other)


@kernel
def take_road(walker: Walker, component: Component, arc_id: int) -> None:
    """Count a road, and give a cut edge's its name in the other cell too. What leads out of the
    map's regions is no island."""
    streets, arc = load_streets(walker.work, walker.geo.metric, cell_of(arc_id)), index_of(arc_id)
    if is_dangling(streets, arc >> 1):
        component.size_dm = MAIN_NETWORK
        return
    if leaves_cell(streets, arc):
        add_id(component.reached, arc_id_at_head(streets, arc))
        return
    count_road(component, streets, arc)
    if leaves_cell(streets, arc ^ 1):
        add_id(component.reached, arc_id_at_head(streets, arc ^ 1) ^ 1)


@kernel
def may_pass(walker: Walker, arc_id: int, direction: int) -> bool:
    """Tell whether a walk goes along a road that it has reached. It keeps out of the area, and on
    the way to an end off the roads that nobody is led into. The cell of the road's head decides."""
    if direction == FORWARD and len(walker.area.boxes) == 0:
        return True
    metric, junction = walker.geo.metric, Snap()
    streets, arc = load_streets(walker.work, metric, cell_of(arc_id)), index_of(arc_id)
    if leaves_cell(streets, arc):
        return True
    if direction == BACKWARD and not is_open(rule_for(metric.costing, streets, arc).flags):
        return False
    return is_clear(walker, arc_id, junction, junction)


@kernel
def walk_on(walker: Walker, component: Component, direction: int) -> None:
    """Add all that can be reached from a component's first roads, up to the limit of a walk."""
    reached, own_count, done = component.reached, component.reached.count, 0
    while done < reached.count and component.size_dm < MAIN_NETWORK:
        seed = reached.ids[done]
        done += 1
        if is_arc_id(seed):
            if done > own_count and not may_pass(walker, seed, direction):
                continue
            take_road(walker, component, seed)
        reach_neighbours(walker, seed, direction, reached)


@kernel
def component_of(walker: Walker, snap: Snap, is_start: bool) -> Component:
    """Walk the roads that lead on from a start, or to an end. The result is in the notes."""
    component = new_component(walker.work)
    reach_own_roads(walker, snap, is_start, component.reached)
    walk_on(walker, component, FORWARD if is_start else BACKWARD)
    return component


@kernel
def joins_main_network(walker: Walker, snap: Snap, is_start: bool) -> bool:
    """Tell whether the main network comes before every road of a start, or after every road of an
    end. Whatever has a route from that start, or to that end, is then on no island."""
    touches = walker.ends.start if is_start else walker.ends.end
    seed_one_end(walker.work, walker.geo.metric, snap, is_start, walker.ends, walker.request)
    if not is_start and walker.request.count > touches.count:
        return False  # a route may arrive in a restriction state, and not be free to go on
    for touch in range(touches.count):
        component = new_component(walker.work)
        add_id(component.reached, touches.arc_id[touch])
        walk_on(walker, component, BACKWARD if is_start else FORWARD)
        if component.size_dm < MAIN_NETWORK:
            return False
    return True


@kernel
def is_detached(walker: Walker, snap: Snap) -> bool:
    """Tell whether no road of any kind, ferries aside, joins a snap to the main network."""
    metric, component = walker.geo.metric, new_component(walker.work)
    reached, done = component.reached, 0
    streets = load_streets(walker.work, metric, snap.cell)
    add_id(reached, arc_id_at_head(streets, 2 * snap.edge))
    while done < reached.count and component.size_dm < MAIN_NETWORK:
        streets = load_streets(walker.work, metric, cell_of(reached.ids[done]))
        arc = index_of(reached.ids[done])
        count_road(component, streets, arc)
        out = arcs_out(streets, streets.end[arc ^ 1])
        for i in range(len(out)):
            if not rule_for(metric.costing, streets, out[i]).flags & FERRY:
                if is_dangling(streets, out[i] >> 1):
                    return False
                add_id(reached, arc_id_at_head(streets, out[i]))
        done += 1
    return component.size_dm < MAIN_NETWORK
