"""Routes with 100 closed roads, and in the rush hour, on the continent: memory, time and proof."""

import random
import statistics
import time
from itertools import pairwise
from pathlib import Path
from typing import Any

import pocketroute as pr
from benchmarks.support.bench import Bench, Blocks
from benchmarks.support.maps import CONTINENT, mosaic, mosaic_arcs
from benchmarks.support.memory import memory_of
from benchmarks.support.pages import Cells, by_rows, duration, number, size
from benchmarks.support.places import queries_on
from benchmarks.support.rush import DEPART, write_rush_hours
from benchmarks.support.timing import pocketroute

METRIC, HOUR = "time", 36_000  # the weights are tenths of a second
SHORT_TRIPS, LONG_TRIPS, CLOSED = (20, 200), 12, 100
SETUP = "from pocketroute.native.libraries import GUIDED\nload(GUIDED)"
WORK = "for pair, asked in cases: roads.routes([pair], 'time', **asked)[0].nodes"

Pair = tuple[Any, Any]
Request = tuple[Pair, dict[str, Any]]


def short_trips(roads: pr.Roads, pairs: list[Pair], chance: random.Random) -> list[Pair]:
    """Return the beginnings of long routes, which take from nothing to an hour in free flow."""
    trips = []
    for pair in pairs:
        nodes, wanted = roads.route(*pair, METRIC).nodes, chance.uniform(0, HOUR)
        low, high = 0, len(nodes)
        while high - low > 1:
            middle = (low + high) // 2
            is_within = roads.cost(pair[0], nodes[middle], METRIC) <= wanted
            low, high = (middle, high) if is_within else (low, middle)
        trips.append((pair[0], nodes[low]))
    return trips


def with_closures(roads: pr.Roads, pair: Pair, chance: random.Random) -> Request:
    """Return a request whose closed roads obstruct a pair's best routes.

    Each of ten rounds closes roads of the best route that is left, but never the last way.
    """
    closed: dict[Pair, None] = {}
    route = roads.route(*pair, METRIC)
    for _ in range(100):
        hops = list(pairwise(route.nodes))
        count = min(CLOSED - len(closed), CLOSED // 10, len(hops))
        more = closed | dict.fromkeys(chance.sample(hops, count))
        if count and isinstance(other := roads.routes([pair], METRIC, penalties=more)[0], pr.Route):
            closed, route = more, other
    return pair, {"penalties": closed}


def row_of(path: Path, requests: list[Request]) -> Cells:
    routes, times = [], []
    with pr.open(path) as roads:
        for pair, asked in requests:
            roads.drop_caches(keep_blocks=True)
            began = time.process_time()
            routes.append(roads.route(*pair, METRIC, **asked).totals())
            times.append(time.process_time() - began)
    gaps = [route.cost / route.lower_bound - 1 for route in routes if not route.exact]
    rest = f"; the rest within {max(gaps):.0%}" if gaps else ""
    return {
        "Mean trip": f"{number(statistics.mean(route.cost for route in routes) / HOUR)} h",
        "Proven best": f"{len(routes) - len(gaps)} of {len(routes)}{rest}",
        "Median time": duration(statistics.median(times)),
        "Longest": duration(max(times)),
        "Above idle": size(memory_of(path, WORK, SETUP, requests).above_idle),
    }


def import_rush_hours(bench: Bench, path: Path) -> Cells:
    file = write_rush_hours(mosaic_arcs(bench, CONTINENT), bench.scratch / "rush.csv")
    used = pocketroute("times", path, file, "--metric", METRIC, "--zone", "UTC", "--unit", "ds")
    return {
        "CSV": size(file.stat().st_size),
        "Stored": size((path / f"{METRIC}.times").stat().st_size),
        "Time on the clock": duration(used.seconds),
        "Peak memory": size(used.peak_bytes),
    }


def measure(bench: Bench) -> Blocks:
    path, chance, rows = mosaic(bench, CONTINENT).copy(bench, METRIC), random.Random(1), {}
    yield "importing", by_rows({"Importing the rush hour": import_rush_hours(bench, path)})
    far = [query[:2] for query in queries_on(path, METRIC, bench.size(*SHORT_TRIPS))]
    with pr.open(path, cache="32M") as roads:
        trips = {"under an hour": short_trips(roads, far, chance), "anywhere": far[:LONG_TRIPS]}
        for name, pairs in trips.items():
            closures = [with_closures(roads, pair, chance) for pair in pairs]
            if closures := [one for one in closures if len(one[1]["penalties"]) == CLOSED]:
                rows[f"{CLOSED} closed roads, {name}"] = row_of(path, closures)
            rows[f"Rush hour, {name}"] = row_of(path, [(x, {"depart": DEPART}) for x in pairs])
    yield "table", by_rows(dict(sorted(rows.items(), key=lambda row: row[0][0])))
