"""Reading an unpacked leg off a street map: its lengths and times, its junctions, its points."""

import numpy as np

from extmem.lang.decorators import entry, kernel
from extmem.lang.intrinsics import as_many, place, require, size_of
from extmem.lang.status import INCONSISTENT
from extmem.lang.structs import NONE, Bytes, Int64s, Many, Struct
from extmem.records import Records
from layout.edges import cell_of, global_id, index_of
from layout.shapes import height_of, point_count_of, point_on
from layout.slopes import NO_HEIGHT
from layout.streets import BEARINGS, Streets, arc_id_at_head, arcs_out
from overlay.metric.costing import (
    PASSABLE,
    PUSHED,
    Costing,
    at_pace,
    is_junction,
    is_open,
    node_rule_for,
    rule_for,
    turn_costs,
    zone_costs,
)
from overlay.metric.inside import Metric, MetricWithGeometry
from overlay.query.snap import Snap, level_lengths_to
from overlay.search.prefetch import plan_streets
from overlay.search.workspace import (
    RowBuffer,
    ShapedCell,
    Workspace,
    load_shaped_cell,
    load_streets,
    next_row,
)

BEARING_DEGREES = 360 / BEARINGS


class UnpackedPath(Struct):
    """The directed roads of a leg. The first and the last are travelled in part."""

    arc_id: Int64s
    start: Snap
    end: Snap
    from_dm: int  # along the first road
    to_dm: int  # along the last; NONE for all of it


def whole_road(arc_id: int) -> UnpackedPath:
    """Return the path along one directed road, from its first junction to its last."""
    return UnpackedPath(np.array([arc_id], np.int64), any_junction(), any_junction())


def any_junction() -> Snap:
    """Return a snap for the end of a path that travels all of its first or last road."""
    return Snap(junction=0)


class Stretch(Struct):
    """The length, time and rule of one road of a leg."""

    length_dm: int
    time: int  # in hundredths of a second
    delay: int  # the same, on turning into it
    weight: int  # with that turn's, but for a U-turn's penalty
    rule: int
    first_bearing: int
    last_bearing: int
    is_u_turn: int
    edge: int  # its global id, to look its sign up
    is_against_way: int
    is_one_way: int  # for the profile
    node_flags: int  # of the rule of the node at its start
    way_back: int  # the arc in its cell that leads back along the road before it
    branch_end: int  # the branches at its start are those up to here


class Branch(Struct):
    """A road that a leg passes at a junction and does not take."""

    bearing: float  # in degrees
    flags: int  # these two of its rule, going out
    rank: int
    leads_in: bool  # whether the profile could come from it
    arc: int  # in the cell of the leg's road that begins there


class PathPoint(Struct):
    """A point of a leg's line."""

    lat: int
    lon: int
    point: int  # its global id, to look its node's id up; NONE between two nodes
    stretch: int  # the one that leads here
    node: int  # the same as `point`; at an end between two nodes, the one beyond it
    height: int  # in decimetres; NO_HEIGHT only if no point of the leg has one


@kernel
def as_seen_from(flags: int, own_flags: int) -> int:
    """Return a road's flags as they count in directions: who rides sees no road that is pushed."""
    return flags & ~PASSABLE if flags & ~own_flags & PUSHED else flags


@kernel
def list_branches(
    costing: Costing, streets: Streets, arriving: int, arc: int, out: RowBuffer
) -> None:
    """Write a `Branch` for each other road at the junction between `arriving` and `arc`."""
    roads = arcs_out(streets, streets.end[arc])
    own = rule_for(costing, streets, arriving).flags | rule_for(costing, streets, arc).flags
    for i in range(len(roads)):
        road = roads[i]
        if road != arc and road != arriving ^ 1:
            rule, rule_in = rule_for(costing, streets, road), rule_for(costing, streets, road ^ 1)
            bearing = streets.bearing[road] * BEARING_DEGREES
            flags, leads_in = (
                as_seen_from(rule.flags, own),
                is_open(as_seen_from(rule_in.flags, own)),
            )
            branch = Branch(bearing, flags, rule.rank, leads_in, road)
            place(next_row(out, size_of(Branch)), branch)


@entry
def list_stretches(
    work: Workspace, metric: Metric, unpacked: UnpackedPath, stretches: Bytes, branches: RowBuffer
) -> None:
    """Fill a `Stretch` for each road. Branches are listed only if there is room for any."""
    costing, rows, previous = metric.costing, as_many(stretches, Stretch), NONE
    branches.count = 0
    if not len(unpacked.arc_id):
        return
    planned = plan_streets(work, metric, Records(), unpacked.arc_id)
    streets = load_streets(work, metric, cell_of(unpacked.arc_id[0]))
    for i in range(len(unpacked.arc_id)):
        if i == planned:
            planned += plan_streets(work, metric, Records(), unpacked.arc_id[i:])
        if cell_of(unpacked.arc_id[i]) != streets.cell:
            streets = load_streets(work, metric, cell_of(unpacked.arc_id[i]))
        arc, row = index_of(unpacked.arc_id[i]), rows[i]
        rule = rule_for(costing, streets, arc)
        first = unpacked.from_dm if i == 0 else 0
        is_cut_short = i == len(rows) - 1 and unpacked.to_dm != NONE
        last = unpacked.to_dm if is_cut_short else streets.length_dm[arc >> 1]
        row.length_dm = last - first
        first_time_dm, first_weight_dm = level_lengths_to(
            costing, streets, arc, unpacked.start, first
        )
        end = unpacked.end if last > first else unpacked.start
        time_dm, weight_dm = level_lengths_to(costing, streets, arc, end, last)
        row.time = at_pace(rule.time_pace, time_dm) - at_pace(rule.time_pace, first_time_dm)
        row.rule, row.edge = costing.rule_of[streets.way[arc]], global_id(streets.cell, arc >> 1)
        row.is_against_way, row.first_bearing = streets.way[arc] & 1, streets.bearing[arc]
        row.last_bearing = (streets.bearing[arc ^ 1] + BEARINGS // 2) % BEARINGS
        row.is_one_way = (
            as_seen_from(rule_for(costing, streets, arc ^ 1).flags, rule.flags) & PASSABLE == 0
        )
        row.delay = row.is_u_turn = row.node_flags = row.way_back = penalty = 0
        if i > 0:
            arriving = index_of(previous)
            require(cell_of(previous) == streets.cell, INCONSISTENT)
            require(streets.end[arriving ^ 1] == streets.end[arc], INCONSISTENT)
            at_junction = is_junction(costing, streets, streets.end[arc])
            row.delay, penalty = turn_costs(costing, streets, arriving, arc, at_junction)
            row.is_u_turn, row.way_back = arc == arriving ^ 1, arriving ^ 1
            row.node_flags = node_rule_for(costing, streets, streets.end[arc]).flags
            if len(branches.rows):
                list_branches(costing, streets, arriving, arc, branches)
        elif unpacked.start.junction != NONE:
            row.delay, _ = zone_costs(costing.settings, 0, rule.flags)
        row.weight = at_pace(rule.weight_pace, weight_dm) - at_pace(
            rule.weight_pace, first_weight_dm
        )
        row.weight += row.delay * costing.settings.weighs_time + penalty
        row.branch_end, previous = branches.count, arc_id_at_head(streets, arc)


@kernel
def half_index_along(snap: Snap, against: int, last_half: int, at_junction: int) -> int:
    """Return a snap's half index counted in the direction of travel, or `at_junction` on one."""
    if snap.junction != NONE:
        return at_junction
    return last_half - snap.half_index if against else snap.half_index


@kernel
def point_along(shaped: ShapedCell, arc: int, k: int) -> int:
    """Return an arc's kth point in the direction of travel."""
    last = point_count_of(shaped.shapes, arc >> 1) - 1
    return point_on(shaped.shapes, arc >> 1, last - k if shaped.streets.way[arc] & 1 else k)


@kernel
def add_snap(out: RowBuffer, snap: Snap, point: int, stretch: int, node: int) -> None:
    row = PathPoint(snap.lat, snap.lon, point, stretch, node, snap.height)
    place(next_row(out, size_of(PathPoint)), row)


@kernel
def fill_heights(line: Many[PathPoint]) -> None:
    """Give each point without a height the last one before it, or else the first."""
    known = NO_HEIGHT
    for i in range(len(line) - 1, -1, -1):
        known = known if line[i].height == NO_HEIGHT else line[i].height
    for i in range(len(line)):
        known = line[i].height = known if line[i].height == NO_HEIGHT else line[i].height


@entry
def climb_along(points: Bytes, sense: int) -> int:
    """Return the decimetres that a leg's `PathPoint`s go up, or with a `sense` of -1 down."""
    line, total = as_many(points, PathPoint), 0
    for i in range(1, len(line)):
        total += max(sense * (line[i].height - line[i - 1].height), 0)
    return total


@entry
def list_points(
    work: Workspace, geo: MetricWithGeometry, unpacked: UnpackedPath, out: RowBuffer
) -> None:
    """Write a `PathPoint` for each point from the start to the end. A leg without roads has its
    junction."""
    start, end, out.count = unpacked.start, unpacked.end, 0
    if not len(unpacked.arc_id):
        node = global_id(start.cell, start.junction)
        add_snap(out, start, node, 0, node)
        return
    planned = plan_streets(work, geo.metric, geo.shapes, unpacked.arc_id)
    shaped = load_shaped_cell(work, geo.metric, geo.shapes, cell_of(unpacked.arc_id[0]))
    for i in range(len(unpacked.arc_id)):
        if i == planned:
            planned += plan_streets(work, geo.metric, geo.shapes, unpacked.arc_id[i:])
        cell, arc = cell_of(unpacked.arc_id[i]), index_of(unpacked.arc_id[i])
        if cell != shaped.streets.cell:
            shaped = load_shaped_cell(work, geo.metric, geo.shapes, cell)
        against, position = shaped.streets.way[arc] & 1, shaped.shapes.position
        # Half indices, as in `Snap`. The road before has listed this one's first point.
        first, last = 1, 2 * (point_count_of(shaped.shapes, arc >> 1) - 1)
        if i == 0:
            first = half_index_along(start, against, last, 0)
            if first & 1:
                add_snap(out, start, NONE, 0, global_id(cell, point_along(shaped, arc, first >> 1)))
        if i == len(unpacked.arc_id) - 1:
            last = half_index_along(end, against, last, last)
        for k in range((first + 1) >> 1, (last >> 1) + 1):
            point = point_along(shaped, arc, k)
            node, lat, lon = global_id(cell, point), position[2 * point], position[2 * point + 1]
            row = PathPoint(lat, lon, node, i, node, height_of(shaped.shapes, point))
            place(next_row(out, size_of(PathPoint)), row)
        if last & 1:
            add_snap(out, end, NONE, i, global_id(cell, point_along(shaped, arc, (last >> 1) + 1)))
    if geo.metric.graph.has_heights:
        fill_heights(as_many(out.rows, PathPoint)[: out.count])
