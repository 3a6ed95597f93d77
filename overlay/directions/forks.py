"""Telling left from right where roads part at an angle too narrow for the stored bearings."""

from extmem.lang.angles import angle_between, bearing_of
from extmem.lang.decorators import kernel
from extmem.lang.intrinsics import as_many
from extmem.lang.structs import Many
from layout.coordinates import UNITS_PER_METRE, length_of, lon_scale_at, wrapped
from layout.edges import cell_of, global_id, index_of
from layout.shapes import point_count_of
from overlay.directions.roads import TracedLeg
from overlay.metric.costing import LINK, Rule
from overlay.metric.inside import MetricWithGeometry
from overlay.query.geometry import BEARING_DEGREES, Branch, Stretch, point_along
from overlay.search.workspace import ShapedCell, Workspace, load_shaped_cell

NARROW = 2.5 * BEARING_DEGREES
COMPARED_DM = 300  # two roads are compared this far along, or where the shorter one ends
COINCIDENT = 0.05  # degrees; roads that are so close there are compared where the shorter ends


@kernel
def bearing_to(shaped: ShapedCell, arc: int, along_dm: int) -> float:
    """Return the bearing from an arc's start to the place on it that is so far along."""
    position, last = shaped.shapes.position, point_along(shaped, arc, 0)
    scale, left = lon_scale_at(position[2 * last]), along_dm / 10 * UNITS_PER_METRE
    east = north = 0.0
    for k in range(1, point_count_of(shaped.shapes, arc >> 1)):
        point = point_along(shaped, arc, k)
        run_east = wrapped(position[2 * point + 1] - position[2 * last + 1]) * scale
        run_north = float(position[2 * point] - position[2 * last])
        length = length_of(run_east, run_north)
        share = left / length if length > left else 1.0
        east, north, last = east + share * run_east, north + share * run_north, point
        left -= share * length
    return bearing_of(east, north)


@kernel
def angle_apart(shaped: ShapedCell, arc: int, other: int) -> float:
    """Return how many degrees to the right of one arc another runs, from the same junction."""
    shorter_dm = min(shaped.streets.length_dm[arc >> 1], shaped.streets.length_dm[other >> 1])
    angle = 0.0
    for along_dm in (min(shorter_dm, COMPARED_DM), shorter_dm):
        if abs(angle) < COINCIDENT:
            own = bearing_to(shaped, arc, along_dm)
            angle = angle_between(own, bearing_to(shaped, other, along_dm))
    return angle


@kernel
def measure_fork(
    work: Workspace, geo: MetricWithGeometry, arc_id: int, bearing: float, branches: Many[Branch]
) -> None:
    for i in range(len(branches)):
        if abs(angle_between(bearing, branches[i].bearing)) < NARROW:
            shaped = load_shaped_cell(work, geo.metric, geo.shapes, cell_of(arc_id))
            branches[i].bearing = bearing + angle_apart(shaped, index_of(arc_id), branches[i].arc)


@kernel
def measure_forks(work: Workspace, geo: MetricWithGeometry, leg: TracedLeg) -> None:
    """Correct the bearing of each branch that sets out almost as the leg does, or that comes in
    almost as a slip road of the leg does."""
    stretches, rules = as_many(leg.stretches, Stretch), as_many(geo.metric.costing.rules, Rule)
    for i in range(1, len(stretches)):
        before, stretch, arc_id = stretches[i - 1], stretches[i], leg.unpacked.arc_id[i]
        branches = leg.branches[before.branch_end : stretch.branch_end]
        measure_fork(work, geo, arc_id, stretch.first_bearing * BEARING_DEGREES, branches)
        if rules[before.rule].flags & LINK:
            back = global_id(cell_of(arc_id), stretch.way_back)
            measure_fork(work, geo, back, before.last_bearing * BEARING_DEGREES + 180, branches)
