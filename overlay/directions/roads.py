"""The roads of a leg as a traveller sees them: named, and with the others at each junction."""

from extmem.lang.angles import angle_between, as_bearing, bearing_of
from extmem.lang.arena import Arena, aligned_rest_of, keep, room_for, take_bytes, take_int64s
from extmem.lang.decorators import kernel
from extmem.lang.intrinsics import as_many, size_of
from extmem.lang.structs import NONE, Bytes, Int64s, Many, Struct
from layout.coordinates import length_of
from layout.signs import Sign, SignList, SignReader, list_signs, sign_at
from overlay.directions.names import is_same_name, share_a_ref
from overlay.metric.costing import ROUNDABOUT, Rule, keeps_left
from overlay.metric.inside import Metric
from overlay.query.geometry import (
    BEARING_DEGREES,
    Branch,
    PathPoint,
    Stretch,
    UnpackedPath,
    list_stretches,
)
from overlay.query.lines import offset_between
from overlay.search.workspace import RowBuffer, Workspace

AGAINST_HEADING = 100  # degrees
CLEAR_M = 2  # the direction of departure is that to the first point so far away


class Road(Struct):
    """A road of a leg, from one junction to the next: its stretch, its sign and its branches."""

    flags: int
    rank: int
    sign: Sign
    first_bearing: float  # in degrees
    last_bearing: float
    length_dm: int
    time: int  # in hundredths of a second, with that of turning into it
    weight: int
    is_u_turn: bool
    is_one_way: bool
    keeps_left: bool
    node_flags: int  # at its start
    branches: Many[Branch]  # at its start
    geometry_index: int  # of its start


class TracedLeg(Struct):
    """All that the map says of an unpacked leg, but for its signs."""

    unpacked: UnpackedPath
    stretches: Bytes  # `Stretch`es
    branches: Many[Branch]
    points: Bytes  # `PathPoint`s, if they were wanted


@kernel
def has_name_or_ref(road: Road) -> bool:
    return len(road.sign.name) > 0 or len(road.sign.ref) > 0


@kernel
def is_renamed(before: Road, road: Road) -> bool:
    """Tell whether a road has a new name or number that is worth announcing.

    A name that merely ends is not, nor is a new name on the same numbered road.
    """
    if not has_name_or_ref(road) or is_same_name(before.sign.name, road.sign.name):
        return False
    return not share_a_ref(before.sign.ref, road.sign.ref)


@kernel
def is_same_road(before: Road, road: Road) -> bool:
    """Tell whether a road continues the one before: by name or number, or if nameless by rank."""
    if has_name_or_ref(road):
        return not is_renamed(before, road)
    return len(before.sign.name) == 0 and road.rank == before.rank


@kernel
def length_dm_of(roads: Many[Road]) -> int:
    length_dm = 0
    for i in range(len(roads)):
        length_dm += roads[i].length_dm
    return length_dm


@kernel
def turn_over(roads: Many[Road], first: int, last: int) -> float:
    """Return how many degrees a leg turns to the right in all, from just before the start of the
    road `first` to just after that of `last`."""
    angle = angle_between(roads[first - 1].last_bearing, roads[first].first_bearing)
    for at in range(first, last):
        angle += angle_between(roads[at].first_bearing, roads[at].last_bearing)
        angle += angle_between(roads[at].last_bearing, roads[at + 1].first_bearing)
    return angle


@kernel
def trace_leg(
    work: Workspace, metric: Metric, unpacked: UnpackedPath, points: Bytes, arena: Arena
) -> TracedLeg:
    """Read a leg's stretches and branches."""
    stretches = take_bytes(arena, len(unpacked.arc_id) * size_of(Stretch))
    rows = RowBuffer(aligned_rest_of(arena))
    list_stretches(work, metric, unpacked, stretches, rows)
    branches = as_many(take_bytes(arena, rows.count * size_of(Branch)), Branch)
    return keep(arena, TracedLeg(unpacked, stretches, branches, points))


@kernel
def set_times(leg: TracedLeg, times: Int64s) -> None:
    """Put other times in place of those of a leg's stretches."""
    for i in range(len(times)):
        as_many(leg.stretches, Stretch)[i].time = times[i]


@kernel
def signs_along(work: Workspace, reader: SignReader, leg: TracedLeg, arena: Arena) -> SignList:
    stretches = as_many(leg.stretches, Stretch)
    edges = take_int64s(arena, len(stretches))
    for i in range(len(stretches)):
        edges[i] = stretches[i].edge
    return list_signs(work.blocks, reader, edges, work.scratch, arena)


@kernel
def departure_bearing(points: Many[PathPoint]) -> float:
    """Return the bearing from where the leg begins, which may be anywhere on a winding road."""
    east = north = 0.0
    for i in range(1, len(points)):
        east, north = offset_between(points[0], points[i])
        if length_of(east, north) > CLEAR_M:
            break
    return bearing_of(east, north)


@kernel
def set_departure(first: Road, leg: TracedLeg) -> None:
    """Have a leg's first road begin where the leg does."""
    heading, first.geometry_index = leg.unpacked.start.heading, 0
    first.first_bearing = as_bearing(departure_bearing(as_many(leg.points, PathPoint)))
    off_heading = abs(angle_between(heading * BEARING_DEGREES, first.first_bearing))
    first.is_u_turn = heading != NONE and off_heading > AGAINST_HEADING


@kernel
def roads_of(metric: Metric, leg: TracedLeg, signs: SignList, arena: Arena) -> Many[Road]:
    """Return the roads of a leg.

    A road without length has no direction: it is left out, and its junctions count as one.
    """
    stretches, points = as_many(leg.stretches, Stretch), as_many(leg.points, PathPoint)
    roads, count, road = room_for(arena, Road, len(stretches)), 0, Road()
    first_branch, point, last_sign = 0, 0, NONE
    for i in range(len(stretches)):
        stretch = stretches[i]
        road.time += stretch.time + stretch.delay
        road.weight += stretch.weight
        road.is_u_turn |= stretch.is_u_turn != 0
        road.node_flags |= stretch.node_flags
        if stretch.length_dm == 0:
            continue
        if 2 * signs.row[i] + stretch.is_against_way != last_sign:
            last_sign = 2 * signs.row[i] + stretch.is_against_way
            road.sign = sign_at(signs, i, stretch.is_against_way != 0, arena)
            road.sign.name = road.sign.name if len(road.sign.name) else road.sign.street
        while point + 1 < len(points) and points[point + 1].stretch < i:
            point += 1
        rule = as_many(metric.costing.rules, Rule)[stretch.rule]
        road.flags, road.rank, road.length_dm = rule.flags, rule.rank, stretch.length_dm
        if (
            stretch.is_against_way and not stretch.is_one_way
        ):  # exits are counted the usual way round
            road.flags &= ~ROUNDABOUT
        road.is_one_way = stretch.is_one_way != 0
        road.keeps_left = keeps_left(metric.graph, rule.flags)
        road.first_bearing = stretch.first_bearing * BEARING_DEGREES
        road.last_bearing = stretch.last_bearing * BEARING_DEGREES
        road.branches, road.geometry_index = leg.branches[first_branch : stretch.branch_end], point
        roads[count] = road
        count, first_branch = count + 1, stretch.branch_end
        road.time, road.weight, road.is_u_turn, road.node_flags = 0, 0, False, 0
    if count:
        roads[count - 1].time += road.time
        roads[count - 1].weight += road.weight
        set_departure(roads[0], leg)
    return roads[:count]
