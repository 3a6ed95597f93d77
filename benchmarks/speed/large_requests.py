"""What large requests cost `pocketroute serve`, and what they cost others.

Memory is the peak above idle, and what is still held after the answer.
"""

import contextlib
import functools
import http.client
import json
import random
import statistics
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

import pocketroute as pr
from benchmarks.support.bench import Bench, Blocks
from benchmarks.support.maps import street_map
from benchmarks.support.memory import resident_bytes
from benchmarks.support.pages import Cells, by_rows, duration, size
from benchmarks.support.places import routable_pairs
from benchmarks.support.servers import path_of, served
from benchmarks.support.timing import seconds_of

STEPS = "steps=true&overview=full"
EVERYTHING = f"{STEPS}&annotations=true&geometries=geojson"
TABLE = "A table of 1,000 x 1,000 durations and distances"
ONE_LEG = "The same as one leg"
IDLE_CLIENTS = 500


def large_paths(places: list[pr.Point], trace: list[pr.Point]) -> dict[str, str]:
    stops = places[:500]
    return {
        "A route of 500 stops": path_of("route", stops, EVERYTHING),
        ONE_LEG: path_of("route", stops, f"{EVERYTHING}&waypoints=0;499"),
        "A trip of 100 stops": path_of("trip", places[:100], EVERYTHING),
        f"A match of {len(trace):,} fixes": path_of("match", trace, EVERYTHING),
        TABLE: path_of("table", places, "annotations=duration,distance"),
        "Isochrones to 4 hours": path_of("isochrone", places[:1], "seconds=600,1200,2400,14400"),
    }


def begin(port: int, path: str) -> tuple[http.client.HTTPConnection, http.client.HTTPResponse]:
    """Send a request, and return its connection and its answer, of which nothing is read yet."""
    connection = http.client.HTTPConnection("127.0.0.1", port, timeout=900)
    connection.request("GET", path)
    response = connection.getresponse()
    if response.status != 200:
        answer = json.load(response)
        raise (pr.NoRoute if answer["code"] == "NoRoute" else RuntimeError)(str(answer))
    return connection, response


def fetch(port: int, *paths: str) -> None:
    """Ask for some paths at once, and read their answers."""

    def read(path: str) -> None:
        connection, response = begin(port, path)
        with contextlib.closing(connection):
            response.read()

    with ThreadPoolExecutor(len(paths)) as pool:
        list(pool.map(read, paths))


def leave_unread(port: int, *paths: str) -> None:
    with ThreadPoolExecutor(len(paths)) as pool:
        for connection, _ in list(pool.map(functools.partial(begin, port), paths)):
            connection.close()


def memory_row(path: Path, small: str, ask: Callable[..., None], *paths: str) -> Cells:
    """Measure some requests to a new server that has answered a small route."""
    with served(path) as (pid, port):
        fetch(port, small)
        idle = resident_bytes(pid)
        Path(f"/proc/{pid}/clear_refs").write_text("5")  # forgets the peak so far
        ask(port, *paths)
        time.sleep(0.5)
        peak, held = resident_bytes(pid, "VmHWM") - idle, resident_bytes(pid) - idle
    return {"Peak": size(peak), "Afterwards": size(held)}


def waiting(path: Path, small: str, others: dict[str, str]) -> dict[str, list[float]]:
    """Return the times of a small route, by what else the server is doing."""
    with served(path) as (_, port), ThreadPoolExecutor(1) as pool:
        times = {"Alone": [seconds_of(fetch, port, small) for _ in range(31)][1:]}
        for name, other in others.items():
            run, own = pool.submit(fetch, port, *[other] * 4), []
            while not own or not run.done():
                time.sleep(0.05)
                own.append(seconds_of(fetch, port, small))
            times[f"Beside four {name}"] = own
            run.result()
        idle = []
        for _ in range(IDLE_CLIENTS):
            idle.append(begin(port, "/map/v1"))
            idle[-1][1].read()
        times[f"Beside {len(idle)} idle clients"] = [
            seconds_of(fetch, port, small) for _ in range(30)
        ]
    return times


def places_and_trace(path: Path) -> tuple[list[pr.Point], list[pr.Point]]:
    """Return places that all have routes between them, and the points of a tour of some."""
    chance = random.Random(1)
    with pr.open(path, "64M") as roads:
        lines = [roads.route(*pair).geometry for pair in routable_pairs(path, 100)]
        places = [chance.choice(chance.choice(lines)) for _ in range(1500)]
        has_route = np.isfinite(roads.table(places).costs)
        both_ways = has_route & has_route.T
        places = [places[i] for i in np.flatnonzero(both_ways[both_ways.sum(1).argmax()])[:1000]]
        tour = roads.route(places[0], places[40], via=places[1:40], continue_straight=True)
        return places, tour.geometry[:15_000:3]


def measure(bench: Bench) -> Blocks:
    source = bench.extracts[0]
    places, trace = places_and_trace(path := street_map(bench, source).copy(bench, "car"))
    small, large = path_of("route", places[:2], STEPS), large_paths(places, trace)
    rows: dict[str, Cells] = {}
    for name in list(large):
        try:
            rows[name] = memory_row(path, small, fetch, large[name])
        except pr.NoRoute:
            if name != ONE_LEG:  # only there must every stop be passed without turning back
                raise
            rows[name] = {"Peak": "This map has no such route"}
            del large[name]
    rows["All of those at once"] = memory_row(path, small, fetch, *large.values())
    rows["Eight such tables that nobody reads"] = memory_row(
        path, small, leave_unread, *[large[TABLE]] * 8
    )
    yield "memory", by_rows(rows, source.name)
    others = {
        "routes of 100 stops": path_of("route", places[:100], STEPS),
        "such tables": large[TABLE],
    }
    rows = {
        name: {"Median": duration(statistics.median(times)), "Worst": duration(max(times))}
        for name, times in waiting(path, small, others).items()
    }
    yield "waiting", by_rows(rows, "A route, on a new connection")
