"""The driving side: what tells it, and maps that have both."""

import itertools

import pytest

import pocketroute as pr
from tests.directions.telling import ONE_WAY
from tests.support.wsgi import answer_of

RING = {"junction": "roundabout"}
TWO_LANDS = """
       n                 N          H
       c                 C          G
    w-d b--e~~~~~~~~~W--D B--------F E
       a                 A          I
       s                 S
"""
EAST = {"ABCDA": RING, "IEGFI": RING, "WD": {}, "BF": {}, "CN": {}, "SA": {}}
WEST = {"adcba": RING, "wd": {}, "be": {}, "cn": {}, "sa": {}}


def side_of(drawn):
    streets = drawn.roads.info()["openstreetmap"]
    return streets["driving_side"], streets["driving_side_from"]


@pytest.mark.parametrize(
    ("side", "north", "south"), [("left", "acb", "bda"), ("right", "bca", "adb")]
)
def test_a_road_that_divides_tells_the_side(draw, side, north, south):
    picture = "            c\nw----a             b----e\n            d"
    drawn = draw(picture, {"wa": {}, "be": {}, north: ONE_WAY, south: ONE_WAY})
    assert side_of(drawn) == (side, "from the dual carriageways")


@pytest.mark.parametrize(
    ("side", "north", "south"), [("left", "abc", "fed"), ("right", "cba", "def")]
)
def test_a_gap_between_carriageways_tells_the_side(draw, side, north, south):
    avenue = {"name": "Long Avenue"} | ONE_WAY
    drawn = draw("a-----b-----c\nd-----e-----f", {north: avenue, south: avenue, "be": {}})
    assert side_of(drawn) == (side, "from the dual carriageways")


def test_a_mini_roundabout_tells_the_side(draw):
    drawn = draw("a--x--b", "axb", {"x": {"highway": "mini_roundabout", "direction": "clockwise"}})
    assert side_of(drawn) == ("left", "from the mini-roundabouts")


@pytest.mark.parametrize("is_tagged", [False, True])
def test_each_land_has_its_own_side(draw, is_tagged):
    west = {way: tags | {"driving_side": "left"} for way, tags in WEST.items()}
    ways = west | {"eW": {}} if is_tagged else WEST | {"eW": {"route": "ferry"}}
    drawn = draw(TWO_LANDS, EAST | ways)
    assert side_of(drawn)[0] == "right"
    sides = [step.driving_side for step in drawn.route("wN").steps]
    assert (sides[:2], sides[-2:]) == (["left", "left"], ["right", "right"])
    for ends, side in ("wn", "left"), ("WS", "right"):
        steps = answer_of(drawn, ends, "steps=true")["routes"][0]["legs"][0]["steps"]
        banner = steps[0]["bannerInstructions"][0]["primary"]
        assert (steps[1]["driving_side"], banner["driving_side"]) == (side, side)
        assert banner["degrees"] == 90


def test_a_region_of_one_land_has_its_own_side(draw):
    """Three clockwise roundabouts lie 8 km west of four others, on one road."""
    rings = ["abcd", "efgh", "ijkl", "mnop", "qrst", "uvwx", "ABCD"]
    gaps = [3, 3, 800, 3, 3, 3, 0]
    rows = [" {0} ", "{3} {1}", " {2} "]
    picture = "\n".join(
        "".join(row.format(*ring) + " " * gap for ring, gap in zip(rings, gaps, strict=True))
        for row in rows
    )
    ways = {(ring + ring[0])[:: 1 if i < 3 else -1]: RING for i, ring in enumerate(rings)}
    ways |= {one[1] + other[3]: {} for one, other in itertools.pairwise(rings)}
    drawn = draw(picture, ways, origin=(50.01, 10.005))
    assert [drawn.route(ends).steps[0].driving_side for ends in ("bh", "nt")] == ["left", "right"]


def test_turns_and_the_kerb_follow_the_side_of_the_place(draw):
    picture = "      n\n   p\na-----x-----b\n\n      s"

    def seconds_and_kerb(tags, side):
        drawn = draw(picture, dict.fromkeys(("ax", "xb", "xn", "xs"), tags), driving_side=side)
        seconds = [drawn.route(ends).duration_s for ends in ("an", "as")]
        stop = pr.Stop(drawn.point["p"], at_curb=True)
        return seconds, drawn.roads.route(drawn.point["b"], stop).distance_m

    left = seconds_and_kerb({}, "left")
    assert seconds_and_kerb({"driving_side": "left"}, "right") == left
    assert all(a != b for a, b in zip(seconds_and_kerb({}, "right"), left, strict=True))


@pytest.mark.slow
@pytest.mark.parametrize(("name", "side"), [("shibuya", "left"), ("harrisburg", "right")])
def test_real_maps_without_roundabouts(real_map, name, side):
    with pr.open(real_map(name)) as roads:
        streets = roads.info()["openstreetmap"]
    assert (streets["driving_side"], streets["driving_side_from"]) == (
        side,
        "from the dual carriageways",
    )
