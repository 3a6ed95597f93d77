from itertools import islice

import numpy as np
import pytest

import pocketroute as pr
from benchmarks.accuracy import drives
from benchmarks.accuracy.drives import RECEIVERS, Drive
from tests.support.recorded import recorded

START, END = pr.Point(0.0008, 0.0001), pr.Point(0.0127, 0.0138)
BRIDGES = pr.Point(0.0064, 0.0072), pr.Point(0.0112, 0.0072)


def fixes_on(route, receiver=RECEIVERS[1]):
    return Drive.along(route).fixes(receiver, np.random.default_rng(3))


@pytest.mark.slow_after(1)
@pytest.mark.parametrize("receiver", RECEIVERS)
def test_a_whole_drive(town, receiver):
    navigator = pr.Navigator(town, START, END, via=[pr.Point(0.0032, 0.004)])
    route, first = navigator.route, navigator.guidance
    assert (first.remaining_m, first.remaining_s) == pytest.approx(
        (route.distance_m, route.duration_s), abs=0.1
    )
    told = [(metres, navigator.update(fix)) for metres, fix in fixes_on(route, receiver)]
    assert {one.status for _, one in told[:-12]} == {"on route"} and told[-1][1].status == "arrived"
    assert navigator.route is route
    errors = [abs(one.remaining_m - (route.distance_m - metres)) for metres, one in told]
    assert np.median(errors) < 10
    spoken = [text for one in (first, *(one for _, one in told)) for text in one.announcements]
    for step in route.steps:
        assert any(text.startswith(step.instruction) for text in spoken), step
    assert [spoken.count(leg.steps[-1].instruction) for leg in route.legs] == [1, 1]


@pytest.mark.slow
def test_the_first_instruction_needs_only_the_start_of_the_route(by_car):
    roads, ends = by_car("porto"), (pr.Point(41.35, -8.74), pr.Point(41.0, -8.6))
    roads.drop_caches()
    before = roads.io
    navigator = pr.Navigator(roads, *ends, "car")
    for_guidance, first = roads.io - before, navigator.guidance
    assert first.step == navigator.route.steps[1]
    assert first.announcements[0].startswith(navigator.route.steps[0].instruction)
    assert first.remaining_s == pytest.approx(navigator.route.duration_s, rel=0.01)
    assert for_guidance.blocks < 0.75 * (roads.io - before).blocks


@pytest.mark.slow
def test_steps_known_early_are_those_of_the_whole_route(by_car):
    roads = by_car("malta-2018")
    navigator = pr.Navigator(roads, pr.Point(35.83, 14.53), pr.Point(35.96, 14.36), "car")
    route = navigator.route
    shown = [navigator.update(fix).step for _, fix in fixes_on(route)]
    assert all(step in route.steps for step in shown)
    assert navigator.guidance.status == "arrived"


@pytest.mark.slow
@pytest.mark.parametrize("receiver", RECEIVERS)
def test_noise_is_no_wrong_turn_and_a_wrong_turn_is_noticed(data, real_map, tmp_path, receiver):
    pr.build(data / "osm" / "malta-2018.osm.pbf", tmp_path / "m")
    with pr.open(tmp_path / "m") as roads:
        roads.customize("car")
        pairs, tally = [row[:2] for row in recorded(data, "malta-2018")], drives.Tally()
        tally.add(roads, list(islice(drives.trips(roads, pairs), 4)), receiver)
    turns = [after for after, clear in tally.noticed if clear <= drives.TURN_PARTS_M]
    assert tally.false_reroutes == 0
    assert turns and all(0 < after <= 100 for after in turns)


@pytest.mark.parametrize("receiver", RECEIVERS[:2])
def test_a_new_route_goes_on_in_the_direction_of_travel(town, receiver):
    navigator = pr.Navigator(town, pr.Point(0.004, 0), pr.Point(0.0, 0.0))
    away = town.route(pr.Point(0.004, 0), pr.Point(0.0128, 0))
    metres = next(
        metres for metres, fix in fixes_on(away, receiver) if navigator.update(fix).rerouted
    )
    assert (navigator.guidance.rerouted, metres <= 100) == ("off route", True)
    here = navigator.route.geometry[0]
    northward, either_way = (town.cost(pr.Point(*here, x), pr.Point(0, 0)) for x in (0, None))
    assert navigator.route.cost == northward > either_way


def test_closures_change_the_route_or_end_it(town):
    navigator = pr.Navigator(town, START, END)
    fixes = iter(fix for _, fix in fixes_on(navigator.route))
    town.close_road(pr.Point(0.0, 0.0136))
    assert navigator.update(next(fixes))[-2:] == ([], None)
    town.close_road(BRIDGES[0])
    assert navigator.update(next(fixes)).rerouted == "traffic"
    assert "Orchard Street" in [step.name for step in navigator.route.steps]
    town.close_road(BRIDGES[1])
    assert [navigator.update(next(fixes)).status for _ in range(2)] == ["no route"] * 2
    town.clear_overrides()
    assert navigator.update(next(fixes)).status == "on route"


def test_far_from_any_road_it_waits(town):
    navigator = pr.Navigator(town, START, END)
    told = [navigator.update(pr.Fix(1, 1 + i / 1e4)) for i in range(4)]
    town.close_road(BRIDGES[0])
    told += [navigator.update(pr.Fix(1, 1 + i / 1e3)) for i in range(4)]
    assert (told[-1].status, told[-1].position.lat) == ("off route", 1)
    back = navigator.update(pr.Fix(*START))
    assert (back.status, back.rerouted) == ("on route", "traffic")


def test_a_route_of_no_length_has_arrived(town):
    assert pr.Navigator(town, 1, 1).guidance.status == "arrived"
    assert pr.Navigator(town, START, END, via=[START]).guidance.status == "on route"


def test_a_turn_just_before_the_end_does_not_hold_up_arriving(draw):
    drawn = draw("a----------b---c\n\n           d", "abc bd")
    drawn.roads.customize("car")
    corner = drawn.point["b"]
    navigator = pr.Navigator(drawn.roads, drawn.point["a"], pr.Point(corner.lat - 4e-5, corner.lon))
    assert [step.type for step in navigator.route.steps] == ["depart", "continue", "arrive"]
    assert [navigator.update(fix).status for _, fix in fixes_on(navigator.route)][-1] == "arrived"


def test_miles_and_feet(town):
    navigator = pr.Navigator(town, START, END, units="imperial")
    spoken = [
        x for _, fix in fixes_on(navigator.route) for x in navigator.update(fix).announcements
    ]
    assert any(" feet, turn right" in text for text in spoken)


@pytest.mark.slow_after(1)
@pytest.mark.parametrize(
    "fix", [(0, 0), pr.Fix(0, float("nan")), pr.Fix(91, 0), pr.Fix(0, 0, "noon")]
)
def test_a_bad_fix_changes_nothing(town, fix):
    navigator = pr.Navigator(town, START, END)
    with pytest.raises(pr.InputError):
        navigator.update(fix)
    assert navigator.update(pr.Fix(*START, heading=-1, speed=-1)).status == "on route"
