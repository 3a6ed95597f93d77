"""What heights cost, in size, cold routes and customizing; and what they and signed routes do to
the routes of cyclists and walkers."""

import contextlib
import random
import statistics
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice, pairwise
from pathlib import Path

import pocketroute as pr
from benchmarks.cold_routes import places_on
from benchmarks.common import medians, parser_for
from tests.reference.streets import Extract

RASTERS = {
    "andorra": "N42E001.hgt.zip",
    "monaco": "N43E007.hgt.zip",
    "portland-central": "portland-ned.tif",
}
PAIRS, ROUNDS = 200, 15
HILLY_M = 30  # a pair is in the hills if its usual route has so much between its lowest and highest

Pair = tuple[pr.Point | int, pr.Point | int]


def routed(path: Path, roads: pr.Roads, metric: str) -> Iterator[tuple[Pair, pr.Route]]:
    """Yield random pairs of places near roads that have a route, with that route."""
    places = places_on(path, random.Random(1))
    for pair in zip(places, places, strict=True):
        with contextlib.suppress(pr.NoRoute):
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


def report_costs(level: Path, hilly: Path) -> None:
    sizes = [(path / "graph").stat().st_size for path in (level, hilly)]
    print(f"  graph: {sizes[0]:,} to {sizes[1]:,} bytes, {sizes[1] / sizes[0] - 1:+.1%}")
    with pr.open(level) as one, pr.open(hilly) as other:
        for metric in ("car", "bicycle", "foot"):
            work: dict[str, Callable[[], object]] = {
                name: partial(roads.customize, metric, threads=1)
                for name, roads in (("level", one), ("hilly", other))
            }
            seconds = medians(work, ROUNDS)
            pairs = [pair for pair, _ in islice(routed(hilly, other, metric), PAIRS)]
            ms = [cold_ms(path, metric, pairs) for path in (level, hilly)]
            print(
                f"  {metric}: customizing {seconds['hilly'] / seconds['level'] - 1:+.1%}; "
                f"cold route {ms[0]:.1f} to {ms[1]:.1f} ms, {ms[1] / ms[0] - 1:+.1%}"
            )


def din_33466_s(route: pr.Route) -> float:
    along = (route.distance_m or 0) / 4000
    vertical = (route.ascent_m or 0) / 300 + (route.descent_m or 0) / 500
    return 3600 * (max(along, vertical) + min(along, vertical) / 2)


def report_hiking(path: Path) -> None:
    with pr.open(path, cache="32M") as roads:
        roads.customize("hiking")
        routes = [route for _, route in islice(routed(path, roads, "hiking"), PAIRS)]
        ratios = [(route.duration_s or 0) / din_33466_s(route) for route in routes]
    low, *_, high = statistics.quantiles(ratios, n=10)
    print(f"  hiking over DIN 33466: {statistics.median(ratios):.3f} ({low:.2f} to {high:.2f})")


def avoidable_m(route: pr.Route) -> float:
    """Return a route's ascent above the net climb, which no route can avoid."""
    return min(route.ascent_m or 0, route.descent_m or 0)


def is_hilly(route: pr.Route) -> bool:
    heights = route.heights or [0]
    return max(heights) - min(heights) >= HILLY_M


def report_avoiding(path: Path, metric: str) -> None:
    with pr.open(path, cache="32M") as roads:
        roads.customize(metric, name="flat", settings={"avoid_hills": True})
        found = list(islice((x for x in routed(path, roads, metric) if is_hilly(x[1])), PAIRS))
        both = [route for _, route in found], [roads.route(*pair, "flat") for pair, _ in found]
        climbs = [statistics.fmean(map(avoidable_m, routes)) for routes in both]
        lengths = [sum(route.distance_m or 0 for route in routes) for routes in both]
    print(
        f"  {metric} with avoid_hills: avoidable ascent {climbs[0]:.1f} to {climbs[1]:.1f} m, "
        f"{climbs[1] / climbs[0] - 1:+.0%}; length {lengths[1] / lengths[0] - 1:+.0%}"
    )


def report_signed_routes(source: Path, path: Path) -> None:
    extract = Extract(source)
    pr.build(source, path)
    with pr.open(path, cache="32M") as roads:
        roads.customize("car")
        for metric, key in (("bicycle", "cycle_route"), ("hiking", "hiking_route")):
            lines = (nodes for nodes, tags in extract.ways.values() if key in tags)
            signed = {frozenset(hop) for nodes in lines for hop in pairwise(nodes)}
            roads.customize(metric)
            on = whole = 0
            for _, route in islice(routed(path, roads, metric), PAIRS):
                for hop in pairwise(route.nodes):
                    length = extract.millimetres(*hop)
                    on, whole = on + length * (frozenset(hop) in signed), whole + length
            print(f"  {metric}: {on / whole:.1%} of the distance on signed routes")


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
            report_costs(level, hilly)
            report_hiking(hilly)
            for metric in ("bicycle", "foot", "car"):
                report_avoiding(hilly, metric)
        print("liechtenstein-2024")
        report_signed_routes(data / "osm" / "liechtenstein-2024.osm.pbf", Path(folder, "signed"))


if __name__ == "__main__":
    main()
