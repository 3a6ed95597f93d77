"""Eight clients ask `pocketroute serve` for a mix of services; every answer is checked."""

import http.client
import json
import random
import time
from concurrent.futures import ThreadPoolExecutor

import pocketroute as pr
from benchmarks.support.bench import Bench, Blocks
from benchmarks.support.maps import street_map
from benchmarks.support.memory import resident_bytes
from benchmarks.support.pages import by_rows, size
from benchmarks.support.places import routable_pairs
from benchmarks.support.servers import served
from pocketroute.gazetteer.tiles import tile_at

CLIENTS, SAMPLES = 8, 6


def requests_for(roads: pr.Roads, pairs: list[tuple[pr.Point, pr.Point]]) -> dict[str, object]:
    """Return the paths to ask for, each with the distance that its route must have.

    A path that is no route must repeat its first answer.
    """
    paths: dict[str, object] = {}
    for number, (start, end) in enumerate(pairs):
        route, here = roads.route(start, end), f"{start.lon},{start.lat}"
        paths[f"/route/v1/car/{here};{end.lon},{end.lat}?steps=true&overview=full"] = (
            route.distance_m
        )
        trace = ";".join(f"{lon},{lat}" for lat, lon in route.geometry[:120:4])
        others = (
            f"/nearest/v1/car/{here}?number=3",
            f"/match/v1/car/{trace};{trace.rpartition(';')[2]}",
            f"/isochrone/v1/car/{here}?seconds=300",
            f"/search/v1?q=san&near={here}",
            "/tiles/{}/{}/{}.mvt".format(*tile_at(*start, 9 + number % 7)),
        )
        if number % 5 == 0:
            paths[others[number // 5 % len(others)]] = None
    return paths


def client(port: int, paths: dict[str, object], until: float, seed: int) -> list[bool]:
    connection, chance = http.client.HTTPConnection("127.0.0.1", port), random.Random(seed)
    listed, outcomes = list(paths), []
    while time.monotonic() < until:
        connection.request("GET", path := chance.choice(listed))
        response = connection.getresponse()
        answer = response.read()
        if response.status == 200 and path.startswith("/route"):
            answer = json.loads(answer)["routes"][0]["distance"]
        paths[path] = answer if paths[path] is None else paths[path]
        outcomes.append(response.status == 200 and answer == paths[path])
    connection.close()
    return outcomes


def measure(bench: Bench) -> Blocks:
    source, seconds, sizes = bench.extracts[0], bench.size(6, 30), []
    with pr.open(path := street_map(bench, source).copy(bench, "car")) as roads:
        paths = requests_for(roads, routable_pairs(path, 500))
    with served(path) as (pid, port), ThreadPoolExecutor(CLIENTS) as pool:
        until = time.monotonic() + seconds
        runs = [pool.submit(client, port, paths, until, i) for i in range(CLIENTS)]
        for _ in range(SAMPLES):
            time.sleep(seconds / SAMPLES)
            sizes.append(resident_bytes(pid))
    are_right = [is_right for run in runs for is_right in run.result()]
    cells = {
        "Requests": f"{len(are_right):,} in {seconds} s",
        "Failed or wrong": are_right.count(False),
        "The server's memory": f"{size(min(sizes))} to {size(max(sizes))}",
    }
    yield "table", by_rows({source.name: cells})
