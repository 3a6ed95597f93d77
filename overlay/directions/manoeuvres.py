"""Deciding what, if anything, a traveller must be told at one junction."""

from extmem.lang.angles import angle_between
from extmem.lang.arena import Arena, keep, room_for
from extmem.lang.decorators import kernel
from extmem.lang.structs import Struct, Utf8
from extmem.lang.text import last_word
from overlay.directions.junctions import (
    FAST_RANK,
    SHARP,
    SLIGHT,
    STRAIGHT,
    Junction,
    Turn,
    is_joined,
    is_obvious,
    is_right_of,
    is_t_junction,
    prongs_beside,
)
from overlay.directions.roads import is_renamed
from overlay.metric.costing import FERRY, LINK, MOTORWAY, PUSHED, TURNING_PLACE

PLAIN_TURN = 90  # degrees


class Manoeuvre(Struct):
    """What a traveller must do at one junction, and the sentence that words it."""

    type: Utf8  # these two in OSRM's words; the type is empty if nothing need be said
    modifier: Utf8
    sentence: Utf8  # a key of a phrase file's [sentences]
    exit: int  # of a roundabout, or 0


@kernel
def say(arena: Arena, type: Utf8, modifier: Utf8, sentence: Utf8) -> Manoeuvre:
    return keep(arena, Manoeuvre(type, modifier, sentence))


@kernel
def say_nothing(arena: Arena) -> Manoeuvre:
    return keep(arena, Manoeuvre())


@kernel
def say_u_turn(arena: Arena) -> Manoeuvre:
    return say(arena, b"continue", b"uturn", b"u_turn")


@kernel
def slightly(is_right: bool) -> Utf8:
    return b"slight right" if is_right else b"slight left"


@kernel
def modifier_of(angle: float) -> Utf8:
    """Return OSRM's word for a turn by an angle, such as `slight left`."""
    if abs(angle) < STRAIGHT:
        return b"straight"
    if abs(angle) < SLIGHT:
        return slightly(angle > 0)
    if abs(angle) < SHARP:
        return b"right" if angle > 0 else b"left"
    return b"sharp right" if angle > 0 else b"sharp left"


@kernel
def side_of(modifier: Utf8) -> int:
    """Return 1 for a modifier to the right, -1 for one to the left, and otherwise 0."""
    word = last_word(modifier)
    return 1 if word == b"right" else -1 if word == b"left" else 0


@kernel
def say_turn(arena: Arena, angle: float) -> Manoeuvre:
    return say(
        arena, b"turn", modifier_of(angle), b"turn" if abs(angle) >= STRAIGHT else b"straight"
    )


@kernel
def turn_among_others(at: Junction) -> Manoeuvre:
    """Return a turn. Of two that would both be plainly left or right, one is slight or sharp."""
    turn, size = say_turn(at.arena, at.angle), abs(at.angle)
    for i in range(len(at.confusable) if SLIGHT <= size < SHARP else 0):
        other = at.confusable[i].angle
        if modifier_of(other) == modifier_of(at.angle) and abs(other - at.angle) >= STRAIGHT:
            if size < min(abs(other), float(PLAIN_TURN - STRAIGHT)):
                turn.modifier = slightly(at.angle > 0)
            elif size > max(abs(other), float(PLAIN_TURN + STRAIGHT)):
                turn.modifier = b"sharp right" if at.angle > 0 else b"sharp left"
    return turn


@kernel
def on_ramp(at: Junction) -> Manoeuvre:
    has_left, has_right = prongs_beside(at)
    if has_left == has_right and abs(at.angle) < STRAIGHT:
        return say(at.arena, b"on ramp", b"straight", b"on_ramp_ahead")
    is_right = has_left if has_left != has_right else at.angle > 0
    side = b"right" if is_right else b"left"
    modifier = side if abs(at.angle) >= SLIGHT else slightly(is_right)
    return say(at.arena, b"on ramp", modifier, b"on_ramp")


@kernel
def off_ramp(at: Junction) -> Manoeuvre:
    """Return an exit, on the side of the road that goes on; if only ramps do, of the nearest."""
    main, count = room_for(at.arena, Turn, len(at.confusable)), 0
    for i in range(len(at.confusable)):
        if abs(at.confusable[i].angle) < SLIGHT and not at.confusable[i].branch.flags & LINK:
            main[count], count = at.confusable[i], count + 1
    is_right = is_right_of(at.angle, main[:count] if count else at.confusable)
    sentence = b"numbered_off_ramp" if len(at.road.sign.exit_number) else b"off_ramp"
    return say(at.arena, b"off ramp", slightly(is_right), sentence)


@kernel
def merge(at: Junction) -> Manoeuvre:
    """Return a merge towards the side that the other road comes from."""
    branches, count = at.road.branches, 0
    arrivals = room_for(at.arena, Turn, len(branches))
    for i in range(len(branches)):
        arrivals[count] = Turn(angle_between(at.before.last_bearing, branches[i].bearing + 180))
        count += branches[i].leads_in
    return say(at.arena, b"merge", slightly(is_right_of(0, arrivals[:count])), b"merge")


@kernel
def only_ramps_leave(at: Junction) -> bool:
    for i in range(len(at.confusable)):
        if not at.confusable[i].branch.flags & LINK:
            return False
    return True


@kernel
def ramp_manoeuvre(at: Junction) -> Manoeuvre:
    """Return the manoeuvre for an off ramp, an on ramp or a merge, if this is one."""
    before, road = at.before, at.road
    enters_link, leaves_link = road.flags & ~before.flags & LINK, before.flags & ~road.flags & LINK
    is_slight, is_numbered = abs(at.angle) < SLIGHT, len(road.sign.exit_number) > 0
    is_exit = (before.rank <= FAST_RANK and is_slight) or (is_numbered and abs(at.angle) < SHARP)
    if enters_link and is_exit and len(at.confusable):
        return off_ramp(at)
    if enters_link and road.rank <= FAST_RANK < before.rank:
        return on_ramp(at)
    joins_fast_road = leaves_link and road.rank <= FAST_RANK and is_joined(road)
    if joins_fast_road and is_slight and only_ramps_leave(at):
        return merge(at)
    return say_nothing(at.arena)


@kernel
def turn_manoeuvre(at: Junction) -> Manoeuvre:
    """Return the manoeuvre at a junction where the way to go is not obvious."""
    has_left, has_right = prongs_beside(at)
    if has_left and has_right:
        return say(at.arena, b"fork", b"straight", b"straight")
    if has_left or has_right:
        return say(at.arena, b"fork", slightly(has_left), b"fork")
    if is_t_junction(at):
        return say(at.arena, b"end of road", modifier_of(at.angle), b"end_of_road")
    return turn_among_others(at)


@kernel
def ferry_manoeuvre(at: Junction, ahead: Utf8, turning: Utf8) -> Manoeuvre:
    """Return boarding or leaving a ferry, in one of two sentences: with a side if that is not
    obvious."""
    turn = say_nothing(at.arena) if is_obvious(at) else turn_manoeuvre(at)
    if side_of(turn.modifier):
        return say(at.arena, b"notification", turn.modifier, turning)
    return say(at.arena, b"notification", b"straight", ahead)


@kernel
def manoeuvre_at(at: Junction) -> Manoeuvre:
    """Return the manoeuvre at a junction that is no roundabout."""
    before, road = at.before, at.road
    if road.is_u_turn and road.node_flags & TURNING_PLACE:
        return say(at.arena, b"continue", b"uturn", b"turning_circle")
    if road.is_u_turn:
        return say_u_turn(at.arena)
    if road.flags & FERRY and (not before.flags & FERRY or is_renamed(before, road)):
        return ferry_manoeuvre(at, b"ferry", b"turn_to_ferry")
    if before.flags & ~road.flags & FERRY:
        return ferry_manoeuvre(at, b"leave_ferry", b"turn_from_ferry")
    is_for_traffic = before.is_one_way or road.is_one_way or road.flags & MOTORWAY != 0
    if (before.flags ^ road.flags) & LINK and is_for_traffic:  # a walker takes no ramps
        ramp = ramp_manoeuvre(at)
        if len(ramp.type):
            return ramp
    if not is_obvious(at):
        return turn_manoeuvre(at)
    if (before.flags ^ road.flags) & PUSHED:
        sentence = b"turn" if abs(at.angle) >= SLIGHT else b"continue"
        return say(at.arena, b"notification", modifier_of(at.angle), sentence)
    if is_renamed(before, road) and not road.flags & before.flags & MOTORWAY:
        return say(at.arena, b"new name", modifier_of(at.angle), b"continue")
    return say_nothing(at.arena)
