"""From a place as a request gives it, with any conditions, to its snap."""

from extmem.lang.angles import angle_between, bearing_of, rounded
from extmem.lang.arena import Arena, aligned_rest_of, take_bytes
from extmem.lang.decorators import entry, kernel
from extmem.lang.intrinsics import as_many, size_of
from extmem.lang.structs import NONE, Many, Struct
from layout.coordinates import DEGREE, UNITS_PER_METRE, lon_scale_at, wrapped
from overlay.metric.costing import keeps_left, rule_for
from overlay.metric.inside import MetricWithGeometry
from overlay.query.failures import NO_SUCH_HEADING, OFF_THE_MAP, UNKNOWN_ID, require_of
from overlay.query.nearby import snaps_near
from overlay.query.polygons import Area
from overlay.query.snap import Snap, SnapQuery, bearing_step, set_heading, snap_node, snap_position
from overlay.search.workspace import RowBuffer, Workspace, load_streets

EITHER_SIDE, DRIVING_SIDE, OPPOSITE_SIDE = range(3)
FEWEST_TRIED, MOST_TRIED = 8, 512  # of the nearest roads, in looking for one with some heading
ON_THE_LINE = 0.1 * UNITS_PER_METRE  # a place so near to a road is on neither side of it


class PlaceQuery(Struct):
    """A place of a request: an OSM node, or a position with any conditions on its road."""

    is_node: bool
    node_id: int
    lat: float  # in degrees
    lon: float
    radius_m: float
    must_stay_within: bool  # whether the radius holds for leaving an island too
    has_heading: bool
    heading: float  # in degrees clockwise from north
    has_heading_range: bool  # whether the road must run within `heading_range` of the heading
    heading_range: float
    side: int  # of the road, on which the place must be


@kernel
def set_position(query: SnapQuery, asked: PlaceQuery, area: Area) -> None:
    """Fill a query with a place's position and radius, but not its heading."""
    query.lat, query.lon = rounded(asked.lat * DEGREE), rounded(asked.lon * DEGREE)
    query.within, query.area = asked.radius_m * UNITS_PER_METRE, area


@kernel
def directed_snaps(
    work: Workspace, geo: MetricWithGeometry, query: SnapQuery, most: int, arena: Arena
) -> Many[Snap]:
    """Return a snap for each open direction of the `most` nearest roads."""
    rows = RowBuffer(aligned_rest_of(arena))
    snaps_near(work, geo, query, most, rows)
    return as_many(take_bytes(arena, rows.count * size_of(Snap)), Snap)


@kernel
def within_heading_range(snaps: Many[Snap], asked: PlaceQuery) -> Many[Snap]:
    """Keep those of some directed snaps that run as a place requires."""
    count = 0
    for i in range(len(snaps)):
        snap = snaps[i]
        bearing = bearing_of(snap.orientation * snap.east, snap.orientation * snap.north)
        if abs(angle_between(asked.heading, bearing)) <= asked.heading_range + 0.5:
            snaps[count] = snap
            count += 1
    return snaps[:count]


@kernel
def fitting_snaps(
    work: Workspace,
    geo: MetricWithGeometry,
    asked: PlaceQuery,
    query: SnapQuery,
    count: int,
    arena: Arena,
) -> Many[Snap]:
    """Return snaps on the directed roads within a place's range of heading, the nearest first.

    They are on `count` roads, if there are so many among the nearest few hundred.
    """
    if not asked.has_heading_range:
        return directed_snaps(work, geo, query, count, arena)
    most, query.has_heading = FEWEST_TRIED, True  # so that no kind of road is passed over
    while True:
        snaps = within_heading_range(directed_snaps(work, geo, query, most, arena), asked)
        if len(snaps) >= 2 * count - 1 or most == MOST_TRIED:
            return snaps
        most *= FEWEST_TRIED


@kernel
def is_same_edge(one: Snap, other: Snap) -> bool:
    return one.cell == other.cell and one.edge == other.edge


@kernel
def rightward_of(snap: Snap) -> float:
    """Return how far to the right of a directed snap its place is, in the units of `lat`."""
    east = wrapped(snap.place_lon - snap.lon) * lon_scale_at(snap.lat)
    return snap.orientation * (east * snap.north - (snap.place_lat - snap.lat) * snap.east)


@kernel
def with_place_on_its_side(snaps: Many[Snap], side: int, drives_left: bool) -> Snap:
    """Return the first road's snap. It has an orientation if only one direction will do."""
    nearest = snaps[0]
    if len(snaps) > 1 and is_same_edge(nearest, snaps[1]):
        rightward = rightward_of(nearest)
        if side == EITHER_SIDE or abs(rightward) <= ON_THE_LINE:
            nearest.orientation = 0
        elif (rightward > 0) != (drives_left == (side == OPPOSITE_SIDE)):
            return snaps[1]
    return nearest


class Locator(Struct):
    """What locating the places of one request takes."""

    work: Workspace
    geo: MetricWithGeometry
    area: Area  # that the request avoids
    arena: Arena


@kernel
def meet_conditions(locator: Locator, asked: PlaceQuery, number: int, snap: Many[Snap]) -> None:
    """Move a snap to the nearest road that runs as its place requires, and orient it."""
    query, mark, reach = SnapQuery(), locator.arena.used, snap[0].reach
    set_position(query, asked, locator.area)
    snaps = fitting_snaps(locator.work, locator.geo, asked, query, 1, locator.arena)
    require_of(number, len(snaps) > 0 or not asked.has_heading_range, NO_SUCH_HEADING)
    if len(snaps):
        metric = locator.geo.metric
        streets = load_streets(locator.work, metric, snaps[0].cell)
        flags = rule_for(metric.costing, streets, 2 * snaps[0].edge).flags
        snap[0] = with_place_on_its_side(snaps, asked.side, keeps_left(metric.graph, flags))
        snap[0].reach = 0.0 if asked.has_heading_range else reach
    locator.arena.used = mark


@kernel
def locate(
    locator: Locator, asked: PlaceQuery, number: int, is_start: bool, out: Many[Snap]
) -> None:
    """Write the snap of a request's place to `out[0]`. A failure gives its number."""
    out[0] = Snap()
    snap, query = out[0], SnapQuery()
    snap.heading = bearing_step(asked.heading) if asked.has_heading else NONE
    if asked.is_node:
        snap.leads_out = is_start
        snap_node(locator.work, locator.geo, asked.node_id, snap)
        require_of(number, snap.cell != NONE, UNKNOWN_ID)
        return
    set_position(query, asked, locator.area)
    query.is_start, query.reach = is_start, query.within * asked.must_stay_within
    if asked.has_heading:
        set_heading(query, asked.heading)
    snap_position(locator.work, locator.geo, query, snap)
    require_of(number, snap.cell != NONE, OFF_THE_MAP)
    if asked.has_heading_range or asked.side != EITHER_SIDE:
        meet_conditions(locator, asked, number, out)


@entry
def locate_place(
    work: Workspace,
    geo: MetricWithGeometry,
    area: Area,
    asked: PlaceQuery,
    is_start: bool,
    out: RowBuffer,
) -> None:
    """Write the `Snap` of one place."""
    arena, out.count = Arena(out.rows), 1
    snap = take_bytes(arena, size_of(Snap))
    locate(Locator(work, geo, area, arena), asked, 0, is_start, as_many(snap, Snap))
