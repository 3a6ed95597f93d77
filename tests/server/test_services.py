import json
import re
import signal
import subprocess
import sys
from collections import Counter
from xml.etree import ElementTree as xml

import pytest

import pocketroute as pr
from benchmarks.compare.osrm_fields import get
from pocketroute.routing.formats import as_gpx
from pocketroute.server import library
from tests.server.seaside import FUEL, HOUSE, seaside
from tests.server.test_osrm import END, ROUTE, START
from tests.support.paths import ROOT

CLOSURES, BRIDGE = "/closures/v1/car", json.dumps({"location": [0.0072, 0.0064], "expires": "1h"})
AS_JSON = {"Content_Type": "application/json"}
GPX = "application/gpx+xml"


def test_closing_and_reopening(town, ask):
    town.update([(1, 2, 10)])
    before = ask(ROUTE)["routes"][0]["duration"]
    (closure,) = ask(CLOSURES, "POST", BRIDGE, Origin=ask.url, **AS_JSON)["closures"]
    assert closure["expires"] and ask(ROUTE)["routes"][0]["duration"] > before
    assert ask(f"{CLOSURES}?nodes=1,2", "DELETE")["count"] == 1
    assert ask(CLOSURES + "?nodes={},{}".format(*closure["nodes"]), "DELETE")["count"] == 0
    assert (ask(ROUTE)["routes"][0]["duration"], len(town.overrides())) == (before, 1)


@pytest.mark.slow_after(2)
@pytest.mark.parametrize(
    "headers",
    [
        {"Content_Type": "text/plain"},
        {"Origin": "http://elsewhere.example", **AS_JSON},
        {"Origin": "null", **AS_JSON},
        {"Origin": "http://127.0.0.1:1", **AS_JSON},
        {"Sec_Fetch_Site": "cross-site", **AS_JSON},
        {"Host": "rebound.example", "Origin": "http://rebound.example", **AS_JSON},
    ],
)
def test_another_site_cannot_change_the_map(town, ask, headers):
    assert ask.raw(CLOSURES, "POST", BRIDGE, **headers)[0] in (403, 415)
    assert not town.overrides()


def test_another_site_may_only_ask_for_routes(ask):
    assert ask.raw(ROUTE)[2]["Access-Control-Allow-Origin"] == "*"
    for method in ("GET", "OPTIONS"):
        assert "Access-Control-Allow-Origin" not in ask.raw(CLOSURES, method)[2]
    assert ask.raw("/page/../../roads.py")[0] == ask.raw("/page/%2e%2e/app.py")[0] == 400


def test_read_only_and_named_hosts(town, serve):
    ask = serve(town, read_only=True, hosts=["Pi.local"])
    assert (
        ask(CLOSURES, "POST", BRIDGE, **AS_JSON)["code"]
        == ask(CLOSURES, "DELETE")["code"]
        == "Forbidden"
    )
    assert ask(ROUTE, Host="pi.local:5000")["code"] == "Ok"


@pytest.mark.slow_after(2)
@pytest.mark.parametrize(
    "body",
    [
        "",
        "[",
        "[]",
        "[" * 4000,
        '{"location": [1, true]}',
        '{"location": [NaN, 0]}',
        '{"location": [9, 9]}',
        '{"location": [0, 0], "expires": 5}',
        '{"location": [0, 0], "expires": "soon"}',
        '{"location": [1' + "0" * 400 + ", 0]}",
    ],
)
def test_bad_closures(town, ask, body):
    assert (ask(CLOSURES, "POST", body, **AS_JSON)["code"], town.overrides()) == (
        "InvalidValue",
        [],
    )


def test_isochrones_search_and_reads(town, tmp_path, ask):
    expected = town.isochrone(pr.Point(0.0008, 0.0001), seconds=[30, 90]).geojson()
    assert ask(f"/isochrone/v1/car/{START}?seconds=30,90") == {"code": "Ok", **expected}
    assert ask("/search/v1?q=HARB")["results"][0]["name"] == "Harbour Street"
    reads = ask(f"/reads/v1/car/{START};{END}")
    with pr.open(tmp_path / "town.map") as cold:
        _ = cold.route(pr.Point(0.0008, 0.0001), pr.Point(0.0127, 0.0138)).geometry
        assert (
            reads["blocks"]
            == cold.io.blocks
            == sum(n for x in reads["files"] for _, n in x["read"])
        )
    assert {cell["properties"]["level"] for cell in reads["cells"]["features"]} == {1, 2, 3}
    shown = Counter(cell["properties"]["level"] for cell in reads["cells"]["features"])
    assert {one["level"]: one["read"] for one in reads["levels"]} == shown
    assert [one["cells"] for one in reads["levels"]] == [
        *(x["cells"] for x in town.info()["levels"]),
        1,
    ]


def test_a_closure_has_its_whole_stretch_and_its_name(draw, serve):
    ways = {"ab": {}, "bcde": {"name": "Long Lane", "ref": "7"}, "ef": {}, "bg": {}, "eh": {}}
    drawn = draw("a--b--c--d--e--f\n   g        h", ways)
    drawn.roads.customize("car")
    drawn.roads.update([(ord("d"), ord("e"), None)])
    (closure,) = serve(drawn.roads)(CLOSURES)["closures"]
    assert (closure["name"], closure["distance"]) == ("Long Lane (7)", pytest.approx(90, abs=0.5))
    line = [pytest.approx([drawn.point[x].lon, drawn.point[x].lat], abs=1e-7) for x in "bcde"]
    assert closure["geometry"]["coordinates"] in (line, line[::-1])


@pytest.fixture
def at_the_sea(tmp_path):
    (tmp_path / "sea.osm").write_bytes(seaside())
    pr.build(tmp_path / "sea.osm", tmp_path / "sea.map")
    with pr.open(tmp_path / "sea.map") as roads:
        roads.customize("car")
        yield roads


def test_describe(at_the_sea, serve):
    ask = serve(at_the_sea)
    result = ask("/describe/v1?at=0.0034,0.0025")["result"]
    assert (result["name"], result["kind"]) == ("12 Cedar Avenue", "address")
    assert result["location"] == pytest.approx(HOUSE, abs=2e-5) and 9 < result["distance"] < 13
    assert ask("/describe/v1?at=1,1") == {"code": "Ok", "result": None}


def test_nearby(at_the_sea, serve):
    ask, expected = serve(at_the_sea), at_the_sea.nearby(pr.Point(0.0008, 0.0001), "fuel", limit=2)
    results = ask(f"/nearby/v1/driving/{START}?category=fuel&limit=2")["results"]
    assert [(x["name"], x["duration"], x["distance"]) for x in results] == [
        (x.name, x.duration_s, x.distance_m) for x in expected
    ]
    assert len(results) == 2 and results[0]["location"] == pytest.approx(
        FUEL["Near Pumps"], abs=2e-5
    )
    for category in ask("/map/v1")["categories"]:
        found = ask(f"/nearby/v1/car/{START}?category={category}")["results"]
        assert len(found) == 3 * (category == "fuel")


@pytest.mark.slow_after(3)
@pytest.mark.parametrize(
    ("path", "code"),
    [
        ("/describe/v1", "InvalidOptions"),
        (f"/nearby/v1/car/{START}?category=", "InvalidValue"),
        ("/nearby/v1/car/1,1?category=fuel", "NoSegment"),
        ("/describe/v1?at=here", "InvalidQuery"),
        ("/describe/v1?at=0,91", "InvalidValue"),
        ("/describe/v1/car?at=0,0", "InvalidUrl"),
        (f"/nearby/v1/car/{START}", "InvalidOptions"),
        (f"/nearby/v1/car/{START}?category=fuel&limit=0", "InvalidValue"),
        (f"/nearby/v1/car/{START};{END}?category=fuel", "TooBig"),
        (f"/gpx/v1/car/{START}", "InvalidOptions"),
        (f"/gpx/v1/car/{START};1,1", "NoSegment"),
    ],
)
def test_bad_requests_for_places_and_files(at_the_sea, serve, path, code):
    assert serve(at_the_sea)(path)["code"] == code


def test_gpx_is_the_route_at_an_index(town, ask):
    ends = pr.Point(0.0008, 0.0001), pr.Point(0.0127, 0.0138)
    routes, path = town.alternatives(*ends), f"/gpx/v1/car/{START};{END}?alternatives=2&index="
    for index, route in enumerate(routes):
        _, body, headers = ask.raw(f"{path}{index}")
        assert (body.decode(), headers.get_content_type()) == ("".join(as_gpx(route)), GPX)
    assert len(routes) > 1 and ask(f"{path}{len(routes)}")["code"] == "NoRoute"


@pytest.mark.parametrize("option", ["", "?continue_straight=false"])
def test_gpx_turns_back_at_a_via_point_only_if_route_does(ask, option):
    request = f"v1/car/{START};0.0001,0.0024;{START}{option}"
    legs = ask(f"/route/{request}{'&' if option else '?'}steps=true")["routes"][0]["legs"]
    gpx = xml.fromstring(ask.raw(f"/gpx/{request}")[1])
    names = [name.text for name in gpx.findall(".//{*}rtept/{*}name")]
    assert names == [step["maneuver"]["instruction"] for leg in legs for step in leg["steps"]]
    assert (len(names) == 4) == bool(option)


def test_a_damaged_map_is_said_to_be(town, tmp_path, ask):
    (overlay,) = (tmp_path / "town.map").glob("*.overlay")
    overlay.write_bytes(overlay.read_bytes()[:5000])
    assert (ask.raw(ROUTE)[0], ask(ROUTE)["code"]) == (503, "CorruptMap")


def test_the_command_listens_on_loopback_until_told_to_stop(town, tmp_path, cli):
    command = [sys.executable, "-m", "pocketroute", "serve", tmp_path / "town.map", "--port", "0"]
    with subprocess.Popen(command, cwd=ROOT, stderr=subprocess.PIPE, text=True) as server:
        urls = (re.search(r"http://127.0.0.1:(\d+)", line) for line in server.stderr)
        url = next(filter(None, urls))
        answer, taken = get(url[0] + ROUTE), cli("serve", tmp_path / "town.map", "--port", url[1])
        server.send_signal(signal.SIGTERM)
        assert (server.wait(20), server.stderr.read()) == (0, "")
    assert (answer[0], taken[0]) == (200, 4) and "cannot listen" in taken[2]


def test_a_weighted_graph_is_refused(grid_map, cli):
    status, _, message = cli("serve", grid_map, "--port", 0)
    assert status == 2 and "OpenStreetMap" in message


def test_a_wrong_library_is_refused(tmp_path, monkeypatch, cli):
    monkeypatch.setattr(library, "STAMP", tmp_path / "version.txt")
    (tmp_path / "other.tgz").write_bytes(b"not it")
    assert "checksum is wrong" in cli("fetch", tmp_path / "other.tgz")[2]
    assert not library.is_there()
