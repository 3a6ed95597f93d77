"""A navigator that follows a given route, keeps its terms, and drops stops."""

import copy
import pickle

import pytest

import pocketroute as pr
from tests.support.drawn import restriction
from tests.support.journeys import drive, letters_of, obey, positions, timed, until_rerouted

# The best way from s to t is the main road at the top.
LADDER = """
    s---------a-----------------------------b-----------------------------c---------t
              |                             |                             |
              |                             |                             |
              |                             |                             |
              |                             |                             |
              |                             |                             |
              |                             |                             |
              d--------------g--------------e--------------h--------------f
              |              |              |              |              |
              |              |              |              |              |
              |              |              |              |              |
              |              |              v              |              |
              |              |              |              |              |
              |              |              |              |              |
              i--------------j--------------k--------------l--------------m
"""
MAIN = {"highway": "primary", "name": "Main Road", "maxspeed": "70"}
WAYS = {"sa": {}, "ab": MAIN, "bc": MAIN, "ct": {}} | {
    name: {} for name in ("adi", "be", "ek", "cfm", "dg", "ge", "eh", "hf", "gj", "hl", "ijklm")
}


@pytest.fixture
def ladder(draw):
    def ladder(relations=(), **changed):
        drawn = draw(LADDER, WAYS | changed, relations=relations)
        drawn.roads.customize("car")
        return drawn

    return ladder


def recorded(drawn, letters, **options):
    (route,) = drawn.roads.match(timed(positions(drawn, letters)), **options).routes
    return route


def close(drawn, pair):
    drawn.roads.update([(*map(ord, way), 0) for way in (pair, pair[::-1])])


def arrives_calmly(told):
    return told[-1].status == "arrived" and not any(one.rerouted for one in told)


def test_a_matched_trace_is_followed_and_not_shortened(ladder):
    drawn = ladder()
    navigator = pr.Navigator.along(drawn.roads, route := recorded(drawn, "sadimfct"))
    first = navigator.guidance
    assert (first.remaining_m, first.remaining_s) == pytest.approx(
        (route.distance_m, route.duration_s), abs=0.1
    )
    assert arrives_calmly(obey(navigator)) and navigator.route is route


def test_an_alternative_is_followed(town):
    _, other, *_ = town.alternatives(pr.Point(0.0008, 0.0001), pr.Point(0.0127, 0.0138))
    navigator = pr.Navigator.along(town, other)
    assert arrives_calmly(obey(navigator)) and navigator.route is other


def test_a_detour_leads_back_to_the_route_and_not_to_its_end(ladder):
    drawn = ladder()
    navigator = pr.Navigator.along(drawn.roads, recorded(drawn, "sadimfct"))
    assert until_rerouted(navigator, drawn, "sadg").rerouted == "off route"
    assert letters_of(navigator.route) == "gjklmfct"
    assert [step.type for step in navigator.route.steps].count("arrive") == 1
    assert until_rerouted(navigator, drawn, "ge").rerouted == "off route"
    assert letters_of(navigator.route) == "eklmfct"
    assert arrives_calmly(obey(navigator))


def test_a_round_trip_is_not_cut_short(ladder):
    drawn = ladder()
    navigator = pr.Navigator.along(drawn.roads, recorded(drawn, "sadimfcas"))
    until_rerouted(navigator, drawn, "sadg")
    assert letters_of(navigator.route) == "gjklmfcbas"


def test_the_way_back_breaks_no_restriction(ladder):
    ways = {"ijklm": {"highway": "footway"}, "ij": {}, "jk": {}, "kl": {}, "lm": {}}
    drawn = ladder([restriction("no_straight_on", "gj", "jk", "kl")], **ways)
    navigator = pr.Navigator.along(drawn.roads, recorded(drawn, "sadimfct"))
    until_rerouted(navigator, drawn, "sadg")
    path = letters_of(navigator.route)
    assert path.endswith("lmfct") and "gjkl" not in path


def test_traffic_changes_only_the_times_and_a_closure_is_gone_round(ladder):
    drawn = ladder()
    navigator = pr.Navigator.along(drawn.roads, route := recorded(drawn, "sadimfct"))
    close(drawn, "ge")
    assert not any(one.rerouted for one in drive(navigator, drawn, "sa"))
    assert navigator.route is route
    before = navigator.guidance.remaining_s
    drawn.roads.update([(ord("k"), ord("l"), 2)])
    slowed = navigator.update(drawn.point["a"])
    assert slowed.rerouted is None and slowed.remaining_s > before + 200
    close(drawn, "kl")
    assert drive(navigator, drawn, "ad")[0].rerouted == "traffic"
    assert letters_of(navigator.route).endswith("dijkehlmfct")
    drawn.roads.clear_overrides()
    assert drive(navigator, drawn, "di")[0].rerouted == "traffic"
    assert letters_of(navigator.route).endswith("ijklmfct")
    assert arrives_calmly(drive(navigator, drawn, "imfct"))


def test_a_given_route_that_is_cut_off_has_no_route_until_it_opens(ladder):
    drawn = ladder()
    navigator = pr.Navigator.along(drawn.roads, drawn.roads.route(ord("s"), ord("t")))
    for pair in "bc", "cf":
        close(drawn, pair)
    assert navigator.update(drawn.point["s"]).status == "no route"
    drawn.roads.clear_overrides()
    assert arrives_calmly(obey(navigator))


@pytest.mark.slow_after(1)
@pytest.mark.parametrize("is_given", [True, False])
@pytest.mark.parametrize("term", ["avoid", "penalties"])
def test_a_new_route_keeps_the_terms(ladder, term, is_given):
    drawn = ladder()
    terms = {term: "primary" if term == "avoid" else {(ord("b"), ord("c")): 50, (97, 98): 50}}
    ends = drawn.point["s"], drawn.point["t"]
    if is_given:
        navigator = pr.Navigator.along(drawn.roads, drawn.roads.route(*ends, **terms))
    else:
        navigator = pr.Navigator(drawn.roads, *ends, **terms)
    assert letters_of(navigator.route) == "sadgehfct"
    until_rerouted(navigator, drawn, "sadeb")
    assert "bc" not in letters_of(navigator.route)
    assert arrives_calmly(obey(navigator))


def test_a_new_route_still_does_not_turn_back_at_a_stop(ladder):
    drawn = ladder()
    s, v, t = (drawn.point[x] for x in "svt")
    navigator = pr.Navigator(drawn.roads, s, t, via=[v], continue_straight=True)
    until_rerouted(navigator, drawn, "sad")
    assert {"e", "k"} <= set(letters_of(navigator.route))
    assert "ee" not in letters_of(navigator.route)


@pytest.mark.slow
def test_a_departure_time_moves_on_with_the_journey(ladder):
    drawn = ladder()
    drawn.roads.import_times({"primary": {"mon-sun 08:00": 60}}, zone="UTC")
    ends = drawn.point["s"], drawn.point["t"]
    navigator = pr.Navigator(drawn.roads, *ends, depart="2031-03-04 08:00 UTC")
    first = navigator.route.depart
    until_rerouted(navigator, drawn, "sad")
    assert 10 < (navigator.route.depart - first).total_seconds() < 25
    given = pr.Navigator.along(drawn.roads, drawn.roads.route(*ends, depart=first))
    until_rerouted(given, drawn, "sad")
    assert arrives_calmly(obey(given))


def test_after_the_map_is_built_again_the_best_route_is_taken(ladder):
    drawn = ladder()
    navigator = pr.Navigator.along(drawn.roads, recorded(drawn, "sadimfct"))
    pr.build(drawn.folder / "drawn.osm", drawn.path, cell_sizes=[4, 16])
    drawn.roads.customize("car")
    assert navigator.update(drawn.point["s"]).rerouted == "traffic"
    assert letters_of(navigator.route) == "sabct"


def test_routes_that_cannot_be_followed_are_refused(ladder, grid_map):
    drawn, other = ladder(), ladder()
    ends = drawn.point["s"], drawn.point["t"]
    with pr.open(grid_map) as weighted:
        for route, message in [
            (drawn.roads.route(*ends, prefix=2), "only a prefix"),
            (other.roads.route(*ends), "not from this open map"),
            (weighted.route(1, 9), "made from OpenStreetMap"),
            ([drawn.roads.route(*ends)], "`route` must be a Route"),
        ]:
            with pytest.raises(pr.InputError, match=message):
                pr.Navigator.along(drawn.roads, route)


@pytest.mark.parametrize("is_given", [True, False])
def test_a_stop_is_skipped(ladder, is_given):
    drawn = ladder()
    s, v, t = (drawn.point[x] for x in "svt")
    navigator = pr.Navigator(drawn.roads, s, t, via=[v])
    navigator = pr.Navigator.along(drawn.roads, navigator.route) if is_given else navigator
    drive(navigator, drawn, "sa")
    skipped = navigator.skip_stop()
    assert (skipped.rerouted, skipped.dropped_stop) == ("skipped stop", v)
    assert skipped is navigator.guidance and letters_of(navigator.route).endswith("bct")
    assert skipped.remaining_m == pytest.approx(700, abs=10)
    with pytest.raises(pr.InputError, match="no via place is left"):
        navigator.skip_stop()
    told = obey(navigator)
    assert arrives_calmly(told) and not any(one.dropped_stop for one in told)


def test_stops_that_are_cut_off_can_be_skipped_one_by_one(ladder):
    drawn = ladder()
    navigator = pr.Navigator(drawn.roads, ord("s"), ord("t"), via=[ord("i"), ord("m")])
    for pair in "di", "ij", "lm", "fm":
        close(drawn, pair)
    assert navigator.update(drawn.point["s"]).status == "no route"
    assert [navigator.skip_stop().status for _ in range(2)] == ["no route", "on route"]
    assert arrives_calmly(obey(navigator))


def test_a_recorded_trace_is_kept_to_after_a_skipped_stop(ladder):
    drawn = ladder()
    navigator = pr.Navigator.along(drawn.roads, recorded(drawn, "sadimfct", stops=[45]))
    drive(navigator, drawn, "sad")
    navigator.skip_stop()
    assert letters_of(navigator.route).endswith("lmfct")


@pytest.fixture
def side_road(draw):
    """A long street from s to t with a turning every 100 m, and the stop v 420 m down the first."""
    top = "abcdefghijklmn"
    street = "s" + "".join(x.rjust(10, "-") for x in top + "t")
    turnings = " " * 11 + "".join(x.rjust(10) for x in top[1:].upper())
    picture = "\n".join([street, "", turnings, *[""] * 18, " " * 10 + "v"])
    drawn = draw(picture, " ".join([f"s{top}t", "av", *(x + x.upper() for x in top[1:])]))
    drawn.roads.customize("car")
    return drawn


@pytest.mark.parametrize("is_given", [True, False])
def test_a_stop_that_is_given_up_is_dropped(side_road, is_given):
    s, v, t = (side_road.point[x] for x in "svt")
    navigator = pr.Navigator(side_road.roads, s, t, via=[v])
    navigator = pr.Navigator.along(side_road.roads, navigator.route) if is_given else navigator
    told = drive(navigator, side_road, "st")
    (at,) = [i for i, one in enumerate(told) if one.dropped_stop]
    assert (told[at].dropped_stop, told[at].rerouted) == (v, "off route")
    assert 3 <= sum(bool(one.rerouted) for one in told[: at + 1]) <= 8
    assert arrives_calmly(told[at + 1 :])


def test_a_stop_is_kept_by_who_misses_it_and_turns_back(side_road):
    s, v, t = (side_road.point[x] for x in "svt")
    navigator = pr.Navigator(side_road.roads, s, t, via=[v])
    told = drive(navigator, side_road, "scCcavat")
    assert not any(one.dropped_stop for one in told) and told[-1].status == "arrived"
    assert sum("reached your stop" in x for one in told for x in one.announcements) == 1


def test_other_roads_of_the_same_length_are_a_reroute_and_a_tie_is_none(ladder):
    drawn = ladder()
    navigator = pr.Navigator(drawn.roads, drawn.point["d"], drawn.point["k"])
    before = navigator.route
    close(drawn, "ct")
    assert navigator.update(drawn.point["d"]).rerouted is None
    assert letters_of(navigator.route) == letters_of(before)
    close(drawn, letters_of(before)[-2:])
    assert navigator.update(drawn.point["d"]).rerouted == "traffic"
    assert navigator.route.distance_m == pytest.approx(before.distance_m, abs=3)


def test_the_road_its_limit_the_lanes_and_the_step_after_next(ladder):
    drawn = ladder(ab=MAIN | {"oneway": "yes", "turn:lanes": "through|right"}, be={"ref": "K 9"})
    navigator = pr.Navigator(drawn.roads, drawn.point["s"], drawn.point["v"])
    steps, told = navigator.route.steps, obey(navigator)
    assert list(dict.fromkeys((x.road, x.speed_limit_kmh) for x in told)) == [
        ("", None),
        ("Main Road", 70),
        ("K 9", None),
    ]
    assert all(one.then == steps[steps.index(one.step) + 1] for one in told if one.then)
    assert told[0].then and told[-1].then is None and told[-1].road == ""
    turning = told[25]
    assert turning.lanes == (("through", False), ("right", True))
    for same in copy.copy(turning), pickle.loads(pickle.dumps(turning)), turning._replace():
        assert (len(same), vars(same)) == (8, vars(turning))
