"""From a place to a snap on a road: the nearest to a position, or the one with a node's id."""

from extmem.lang.angles import cosine, rounded, sine
from extmem.lang.arena import keep
from extmem.lang.bits import Bits
from extmem.lang.decorators import entry, kernel
from extmem.lang.hashing import hash_into
from extmem.lang.idset import has_id
from extmem.lang.structs import NONE, Int64s, Struct
from extmem.records import fetch_record
from layout.coordinates import (
    UNITS_PER_METRE,
    Origin,
    length_of,
    lon_scale_at,
    nearest_whole,
    wrapped,
)
from layout.edges import cell_of, global_id, index_of
from layout.index import ABSENT, look_up
from layout.rtree import NO_CELL, NearestCells, cells_near, next_cell
from layout.series import read_series
from layout.shapes import Shapes, east_north_between, height_of, point_count_of, point_on
from layout.slopes import NO_HEIGHT
from layout.streets import (
    BEARINGS,
    Streets,
    arc_along_way,
    arc_id_at_head,
    is_dangling,
    leaves_cell,
)
from overlay.metric.costing import (
    FERRY,
    LARGEST_VALUE,
    NO_STOPPING,
    PASSABLE,
    PUSHED,
    Costing,
    is_open,
    rule_for,
)
from overlay.metric.hills import SlopeShares, is_level, level_lengths, level_lengths_of_part
from overlay.metric.inside import Metric, MetricWithGeometry
from overlay.query.polygons import Area, holds
from overlay.query.regions import absent_region_at
from overlay.query.slope_shares import find_slope_shares, length_after, turn_round
from overlay.search.workspace import ShapedCell, Workspace, load_shaped_cell, load_streets

# Handicaps: a road counts as so much further away than it is.
STOPPING_HANDICAP = 250 * UNITS_PER_METRE  # a tunnel, ferry or motorway, unless one is moving
HEADING_HANDICAP = 30 * UNITS_PER_METRE  # a road that does not run the way one is heading
PUSHING_HANDICAP = 15 * UNITS_PER_METRE  # so that a street wins over its pavement
EXIT_ONLY_HANDICAP = 3 * UNITS_PER_METRE
ON_THE_ROAD = 20 * UNITS_PER_METRE  # a place must be so near to be on a closed road or a ferry
SAME_POINT = 0.05 * UNITS_PER_METRE
ALIGNED = 0.5  # the cosine of the most that a road may differ from the heading
UNUSABLE = 1e30
ISLAND_RADII = 3  # search radii; so far may a place be moved from an island
ROUNDING = 1.0  # more than a distance can be off, so that no road in a tie is passed over
HASH_BITS = 30


class SnapQuery(Struct):
    """A position to snap."""

    lat: int
    lon: int
    within: float  # the search radius, in the units of `lat`
    is_start: bool
    has_heading: bool
    heading_east: float  # a unit vector
    heading_north: float
    reach: float  # as in `Snap`; 0 for `ISLAND_RADII` search radii
    excluded: Int64s  # the table of an `IdSet` of the directed roads that are not snapped to
    area: Area  # a position outside it is not moved into it
    keeps_out: bool  # these two are the kernel's own
    origin: Origin


class Snap(Struct):
    """The point on a road that a place is moved to, and how a route may pass it."""

    cell: int  # NONE if there is none
    edge: int
    half_index: int  # 2 * k at the edge's kth point, counted along its way; odd between two points
    lat: int
    lon: int
    along_dm: int  # from the edge's first point
    junction: int  # the own vertex of `cell` that the snap is on, or NONE
    leads_out: bool  # whether a route may begin here on a closed or avoided road
    heading: int  # as a bearing, or NONE
    bearing_agrees: int  # 1 if the way runs with the heading here, -1 if against it, else 0
    orientation: int  # off a junction: 1 to be passed only along the way, -1 only against, or 0
    is_closed: bool  # whether a position's road is closed or avoided both ways
    score: float  # the distance plus any handicaps
    tie_break: int  # decides between equal scores
    east: float  # the way's direction here, as a unit vector
    north: float
    place_lat: int  # from here on, the place that was snapped
    place_lon: int
    distance: float  # from there, in the units of `lat`
    reach: float  # how far from there it may be moved off an island; 0 if it must stay
    heading_east: float
    heading_north: float
    height: int  # from here on, of the snap again; as in `Shapes`
    level_share: int  # these three are the `SlopeShares` before it, if its edge has slopes
    uphill_share: int
    downhill_share: int


@kernel
def bearing_step(heading: float) -> int:
    """Return a heading in degrees in the units of a road's bearings."""
    return rounded(heading / 360 * BEARINGS) % BEARINGS


@kernel
def set_heading(query: SnapQuery, heading: float) -> None:
    """Have a query prefer the roads that run with a heading, given in degrees."""
    query.has_heading, query.heading_east, query.heading_north = (
        True,
        sine(heading),
        cosine(heading),
    )


@kernel
def east_north_of(shapes: Shapes, origin: Origin, point: int) -> tuple[float, float]:
    """Return how far east and north of the origin a point is."""
    east = wrapped(shapes.position[2 * point + 1] - origin.lon) * origin.lon_scale
    return east, float(shapes.position[2 * point] - origin.lat)


@kernel
def handicap_of(query: SnapQuery, flags: int, distance: float, alignment: float) -> float:
    """Return the handicap of one direction of a road, or UNUSABLE."""
    if is_open(flags):
        handicap = PUSHING_HANDICAP if flags & PUSHED else 0.0
    elif flags & PASSABLE and query.is_start and distance <= ON_THE_ROAD:
        handicap = EXIT_ONLY_HANDICAP
    else:
        return UNUSABLE
    if query.has_heading:
        return handicap + (HEADING_HANDICAP if alignment < ALIGNED else 0.0)
    if flags & FERRY and distance > ON_THE_ROAD:
        return UNUSABLE  # a stop on land must not end up in mid-sea
    return handicap + (STOPPING_HANDICAP if flags & NO_STOPPING else 0.0)


@kernel
def tie_break_of(shaped: ShapedCell, metric: Metric, edge: int) -> int:
    """Return a number that orders equally near edges, the better road first. It is made of the
    edge's facts and not its number, which depends on the cells."""
    streets, shapes, mixed, pace = shaped.streets, shaped.shapes, 0, LARGEST_VALUE
    for rank in range(point_count_of(shapes, edge)):
        position = shapes.position[2 * point_on(shapes, edge, rank) :]
        mixed = hash_into(
            hash_into(mixed + position[0], 1 << HASH_BITS) + position[1], 1 << HASH_BITS
        )
    for against in range(2):
        rule = rule_for(metric.costing, streets, arc_along_way(streets, edge) ^ against)
        mixed = hash_into(mixed + rule.flags + rule.time_pace, 1 << HASH_BITS)
        pace = min(pace, rule.weight_pace) if rule.flags & PASSABLE else pace
    return pace << HASH_BITS | mixed


@kernel
def is_better(score: float, tie_break: int, other: Snap) -> bool:
    return score < other.score or (score == other.score and tie_break < other.tie_break)


@kernel
def usable_flags(shaped: ShapedCell, metric: Metric, query: SnapQuery, arc: int) -> int:
    """Return the flags of an arc's rule, or none if it is excluded or no route takes it."""
    if has_id(query.excluded, global_id(shaped.streets.cell, arc)) or is_dangling(
        shaped.streets, arc >> 1
    ):
        return 0
    return rule_for(metric.costing, shaped.streets, arc).flags


@kernel
def latitude_gap(shapes: Shapes, edge: int, lat: int) -> int:
    """Return how far north or south of all an edge's points a latitude is."""
    position = shapes.position
    one, other = position[2 * shapes.end[2 * edge]], position[2 * shapes.end[2 * edge + 1]]
    south, north = min(one, other), max(one, other)
    for point in range(shapes.first_point[edge], shapes.first_point[edge + 1]):
        south, north = min(south, position[2 * point]), max(north, position[2 * point])
    return max(south - lat, lat - north)


@kernel
def try_edge(shaped: ShapedCell, metric: Metric, query: SnapQuery, edge: int, best: Snap) -> None:
    """Move `best` to an edge's best point, if that is better and within the search radius."""
    streets, shapes = shaped.streets, shaped.shapes
    forward = usable_flags(shaped, metric, query, arc_along_way(streets, edge))
    backward = usable_flags(shaped, metric, query, arc_along_way(streets, edge) ^ 1)
    if not (forward | backward) & PASSABLE:
        return
    tie_break = NONE
    for segment in range(point_count_of(shapes, edge) - 1):
        one, other = point_on(shapes, edge, segment), point_on(shapes, edge, segment + 1)
        east, north = east_north_of(shapes, query.origin, one)
        run_east, run_north = east_north_between(shapes, query.origin, one, other)
        gap = max(abs(east) - abs(run_east), abs(north) - abs(run_north))
        if gap > min(best.score, query.within) + ROUNDING:
            continue
        run = max(length_of(run_east, run_north), 1e-9)
        ahead = min(max(-(east * run_east + north * run_north) / run, 0.0), run)
        distance = length_of(east + run_east * ahead / run, north + run_north * ahead / run)
        alignment = (run_east * query.heading_east + run_north * query.heading_north) / run
        score = distance + min(
            handicap_of(query, forward, distance, alignment),
            handicap_of(query, backward, distance, -alignment),
        )
        if score > best.score or score >= UNUSABLE or distance > query.within:
            continue
        tie_break = tie_break_of(shaped, metric, edge) if tie_break == NONE else tie_break
        lat = shapes.position[2 * one] + nearest_whole(run_north * ahead / run)
        eastward = nearest_whole(run_east * ahead / run / query.origin.lon_scale)
        lon = wrapped(shapes.position[2 * one + 1] + eastward)
        if is_better(score, tie_break, best) and not (
            query.keeps_out and holds(query.area, lat, lon)
        ):
            best.score, best.tie_break, best.distance = score, tie_break, distance
            best.cell, best.edge, best.lat, best.lon = streets.cell, edge, lat, lon
            best.half_index = 2 * segment + (
                0 if ahead < SAME_POINT else 2 if ahead > run - SAME_POINT else 1
            )
            best.bearing_agrees = (alignment > 0) - (alignment < 0)
            best.east, best.north = run_east / run, run_north / run
            best.is_closed = not (is_open(forward) or is_open(backward))


@kernel
def try_cell(shaped: ShapedCell, metric: Metric, query: SnapQuery, best: Snap) -> None:
    """Move `best` to a cell's best point, if that is better and within the search radius."""
    for edge in range(len(shaped.streets.length_dm)):
        if latitude_gap(shaped.shapes, edge, query.lat) <= min(best.score, query.within) + ROUNDING:
            try_edge(shaped, metric, query, edge, best)


@kernel
def height_past(shapes: Shapes, origin: Origin, edge: int, rank: int, distance: float) -> int:
    """Return the height at some distance past an edge's `rank`th point, in units of latitude."""
    one = height_of(shapes, point_on(shapes, edge, rank))
    other = height_of(shapes, point_on(shapes, edge, rank + 1))
    if min(one, other) == NO_HEIGHT:
        return one
    share = min(distance / length_after(shapes, origin, edge, rank), 1.0)
    return one + nearest_whole((other - one) * share)


@kernel
def set_slope_shares(shaped: ShapedCell, snap: Snap) -> None:
    """Work out what slopes lie before a snap, from its edge and how far along that it is."""
    shares = SlopeShares()
    if not is_level(shaped.streets, 2 * snap.edge):
        find_slope_shares(shaped, snap.edge, snap.along_dm, shares)
    snap.level_share, snap.uphill_share = shares.level, shares.uphill
    snap.downhill_share = shares.downhill


@kernel
def level_lengths_to(
    costing: Costing, streets: Streets, arc: int, snap: Snap, along_dm: int
) -> tuple[int, int]:
    """Return the level lengths of an arc's first `along_dm`. Unless that is none or all of it, it
    ends at the snap."""
    if along_dm == 0 or is_level(streets, arc):
        return along_dm, along_dm
    if along_dm == streets.length_dm[arc >> 1]:
        return level_lengths(costing, streets, arc)
    shares = SlopeShares(snap.level_share, snap.uphill_share, snap.downhill_share)
    if streets.way[arc] & 1:
        turn_round(shares)
    return level_lengths_of_part(costing, streets, arc, shares)


@kernel
def set_along_dm(shaped: ShapedCell, snap: Snap) -> None:
    """Work out how far along its edge a snap is, and how high. One at a point takes that point's
    position."""
    streets, shapes, edge = shaped.streets, shaped.shapes, snap.edge
    point = point_on(shapes, edge, snap.half_index >> 1)
    if snap.half_index & 1 == 0:
        snap.lat, snap.lon = shapes.position[2 * point], shapes.position[2 * point + 1]
    origin = Origin(snap.lat, snap.lon, lon_scale_at(shapes.position[2 * shapes.end[2 * edge]]))
    east, north = east_north_of(shapes, origin, point)
    along, total = length_of(east, north), 1e-9
    snap.height = height_past(shapes, origin, edge, snap.half_index >> 1, along)
    for segment in range(point_count_of(shapes, edge) - 1):
        one, other = point_on(shapes, edge, segment), point_on(shapes, edge, segment + 1)
        east, north = east_north_between(shapes, origin, one, other)
        total += length_of(east, north)
        along += length_of(east, north) if segment < snap.half_index >> 1 else 0.0
    snap.along_dm = nearest_whole(streets.length_dm[edge] * min(along / total, 1.0))
    set_slope_shares(shaped, snap)


@kernel
def complete_snap(work: Workspace, geo: MetricWithGeometry, snap: Snap) -> None:
    """Work out the rest of a snap from its cell, edge and half index."""
    shaped = load_shaped_cell(work, geo.metric, geo.shapes, snap.cell)
    streets, shapes, edge = shaped.streets, shaped.shapes, snap.edge
    set_along_dm(shaped, snap)
    point, snap.junction = point_on(shapes, edge, snap.half_index >> 1), NONE
    if snap.half_index & 1 == 0 and point < streets.own_count:
        snap.junction = point
    elif (
        snap.half_index & 1 == 0
        and point < shapes.first_point[0]
        and leaves_cell(streets, 2 * edge)
    ):
        arc_id = arc_id_at_head(streets, 2 * edge)  # a ghost: its own cell knows the roads there
        snap.cell, snap.edge = cell_of(arc_id), index_of(arc_id) >> 1
        snap.junction = load_streets(work, geo.metric, snap.cell).end[index_of(arc_id) ^ 1]


@kernel
def begin_query(work: Workspace, geo: MetricWithGeometry, query: SnapQuery) -> NearestCells:
    """Fill in the kernel's own fields of a query, and begin to list the cells near it."""
    query.origin = keep(work.notes, Origin(query.lat, query.lon, lon_scale_at(query.lat)))
    query.keeps_out = len(query.area.boxes) > 0 and not holds(query.area, query.lat, query.lon)
    return cells_near(geo.boxes, geo.metric.graph.cells, query.origin, work.notes)


@kernel
def repeat_query(query: SnapQuery, snap: Snap, is_start: bool, area: Area) -> None:
    """Fill a query for the place of a snap, all but its search radius."""
    query.lat, query.lon, query.reach = snap.place_lat, snap.place_lon, snap.reach
    query.is_start, query.area, query.has_heading = is_start, area, snap.heading != NONE
    query.heading_east, query.heading_north = snap.heading_east, snap.heading_north


@kernel
def find_snap(work: Workspace, geo: MetricWithGeometry, query: SnapQuery, snap: Snap) -> None:
    """Find the best snap on a road that the profile may use. The notes are left as they were.

    A place in a region that the map lacks has a snap only if it is on a road.
    """
    mark, nearby = work.notes.used, begin_query(work, geo, query)
    snap.cell, snap.score = NONE, UNUSABLE
    while True:
        within = min(snap.score, query.within) + ROUNDING
        cell = next_cell(work.blocks, nearby, within, work.scratch)
        if cell == NO_CELL:
            break
        try_cell(load_shaped_cell(work, geo.metric, geo.shapes, cell), geo.metric, query, snap)
    work.notes.used = mark
    is_off_road = snap.cell != NONE and snap.distance > ON_THE_ROAD
    if is_off_road and absent_region_at(work, geo.metric.graph, query.lat, query.lon) != NONE:
        snap.cell = NONE
    if snap.cell != NONE:
        snap.leads_out, snap.place_lat, snap.place_lon = query.is_start, query.lat, query.lon
        snap.heading_east, snap.heading_north = query.heading_east, query.heading_north
        snap.reach = query.reach if query.reach else ISLAND_RADII * query.within
        complete_snap(work, geo, snap)


@entry
def snap_position(work: Workspace, geo: MetricWithGeometry, query: SnapQuery, snap: Snap) -> None:
    """Find the best snap for a position. Its `cell` is NONE if no road is near enough."""
    work.notes.used = 0
    find_snap(work, geo, query, snap)


@kernel
def find_point(work: Workspace, geo: MetricWithGeometry, node_id: int) -> int:
    """Return the global id of the point that is the OSM node with an id, or NONE."""
    work.scratch.used = 0
    _, cell = look_up(work.blocks, geo.metric.graph.index, node_id, work.scratch)
    if cell != ABSENT:
        bits = Bits(fetch_record(work.blocks, geo.ids, cell, work.scratch))
        ids = read_series(bits, 1, work.scratch)
        for point in range(len(ids)):
            if ids[point] == node_id:
                return global_id(cell, point)
    return NONE


@entry
def snap_node(work: Workspace, geo: MetricWithGeometry, node_id: int, snap: Snap) -> None:
    """Find the snap at the OSM node with an id. Its `cell` is NONE if no road has that node."""
    point, snap.cell = find_point(work, geo, node_id), NONE
    if point == NONE:
        return
    shaped = load_shaped_cell(work, geo.metric, geo.shapes, cell_of(point))
    shapes = shaped.shapes
    for edge in range(len(shapes.end) // 2):
        for k in range(0 if is_dangling(shaped.streets, edge) else point_count_of(shapes, edge)):
            if point_on(shapes, edge, k) == index_of(point):
                snap.cell, snap.edge, snap.half_index = cell_of(point), edge, 2 * k
                complete_snap(work, geo, snap)
                snap.place_lat, snap.place_lon = snap.lat, snap.lon
                return


@entry
def nearest_vertex(work: Workspace, geo: MetricWithGeometry, query: SnapQuery, snap: Snap) -> None:
    """Snap to a weighted graph's nearest vertex. `junction` is a stored vertex of its cell."""
    work.notes.used = 0
    origin = Origin(query.lat, query.lon, lon_scale_at(query.lat))
    nearby = cells_near(geo.boxes, geo.metric.graph.cells, origin, work.notes)
    snap.cell, snap.score = NONE, query.within
    while True:
        cell = next_cell(work.blocks, nearby, snap.score, work.scratch)
        if cell == NO_CELL:
            return
        work.scratch.used = 0
        bits = Bits(fetch_record(work.blocks, geo.shapes, cell, work.scratch))
        position = read_series(bits, 2, work.scratch)
        for vertex in range(len(position) // 2):
            lat, lon = position[2 * vertex], position[2 * vertex + 1]
            distance = length_of(wrapped(lon - origin.lon) * origin.lon_scale, lat - origin.lat)
            if distance < snap.score:
                snap.score, snap.cell, snap.junction = distance, cell, vertex
                snap.lat, snap.lon = lat, lon
