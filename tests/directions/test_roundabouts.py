"""Roundabouts: counting exits, going all the way round, and those of one node."""

import pytest

import pocketroute as pr
from tests.directions.telling import ONE_WAY, named, told

RING = {"junction": "roundabout"}
PICTURE = """
           n

           c
    w---d     b---e
           a

       v   s     m
"""
ARMS = named(sa="South", be="East", cn="North", dw="West")
MINI = """
         n

    w----x----e

         s
"""


def exits(drawn, *routes):
    return [drawn.route(ends).steps[1].exit for ends in routes]


def test_an_exit_at_the_node_of_the_entry_is_the_first(draw):
    drawn = draw(PICTURE, ARMS | named(am="Mill") | {"abcda": RING})
    assert exits(drawn, "sm", "se", "sn") == [1, 2, 3]
    assert told(drawn.route("sm")) == ["At the roundabout, take the first exit onto Mill"]


def test_two_exits_at_one_node_are_both_counted(draw):
    drawn = draw(PICTURE, ARMS | named(am="Mill") | {"abcda": RING})
    assert exits(drawn, "ws", "wm", "we") == [1, 2, 3]


@pytest.mark.parametrize(("ring", "ahead", "behind"), [("abcda", "m", "v"), ("adcba", "v", "m")])
def test_an_exit_behind_the_entry_takes_a_lap(draw, ring, ahead, behind):
    drawn = draw(PICTURE, ARMS | {"am": ONE_WAY, "av": ONE_WAY, ring: RING})
    assert drawn.path_of(f"s{ahead}") == f"sa{ahead}"
    assert drawn.path_of(f"s{behind}") == f"s{ring}{behind}"
    assert exits(drawn, f"s{behind}") == [5]
    assert drawn.path_of(f"s{behind}", "foot") == f"sa{behind}"


def test_a_driveway_is_no_exit_unless_one_leaves_by_such(draw):
    ways = ARMS | {"abcda": RING, "be": {"highway": "service"}, "dw": {"highway": "service"}}
    assert exits(draw(PICTURE, ways), "sn", "sw") == [1, 3]


def test_a_walker_against_the_ring_is_told_turns(draw):
    route = draw(PICTURE, ARMS | {"abcda": RING}).route("sw", "foot")
    assert [(step.exit, step.modifier.split()[-1]) for step in route.steps[1:2]] == [(None, "left")]


@pytest.mark.parametrize(
    ("tags", "side", "expected"),
    [
        ({"direction": "clockwise"}, None, [1, 2, 3]),
        ({"direction": "anticlockwise"}, "left", [3, 2, 1]),
        ({}, "left", [1, 2, 3]),
        ({}, "right", [3, 2, 1]),
    ],
)
@pytest.mark.slow_after(2)
def test_a_mini_roundabout(draw, tags, side, expected):
    nodes = {"x": {"highway": "mini_roundabout"} | tags}
    drawn = draw(MINI, named(wxe="Mill Lane", nxs="Church Road"), nodes, driving_side=side)
    assert exits(drawn, "wn", "we", "ws") == expected
    assert {step.type for step in drawn.route("we").steps} == {"depart", "roundabout", "arrive"}


@pytest.mark.slow
def test_the_second_exit_in_malta(by_car):
    route = by_car("malta-2018").route(
        pr.Point(35.9170554, 14.4168465), pr.Point(35.9163431, 14.4183017)
    )
    assert [step.exit for step in route.steps] == [None, 2, None]
