"""Cycling and walking: pushing, cycleways and pavements by side, and the profiles for them."""

import pytest

from pocketroute.directions.phrases import LANGUAGES
from tests.support.wsgi import answer_of

THROUGH, AROUND = "sxmyt", "sxpqyt"
FOOTWAY = {"highway": "footway"}
FAR_ROUND = """
    s----x-y----t
{}         p-q
""".format("\n" * 20)

pytestmark = pytest.mark.filterwarnings("ignore:.*cannot avoid hills")


@pytest.fixture
def link(draw):
    """Draw a link of 20 m with some tags, whose way round is 800 m."""
    return lambda tags, node=None: draw(
        FAR_ROUND, {"sx": {}, "xy": tags, "yt": {}, "xpqy": {}}, {"x": node or {}}
    )


@pytest.mark.parametrize(
    ("tags", "is_pushed"),
    [
        (FOOTWAY, True),
        ({"highway": "pedestrian", "vehicle": "no"}, True),
        ({"oneway": "-1"}, True),
        ({"highway": "cycleway", "bicycle": "dismount"}, True),
        (FOOTWAY | {"bicycle": "yes"}, False),
        ({"oneway": "-1", "oneway:bicycle": "no"}, False),
        (FOOTWAY | {"bicycle": "no"}, None),
        (FOOTWAY | {"foot": "no"}, None),
        (FOOTWAY | {"access": "private"}, None),
        (FOOTWAY | {"conveying": "backward"}, None),
        (FOOTWAY | {"oneway:foot": "-1"}, None),
        ({"oneway": "-1", "foot": "no"}, None),
        ({"oneway": "-1", "highway": "trunk"}, None),
        ({"oneway": "-1", "junction": "roundabout"}, None),
        ({"highway": "steps"}, None),
        ({"highway": "path", "mtb:scale": "3"}, None),
    ],
)
def test_where_a_bicycle_is_pushed(link, tags, is_pushed):
    route = link(tags).route("st", "bicycle")
    assert (route.distance_m > 500) == (is_pushed is None)
    assert any(step.is_pushed for step in route.steps) == bool(is_pushed)


def test_pushing_is_at_walking_pace_and_announced(link):
    drawn = link(FOOTWAY)
    _, pushing, riding, _ = drawn.route("st", "bicycle").steps
    assert (pushing.type, pushing.instruction) == ("notification", "Continue and push your bicycle")
    assert pushing.duration_s == pytest.approx(10 + 20 / (5 / 3.6), abs=0.1)
    assert (riding.instruction, riding.is_pushed) == ("Continue and ride on", False)
    assert drawn.route("xy", "bicycle").steps[0].instruction == "Head east and push your bicycle"
    assert drawn.path_of("st", "bicycle", **{"pushing.speed_kmh": 0}) == "sxpqyt"


@pytest.mark.parametrize("language", LANGUAGES)
def test_the_server_has_osrms_mode_for_it(link, language):
    (drawn := link(FOOTWAY)).roads.customize("bicycle", name="driving")
    (leg,) = answer_of(drawn, "st", f"steps=true&language={language}")["routes"][0]["legs"]
    assert [step["mode"] for step in leg["steps"]] == ["cycling", "pushing bike"] + 2 * ["cycling"]
    assert len({step["maneuver"]["instruction"] for step in leg["steps"]}) == 4


def test_a_few_metres_of_pushing_between_two_turns_are_still_announced(draw):
    picture = """
        s----x----u
             y----t
             v
    """
    drawn = draw(picture, {"sxu": {}, "xyv": FOOTWAY, "yt": {}})
    told = [step.instruction for step in drawn.route("st", "bicycle").steps[1:-1]]
    assert told == ["Turn right and push your bicycle", "Turn left and ride on"]


def test_footways_beside_a_street_change_nothing_for_a_rider(draw):
    picture = """
                 u
        s--------x--v
                 t
    """
    plain, crossed = draw(picture, "sx xt"), draw(picture, {"sx": {}, "xt": {}, "uxv": FOOTWAY})
    one, other = (drawn.route("st", "bicycle") for drawn in (plain, crossed))
    assert (one.cost, one.steps) == (other.cost, other.steps)


@pytest.mark.parametrize(
    ("tags", "side", "served"),
    [
        ({"cycleway": "track"}, "right", [True, True]),
        ({"cycleway:both": "track"}, "right", [True, True]),
        ({"cycleway:right": "track"}, "right", [True, False]),
        ({"cycleway:right": "track"}, "left", [False, True]),
        ({"cycleway:left": "track", "cycleway:left:oneway": "no"}, "right", [True, True]),
        (
            {"cycleway:left": "track", "cycleway:right": "no", "oneway": "yes"},
            "right",
            [True, False],
        ),
        ({"cycleway:both": "no"}, "right", [False, False]),
    ],
)
def test_a_cycleway_counts_in_the_direction_that_it_serves(draw, tags, side, served):
    drawn = draw("a---------b", {"ab": tags}, driving_side=side)
    routes = [drawn.route(places, "bicycle") for places in ("ab", "ba")]
    assert [route.cost < 80 * route.duration_s for route in routes] == served


@pytest.mark.parametrize(
    ("tags", "factor"),
    [
        ({"sidewalk": "both"}, 0.9),
        ({"sidewalk:both": "yes"}, 0.9),
        ({"sidewalk:left": "yes", "sidewalk:right": "no"}, 0.9),
        ({"sidewalk:left": "no"}, 1),
        ({"sidewalk:both": "no"}, 1.25),
        ({"sidewalk": "no"}, 1.25),
    ],
)
def test_a_walker_minds_the_pavements(draw, tags, factor):
    route = draw("a---------b", {"ab": tags}).route("ab", "foot")
    assert route.cost == pytest.approx(100 * factor * route.duration_s, rel=0.001)


@pytest.mark.parametrize(
    ("profile", "tags", "node", "path"),
    [
        ("foot", FOOTWAY | {"conveying": "forward"}, {}, THROUGH),
        ("foot", {"highway": "steps", "conveying": "backward"}, {}, AROUND),
        ("foot", FOOTWAY | {"conveying": "reversible"}, {}, THROUGH),
        ("mountain-bike", {"highway": "path", "mtb:scale": "2"}, {}, THROUGH),
        ("mountain-bike", {"highway": "path", "mtb:scale": "4"}, {}, AROUND),
        ("mountain-bike", {"highway": "path", "mtb": "no"}, {}, AROUND),
        ("bicycle", {"surface": "compacted"}, {}, THROUGH),
        ("racing-bicycle", {"surface": "compacted"}, {}, AROUND),
        ("hiking", {"highway": "path", "sac_scale": "demanding_mountain_hiking"}, {}, THROUGH),
        ("hiking", {"highway": "path", "sac_scale": "alpine_hiking"}, {}, AROUND),
        (
            "wheelchair",
            FOOTWAY | {"incline": "-5%"},
            {"barrier": "kerb", "kerb": "lowered"},
            THROUGH,
        ),
        ("wheelchair", {"highway": "steps", "foot": "yes"}, {}, AROUND),
        ("wheelchair", FOOTWAY | {"incline": "-12%"}, {}, AROUND),
        ("wheelchair", FOOTWAY | {"wheelchair": "no"}, {}, AROUND),
        ("wheelchair", FOOTWAY | {"width": "0.5"}, {}, AROUND),
        ("wheelchair", FOOTWAY, {"barrier": "kerb", "kerb": "raised", "foot": "yes"}, AROUND),
        ("wheelchair", FOOTWAY, {"barrier": "kerb", "kerb:height": "0.12"}, AROUND),
        ("wheelchair", FOOTWAY, {"highway": "crossing", "kerb": "raised"}, AROUND),
        ("wheelchair", FOOTWAY, {"barrier": "stile", "foot": "yes"}, AROUND),
    ],
)
def test_which_ways_each_profile_takes(shortcut, profile, tags, node, path):
    assert shortcut(tags, node).path_of("st", profile) == path


def test_a_bicycle_takes_a_lift_that_allows_it(link):
    assert link({"highway": "elevator", "bicycle": "yes"}).path_of("st", "bicycle") == "sxyt"
    assert link({"highway": "elevator"}).path_of("st", "bicycle") == "sxpqyt"
