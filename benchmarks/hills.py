"""What heights cost, in size, cold routes and customizing; and what they and signed routes do to
the routes of cyclists and walkers."""

import contextlib
import math
import random
import statistics
import tempfile
from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice, pairwise
from pathlib import Path

import pocketroute as pr
from benchmarks.common import medians, parser_for
from pocketroute.base.osmtags import NETWORKS
from tests.reference.streets import Extract

RASTERS = {
    "andorra": "N42E001.hgt.zip",
    "monaco": "N43E007.hgt.zip",
    "portland-central": "portland-ned.tif",
}
PAIRS, ROUNDS = 200, 15
ONLY_CLIMBS = {"hills.climb_weight": 1000, "hills.steep_weight": 0}
HILLY_M = 30  # a pair is in the hills if its usual route has so much between its lowest and highest

Pair = tuple[pr.Point, pr.Point]


def junctions_of(extract: Extract) -> list[pr.Point]:
    uses = Counter(node for nodes, _ in extract.ways.values() for node in nodes)
    shared = (node for node in sorted(uses) if uses[node] > 1 and node in extract.position)
    return [pr.Point(*map(math.degrees, extract.position[node])) for node in shared]


def routed(places: list[pr.Point], roads: pr.Roads, metric: str) -> Iterator[tuple[Pair, pr.Route]]:
    """Yield random pairs of places that have a route, with that route."""
    chance = random.Random(1)
    while True:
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


def report_costs(level: Path, hilly: Path, places: list[pr.Point]) -> None:
    sizes = [(path / "graph").stat().st_size for path in (level, hilly)]
    print(f"  graph: {sizes[0]:,} to {sizes[1]:,} bytes, {sizes[1] / sizes[0] - 1:+.1%}")
    with pr.open(level) as one, pr.open(hilly) as other:
        for metric in ("car", "bicycle", "foot"):
            work: dict[str, Callable[[], object]] = {
                name: partial(roads.customize, metric, threads=1)
                for name, roads in (("level", one), ("hilly", other))
            }
            seconds = medians(work, ROUNDS)
            pairs = [pair for pair, _ in islice(routed(places, other, metric), PAIRS)]
            ms = [cold_ms(path, metric, pairs) for path in (level, hilly)]
            print(
                f"  {metric}: customizing {seconds['hilly'] / seconds['level'] - 1:+.1%}; "
                f"cold route {ms[0]:.1f} to {ms[1]:.1f} ms, {ms[1] / ms[0] - 1:+.1%}"
            )


def din_33466_s(route: pr.Route) -> float:
    along = (route.distance_m or 0) / 4000
    vertical = (route.ascent_m or 0) / 300 + (route.descent_m or 0) / 500
    return 3600 * (max(along, vertical) + min(along, vertical) / 2)


def report_hiking(path: Path, places: list[pr.Point]) -> None:
    with pr.open(path, cache="32M") as roads:
        roads.customize("hiking")
        routes = [route for _, route in islice(routed(places, roads, "hiking"), PAIRS)]
        ratios = [(route.duration_s or 0) / din_33466_s(route) for route in routes]
    low, *_, high = statistics.quantiles(ratios, n=10)
    print(f"  hiking over DIN 33466: {statistics.median(ratios):.3f} ({low:.2f} to {high:.2f})")


def avoidable_m(route: pr.Route) -> float:
    """Return a route's ascent above the net climb, which no route can avoid."""
    return min(route.ascent_m or 0, route.descent_m or 0)


def is_hilly(route: pr.Route) -> bool:
    heights = route.heights or [0]
    return max(heights) - min(heights) >= HILLY_M


def report_avoiding(path: Path, metric: str, places: list[pr.Point]) -> None:
    with pr.open(path, cache="32M") as roads:
        roads.customize(metric, name="flat", settings={"avoid_hills": True})
        roads.customize(metric, name="flattest", settings=ONLY_CLIMBS)
        found = list(islice((x for x in routed(places, roads, metric) if is_hilly(x[1])), PAIRS))
        kinds = [[roads.route(*pair, x) for pair, _ in found] for x in (metric, "flat", "flattest")]
        climbs = [statistics.fmean(map(avoidable_m, routes)) for routes in kinds]
        lengths = [sum(route.distance_m or 0 for route in routes) for routes in kinds]
    print(
        f"  {metric} with avoid_hills: avoidable ascent {climbs[0]:.1f} to {climbs[1]:.1f} m, "
        f"{climbs[1] / climbs[0] - 1:+.0%}; length {lengths[1] / lengths[0] - 1:+.0%}; "
        f"with only climbs minded {climbs[2] / climbs[0] - 1:+.0%}"
    )


def report_signed_routes(source: Path, path: Path) -> None:
    places = junctions_of(extract := Extract(source))
    pr.build(source, path)
    with pr.open(path, cache="32M") as roads:
        for metric, key in (("bicycle", "cycle_route"), ("hiking", "hiking_route")):
            lines = (nodes for nodes, tags in extract.ways.values() if key in tags)
            signed = {frozenset(hop) for nodes in lines for hop in pairwise(nodes)}
            for factor in (None, 1):
                unheeded = {f"preferences.{key}.{x}": factor for x in NETWORKS if factor}
                roads.customize(metric, settings=unheeded)
                routes = (route for _, route in islice(routed(places, roads, metric), PAIRS))
                hops = [hop for route in routes for hop in pairwise(route.nodes)]
                whole = sum(extract.millimetres(*hop) for hop in hops)
                on = sum(extract.millimetres(*hop) for hop in hops if frozenset(hop) in signed)
                which, km = "unheeded" if factor else "preferred", whole / PAIRS / 1e6
                print(f"  {metric}, signed routes {which}: {on / whole:.1%} of {km:.1f} km")


def main() -> None:
    data = parser_for(__doc__).parse_args().data
    with tempfile.TemporaryDirectory() as folder:
        for name, raster in RASTERS.items():
            print(name)
            source = data / "osm" / f"{name}.osm.pbf"
            pr.build(source, level := Path(folder, name))
            pr.build(
                source,
                hilly := Path(folder, f"{name}-hills"),
                elevation=data / "elevation" / raster,
            )
            places = junctions_of(Extract(source))
            report_costs(level, hilly, places)
            report_hiking(hilly, places)
            for metric in ("bicycle", "foot", "car"):
                report_avoiding(hilly, metric, places)
        print("liechtenstein-2024")
        report_signed_routes(data / "osm" / "liechtenstein-2024.osm.pbf", Path(folder, "signed"))


if __name__ == "__main__":
    main()
