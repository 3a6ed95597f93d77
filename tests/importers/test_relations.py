"""Signed routes and squares from their relations, and the tags for cyclists and walkers."""

import pytest

import pocketroute as pr
from pocketroute.importers.osm.facts import node_facts, way_facts
from tests.importers.test_budget import graph_of, use_small_pieces
from tests.support.drawn import Drawn
from tests.support.rasters import imported

FOOTWAY, SQUARE = {"highway": "footway"}, {"type": "multipolygon", "highway": "pedestrian"}
NO_ROAD = {"highway": "none"}
PICTURE = """
        b-------c
    s---a  e-f  d---t
        |  h-g  |
        j-------i

           u v
"""


def route(kind, network, *ways, **tags):
    tags = {"type": "route", "route": kind} | ({"network": network} if network else {}) | tags
    return tags, [("", way) for way in ways]


def routes_by_way(extract, folder):
    """Return [a way's first and last letter] -> its tags that are about routes."""
    network, found = imported(extract, folder), {}
    for lines in network.lines:
        classes = network.edges.read(lines.edges.start, lines.edges.stop)["way_class"]
        for first, last, way_class in zip(lines.first, lines.last, classes, strict=True):
            name = "".join(map(chr, lines.points["id"][[first, last]]))
            tags = network.tables["ways"][way_class]
            found[name] = {key: tags[key] for key in tags if key.endswith("_route")}
    return found, network.meta["summary"]


@pytest.mark.parametrize("piece", [None, 2])
def test_ways_get_the_highest_network_of_their_routes(tmp_path, monkeypatch, piece):
    if piece:
        use_small_pieces(monkeypatch, piece)
    ways = {name: {} for name in ("ab", "bc", "cd", "de")}
    ways |= {"ef": {"lcn": "yes", "ncn": "yes"}, "fg": {"lcn": "yes"}, "gh": {"lcn": "proposed"}}
    ways |= {"hi": {"cycle_route": "national"}}
    relations = [
        route("bicycle", "icn", "bc", "missing"),
        route("bicycle", "rcn", "ab", "bc", "ef", "fg"),
        route("hiking", None, "ab", "cd"),
        route("foot", "lwn;nwn", "cd", "a"),
        route("mtb;hiking", "rwn", "de"),
        route("bicycle", "ncn", "ab", "gh", state="proposed"),
        route("hiking", "iwn", "gh", disused="yes"),
        route("bus", None, "gh"),
    ]
    Drawn(tmp_path, "a-b-c-d-e-f-g-h-i", ways, relations=relations).roads.close()
    found, summary = routes_by_way(tmp_path / "drawn.osm", tmp_path)
    assert found == {
        "ab": {"cycle_route": "regional", "hiking_route": "local"},
        "bc": {"cycle_route": "international"},
        "cd": {"hiking_route": "national"},
        "de": {"hiking_route": "regional", "mtb_route": "yes"},
        "ef": {"cycle_route": "national"},
        "fg": {"cycle_route": "regional"},
        "gh": {},
        "hi": {},
    }
    assert summary["dropped"] == {"routes that are proposed or disused": 2}
    assert summary["kept"]["kilometres of signed cycle routes"] == 1


def test_only_the_newest_version_of_a_route_counts(tmp_path):
    def versioned(text):
        text = text.replace('<relation id="1">', '<relation id="7" version="3">')
        return text.replace('<relation id="2">', '<relation id="7" version="2">')

    relations = [route("bicycle", "lcn", "ab"), route("bicycle", "ncn", "ab", "bc")]
    Drawn(tmp_path, "a-b-c", "ab bc", relations=relations, edit=versioned).roads.close()
    found, _ = routes_by_way(tmp_path / "drawn.osm", tmp_path)
    assert found == {"ab": {"cycle_route": "local"}, "bc": {}}


def square(draw, ways, members, tags=SQUARE):
    """Draw PICTURE with footways to a square. A way with NO_ROAD has no tags at all."""

    def untagged(text):
        return text.replace('<tag k="highway" v="none"/>', "")

    ways = {"sa": FOOTWAY, "dt": FOOTWAY} | ways
    return draw(PICTURE, ways, relations=[(tags, members)], edit=untagged)


def test_a_square_of_several_ways_is_walked_along_its_ring(draw):
    ways = dict.fromkeys(("abc", "dc", "dija", "efghe"), NO_ROAD)
    members = [("outer", "abc"), ("", "dc"), ("outer", "dija"), ("inner", "efghe"), ("label", "u")]
    drawn = square(draw, ways, members, SQUARE | {"name": "Market", "oneway": "yes"})
    assert drawn.path_of("st", "foot") == "sabcdt"
    assert drawn.path_of("ts", "foot") == "tdcbas"
    assert "Market" in {step.name for step in drawn.route("st", "foot").steps}
    assert drawn.summary()["kept"]["squares that are multipolygons"] == 1
    assert drawn.summary()["kept"]["nodes"] == 8  # and none round the fountain


def test_an_inner_ring_that_footways_touch_is_walked_too(draw):
    ways = dict.fromkeys(("abcdija", "hef", "fgh"), NO_ROAD) | {"ae": FOOTWAY, "fv": FOOTWAY}
    drawn = square(draw, ways, [("outer", "abcdija"), ("inner", "hef"), ("inner", "fgh")])
    assert drawn.path_of("sv", "foot") == "saefv"
    assert drawn.path_of("sg", "foot", by_id=True) in ("saefg", "saehg")


def test_a_member_that_is_a_road_stays_one(draw):
    ways = {"abcd": {"highway": "primary", "foot": "no", "oneway": "yes"}}
    drawn = square(draw, ways, [("outer", "abcd"), ("outer", "missing")])
    assert drawn.path_of("ts", "foot") == "tdcbas"
    assert drawn.path_of("ad", "car", by_id=True) == "abcd"
    assert drawn.path_of("da", "car", by_id=True) is None
    assert drawn.summary()["dropped"] == {"ways that squares name and the data lacks": 1}


@pytest.mark.parametrize(
    ("tags", "member"),
    [
        (SQUARE, "missing"),
        (SQUARE | {"foot": "no"}, "abcdija"),
        (SQUARE | {"highway": "services"}, "abcdija"),
        ({"type": "multipolygon", "landuse": "grass"}, "abcdija"),
    ],
)
def test_other_areas_are_not_walked(draw, tags, member):
    drawn = square(draw, {"abcdija": NO_ROAD}, [("outer", member)], tags)
    with pytest.raises(pr.NoRoute):
        drawn.route("st", "foot", by_id=True)


@pytest.mark.slow
def test_real_routes_and_squares_are_the_same_in_small_pieces(data, tmp_path, monkeypatch):
    extract = data / "osm" / "liechtenstein-2024.osm.pbf"
    whole = graph_of(extract, tmp_path / "a")
    use_small_pieces(monkeypatch, 2000)
    assert graph_of(extract, tmp_path / "c") == whole


@pytest.mark.parametrize(
    ("given", "kept"),
    [
        *[("8%", "8"), ("-12 %", "-12"), ("+7,5%", "8"), ("10°", "18"), ("-45°", "-100")],
        *[("3", "3"), ("5-10%", "10"), (">20%", "20"), ("4%;-9%", "-9"), ("300%", "100")],
        *[("-0.2%", "0"), ("no", "0"), ("Up", "up"), ("down", "down"), ("up_steep", "steep")],
        *[("yes", None), ("up/down", None), ("", None), ("9" * 5000, None)],
    ],
    ids=lambda text: str(text)[:9],
)
def test_inclines_are_whole_percent_or_a_word(given, kept):
    assert way_facts({"incline": given}, "path").get("incline") == kept


def test_the_tags_of_ways_for_cyclists_and_walkers_are_kept():
    keys = "conveying wheelchair sidewalk:left cycleway:both mtb:scale sac_scale trail_visibility"
    tags = dict.fromkeys(f"{keys} ramp ramp:bicycle ramp:wheelchair segregated".split(), "yes")
    assert way_facts(tags, "path") == tags | {"highway": "path"}


@pytest.mark.parametrize(
    ("given", "kept"),
    [
        ("barrier=kerb kerb=raised", "barrier=kerb kerb=raised"),
        ("kerb=lowered wheelchair=yes", "kerb=lowered wheelchair=yes"),
        ("highway=crossing barrier=kerb kerb=raised", "kerb=raised"),
        ("highway=crossing wheelchair=no bicycle=no", "wheelchair=no"),
        ("highway=crossing wheelchair=yes", ""),
        ("highway=elevator wheelchair=no", "highway=elevator wheelchair=no"),
        ("shop=bakery wheelchair=no", ""),
    ],
)
def test_kerbs_and_what_stops_a_wheelchair_are_kept_of_nodes(given, kept):
    given, kept = (dict(tag.split("=") for tag in text.split()) for text in (given, kept))
    assert node_facts(given) == kept
