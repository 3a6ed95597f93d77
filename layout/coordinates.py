"""Coordinates as whole numbers, and distances between them.

Distances are measured on a plane that touches the globe at an origin, in units of latitude. That
is exact enough nearby, at any latitude and across the antimeridian.
"""

import math

from extmem.lang.decorators import kernel
from extmem.lang.structs import Struct

DEGREE = 10_000_000  # coordinates are whole numbers of this fraction of a degree
COMPACT_UNIT = 10  # the positions of a compact map are multiples of this
HALF_TURN = 180 * DEGREE
EARTH_RADIUS_M = 6_371_008.8
UNITS_PER_METRE = HALF_TURN / math.pi / EARTH_RADIUS_M


class Origin(Struct):
    """The position from which distances are measured."""

    lat: int  # in units of 1 / DEGREE of a degree, like `lon`
    lon: int
    lon_scale: float  # the cosine of its latitude


@kernel
def wrapped(difference: int) -> int:
    """Return a difference of longitudes, taken the short way round."""
    if difference > HALF_TURN:
        return difference - 2 * HALF_TURN
    return difference + 2 * HALF_TURN if difference < -HALF_TURN else difference


@kernel
def lon_scale_at(lat: int) -> float:
    """Return the cosine of a latitude: the length of a unit of longitude there, in units of
    latitude. It is summed as a series, because kernels link to no maths library and all machines
    must agree."""
    angle = lat * (math.pi / HALF_TURN)
    term = total = 1.0
    for n in range(1, 8):
        term *= -angle * angle / (2 * n * (2 * n - 1))
        total += term
    return max(total, 1e-4)


@kernel
def nearest_whole(value: float) -> int:
    """Round to the nearest whole number, halves away from zero."""
    return int(value + 0.5) if value >= 0 else -int(0.5 - value)


@kernel
def length_of(east: float, north: float) -> float:
    """Return the length of a vector in the plane."""
    return math.sqrt(east * east + north * north)
