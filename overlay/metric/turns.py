"""A street cell as a search graph: its vertices are directed roads, and its arcs the turns.

A label is the cost of reaching the start of a road, so an arc costs the road that it leaves plus
the turn. A via road of a restriction has one more vertex for each state in which it is driven.
"""

from extmem.lang.arena import Arena, filled_int32s, keep, take_int32s
from extmem.lang.decorators import kernel
from extmem.lang.structs import NONE, Int32s, Struct
from layout.edges import NO_ARC, Edges, Inside, add_edge, global_id, new_edges
from layout.streets import MAY_TURN_BACK, Streets, arcs_out
from overlay.metric.costing import (
    HEAVIEST,
    PASSABLE,
    PUSHED,
    TURNING_PLACE,
    Costing,
    at_pace,
    is_junction,
    may_enter,
    may_pass,
    node_rule_for,
    rule_for,
    turn_costs,
)
from overlay.metric.hills import level_lengths
from overlay.metric.measures import measure_of
from overlay.metric.restrictions import (
    BANNED,
    UNMATCHED,
    Restrictions,
    restrictions_in,
    state_after,
)


class TurnExpansion(Struct):
    """A street cell's turn expansion while it is being built."""

    streets: Streets
    costing: Costing
    restrictions: Restrictions
    edges: Edges
    vertex: Int32s  # [arc] -> search vertex
    state_vertex: Int32s  # [state] -> search vertex, or NONE
    states: Int32s  # the restriction states that have a vertex, in the order in which they were met
    state_count: int


@kernel
def add_turn(expansion: TurnExpansion, tail: int, leaving: int, state: int, weight: int) -> int:
    """Add and return the arc from a search vertex onto the road `leaving`. `state` is the
    restriction state on that road, and gets a vertex if it is new."""
    edges = expansion.edges
    if state != UNMATCHED and expansion.state_vertex[state] == NONE:
        expansion.state_vertex[state] = edges.vertex_count
        expansion.states[expansion.state_count] = state
        edges.vertex_count += 1
        expansion.state_count += 1
    head = expansion.vertex[leaving] if state == UNMATCHED else expansion.state_vertex[state]
    arc = add_edge(edges, tail, head, weight, NO_ARC)
    if len(edges.via):
        edges.via[arc] = global_id(expansion.streets.cell, leaving)
    return arc


@kernel
def add_turns(expansion: TurnExpansion, arriving: int, state: int, at_junction: bool) -> None:
    """Add an arc for each turn that is allowed at the end of a road, in one restriction state.

    One turns back at a turning place, and where there is no ordinary way on. As a last resort one
    also may next to a restriction, which is the only thing that can make a route need it.
    """
    streets, costing, settings = expansion.streets, expansion.costing, expansion.costing.settings
    rule, junction = rule_for(costing, streets, arriving), streets.end[arriving ^ 1]
    tail = expansion.vertex[arriving] if state == UNMATCHED else expansion.state_vertex[state]
    length_dm = streets.length_dm[arriving >> 1]
    time_dm, weight_dm = level_lengths(costing, streets, arriving)
    road_weight, time = at_pace(rule.weight_pace, weight_dm), at_pace(rule.time_pace, time_dm)
    out, node = arcs_out(streets, junction), node_rule_for(costing, streets, junction)
    onward_count = len(out) * may_pass(rule.flags, node)
    can_go_on = is_ordinary = False
    for i in range(onward_count + 1):
        turns_back = i == onward_count
        leaving = arriving ^ 1 if turns_back else out[i]
        if turns_back:
            is_ordinary = not can_go_on or node.flags & TURNING_PLACE != 0
            is_allowed = is_ordinary or streets.node[junction] & MAY_TURN_BACK != 0
            if not (is_allowed and settings.makes_u_turns):
                return
        elif leaving == arriving ^ 1:
            continue
        onto_flags = rule_for(costing, streets, leaving).flags
        if not may_enter(rule.flags, onto_flags):
            continue
        after = state_after(expansion.restrictions, state, arriving, leaving)
        if after != BANNED:
            delay, penalty = turn_costs(costing, streets, arriving, leaving, at_junction)
            if turns_back:
                penalty += settings.u_turn_penalty if is_ordinary else settings.last_resort_penalty
            can_go_on |= penalty == 0 and not onto_flags & ~rule.flags & PUSHED
            turn_weight = min(HEAVIEST, delay * settings.weighs_time + penalty)
            arc = add_turn(expansion, tail, leaving, after, road_weight + turn_weight)
            if len(expansion.edges.measure):
                expansion.edges.measure[arc] = measure_of(time + delay, length_dm)


@kernel
def number_roads(streets: Streets, arena: Arena) -> Int32s:
    """Return [arc] -> search vertex. Cut edges come first and are the ports, each along its way and
    then against it, as in their other cell."""
    vertex, inner_arcs = take_int32s(arena, len(streets.end)), 2 * streets.inner_count
    for arc in range(inner_arcs):
        vertex[arc] = len(vertex) - inner_arcs + arc
    for arc in range(inner_arcs, len(vertex)):
        vertex[arc] = (arc & -2) - inner_arcs + (streets.way[arc] & 1)
    return vertex


@kernel
def road_of_vertex(vertex_of_arc: Int32s, port_count: int, vertex: int) -> int:
    """Return the arc to which `number_roads` gave a search vertex."""
    if vertex >= port_count:
        return vertex - port_count
    arc = len(vertex_of_arc) - port_count + vertex
    return arc if vertex_of_arc[arc] == vertex else arc ^ 1


@kernel
def expand_turns(streets: Streets, costing: Costing, details: int, arena: Arena) -> Inside:
    """Return a street cell's inside: its directed roads, joined by the allowed turns.

    A turn's via is the arc id of the road turned into, and the links are [arc] -> search vertex.
    """
    capacity, max_degree, word_count = 0, 0, len(streets.restrictions)
    for junction in range(streets.own_count):
        degree = len(arcs_out(streets, junction))
        capacity, max_degree = capacity + degree * degree, max(max_degree, degree)
    edges = new_edges(arena, capacity + max_degree * word_count, details)
    edges.vertex_count, edges.port_count = len(streets.end), 2 * len(streets.twin)
    expansion = TurnExpansion(streets, costing, restrictions_in(streets, costing, arena), edges)
    expansion.vertex = number_roads(streets, arena)
    expansion.state_vertex = filled_int32s(arena, word_count, NONE)
    expansion.states = take_int32s(arena, word_count)
    for junction in range(streets.own_count):
        out, at_junction = arcs_out(streets, junction), is_junction(costing, streets, junction)
        for i in range(len(out)):
            if rule_for(costing, streets, out[i] ^ 1).flags & PASSABLE:
                add_turns(expansion, out[i] ^ 1, UNMATCHED, at_junction)
    done = 0
    while done < expansion.state_count:
        state = expansion.states[done]
        arriving = streets.restrictions[state]
        at_junction = is_junction(costing, streets, streets.end[arriving ^ 1])
        add_turns(expansion, arriving, state, at_junction)
        done += 1
    return keep(arena, Inside(edges, expansion.vertex))
