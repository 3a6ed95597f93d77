"""Routes beside OSRM's two algorithms, in one process. We are asked for no pair twice.

OSRM's side of a time is its one call: its requests are made beforehand, and its answers stay in its
own objects.
"""

import functools
import itertools
import statistics
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple
from wsgiref.util import setup_testing_defaults

import osrm

import pocketroute as pr
from benchmarks.support.bench import Bench, Blocks
from benchmarks.support.maps import street_map
from benchmarks.support.osrm_maps import engines_for, route_request, shared_pairs
from benchmarks.support.pages import Cells, by_rows, duration, verdict
from benchmarks.support.places import Pair
from benchmarks.support.plots import Plot, bars_plot
from benchmarks.support.servers import path_of
from benchmarks.support.timing import cpu_seconds

PAIRS_A_ROUND, WARM_ROUNDS, ROUNDS = 200, 5, 9
WITH_STEPS = {"steps": True, "overview": "full", "geometries": "polyline6"}
OURS = "pocketroute"

Asker = Callable[[Pair], object]


class Rivals(NamedTuple):
    """OSRM's engines on one map, and a supply of new pairs."""

    engines: dict[str, osrm.OSRM]
    pairs: Iterator[Pair]

    def seconds(self, ask: Asker, **options: object) -> dict[str, float]:
        """Return each side's median CPU time for a request. In a round all get the same pairs."""
        rounds = []
        for _ in range(WARM_ROUNDS + ROUNDS):
            pairs = list(itertools.islice(self.pairs, PAIRS_A_ROUND))
            requests = [route_request(pair, **options) for pair in pairs]
            calls = {OURS: map(ask, pairs)}
            calls |= {f"OSRM's {name}": map(x.Route, requests) for name, x in self.engines.items()}
            rounds.append({x: cpu_seconds(functools.partial(deque, calls[x], 0)) for x in calls})
        return {
            name: statistics.median(one[name] for one in rounds[WARM_ROUNDS:]) / PAIRS_A_ROUND
            for name in calls
        }


def comparison(seconds: Mapping[str, float]) -> Cells:
    return {
        name: duration(time) + ("" if name == OURS else f"; we are {verdict(seconds[OURS], time)}")
        for name, time in seconds.items()
    }


def with_steps(roads: pr.Roads, pair: Pair) -> object:
    route = roads.route(*pair, "car")
    return route.distance_m, route.duration_s, route.geometry, route.steps


def with_geometry(roads: pr.Roads, pair: Pair) -> object:
    route = roads.route(*pair, "car")
    return route.distance_m, route.duration_s, route.geometry


def with_alternatives(roads: pr.Roads, pair: Pair) -> object:
    return [(x.distance_m, x.duration_s, x.geometry) for x in roads.alternatives(*pair, "car")]


def totals_as_json(roads: pr.Roads) -> Asker:
    app, environ = pr.wsgi_app(roads), dict[str, str]()
    setup_testing_defaults(environ)

    def ask(pair: Pair) -> None:
        path, _, query = path_of("route", pair, "overview=false").partition("?")
        body = b"".join(app(environ | {"PATH_INFO": path, "QUERY_STRING": query}, lambda *_: None))
        if not body.startswith(b'{"code":"Ok"'):
            raise RuntimeError(body)

    return ask


def measure(bench: Bench) -> Blocks:
    times = {}
    for source in bench.extracts:
        path, engines = street_map(bench, source).copy(bench, "car"), engines_for(bench, source)
        rivals = Rivals(engines, shared_pairs(path, engines))
        with pr.open(path) as small, pr.open(path, cache="64M") as roads:
            requests = {
                "With steps": (functools.partial(with_steps, roads), WITH_STEPS),
                "With steps, 2 MB cache": (functools.partial(with_steps, small), WITH_STEPS),
                "Geometry alone": (functools.partial(with_geometry, roads), {"overview": "full"}),
                "Duration and distance alone": (totals_as_json(roads), {"overview": "false"}),
                "Up to two alternatives": (
                    functools.partial(with_alternatives, roads),
                    {"overview": "full", "number_of_alternatives": 2},
                ),
            }
            times[source.name] = {
                x: rivals.seconds(ask, **how) for x, (ask, how) in requests.items()
            }
    rows = {
        f"{request}: {name}": comparison(own[request])
        for request in requests
        for name, own in times.items()
    }
    yield "table", by_rows(rows)
    name, own = next(iter(times.items()))
    series = {side: {request: own[request][side] for request in own} for side in own["With steps"]}
    yield "plot", bars_plot(Plot(bench.docs, "routes", f"A route by car in {name}"), series)
