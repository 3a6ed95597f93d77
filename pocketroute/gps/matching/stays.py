"""Where a traveller stood for minutes, while the receiver's position drifted around."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from pocketroute.base.plane import moved, segment_offsets
from pocketroute.gps.fixes import Fix, accuracy_of, lat_lon

STAY_S, LEAST_FIXES = 120, 4
SPREAD = 2.5  # accuracies; the root mean square of a stay's distances from its middle, at most


def slow_runs(points: Any, times: Any, accuracy: Any) -> list[slice]:
    """Return the runs of fixes that lie in some `STAY_S` with little spread. Points are offsets."""
    first = np.arange(len(points))
    end = np.maximum(np.searchsorted(times, times + STAY_S) + 1, first + LEAST_FIXES)
    first, end = first[end <= len(points)], end[end <= len(points)]

    def means(values: Any) -> Any:
        sums = np.append(0, values.cumsum())
        return (sums[end] - sums[first]) / (end - first)

    is_slow = means(abs(points) ** 2) - abs(means(points)) ** 2 < (SPREAD * means(accuracy)) ** 2
    begun, ended = (np.bincount(x[is_slow], minlength=len(points) + 1) for x in (first, end))
    edges = np.flatnonzero(np.diff((begun - ended).cumsum() > 0, prepend=False)).tolist()
    return list(map(slice, edges[::2], edges[1::2]))


def stays_in(run: slice, points: Any, accuracy: Any) -> Iterator[tuple[slice, complex]]:
    """Yield a slow run's stays with their middles. A run that creeps along is several.

    A stay lasts from the first fix near its middle to the last.
    """
    own, accuracy_m = points[run], accuracy[run].mean()
    if len(own) < LEAST_FIXES:
        return
    if own.std() > SPREAD * accuracy_m:
        half = (run.start + run.stop) // 2
        for part in slice(run.start, half), slice(half, run.stop):
            yield from stays_in(part, points, accuracy)
        return
    middle = complex(np.median(own.real), np.median(own.imag))
    if len(near := run.start + np.flatnonzero(abs(own - middle) < accuracy_m)):
        yield slice(near[0], near[-1] + 1), middle


def steadied(fixes: Sequence[Fix]) -> list[Fix]:
    """Return some fixes with those of each stay moved to its middle, and without their headings.

    Fixes without times count as a second apart.
    """
    steady = list(fixes)
    if len(fixes) < LEAST_FIXES:
        return steady
    points = np.append(0, segment_offsets([lat_lon(fix) for fix in fixes])).cumsum()
    times = np.array([fix.time for fix in fixes], float)
    times = times if np.isfinite(times).all() else np.arange(len(fixes), dtype=float)
    accuracy = np.array([accuracy_of(fix) for fix in fixes])
    for run in slow_runs(points, times, accuracy):
        for stay, middle in stays_in(run, points, accuracy):
            lat, lon = moved(lat_lon(fixes[stay.start]), middle - points[stay.start]).tolist()
            lon = (lon + 180) % 360 - 180
            steady[stay] = [fix._replace(lat=lat, lon=lon, heading=None) for fix in fixes[stay]]
    return steady
