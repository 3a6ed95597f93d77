"""Digests of a map's files and of 1,000 server answers, for comparing two installations.

It uses the public interface alone, so run this file with each installation's Python, from outside
any checkout, and compare what they print:

    python same_answers.py malta.osm.pbf > answers.txt
"""

import argparse
import hashlib
import json
import random
import tempfile
import urllib.error
import urllib.request
from collections.abc import Callable, Iterator
from pathlib import Path

import pocketroute as pr

PROFILES = ("car", "bicycle", "foot")
REQUESTS = 1000
ROUTE_OPTIONS = (
    "steps=true&overview=full&geometries=polyline6",
    "steps=true&annotations=true&geometries=geojson",
    "steps=true&alternatives=2",
    "continue_straight=true",
)


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


def get(url: str) -> tuple[int, bytes]:
    try:
        with urllib.request.urlopen(url) as reply:
            return reply.status, reply.read()
    except urllib.error.HTTPError as refusal:
        return refusal.code, refusal.read()


def requests(places: Callable[[int], str], chance: random.Random) -> Iterator[str]:
    """Yield paths without end: mostly routes, and some for every other service."""
    while True:
        profile = chance.choice(PROFILES)
        for options in ROUTE_OPTIONS:
            yield f"/route/v1/{profile}/{places(2)}?{options}"
        yield f"/route/v1/{profile}/{places(4)}?{chance.choice(ROUTE_OPTIONS)}"
        yield f"/nearest/v1/{profile}/{places(1)}?number=3"
        yield f"/table/v1/{profile}/{places(30)}?annotations=duration,distance"
        yield f"/isochrone/v1/{profile}/{places(1)}?seconds=120"
        yield f"/reads/v1/{profile}/{places(2)}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("extract", type=Path)
    extract, chance = parser.parse_args().extract, random.Random(1)
    with tempfile.TemporaryDirectory() as scratch:
        pr.build(extract, path := Path(scratch, "compared.map"))
        with pr.open(path, cache="16M") as roads, pr.Server(roads, port=0) as server:
            for profile in PROFILES:
                roads.customize(profile)
            for file in sorted(path.glob("[!.]*")):
                print(file.name, digest(file.read_bytes()))
            west, south, east, north = json.loads(get(f"{server.url}/map/v1")[1])["view"]

            def places(count: int) -> str:
                """Return random coordinates that are near a road."""
                found: list[str] = []
                while len(found) < count:
                    place = f"{chance.uniform(west, east):.6f},{chance.uniform(south, north):.6f}"
                    status, _ = get(f"{server.url}/route/v1/car/{place};{place}?radiuses=900;900")
                    found += [place] * (status == 200)
                return ";".join(found)

            for _, request in zip(range(REQUESTS), requests(places, chance), strict=False):
                status, body = get(server.url + request)
                print(request, status, digest(body))


if __name__ == "__main__":
    main()
