"""Roundabouts, from the entry to the exit, and counting the exits that one passes."""

from extmem.lang.angles import angle_between, as_bearing
from extmem.lang.arena import Arena, keep
from extmem.lang.decorators import kernel
from extmem.lang.structs import Many
from overlay.directions.junctions import MINOR_RANK
from overlay.directions.manoeuvres import Manoeuvre, modifier_of, say
from overlay.directions.roads import Road
from overlay.metric.costing import ANTICLOCKWISE, CLOCKWISE, MINI_ROUNDABOUT, ROUNDABOUT, is_open
from overlay.query.geometry import Branch

TURNING_BACK = 160  # degrees


@kernel
def is_clockwise(road: Road) -> bool:
    """Tell whether one goes clockwise round a roundabout at a road's start."""
    if road.node_flags & (CLOCKWISE | ANTICLOCKWISE):
        return road.node_flags & CLOCKWISE != 0
    return road.keeps_left


@kernel
def is_exit(branch: Branch, least_rank: int) -> bool:
    """Whether a branch counts as an exit. Driveways and tracks do only if one leaves by such."""
    is_minor = branch.rank >= MINOR_RANK > least_rank
    return is_open(branch.flags) and not branch.flags & ROUNDABOUT and not is_minor


@kernel
def exits_before(before: Road, road: Road, least_rank: int) -> int:
    """Count the exits that one passes at a node of a roundabout, between two roads of a leg."""
    ring = before if before.flags & ROUNDABOUT else road
    sense, back, count = 1 if is_clockwise(ring) else -1, before.last_bearing + 180, 0
    is_passing = before.flags & road.flags & ROUNDABOUT != 0 or road.is_u_turn
    own = 360.0 if is_passing else as_bearing(sense * (road.first_bearing - back))
    for i in range(len(road.branches)):
        branch = road.branches[i]
        count += is_exit(branch, least_rank) and as_bearing(sense * (branch.bearing - back)) < own
    return count


@kernel
def only_touches_ring(before: Road, road: Road) -> bool:
    """Tell whether a leg enters a roundabout and leaves it at one node."""
    if road.node_flags & MINI_ROUNDABOUT and len(road.branches):
        return True
    for i in range(len(road.branches) if not road.is_u_turn else 0):
        branch = road.branches[i]
        if branch.flags & ROUNDABOUT and is_open(branch.flags) and not branch.leads_in:
            return max(before.rank, road.rank) <= MINOR_RANK
    return False


@kernel
def roundabout_from(roads: Many[Road], entry: int, arena: Arena) -> tuple[Manoeuvre, int]:
    """Return the manoeuvre for a roundabout that begins at the start of the road `entry`, and the
    road that it leads to."""
    leaving, exit = entry, 1
    while leaving < len(roads) and roads[leaving].flags & ROUNDABOUT:
        leaving += 1
    if leaving == len(roads):
        return say(arena, b"roundabout", b"", b"enter_roundabout"), entry
    for at in range(entry, leaving + 1):
        exit += exits_before(roads[at - 1], roads[at], roads[leaving].rank)
    angle = angle_between(roads[entry - 1].last_bearing, roads[leaving].first_bearing)
    modifier = b"uturn" if abs(angle) > TURNING_BACK else modifier_of(angle)
    return keep(arena, Manoeuvre(b"roundabout", modifier, b"roundabout", exit)), leaving
