"""A leg's annotations: a value for each segment of its line, or for each point."""

from extmem.lang.angles import rounded
from extmem.lang.arena import Arena, take_bytes, take_int64s
from extmem.lang.decorators import kernel
from extmem.lang.intrinsics import as_many, size_of
from extmem.lang.jsontext import (
    ITEM,
    close_array,
    close_object,
    open_array,
    open_object,
    put_bool,
    put_json,
    put_number,
    put_string,
    put_whole,
)
from extmem.lang.structs import Many
from extmem.lang.text import Text, word_at
from layout.slopes import NO_HEIGHT
from overlay.directions.roads import TracedLeg
from overlay.metric.costing import IN_MPH, LIMIT_SHIFT, NO_LIMIT, Rule
from overlay.osrm.writer import Writer, weight_decimals
from overlay.query.geometry import PathPoint, Stretch
from overlay.query.lines import Segment, list_segments
from overlay.search.lookup import gather_rows

# OSRM's own, Mapbox's, and then ours. Congestion gets its values for "not known".
NAMES = (
    b"datasources weight nodes distance duration speed congestion congestion_numeric maxspeed "
    b"heights"
)
DATASOURCES, WEIGHT, NODES, DISTANCE, DURATION, SPEED = range(6)
CONGESTION, CONGESTION_NUMERIC, MAXSPEED, HEIGHTS, NAME_COUNT = range(6, 11)


@kernel
def segments_of(leg: TracedLeg, arena: Arena) -> Many[Segment]:
    rows = take_bytes(arena, (len(as_many(leg.points, PathPoint)) - 1) * size_of(Segment))
    list_segments(leg.stretches, leg.points, rows)
    return as_many(rows, Segment)


@kernel
def put_value(writer: Writer, kind: int, segment: Segment) -> None:
    out = writer.out
    if kind in (DISTANCE, DURATION):
        value = segment.metres if kind == DISTANCE else segment.seconds
        put_number(out, ITEM, rounded(100 * value), 2)
    elif kind == WEIGHT:
        unit = 100 if weight_decimals(writer) == 2 else 10
        put_number(out, ITEM, rounded(100 * (segment.weight / unit)), 2)
    elif kind == SPEED:
        put_number(out, ITEM, rounded(10 * (segment.metres / max(segment.seconds, 0.01))), 1)
    elif kind == DATASOURCES:
        put_whole(out, ITEM, 0)
    elif kind == CONGESTION:
        put_string(out, ITEM, b"unknown")
    else:
        put_json(out, ITEM, b"null")


@kernel
def put_speed_limit(out: Text, flags: int) -> None:
    number, is_mph = flags >> LIMIT_SHIFT & NO_LIMIT, flags >> LIMIT_SHIFT & IN_MPH
    open_object(out, ITEM)
    if 0 < number < NO_LIMIT:
        put_whole(out, b"speed", number)
        put_string(out, b"unit", b"mph" if is_mph else b"km/h")
    else:
        put_bool(out, b"none" if number else b"unknown", True)
    close_object(out)


@kernel
def put_speed_limits(writer: Writer, leg: TracedLeg) -> None:
    points, stretches = as_many(leg.points, PathPoint), as_many(leg.stretches, Stretch)
    rules = as_many(writer.geo.metric.costing.rules, Rule)
    for i in range(1, len(points)):
        put_speed_limit(writer.out, rules[stretches[points[i].stretch].rule].flags)


@kernel
def put_node_ids(writer: Writer, points: Many[PathPoint]) -> None:
    """Write a node's id for each point: at an end between two nodes, the one beyond it."""
    nodes, ids = take_int64s(writer.arena, len(points)), take_int64s(writer.arena, len(points))
    for i in range(len(points)):
        nodes[i] = points[i].node
    gather_rows(writer.work, writer.geo.ids, nodes, ids)
    for i in range(len(ids)):
        put_whole(writer.out, ITEM, ids[i])


@kernel
def put_heights(out: Text, points: Many[PathPoint]) -> None:
    for i in range(len(points)):
        if points[i].height == NO_HEIGHT:
            put_json(out, ITEM, b"null")
        else:
            put_number(out, ITEM, points[i].height, 1)


@kernel
def put_annotation(writer: Writer, leg: TracedLeg) -> None:
    out, wanted, segments = writer.out, writer.style.annotations, segments_of(leg, writer.arena)
    open_object(out, b"annotation")
    for kind in range(NAME_COUNT):
        if wanted >> kind & 1 and not (kind == NODES and writer.geo.metric.graph.is_compact):
            open_array(out, word_at(NAMES, kind))
            if kind == NODES:
                put_node_ids(writer, as_many(leg.points, PathPoint))
            elif kind == HEIGHTS:
                put_heights(out, as_many(leg.points, PathPoint))
            elif kind == MAXSPEED:
                put_speed_limits(writer, leg)
            else:
                for i in range(len(segments)):
                    put_value(writer, kind, segments[i])
            close_array(out)
    if wanted >> DATASOURCES & 1:
        open_object(out, b"metadata")
        open_array(out, b"datasource_names")
        put_string(out, ITEM, writer.style.metric_name)
        close_array(out)
        close_object(out)
    close_object(out)
