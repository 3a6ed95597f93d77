"""The lanes before a manoeuvre, and which of them lead on. A set of lanes is a bit for each, the
lowest for the leftmost."""

from extmem.lang.angles import angle_between
from extmem.lang.decorators import kernel
from extmem.lang.intrinsics import bit_length
from extmem.lang.structs import Many, Utf8
from extmem.lang.text import part_count, split_at, stripped
from overlay.directions.junctions import AHEAD, STRAIGHT, is_confusable
from overlay.directions.manoeuvres import side_of
from overlay.directions.names import SEMICOLON
from overlay.directions.roads import Road, length_dm_of
from overlay.directions.step import Step

BAR = ord("|")
MOST_LANES = 60  # any further ones are never valid
CARRIED_DM = 500  # lanes still hold for a turn so far after the last road that has them
AT_ONCE_DM = 1200  # a manoeuvre so soon after another narrows that one's lanes


@kernel
def indication_of(marking: Utf8) -> Utf8:
    """Return OSRM's word for a value of `turn:lanes`."""
    if marking == b"left" or marking == b"right":
        return marking
    if marking == b"slight_left" or marking == b"merge_to_left":
        return b"slight left"
    if marking == b"slight_right" or marking == b"merge_to_right":
        return b"slight right"
    if marking == b"sharp_left" or marking == b"sharp_right":
        return b"sharp left" if marking == b"sharp_left" else b"sharp right"
    return b"straight" if marking == b"through" else b"uturn" if marking == b"reverse" else b"none"


@kernel
def painted(lanes: Utf8, wanted: Utf8) -> int:
    """Return the lanes with an indication. A lane that ends has none."""
    found = 0
    for i in range(min(part_count(lanes, BAR), MOST_LANES)):
        lane, lanes = split_at(lanes, BAR)
        for _ in range(part_count(lane, SEMICOLON)):
            marking, lane = split_at(lane, SEMICOLON)
            marking = stripped(marking)
            if marking != b"merge_to_left" and marking != b"merge_to_right":
                found |= (indication_of(marking) == wanted) << i
    return found


@kernel
def painted_to(lanes: Utf8, side: int) -> int:
    """Return the lanes with any arrow to a side. Those for a plain turn come first."""
    if side > 0:
        plain, slight, sharp = b"right", b"slight right", b"sharp right"
    else:
        plain, slight, sharp = b"left", b"slight left", b"sharp left"
    return painted(lanes, plain) or painted(lanes, slight) or painted(lanes, sharp)


@kernel
def outermost(chosen: int, side: int, most: int) -> int:
    """Return at most so many of some lanes, from a side."""
    found = 0
    for _ in range(most):
        rest = chosen & ~found
        found |= 1 << bit_length(rest) >> 1 if side > 0 else rest & -rest
    return found


@kernel
def lanes_for_turn(lanes: Utf8, modifier: Utf8, angle: float) -> int:
    """Return the lanes for a manoeuvre to a side."""
    side, exact = side_of(modifier), painted(lanes, modifier)
    onward = painted(lanes, b"straight") | painted(lanes, b"none")
    is_fork = abs(angle) < AHEAD and painted_to(lanes, -side) != 0
    if exact or (is_fork and onward and abs(angle) < STRAIGHT):
        return exact or onward
    own = painted_to(lanes, side)
    if own or is_fork:
        return own or onward
    every = (1 << min(part_count(lanes, BAR), MOST_LANES)) - 1
    return outermost(every, side, 1) & onward


@kernel
def valid_lanes(step: Step, roads: Many[Road]) -> int:
    lanes, modifier = step.lanes, step.manoeuvre.modifier
    angle = angle_between(roads[step.at - 1].last_bearing, roads[step.reached].first_bearing)
    if modifier == b"uturn":
        side = 1 if step.keeps_left else -1
        across = lanes_for_turn(lanes, b"right" if side > 0 else b"left", 90.0)
        return painted(lanes, modifier) or outermost(across, side, 1)
    if side_of(modifier) and step.manoeuvre.type != b"merge" and step.manoeuvre.type != b"new name":
        return lanes_for_turn(lanes, modifier, angle)
    onward = painted(lanes, b"straight") | painted(lanes, b"none")
    return onward or painted(lanes, b"slight right" if angle > 0 else b"slight left")


@kernel
def offers_turn(before: Road, road: Road, side: int) -> bool:
    """Whether one could turn off to a side between two roads; with 0, to either."""
    for i in range(len(road.branches)):
        angle = angle_between(road.first_bearing, road.branches[i].bearing)
        if angle * side >= 0 and is_confusable(road.branches[i], before, road):
            return True
    return False


@kernel
def lanes_before(step: Step, first: int, roads: Many[Road]) -> Utf8:
    """Return what is painted before a step, on a road from `first` on."""
    at, side = step.at - 1, side_of(step.manoeuvre.modifier)
    while at > first and not len(roads[at].sign.turn_lanes):
        if length_dm_of(roads[at : step.at]) > CARRIED_DM or offers_turn(
            roads[at - 1], roads[at], side
        ):
            break
        at -= 1
    return roads[at].sign.turn_lanes


@kernel
def narrow_for_next(step: Step, following: Step) -> None:
    """Keep only those of a step's lanes that suit the manoeuvre that follows at once."""
    kind, modifier = following.manoeuvre.type, following.manoeuvre.modifier
    side = (1 if following.keeps_left else -1) if modifier == b"uturn" else side_of(modifier)
    is_choice = kind != b"merge" and kind != b"new name" and kind != b"arrive"
    if side and is_choice and step.length_dm <= AT_ONCE_DM:
        count, rest = 0, following.valid_lanes
        while rest:
            count, rest = count + 1, rest & rest - 1
        step.valid_lanes = outermost(step.valid_lanes, side, max(count, 1))


@kernel
def set_lanes(steps: Many[Step], roads: Many[Road]) -> None:
    """Give each of a leg's steps between the departure and the arrival its lanes."""
    for i in range(len(steps) - 2, 0, -1):
        step = steps[i]
        step.lanes = lanes_before(step, steps[i - 1].reached, roads)
        if len(step.lanes):
            step.valid_lanes = valid_lanes(step, roads)
            narrow_for_next(step, steps[i + 1])
