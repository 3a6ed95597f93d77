"""Ascent, descent and heights, in every form that a route takes."""

import json
from xml.etree import ElementTree

import pytest

import pocketroute as pr
from tests.support.wsgi import answer_of

PICTURE = "a----x----m---------b---------c"
HEIGHTS = {"a": -10, "m": 30, "b": 20.5, "c": 25}


@pytest.fixture
def hill(draw_hills):
    return draw_hills(HEIGHTS, PICTURE, "amb bc")


def printed(cli, drawn, places, form):
    drawn.roads.customize("car", name="it")
    ends = [f"{drawn.point[one].lat},{drawn.point[one].lon}" for one in places]
    status, out, _ = cli("route", drawn.path, *ends, "--format", form)
    assert status == 0
    return out


def test_a_route_and_its_legs(hill):
    route = hill.route("xbc")
    assert route.heights == [10, 30, 20.5, 25] and len(route.geometry) == 4
    assert (route.ascent_m, route.descent_m) == (24.5, 9.5)
    assert [(leg.ascent_m, leg.descent_m) for leg in route.legs] == [(20, 9.5), (4.5, 0)]
    back = hill.route("cx")
    assert (back.heights, back.ascent_m, back.descent_m) == (route.heights[::-1], 9.5, 24.5)
    assert (hill.route("bb").heights, hill.route("bb").ascent_m) == ([20.5], 0)
    assert hill.roads.info()["heights"]


def test_without_elevation_they_are_none(cli, draw):
    drawn = draw(PICTURE, "amb bc")
    route = drawn.route("abc")
    assert route.heights is route.ascent_m is route.descent_m is route.legs[0].heights is None
    assert json.loads(printed(cli, drawn, "ac", "json"))["heights"] is None
    assert "<ele>" not in printed(cli, drawn, "ac", "gpx")
    assert "ascent" not in answer_of(drawn, "ac", "")["routes"][0]
    assert "--elevation" in answer_of(drawn, "ac", "annotations=heights")["message"]


def test_roads_outside_the_rasters_are_level(draw_hills):
    drawn = draw_hills({"m": 30, "b": 20}, PICTURE + "---d---e", "am mb bc cd de")
    route = drawn.route("ae", "bicycle")
    assert (route.heights, route.ascent_m, route.descent_m) == ([30, 30, 20, 20, 20, 20], 0, 10)
    assert drawn.route("am", "bicycle").cost == drawn.route("ma", "bicycle").cost
    outside = drawn.route("ce")
    assert (outside.heights, outside.ascent_m) == (None, 0)
    annotation = answer_of(drawn, "ce", "annotations=heights")["routes"][0]["legs"][0]["annotation"]
    assert annotation == {"heights": [None] * 3}


def test_text_json_geojson_and_gpx(cli, hill):
    heights = [-10, 30, 20.5, 25]
    assert ", 44 m up, 10 m down (" in printed(cli, hill, "abc", "text").splitlines()[0]
    whole = json.loads(printed(cli, hill, "abc", "json"))
    assert (whole["heights"], whole["ascent_m"], whole["descent_m"]) == (heights, 44.5, 9.5)
    assert [leg["ascent_m"] for leg in whole["legs"]] == [40, 4.5]
    assert {len(point) for point in whole["geometry"]} == {2}
    feature = json.loads(printed(cli, hill, "abc", "geojson"))
    assert [point[2] for point in feature["geometry"]["coordinates"]] == heights
    assert feature["properties"]["ascent_m"] == 44.5
    gpx = ElementTree.fromstring(printed(cli, hill, "abc", "gpx"))
    assert [float(one.text) for one in gpx.iterfind(".//{*}trkpt/{*}ele")] == heights


def test_heights_across_the_antimeridian(cli, draw_hills):
    drawn = draw_hills({"a": 0, "b": 10}, "a---------b", "ab", origin=(0, 179.99955))
    west, east = json.loads(printed(cli, drawn, "ab", "geojson"))["geometry"]["coordinates"]
    assert west[-1][2] == east[0][2] == pytest.approx(5, abs=0.1)


def test_the_server(hill):
    hill.roads.customize("car")
    (route,) = answer_of(hill, "xbc", "overview=false")["routes"]
    assert (route["ascent"], route["descent"]) == (24.5, 9.5)
    (route,) = answer_of(hill, "xbc", "annotations=heights")["routes"]
    assert [leg["annotation"]["heights"] for leg in route["legs"]] == [[10, 30, 20.5], [20.5, 25]]
    assert [leg["ascent"] for leg in route["legs"]] == [20, 4.5]
    (route,) = answer_of(hill, "xc", "annotations=true")["routes"]
    assert "heights" not in route["legs"][0]["annotation"]


@pytest.mark.filterwarnings("ignore:.*its track points are read")
def test_a_printed_route_can_be_matched_again(cli, hill, tmp_path):
    for form in ("gpx", "geojson"):
        (path := tmp_path / f"route.{form}").write_text(printed(cli, hill, "ac", form))
        (part,) = hill.roads.match(path).routes
        assert part.ascent_m == 44.5


def test_compact_maps_and_regions_keep_their_heights(draw_hills, tmp_path):
    drawn = draw_hills(HEIGHTS, PICTURE, "amb bc", compact=True)
    whole = drawn.route("ac", "bicycle")
    square = [[[9, 49], [11, 49], [11, 51], [9, 51], [9, 49]]]
    geometry = {"type": "Polygon", "coordinates": square}
    feature = {"type": "Feature", "properties": {"name": "all"}, "geometry": geometry}
    (tmp_path / "all.geojson").write_text(json.dumps(feature))
    pr.add(tmp_path / "m", *pr.split(drawn.path, tmp_path / "all.geojson", tmp_path / "cut"))
    with pr.open(tmp_path / "m") as roads:
        route = roads.route(drawn.point["a"], drawn.point["c"])
        assert (route.cost, route.heights) == (whole.cost, [-10, 30, 20.5, 25])
