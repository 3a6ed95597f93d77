"""What in a trace is no journey: spikes far off its line, and the gaps between its recordings."""

from collections.abc import Sequence

import numpy as np

from pocketroute.base.plane import great_circles, segment_offsets
from pocketroute.gps.fixes import REACH, Fix, accuracy_of, lat_lon

SPIKE_ACCURACIES, SPIKE_HOPS = 6, 4
GAP_HOPS, SURE_GAP_M = 3, 500  # a gap is so many times the usual hop, or else this long
PAUSE_S, PAUSE_STEPS, SLOWEST_MPS = 600, 10, 1.0  # a pause is longer, and slower, than all these


def spikes(fixes: Sequence[Fix]) -> np.ndarray:
    """Return for each fix whether it lies far off, between two that are close together."""
    line = np.array([lat_lon(fix) for fix in fixes])
    hop, is_spike = segment_offsets(line), np.zeros(len(fixes), bool)
    accuracy = np.array([accuracy_of(fix) for fix in fixes[1:-1]])
    far = np.maximum(SPIKE_ACCURACIES * accuracy, SPIKE_HOPS * np.median(abs(hop)))
    nearer = np.minimum(abs(hop[:-1]), abs(hop[1:]))
    is_spike[1:-1] = (nearer > far) & (abs(hop[:-1] + hop[1:]) < nearer / 2)
    return is_spike


def recordings(fixes: Sequence[Fix]) -> list[range]:
    """Return the indices of each run of fixes without a gap.

    A gap is a way that was not recorded: before a new track or after a pause, unless the trace goes
    on where it stopped.
    """
    line = np.array([lat_lon(fix) for fix in fixes])
    hop_m = great_circles(line[:-1], line[1:])
    seconds = np.diff(np.array([fix.time for fix in fixes], float))  # NaN where unknown
    is_new = np.array([fix.begins_track for fix in fixes[1:]])
    if len(known := seconds[np.isfinite(seconds)]):
        longest_s = np.maximum(PAUSE_STEPS * np.quantile(known, 0.5, method="lower"), PAUSE_S)
        is_new |= seconds > np.maximum(longest_s, hop_m / SLOWEST_MPS)
    usual_m = np.median(hop_m[~is_new]) if not is_new.all() else 0
    accuracy = np.array([accuracy_of(fix) for fix in fixes[1:]])
    near_m = np.maximum(2 * REACH * accuracy, min(GAP_HOPS * usual_m, SURE_GAP_M))
    is_gap = is_new & (hop_m > near_m)
    starts = [0, *(np.flatnonzero(is_gap) + 1).tolist()]
    return list(map(range, starts, [*starts[1:], len(fixes)]))
