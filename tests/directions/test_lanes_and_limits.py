"""Valid lanes and speed limits, in steps and in the server's answers."""

import copy
import json
import pickle

import pytest

from tests.directions.telling import named
from tests.support.wsgi import answer_of

CROSSING = """
                   n

    a-------b-c----x------e

                   s
"""


def lanes_of(step):
    return "".join("-+"[valid] for valid in step.valid_lanes)


def crossing(draw, **own):
    ways = named(ab="Main", bc="Main", cx="Main", xe="Other", nxs="Cross")
    return draw(CROSSING, {way: tags | own.get(way, {}) for way, tags in ways.items()})


@pytest.mark.parametrize(
    ("painted", "left", "straight", "right"),
    [
        ("left|through|right", "+--", "-+-", "--+"),
        ("left|none|none", "+--", "-++", "--+"),
        ("none|through|right", "+--", "++-", "--+"),
        ("left|left;through|", "++-", "-++", "--+"),
        ("merge_to_right|through;left|through;right", "-+-", "-++", "--+"),
        ("reverse|sharp_left|slight_right", "-+-", "---", "--+"),
    ],
)
@pytest.mark.slow_after(2)
def test_valid_lanes(draw, painted, left, straight, right):
    drawn = crossing(draw, cx={"turn:lanes": painted})
    assert [lanes_of(drawn.route(f"a{end}").steps[1]) for end in "nes"] == [left, straight, right]


def test_lanes_one_short_way_before_a_turn_are_kept(draw):
    assert lanes_of(crossing(draw, bc={"turn:lanes": "left|through"}).route("an").steps[1]) == "+-"
    assert crossing(draw, ab={"turn:lanes": "left|through"}).route("an").steps[1].lanes == []


def test_lanes_for_an_earlier_turn_are_not_kept(draw):
    picture = "      m n\n\na-----b-x----e"
    ways = {"ab": {"turn:lanes": "left|through"}, "bxe": {}, "bm": {}, "xn": {}}
    assert draw(picture, ways).route("an").steps[1].lanes == []


@pytest.mark.parametrize(("rows", "to_left", "to_right"), [(2, "+--", "-+-"), (12, "++-", "++-")])
def test_lanes_are_narrowed_for_a_turn_that_follows_at_once(draw, rows, to_left, to_right):
    picture = "l-----y-----r" + "\n" * rows + "a-----x-----e"
    drawn = draw(
        picture, {"ax": {"turn:lanes": "left|left|through"}, "xe": {}, "xy": {}, "lyr": {}}
    )
    assert [lanes_of(drawn.route(ends).steps[1]) for ends in ("al", "ar")] == [to_left, to_right]


@pytest.mark.parametrize(
    ("tags", "kmh", "annotation"),
    [
        ({"maxspeed": "70"}, 70, {"speed": 70, "unit": "km/h"}),
        ({"maxspeed": "30 mph"}, 48.3, {"speed": 30, "unit": "mph"}),
        ({"maxspeed": "DE:rural"}, 100, {"speed": 100, "unit": "km/h"}),
        ({"maxspeed": "DE:zone30"}, 30, {"speed": 30, "unit": "km/h"}),
        ({"maxspeed": "80", "maxspeed:forward": "60"}, 60, {"speed": 60, "unit": "km/h"}),
        ({"maxspeed": "none"}, None, {"none": True}),
        ({"maxspeed": "XX:rural"}, None, {"unknown": True}),
        ({"maxspeed:backward": "60"}, None, {"unknown": True}),
    ],
)
@pytest.mark.slow_after(2)
def test_speed_limits(draw, tags, kmh, annotation):
    drawn = draw("a-----b-----c", {"ab": tags, "bc": {"maxspeed": "20"}})
    route = drawn.route("ac")
    assert [step.speed_limit_kmh for step in route.steps] == [kmh, 20]
    assert route.speed_limits() == [(0, kmh), (60, 20)]
    leg = answer_of(drawn, "ac", "annotations=maxspeed")["routes"][0]["legs"][0]
    assert leg["annotation"] == {"maxspeed": [annotation, {"speed": 20, "unit": "km/h"}]}


def test_a_limit_outlasts_traffic_and_joins_across_stops(draw):
    drawn = draw("a-----b-----c", {"ab": {"maxspeed": "70"}, "bc": {"maxspeed": "70"}})
    before = drawn.route("abc")
    drawn.roads.update([(ord("a"), ord("b"), 5)])
    after = drawn.roads.route(ord("a"), ord("c"), via=[ord("b")])
    assert after.duration_s > before.duration_s
    assert after.speed_limits() == before.speed_limits() == [(0, 70)]


def test_the_banner_shows_the_lanes(draw):
    drawn = crossing(draw, cx={"turn:lanes": "left|through;right|none"})
    drawn.route("as")
    steps = answer_of(drawn, "as", "steps=true")["routes"][0]["legs"][0]["steps"]
    assert steps[0]["bannerInstructions"][0]["sub"]["components"] == [
        {"type": "lane", "text": "", "directions": ["left"], "active": False},
        {"type": "lane", "text": "", "directions": ["straight", "right"], "active": True}
        | {"active_direction": "right"},
        {"type": "lane", "text": "", "directions": ["straight"], "active": False},
    ]
    assert [lane["valid"] for lane in steps[1]["intersections"][0]["lanes"]] == [False, True, False]
    assert "sub" not in steps[1]["bannerInstructions"][0]


def test_a_step_keeps_its_attributes_and_its_length_as_a_tuple(draw, cli):
    drawn = crossing(draw, cx={"turn:lanes": "left|right"}, nxs={"maxspeed": "30"})
    step = drawn.route("an").steps[1]
    assert len(step) == 15
    for same in (pickle.loads(pickle.dumps(step)), copy.copy(step), step._replace(name="x")):
        assert (same.valid_lanes, same.speed_limit_kmh) == ((True, False), 30)
    out = cli("route", drawn.path, drawn.point["a"], drawn.point["n"], "--format", "json")[1]
    saved = json.loads(out)["steps"][1]
    assert (saved["valid_lanes"], saved["speed_limit_kmh"]) == ([True, False], 30)
