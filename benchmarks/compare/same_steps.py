"""The steps of 3,000 routes over five maps and three profiles, for comparing two installations.

It uses the public interface alone, so run this file with each installation's Python, from outside
any checkout, and compare what they print. Maps that are in the folder already are used as they are.

    python same_steps.py EXTRACTS MAPS > steps.txt
"""

import argparse
import json
import random
import urllib.request
from collections.abc import Iterator
from pathlib import Path

import pocketroute as pr

MAPS = ("malta-2018", "porto", "rhein-neckar", "harrisburg", "liechtenstein-2024")
PROFILES = ("car", "bicycle", "foot")
ROUTES_EACH, RADIUS_M = 200, 300


def routes_on(roads: pr.Roads, profile: str, chance: random.Random) -> Iterator[pr.Route]:
    """Yield routes between random places, some with a heading and some with a via place."""
    with pr.Server(roads, port=0) as server, urllib.request.urlopen(f"{server.url}/map/v1") as f:
        west, south, east, north = json.load(f)["view"]

    def place(heading: float | None = None) -> pr.Point:
        return pr.Point(chance.uniform(south, north), chance.uniform(west, east), heading)

    while True:
        start, end = place(chance.choice([None, chance.uniform(0, 360)])), place()
        via = [place()] * (chance.random() < 0.2)
        try:
            yield roads.route(start, end, profile, via=via, radius_m=RADIUS_M)
        except (pr.InputError, pr.NoRoute):
            continue


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("extracts", type=Path)
    parser.add_argument("maps", type=Path)
    options = parser.parse_args()
    for name in MAPS:
        path = options.maps / f"{name}.map"
        if is_new := not path.exists():
            pr.build(options.extracts / f"{name}.osm.pbf", path)
        with pr.open(path, cache="64M") as roads:
            for profile in PROFILES:
                if is_new:
                    roads.customize(profile)
                routes = routes_on(roads, profile, random.Random(1))
                for number, route in zip(range(ROUTES_EACH), routes, strict=False):
                    for step in route.steps:
                        print(name, profile, number, tuple(step))


if __name__ == "__main__":
    main()
