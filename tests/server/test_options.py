"""What OSRM's and Mapbox's clients send is served, listed as ignored, or refused by name."""

import uuid

import pytest

from pocketroute.server import polyline
from tests.routing.test_stops import BLOCK
from tests.server.test_osrm import END, ROUTE, START, VIA

THREE = f"/route/v1/car/{START};{VIA};{END}"
AS_FORM = {"Content_Type": "application/x-www-form-urlencoded"}


def test_what_maplibre_navigation_needs(town, ask):
    answer = ask(f"{THREE}?steps=true")
    banners = [
        banner["primary"]
        for leg in answer["routes"][0]["legs"]
        for step in leg["steps"]
        for banner in step["bannerInstructions"]
    ]
    assert {"arrive", "roundabout"} < {one["type"] for one in banners}
    assert all(one["modifier"] and one["driving_side"] == "right" for one in banners)
    assert uuid.UUID(answer["uuid"]) != uuid.UUID(ask(ROUTE)["uuid"])
    assert ask.raw(THREE)[1] == ask.raw(THREE)[1]
    town.update([(1, 2, 10)])
    assert ask(f"{THREE}?steps=true")["uuid"] != answer["uuid"]


def test_a_via_waypoint_is_where_its_indices_say(ask):
    answer = ask(f"{THREE};{START}?waypoints=0;1;3&overview=by_legs&geometries=geojson")
    first, second = answer["routes"][0]["legs"]
    (via,) = second["via_waypoints"]
    assert "via_waypoints" not in first and via["waypoint_index"] == 2
    before, after = second["geometry"]["coordinates"][via["geometry_index"] :][:2]
    for at, low, high in zip(answer["waypoints"][2]["location"], before, after, strict=True):
        assert min(low, high) <= at <= max(low, high)


def test_an_overview_by_legs(ask):
    whole, parted = (ask(f"{THREE}?overview={x}")["routes"][0] for x in ("full", "by_legs"))
    first, second = (polyline.decode(leg["geometry"], 5) for leg in parted["legs"])
    assert "geometry" not in parted and first + second[1:] == polyline.decode(whole["geometry"], 5)


def test_options_that_are_not_applied_are_listed(ask):
    plain = ask(THREE)
    for option in [
        *("walking_speed=2", "alley_bias=-1", "avoid_maneuver_radius=50", "enable_refresh=true"),
        *("waypoint_targets=;;0,0", "language=ja", "roundabout_exits=true", "snapping=any"),
        *("alternatives=true", "include=hov2", "layers=;1;", "snapping_include_closures=true;;"),
    ]:
        answer = ask(f"{THREE}?{option}")
        assert answer["ignored_options"] == [option.partition("=")[0]]
        assert answer["routes"] == plain["routes"]
    usual = "exclude=none&annotations=&language=en-GB&enable_refresh=false&waypoint_names=;;&sku=1"
    assert ask(f"{THREE}?{usual}") | {"uuid": 0} == plain | {"uuid": 0}
    silent = ask(f"{THREE}?waypoints=0;2&continue_straight=false")
    assert silent["ignored_options"] == ["continue_straight"]
    match = ask(f"/match/v1/car/{START};0.0001,0.001?tidy=true&gaps=ignore&approaches=curb;")
    assert match["ignored_options"] == ["approaches", "gaps", "tidy"]


def test_options_that_cannot_be_honoured_are_refused(ask):
    for path, code, word in [
        (f"{ROUTE}?depart_at=2030-01-01T08:00", "NotImplemented", "depart_at"),
        (f"{ROUTE}?exclude=point(0%200)", "InvalidValue", "point"),
        (f"{ROUTE}?exclude=toll&exclude=ferry", "InvalidValue", "avoid_tolls"),
        (f"{ROUTE}?b=1&a=1&c=1", "InvalidQuery", "'b'"),
        (f"/directions-matrix/v1/x/car/{START};{END}?fallback_speed=9", "NotImplemented", "metres"),
        ("/map/v1?colour=red", "InvalidQuery", "colour"),
        ("/closures/v1/car?nodes=1,2", "InvalidQuery", "nodes"),
    ]:
        answer = ask(path)
        assert answer["code"] == code and word in answer["message"], answer


def test_a_vehicles_size_picks_a_metric_or_is_refused(shortcut, serve):
    drawn = shortcut({"maxheight": "2.5"})
    drawn.roads.customize("car")
    ask, ends = serve(drawn.roads), (drawn.point[letter] for letter in "st")
    path = "/route/v1/driving/" + ";".join(f"{one.lon},{one.lat}" for one in ends)
    under = ask(f"{path}?max_height=1.6")["routes"][0]["distance"]
    assert "--set vehicle.height_m=2.4" in ask(f"{path}?max_height=2.4")["message"]
    for name, height in (("tall", 3), ("van", 2.4)):
        drawn.roads.customize("car", name=name, settings={"vehicle.height_m": height})
    assert ask(f"{path}?max_height=2.2")["routes"][0]["distance"] == under
    assert ask(f"{path}?max_height=2.6")["routes"][0]["distance"] > under
    assert ask(f"{path}?max_height=2.6&max_weight=30")["code"] == "InvalidValue"


@pytest.mark.slow_after(1)
@pytest.mark.parametrize(("side", "longer"), [("right", "opposite"), ("left", "curb")])
def test_approaches(draw, serve, side, longer):
    drawn = draw(BLOCK, "ab bd dc ca", driving_side=side)
    drawn.roads.customize("car")
    ask, ends = serve(drawn.roads), ";".join(f"{x.lon},{x.lat}" for x in map(drawn.point.get, "sn"))
    metres = {
        word: ask(f"/route/v1/car/{ends}?approaches=;{word}")["routes"][0]["distance"]
        for word in ("unrestricted", "curb", "opposite")
    }
    assert [word for word in metres if metres[word] > metres["unrestricted"]] == [longer]


def test_preflights_and_forms_are_for_routes_only(town, ask):
    status, _, headers = ask.raw(ROUTE, "OPTIONS", Origin="http://app.example")
    assert (status, headers["Access-Control-Allow-Origin"]) == (200, "*")
    assert ask.raw(ROUTE, "OPTIONS", Host="rebound.example")[0] == 403
    form = f"coordinates={START}%3B{END}&steps=true"
    posted = ask("/directions/v5/mapbox/driving?access_token=x", "POST", form, **AS_FORM)
    assert posted == ask(f"{ROUTE}?steps=true")
    assert ask.raw(ROUTE, "POST", "{}", Content_Type="application/json")[0] == 405
    for path in ("/closures/v1/car", "//closures/v1/car"):
        assert "Access-Control-Allow-Origin" not in ask.raw(path, "OPTIONS")[2]
        assert ask.raw(path, "POST", '{"location": [0.0072, 0.0064]}', **AS_FORM)[0] == 415
    assert not town.overrides()


def test_timestamps_that_cannot_be_used_are_named_or_refused(ask):
    trace = f"/match/v1/car/{START};0.0001,0.001"
    assert ask(f"{trace}?timestamps=5;5")["ignored_options"] == ["timestamps"]
    assert ask(f"{trace}?timestamps=5;4")["code"] == "InvalidValue"
