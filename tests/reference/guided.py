"""Independent answers under a request's own costs, after the rules in docs/requests.md."""

import heapq
import math
from bisect import bisect_right
from collections import Counter, defaultdict
from itertools import pairwise

from tests.reference.hills import time_factor
from tests.reference.streets import StreetReference

DAY, WEEK = 86_400, 604_800
STRIKE = 1 << 26
DAYS = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"]


def times(weight, factor):
    return math.floor(weight * factor + 0.5)


def penalized(graph, penalties):
    """Return a graph with its weights multiplied by the penalties.

    A closed arc becomes a loop, so that its tail keeps its id."""
    factors = [penalties.get(pair, 1) for pair in zip(*graph[:2], strict=True)]
    arcs = [
        (tail, head, times(weight, factor)) if factor < math.inf else (tail, tail, 0)
        for tail, head, weight, factor in zip(*graph, factors, strict=True)
    ]
    return tuple(zip(*arcs, strict=True))


class RequestReference(StreetReference):
    """A turn-aware Dijkstra under a request's penalties and shut roads.

    `ask` takes `factor` and `shut` by road; the latter gives the reason why a road is shut. Nobody
    may take the roads in `barred`."""

    def ask(self, factor, shut, barred=()):
        self.factor, self.shut, self.barred, self.turns = factor, shut, barred, {}
        return self

    def weight(self, road, cost):
        return times(self.roads[road].weight, 10 if road in self.shut else self.factor.get(road, 1))

    def first_of(self, roads):
        roads = [road for road in roads if road not in self.barred]
        free = [road for road in roads if road not in self.shut]
        return free or [road for road in roads if self.shut[road] != "closed"]

    def turns_from(self, history):
        allowed = None, self.shut.get(history[-1])
        return [
            (after, cost)
            for after, cost in super().turns_from(history)
            if self.shut.get(after[-1]) in allowed and after[-1] not in self.barred
        ]


def as_times(points):
    """Rewrite a mapping from seconds of the week with the keys that `import_times` takes."""
    return {
        f"{DAYS[at // DAY]} {at % DAY // 3600}:{at // 60 % 60:02}:{at % 60:02}": value
        for at, value in points.items()
    }


def travel_time(points, clock, ticks):
    """Interpolate an arc's travel time at `clock`, waiting if that arrives sooner.

    `points` are sorted pairs of a second of the week and a time."""
    week = WEEK * ticks
    points = [(at * ticks + week * i, time) for i in (-1, 0, 1) for at, time in points]
    clock %= week
    i = bisect_right(points, (clock, math.inf))
    (before, one), (after, other) = points[i - 1 : i + 1]
    now = one + (other - one) * (clock - before) // (after - before)
    return min(now, *(at - clock + time for at, time in points[i:]))


class TimedGraph:
    """A time-dependent Dijkstra on a weighted graph.

    `factors` has seconds of the week -> factor, for pairs of ids and perhaps for `all`."""

    def __init__(self, graph, factors, ticks):
        self.out, self.ticks = defaultdict(list), ticks
        for tail, head, weight in zip(*(map(int, column) for column in graph), strict=True):
            points = factors.get((tail, head), factors.get("all", {0: 1}))
            self.out[tail].append(
                (head, sorted((at, times(weight, x)) for at, x in points.items()))
            )

    def costs_from(self, start, second):
        costs, queue = {}, [(0, start)]
        while queue:
            cost, vertex = heapq.heappop(queue)
            if vertex not in costs:
                costs[vertex] = cost
                for head, points in self.out[vertex]:
                    if head not in costs:
                        time = travel_time(points, second * self.ticks + cost, self.ticks)
                        heapq.heappush(queue, (cost + time, head))
        return costs

    def cost_of_walk(self, nodes, second, cost=0):
        for tail, head in pairwise(nodes):
            arcs = [points for other, points in self.out[tail] if other == head]
            cost += min(travel_time(one, second * self.ticks + cost, self.ticks) for one in arcs)
        return cost


class TimedStreets(StreetReference):
    """A time-dependent, turn-aware Dijkstra on a street map.

    `ask` takes seconds of the week -> km/h, for classes, and for roads of one piece."""

    def ask(self, speeds):
        self.speeds, self.points, self.turns = speeds, {}, {}
        self.profile = self.profile | {"minimize": "duration"}
        return self

    def seconds(self, table, key):
        is_strike = key in ("ends_only_s", "last_resort_u_turn_s")
        own = super().seconds(table, key)
        return STRIKE * bool(own) if is_strike else own

    def points_of(self, road):
        nodes, tags = self.roads[road].nodes, self.extract.ways[self.way_of[road]][1]
        pace = self.time_pace[road]
        decimetres = (sum(map(self.extract.millimetres, nodes, nodes[1:])) + 50) // 100
        decimetres = self.weighed_dm(nodes, tags, self.roads[road].flags, decimetres, time_factor)
        everywhere = None if tags["highway"] == "ferry" else self.speeds.get("all")
        speeds = self.speeds.get(nodes) or self.speeds.get(tags["highway"], everywhere)
        least = 0 if nodes in self.speeds else pace
        paces = {at: max(round(36 * 4096 / kmh), least) for at, kmh in (speeds or {}).items()}
        return sorted((at, (x * decimetres + 2048) >> 12) for at, x in (paces or {0: pace}).items())

    def weight(self, road, cost):
        if road not in self.points:
            self.points[road] = self.points_of(road)
        return travel_time(self.points[road], 100 * self.second + cost % STRIKE, 100)

    def times_from(self, start, second):
        self.second = second
        return {end: cost % STRIKE for end, cost in self.costs_from(start).items()}


def plain_roads(reference):
    """List the open roads of one piece that share their two ends with no other road."""
    count = Counter(hop for road in reference.roads for hop in pairwise(road.nodes))
    return [
        number
        for number, road in enumerate(reference.roads)
        if len(road.nodes) == 2 and count[road.nodes] == 1 and reference.is_open(number)
    ]
