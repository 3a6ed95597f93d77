"""Making one manoeuvre of a whole junction: a slip lane, the gap of a dual carriageway, or the
pieces of road inside a crossing."""

from extmem.lang.arena import Arena
from extmem.lang.decorators import kernel
from extmem.lang.structs import NONE, Many
from overlay.directions.junctions import AHEAD, SLIGHT, junction_between
from overlay.directions.manoeuvres import say, say_nothing, say_turn, say_u_turn, side_of
from overlay.directions.roads import Road, is_renamed, is_same_road, length_dm_of, turn_over
from overlay.directions.step import Step
from overlay.metric.costing import FERRY, LINK, MOTORWAY, PUSHED, ROUNDABOUT

# The longest of each, in decimetres.
STAGGER_DM, CROSSING_DM, GAP_DM, SLIP_LANE_DM = 80, 250, 500, 1500
SAME_FORK_DM = 500  # forks to one side within this are told once
REVERSING, FULL_CIRCLE = 150, 225  # degrees


@kernel
def is_turn(step: Step) -> bool:
    """Whether a step only says which way to go."""
    kind = step.manoeuvre.type
    return kind == b"turn" or kind == b"fork" or kind == b"end of road"


@kernel
def agrees(step: Step, angle: float) -> bool:
    """Whether a step does not point away from a turn by an angle."""
    return side_of(step.manoeuvre.modifier) * angle >= 0


@kernel
def gets_on_or_off(roads: Many[Road], first: int, last: int) -> bool:
    """Whether pushing begins or ends on the way into any of the roads `first` to `last`."""
    for at in range(max(first, 1), last + 1):
        if (roads[at - 1].flags ^ roads[at].flags) & PUSHED:
            return True
    return False


@kernel
def other_carriageway(step: Step, roads: Many[Road]) -> int:
    """Return the road on which a step turns back along a dual carriageway, or NONE."""
    before, gap_dm, link_dm = roads[step.at - 1], 0, 0
    for at in range(step.at, len(roads) if before.is_one_way else 0):
        road, angle = roads[at], turn_over(roads, step.at, at)
        if road.flags & (ROUNDABOUT | FERRY | MOTORWAY | PUSHED) or road.is_u_turn:
            break
        is_back = REVERSING <= abs(angle) <= FULL_CIRCLE and agrees(step, angle)
        is_carriageway = road.is_one_way and not road.flags & ~before.flags & LINK
        if is_back and is_carriageway and is_same_road(before, road):
            return at
        gap_dm += road.length_dm * (road.flags & LINK == 0)
        link_dm += road.length_dm
        if gap_dm > GAP_DM or link_dm > SLIP_LANE_DM:
            break
    return NONE


@kernel
def end_of_slip_lane(steps: Many[Step], roads: Many[Road]) -> int:
    """Return the road that the first of some steps reaches by cutting a corner, or NONE."""
    step, at = steps[0], steps[0].at
    while at < len(roads) and roads[at].flags & (LINK | MOTORWAY | ROUNDABOUT | PUSHED) == LINK:
        at += 1
    if at == step.at or at == len(roads) or length_dm_of(roads[step.at : at]) > SLIP_LANE_DM:
        return NONE
    if roads[step.at - 1].flags & (LINK | MOTORWAY) or roads[at].flags & (MOTORWAY | ROUNDABOUT):
        return NONE
    angle = turn_over(roads, step.at, at)
    if not (AHEAD <= abs(angle) < REVERSING and agrees(step, angle)):
        return NONE
    if len(steps) > 1 and steps[1].at <= at:
        kind = steps[1].manoeuvre.type
        is_choice = kind != b"merge" and kind != b"new name"
        if is_choice and (steps[1].at < at or not is_turn(steps[1]) or not agrees(steps[1], angle)):
            return NONE
    return at


@kernel
def has_way_ahead(step: Step, roads: Many[Road], angle: float, arena: Arena) -> bool:
    """Whether a road at a step's first node runs as its whole junction is to be crossed."""
    others = junction_between(roads[step.at - 1], roads[step.at], arena).confusable
    for i in range(len(others)):
        if abs(others[i].angle - angle) < AHEAD:
            return True
    return False


@kernel
def join_close_turns(step: Step, following: Step, roads: Many[Road], arena: Arena) -> bool:
    """Have a step stand for the following one too, if they are in one crossing."""
    apart_dm = length_dm_of(roads[step.reached : following.at])
    if apart_dm > CROSSING_DM or not (is_turn(step) and is_turn(following)):
        return False
    first, second = (
        turn_over(roads, step.at, step.reached),
        turn_over(roads, following.at, following.at),
    )
    angle = turn_over(roads, step.at, following.at)
    sides = side_of(step.manoeuvre.modifier) * side_of(following.manoeuvre.modifier)
    if (sides < 0 and apart_dm > STAGGER_DM) or abs(angle) >= REVERSING:
        return False
    if sides < 0 and has_way_ahead(step, roads, angle, arena):
        return False
    if sides < 0 and min(abs(first), abs(second)) >= SLIGHT and abs(angle) < AHEAD:
        is_new = is_renamed(roads[step.at - 1], roads[following.at])
        step.manoeuvre = (
            say(arena, b"new name", b"straight", b"continue") if is_new else say_nothing(arena)
        )
    elif abs(angle) >= AHEAD and (sides < 0 or (agrees(step, angle) and agrees(following, angle))):
        step.manoeuvre = say_turn(arena, angle)
    else:
        return False
    step.reached = step.named = following.at
    return True


@kernel
def repeats_fork(step: Step, following: Step, roads: Many[Road]) -> bool:
    """Whether the following step only tells one to keep to the same side again."""
    own, other = step.manoeuvre, following.manoeuvre
    is_same = own.type == b"fork" and other.type == b"fork" and own.modifier == other.modifier
    return is_same and length_dm_of(roads[step.at : following.at]) <= SAME_FORK_DM


@kernel
def cross_junction(steps: Many[Step], roads: Many[Road], arena: Arena) -> None:
    """Extend the first of some steps to the road by which it leaves its junction."""
    step, kind = steps[0], steps[0].manoeuvre.type
    if not (is_turn(step) or kind == b"off ramp" or kind == b"on ramp"):
        return
    back = other_carriageway(step, roads)
    corner = end_of_slip_lane(steps, roads) if back == NONE else NONE
    if back != NONE:
        step.manoeuvre, step.reached = say_u_turn(arena), back
    elif corner != NONE:
        step.manoeuvre, step.reached = say_turn(arena, turn_over(roads, step.at, corner)), corner
    step.named = step.reached


@kernel
def join_crossings(steps: Many[Step], roads: Many[Road], arena: Arena) -> int:
    """Make one step of those in each junction, and return how many steps are left."""
    count = 1
    for i in range(1, len(steps)):
        last = steps[count - 1]
        may_join = not gets_on_or_off(roads, last.at, steps[i].at)
        if steps[i].at <= last.reached or (
            may_join and join_close_turns(last, steps[i], roads, arena)
        ):
            count -= len(last.manoeuvre.type) == 0
        elif may_join and repeats_fork(last, steps[i], roads):
            last.named = steps[i].named
        else:
            cross_junction(steps[i:], roads, arena)
            steps[count], count = steps[i], count + 1
    return count
