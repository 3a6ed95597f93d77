"""One leg as OSRM gives it. One that passes via waypoints without stopping has several paths."""

import numpy as np

from extmem.lang.arena import Arena, keep, room_for, take_int64s
from extmem.lang.decorators import kernel
from extmem.lang.intrinsics import as_many, copy, require, view_as
from extmem.lang.jsontext import (
    ITEM,
    close_array,
    close_object,
    open_array,
    open_object,
    put_json,
    put_number,
    put_string,
    put_whole,
)
from extmem.lang.status import NO_ROOM
from extmem.lang.structs import Int32s, Int64s, Many, Struct
from overlay.directions.describe import describe
from overlay.directions.roads import TracedLeg, trace_leg
from overlay.osrm.annotations import put_annotation, segments_of
from overlay.osrm.geometry import line_of, put_geometry
from overlay.osrm.steps import put_steps, put_summary
from overlay.osrm.writer import BY_LEGS, FULL, NO_OVERVIEW, SIMPLIFIED, Writer, put_totals
from overlay.query.failures import MUST_STOP, require_of
from overlay.query.geometry import Stretch, UnpackedPath, climb_along
from overlay.query.lines import points_of
from overlay.query.paths import LegPath, unpack_leg

SAME_SPOT_M = 1e-6  # more than the segments' lengths can be off when they are added up


class Totals(Struct):
    """What some legs take together."""

    length_dm: int
    time: int  # in hundredths of a second
    cost: int
    ascent_dm: int
    descent_dm: int


@kernel
def unpack_joined(
    writer: Writer, paths: Many[LegPath], first_place: int, last_road: Int64s
) -> UnpackedPath:
    """Unpack some paths as one, and note on which of its roads each ends. Each two must meet in a
    snap that both pass in one direction, so the last road of one is the first of the next."""
    arena, last = writer.arena, paths[len(paths) - 1]
    parts, count = room_for(arena, UnpackedPath, len(paths)), 1
    for i in range(len(paths)):
        require_of(first_place + i, i == 0 or paths[i - 1].end.orientation != 0, MUST_STOP)
        parts[i] = unpack_leg(writer.work, writer.geo.metric, paths[i], arena)
        count += len(parts[i].arc_id) - 1
        last_road[i] = count - 1
    arc_ids = take_int64s(arena, count)
    for i in range(len(paths) - 1, -1, -1):
        copy(arc_ids[last_road[i - 1] if i else 0 :], parts[i].arc_id)
    first = parts[0]
    return keep(
        arena, UnpackedPath(arc_ids, first.start, last.end, first.from_dm, last.header.to_dm)
    )


@kernel
def put_via_waypoints(
    writer: Writer, leg: TracedLeg, paths: Many[LegPath], first_place: int, last_road: Int64s
) -> None:
    """Write how far along a leg each place is that it passes without stopping."""
    out, stretches = writer.out, as_many(leg.stretches, Stretch)
    segments, segment, segments_m = segments_of(leg, writer.arena), 0, 0.0
    road, road_dm = 0, -leg.unpacked.from_dm  # to the first junction of that road
    open_array(out, b"via_waypoints")
    for i in range(len(paths) - 1):
        while road < last_road[i]:
            road_dm = (road_dm if road else 0) + stretches[road].length_dm
            road += 1
        along_dm = road_dm + paths[i].header.to_dm
        while segment < len(segments):
            if segments_m + segments[segment].metres >= along_dm / 10 - SAME_SPOT_M:
                break
            segments_m, segment = segments_m + segments[segment].metres, segment + 1
        open_object(out, ITEM)
        put_whole(out, b"waypoint_index", first_place + 1 + i)
        put_number(out, b"distance_from_start", along_dm, 1)
        put_whole(out, b"geometry_index", segment)
        close_object(out)
    close_array(out)


@kernel
def line_in(arena: Arena) -> Int32s:
    return view_as(arena.memory[: arena.used], np.int32)


@kernel
def continue_line(whole: Arena, line: Int32s) -> None:
    """Add a leg's line to the route's, without a first point that ended the leg before."""
    so_far = line_in(whole)
    if len(so_far) and (so_far[len(so_far) - 2], so_far[len(so_far) - 1]) == (line[0], line[1]):
        line = line[2:]
    whole.used += 4 * len(line)
    require(whole.used <= len(whole.memory), NO_ROOM)
    copy(line_in(whole)[len(so_far) :], line)


@kernel
def add_totals(leg: TracedLeg, paths: Many[LegPath], totals: Totals) -> None:
    stretches = as_many(leg.stretches, Stretch)
    for i in range(len(stretches)):
        totals.length_dm += stretches[i].length_dm
        totals.time += stretches[i].time + stretches[i].delay
    for i in range(len(paths)):
        totals.cost += paths[i].header.cost
    totals.ascent_dm += climb_along(leg.points, 1)
    totals.descent_dm += climb_along(leg.points, -1)


@kernel
def put_leg_totals(writer: Writer, totals: Totals) -> None:
    """Write the totals of a leg or a route."""
    put_totals(writer, totals.length_dm, totals.time, totals.cost)
    if writer.geo.metric.graph.has_heights:
        put_number(writer.out, b"ascent", totals.ascent_dm, 1)
        put_number(writer.out, b"descent", totals.descent_dm, 1)


@kernel
def put_leg(writer: Writer, paths: Many[LegPath], first: int, end: int, route: Totals) -> None:
    """Write the leg from one of a route's places to another, and add it to the route's totals."""
    work, out, style, arena = writer.work, writer.out, writer.style, writer.arena
    own, last_road, totals = paths[first:end], take_int64s(arena, end - first), Totals()
    unpacked, points = unpack_joined(writer, own, first, last_road), arena.memory[:0]
    shows_line = style.has_steps or style.annotations != 0 or style.overview != NO_OVERVIEW
    if shows_line or len(own) > 1 or writer.geo.metric.graph.has_heights:
        points = points_of(work, writer.geo, unpacked, arena)
    leg, line = trace_leg(work, writer.geo.metric, unpacked, points, arena), line_of(points, arena)
    add_totals(leg, own, totals)
    add_totals(leg, own, route)
    open_object(out, ITEM)
    put_leg_totals(writer, totals)
    if style.has_steps:
        described = describe(work, writer.describer, leg, end == len(paths), arena)
        put_steps(writer, described.steps, described.roads, line)
        put_summary(out, described.steps, arena)
    else:
        put_json(out, b"steps", b"[]")
        put_string(out, b"summary", b"")
    if style.annotations:
        put_annotation(writer, leg)
    if len(own) > 1:
        put_via_waypoints(writer, leg, own, first, last_road)
    if style.overview == BY_LEGS:
        put_geometry(out, line, style.polyline_decimals)
    elif style.overview == FULL or style.overview == SIMPLIFIED:
        continue_line(writer.line, line)
    close_object(out)
