"""One junction of a leg as a traveller sees it, and whether the way through it is obvious."""

from extmem.lang.angles import angle_between
from extmem.lang.arena import Arena, keep, room_for
from extmem.lang.decorators import kernel
from extmem.lang.structs import Many, Struct
from overlay.directions.roads import Road, is_same_road
from overlay.metric.costing import LINK, RESTRICTED, is_open
from overlay.query.geometry import Branch

# In degrees.
STRAIGHT, SLIGHT, SHARP, BEHIND = 22, 55, 135, 181
AHEAD = 45  # two roads within this of straight on make a fork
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
def is_right_of(angle: float, turns: Many[Turn], within: float) -> bool:
    """Tell whether an angle is to the right of the most similar of some turns. Only those count
    that are `within` so many degrees of straight on."""
    gap = 2.0 * BEHIND
    for i in range(len(turns)):
        if abs(turns[i].angle) < within and abs(angle - turns[i].angle) < abs(gap):
            gap = angle - turns[i].angle
    return gap > 0


@kernel
def span_ahead(turns: Many[Turn]) -> tuple[float, float]:
    """Return the leftmost and the rightmost angle among the turns that go ahead. If there is none,
    the first is the greater."""
    leftmost, rightmost = float(BEHIND), float(-BEHIND)
    for i in range(len(turns)):
        if abs(turns[i].angle) < AHEAD:
            leftmost, rightmost = min(leftmost, turns[i].angle), max(rightmost, turns[i].angle)
    return leftmost, rightmost


@kernel
def is_joined(road: Road) -> bool:
    """Tell whether one could also come from a branch at a road's start."""
    for i in range(len(road.branches)):
        if road.branches[i].leads_in:
            return True
    return False


@kernel
def is_corner(at: Junction) -> bool:
    """Whether the leg turns off where it meets another road, even one that it may not enter. It
    does not where its own road bends and lesser ones join."""
    if abs(at.angle) < SLIGHT:
        return False
    stays = is_same_road(at.before, at.road)
    for i in range(len(at.road.branches)):
        branch = at.road.branches[i]
        is_road = is_open(branch.flags) or branch.leads_in
        if is_road and not (stays and branch.rank > max(at.before.rank, at.road.rank)):
            return True
    return False


@kernel
def is_obvious(at: Junction) -> bool:
    """Whether a traveller who is told nothing would go this way."""
    before, road, size = at.before, at.road, abs(at.angle)
    for i in range(len(at.confusable)):
        other, branch = abs(at.confusable[i].angle), at.confusable[i].branch
        if size < AHEAD and size + CLEARLY <= other:
            continue
        stays = is_same_road(before, road)
        is_lesser = branch.rank > max(before.rank, road.rank) or branch.flags & ~road.flags & LINK
        if is_lesser and (stays or size < AHEAD) and size < other + AHEAD:
            continue
        if size + CLEARLY > other or size > (SHARP if stays else AHEAD):
            return False
    return not is_corner(at)


@kernel
def is_t_junction(at: Junction) -> bool:
    if len(at.road.branches) != 1:
        return False
    other = angle_between(at.before.last_bearing, at.road.branches[0].bearing)
    return other * at.angle < 0 and min(abs(other), abs(at.angle)) > SLIGHT
