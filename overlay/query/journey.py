"""From the places of a route on a street map to the paths of its legs."""

import math

from extmem.lang.arena import Arena, aligned_rest_of, room_for, take_bytes, take_int64s
from extmem.lang.decorators import entry, kernel
from extmem.lang.intrinsics import as_many, copy, require, size_of
from extmem.lang.status import INCONSISTENT
from extmem.lang.structs import NONE, Bytes, Many, Struct, Utf8
from layout.coordinates import EARTH_RADIUS_M
from overlay.metric.inside import MetricWithGeometry
from overlay.query.alternatives import alternatives_to
from overlay.query.failures import NO_ROUTE, require_of
from overlay.query.islands import MOVES_PER_PAIR, KnownMove, MovableEnd, Moves, move_an_end
from overlay.query.paths import (
    FoundPath,
    LegPath,
    LegSearch,
    Router,
    add_found_path,
    search_leg,
    view_path,
)
from overlay.query.places import Locator, PlaceQuery, locate
from overlay.query.polygons import Area
from overlay.query.seeds import is_same_place
from overlay.query.snap import Snap
from overlay.query.vias import orient_vias
from overlay.search.workspace import RowBuffer, Workspace

RADIUS_M = 2000.0  # within which a place's road is looked for, unless another is given
ANYWHERE_M = 2 * math.pi * EARTH_RADIUS_M
MOST_ALTERNATIVES = 5


class Journey(Struct):
    """A route as it is asked for."""

    geo: MetricWithGeometry
    area: Area  # that it avoids
    places: Utf8  # `PlaceQuery`s, two or more
    wants_path: bool  # or else only the legs' costs
    may_turn_back: bool  # at a via place
    alternative_count: int  # the most; only for two places


@entry
def first_at_same_place(snaps: Bytes, number: int) -> int:
    """Return the first of the places in a row that are at the spot of one. They move together."""
    rows = as_many(snaps, Snap)
    while number and is_same_place(rows[number - 1], rows[number]):
        number -= 1
    return number


@entry
def move_start(snaps: Bytes, leg: int, to: Snap) -> int:
    """Move a leg's start, and return the first leg that must be searched again."""
    first = first_at_same_place(snaps, leg)
    for number in range(first, leg + 1):
        as_many(snaps, Snap)[number] = to
    return max(0, first - 1)


@entry
def move_off_island(
    work: Workspace, journey: Journey, router: Router, snaps: Bytes, leg: int, room: Bytes
) -> int:
    """Move one end of a leg that has no route, and return the first leg that must be searched
    again. If neither can move, fail with NO_ROUTE."""
    arena, rows, most = Arena(room), as_many(snaps, Snap), 2 + MOVES_PER_PAIR
    moves = Moves(journey.geo, journey.area, router.ends, router.request)
    moves.snaps, moves.count = take_bytes(arena, most * size_of(Snap)), 2
    moves.movable = take_bytes(arena, most * size_of(MovableEnd))
    moves.known = take_bytes(arena, most * size_of(KnownMove))
    tried, roles = as_many(moves.snaps, Snap), as_many(moves.movable, MovableEnd)
    tried[0], tried[1] = rows[leg], rows[leg + 1]
    roles[0] = MovableEnd(True, first_at_same_place(snaps, leg) > 0, NONE, NONE, NONE)
    roles[1] = MovableEnd(leg + 2 < len(rows), True, NONE, NONE, NONE)
    start, end = move_an_end(work, moves, 0, 1)
    require_of(leg, start != 0 or end != 1, NO_ROUTE)
    rows[leg + 1] = tried[end]
    return leg if start == 0 else move_start(snaps, leg, tried[start])


@kernel
def search_legs(legs: LegSearch, journey: Journey, snaps: Bytes) -> Bytes:
    """Search each leg, and return the blobs of their paths. Where one has none, move an end and go
    back to the leg that leads there."""
    arena, rows, leg, path = legs.arena, as_many(snaps, Snap), 0, LegPath()
    first_byte = take_int64s(arena, len(rows))
    aligned_rest_of(arena)
    while leg < len(rows) - 1:
        first_byte[leg] = arena.used
        if search_leg(legs, rows[leg], rows[leg + 1]):
            view_path(arena.memory[first_byte[leg] :], path)
            leg += 1
            rows[leg] = path.end
        else:
            room = aligned_rest_of(arena)
            leg = move_off_island(legs.work, journey, legs.router, snaps, leg, room)
            arena.used = first_byte[leg]
    return arena.memory[first_byte[0] : arena.used]


@kernel
def with_alternatives(legs: LegSearch, blob: Bytes, most: int) -> Bytes:
    """Return the blobs of the path that was searched last, and of up to `most` others."""
    arena, request, path = legs.arena, legs.router.request, LegPath()
    view_path(blob, path)
    if not path.header.is_searched:
        return blob
    plain = path.header.plain_count
    best = FoundPath(path.header.cost, request.first_seed, request.last_seed)
    best.via, best.costs = path.via[plain:], path.costs[plain:]
    others, blobs = alternatives_to(legs, best, most), Arena(aligned_rest_of(arena))
    add_found_path(blobs, legs.router.ends, path.start, path.end, best)
    for i in range(len(others)):
        add_found_path(blobs, legs.router.ends, path.start, path.end, others[i])
    return take_bytes(arena, blobs.used)


@kernel
def locate_all(work: Workspace, journey: Journey, arena: Arena) -> Bytes:
    """Return the `Snap` of each place."""
    places = as_many(journey.places, PlaceQuery)
    snaps = take_bytes(arena, len(places) * size_of(Snap))
    locator = Locator(work, journey.geo, journey.area, arena)
    for number in range(len(places)):
        locate(locator, places[number], number, number == 0, as_many(snaps, Snap)[number:])
    return snaps


@kernel
def find_paths(work: Workspace, journey: Journey, router: Router, arena: Arena) -> Bytes:
    """Return the blobs of a journey's paths: one for each leg, and then any alternatives."""
    snaps = locate_all(work, journey, arena)
    place_count, mark = len(as_many(snaps, Snap)), arena.used
    require(place_count > 1, INCONSISTENT)
    legs = LegSearch(work, journey.geo.metric, router, journey.wants_path, arena)
    if place_count > 2 and not journey.may_turn_back:
        legs.wants_path = False
        search_legs(legs, journey, snaps)  # which moves the places that are on islands
        arena.used, legs.wants_path = mark, journey.wants_path
        orient_vias(legs, journey.geo, as_many(snaps, Snap))
    blobs = search_legs(legs, journey, snaps)
    if place_count == 2 and journey.alternative_count:
        return with_alternatives(legs, blobs, journey.alternative_count)
    return blobs


@kernel
def paths_in(blobs: Bytes, arena: Arena) -> Many[LegPath]:
    """Return a view of each of some paths' blobs."""
    count, at, path = 0, 0, LegPath()
    while at < len(blobs):
        view_path(blobs[at:], path)
        count, at = count + 1, at + path.header.size
    paths = room_for(arena, LegPath, count)
    for i in range(count):
        view_path(blobs, paths[i])
        blobs = blobs[paths[i].header.size :]
    return paths


@entry
def find_route(work: Workspace, journey: Journey, router: Router, out: RowBuffer) -> int:
    """Leave the blobs of a journey's paths at the start of the buffer, and return their size."""
    blobs = find_paths(work, journey, router, Arena(out.rows))
    copy(out.rows, blobs)
    return len(blobs)
