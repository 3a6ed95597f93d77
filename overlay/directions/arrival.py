"""The last step of a leg, and the side of the road that its place is on."""

from extmem.lang.angles import angle_between, bearing_of, whole_bearing
from extmem.lang.arena import Arena
from extmem.lang.decorators import kernel
from extmem.lang.structs import NONE, Many, Struct
from layout.coordinates import length_of
from overlay.directions.manoeuvres import say
from overlay.directions.roads import Road
from overlay.directions.step import Step
from overlay.metric.costing import FERRY
from overlay.query.geometry import PathPoint
from overlay.query.lines import offset_between
from overlay.query.snap import Snap

NEAREST_M, FURTHEST_M = 5, 300  # a place between these from the road is on one side of it
BESIDE = 60  # it is so within this many degrees of a right angle; otherwise ahead or behind
CLEAR_M = 1  # the direction of arrival is that from the last point so far away


class Arrival(Struct):
    """How a leg ends."""

    geometry_index: int
    is_last: bool  # of its route
    side: int  # 1 if the place is to the right of the road, -1 if to the left, and else 0
    keeps_left: bool  # on most of the map


@kernel
def side_of_place(end: Snap, points: Many[PathPoint]) -> int:
    """Return `Arrival.side` for the place that a leg's end was snapped from."""
    last = points[len(points) - 1]
    east, north = offset_between(
        PathPoint(end.lat, end.lon), PathPoint(end.place_lat, end.place_lon)
    )
    if NEAREST_M <= length_of(east, north) <= FURTHEST_M:
        for i in range(len(points) - 2, -1, -1):
            run_east, run_north = offset_between(points[i], last)
            if length_of(run_east, run_north) > CLEAR_M:
                angle = angle_between(bearing_of(run_east, run_north), bearing_of(east, north))
                return (1 if angle > 0 else -1) * (abs(abs(angle) - 90) < BESIDE)
    return 0


@kernel
def set_arrival(step: Step, roads: Many[Road], arrival: Arrival, arena: Arena) -> None:
    side = b"right" if arrival.side > 0 else b"left" if arrival.side < 0 else b""
    if arrival.is_last:
        step.manoeuvre = say(arena, b"arrive", side, b"arrive_beside" if len(side) else b"arrive")
    else:
        step.manoeuvre = say(arena, b"arrive", side, b"stop_beside" if len(side) else b"stop")
    step.at = step.reached = step.named = step.end = len(roads)
    step.bearing_before = step.bearing_after = NONE
    step.geometry_index, step.keeps_left = arrival.geometry_index, arrival.keeps_left
    if len(roads):
        last = roads[len(roads) - 1]
        step.bearing_before, step.keeps_left = whole_bearing(last.last_bearing), last.keeps_left
        step.flags = last.flags & ~FERRY
