"""Minimum cuts between two sets of vertices, every edge counting one.

Each round labels vertices with their distance to the sinks and then pushes along as many paths
as one depth-first sweep finds, nearest neighbours first. Unlike Dinic's rounds it also takes
paths that are not shortest, so road networks need a handful of rounds, not one per length.
"""

import numpy as np

from extmem.lang.arena import Arena, keep, take_bytes, take_int32s, take_int64s
from extmem.lang.decorators import hot_kernel, kernel
from extmem.lang.intrinsics import view_as
from extmem.lang.structs import Bytes, Int32s, Int64s, Struct
from layout.adjacency import UNSEEN, Adjacency

FREE, SOURCE, SINK = 0, 1, 2
FAR = 2**31 - 1


class Flow(Struct):
    """A flow from the sources to the sinks of a graph, and the memory for enlarging it."""

    graph: Adjacency
    role: Bytes  # [vertex]; the caller sets it
    residual: Bytes  # [arc] -> the capacity left: 0, 1 or 2
    distance: Int32s  # [vertex] -> arcs to the side last searched from; UNSEEN if not reached
    tried: Int32s  # [vertex] -> how far the sweep got in its two passes over the vertex's arcs
    stack: Int32s  # the queue of a labelling, or the arcs of the path being built
    boundary: Int32s  # sources and sinks that have a neighbour of another role
    boundary_count: int
    between_flows: Int64s  # [vertex]; the memory of `distance` and `tried`, for other uses


@kernel
def new_flow(graph: Adjacency, arena: Arena) -> Flow:
    count = graph.vertex_count
    flow = keep(arena, Flow(graph, take_bytes(arena, count), take_bytes(arena, len(graph.head))))
    flow.between_flows = take_int64s(arena, count)
    halves = view_as(flow.between_flows, np.int32)
    flow.distance, flow.tried = halves[:count], halves[count:]
    flow.stack, flow.boundary = take_int32s(arena, count + 1), take_int32s(arena, count)
    return flow


@hot_kernel
def find_boundary(flow: Flow) -> None:
    """List the sources and sinks that have a neighbour of another role."""
    first_out, head, role = flow.graph.first_out, flow.graph.head, flow.role
    flow.boundary_count = 0
    for vertex in range(len(role)):
        if role[vertex] != FREE:
            others = 0
            for arc in range(first_out[vertex], first_out[vertex + 1]):
                others |= role[head[arc]] ^ role[vertex]
            flow.boundary[flow.boundary_count] = vertex
            flow.boundary_count += others != 0


@hot_kernel
def label_from(flow: Flow, side: int) -> int:
    """Label the free vertices that could still send flow to the sinks, or get it from the
    sources. The side's own vertices get 0. Returns how many free ones were reached."""
    first_out, head = flow.graph.first_out, flow.graph.head
    role, residual, distance, queue = flow.role, flow.residual, flow.distance, flow.stack
    for vertex in range(len(role)):
        distance[vertex] = UNSEEN if role[vertex] == FREE else 0 if role[vertex] == side else FAR
    end = 0
    for i in range(flow.boundary_count):
        queue[end] = flow.boundary[i]
        end += role[flow.boundary[i]] == side
    start_count, at = end, 0
    full = 0 if side == SOURCE else 2  # an arc and its reverse have a residual of 2 together
    while at < end:
        vertex = queue[at]
        at += 1
        further = distance[vertex] + 1
        for arc in range(first_out[vertex], first_out[vertex + 1]):
            other = head[arc]
            is_new = (distance[other] == UNSEEN) & (residual[arc] != full)
            distance[other] += is_new * (further - UNSEEN)
            queue[end] = other
            end += is_new
    return end - start_count


@hot_kernel
def next_arc(flow: Flow, vertex: int) -> int:
    """Return an untried arc to go on along, or UNSEEN: first those that lead nearer to the sinks,
    then the rest."""
    first = flow.graph.first_out[vertex]
    degree = flow.graph.first_out[vertex + 1] - first
    for attempt in range(flow.tried[vertex] >> 1, 2 * degree):
        arc = first + (attempt if attempt < degree else attempt - degree)
        other = flow.graph.head[arc]
        limit = flow.distance[vertex] if attempt < degree else FAR
        if flow.residual[arc] and 0 <= flow.distance[other] < limit and not flow.tried[other] & 1:
            flow.tried[vertex] = 2 * (attempt + 1) + 1  # odd while on the path, or a dead end
            return arc
    flow.tried[vertex] = 4 * degree + 1
    return UNSEEN


@hot_kernel
def push_from(flow: Flow, source: int) -> int:
    """Push along every path that the sweep finds from one source; count them."""
    head, reverse, path = flow.graph.head, flow.graph.reverse, flow.stack
    pushed, depth, vertex = 0, 0, source
    while True:
        if flow.role[vertex] == SINK:
            for i in range(depth):
                flow.residual[path[i]] -= 1
                flow.residual[reverse[path[i]]] += 1
                flow.tried[head[path[i]]] &= ~1
            pushed, depth, vertex = pushed + 1, 0, source
        arc = next_arc(flow, vertex)
        if arc != UNSEEN:
            path[depth] = arc
            depth, vertex = depth + 1, head[arc]
        elif depth:
            depth -= 1
            vertex = head[reverse[path[depth]]]
        else:
            return pushed


@kernel
def saturate(flow: Flow, enough: int) -> int:
    """Push all the flow that the present roles still allow, or stop once there is `enough`. Return
    its amount.

    If that is less than enough, `distance` is as `label_from(flow, SINK)` leaves it.
    """
    find_boundary(flow)
    total, pushed = 0, 1
    while pushed and total < enough:
        label_from(flow, SINK)
        flow.tried.fill(0)
        pushed = 0
        for i in range(flow.boundary_count):
            if flow.role[flow.boundary[i]] == SOURCE:
                pushed += push_from(flow, flow.boundary[i])
        total += pushed
    return total
