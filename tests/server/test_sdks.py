"""Real clients ask the server, or read its answers."""

import json
import random
import shutil
import subprocess
from pathlib import Path

import pytest

import pocketroute as pr
from pocketroute.base.places import metres_between
from tests.server.test_osrm import END, START, VIA, point

SDKS = Path(__file__).with_name("sdks")
FOR_FERROSTAR = "steps=true&geometries=polyline6&overview=full"
ANNOTATIONS = "distance,duration,speed,congestion,maxspeed"
MANNHEIM = pr.Point(49.4843, 8.4757)

pytestmark = pytest.mark.heavy


def run(script, given, *arguments):
    if not shutil.which("node") or not (SDKS / "node_modules").is_dir():
        pytest.skip("needs node, and `npm install --prefix tests/server/sdks`")
    command = ["node", SDKS / script, *arguments]
    done = subprocess.run(command, input=given, capture_output=True, timeout=120)
    assert done.returncode == 0, done.stderr.decode()[-2000:]
    return json.loads(done.stdout)


@pytest.mark.parametrize(("option", "kind"), [("", "Break"), ("&waypoints=0;2", "Via")])
def test_ferrostar_reads_a_route(ask, option, kind):
    path = f"/route/v1/car/{START};{VIA};{END}?{FOR_FERROSTAR}&annotations={ANNOTATIONS}{option}"
    (route,) = run("ferrostar.js", ask.raw(path)[1])
    assert [one["kind"] for one in route["waypoints"]] == ["Break", kind, "Break"]
    for waypoint, given in zip(route["waypoints"], (START, VIA, END), strict=True):
        at = waypoint["coordinate"]
        assert (at["lat"], at["lng"]) == pytest.approx(point(given), abs=3e-4)
    driven = [step for step in route["steps"] if step["distance"]]
    assert sum(step["distance"] for step in driven) == pytest.approx(route["distance"])
    for step in driven:
        metres = sum(json.loads(one)["distance"] for one in step["annotations"])
        assert metres == pytest.approx(step["distance"], abs=0.2)
        assert step["spokenInstructions"]
        assert step["visualInstructions"][0]["primaryContent"]["maneuverModifier"]


def places_near(roads, chance, centre, count):
    """Pick places on roads within about 1.5 km of a centre."""
    for _ in range(count):
        place = pr.Point(*(one + chance.uniform(-0.015, 0.015) for one in centre))
        yield roads.route(centre, place).geometry[-1]


def as_coordinates(place):
    return {"lat": place.lat, "lng": place.lon}


def trip_through(roads, chance, kind):
    """Make a trip for `ferrostar_trips.js`: plain, with a stop, with a via point, or astray."""
    options = f"{FOR_FERROSTAR}&annotations={ANNOTATIONS}" + "&waypoints=0;2" * (kind == "via")
    while True:
        start, other, end = places_near(roads, chance, MANNHEIM, 3)
        places = [start, other, end] if kind in ("stop", "via") else [start, end]
        trip = {"places": list(map(as_coordinates, places)), "options": options}
        if kind != "astray":
            return trip
        if min(metres_between(other, one) for one in roads.route(start, end).geometry) > 300:
            return trip | {"astray": as_coordinates(other)}


def test_ferrostar_completes_fifty_trips(by_car, serve):
    roads, chance = by_car("rhein-neckar"), random.Random(1)
    kinds = ["plain", "stop", "plain", "via", "astray"] * 10
    trips = [trip_through(roads, chance, kind) for kind in kinds]
    results = run("ferrostar_trips.js", json.dumps(trips).encode(), serve(roads).url)
    assert [one["complete"] for one in results] == [True] * 50
    assert [one["rerouted"] for one in results] == [kind == "astray" for kind in kinds]
    for kind, trip, result in zip(kinds, trips, results, strict=True):
        ends = (pr.Point(one["lat"], one["lng"]) for one in (trip["places"][-1], result["end"]))
        assert metres_between(*ends) < 25
        assert result["waypoints"][1:-1] == {"stop": ["Break"], "via": ["Via"]}.get(kind, [])
        assert result["spoken"]
        if kind == "plain":
            route = roads.route(*(pr.Point(one["lat"], one["lng"]) for one in trip["places"]))
            lanes = {"".join("-+"[x] for x in step.valid_lanes) for step in route.steps}
            assert set(result["lanes"]) <= lanes
            assert set(result["limits"]) <= {kmh for _, kmh in route.speed_limits()}
    assert sum(bool(one["lanes"]) for one in results) >= 25
    assert sum(bool(one["limits"]) for one in results) >= 45


def test_the_mapbox_sdk_is_answered(town, ask):
    pytest.importorskip("pyvrp")
    expected = town.route(point(START), point(END))
    ends = [{"coordinates": point(text)[::-1]} for text in (START, END)]
    named = [ends[0] | {"bearing": [0, 90], "radius": 50}, ends[1] | {"waypointName": "Home"}]
    directions = {
        "waypoints": named,
        "profile": "driving-traffic",
        "annotations": ["congestion_numeric", "closure", "maxspeed"],
        "maxHeight": 1.6,
        "notifications": "none",
        **dict.fromkeys(("steps", "bannerInstructions", "voiceInstructions"), True),
    }
    trace = [{"coordinates": one[::-1]} for one in expected.geometry]
    requests = [
        ("directions", "getDirections", directions),
        ("map-matching", "getMatch", {"points": trace, "tidy": False}),
        ("matrix", "getMatrix", {"points": ends, "annotations": ["distance"]}),
        ("optimization", "getOptimization", {"waypoints": ends, "roundtrip": True}),
    ]
    route, match, table, trip = run("mapbox.js", json.dumps(requests).encode(), ask.url)
    metres = [route["routes"][0]["distance"], match["matchings"][0]["distance"]]
    metres += [table["distances"][0][1], trip["trips"][0]["legs"][0]["distance"]]
    assert metres == pytest.approx([expected.distance_m] * 4, abs=1)
    assert route["ignored_options"] == ["waypoint_names"]
