"""Working out each edge's climbs and gradients from the heights of its points."""

import numpy as np

from extmem.lang.structs import Bytes, Int32s, Int64s
from layout.arrays import ranges
from layout.build.street_runs import CellRun
from layout.slopes import NO_HEIGHT, ONE_IN_ONE, STEEPEST
from layout.streetnetwork import millimetres_along


def divided(dividend: Int64s, divisor: Int64s) -> Int64s:
    """Return the nearest whole quotients. A divisor of 0 counts as 1."""
    return (dividend + divisor // 2) // np.maximum(divisor, 1)


def slopes_of(run: CellRun) -> tuple[Int32s, Bytes]:
    """Return [stored arc] -> its climb and its gradient. An edge without length, or with a point
    that has no height, is level. A map without heights gets empty arrays."""
    if run.heights is None or not len(run.arc):
        return np.empty(0, np.int32), np.empty(0, np.uint8)
    count = run.point_count - 1
    point, first = ranges(run.first_point, count), np.cumsum(count) - count
    run_mm = np.diff(millimetres_along(run.points, np.ones(len(run.points), bool)))[point]
    one, other = run.heights[point].astype(np.int64), run.heights[point + 1]
    is_level = np.logical_or.reduceat(np.minimum(one, other) == NO_HEIGHT, first)
    rise = (other - one) * np.repeat(~is_level & (run.edges["length_dm"] > 0), count)
    # A decimetre may be due to rounding, which would make every short segment look steep.
    steepness = np.minimum(divided((abs(rise) - 1) * (100 * ONE_IN_ONE), run_mm), STEEPEST)
    is_against = np.repeat(run.arc & 1 == 1, count)
    climbs = np.maximum(np.where(is_against, -rise, rise)[:, None] * [1, -1], 0)
    climb_dm = np.add.reduceat(climbs, first)
    gradient = divided(np.add.reduceat(climbs * steepness[:, None], first), climb_dm)
    return climb_dm.astype(np.int32).ravel(), gradient.astype(np.uint8).ravel()
