"""The terrain in a window of a mosaic: its voids filled, and its noise removed where it is even.

A pixel's result depends only on those within a fixed distance, and sums are of whole numbers. So it
is the same in every window that has the pixel.
"""

import numpy as np
from numpy.typing import NDArray

from extmem.lang.structs import Int64s
from layout.arrays import N
from layout.streetnetwork import Floats
from pocketroute.importers.elevation.mosaics import Mosaic
from pocketroute.importers.elevation.raster import Window
from pocketroute.importers.elevation.resolution import noise_m
from pocketroute.importers.osm.arcs import Flags

WIDEST_VOID = 128  # pixels; one that is wider both ways is no hole in the data, but its end
OVERHANG = 2  # pixels by which the data is carried on past its end
NOISE_RADIUS = 4  # pixels
BLEND_M, LEAST_BLEND = 200, 4  # the strip in which a raster gives way to a coarser; m and pixels


def box_sums(values: NDArray[np.generic], radius: int) -> Int64s:
    """Return the sum of the square around each pixel that is `radius` or more from the edge."""
    side, sums = 2 * radius + 1, np.zeros(np.add(values.shape, 1), np.int64)
    np.cumsum(values, 0, out=sums[1:, 1:])
    np.cumsum(sums, 1, out=sums)
    return sums[side:, side:] - sums[side:, :-side] - sums[:-side, side:] + sums[:-side, :-side]


def inner(values: NDArray[N], margin: int) -> NDArray[N]:
    """Return an array without its margin."""
    return values[margin:-margin, margin:-margin]


def along_rows(heights: Int64s, is_known: Flags) -> tuple[Floats, Floats]:
    """Estimate each pixel from the nearest known ones in its row. Return the estimates and their
    weights, for the pixels that are WIDEST_VOID or more from the row's ends."""
    width, far = heights.shape[1], 4 * WIDEST_VOID
    column, middle = np.arange(width, dtype=np.int32), np.s_[:, WIDEST_VOID:-WIDEST_VOID]
    left = np.maximum.accumulate(np.where(is_known, column, -far), 1)[middle]
    right = np.where(is_known, column, width + far)[:, ::-1]
    right = np.minimum.accumulate(right, 1)[:, ::-1][middle]
    before, after = (np.take_along_axis(heights, at.clip(0, width - 1), 1) for at in (left, right))
    back, ahead = column[middle[1]] - left, right - column[middle[1]]
    is_between = back + ahead <= WIDEST_VOID + 1
    between = before + (after - before) * back / np.maximum(back + ahead, 1)
    overhang = (np.minimum(back, ahead) <= OVERHANG) / WIDEST_VOID**4  # less than any other
    return (
        np.where(is_between, between, np.where(back < ahead, before, after)),
        np.where(is_between, 1 / np.maximum(back * ahead, 1), overhang),
    )


def filled(heights: Int64s, is_known: Flags) -> tuple[Int64s, Flags]:
    """Fill voids by interpolating along rows and columns. A margin of WIDEST_VOID is cut off."""
    middle = slice(WIDEST_VOID, -WIDEST_VOID)
    across, weight = along_rows(heights[middle], is_known[middle])
    down, other = (found.T for found in along_rows(heights.T[middle], is_known.T[middle]))
    total = weight + other
    mean = (across * weight + down * other) / np.where(total > 0, total, 1)
    return np.rint(mean).astype(np.int64), total > 0


def without_noise(heights: Int64s, is_known: Flags, noise_cm: float) -> Floats:
    """Move each pixel towards the mean around it: all the way where the terrain departs from such
    means by no more than the noise, and hardly at all among hills. This is Lee's filter, and it
    leaves an even slope as it is. A margin of twice NOISE_RADIUS is cut off."""
    area = (2 * NOISE_RADIUS + 1) ** 2
    excess = area * inner(heights, NOISE_RADIUS) - box_sums(heights, NOISE_RADIUS)
    excess *= box_sums(is_known, NOISE_RADIUS) == area  # a mean of one side would tilt a slope
    variance = box_sums((excess // area) ** 2, NOISE_RADIUS) / area
    share = noise_cm * noise_cm / np.maximum(variance, noise_cm * noise_cm)
    return inner(heights, 2 * NOISE_RADIUS) - share * inner(excess, NOISE_RADIUS) / area


def terrain_in(mosaic: Mosaic, window: Window) -> Floats:
    """Return a window's heights in metres, with NaN where there are none."""
    margin = 2 * NOISE_RADIUS
    heights, is_known = mosaic.read(window.grown(margin))
    if not is_known.all():
        heights, is_known = filled(*mosaic.read(window.grown(margin + WIDEST_VOID)))
    smooth = without_noise(heights, is_known, 100 * noise_m(mosaic.pixel_m))
    return np.where(inner(is_known, margin), smooth / 100, np.nan)


def share_in(mosaic: Mosaic, window: Window) -> Floats:
    """Return how much each pixel of a window counts against a coarser raster: 1 amid known ones,
    falling to 0 at the edge of the data or of a large void."""
    radius = min(max(round(BLEND_M / mosaic.pixel_m), LEAST_BLEND), WIDEST_VOID)
    known = box_sums(mosaic.read(window.grown(radius))[1], radius) / (2 * radius + 1) ** 2
    return np.maximum(2 * known - 1, 0)
