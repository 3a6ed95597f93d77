"""Smoothing heights along lines by local linear regression.

Unlike a moving average, it leaves a steady slope as it is, up to the very ends of a line. Every sum
is taken element by element in a fixed order, so a line's result depends on no other line and on no
processor.
"""

from typing import NamedTuple

import numpy as np

from extmem.lang.structs import Int64s
from layout.arrays import ranges
from layout.streetnetwork import Floats

REACH = 7  # samples to each side
# Tukey's triweight, whose standard deviation is near `resolution.STEPS_IN_SMOOTHING` samples.
WEIGHTS = {
    at: ((REACH + 1) ** 2 - at * at) ** 3 / (REACH + 1) ** 6 for at in range(-REACH, REACH + 1)
}
SHORT = 0.5  # steps; a line this long keeps half of its slope, which the raster can hardly tell


class Profiles(NamedTuple):
    """The heights along some lines, end to end."""

    first: Int64s  # [line] -> its first point; one more closes the last
    step_mm: Int64s  # [line] -> about how far apart its samples are
    along_mm: Int64s  # [point] -> how far it is from its line's start
    metres: Floats  # [point]
    trust: Floats  # [point] -> the weight of the heights from there to the next point


def regressed(metres: Floats, trust: Floats) -> Floats:
    """Return for each of some evenly spaced samples the height of the line that best fits those
    around it. The first and last REACH are left out."""
    count = len(metres) - 2 * REACH
    own = metres[REACH:-REACH]
    total, moment, spread, rise, tilt = np.zeros((5, count))
    for offset, factor in WEIGHTS.items():
        there = slice(REACH + offset, REACH + offset + count)
        weight = factor * trust[there]
        weighted = weight * (metres[there] - own)
        total += weight
        moment += offset * weight
        spread += offset * offset * weight
        rise += weighted
        tilt += offset * weighted
    determinant = total * spread - moment * moment
    return own + (spread * rise - moment * tilt) / np.where(determinant > 0, determinant, np.inf)


def smoothed(profiles: Profiles) -> Floats:
    """Return [point] -> its height after smoothing."""
    first, step_mm, along_mm, metres, trust = profiles
    points, length = np.diff(first), np.maximum(along_mm[first[1:] - 1], 1)
    steps = np.maximum((length + step_mm // 2) // step_mm, 1)
    start_mm = np.cumsum(length + 1) - length - 1  # so that no two lines share a distance
    far_mm = along_mm + np.repeat(start_mm, points)

    line = np.repeat(np.arange(len(steps)), steps + 1)  # [sample]
    number = ranges(np.zeros(len(steps), np.int64), steps + 1)
    wanted = start_mm[line] + number * length[line] // steps[line]
    before = np.minimum(np.searchsorted(far_mm, wanted, "right") - 1, first[line + 1] - 2)
    share = (wanted - far_mm[before]) / np.maximum(far_mm[before + 1] - far_mm[before], 1)

    origin = np.cumsum(steps + 1 + REACH) - steps - 1  # [line]; with no trust between the lines
    samples, trusted = np.zeros((2, origin[-1] + steps[-1] + 1 + REACH))
    samples[origin[line] + number] = metres[before] + share * (metres[before + 1] - metres[before])
    trusted[origin[line] + number] = trust[before]
    samples[REACH:-REACH] = regressed(samples, trusted)

    line = np.repeat(np.arange(len(steps)), points)  # [point]
    place = along_mm * steps[line] / length[line]
    number = np.minimum(place.astype(np.int64), steps[line] - 1)
    low, high = samples[origin[line] + number], samples[origin[line] + number + 1]
    middle = ((samples[origin] + samples[origin + steps]) / 2)[line]
    shortness = SHORT * step_mm / length
    shortness *= shortness
    kept = (1 / (1 + shortness * shortness))[line]
    return middle + kept * (low + (place - number) * (high - low) - middle)
