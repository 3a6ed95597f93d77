"""What a profile makes of slopes."""

import itertools
import warnings

import pytest

import pocketroute as pr

LINE = "a" + "-" * 49 + "m" + "-" * 49 + "b"  # 1 km, with m in the middle
HALVED = {"hills.speeds": [[-10, 2], [10, 0.5]], "speeds.residential": 18}  # 200 s if level
# From s to t over a hill h, or half as far again around it.
AROUND = f"""
    s{"-" * 49}h{"-" * 49}t
    {chr(10) * 12}    p{"-" * 99}q
"""


def seconds(drawn, places, **settings):
    return drawn.route(places, "bicycle", **HALVED | settings).duration_s


@pytest.mark.parametrize(
    ("heights", "there", "back"),
    [
        ((0, 0, 0), 200, 200),
        ((0, 50, 100), 400, 100),
        ((0, 25, 50), 300, 150),  # halfway between the paces
        ((0, 100, 200), 400, 100),  # the last factor holds beyond its gradient
        ((0, 0, 50), 300, 150),
        ((0, 50, 0), 250, 250),
        ((-400, -350, -300), 400, 100),
    ],
)
def test_speeds_follow_the_gradient(draw_hills, heights, there, back):
    drawn = draw_hills(dict(zip("amb", heights, strict=True)), LINE, "amb")
    assert (seconds(drawn, "ab"), seconds(drawn, "ba")) == pytest.approx((there, back), rel=0.02)


def test_a_steep_piece_is_told_from_a_long_gentle_one(draw_hills):
    weights = {"hills.steep_percent": 6, "hills.steep_weight": 1, "hills.climb_weight": 0}
    extra = []
    for middle in (25, 0):
        drawn = draw_hills({"a": 0, "m": middle, "b": 50}, LINE, "amb")
        route = drawn.route("ab", "bicycle", **HALVED | weights)
        extra.append(route.cost / 100 - route.duration_s)
    assert extra == pytest.approx([0, 4 * 100], rel=0.1)  # 500 m that are 4% too steep


def test_the_weight_of_a_climb_is_in_metres_of_level_road(draw_hills):
    drawn = draw_hills({"a": 0, "m": 30, "b": 10}, LINE, "amb")
    costs = [drawn.route(x, "shortest", **{"hills.climb_weight": 20}).cost for x in ("ab", "ba")]
    assert costs == pytest.approx([16_000, 14_000], rel=0.002)


@pytest.mark.parametrize(
    ("heights", "first", "second"), [((0, 50, 0), 200, 50), ((0, 0, 50), 100, 200)]
)
def test_a_stop_on_the_way_gets_its_own_slopes(draw_hills, heights, first, second):
    drawn = draw_hills(dict(zip("amb", heights, strict=True)), LINE, "amb")
    assert seconds(drawn, "am") == pytest.approx(first, rel=0.03)
    assert seconds(drawn, "mb") == pytest.approx(second, rel=0.03)
    reached = drawn.roads.isochrone(drawn.point["a"], seconds=1000).nodes
    assert reached[ord("m")] == pytest.approx(seconds(drawn, "am"), abs=0.1)


@pytest.mark.parametrize("sense", [1, -1])
def test_the_parts_of_an_edge_add_up_and_none_is_negative(draw_hills, sense):
    picture = "a----c-d---------e--f----------b"
    heights = dict(zip("acdefb", [0, 9, 0, 0.5, 12, 3], strict=True))
    drawn = draw_hills(heights, picture, "acdefb")
    whole, (west, east) = drawn.route("ab"[::sense], "bicycle"), map(drawn.point.get, "ab")
    stops = [pr.Point(west.lat, west.lon + i / 40 * (east.lon - west.lon)) for i in range(41)]
    pairs = list(itertools.pairwise(stops[::sense]))
    legs = [drawn.roads.route(*pair) for pair in pairs]
    assert min(leg.cost for leg in legs) > 0 and sum(leg.cost for leg in legs) == whole.cost
    assert sum(leg.duration_s for leg in legs) == pytest.approx(whole.duration_s)
    totals = list(drawn.roads.totals(pairs))
    assert [one.duration_s for one in totals] == [leg.duration_s for leg in legs]


@pytest.mark.parametrize("profile", ["car", "bicycle", "foot", "shortest", "racing-bicycle"])
def test_every_profile_can_avoid_hills(draw_hills, profile):
    drawn = draw_hills(dict.fromkeys("stpq", 0) | {"h": 15}, AROUND, "sht spqt")
    assert drawn.path_of("st", profile) == "sht"
    assert drawn.path_of("st", profile, avoid_hills=True) == "spqt"


def test_a_wheelchair_goes_round_a_steep_slope_if_it_can(draw_hills):
    heights = dict.fromkeys("stpq", 0) | {"h": 45}
    assert draw_hills(heights, AROUND, "sht spqt").path_of("st", "wheelchair") == "spqt"
    assert draw_hills(heights, AROUND, "sht").path_of("st", "wheelchair") == "sht"


@pytest.mark.parametrize("tags", [{"highway": "steps"}, {"route": "ferry"}])
def test_steps_and_ferries_keep_their_speed(draw, draw_hills, tags):
    hilly = draw_hills({"a": 0, "m": 100, "b": 200}, LINE, {"amb": tags})
    level = draw(LINE, {"amb": tags})
    assert hilly.route("ab", "foot").duration_s == level.route("ab", "foot").duration_s


def test_hiking_follows_din_33466(draw_hills):
    drawn = draw_hills({"a": 0, "m": 75, "b": 150}, LINE, {"amb": {"highway": "path"}})
    up, down = (drawn.route(places, "hiking").duration_s / 60 for places in ("ab", "ba"))
    assert (up, down) == pytest.approx((30 + 15 / 2, 18 + 15 / 2), rel=0.02)


def test_without_heights_nothing_changes_and_avoiding_hills_says_so(draw):
    drawn = draw(LINE, "amb")
    with warnings.catch_warnings(action="error"):
        assert seconds(drawn, "ab") == pytest.approx(200, abs=0.1)
    with pytest.warns(UserWarning, match="cannot avoid hills: the map was built without"):
        assert seconds(drawn, "ab", avoid_hills=True) == pytest.approx(200, abs=0.1)


@pytest.mark.parametrize(
    ("speeds", "words"),
    [
        ([5, 0.5], "must be pairs of a gradient and a factor"),
        ("5=0.5", "must be pairs of a gradient and a factor"),
        ([[70, 0.5]], "a gradient of hills.speeds must be a number from -60 to 60"),
        ([[5, 0]], "a factor of hills.speeds must be a number from 0.01 to 10"),
        ([[5, 0.5], [5, 0.4]], "has a gradient twice"),
        ([[0, 0.9]], "must have the factor 1 at 0"),
    ],
)
def test_bad_speeds_are_named(draw, speeds, words):
    with pytest.raises(pr.InputError, match=words):
        draw(LINE, "amb").route("ab", "bicycle", **{"hills.speeds": speeds})


def test_the_pass_road_of_andorra(andorra):
    low, high = pr.Point(42.5359, 1.5837), pr.Point(42.5403, 1.7197)
    for profile in ("car", "bicycle"):
        andorra.customize(profile)
    drive = andorra.route(low, high, "car")
    assert drive.ascent_m - drive.descent_m == pytest.approx(1133, abs=30)
    assert drive.ascent_m <= 1300
    up, down = (andorra.route(*ends, "bicycle").duration_s for ends in ((low, high), (high, low)))
    assert up >= 2.5 * down
