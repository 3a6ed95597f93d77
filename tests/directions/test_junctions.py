"""Whole junctions: forks, ramps, crossings, slip lanes and the gaps of dual carriageways."""

import pytest

import pocketroute as pr
from tests.directions.telling import ONE_WAY, named, told

MOTORWAY = {"highway": "motorway", "ref": "A 9"}
RAMP = {"highway": "motorway_link"} | ONE_WAY
DUAL_CROSSING = """
              n m

    w---------a-b---------e

              s t
"""
AVENUE = {"name": "Long Avenue"} | ONE_WAY


def test_a_turn_across_a_dual_carriageway_is_named_after_the_road_reached(draw):
    ways = {"tbm": AVENUE, "nas": AVENUE} | named(wa="West Way", ab="East Way", be="East Way")
    drawn = draw(DUAL_CROSSING, ways)
    assert told(drawn.route("tw")) == ["Turn left onto West Way"]
    assert told(route := drawn.route("ts")) == ["Make a U-turn on Long Avenue"]
    assert (route.steps[1].modifier, route.steps[1].location) == ("uturn", drawn.point["b"])
    assert (route.steps[1].bearing_before, route.steps[1].bearing_after) == (0, 180)


def test_two_turns_into_another_street_are_no_u_turn(draw):
    ways = {"tbm": AVENUE, "nas": {"name": "Back Street"} | ONE_WAY} | named(wabe="Cross Street")
    assert told(draw(DUAL_CROSSING, ways).route("ts")) == [
        "Turn left onto Cross Street",
        "Turn left onto Back Street",
    ]


def test_a_curved_link_back_is_a_u_turn_from_the_reverse_lane(draw):
    picture = """
        n   m
          y
        z   x
        a   b

        s   t
    """
    ring = {"name": "Ring Road", "highway": "primary"} | ONE_WAY
    ways = {"tb": ring | {"turn:lanes": "reverse|through|through"}, "bm": ring, "nas": ring}
    ways["bya"] = {"highway": "primary_link"} | ONE_WAY
    route = draw(picture, ways).route("ts")
    assert told(route) == ["Make a U-turn on Ring Road"]
    assert route.steps[1].valid_lanes == (True, False, False)


@pytest.mark.parametrize("kind", ["trunk", "secondary"])
def test_a_slip_lane_is_one_turn_onto_the_cross_street(draw, kind):
    picture = """
                     n
        w-------a----x-----e
                    l
                     b

                     s
    """
    ways = {
        way: {"highway": kind, "name": name} for way, name in (("waxe", "Main"), ("nxbs", "Oak"))
    }
    route = draw(picture, ways | {"alb": {"highway": f"{kind}_link"} | ONE_WAY}).route("ws")
    assert "alb" in "".join(map(chr, route.nodes))
    assert [(step.type, step.instruction) for step in route.steps[1:-1]] == [
        ("turn", "Turn right onto Oak")
    ]


def test_a_walker_takes_no_exit(draw):
    picture = "a--------b----------c\n                    d"
    ways = {"abc": {"highway": "trunk", "foot": "yes"} | ONE_WAY}
    drawn = draw(picture, ways | {"bd": ways["abc"] | {"highway": "trunk_link"}})
    assert told(drawn.route("ad")) == ["Take the exit on the right"]
    assert told(drawn.route("ad", "foot")) == ["Keep right"]


def test_a_narrow_fork_names_the_true_side(draw):
    picture = "\n".join([" " * 90 + "l", "a----b" + " " * 84 + "r"])
    drawn = draw(picture, named(ab="Stem", bl="West Road", br="East Road"))
    assert told(drawn.route("al")) == ["Keep left onto West Road"]
    assert told(drawn.route("ar")) == ["Keep right onto East Road"]


def test_an_exit_is_on_its_side_of_the_motorway_not_of_the_next_ramp(draw):
    picture = """
        a--------b----------------c

                             n
                             s
    """
    ways = {"abc": MOTORWAY, "bn": RAMP | {"destination": "Northport"}, "bs": RAMP}
    route = draw(picture, ways).route("an", by_id=True)
    assert told(route) == ["Take the exit on the right toward Northport"]


@pytest.mark.parametrize(
    ("node", "ramp"),
    [
        ({"highway": "motorway_junction", "ref": "47"}, {}),
        ({"highway": "motorway_junction", "ref:left": "46", "ref:right": "47"}, {}),
        ({"highway": "motorway_junction", "ref": "46"}, {"junction:ref": "47"}),
    ],
)
def test_an_exit_has_its_number(draw, node, ramp):
    picture = "a--------b----------c\n                    d"
    drawn = draw(picture, {"abc": MOTORWAY, "bd": RAMP | ramp}, {"b": node})
    route = drawn.route("ad", by_id=True)
    assert told(route) == ["Take exit 47 on the right"]
    assert [step.exit_number for step in route.steps] == [None, "47", None]
    assert told(drawn.route("ac", by_id=True)) == []


@pytest.mark.parametrize(("above", "below", "side"), [("", "r", "left"), ("r", "", "right")])
def test_a_merge_is_told_where_another_ramp_leaves(draw, above, below, side):
    picture = "\n".join([f"{above:80}", "a" + "-" * 60 + "b----------c", f"{below:72}d"])
    route = draw(picture, {"abc": MOTORWAY, "rb": RAMP, "bd": RAMP}).route("rc", by_id=True)
    assert told(route) == ["Merge onto A 9"]
    assert route.steps[1].modifier == f"slight {side}"


T_JUNCTION = """
    l----x----r

         s
"""


@pytest.mark.parametrize("other", ["residential", "service"])
def test_a_t_junction_is_told_on_one_street(draw, other):
    high = {"name": "High Street", "highway": "secondary"}
    route = draw(T_JUNCTION, {"sxr": high, "xl": {"highway": other}}).route("sr")
    assert told(route) == ["Turn right to stay on High Street"]


def test_a_turn_is_told_where_straight_on_is_one_way_against(draw):
    picture = "n\n\nx----r\n\ns"
    route = draw(picture, named(sxr="Elm Street") | {"nx": ONE_WAY}).route("sr")
    assert told(route) == ["Turn right to stay on Elm Street"]


def test_a_ferry_has_its_turns(draw):
    picture = """
        n         m

        x~~~~~~~~~y

        s         t
    """
    ways = named(sxn="West Bank", tym="East Bank") | {"xy": {"route": "ferry"}}
    route = draw(picture, ways).route("sm")
    assert told(route) == [
        "Turn right and take the ferry",
        "Leave the ferry and turn left onto East Bank",
    ]
    assert [step.modifier for step in route.steps[1:-1]] == ["right", "left"]


def staggered(draw, metres, **more):
    """Draw a street that crosses another, and goes on some metres to the east."""
    picture = "      n\n\nw-----xy-----e\n\n      s"
    ways = named(sx="Mill Lane", yn="Mill Lane", wxye="Main Road")
    plain = draw(picture, "sx").point
    moved = plain["x"].lon + (plain["y"].lon - plain["x"].lon) * metres / 10
    return draw(
        picture,
        ways | more,
        edit=lambda text: text.replace(f'lon="{plain["y"].lon:.7f}"', f'lon="{moved:.7f}"'),
    )


def test_a_crossing_staggered_by_a_few_metres_has_no_step(draw):
    assert told(staggered(draw, 4).route("sn")) == []
    assert told(staggered(draw, 20).route("sn")) == [
        "At the end of the road, turn right onto Main Road",
        "Turn left onto Mill Lane",
    ]


def test_forks_to_one_side_in_a_row_are_told_once(draw):
    picture = """
        a---b-c-d--------e
                    p q r
    """
    paths = {way: {"highway": "footway"} for way in ("abcde", "bp", "cq", "dr")}
    assert told(draw(picture, paths).route("ae", "foot")) == ["Keep left"]


def test_one_turns_round_at_a_turning_circle(draw):
    picture = "s----a-----t------------------------------e"
    for node, metres, words in (
        ({"highway": "turning_circle"}, 170, "Turn around at the turning circle"),
        ({}, 790, "Make a U-turn"),
    ):
        drawn = draw(picture, "sate", {"t": node})
        drawn.roads.customize("car")
        start = pr.Point(*drawn.point["s"])
        via = pr.Point(drawn.point["a"].lat, drawn.point["a"].lon + 1e-4)
        route = drawn.roads.route(start, start, via=[via], continue_straight=True)
        assert route.distance_m == pytest.approx(metres + 50, abs=1)
        assert words in [step.instruction for step in route.steps]


@pytest.mark.parametrize(
    ("ends", "side", "words"),
    [
        ("an", "left", "You have arrived; your destination is on the left"),
        ("bn", "right", "You have arrived; your destination is on the right"),
        ("am", None, "You have arrived"),
        ("az", None, "You have arrived"),
    ],
)
def test_the_side_of_arrival(draw, ends, side, words):
    drawn = draw("     n\na----m----b    z", "ab")
    last = drawn.route(ends).steps[-1]
    assert (last.modifier, last.instruction) == (side, words)
