"""What heights cost, in size, cold routes and customizing; and what they and signed routes do to
the routes of cyclists and walkers."""

import contextlib
import math
import random
import statistics
from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice, pairwise
from pathlib import Path

import pocketroute as pr
from benchmarks.support.bench import Bench, Blocks, Missing, Source
from benchmarks.support.maps import street_map
from benchmarks.support.pages import Cells, by_columns
from benchmarks.support.timing import medians
from pocketroute.base.osmtags import NETWORKS
from tests.reference.streets import Extract

PAIRS, ROUNDS, TRIES = 200, 15, 20_000
PROFILES = "foot", "bicycle", "car"
HILLY_M = 30  # a pair is in the hills if its usual route has so much between its lowest and highest

Pair = tuple[pr.Point, pr.Point]


def junctions_of(extract: Extract) -> list[pr.Point]:
    uses = Counter(node for nodes, _ in extract.ways.values() for node in nodes)
    shared = (node for node in sorted(uses) if uses[node] > 1 and node in extract.position)
    return [pr.Point(*map(math.degrees, extract.position[node])) for node in shared]


def routed(places: list[pr.Point], roads: pr.Roads, metric: str) -> Iterator[tuple[Pair, pr.Route]]:
    """Yield random pairs of places that have a route, with that route."""
    chance = random.Random(1)
    for _ in range(TRIES):
        pair = chance.choice(places), chance.choice(places)
        with contextlib.suppress(pr.NoRoute, pr.InputError):
            route = roads.route(*pair, metric)
            if route.distance_m:
                yield pair, route


def cold_ms(path: Path, metric: str, pairs: list[Pair]) -> float:
    with pr.open(path, device="sd-2013") as roads:
        roads.cost(*pairs[0], metric)
        before = roads.io
        for pair in pairs:
            roads.drop_caches()
            route = roads.route(*pair, metric)
            _ = route.steps, route.geometry, route.heights
        return (roads.io - before).device_ms / len(pairs)


def added(shares: list[float]) -> str:
    return f"{min(shares):.0%} to {max(shares):.0%}"


def costs_of_heights(level: Path, hilly: Path, places: list[pr.Point]) -> Cells:
    customizing, routing = [], []
    with pr.open(level) as one, pr.open(hilly) as other:
        for metric in PROFILES:
            work: dict[str, Callable[[], object]] = {
                name: partial(roads.customize, metric, threads=1)
                for name, roads in (("level", one), ("hilly", other))
            }
            seconds = medians(work, ROUNDS)
            pairs = [pair for pair, _ in islice(routed(places, other, metric), PAIRS)]
            customizing.append(seconds["hilly"] / seconds["level"] - 1)
            routing.append(cold_ms(hilly, metric, pairs) / cold_ms(level, metric, pairs) - 1)
        return {
            "Heights add to the graph": f"{other.info()['bytes'] / one.info()['bytes'] - 1:.0%}",
            "To a cold route's time in flash": added(routing),
            "To the CPU time of customizing": added(customizing),
        }


def din_33466_s(route: pr.Route) -> float:
    along = (route.distance_m or 0) / 4000
    vertical = (route.ascent_m or 0) / 300 + (route.descent_m or 0) / 500
    return 3600 * (max(along, vertical) + min(along, vertical) / 2)


def hiking_ratio(path: Path, places: list[pr.Point]) -> float:
    with pr.open(path, cache="32M") as roads:
        roads.customize("hiking")
        routes = [route for _, route in islice(routed(places, roads, "hiking"), PAIRS)]
        return statistics.median((route.duration_s or 0) / din_33466_s(route) for route in routes)


def avoidable_m(route: pr.Route) -> float:
    """Return a route's ascent above the net climb, which no route can avoid."""
    return min(route.ascent_m or 0, route.descent_m or 0)


def is_hilly(route: pr.Route) -> bool:
    heights = route.heights or [0]
    return max(heights) - min(heights) >= HILLY_M


def avoiding(path: Path, metric: str, places: list[pr.Point]) -> str:
    with pr.open(path, cache="32M") as roads:
        roads.customize(metric, name="flat", settings={"avoid_hills": True})
        found = list(islice((x for x in routed(places, roads, metric) if is_hilly(x[1])), PAIRS))
        kinds = [[roads.route(*pair, x) for pair, _ in found] for x in (metric, "flat")]
        climbs = [sum(map(avoidable_m, routes)) for routes in kinds]
        lengths = [sum(route.distance_m or 0 for route in routes) for routes in kinds]
    if not climbs[0]:
        return "No hills"
    return f"{climbs[1] / climbs[0] - 1:+.0%}; {lengths[1] / lengths[0] - 1:+.0%}"


def signed_shares(
    path: Path, extract: Extract, places: list[pr.Point]
) -> Iterator[tuple[str, str]]:
    """Yield how much of some profiles' distance is on signed routes, with and without heed."""
    with pr.open(path, cache="32M") as roads:
        for metric, key in (("bicycle", "cycle_route"), ("hiking", "hiking_route")):
            lines = (nodes for nodes, tags in extract.ways.values() if key in tags)
            signed, shares = {frozenset(hop) for nodes in lines for hop in pairwise(nodes)}, []
            for factor in (None, 1):
                unheeded = {f"preferences.{key}.{x}": factor for x in NETWORKS if factor}
                roads.customize(metric, settings=unheeded)
                routes = (route for _, route in islice(routed(places, roads, metric), PAIRS))
                hops = [hop for route in routes for hop in pairwise(route.nodes)]
                on = sum(extract.millimetres(*hop) for hop in hops if frozenset(hop) in signed)
                shares.append(f"{on / sum(extract.millimetres(*hop) for hop in hops):.0%}")
            yield f"`{metric}` on signed routes: with its preference; without", "; ".join(shares)


def column_of(bench: Bench, source: Source, raster: Path) -> Cells:
    pr.build(source.path, hilly := bench.scratch / source.key, elevation=raster)
    places = junctions_of(extract := Extract(source.path))
    return {
        "Raster": f"`{raster.name}`",
        **costs_of_heights(street_map(bench, source).copy(bench), hilly, places),
        "Median `hiking` time over the standard's": f"{hiking_ratio(hilly, places):.2f}",
        **{
            f"`{x}` with `avoid_hills`: climb; length": avoiding(hilly, x, places) for x in PROFILES
        },
        **dict(signed_shares(hilly, extract, places)),
    }


def measure(bench: Bench) -> Blocks:
    if not bench.hills:
        raise Missing("`--hills`")
    yield "table", by_columns({x.name: column_of(bench, x, raster) for x, raster in bench.hills})
