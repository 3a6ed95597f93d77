"""What the server answers, for comparing, and places to ask about."""

import json
import random
from wsgiref.util import setup_testing_defaults

import pocketroute as pr

USUAL = "steps=true&overview=full&geometries=polyline6"
START, VIA, END = (0.0008, 0.0001), (0.0032, 0.004), (0.0127, 0.0138)  # in the demo town
BOXES = {"malta-2018": (35.83, 14.35, 35.95, 14.53), "porto": (41.0, -8.68, 41.35, -8.4)}
BOXES["andorra"] = 42.49, 1.48, 42.56, 1.6
BOXES["andorra"] = 42.49, 1.48, 42.56, 1.6


def served(roads, service, places, query=USUAL, metric="car"):
    """Return the server's answer, without the members that only it has."""
    coordinates = ";".join(f"{place[1]!r},{place[0]!r}" for place in places)
    environ = {"PATH_INFO": f"/{service}/v1/{metric}/{coordinates}", "QUERY_STRING": query}
    setup_testing_defaults(environ)
    answer = json.loads(b"".join(pr.wsgi_app(roads)(environ, lambda *_: None)))
    return {name: value for name, value in answer.items() if name != "uuid"}


def places_in(name, count, seed=1):
    south, west, north, east = BOXES[name]
    chance = random.Random(seed)
    return [
        (round(chance.uniform(south, north), 6), round(chance.uniform(west, east), 6))
        for _ in range(count)
    ]


def pairs_in(name, count, seed=1):
    places = places_in(name, 2 * count, seed)
    return list(zip(places[::2], places[1::2], strict=True))
