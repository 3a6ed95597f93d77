import json
import random
import socket
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import quote

import numpy as np
import pytest

import pocketroute as pr
from benchmarks.compare.osrm_fields import REQUESTS, fields_of
from pocketroute.server import polyline
from tests.support import polylines

START, END, VIA = "0.0001,0.0008", "0.0138,0.0127", "0.0040,0.0032"
ROUTE = f"/route/v1/driving/{START};{END}"
# As osrm-routed 26 answers `REQUESTS`, in their order; that script asks it again.
OSRM_CODES = ["Ok"] * 13 + [
    *("InvalidOptions", "InvalidVersion", "InvalidService", "InvalidUrl", "InvalidQuery"),
    *("InvalidValue", "InvalidQuery", "InvalidQuery", "InvalidOptions", "InvalidOptions"),
    *("InvalidValue", "InvalidValue", "NoSegment", "TooBig", "InvalidValue", "NoSegment"),
    *["Ok"] * 5,
    *["InvalidOptions"] * 2,
]


def point(text):
    return pr.Point(*map(float, text.split(",")[::-1]))


def test_polylines():
    line = [[38.5, -120.2], [40.7, -120.95], [43.252, -126.453]]
    text = "_p~iF~ps|U_ulLnnqC_mqNvxq`@"
    assert (polylines.encode(line, 5), polyline.decode(text, 5)) == (text, line)
    corners = [[-90, -180], [90, 180], [90, 180]]
    assert polyline.decode(polylines.encode(corners, 6), 6) == corners
    assert polyline.decode(text[:-1], 5) is None


@pytest.mark.heavy
def test_routingpy(by_car, serve):
    routingpy, roads = pytest.importorskip("routingpy"), by_car("monaco")
    client, places = routingpy.OSRM(base_url=serve(roads).url), [[7.416, 43.731], [7.432, 43.747]]
    expected = roads.route(*(pr.Point(lat, lon) for lon, lat in places), "car")
    for shape in ("polyline", "polyline6", "geojson"):
        route = client.directions(places, geometries=shape, overview="full", steps=True)
        assert (route.distance, route.duration) == (
            int(expected.distance_m),
            int(expected.duration_s),
        )
        assert np.allclose(route.geometry, np.asarray(expected.geometry)[:, ::-1], 0, 1e-5)
    options = {"radiuses": [500, 500], "bearings": [[90, 170], [0, 180]], "annotations": True}
    routes = client.directions(places, alternatives=2, continue_straight=True, **options)
    assert routes[0].distance >= int(expected.distance_m)


@pytest.mark.heavy
def test_codes_are_osrms(by_car, serve):
    ask = serve(by_car("monaco"))
    assert [ask(f"/{request}")["code"] for request in REQUESTS] == OSRM_CODES


def test_a_route_is_the_engines_and_adds_up(town, ask):
    options = "steps=true&annotations=true&overview=full&geometries=polyline6"
    answer = ask(f"/route/v1/car/{START};{VIA};{END}?{options}")
    route = answer["routes"][0]
    expected = town.route(point(START), point(END), via=[point(VIA)], continue_straight=True)
    assert (route["distance"], route["duration"]) == (expected.distance_m, expected.duration_s)
    assert np.allclose(polyline.decode(route["geometry"], 6), expected.geometry, 0, 1e-6)
    assert [one["name"] for one in answer["waypoints"]][::2] == ["Alder Avenue", "Station Street"]
    for leg, own in zip(route["legs"], expected.legs, strict=True):
        notes, steps = leg["annotation"], leg["steps"]
        assert [x["maneuver"]["instruction"] for x in steps] == [x.instruction for x in own.steps]
        assert notes["nodes"][1:-1] == own.nodes and len(notes["speed"]) == len(own.nodes) + 1
        assert sum(notes["distance"]) == pytest.approx(leg["distance"], abs=0.2)
        for key in ("distance", "duration", "weight"):
            assert sum(step[key] for step in steps) == pytest.approx(leg[key])


def test_steps_have_what_navigation_sdks_read(ask):
    answer = ask(f"/directions/v5/mapbox/driving/{START};{END}?steps=true&geometries=polyline6")
    route = answer["routes"][0]
    *steps, arrival = route["legs"][0]["steps"]
    wanted = {
        "str": ".geometry .name .mode .driving_side .maneuver.type .maneuver.instruction "
        ".bannerInstructions[].primary.text .bannerInstructions[].primary.components[].text "
        ".voiceInstructions[].announcement .voiceInstructions[].ssmlAnnouncement",
        "number": ".distance .duration .maneuver.location[] .intersections[].bearings[] "
        ".bannerInstructions[].distanceAlongGeometry .voiceInstructions[].distanceAlongGeometry",
        "bool": ".intersections[].entry[]",
    }
    for step in steps:
        assert {(x, kind) for kind in wanted for x in wanted[kind].split()} <= set(fields_of(step))
        assert {type(step["maneuver"][f"bearing_{x}"]) for x in ("before", "after")} == {int}
        before = [cue["distanceAlongGeometry"] for cue in step["voiceInstructions"]]
        assert before == sorted(before, reverse=True) and before[0] <= step["distance"]
        for junction in step["intersections"]:
            assert junction["entry"][junction["out"]] and len(junction["entry"]) == len(
                junction["bearings"]
            )
    first, second = polyline.decode(arrival["geometry"], 6)
    assert (first, route["voiceLocale"]) == (second, "en")
    (circling,) = [
        x for step in steps for x in step["bannerInstructions"] if "degrees" in x["primary"]
    ]
    assert circling["primary"]["degrees"] == pytest.approx(270, abs=10)


def test_lanes_and_names_stay_data(draw, serve):
    name = '<b>"Fish" & Chips</b>'
    ways = {
        "ab": {"oneway": "yes", "turn:lanes": "left;through|right"},
        "bc": {},
        "bd": {"name": name},
    }
    drawn = draw("a---b---c\n\n    d", ways)
    drawn.roads.customize("car")
    ends = ";".join(f"{drawn.point[x].lon},{drawn.point[x].lat}" for x in "ad")
    first, turn, _ = serve(drawn.roads)(f"/route/v1/car/{ends}?steps=true")["routes"][0]["legs"][0][
        "steps"
    ]
    assert turn["name"] == name and "<b>" not in first["voiceInstructions"][0]["ssmlAnnouncement"]
    assert turn["intersections"][0]["lanes"] == [
        {"indications": ["left", "straight"], "valid": False},
        {"indications": ["right"], "valid": True},
    ]


def test_waypoints_pass_the_other_coordinates_silently(ask):
    path = f"/route/v1/car/{START};{VIA};{END}?steps=true&annotations=distance"
    parted, whole = ask(path)["routes"][0], ask(path + "&waypoints=0;2")
    (leg,) = whole["routes"][0]["legs"]
    assert (leg["distance"], len(whole["waypoints"])) == (parted["distance"], 3)
    assert [step["maneuver"]["type"] for step in leg["steps"]].count("arrive") == 1
    assert leg["via_waypoints"][0]["distance_from_start"] == parted["legs"][0]["distance"]


def test_profiles_and_exclusions(town, ask):
    assert "customize one" in ask(f"{ROUTE}?exclude=toll")["message"]
    assert "its metrics are: car" in ask(ROUTE.replace("driving", "walking"))["message"]
    town.customize("foot")
    town.customize("car", name="free", settings={"avoid_tolls": True})
    note = ask(f"{ROUTE}?exclude=toll&annotations=true")["routes"][0]["legs"][0]["annotation"]
    assert note["metadata"]["datasource_names"] == ["free"]
    walk = ask(ROUTE.replace("driving", "walking") + "?steps=true")["routes"][0]
    assert walk["legs"][0]["steps"][0]["mode"] == "walking"


def test_nearest(town, ask):
    found = ask(f"/nearest/v1/car/{START}?number=4")["waypoints"]
    assert len(found) == 4 and found == sorted(found, key=lambda one: one["distance"])
    assert (found[0]["name"], found[0]["nodes"]) == ("Alder Avenue", [1, 2])
    assert ask(f"/nearest/v1/car/{START}?bearings=180,20")["waypoints"][0]["nodes"] == [2, 1]


def test_match(town, ask):
    route = town.route(point(START), point(END))
    line = [*route.geometry[:6], pr.Point(0.004, -0.01), *route.geometry[6:]]
    path = f"/match/v1/car/polyline6({quote(polylines.encode(line, 6))})"
    answer = ask(path)
    (matching,) = answer["matchings"]
    assert matching["distance"] == pytest.approx(route.distance_m, abs=1)
    assert answer["tracepoints"].pop(6) is None
    assert [one["waypoint_index"] for one in answer["tracepoints"]] == list(range(len(line) - 1))
    assert len(matching["legs"]) == len(line) - 2
    assert len(ask(f"{path}?steps=true&waypoints=0;{len(line) - 1}")["matchings"][0]["legs"]) == 1
    assert len(ask(f"{path}?steps=true&annotations=true")["matchings"]) == 1


@pytest.mark.heavy
def test_table_and_trip(town, ask):
    routingpy, texts = pytest.importorskip("routingpy"), [START, END, VIA, "0.0130,0.0001"]
    places, table = [point(x)[::-1] for x in texts], town.table(map(point, texts))
    matrix = routingpy.OSRM(base_url=ask.url).matrix(places, sources=[1, 0], destinations=[2, 3, 0])
    assert matrix.durations == table.durations_s[np.ix_([1, 0], [2, 3, 0])].tolist()
    assert matrix.distances == table.distances_m[np.ix_([1, 0], [2, 3, 0])].tolist()

    answer = ask(f"/trip/v1/car/{';'.join(texts)}?roundtrip=false&source=first")
    assert [one["waypoint_index"] for one in answer["waypoints"]] == [0, 3, 1, 2]
    assert [leg["duration"] for leg in answer["trips"][0]["legs"]] == [
        table.durations_s[pair] for pair in ((0, 2), (2, 3), (3, 1))
    ]

    town.close_road(pr.Point(0.0064, 0.0072))
    town.close_road(pr.Point(0.0112, 0.0072))
    assert ask(f"/table/v1/car/{START};{END}")["durations"] == [[0, None], [None, 0]]
    guessed = ask(f"/table/v1/car/{START};{END}?fallback_speed=10&sources=0")
    assert guessed["durations"] == [[0, pytest.approx(202, abs=1)]]
    assert guessed["fallback_speed_cells"] == [[0, 1]]
    assert ask(f"/trip/v1/car/{START};{END}")["code"] == "NoTrips"
    assert "coordinate 1" in ask(f"/table/v1/car/{START};5,5?sources=0")["message"]


def test_oversized_requests(ask):
    assert ask("/route/v1/car/" + ";".join([START] * 501))["code"] == "TooBig"
    assert ask("/match/v1/car/" + ";".join([START] * 5001))["code"] == "TooBig"
    assert ask(f"{ROUTE}?alternatives=6")["code"] == "TooBig"
    assert ask(f"{ROUTE}?" + "a=1&" * 99)["code"] == "TooBig"
    assert ask(f"{ROUTE}?hints=" + "x" * 270_000)["code"] == "TooBig"
    assert ask(f"/isochrone/v1/car/{START}?seconds=1e9")["code"] == "TooBig"
    assert ask("/closures/v1/car", "POST", Content_Length=str(10**9))["code"] == "TooBig"


def test_what_is_not_http(ask):
    with socket.create_connection(("127.0.0.1", int(ask.url.rpartition(":")[2]))) as connection:
        connection.sendall(b"\x16\x03 hello\r\n\r\n")
        with connection.makefile("rb") as stream:
            head, body = stream.read().split(b"\r\n\r\n")
    assert (head.split()[1], json.loads(body)["code"]) == (b"400", "InvalidUrl")


@pytest.mark.slow
def test_mangled_requests_never_fail_the_server(ask):
    chance, codes = random.Random(1), set()
    seeds = [
        f"{ROUTE}?steps=true&bearings=0,90;&radiuses=50;&approaches=curb;&alternatives=1",
        f"/route/v1/car/{START};{START};{VIA};{END}?waypoints=0;3&steps=true&annotations=true",
        f"/match/v1/car/{START};0.0001,0.001;{VIA}?timestamps=0;9;99&radiuses=5;9;5&steps=true",
        f"/nearest/v1/car/{START}?number=3&bearings=10,10",
        f"/table/v1/car/{START};{END}?sources=0;1&fallback_speed=9&scale_factor=2&radiuses=50;",
        f"/trip/v1/car/{START};{END};{VIA}?roundtrip=false&steps=true",
        f"/isochrone/v1/car/{START}?metres=10,200&reverse=true",
        f"/reads/v1/car/{START};{END}",
        f"/search/v1?q=high&near={START}&limit=3",
        "/route/v1/car/polyline(_DSeAeA)",
        "/tiles/14/8192/8191.mvt",
        "/closures/v1/car?nodes=1,2",
    ]
    junk = [
        *"09-.,;&=/?(",
        "",
        "",
        "1e99",
        "nan",
        "%00",
        "%ff",
        "%e2%80%ae",
        "9" * 30,
        "..",
        "180",
        "90",
    ]
    for _ in range(1500):
        path = chance.choice(seeds)
        for _ in range(chance.choice([1, 1, 2])):
            at = chance.randrange(1, len(path) + 1)
            path = path[:at] + chance.choice(junk) + path[at + chance.choice([0, 1, 1, 6]) :]
        status, body, _ = ask.raw(path)
        assert status in (200, 400), path
        codes.add("Ok" if status == 200 else json.loads(body)["code"])
    assert len(codes) >= 8


@pytest.mark.slow
def test_eight_clients_get_their_own_answers(town, tmp_path, serve):
    chance = random.Random(1)
    pairs = [
        [f"{chance.uniform(0, 0.014):.5f},{chance.uniform(0, 0.012):.5f}" for _ in "ab"]
        for _ in range(200)
    ]
    with pr.open(tmp_path / "town.map", concurrency=3) as roads, ThreadPoolExecutor(8) as pool:
        ask = serve(roads)
        answers = list(pool.map(lambda pair: ask(f"/route/v1/car/{';'.join(pair)}"), pairs))
    expected = [town.route(*map(point, pair)).distance_m for pair in pairs]
    assert [answer["routes"][0]["distance"] for answer in answers] == expected
