"""A leg's steps as OSRM gives them, and its summary."""

from extmem.lang.arena import Arena, filled_int64s, room_for, take_int64s
from extmem.lang.decorators import kernel
from extmem.lang.jsontext import (
    ITEM,
    add_escaped,
    close_array,
    close_object,
    close_string,
    open_array,
    open_object,
    open_string,
    put_string,
    put_whole,
)
from extmem.lang.sorting import sorted_order
from extmem.lang.structs import NONE, Int32s, Int64s, Many, Utf8
from extmem.lang.text import Text, add, hash_of, word_at
from overlay.directions.manoeuvres import say
from overlay.directions.phrasebook import Wording
from overlay.directions.roads import Road
from overlay.directions.step import Step, arrives
from overlay.directions.wording import set_words
from overlay.metric.costing import FERRY, PUSHED
from overlay.metric.facts import MODES
from overlay.osrm.announcements import put_banners, put_driving_side, put_voice
from overlay.osrm.geometry import put_geometry, put_location
from overlay.osrm.intersections import COMES_IN, GOES_OUT, MAY_ENTER, arms_at, put_arms, put_classes
from overlay.osrm.lanes import put_lanes
from overlay.osrm.writer import Writer, put_totals


@kernel
def put_point(out: Text, line: Int32s, index: int) -> None:
    put_location(out, b"location", line[2 * index], line[2 * index + 1])


@kernel
def put_unless_empty(out: Text, name: Utf8, text: Utf8) -> None:
    if len(text):
        put_string(out, name, text)


@kernel
def put_maneuver(out: Text, step: Step, line: Int32s) -> None:
    open_object(out, b"maneuver")
    put_point(out, line, step.geometry_index)
    put_whole(out, b"bearing_before", max(step.bearing_before, 0))
    put_whole(out, b"bearing_after", max(step.bearing_after, 0))
    put_string(out, b"type", step.manoeuvre.type)
    put_string(out, b"instruction", step.instruction)
    put_unless_empty(out, b"modifier", step.manoeuvre.modifier)
    if step.manoeuvre.exit:
        put_whole(out, b"exit", step.manoeuvre.exit)
    close_object(out)


@kernel
def put_intersections(writer: Writer, step: Step, roads: Many[Road], line: Int32s) -> None:
    """Write the junction of a step's manoeuvre, and each further one that has other roads."""
    out, arena = writer.out, writer.arena
    open_array(out, b"intersections")
    for at in range(step.at, max(step.end, step.at + 1)):
        if at > step.at and not len(roads[at].branches):
            continue
        open_object(out, ITEM)
        put_point(out, line, step.geometry_index if at == step.at else roads[at].geometry_index)
        if len(roads):
            arms = arms_at(roads, at, arena)
        else:
            arms = filled_int64s(arena, 1, MAY_ENTER | (COMES_IN if arrives(step) else GOES_OUT))
        put_arms(out, arms, arena)
        put_classes(out, roads[at].flags if at < len(roads) else 0)
        if at == step.at and len(step.lanes):
            put_lanes(out, step)
        close_object(out)
    close_array(out)


@kernel
def put_step(writer: Writer, steps: Many[Step], roads: Many[Road], line: Int32s) -> None:
    """Write the first of a leg's remaining steps."""
    out, style, step = writer.out, writer.style, steps[0]
    last_point = steps[min(1, len(steps) - 1)].geometry_index
    open_object(out, ITEM)
    put_geometry(out, line[2 * step.geometry_index : 2 * last_point + 2], style.polyline_decimals)
    put_maneuver(out, step, line)
    put_intersections(writer, step, roads, line)
    put_string(out, b"name", step.name)
    mode = b"pushing bike" if step.flags & PUSHED else word_at(MODES, style.mode)
    put_string(out, b"mode", b"ferry" if step.flags & FERRY else mode)
    put_driving_side(out, step)
    put_totals(writer, step.length_dm, step.time, step.weight)
    put_unless_empty(out, b"ref", step.ref)
    put_unless_empty(out, b"destinations", step.destination)
    put_unless_empty(out, b"exits", step.exit_number)
    if style.has_banners:
        put_banners(writer, steps, roads)
    if style.has_voice:
        put_voice(writer, steps)
    close_object(out)


@kernel
def with_departure(steps: Many[Step], wording: Wording) -> Many[Step]:
    """Return a leg's steps, of which clients need two even if it has no length."""
    if len(steps) > 1:
        return steps
    both = room_for(wording.arena, Step, 2)
    both[0] = both[1] = steps[0]
    both[0].manoeuvre = say(wording.arena, b"depart", b"", b"depart_in_place")
    both[0].geometry_index = 0
    set_words(both[0], b"", 0.0, wording)
    return both


@kernel
def put_steps(writer: Writer, steps: Many[Step], roads: Many[Road], line: Int32s) -> None:
    steps = with_departure(steps, Wording(writer.describer.book, writer.arena))
    open_array(writer.out, b"steps")
    for i in range(len(steps)):
        mark = writer.arena.used
        put_step(writer, steps[i:], roads, line)
        writer.arena.used = mark
    close_array(writer.out)


@kernel
def called(step: Step) -> Utf8:
    return step.name if len(step.name) else step.ref


@kernel
def lengths_by_name(steps: Many[Step], arena: Arena) -> Int64s:
    """Return, for the first step on each name, the length of all steps on it; for others NONE."""
    hashes, length_dm = take_int64s(arena, len(steps)), filled_int64s(arena, len(steps), NONE)
    for i in range(len(steps)):
        hashes[i] = hash_of(called(steps[i]))
    order, first = sorted_order(hashes, arena), NONE
    for i in range(len(order)):
        if first == NONE or called(steps[order[i]]) != called(steps[first]):
            first = order[i]
        if len(called(steps[first])):
            length_dm[first] = max(length_dm[first], 0) + steps[order[i]].length_dm
    return length_dm


@kernel
def take_longest(length_dm: Int64s) -> int:
    """Return the index of the greatest length and make it NONE; NONE if all are."""
    longest = 0
    for i in range(len(length_dm)):
        longest = i if length_dm[i] > length_dm[longest] else longest
    is_there, length_dm[longest] = length_dm[longest] != NONE, NONE
    return longest if is_there else NONE


@kernel
def put_summary(out: Text, steps: Many[Step], arena: Arena) -> None:
    """Write the two road names that a leg's steps follow furthest, in their order along it."""
    length_dm = lengths_by_name(steps, arena)
    longest, second = take_longest(length_dm), take_longest(length_dm)
    open_string(out, b"summary")
    if second != NONE:
        add_escaped(out, called(steps[min(longest, second)]))
        add(out, b", ")
    if longest != NONE:
        add_escaped(out, called(steps[max(longest, second)]))
    close_string(out)
