"""The service `route`, from the places to the last byte of the answer."""

from extmem.lang.arena import room_for
from extmem.lang.decorators import entry, kernel
from extmem.lang.intrinsics import as_many
from extmem.lang.jsontext import (
    ITEM,
    close_array,
    close_object,
    open_array,
    open_object,
    put_string,
)
from extmem.lang.structs import Bytes, Int64s, Many, Utf8
from extmem.lang.text import add
from overlay.directions.phrasebook import look_up
from overlay.metric.facts import DRIVING
from overlay.osrm.geometry import overview_of, put_geometry
from overlay.osrm.legs import Totals, line_in, put_leg, put_leg_totals
from overlay.osrm.waypoints import put_waypoints
from overlay.osrm.writer import FULL, SIMPLIFIED, Answer, Writer, writer_for
from overlay.query.journey import Journey, find_paths, paths_in
from overlay.query.paths import LegPath, Router
from overlay.query.places import PlaceQuery
from overlay.query.snap import Snap
from overlay.search.workspace import RowBuffer, Workspace

MOST_STOPS = 500
BY_MODE, GOES_STRAIGHT_ON, MAY_TURN_BACK = range(3)  # the option `continue_straight`


@kernel
def turns_back_at_stops(straight: int, mode: int, passes_vias: bool) -> bool:
    """Tell whether a route may turn back at a place between its ends. Unless told, cars do not."""
    is_allowed = straight == MAY_TURN_BACK or (straight == BY_MODE and mode != DRIVING)
    return is_allowed and not passes_vias


@kernel
def put_route(writer: Writer, paths: Many[LegPath], stops: Int64s, more: Utf8) -> None:
    """Write a route with `more` members, a leg at a time. `stops` are the numbers of the places at
    which its legs begin and end."""
    out, style, totals = writer.out, writer.style, Totals()
    mark, writer.line.used = writer.arena.used, 0
    open_object(out, ITEM)
    open_array(out, b"legs")
    for leg in range(len(stops) - 1):
        put_leg(writer, paths, stops[leg], stops[leg + 1], totals)
        writer.arena.used = mark
    close_array(out)
    put_leg_totals(writer, totals)
    weighs_time = writer.geo.metric.costing.settings.weighs_time
    put_string(out, b"weight_name", b"routability" if weighs_time else b"distance")
    if style.has_steps and style.has_voice:
        put_string(out, b"voiceLocale", look_up(writer.describer.book.distances, b"locale"))
    if style.overview == FULL or style.overview == SIMPLIFIED:
        line = line_in(writer.line)
        line = line if style.overview == FULL else overview_of(line, writer.arena)
        put_geometry(out, line, style.polyline_decimals)
    add(out, more)
    close_object(out)
    writer.arena.used = mark


@kernel
def put_waypoints_along(writer: Writer, places: Many[PlaceQuery], paths: Many[LegPath]) -> None:
    """Write a waypoint for each place, via waypoints too: clients look a leg's `waypoint_index` up
    in this list."""
    snaps = room_for(writer.arena, Snap, len(places))
    for i in range(len(places)):
        snaps[i] = paths[i - 1].end if i else paths[0].start
    put_waypoints(writer, b"waypoints", places, snaps)


@entry
def answer_route(
    work: Workspace,
    answer: Answer,
    journey: Journey,
    router: Router,
    stops: Int64s,
    buffer: RowBuffer,
) -> None:
    """Answer `route`: locate the places, search the legs, and unpack, describe and write each."""
    writer, places = writer_for(work, answer, buffer), as_many(journey.places, PlaceQuery)
    paths = paths_in(find_paths(work, journey, router, writer.arena), writer.arena)
    out, leg_count = writer.out, len(places) - 1
    open_object(out, ITEM)
    put_string(out, b"code", b"Ok")
    open_array(out, b"routes")
    for first in range(0, len(paths), leg_count):
        put_route(writer, paths[first : first + leg_count], stops, b"")
    close_array(out)
    if writer.style.has_waypoints:
        put_waypoints_along(writer, places, paths)
    add(out, answer.more)
    close_object(out)


@entry
def write_route(
    work: Workspace, answer: Answer, blobs: Bytes, stops: Int64s, buffer: RowBuffer
) -> None:
    """Write one route whose paths are known, such as a matching or a trip."""
    writer = writer_for(work, answer, buffer)
    put_route(writer, paths_in(blobs, writer.arena), stops, answer.more)
