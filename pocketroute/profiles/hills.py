"""A profile's `[hills]`, as factors on time and weight for each gradient."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from extmem.lang.structs import Int32s
from layout.slopes import ONE_IN_ONE, STEEPEST
from overlay.metric.costing import LARGEST_VALUE, PACE_BITS
from overlay.metric.hills import GAIT_COUNT, ORDINARY_GAIT, PUSHING_GAIT
from pocketroute.profiles.schema import AVOID_HILLS, Profile

Floats = NDArray[np.float64]
PERCENTS = np.arange(-STEEPEST, STEEPEST + 1) * (100 / ONE_IN_ONE)
UNSTATED = {"climb_weight": 0, "steep_weight": 0, "steep_percent": 6, "steep_down_percent": 100}
WHEN_AVOIDED = {
    "climb_weight": 100,
    "steep_weight": 0.5,
}  # the least, unless a profile says otherwise


def time_factors(speeds: list[list[float]]) -> Floats:
    """Return [gradient] -> how many times as long it takes as level ground, given some speeds."""
    known = dict(sorted([(0.0, 1.0), *((percent, 1 / factor) for percent, factor in speeds)]))
    percents, paces = np.array(list(known.items())).T
    # This is `numpy.interp`, in steps that round alike on every processor.
    clipped = PERCENTS.clip(percents[0], percents[-1])
    before = np.searchsorted(percents, clipped, "right") - 1
    slopes = np.append(np.diff(paces) / np.diff(percents), 0)
    return np.asarray(paces[before] + slopes[before] * (clipped - percents[before]))


def weights_in_force(profile: Profile) -> dict[str, Any]:
    own = UNSTATED | profile["hills"]
    if not profile["switches"][AVOID_HILLS]:
        return own
    raised = {name: max(own[name], least) for name, least in WHEN_AVOIDED.items()}
    return own | raised | own.get("avoided", {})


def extra_weights(profile: Profile) -> Floats:
    """Return [gradient] -> the metres of level road that each metre of it weighs, besides."""
    own = weights_in_force(profile)
    beyond = np.maximum(PERCENTS - own["steep_percent"], -PERCENTS - own["steep_down_percent"])
    climbing = own["climb_weight"] / 100 * PERCENTS.clip(0)
    return np.asarray(climbing + own["steep_weight"] * beyond.clip(0))


def hills_table(profile: Profile) -> Int32s:
    """Return the table that `overlay.metric.hills` reads. It is empty if slopes change nothing."""
    times = np.ones((GAIT_COUNT, len(PERCENTS)))
    times[ORDINARY_GAIT] = time_factors(profile["hills"].get("speeds", []))
    times[PUSHING_GAIT] = time_factors(profile["pushing"].get("hill_speeds", []))
    weights = extra_weights(profile) + (
        times if profile["minimize"] == "duration" else np.ones_like(times)
    )
    table = np.rint(np.stack([times, weights], axis=-1) * (1 << PACE_BITS)).ravel()
    is_level = (table == 1 << PACE_BITS).all()
    return np.empty(0, np.int32) if is_level else table.clip(0, LARGEST_VALUE).astype(np.int32)
