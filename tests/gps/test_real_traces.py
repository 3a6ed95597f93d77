"""Traces as receivers really record them, and maps that differ from the roads."""

import numpy as np
import pytest

import pocketroute as pr
from benchmarks.accuracy import traces
from benchmarks.accuracy.drives import drifting
from pocketroute.base.plane import moved
from tests.support.journeys import letters_of, positions, timed

GRID = """
    a-------------------b-------------------c-------------------d
    |                   |                   |                   |
    |                   |                   |                   |
    |                   |                   |                   |
    |                   |                   |                   |
    e---------p---------f--------r----------g---------q---------h
    |                   |                   |                   |
    |                   s                   |                   |
    |                   |                   |                   |
    |                   |                   |                   |
    i-------------------j-------------------k-------------------l
"""
STREETS = {name: {} for name in ("abcd", "ef", "fg", "gh", "ijkl", "aei", "bfj", "cgk", "dhl")}


@pytest.fixture
def grid(draw):
    def grid(**changed):
        drawn = draw(GRID, STREETS | changed)
        drawn.roads.customize("car")
        return drawn

    return grid


def letters(match):
    return list(map(letters_of, match.routes))


def lengths(match):
    return [round(route.distance_m, -1) for route in match.routes]


@pytest.mark.slow_after(1)
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("place", "fr")
def test_standing_with_a_drifting_position_adds_no_distance(grid, place, seed):
    drawn = grid()
    drift = moved(drawn.point[place], drifting(600, 10, 20, np.random.default_rng(seed)))
    line = [*positions(drawn, f"p{place}"), *drift, *positions(drawn, f"{place}q")]
    match = drawn.roads.match(timed(line))
    assert (letters(match), lengths(match)) == (["fg"], [400])
    assert None not in match.points


@pytest.mark.slow
@pytest.mark.parametrize("speed", [0.3, 1.2])
def test_slow_progress_is_no_stay(grid, speed):
    drawn = grid()
    match = drawn.roads.match(timed(positions(drawn, "pfs", speed)))
    assert letters(match) == ["f"] and lengths(match)[0] == pytest.approx(140, abs=10)
    assert max(point.distance_m for point in match.points) < 15


def test_two_wild_fixes_in_a_row_are_left_out(grid):
    drawn = grid()
    line = positions(drawn, "pq", 40)
    line[4:6] = drawn.point["a"], drawn.point["a"]
    match = drawn.roads.match(timed(line, 2))
    assert letters(match) == ["fg"]
    assert [i for i, point in enumerate(match.points) if point is None] == [4, 5]


def test_turning_round_near_a_junction_is_one_part(grid):
    drawn = grid()
    match = drawn.roads.match(timed(positions(drawn, "pfsjsfq", 20), 3))
    assert letters(match) == ["fjfg"] and None not in match.points
    (route,) = match.routes
    assert "uturn" in [step.modifier for step in route.steps]
    assert route.distance_m == pytest.approx(600, abs=1)


def test_turning_round_far_from_a_junction_invents_no_distance(draw):
    drawn = draw("a--p" + "-" * 30 + "q" + "-" * 60 + "b", "ab")
    drawn.roads.customize("car")
    match = drawn.roads.match(timed(positions(drawn, "pqp", 31), 5))
    assert len(match.routes) == 2 and 580 <= sum(lengths(match)) <= 620


def test_a_road_that_the_map_forbids_gets_a_detour_or_ends_a_part(draw):
    picture = "\n".join(
        ["a" + "-" * 69 + "b-----c" + "-" * 69 + "d", *[""] * 49, " " * 70 + "e-----f"]
    )
    drawn = draw(picture, {"ab": {}, "bc": {"oneway": "-1"}, "cd": {}, "befc": {}})
    drawn.roads.customize("car")
    trace = timed(positions(drawn, "ad", 97), 15)
    whole, parted = drawn.roads.match(trace, detour_m=3000), drawn.roads.match(trace, detour_m=0)
    assert "befc" in letters(whole)[0] and len(whole.routes) == 1
    assert whole.confidences[0] < 0.8 < min(parted.confidences)
    assert len(parted.routes) == 2 and not set("ef") & set("".join(letters(parted)))
    with pytest.raises(pr.InputError, match="a detour is from 0 to 20,000 metres"):
        drawn.roads.match(trace, detour_m=-1)


def test_a_private_road_that_was_driven_is_not_gone_round(draw):
    picture = "\n".join(["a-p--------b--c--------q-d", *[""] * 25, "           e--f"])
    drawn = draw(picture, {"ab": {}, "bc": {"access": "private"}, "cd": {}, "befc": {}})
    drawn.roads.customize("car")
    assert letters(drawn.roads.match(timed(positions(drawn, "pq", 70), 10))) == ["bc"]


@pytest.mark.parametrize("how", ["a new track", "a day later"])
def test_the_way_between_two_recordings_is_not_invented(grid, how):
    drawn = grid()
    first, second = timed(positions(drawn, "pf")), timed(positions(drawn, "gq"), first=40)
    assert lengths(drawn.roads.match(first + second)) == [400]
    if how == "a new track":
        second[0] = second[0]._replace(begins_track=True)
    else:
        second = [fix._replace(time=fix.time + 86_400) for fix in second]
    assert lengths(drawn.roads.match(first + second)) == [100, 100]


def test_a_track_that_goes_on_where_the_last_stopped_is_one_part(grid):
    drawn = grid()
    first, second = timed(positions(drawn, "pr")), timed(positions(drawn, "rq"), first=86_400)
    second[0] = second[0]._replace(begins_track=True)
    assert lengths(drawn.roads.match(first + second)) == [400]


def test_a_garmin_route_is_followed_along_its_line(grid, saved):
    drawn = grid()
    start, *line, end = (f'lat="{lat}" lon="{lon}"' for lat, lon in positions(drawn, "pfjkgq", 50))
    shape = "".join(f"<gpxx:rpt {one}/>" for one in line)
    points = f"<rtept {start}><extensions>{shape}</extensions></rtept><rtept {end}/>"
    assert letters(drawn.roads.match(saved(f"<gpx><rte>{points}</rte></gpx>"))) == ["fjkg"]


@pytest.mark.parametrize(
    ("clock", "note"),
    [
        (lambda t: t - 11 * (t == 30), "the time steps back at fix 4"),
        (lambda t: t - 3600 * (t >= 30), "the time steps back at fix 4"),
        (lambda t: t // 60 * 60, None),
        (lambda t: 46085 + t / 86_400, "the times are not used: as seconds, they leave"),
        (lambda t: 0, "the times are not used"),
        (lambda t: 1000 * t, None),
    ],
    ids=["corrected", "summer time ends", "minutes", "days", "only a date", "milliseconds"],
)
def test_an_odd_clock_cuts_nothing_out(grid, clock, note, recwarn):
    drawn = grid()
    trace = timed(positions(drawn, "eadlj", 190), 10)
    match = drawn.roads.match([fix._replace(time=clock(fix.time)) for fix in trace])
    assert lengths(match) == lengths(drawn.roads.match(trace)) == [1300]
    assert None not in match.points
    assert [str(one.message)[: len(note or "")] for one in recwarn] == [note] * bool(note)


def test_a_trace_in_reverse_order_is_refused(grid):
    drawn = grid()
    with pytest.raises(pr.InputError, match="sort the fixes by their time"):
        drawn.roads.match(timed(positions(drawn, "pq"))[::-1])


@pytest.mark.slow
def test_real_taxi_trips_are_matched_in_one_part(data, by_car):
    roads = by_car("porto")
    outcomes = [
        traces.outcome_of(roads, trip)
        for trip in traces.trips_in(data / "traces" / "porto-taxi.csv")
    ]
    parts, fixes, kept, matched_m, straight_m = np.array(outcomes).T
    assert np.mean(parts == 1) >= 0.95 and kept.sum() >= 0.97 * fixes.sum()
    assert matched_m.sum() < 1.1 * straight_m.sum()
