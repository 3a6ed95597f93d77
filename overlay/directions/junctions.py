"""One junction of a leg as a traveller sees it, and whether the way through it is obvious."""

from extmem.lang.angles import angle_between
from extmem.lang.arena import Arena, keep, room_for
from extmem.lang.decorators import kernel
from extmem.lang.structs import Many, Struct
from overlay.directions.roads import Road, has_name_or_ref, is_same_road
from overlay.metric.costing import LINK, RESTRICTED, is_open
from overlay.query.geometry import Branch

# In degrees.
STRAIGHT, SLIGHT, SHARP, BEHIND = 22, 55, 135, 181
AHEAD = 45  # two roads within this of straight on make a fork
CORNER = 50
CLEARLY = 25  # a road is the obvious one if it is so much straighter than any other
FAST_RANK, MINOR_RANK = 1, 7  # those of a trunk road and of a service road


class Turn(Struct):
    """A way to go at a junction."""

    angle: float  # from straight on, positive to the right
    branch: Branch


class Junction(Struct):
    """A junction of a leg, seen from the road before it."""

    before: Road
    road: Road
    angle: float  # of the turn into `road`
    confusable: Many[Turn]  # the branches that one might take by mistake
    arena: Arena


@kernel
def is_minor(branch: Branch, before: Road, road: Road) -> bool:
    """Whether a branch is a driveway, a track or a path, and the leg is on streets."""
    return branch.rank >= MINOR_RANK > max(before.rank, road.rank)


@kernel
def is_confusable(branch: Branch, before: Road, road: Road) -> bool:
    """Whether one might take a branch by mistake. Nobody on a street takes a driveway for it."""
    is_private = branch.flags & ~road.flags & RESTRICTED != 0
    return is_open(branch.flags) and not is_minor(branch, before, road) and not is_private


@kernel
def junction_between(before: Road, road: Road, arena: Arena) -> Junction:
    turns, count = room_for(arena, Turn, len(road.branches)), 0
    for i in range(len(road.branches)):
        branch = road.branches[i]
        if is_confusable(branch, before, road):
            turns[count] = Turn(angle_between(before.last_bearing, branch.bearing), branch)
            count += 1
    angle = angle_between(before.last_bearing, road.first_bearing)
    return keep(arena, Junction(before, road, angle, turns[:count], arena))


@kernel
def is_right_of(angle: float, turns: Many[Turn]) -> bool:
    """Tell whether an angle is to the right of the most similar of some turns."""
    gap = 2.0 * BEHIND
    for i in range(len(turns)):
        if abs(angle - turns[i].angle) < abs(gap):
            gap = angle - turns[i].angle
    return gap > 0


@kernel
def prongs_beside(at: Junction) -> tuple[bool, bool]:
    """Tell whether the way ahead is a fork with another road to its left, and one to its right."""
    has_left = has_right = False
    for i in range(len(at.confusable) if abs(at.angle) < AHEAD else 0):
        angle = at.confusable[i].angle
        if abs(angle) < AHEAD or abs(angle - at.angle) < CLEARLY:
            has_left, has_right = has_left or angle < at.angle, has_right or angle >= at.angle
    return has_left, has_right


@kernel
def is_joined(road: Road) -> bool:
    """Tell whether one could also come from a branch at a road's start."""
    for i in range(len(road.branches)):
        if road.branches[i].leads_in:
            return True
    return False


@kernel
def is_corner(at: Junction) -> bool:
    """Whether the leg turns where it meets another road, even one that it may not enter.

    A road that merely bends has no corner where a lesser one leaves on the inside of the bend, or a
    driveway anywhere but as the other arm of a T.
    """
    before, road = at.before, at.road
    for i in range(len(road.branches) if abs(at.angle) >= CORNER else 0):
        branch = road.branches[i]
        if is_open(branch.flags) or branch.leads_in:
            if branch.rank <= max(before.rank, road.rank) or not is_same_road(before, road):
                return True
            away = angle_between(before.last_bearing, branch.bearing) * (-1 if at.angle > 0 else 1)
            if (CLEARLY if is_minor(branch, before, road) else -abs(at.angle)) < away < SHARP:
                return True
    return False


@kernel
def is_obvious(at: Junction) -> bool:
    """Whether a traveller who is told nothing would go this way."""
    before, road, size = at.before, at.road, abs(at.angle)
    for i in range(len(at.confusable)):
        other, branch = abs(at.confusable[i].angle), at.confusable[i].branch
        if size < AHEAD and size + max(size, float(CLEARLY)) <= other:
            continue
        stays = is_same_road(before, road)
        is_lesser = branch.rank > max(before.rank, road.rank) or branch.flags & ~road.flags & LINK
        if is_lesser and (stays or size < AHEAD) and size < other + AHEAD:
            continue
        if not (stays and has_name_or_ref(road) and size + CLEARLY <= other and size <= SHARP):
            return False
    return not is_corner(at)


@kernel
def is_t_junction(at: Junction) -> bool:
    if len(at.road.branches) != 1:
        return False
    other = angle_between(at.before.last_bearing, at.road.branches[0].bearing)
    return other * at.angle < 0 and min(abs(other), abs(at.angle)) > SLIGHT
