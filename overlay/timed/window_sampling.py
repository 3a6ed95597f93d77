"""Window sampling: a landmark's trees, just often enough that, whenever one sets out, the last
tree's routes take at most 1 + `excess` times the best.

A sample stands for a *window* of departures. Its tree is grown with each road's least time in that
window, which bounds the best times from below; the same routes with each road's longest time are
bounds from above. Where the *gap* between the two is too wide, the window shrinks. Near vertices
need shorter windows than far ones, so they are in *tiers* by their free-flow distance, and a
sample's tree grows only as far as the tier that is due. Delta-stepping cannot stop at a tier,
so it grows only the whole trees.
"""

from extmem.lang.decorators import entry, hot_kernel, kernel
from extmem.lang.intrinsics import copy, place, size_of
from extmem.lang.structs import NONE, Bytes, Int32s, Int64s, Struct
from overlay.guided.conditions import time_in
from overlay.guided.patterns import travel_times_within
from overlay.search.workspace import RowBuffer, next_row
from overlay.timed.dijkstra import UNREACHED, TreeSearch, clear_tree, cost_at, offer, settle

NO_TIER = 255
SAMPLE_BITS = 26  # enough for each tier in each second of a week
ALLOWED_GAP = 1024  # where the bounds are just as far apart as they may be
AIMED_GAP, MOST_WIDENING = 850, 3


class ParentChange(Struct):
    """A sample's change of the arc by which a vertex is reached."""

    key: int  # the vertex above the sample
    arc: int


class Sampling(Struct):
    """The state of sampling one landmark's trees over a period."""

    tree: TreeSearch
    tail: Int32s  # [arc]
    landmark: int
    excess: float  # a route may take 1 + this times the best
    period_s: int
    tier: Bytes  # [vertex]
    up_to_tier: Int64s  # [tier] -> the number of vertices in it and below
    due: Int64s  # [tier] -> the second from which it needs a new sample
    window_s: Int64s  # [tier] -> what its next sample should try
    gap: Int64s  # [tier] -> of its worst vertex in the last try
    arc: Int32s  # [vertex] -> by which the last sample reached it
    upper: Int64s  # [vertex] -> the upper bound
    order: Int32s  # the vertices that the last try settled
    changes: RowBuffer
    second: Int32s  # out: [sample]
    top_tier: Bytes  # out: [sample]
    count: int
    is_stepping: bool  # whether the caller grows the whole trees
    awaits_tree: bool  # out: it is to do so now, for the tree's departure and window


@hot_kernel
def bound_route(sampling: Sampling, vertex: int) -> int:
    """Work out the upper bound of the tree's route to a vertex, and return its gap."""
    tree, flat = sampling.tree, sampling.tree.flat
    patterns, conditions = flat.pricing.patterns, flat.pricing.conditions
    arc = tree.label[vertex] & tree.no_arc
    upper = sampling.upper[sampling.tail[arc]]
    pattern, base, clock = flat.pattern[arc], flat.base[arc], tree.departure + upper
    _, longest = travel_times_within(patterns, pattern, base, clock, tree.window)
    upper += longest + time_in(conditions, flat.fixed[arc])
    sampling.upper[vertex], least = upper, time_in(conditions, cost_at(tree, vertex))
    if upper <= least:
        return 0
    return 1 + int(ALLOWED_GAP * (upper - least) / max(sampling.excess * least, 0.5))


@hot_kernel
def note_gap(sampling: Sampling, vertex: int) -> None:
    """Bound the route to a vertex whose parent's is bounded, and count its gap for its tier."""
    tier = sampling.tier[vertex]
    sampling.gap[tier] = max(sampling.gap[tier], bound_route(sampling, vertex))


@kernel
def begin_window(sampling: Sampling, second: int, top: int) -> None:
    """Clear the tree and give it the window of tier `top`. That ends with its last whole second."""
    tree = sampling.tree
    ticks = tree.flat.pricing.conditions.metric.schedule.ticks_per_second
    clear_tree(tree)
    tree.departure, tree.window = second * ticks, (sampling.window_s[top] - 1) * ticks
    sampling.upper[sampling.landmark] = 0
    sampling.gap.fill(0)


@kernel
def grow_to_tier(sampling: Sampling, top: int) -> int:
    """Grow and bound the tree up to tier `top`, and return how many vertices it settled."""
    tree, left, count = sampling.tree, sampling.up_to_tier[top] - 1, 0
    offer(tree, sampling.landmark, 0, tree.no_arc)
    settle(tree)
    while left:
        vertex = sampling.order[count] = settle(tree)
        note_gap(sampling, vertex)
        left -= sampling.tier[vertex] <= top
        count += 1
    return count


@kernel
def bound_whole_tree(sampling: Sampling) -> int:
    """Bound the tree that the caller has grown, parents first, and return its number of arcs."""
    tree, stack, count = sampling.tree, sampling.tree.reached, 0
    sampling.upper.fill(NONE)
    sampling.upper[sampling.landmark] = 0
    for first in range(len(tree.label)):
        vertex, depth = first, 0
        while tree.label[vertex] != UNREACHED and sampling.upper[vertex] == NONE:
            stack[depth], vertex = vertex, sampling.tail[tree.label[vertex] & tree.no_arc]
            depth += 1
        for i in range(depth - 1, -1, -1):
            note_gap(sampling, stack[i])
            sampling.order[count] = stack[i]
            count += 1
    copy(tree.reached, sampling.order[:count])
    tree.reached[count], tree.reached_count = sampling.landmark, count + 1
    return count


@kernel
def keep_sample(sampling: Sampling, second: int, top: int, settled: int) -> None:
    """Record the last tree as a sample, by the arcs that changed, and set when tiers are due."""
    tree = sampling.tree
    for i in range(settled):
        vertex = sampling.order[i]
        arc = tree.label[vertex] & tree.no_arc
        if arc != sampling.arc[vertex]:
            change = ParentChange(vertex << SAMPLE_BITS | sampling.count, arc)
            place(next_row(sampling.changes, size_of(ParentChange)), change)
            sampling.arc[vertex] = arc
    for tier in range(top + 1):
        sampling.due[tier] = second + sampling.window_s[top] * (sampling.gap[tier] <= ALLOWED_GAP)
    sampling.second[sampling.count], sampling.top_tier[sampling.count] = second, top
    sampling.count += 1


@kernel
def adjust_windows(sampling: Sampling, top: int) -> None:
    """Set the windows that the tiers up to `top` try next. A gap grows about in step with them."""
    tried = sampling.window_s[top]
    for tier in range(top + 1):
        gap = sampling.gap[tier]
        fitting = max(tried * AIMED_GAP // max(gap, 1), 1 + (gap <= AIMED_GAP))
        widest = MOST_WIDENING * max(tried, sampling.window_s[tier])
        sampling.window_s[tier] = min(fitting, widest, sampling.period_s)


@entry
def take_samples(sampling: Sampling, budget: int) -> int:
    """Sample until `budget` vertices were settled, the changes might not fit, or a whole tree is
    awaited. Return the second up to which all is done."""
    changes = sampling.changes
    while True:
        second, top = sampling.period_s, 0
        for tier in range(len(sampling.due)):
            if sampling.due[tier] <= second:
                second, top = sampling.due[tier], tier
        has_room = (changes.count + len(sampling.tier)) * size_of(ParentChange) <= len(changes.rows)
        if second == sampling.period_s or budget <= 0 or not has_room:
            return second
        if sampling.awaits_tree:
            settled, sampling.awaits_tree = bound_whole_tree(sampling), False
        else:
            begin_window(sampling, second, top)
            if sampling.is_stepping and top == len(sampling.due) - 1:
                sampling.awaits_tree = True
                return second
            settled = grow_to_tier(sampling, top)
        if sampling.gap[top] <= ALLOWED_GAP:
            keep_sample(sampling, second, top, settled)
        adjust_windows(sampling, top)
        budget -= 1 + settled
