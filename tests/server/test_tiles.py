"""The vector tiles, and the map's extent."""

import numpy as np
import pytest
from shapely.geometry import Point, shape

import pocketroute as pr
from pocketroute.gazetteer.tiles import projected, tile_at
from pocketroute.server.chains import chained
from tests.release_one.storing import extracted
from tests.server.seaside import ISLET, POND, SEA, START, seaside
from tests.support.regions import feature, split_into

FERRY = {"route": "ferry", "motor_vehicle": "yes"}


def layers_at(ask, lat, lon, zoom):
    decode, tile = pytest.importorskip("mapbox_vector_tile").decode, tile_at(lat, lon, zoom)
    return decode(
        ask.raw("/tiles/{}/{}/{}.mvt".format(*tile))[1], default_options={"y_coord_down": True}
    )


def letters_along(drawn, ask, layer, zoom=14):
    """Return the properties of each of a layer's lines, by the letters that it passes."""
    tile, found = tile_at(*drawn.point["a"], zoom), {}

    def letter_at(x, y):
        place = tile.degrees_at(x / 4096, y / 4096)
        return next(k for k, v in drawn.point.items() if place == pytest.approx(v, abs=4e-5))

    for road in layers_at(ask, *drawn.point["a"], zoom)[layer]["features"]:
        lines = shape(road["geometry"])
        for line in getattr(lines, "geoms", [lines]):
            found["".join(letter_at(*at) for at in line.coords)] = road["properties"]
    return found


def water_at(ask, place, zoom):
    layer = layers_at(ask, place[1], place[0], zoom)["water"]
    spot = Point(projected(place[::-1]) * (1 << zoom) % 1 * layer["extent"])
    return [x["properties"]["kind"] for x in layer["features"] if shape(x["geometry"]).covers(spot)]


@pytest.mark.heavy
def test_there_are_roads_and_sea_at_every_zoom(by_car, serve):
    ask = serve(by_car("malta-2018"))
    for zoom in range(17):
        tile = layers_at(ask, 35.8977, 14.5125, zoom)
        assert tile["roads"]["features"], zoom
        names = {road["properties"].get("name") for road in tile["roads"]["features"]}
        assert ("Triq San Pawl" in names) == (zoom >= 14)
        assert [water_at(ask, at, zoom) for at in ([14.6, 36.0], [14.43, 35.88])] == [["sea"], []]


@pytest.mark.heavy
def test_a_tile_has_a_road_where_it_is(draw, serve):
    drawn = draw("a--b\n   c", "abc")
    assert letters_along(drawn, serve(drawn.roads), "roads") == {"abc": {"rank": 5}}


@pytest.mark.heavy
@pytest.mark.parametrize("zoom", [12, 14])
def test_a_main_road_is_one_line_with_its_name_and_number(draw, serve, zoom):
    main = {"highway": "primary", "name": "Main Road", "ref": "B 1"}
    ways = {"ba": main, "cd": main, "bc": main, "be": main, "cf": {"name": "Lane"}}
    drawn = draw("a---b---c---d\n\n    e   f", ways)
    lines = letters_along(drawn, serve(drawn.roads), "roads", zoom)
    assert {min(line, line[::-1]): tags.get("name") for line, tags in lines.items()} == {
        "abcd": "Main Road",
        "be": "Main Road",
        "cf": "Lane" if zoom == 14 else None,
    }
    assert [tags.get("ref") for tags in lines.values()].count("B 1") == 2


@pytest.mark.heavy
def test_one_ways_run_with_the_traffic(draw, serve):
    ways = {
        "abc": {"oneway": "yes"},
        "def": {"oneway": "-1"},
        "ad": {},
        "cf": {"highway": "motorway"},
    }
    drawn = draw("a---b---c\n\nd---e---f", ways)
    lines = letters_along(drawn, serve(drawn.roads), "oneways")
    segments = {line[i : i + 2] for line in lines for i in range(len(line) - 1)}
    assert segments == {"ab", "bc", "fe", "ed", "cf"}


def test_chaining_keeps_every_segment_of_rings_and_groups():
    square = [(0, 0, 9, 0), (9, 9, 9, 0), (0, 9, 0, 0), (9, 9, 0, 9)]
    segments, rows = chained(np.array([(0, 0, -9, 0), *square]), np.array([1, 0, 0, 0, 0]))
    assert sorted(rows[:4]) == [1, 2, 3, 4] and segments[4].tolist() == [0, 0, -9, 0]
    assert (segments[:4, 2:] == np.roll(segments[:4, :2], -1, 0)).all()


@pytest.mark.heavy
@pytest.mark.parametrize("is_reversed", [False, True])
def test_a_coast_with_the_roads_on_its_wet_side_is_not_drawn(tmp_path, serve, is_reversed):
    coast = [(0.03, 0.015), (0.007, 0.0152), (-0.01, 0.015)]
    (tmp_path / "town.osm").write_bytes(seaside(coast[::-1] if is_reversed else coast))
    pr.build(tmp_path / "town.osm", tmp_path / "town.map")
    with pr.open(tmp_path / "town.map") as roads:
        ask = serve(roads)
        found = [water_at(ask, place, 14) for place in (SEA, START, ISLET, POND)]
    assert found == [[] if is_reversed else ["sea"], [], [], ["inland"]]


@pytest.mark.heavy
def test_a_region_has_its_water(real_map, tmp_path, serve):
    gozo = feature("gozo", 36.005, 14.17, 36.09, 14.32)
    files = split_into(
        real_map("malta-2018"), tmp_path / "regions", gozo, feature("malta", 35, 14, 37, 15)
    )
    pr.add(tmp_path / "gozo.map", [files["gozo"]])
    with pr.open(tmp_path / "gozo.map") as roads:
        ask = serve(roads)
        for zoom in (9, 12, 16):
            found = [
                water_at(ask, at, zoom) for at in ([14.24, 36.09], [14.24, 36.045], [14.43, 35.88])
            ]
            assert found == [["sea"], [], []], zoom


@pytest.mark.heavy
def test_a_map_of_release_one_has_roads_and_no_water(tmp_path, serve):
    with pr.open(extracted("town", tmp_path)) as roads:
        ask = serve(roads)
        west, south, east, north = ask("/map/v1")["view"]
        for zoom in (8, 14):
            tile = layers_at(ask, (south + north) / 2, (west + east) / 2, zoom)
            assert tile["roads"]["features"] and not tile["water"]["features"]


def test_the_view_has_every_road_on_land_and_no_ferry(draw, serve):
    picture = "        n\nw--a--b--c--e          f\n   s"
    drawn = draw(picture, {"wabce": {}, "cn": {}, "as": {}, "ef": FERRY})
    about, at = serve(drawn.roads)("/map/v1"), drawn.point
    assert about["view"] == pytest.approx(
        [at["w"].lon, at["s"].lat, at["e"].lon, at["n"].lat], abs=1e-7
    )
    assert about["bounds"][2] >= at["f"].lon
