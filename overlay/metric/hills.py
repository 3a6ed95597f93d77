"""What slopes do to a road's time and weight.

A road has two *level lengths*: that of a level road which takes as long, and that of one which
weighs as much. Its paces apply to those, so traffic and times of day need not know of hills.
"""

from extmem.lang.decorators import kernel
from extmem.lang.structs import Struct
from layout.slopes import ONE_IN_ONE, STEEPEST
from layout.streets import LONGEST_DM, Streets
from overlay.metric.costing import PACE_BITS, PUSHED, STEADY, WHOLE, Costing, rule_for

ORDINARY_GAIT, PUSHING_GAIT, STEADY_GAIT = range(GAIT_COUNT := 3)
GRADIENT_COUNT = 2 * STEEPEST + 1  # from the steepest descent to the steepest climb
TIME_FACTOR, WEIGHT_FACTOR = range(FACTOR_COUNT := 2)  # in the units of a pace
HILLS_WORDS = GAIT_COUNT * GRADIENT_COUNT * FACTOR_COUNT


class SlopeShares(Struct):
    """How much of each kind of ground lies on a part of an arc, in `WHOLE`ths."""

    level: int
    uphill: int
    downhill: int


@kernel
def is_level(streets: Streets, arc: int) -> bool:
    """Tell whether an arc has no slopes, or they make no difference to the profile."""
    return len(streets.climb_dm) == 0 or streets.climb_dm[arc] | streets.climb_dm[arc ^ 1] == 0


@kernel
def uphill_dm(streets: Streets, arc: int) -> int:
    """Return the length in which an arc makes its climb, at its gradient."""
    climb_dm = streets.climb_dm[arc]
    return ONE_IN_ONE * climb_dm // streets.gradient[arc] if climb_dm else 0


@kernel
def stretched(length_dm: int, factor: int) -> int:
    return min(LONGEST_DM, (length_dm * factor + (1 << PACE_BITS >> 1)) >> PACE_BITS)


@kernel
def level_lengths_of_part(
    costing: Costing, streets: Streets, arc: int, shares: SlopeShares
) -> tuple[int, int]:
    """Return the level lengths, for time and for weight, of a part of an arc with slopes."""
    flags = rule_for(costing, streets, arc).flags
    gait = STEADY_GAIT if flags & STEADY else PUSHING_GAIT if flags & PUSHED else ORDINARY_GAIT
    up = FACTOR_COUNT * (gait * GRADIENT_COUNT + STEEPEST + streets.gradient[arc])
    down = FACTOR_COUNT * (gait * GRADIENT_COUNT + STEEPEST - streets.gradient[arc ^ 1])
    up_dm, down_dm = uphill_dm(streets, arc), uphill_dm(streets, arc ^ 1)
    time = weight = shares.level * max(0, streets.length_dm[arc >> 1] - up_dm - down_dm)
    time += shares.uphill * stretched(up_dm, costing.hills[up + TIME_FACTOR])
    time += shares.downhill * stretched(down_dm, costing.hills[down + TIME_FACTOR])
    weight += shares.uphill * stretched(up_dm, costing.hills[up + WEIGHT_FACTOR])
    weight += shares.downhill * stretched(down_dm, costing.hills[down + WEIGHT_FACTOR])
    return min(time // WHOLE, LONGEST_DM), min(weight // WHOLE, LONGEST_DM)


@kernel
def level_lengths(costing: Costing, streets: Streets, arc: int) -> tuple[int, int]:
    """Return the level lengths of a whole arc, for time and for weight."""
    if is_level(streets, arc):
        return streets.length_dm[arc >> 1], streets.length_dm[arc >> 1]
    return level_lengths_of_part(costing, streets, arc, SlopeShares(WHOLE, WHOLE, WHOLE))
