"""From the roads of a leg to its steps."""

from extmem.lang.angles import angle_between, whole_bearing
from extmem.lang.arena import Arena, room_for
from extmem.lang.decorators import kernel
from extmem.lang.structs import NONE, Many
from overlay.directions.arrival import Arrival, set_arrival
from overlay.directions.crossings import join_crossings
from overlay.directions.junctions import junction_between
from overlay.directions.lanes import set_lanes
from overlay.directions.manoeuvres import Manoeuvre, manoeuvre_at, modifier_of, say, say_nothing
from overlay.directions.new_names import drop_needless_names, note_staying, thin_out_names
from overlay.directions.phrasebook import Wording
from overlay.directions.roads import Road
from overlay.directions.roundabouts import is_clockwise, only_touches_ring, roundabout_from
from overlay.directions.step import Step
from overlay.directions.wording import word_arrival, word_pushing, word_step
from overlay.metric.costing import FERRY, ROUNDABOUT


@kernel
def departure_on(first: Road, arena: Arena) -> Manoeuvre:
    if first.is_u_turn:
        return say(arena, b"depart", b"uturn", b"depart_u_turn")
    return say(arena, b"depart", b"", b"ferry" if first.flags & FERRY else b"depart")


@kernel
def manoeuvre_into(roads: Many[Road], at: int, arena: Arena) -> tuple[Manoeuvre, int]:
    """Return the manoeuvre at the start of a road, and the road that it leads to."""
    before, road = roads[at - 1], roads[at]
    if before.flags & road.flags & ROUNDABOUT:
        return say_nothing(arena), at
    if before.flags & ROUNDABOUT:
        turn = modifier_of(angle_between(before.last_bearing, road.first_bearing))
        return say(arena, b"exit roundabout", turn, b"leave_roundabout"), at
    if road.flags & ROUNDABOUT or only_touches_ring(before, road):
        return roundabout_from(roads, at, arena)
    return manoeuvre_at(junction_between(before, road, arena)), at


@kernel
def place_manoeuvres(roads: Many[Road], steps: Many[Step], arena: Arena) -> int:
    """Begin a step for each manoeuvre from the departure on, and return their number."""
    steps[0], count, at = Step(departure_on(roads[0], arena)), 1, 1
    while at < len(roads):
        mark = arena.used
        manoeuvre, reached = manoeuvre_into(roads, at, arena)
        if len(manoeuvre.type):
            steps[count], count = Step(manoeuvre, at, reached, reached), count + 1
        else:
            arena.used = mark
        at = reached + 1
    return count


@kernel
def measure_step(step: Step, roads: Many[Road]) -> None:
    """Fill in what a step takes, and where it begins."""
    road, step.length_dm = roads[step.at], 0
    for i in range(step.at, step.end):
        step.length_dm += roads[i].length_dm
        step.time += roads[i].time
        step.weight += roads[i].weight
    step.flags, step.keeps_left = roads[step.reached].flags, is_clockwise(road)
    step.geometry_index = road.geometry_index
    step.bearing_before = whole_bearing(roads[step.at - 1].last_bearing) if step.at else NONE
    leaving = road if step.manoeuvre.exit else roads[step.reached]
    step.bearing_after = whole_bearing(leaving.first_bearing)


@kernel
def steps_of(roads: Many[Road], arrival: Arrival, wording: Wording) -> Many[Step]:
    """Return the steps of a leg, ending with its arrival. One without roads has only that."""
    arena, count = wording.arena, 0
    steps = room_for(arena, Step, len(roads) + 1)
    if len(roads):
        count = place_manoeuvres(roads, steps, arena)
        count = join_crossings(steps[:count], roads, arena)
        count = drop_needless_names(steps[:count], roads)
        count = thin_out_names(steps[:count], roads, arena)
    steps[count] = Step()
    set_arrival(steps[count], roads, arrival, arena)
    word_arrival(steps[count], roads, wording)
    for i in range(count):
        steps[i].end = steps[i + 1].at
        note_staying(steps[i], roads)
        measure_step(steps[i], roads)
        word_step(steps[i], roads, wording)
        word_pushing(steps[i], steps[i - 1].flags if i else 0, wording)
    set_lanes(steps[: count + 1], roads)
    return steps[: count + 1]
