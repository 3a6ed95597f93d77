"""Time-dependent Dijkstra on a whole map in memory, with any of three queues."""

from extmem.lang.decorators import entry, hot_kernel, kernel
from extmem.lang.heap import Heap, pop, push
from extmem.lang.intrinsics import require
from extmem.lang.status import TOO_COSTLY
from extmem.lang.structs import NONE, Int32s, Int64s, Struct
from overlay.guided.conditions import time_in
from overlay.guided.flatten import FlatGraph
from overlay.guided.patterns import travel_time, travel_times_within
from overlay.search.dijkstra import INFINITY
from overlay.timed.pairing_heap import PairingHeap, lower_key, take_root
from overlay.timed.sequence_heap import SequenceHeap, clear_sequence, insert, take_least

BINARY, PAIRING, SEQUENCE = range(3)
ANY_TIME = -1  # as a window
UNREACHED = 2**63 - 1  # as a label


class TreeSearch(Struct):
    """The labels and queues of a time-dependent search from one origin to all vertices. A label is
    one word, so that threads can swap it: the cost above the arc that led there."""

    flat: FlatGraph
    departure: int  # on the patterns' clock
    window: int  # each arc takes its least time for a departure up to so much later
    label: Int64s  # [vertex]; a start has the arc `no_arc`
    bits: int  # of an arc, and enough for a vertex
    no_arc: int
    reached: Int32s  # the vertices that have a label; only Dijkstra keeps these
    reached_count: int
    queue: int
    binary: Heap
    pairing: PairingHeap
    sequence: SequenceHeap


@hot_kernel
def cost_at(tree: TreeSearch, vertex: int) -> int:
    return tree.label[vertex] >> tree.bits


@hot_kernel
def label_of(tree: TreeSearch, cost: int, arc: int) -> int:
    """Pack a cost and the arc that led there into a label."""
    require(cost >> 62 - tree.bits == 0, TOO_COSTLY)
    return cost << tree.bits | arc


@hot_kernel
def clock_at(tree: TreeSearch, cost: int) -> int:
    """Return the time on the patterns' clock for one who has travelled at some cost."""
    return tree.departure + time_in(tree.flat.pricing.conditions, cost)


@hot_kernel
def cost_along(tree: TreeSearch, arc: int, cost: int, to_beat: int) -> int:
    """Return the cost at an arc's head, or INFINITY if even its least time cannot beat
    `to_beat`."""
    flat = tree.flat
    if flat.fixed[arc] == INFINITY or cost + flat.graph.cost[arc] >= to_beat:
        return INFINITY
    if tree.window == ANY_TIME:
        return cost + flat.graph.cost[arc]
    patterns, clock = flat.pricing.patterns, clock_at(tree, cost)
    pattern, base, cost = flat.pattern[arc], flat.base[arc], cost + flat.fixed[arc]
    if tree.window:
        least, _ = travel_times_within(patterns, pattern, base, clock, tree.window)
        return cost + least
    return cost + travel_time(patterns, pattern, base, clock)


@hot_kernel
def offer(tree: TreeSearch, vertex: int, cost: int, arc: int) -> None:
    """Label and queue a vertex, if the cost is lower than its own."""
    if cost >= cost_at(tree, vertex):
        return
    is_new = tree.label[vertex] == UNREACHED
    tree.label[vertex], tree.reached[tree.reached_count] = label_of(tree, cost, arc), vertex
    tree.reached_count += is_new
    if tree.queue == BINARY:
        push(tree.binary, vertex, cost)
    elif tree.queue == PAIRING:
        lower_key(tree.pairing, vertex, cost, is_new)
    else:
        insert(tree.sequence, vertex, cost)


@hot_kernel
def take_nearest(tree: TreeSearch) -> int:
    """Remove and return the queued vertex with the least cost, or NONE when there is none left."""
    if tree.queue == PAIRING:
        return NONE if tree.pairing.root == NONE else take_root(tree.pairing)
    while True:
        if tree.queue == BINARY and tree.binary.size:
            vertex, cost = pop(tree.binary)
        elif tree.queue == SEQUENCE and tree.sequence.fresh.size + tree.sequence.heads.size:
            vertex, cost = take_least(tree.sequence)
        else:
            return NONE
        if cost == cost_at(tree, vertex):
            return vertex


@hot_kernel
def settle(tree: TreeSearch) -> int:
    """Settle the next vertex, relax its arcs and return it; or return NONE."""
    graph, vertex = tree.flat.graph, take_nearest(tree)
    if vertex != NONE:
        cost = cost_at(tree, vertex)
        for arc in range(graph.first_out[vertex], graph.first_out[vertex + 1]):
            head = graph.head[arc]
            offer(tree, head, cost_along(tree, arc, cost, cost_at(tree, head)), arc)
    return vertex


@kernel
def clear_tree(tree: TreeSearch) -> None:
    for i in range(tree.reached_count):
        tree.label[tree.reached[i]] = UNREACHED
    tree.reached_count, tree.binary.size, tree.pairing.root = 0, 0, NONE
    clear_sequence(tree.sequence)


@entry
def grow_tree(tree: TreeSearch, starts: Int64s, costs: Int64s, order: Int32s) -> int:
    """Run Dijkstra until `order` is full of settled vertices or none is left; return how many."""
    clear_tree(tree)
    for i in range(len(starts)):
        offer(tree, starts[i], costs[i], tree.no_arc)
    for count in range(len(order)):
        order[count] = settle(tree)
        if order[count] == NONE:
            return count
    return len(order)
