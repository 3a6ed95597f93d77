"""The service `table` in one call, for a table small enough to fill on one thread."""

from extmem.lang.arena import Arena, keep, room, take_bytes, take_float64s, take_int32s, take_int64s
from extmem.lang.decorators import kernel
from extmem.lang.intrinsics import as_many, require, size_of
from extmem.lang.jsontext import (
    ITEM,
    close_array,
    close_object,
    open_array,
    open_object,
    put_string,
)
from extmem.lang.status import NO_ROOM, TOO_COSTLY
from extmem.lang.structs import NONE, Bytes, Int64s, Struct, Utf8
from overlay.metric.measures import LENGTH, OVERLONG, TIME, part_of
from overlay.osrm.tables import LARGEST, write_rows
from overlay.osrm.waypoints import put_waypoints
from overlay.osrm.writer import Answer, Writer, writer_for
from overlay.query.buckets import Buckets, fill_buckets, fill_rows
from overlay.query.islands import KnownMove, MovableEnd, Moves, has_room, move_an_end
from overlay.query.paths import Router
from overlay.query.places import Locator, PlaceQuery, locate
from overlay.query.polygons import Area
from overlay.query.snap import Snap
from overlay.search.dijkstra import INFINITY
from overlay.search.workspace import RowBuffer, Workspace

CHAINS = 1 << 11  # of the buckets' hash table


class Grid(Struct):
    """A table in the making. Its ends are the sources, the targets, and where any have moved to."""

    work: Workspace
    moves: Moves
    buckets: Buckets
    source_count: int
    target_count: int
    measure: Int64s  # [source * target_count + target]; NONE where there is no route
    row_cost: Int64s  # these two are room for one row
    row_measure: Int64s


@kernel
def snaps_from(grid: Grid, first: int, count: int) -> Bytes:
    return grid.moves.snaps[first * size_of(Snap) :][: count * size_of(Snap)]


@kernel
def locate_ends(writer: Writer, moves: Moves, places: Utf8, is_start: bool) -> None:
    """Add an end for each of some `PlaceQuery`s."""
    queries, locator = (
        as_many(places, PlaceQuery),
        Locator(writer.work, moves.geo, moves.area, writer.arena),
    )
    for i in range(len(queries)):
        locate(
            locator, queries[i], moves.count, is_start, as_many(moves.snaps, Snap)[moves.count :]
        )
        as_many(moves.movable, MovableEnd)[moves.count] = MovableEnd(
            is_start, not is_start, NONE, NONE, NONE
        )
        moves.count += 1


@kernel
def new_grid(writer: Writer, router: Router, sources: Utf8, targets: Utf8) -> Grid:
    """Locate a table's places. What is then left of the writer's arena is half taken."""
    arena, metric = writer.arena, keep(writer.arena, writer.geo.metric)
    moves = keep(arena, Moves(writer.geo, keep(arena, Area()), router.ends, router.request))
    most = room(arena) // 4 // size_of(Snap)
    moves.snaps, moves.known = (
        take_bytes(arena, most * size_of(Snap)),
        take_bytes(arena, most * size_of(KnownMove)),
    )
    moves.movable = take_bytes(arena, most * size_of(MovableEnd))
    height, width = len(as_many(sources, PlaceQuery)), len(as_many(targets, PlaceQuery))
    require(height + width < most, NO_ROOM)
    locate_ends(writer, moves, sources, True)
    locate_ends(writer, moves, targets, False)
    metric.is_measured, router.request.longest_dm = True, 0
    buckets = keep(arena, Buckets(metric, router.ends, router.request))
    grid = keep(
        arena, Grid(writer.work, moves, buckets, height, width, take_int64s(arena, height * width))
    )
    grid.row_cost, grid.row_measure = take_int64s(arena, width), take_int64s(arena, width)
    buckets.first, buckets.buckets = take_int32s(arena, CHAINS), take_bytes(arena, room(arena) // 8)
    buckets.arena = keep(arena, Arena(take_bytes(arena, room(arena) // 2)))
    return grid


@kernel
def fill_row(grid: Grid, source: int, cells: Int64s) -> None:
    """Fill the cells from an end to the targets that have buckets."""
    cost, measure = grid.row_cost[: len(cells)], grid.row_measure[: len(cells)]
    fill_rows(grid.work, grid.buckets, snaps_from(grid, source, 1), cost, measure)
    for i in range(len(cells)):
        cells[i] = measure[i] if cost[i] < INFINITY else NONE
        require(cells[i] == NONE or cells[i] & OVERLONG == 0, TOO_COSTLY)


@kernel
def aim_at(grid: Grid, first: int, count: int) -> int:
    """Make the buckets of as many of some ends as there is room for, and return their number."""
    grid.buckets.targets = snaps_from(grid, first, count)
    fill_buckets(grid.work, grid.buckets, False)
    require(grid.buckets.target_count > 0, NO_ROOM)
    return grid.buckets.target_count


@kernel
def leave_islands(grid: Grid, start: int, end: int, cell: Int64s) -> None:
    """Move the ends of a cell without a route, as a route would, until it has one or none moves."""
    while cell[0] == NONE:
        require(has_room(grid.moves), NO_ROOM)
        new_start, new_end = move_an_end(grid.work, grid.moves, start, end)
        if (new_start, new_end) == (start, end):
            return
        start, end = new_start, new_end
        aim_at(grid, end, 1)
        fill_row(grid, start, cell)


@kernel
def fill_grid(grid: Grid) -> None:
    first, width = 0, grid.target_count
    while first < width:
        count = aim_at(grid, grid.source_count + first, width - first)
        for source in range(grid.source_count):
            fill_row(grid, source, grid.measure[source * width + first :][:count])
        first += count
    for at in range(len(grid.measure)):
        leave_islands(grid, at // width, grid.source_count + at % width, grid.measure[at : at + 1])


@kernel
def put_matrix(writer: Writer, name: Utf8, grid: Grid, part: int, unit: int) -> None:
    row = take_float64s(writer.arena, grid.target_count)
    open_array(writer.out, name)
    for source in range(grid.source_count):
        for i in range(len(row)):
            measure = grid.measure[source * len(row) + i]
            row[i] = LARGEST if measure == NONE else part_of(measure, part) / unit
        write_rows(row, len(row), writer.out)
    close_array(writer.out)


@kernel
def answer_table(
    work: Workspace, answer: Answer, router: Router, sources: Utf8, targets: Utf8, buffer: RowBuffer
) -> None:
    """Answer `table` for two lists of `PlaceQuery`s, with durations and distances."""
    writer = writer_for(work, answer, buffer)
    grid = new_grid(writer, router, sources, targets)
    fill_grid(grid)
    open_object(writer.out, ITEM)
    put_string(writer.out, b"code", b"Ok")
    put_matrix(writer, b"durations", grid, TIME, 100)
    put_matrix(writer, b"distances", grid, LENGTH, 10)
    if writer.style.has_waypoints:
        snaps, count = as_many(grid.moves.snaps, Snap), grid.source_count
        put_waypoints(writer, b"sources", as_many(sources, PlaceQuery), snaps[:count])
        ends = snaps[count : count + grid.target_count]
        put_waypoints(writer, b"destinations", as_many(targets, PlaceQuery), ends)
    close_object(writer.out)
