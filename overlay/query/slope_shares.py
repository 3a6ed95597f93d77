"""How much of an edge's climb, descent and level ground lies before a point on it."""

from extmem.lang.decorators import kernel
from layout.coordinates import Origin, length_of, lon_scale_at
from layout.shapes import Shapes, east_north_between, point_count_of, point_on
from layout.slopes import ONE_IN_ONE
from layout.streets import arc_along_way
from overlay.metric.costing import WHOLE
from overlay.metric.hills import SlopeShares
from overlay.search.workspace import ShapedCell

SHORTEST = 1e-9  # so that no segment is without length


@kernel
def length_after(shapes: Shapes, origin: Origin, edge: int, rank: int) -> float:
    """Return the length from an edge's `rank`th point to its next, in units of latitude."""
    one, other = point_on(shapes, edge, rank), point_on(shapes, edge, rank + 1)
    east, north = east_north_between(shapes, origin, one, other)
    return length_of(east, north) + SHORTEST


@kernel
def share_of(part: float, whole: float) -> int:
    return int(WHOLE * min(part / max(whole, SHORTEST), 1.0))


@kernel
def find_slope_shares(shaped: ShapedCell, edge: int, along_dm: int, shares: SlopeShares) -> None:
    """Fill `shares` for the first `along_dm` of an edge with slopes, in the direction of its way.
    No share falls as that length grows, so no part of a road can cost less than nothing."""
    streets, shapes, arc = shaped.streets, shaped.shapes, arc_along_way(shaped.streets, edge)
    origin = Origin(0, 0, lon_scale_at(shapes.position[2 * shapes.end[2 * edge]]))
    total = at_dm = level_dm = level_before_dm = climbed_dm = descended_dm = 0.0
    for rank in range(point_count_of(shapes, edge) - 1):
        total += length_after(shapes, origin, edge, rank)
    for rank in range(point_count_of(shapes, edge) - 1):
        run_dm = length_after(shapes, origin, edge, rank) * streets.length_dm[edge] / total
        rise_dm = shapes.height[point_on(shapes, edge, rank + 1)]
        rise_dm -= shapes.height[point_on(shapes, edge, rank)]
        gradient = max(streets.gradient[arc ^ (rise_dm < 0)], 1)
        own_level_dm = max(run_dm - ONE_IN_ONE * abs(rise_dm) / gradient, 0.0) + run_dm * SHORTEST
        passed = min(max((along_dm - at_dm) / run_dm, 0.0), 1.0)
        at_dm, level_dm = at_dm + run_dm, level_dm + own_level_dm
        level_before_dm += passed * own_level_dm
        climbed_dm += passed * max(rise_dm, 0)
        descended_dm += passed * max(-rise_dm, 0)
    shares.level = share_of(level_before_dm, level_dm)
    shares.uphill = share_of(climbed_dm, float(streets.climb_dm[arc]))
    shares.downhill = share_of(descended_dm, float(streets.climb_dm[arc ^ 1]))


@kernel
def turn_round(shares: SlopeShares) -> None:
    """Make the shares before a point those that lie before it for one who comes the other way."""
    shares.level, uphill = WHOLE - shares.level, WHOLE - shares.downhill
    shares.uphill, shares.downhill = uphill, WHOLE - shares.uphill
