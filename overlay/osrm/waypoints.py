"""Waypoints: where an answer's places were snapped to. Also the service `nearest`."""

from extmem.lang.angles import rounded
from extmem.lang.arena import take_int64s
from extmem.lang.decorators import entry, kernel
from extmem.lang.intrinsics import as_many
from extmem.lang.jsontext import (
    ITEM,
    close_array,
    close_object,
    open_array,
    open_object,
    put_number,
    put_string,
    put_whole,
)
from extmem.lang.structs import Many, Utf8
from extmem.lang.text import add
from layout.coordinates import DEGREE
from layout.edges import global_id
from layout.shapes import point_count_of, point_on
from layout.signs import SignList, list_signs, sign_at
from overlay.osrm.geometry import put_location
from overlay.osrm.writer import Answer, Writer, writer_for
from overlay.query.failures import OFF_THE_MAP, require_of
from overlay.query.lines import great_circle_m
from overlay.query.places import PlaceQuery, fitting_snaps, is_same_edge, set_position
from overlay.query.polygons import Area
from overlay.query.snap import Snap, SnapQuery
from overlay.search.lookup import gather_rows
from overlay.search.workspace import RowBuffer, Workspace, load_shaped_cell

MOST_NEAREST = 100


@kernel
def signs_at(writer: Writer, snaps: Many[Snap]) -> SignList:
    work, edges = writer.work, take_int64s(writer.arena, len(snaps))
    for i in range(len(snaps)):
        edges[i] = global_id(snaps[i].cell, snaps[i].edge)
    return list_signs(work.blocks, writer.describer.signs, edges, work.scratch, writer.arena)


@kernel
def open_waypoint(writer: Writer, place: PlaceQuery, snap: Snap, name: Utf8) -> None:
    """Write a waypoint, but leave its object open for further members."""
    out = writer.out
    metres = great_circle_m(place.lat, place.lon, snap.lat / DEGREE, snap.lon / DEGREE)
    open_object(out, ITEM)
    put_string(out, b"name", name)
    put_location(out, b"location", snap.lat, snap.lon)
    put_number(out, b"distance", rounded(100 * metres), 2)
    if writer.style.has_hints:
        put_string(out, b"hint", b"")


@kernel
def put_waypoints(writer: Writer, name: Utf8, places: Many[PlaceQuery], snaps: Many[Snap]) -> None:
    signs = signs_at(writer, snaps)
    open_array(writer.out, name)
    for i in range(len(snaps)):
        open_waypoint(writer, places[i], snaps[i], sign_at(signs, i, False, writer.arena).name)
        close_object(writer.out)
    close_array(writer.out)


@entry
def write_waypoints(
    work: Workspace, answer: Answer, places: Utf8, snaps: Utf8, buffer: RowBuffer
) -> None:
    """Write an array with a waypoint for each of some `PlaceQuery`s and their `Snap`s."""
    writer = writer_for(work, answer, buffer)
    put_waypoints(writer, ITEM, as_many(places, PlaceQuery), as_many(snaps, Snap))


@kernel
def put_nodes_beside(writer: Writer, snap: Snap) -> None:
    """Write the ids of the two nodes that a snap lies between, in its direction."""
    work, geo = writer.work, writer.geo
    points, ids = take_int64s(writer.arena, 2), take_int64s(writer.arena, 2)
    shapes = load_shaped_cell(work, geo.metric, geo.shapes, snap.cell).shapes
    first = min(snap.half_index >> 1, point_count_of(shapes, snap.edge) - 2)
    for i in range(2):
        rank = first + (1 - i if snap.orientation < 0 else i)
        points[i] = global_id(snap.cell, point_on(shapes, snap.edge, rank))
    gather_rows(work, geo.ids, points, ids)
    open_array(writer.out, b"nodes")
    put_whole(writer.out, ITEM, ids[0])
    put_whole(writer.out, ITEM, ids[1])
    close_array(writer.out)


@kernel
def nearest_edges(writer: Writer, place: PlaceQuery, most: int) -> Many[Snap]:
    """Return a directed snap on each of the `most` nearest edges that meet a place's conditions."""
    query, count = SnapQuery(), 0
    set_position(query, place, Area())
    query.has_heading = True  # so that no kind of road is passed over
    snaps = fitting_snaps(writer.work, writer.geo, place, query, most, writer.arena)
    for i in range(len(snaps)):
        if count == 0 or not is_same_edge(snaps[count - 1], snaps[i]):
            snaps[count], count = snaps[i], count + 1
    return snaps[: min(count, most)]


@kernel
def put_nearest(writer: Writer, name: Utf8, place: PlaceQuery, snaps: Many[Snap]) -> None:
    open_array(writer.out, name)
    for i in range(len(snaps)):
        sign = sign_at(signs_at(writer, snaps[i : i + 1]), 0, False, writer.arena)
        open_waypoint(writer, place, snaps[i], sign.name)
        if not writer.geo.metric.graph.is_compact:
            put_nodes_beside(writer, snaps[i])
        close_object(writer.out)
    close_array(writer.out)


@entry
def answer_nearest(
    work: Workspace, answer: Answer, queries: Utf8, most: int, buffer: RowBuffer
) -> None:
    """Answer `nearest` for some `PlaceQuery`s. With several, each has a list of waypoints."""
    writer, places = writer_for(work, answer, buffer), as_many(queries, PlaceQuery)
    has_lists = writer.style.has_waypoints and len(places) > 1
    open_object(writer.out, ITEM)
    put_string(writer.out, b"code", b"Ok")
    if has_lists:
        open_array(writer.out, b"waypoints")
    for number in range(len(places)):
        mark, snaps = writer.arena.used, nearest_edges(writer, places[number], most)
        require_of(number, len(snaps) > 0, OFF_THE_MAP)
        if writer.style.has_waypoints:
            put_nearest(writer, ITEM if has_lists else b"waypoints", places[number], snaps)
        writer.arena.used = mark
    if has_lists:
        close_array(writer.out)
    add(writer.out, answer.more)
    close_object(writer.out)
