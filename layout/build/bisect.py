"""Splitting a subgraph by inertial flow (Schild and Sommer, "On Balanced Separators in Road
Networks"): project the vertices onto a line, make those at its two ends sources and sinks, and
find a minimum cut between them.
"""

from extmem.lang.arena import ALIGNMENT, Arena, filled_bytes, room_for, take_int32s
from extmem.lang.decorators import entry, hot_kernel, kernel
from extmem.lang.intrinsics import copy
from extmem.lang.structs import Bytes, Int32s, Int64s, Struct
from layout.adjacency import UNSEEN, Adjacency, accumulate, make_adjacency
from layout.build.flow import FAR, FREE, SINK, SOURCE, Flow, label_from, new_flow, saturate

DIRECTIONS = 4  # east, north and the two diagonals
VERTEX_BITS = 29
BYTES_PER_VERTEX, BYTES_PER_EDGE = 128, 28  # that the entry points take at most


class Subgraph(Struct):
    """Some vertices and the edges among them. Splitting reorders these arrays in place."""

    vertex: Int32s  # [local vertex] -> the whole graph's
    tail: Int32s  # [edge] -> local vertex
    head: Int32s
    first_vertex: Int32s  # out: [part] -> where it starts in `vertex`; one more closes the last
    first_edge: Int32s  # out: the same for `tail` and `head`, which then count within the part


class Plane(Struct):
    """The positions of vertices, in any unit that is the same along both axes. The arrays are empty
    if there are none."""

    x: Int32s
    y: Int32s
    reach: int  # how far apart pieces of road that no edge joins may be in a level-1 cell; 0: any


class Cut(Struct):
    """A division of a subgraph's vertices in two, and the number of edges between the sides."""

    side: Bytes  # [vertex] -> 0 or 1
    edges: int
    smaller_side: int  # in vertices


@hot_kernel
def breadth_first(
    graph: Adjacency, side: Bytes, queue: Int32s, distance: Int32s, start_count: int
) -> int:
    """Search breadth-first from the first `start_count` vertices of the queue, keeping to one side.
    Returns the number of vertices then in the queue."""
    at, end = 0, start_count
    while at < end:
        vertex = queue[at]
        at += 1
        for arc in range(graph.first_out[vertex], graph.first_out[vertex + 1]):
            other = graph.head[arc]
            if distance[other] == UNSEEN and side[other] == side[vertex]:
                distance[other] = distance[vertex] + 1
                queue[end] = other
                end += 1
    return end


@kernel
def label_parts(graph: Adjacency, side: Bytes, order: Int32s, part: Int32s) -> int:
    """Number the connected parts of both sides, list their vertices in `order`, and count them."""
    part.fill(UNSEEN)
    count, done = 0, 0
    for vertex in range(graph.vertex_count):
        if part[vertex] == UNSEEN:
            order[done], part[vertex] = vertex, 0
            size = breadth_first(graph, side, order[done:], part, 1)
            for i in range(done, done + size):
                part[order[i]] = count
            count, done = count + 1, done + size
    return count


@kernel
def farthest(flow: Flow, one_side: Bytes, first: int, second: int, distance: Int32s) -> int:
    """Return the vertex most arcs away from two others, which may be the same."""
    distance.fill(UNSEEN)
    flow.stack[0], flow.stack[1] = first, second
    distance[first] = distance[second] = 0
    return flow.stack[breadth_first(flow.graph, one_side, flow.stack, distance, 2) - 1]


@kernel
def embed_axis(flow: Flow, one_side: Bytes, start: int, axis: Int32s) -> int:
    """Place vertices between `start` and the vertex farthest from it, and return that one."""
    end = farthest(flow, one_side, start, start, axis)
    farthest(flow, one_side, end, end, flow.distance)
    for vertex in range(len(axis)):
        axis[vertex] -= flow.distance[vertex]
    return end


@kernel
def embed_in_plane(flow: Flow, one_side: Bytes, plane: Plane) -> None:
    """Give positions to a graph without coordinates, on two axes between vertices far apart."""
    west = farthest(flow, one_side, 0, 0, flow.distance)
    east = embed_axis(flow, one_side, west, plane.x)
    embed_axis(flow, one_side, farthest(flow, one_side, west, east, flow.distance), plane.y)


@hot_kernel
def select(keys: Int64s, rank: int) -> None:
    """Rearrange distinct keys so that the `rank` smallest come first."""
    low, high, random = 0, len(keys), len(keys)
    while low < rank < high:
        random = random * 48271 % 2147483647
        at = low + random % (high - low)
        pivot = keys[at]
        keys[at] = keys[high - 1]
        below = low
        for i in range(low, high - 1):
            key = keys[i]
            keys[i] = keys[below]
            keys[below] = key
            below += key < pivot
        keys[high - 1] = keys[below]
        keys[below] = pivot
        if rank <= below:
            high = below
        else:
            low = below + 1


@hot_kernel
def project(plane: Plane, point: Int32s, direction: int, keys: Int64s) -> None:
    """Fill `keys` with each vertex's position along a direction, above the vertex's number. `point`
    is [vertex] -> its index in the plane."""
    east = 0 if direction == 1 else 1
    north = 0 if direction == 0 else -1 if direction == 3 else 1
    for vertex in range(len(keys)):
        along = east * plane.x[point[vertex]] + north * plane.y[point[vertex]]
        keys[vertex] = along << VERTEX_BITS | vertex


@hot_kernel
def mark_terminals(keys: Int64s, count: int, role: Bytes) -> None:
    """Make the `count` vertices with the least keys sources, and as many with the greatest
    sinks."""
    select(keys, count)
    select(keys[count:], len(keys) - 2 * count)
    role.fill(FREE)
    for i in range(count):
        role[keys[i] & ((1 << VERTEX_BITS) - 1)] = SOURCE
        role[keys[len(keys) - 1 - i] & ((1 << VERTEX_BITS) - 1)] = SINK


@hot_kernel
def keep_if_better(best: Cut, distance: Int32s, edges: int) -> None:
    """Keep the cut around the labelled vertices if it has fewer edges per vertex cut off."""
    reached = 0
    for vertex in range(len(distance)):
        reached += UNSEEN < distance[vertex] < FAR
    smaller_side = min(reached, len(distance) - reached)
    if best.smaller_side == 0 or edges * best.smaller_side < best.edges * smaller_side:
        best.edges, best.smaller_side = edges, smaller_side
        for vertex in range(len(distance)):
            best.side[vertex] = UNSEEN < distance[vertex] < FAR


@kernel
def bisect(
    subgraph: Subgraph, graph: Adjacency, whole: Plane, most_free: int, side: Bytes, arena: Arena
) -> None:
    """Find a cut of a connected subgraph, through the half of its vertices that lie in the middle,
    or through `most_free` of them if that is fewer. `side` comes in as zeros."""
    count = graph.vertex_count
    flow = new_flow(graph, arena)
    plane, point = Plane(whole.x, whole.y), subgraph.vertex
    if not len(whole.x):
        plane.x, plane.y = take_int32s(arena, count), take_int32s(arena, count)
        embed_in_plane(flow, side, plane)
        point = take_int32s(arena, count)
        for vertex in range(count):
            point[vertex] = vertex
    keys = flow.between_flows
    best = Cut(side)
    for direction in range(DIRECTIONS):
        project(plane, point, direction, keys)
        mark_terminals(keys, max(1, max(count // 4, (count - most_free) // 2)), flow.role)
        flow.residual.fill(1)
        # With so many edges, not even a cut into halves would be better than the best.
        too_many = best.edges * (count // 2) // best.smaller_side + 1 if direction else FAR
        edges = saturate(flow, too_many)
        if edges < too_many:
            keep_if_better(best, flow.distance, edges)
            label_from(flow, SOURCE)
            keep_if_better(best, flow.distance, edges)


@entry
def regroup(subgraph: Subgraph, order: Int32s, part: Int32s, part_count: int, arena: Arena) -> None:
    """Reorder a subgraph so that each part is a subgraph within it, without the edges between
    parts. `order` lists the vertices part by part."""
    first_vertex, first_edge = subgraph.first_vertex, subgraph.first_edge[: part_count + 1]
    local, whole = take_int32s(arena, len(order)), take_int32s(arena, len(order))
    first_vertex[part_count] = len(order)
    for i in range(len(order) - 1, -1, -1):
        first_vertex[part[order[i]]] = i
    for i in range(len(order)):
        local[order[i]] = i - first_vertex[part[order[i]]]
        whole[i] = subgraph.vertex[order[i]]
    copy(subgraph.vertex, whole)
    tail, head = take_int32s(arena, len(subgraph.tail)), take_int32s(arena, len(subgraph.tail))
    copy(tail, subgraph.tail)
    copy(head, subgraph.head)
    first_edge.fill(0)
    for edge in range(len(tail)):
        first_edge[part[tail[edge]]] += part[tail[edge]] == part[head[edge]]
    accumulate(first_edge)
    for edge in range(len(tail) - 1, -1, -1):
        within = part[tail[edge]]
        if within == part[head[edge]]:
            first_edge[within] -= 1
            subgraph.tail[first_edge[within]] = local[tail[edge]]
            subgraph.head[first_edge[within]] = local[head[edge]]


@entry
def split(subgraph: Subgraph, plane: Plane, most_free: int, arena: Arena) -> int:
    """Split a subgraph into its connected parts, cutting it first if it has only one. Returns the
    number of parts. `most_free` is as for `bisect`."""
    count, start = len(subgraph.vertex), arena.used
    graph = make_adjacency(count, subgraph.tail, subgraph.head, arena)
    side = filled_bytes(arena, count, 0)
    arena.used = mark = max(arena.used, start + 8 * (count + len(subgraph.tail)) + 5 * ALIGNMENT)
    order, part = take_int32s(arena, count), take_int32s(arena, count)
    part_count = label_parts(graph, side, order, part)
    if part_count == 1:
        arena.used = mark  # the flow may overwrite `order` and `part`
        bisect(subgraph, graph, plane, most_free, side, arena)
        part_count = label_parts(graph, side, order, part)
    arena.used = start  # what regrouping takes fits below `mark`
    regroup(subgraph, order, part, part_count, arena)
    arena.used = start
    return part_count


@entry
def split_to_fit(whole: Subgraph, plane: Plane, limit: int, starts: Bytes, arena: Arena) -> None:
    """Split a subgraph and its parts until none has more than `limit` vertices. Each part's first
    place in `whole.vertex` is marked in `starts`."""
    pending, count = room_for(arena, Subgraph, len(whole.vertex) // limit + 1), 1
    first_of_pending = take_int32s(arena, len(pending))
    first_vertex, first_edge = whole.first_vertex, whole.first_edge
    pending[0], first_of_pending[0] = whole, 0
    while count:
        count -= 1
        vertex, tail, head = pending[count].vertex, pending[count].tail, pending[count].head
        first = first_of_pending[count]
        for part in range(split(pending[count], plane, len(vertex), arena)):
            low, high = first_vertex[part], first_vertex[part + 1]
            starts[first + low] = 1
            if high - low > limit:
                tails = tail[first_edge[part] : first_edge[part + 1]]
                heads = head[first_edge[part] : first_edge[part + 1]]
                pending[count] = Subgraph(vertex[low:high], tails, heads, first_vertex, first_edge)
                first_of_pending[count] = first + low
                count += 1
