"""Checking a call's arguments, and turning them into what the services take."""

from extmem.lang.arena import Arena, keep, take_bytes
from extmem.lang.decorators import kernel
from extmem.lang.intrinsics import as_many, size_of
from extmem.lang.structs import Bytes, Float64s, Utf8
from extmem.lang.text import add, add_number, character_size
from overlay.embedded.call import NEAREST, ROUTE, TABLE, Call, expect
from overlay.embedded.metrics import MetricSnapshot
from overlay.metric.filenames import LONGEST_METRIC
from overlay.osrm.annotations import HEIGHTS, NAME_COUNT, NODES
from overlay.osrm.routes import MAY_TURN_BACK, MOST_STOPS
from overlay.osrm.waypoints import MOST_NEAREST
from overlay.osrm.writer import FULL, GEOJSON, NO_OVERVIEW, SIMPLIFIED, Style
from overlay.query.journey import ANYWHERE_M, MOST_ALTERNATIVES, RADIUS_M
from overlay.query.places import PlaceQuery

NO_HEADING = -1.0
MOST_SIDE, MOST_CELLS = 1000, 10_000  # of a table
PLACE_NUMBERS = 3
# As in pocketroute.h.
OMIT_STEPS, OMIT_BANNERS, OMIT_VOICE, OMIT_WAYPOINTS = 1, 2, 4, 8
OVERVIEW_FULL, OVERVIEW_SIMPLIFIED, OVERVIEW_NONE = range(3)
POLYLINE_6, POLYLINE_5, AS_GEOJSON = range(3)


@kernel
def expect_within(call: Call, what: Utf8, value: float, least: int, most: int) -> None:
    if not least <= value <= most:
        add(call.message, what)
        add(call.message, b" must be from ")
        add_number(call.message, least, 0)
        add(call.message, b" to ")
        add_number(call.message, most, 0)
        expect(call, False, b"")


@kernel
def check_places(call: Call, what: Utf8, places: Float64s, least: int, most: int) -> None:
    message = call.message
    add(message, b"the number of ")
    expect_within(call, what, len(places) // PLACE_NUMBERS, least, most)
    for at in range(0, len(places), PLACE_NUMBERS):
        message.length, heading = 0, places[at + 2]
        add(message, what)
        add(message, b"[")
        add_number(message, at // PLACE_NUMBERS, 0)
        expect_within(call, b"].lat", places[at], -90, 90)
        expect_within(call, b"].lon", places[at + 1], -180, 180)
        if heading != NO_HEADING:
            expect_within(call, b"].heading, unless PR_NO_HEADING,", heading, 0, 360)
    message.length = 0


@kernel
def check_options(call: Call) -> None:
    options = call.options
    expect(call, options.radius_m >= 0, b"radius_m must be 0 or more")
    expect_within(call, b"heading_range", options.heading_range, 0, 180)
    expect_within(call, b"alternatives", options.alternatives, 0, MOST_ALTERNATIVES)
    expect_within(call, b"continue_straight", options.continue_straight, 0, MAY_TURN_BACK)
    expect_within(call, b"pass_vias", options.pass_vias, 0, 1)
    expect_within(call, b"omit", options.omit, 0, 2 * OMIT_WAYPOINTS - 1)
    expect_within(call, b"overview", options.overview, 0, OVERVIEW_NONE)
    expect_within(call, b"geometry", options.geometry, 0, AS_GEOJSON)
    expect_within(call, b"annotations", options.annotations, 0, (1 << NAME_COUNT) - 1)
    expect_within(call, b"imperial", options.imperial, 0, 1)


@kernel
def is_text(text: Utf8) -> bool:
    at = 0
    while at < len(text) and text[at] >= ord(" ") and character_size(text, at):
        at += character_size(text, at)
    return at == len(text)


@kernel
def check_request(call: Call) -> None:
    """Refuse a request whose arguments are out of range."""
    expect_within(call, b"the bytes of a metric's name", len(call.metric), 1, LONGEST_METRIC)
    expect(call, is_text(call.metric), b"a metric's name must be text in UTF-8")
    check_options(call)
    if call.service == ROUTE:
        check_places(call, b"places", call.places, 2, MOST_STOPS)
        has_vias = len(call.places) > 2 * PLACE_NUMBERS
        is_possible = not (has_vias and call.options.alternatives)
        expect(call, is_possible, b"a route with via places has no alternatives")
    elif call.service == NEAREST:
        check_places(call, b"places", call.places, 1, 1)
        expect_within(call, b"the number of roads", call.count, 1, MOST_NEAREST)
    elif call.service == TABLE:
        check_places(call, b"sources", call.places, 1, MOST_SIDE)
        check_places(call, b"targets", call.targets, 1, MOST_SIDE)
        cells = len(call.places) // PLACE_NUMBERS * (len(call.targets) // PLACE_NUMBERS)
        expect_within(call, b"the number of a table's cells", cells, 1, MOST_CELLS)


@kernel
def radius_of(call: Call) -> float:
    usual = ANYWHERE_M if call.service == NEAREST else RADIUS_M
    return min(call.options.radius_m, ANYWHERE_M) if call.options.radius_m else usual


@kernel
def queries_for(call: Call, places: Float64s, arena: Arena) -> Bytes:
    """Return a `PlaceQuery` for each place."""
    data = take_bytes(arena, len(places) // PLACE_NUMBERS * size_of(PlaceQuery))
    queries = as_many(data, PlaceQuery)
    for i in range(len(queries)):
        own, query = places[PLACE_NUMBERS * i :], PlaceQuery()
        query.lat, query.lon, query.radius_m = own[0], own[1], radius_of(call)
        if own[2] != NO_HEADING:
            query.has_heading, query.heading = True, own[2] if own[2] < 360 else 0.0
            query.heading_range = call.options.heading_range
            query.has_heading_range = query.heading_range > 0
        queries[i] = query
    return data


@kernel
def style_for(call: Call, snapshot: MetricSnapshot, arena: Arena) -> Style:
    options, style = call.options, keep(arena, Style())
    lacks_ids = options.annotations >> NODES & 1 and snapshot.of_graph.graph.is_compact
    expect(call, not lacks_ids, b"PR_ANNOTATE_NODES needs OSM node ids, which a compact map lacks")
    is_flat = options.annotations >> HEIGHTS & 1 and not snapshot.of_graph.graph.has_heights
    expect(call, not is_flat, b"PR_ANNOTATE_HEIGHTS needs a map that was built with --elevation")
    style.has_steps, style.has_voice = not options.omit & OMIT_STEPS, not options.omit & OMIT_VOICE
    style.has_banners = not options.omit & OMIT_BANNERS
    style.has_waypoints, style.has_hints = not options.omit & OMIT_WAYPOINTS, True
    style.is_metric, style.annotations = not options.imperial, options.annotations
    style.polyline_decimals = GEOJSON if options.geometry == AS_GEOJSON else 6 - options.geometry
    style.overview = FULL if options.overview == OVERVIEW_FULL else NO_OVERVIEW
    style.overview = SIMPLIFIED if options.overview == OVERVIEW_SIMPLIFIED else style.overview
    style.mode, style.metric_name = snapshot.facts.mode, snapshot.name
    return style
