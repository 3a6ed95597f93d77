"""OTRAP: sampling a landmark's trees just often enough that, whenever one sets out, the last tree's
routes take at most 1 + epsilon times the best.

Vertices are in *tiers* by their free-flow distance. A sample's tree grows until some tiers are
settled. Bounding functions then tell how long each of its routes stays good, and the tier that
fails first sets the next sample's time.
"""

from extmem.intrinsics import as_many, place, size_of
from extmem.kernel import entry, hot_kernel, kernel
from extmem.structs import Bytes, Int32s, Int64s, Struct
from layout.index import last_at_most
from overlay.request import NONE
from overlay.schedule import scaled
from overlay.workspace import Sheet, next_row
from pocketroute.oracle.conditions import time_in
from pocketroute.oracle.patterns import (
    CONSTANT,
    Patterns,
    listed_time,
    phase_of,
    times_of,
    values_of,
)
from pocketroute.timed.growth import Growth, clear_growth, clock_at, cost_at, offer, settle

NO_TIER = 255
SAMPLE_BITS = 20  # a week has fewer seconds
SHORTEST_WINDOW_S = 900
EARLY_SHARE = 4  # a tier is sampled along with a lower one in this last part of its validity


class Bound(Struct):
    """Leaving the landmark x later, a route takes at most `slope * x + slack` longer, and at most
    `most` in all."""

    slope: float
    slack: float  # for rounding
    most: int


class Change(Struct):
    key: int  # the vertex above the sample
    arc: int


class Sampling(Struct):
    growth: Growth
    tail: Int32s  # [arc]
    landmark: int
    epsilon: float
    period_s: int
    tier: Bytes  # [vertex]
    up_to_tier: Int64s  # [tier] -> the number of vertices in it and below
    radius: Int64s  # [tier] -> the largest free-flow time
    free: Int64s  # [vertex] -> its free-flow time
    fails_at: Int64s  # [tier] -> the second from which it needs a new sample
    lasted: Int64s  # [tier] -> the seconds for which its last was good
    arc: Int32s  # [vertex] -> by which the last sample reached it
    bounds: Bytes  # [vertex] -> `Bound`
    changes: Sheet
    second: Int32s  # out: [sample]
    top_tier: Bytes  # out: [sample]
    count: int


@hot_kernel
def survey(
    patterns: Patterns, pattern: int, base: int, clock: int, width: int
) -> tuple[float, int]:
    """A road's steepest rise and its longest time, for starts within a window."""
    if pattern == CONSTANT:
        return 0.0, 0
    time, value, bits = times_of(patterns, pattern), values_of(patterns, pattern), patterns.bits
    now, rise = phase_of(time, clock), 0.0
    i = last_at_most(time, now)
    most, left = listed_time(patterns, pattern, base, i, now), width + now - time[i]
    for _ in range(len(time)):
        span = time[i + 1] - time[i]
        rise = max(rise, (scaled(value[i + 1], base, bits) - scaled(value[i], base, bits)) / span)
        most = max(most, listed_time(patterns, pattern, base, i, time[i] + min(left, span)))
        if left <= span:
            break
        i, left = i + 1 if i + 2 < len(time) else 0, left - span
    return rise, most


@hot_kernel
def bound_route(sampling: Sampling, vertex: int, arc: int, window: int) -> None:
    growth, network, bounds = (
        sampling.growth,
        sampling.growth.network,
        as_many(sampling.bounds, Bound),
    )
    conditions, tail = network.pricing.conditions, sampling.tail[arc]
    before, cost = bounds[tail], cost_at(growth, tail)
    width = window + before.most - time_in(conditions, cost)
    pattern, base = network.pattern[arc], network.base[arc]
    rise, most = survey(network.pricing.patterns, pattern, base, clock_at(growth, cost), width)
    slope, slack = (1 + before.slope) * (1 + rise) - 1, before.slack * (1 + rise) + (rise > 0)
    bounds[vertex] = Bound(
        slope, slack, before.most + time_in(conditions, network.fixed[arc]) + most
    )


@hot_kernel
def good_for(sampling: Sampling, vertex: int, window: int) -> float:
    """The best time falls no faster than the clock runs, and not below free flow."""
    bound, factor = as_many(sampling.bounds, Bound)[vertex], 1 + sampling.epsilon
    time = time_in(sampling.growth.network.pricing.conditions, cost_at(sampling.growth, vertex))
    allowed = factor * sampling.free[vertex]
    if bound.most <= allowed:
        return float(window)
    falling = max(
        (sampling.epsilon * time - bound.slack) / (bound.slope + factor), time - bound.most / factor
    )
    level = (allowed - time - bound.slack) / max(bound.slope, 1e-12)
    return min(max(0.0, max(falling, level)), float(window))


@kernel
def take_sample(sampling: Sampling, second: int, top: int) -> None:
    growth = sampling.growth
    ticks = growth.network.pricing.conditions.metric.schedule.ticks_per_second
    window, left = max(SHORTEST_WINDOW_S * ticks, sampling.radius[top]), sampling.up_to_tier[top]
    clear_growth(growth)
    growth.departure, as_many(sampling.bounds, Bound)[sampling.landmark] = second * ticks, Bound()
    offer(growth, sampling.landmark, 0, growth.no_arc)
    sampling.lasted[: top + 1].fill(window // ticks)
    while left:
        vertex = settle(growth)
        arc, tier = growth.label[vertex] & growth.no_arc, sampling.tier[vertex]
        left -= tier <= top
        if vertex == sampling.landmark:
            continue
        bound_route(sampling, vertex, arc, window)
        if tier <= top:
            sampling.lasted[tier] = min(
                sampling.lasted[tier], int(good_for(sampling, vertex, window)) // ticks
            )
        if arc != sampling.arc[vertex]:
            change = Change(vertex << SAMPLE_BITS | sampling.count, arc)
            place(next_row(sampling.changes, size_of(Change)), change)
            sampling.arc[vertex] = arc
    for tier in range(top + 1):
        sampling.fails_at[tier] = second + sampling.lasted[tier] + 1
    sampling.second[sampling.count], sampling.top_tier[sampling.count] = second, top
    sampling.count += 1


@entry
def go_on_sampling(sampling: Sampling, steps: int) -> int:
    """Until so many vertices were settled, or the changes might not fit. Returns the second up to
    which all is done."""
    changes = sampling.changes
    while True:
        second, top = sampling.period_s, NONE
        for tier in range(len(sampling.fails_at)):
            second = min(second, sampling.fails_at[tier])
        has_room = (changes.count + len(sampling.tier)) * size_of(Change) <= len(changes.rows)
        if second == sampling.period_s or steps <= 0 or not has_room:
            return second
        for tier in range(len(sampling.fails_at)):
            if sampling.fails_at[tier] - sampling.lasted[tier] // EARLY_SHARE <= second:
                top = tier
        take_sample(sampling, second, top)
        steps -= sampling.up_to_tier[top]
