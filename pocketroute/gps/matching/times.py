"""The times of a trace, mended: clocks are set back, rounded to minutes, or in other units."""

from collections.abc import Callable

import numpy as np

from extmem.errors import InputError
from pocketroute.base.messages import first_few
from pocketroute.base.plane import Floats, great_circles
from pocketroute.gps.fixes import FASTEST_MPS, REACH, Fix, accuracy_of, lat_lon

MOST_BACK_SHARE = 0.25  # of the steps in time; with more, the fixes are not in their order
STRIDES = 1, 10, 100  # in fixes; over these, and over half of it, a trace's speed is judged


def furthest_m(seconds: Floats | float, accuracy_m: Floats | float) -> Floats | float:
    """Return how far apart two fixes can be after some time, with their errors."""
    return FASTEST_MPS * (seconds + 1) + 2 * REACH * accuracy_m


def are_too_fast(fixes: list[Fix], times: Floats) -> bool:
    """Tell whether most of a trace would be faster than anything on a road."""
    line, accuracy = np.array(list(map(lat_lon, fixes))), np.array(list(map(accuracy_of, fixes)))
    for stride in *STRIDES, len(fixes) // 2:
        metres = great_circles(line[:-stride], line[stride:])
        furthest = furthest_m(times[stride:] - times[:-stride], accuracy[stride:])
        if np.count_nonzero(metres > furthest) > max(1, len(metres) / 2):
            return True
    return False


def spread_out(times: Floats, tick: float) -> Floats:
    """Return ascending times with each run of equal ones spread over a tick of their clock."""
    first, end = np.searchsorted(times, times), np.searchsorted(times, times, "right")
    room = np.minimum(np.append(times, np.inf)[end] - times, tick)
    return times + room * (np.arange(len(times)) - first) / (end - first)


def with_sound_times(fixes: list[Fix], tell: Callable[[str], None]) -> list[Fix]:
    """Return checked fixes with times that ascend, or with none if theirs cannot be seconds.

    `tell` is given a message about any time that is not used.
    """
    timed = np.flatnonzero([fix.time is not None for fix in fixes])
    given = np.array([fixes[index].time for index in timed], float)
    steps = np.diff(given)
    if not len(steps):
        return fixes
    is_back = (steps < 0) & ~np.array([fixes[index].begins_track for index in timed[1:]])
    if back := (timed[1:][is_back] + 1).tolist():
        if len(back) > MOST_BACK_SHARE * np.count_nonzero(steps) + (len(steps) > 1) / 2:
            raise InputError(
                f"fix {back[0]} is earlier than the one before it, as {len(back):,} of "
                f"{len(fixes):,} are; sort the fixes by their time"
            )
        tell(f"the time steps back at fix {first_few(back)}; the fixes are taken in their order")
    tick = float(np.median(steps[steps > 0])) if (steps > 0).any() else 0.0
    times = given + np.append(0, np.where(steps < 0, tick - steps, 0).cumsum())
    times = spread_out(np.maximum.accumulate(times), tick)
    if not tick or are_too_fast([fixes[index] for index in timed], times):
        tell(
            f"the times are not used: as seconds, they leave {times[-1] - times[0]:.3g} s for the "
            "whole trace; give seconds, milliseconds since 1970, or ISO 8601"
        )
        return [fix._replace(time=None) for fix in fixes]
    mended, is_changed = list(fixes), times != given
    for index, time in zip(timed[is_changed].tolist(), times[is_changed].tolist(), strict=True):
        mended[index] = fixes[index]._replace(time=time)
    return mended
