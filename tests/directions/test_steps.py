"""Directions, their wording, and the formats that carry them."""

import json
from xml.etree import ElementTree

import pytest

import pocketroute as pr
from tests.directions.telling import named, told


def test_no_step_where_the_road_merely_bends(draw):
    picture = """
        a------b
               |
        x------c-------d
               |
               e---f
    """
    ways = named(ab="Long Road", bc="Long Road", ce="Long Road", ef="Long Road", cd="Side Street")
    drawn = draw(picture, ways | {"xc": {"highway": "service"}})
    assert told(drawn.route("af")) == []
    assert told(drawn.route("ad")) == ["Turn left onto Side Street"]
    assert told(drawn.route("df")) == ["Turn left onto Long Road"]


def test_turns_new_names_and_ends_of_roads(draw):
    picture = """
                         n
                         |
        a--------b-------c
                         |
                         s
    """
    ways = named(ab="West Road", bc="East Road", ncs="Cross Road")
    ways["bc"] |= {"ref": "B1", "turn:lanes": "left|right"}
    route = draw(picture, ways).route("as")
    assert [(step.type, step.modifier, step.instruction) for step in route.steps] == [
        ("depart", None, "Head east on West Road"),
        ("new name", "straight", "Continue onto East Road (B1)"),
        ("end of road", "right", "At the end of the road, turn right onto Cross Road"),
        ("arrive", None, "You have arrived"),
    ]
    assert [round(step.distance_m) for step in route.steps] == [90, 80, 40, 0]
    assert (route.steps[2].lanes, route.steps[2].bearing_after) == (["left", "right"], 180)
    assert all(route.geometry[step.geometry_index] == step.location for step in route.steps)


def test_forks(draw):
    picture = """
                        l
        a------b
                        r
    """
    drawn = draw(picture, named(ab="Stem", bl="Left Lane", br="Right Lane"))
    assert told(drawn.route("al")) == ["Keep left onto Left Lane"]
    assert told(drawn.route("ar")) == ["Keep right onto Right Lane"]


def test_ramps(draw):
    picture = """
        a--------b--------c--------d--------e
                   r                    s
        p---q                               t
        o
    """
    link = {"highway": "motorway_link", "oneway": "yes"}
    ways = {
        "abcde": {"highway": "motorway", "ref": "A1"},
        "qrc": link | {"destination": "Northtown;Easton"},
        "dst": link | {"destination:ref": "B2", "destination": "Harbour"},
        "pq": {},
        "qo": {},
    }
    drawn = draw(picture, ways)
    assert told(drawn.route("pt", by_id=True)) == [
        "Take the ramp toward Northtown, Easton",
        "Merge onto A1",
        "Take the exit on the right toward B2, Harbour",
    ]
    assert told(drawn.route("ae", by_id=True)) == []


def test_roundabout_exits_are_those_one_could_take(draw):
    picture = """
               n
               |
               c
        w---d     b---e
               a
               |
               s
    """
    ways = named(sa="South", be="East", cn="North", dw="West") | {
        "abcda": {"junction": "roundabout"}
    }
    drawn = draw(picture, ways)
    assert told(drawn.route("sw")) == ["At the roundabout, take the third exit onto West"]
    assert told(drawn.route("bn")) == ["Leave the roundabout onto North"]
    assert told(drawn.route("sc")) == ["Enter the roundabout"]
    ways["be"] |= {"oneway": "-1"}
    assert draw(picture, ways).route("sw").steps[1].exit == 2


def test_ferries(draw):
    ways = named(ab="Quay", cd="Pier Road") | {"bc": {"route": "ferry", "name": "The Crossing"}}
    route = draw("a---b~~~~~~~c---d", ways).route("ad")
    assert told(route) == ["Take the ferry: The Crossing", "Leave the ferry onto Pier Road"]


def test_a_phrase_file_replaces_the_wording(draw, cli, tmp_path):
    drawn = draw("a----b\n     c", named(ab="Hauptstraße", bc="Am {phrase} Tor") | {"bX": {}})
    drawn.roads.customize("car")
    file = tmp_path / "de.toml"
    file.write_text(
        '[Phrases]\ndepart = "Richtung {compass}"\n[compass]\ne = "Osten"\n'
        '[roads]\non = "{phrase} auf {road}"',
        "utf-8-sig",
    )
    out = cli("route", drawn.path, ord("a"), ord("c"), "--phrases", file)[1]
    assert "Richtung Osten auf Hauptstraße" in out
    assert "You have arrived" in out
    for content, message in (
        ('[phrases]\ndeprat = "x"', "nearest is 'phrases.depart'"),
        ('[phrases]\ndepart = "{road}"', r"cannot use \{road\}"),
    ):
        file.write_text(content)
        with pytest.raises(pr.InputError, match=message):
            pr.open(drawn.path, phrases=file)


def test_names_stay_text_in_every_format(draw, cli):
    name = '<b>Ġużè & "Sons"</b> {road} 100%, ]]> a=b\u009b31m\n道'
    drawn = draw("a----b", named(ab=name))
    drawn.roads.customize("car")
    shown = name.replace("\u009b", " ").replace("\n", " ")
    out = {
        form: cli("route", drawn.path, drawn.point["a"], drawn.point["b"], "--format", form)[1]
        for form in ("text", "json", "geojson", "gpx")
    }
    assert f"Head east on {shown} (50 m)" in out["text"]
    assert json.loads(out["json"])["steps"][0]["name"] == name
    feature = json.loads(out["geojson"])
    assert feature["properties"]["steps"][0]["name"] == name
    assert feature["geometry"]["coordinates"] == [
        [p.lon, p.lat] for p in map(drawn.point.get, "ab")
    ]
    gpx = ElementTree.fromstring(out["gpx"])
    assert gpx.find("{*}rte/{*}rtept/{*}name").text == f"Head east on {shown}"
    assert len(gpx.findall("{*}trk/{*}trkseg/{*}trkpt")) == 2


def test_geojson_is_cut_at_the_antimeridian(draw, cli):
    drawn = draw("a--------b", "ab", origin=(-16.8, 179.9995))
    drawn.roads.customize("car")
    out = cli("route", drawn.path, drawn.point["a"], drawn.point["b"], "--format", "geojson")[1]
    west, east = json.loads(out)["geometry"]["coordinates"]
    assert (west[-1], east[0]) == ([180, -16.8], [-180, -16.8])


@pytest.mark.slow
def test_geometry_and_steps_are_read_only_when_asked_for(real_map):
    with pr.open(real_map("malta-2018")) as roads:
        roads.customize("car")
        route = roads.route(pr.Point(35.8989, 14.5146), pr.Point(35.9512, 14.4150), "car")
        for attribute in ("distance_m", "geometry", "steps", "nodes"):
            before = roads.io.blocks
            assert getattr(route, attribute)
            assert roads.io.blocks > before
