"""Measuring on arrays of positions, as if the globe were flat nearby."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from layout.coordinates import DEGREE, EARTH_RADIUS_M
from overlay.query.lines import METRES_PER_DEGREE, PlaneLine, simplify

Floats: TypeAlias = NDArray[np.float64]


def degrees_of(rows: NDArray[np.void]) -> Floats:
    """Return [row] -> latitude and longitude in degrees, from structs with `lat` and `lon`."""
    return np.stack([rows["lat"], rows["lon"]], -1) / DEGREE


def offsets(origin: ArrayLike, positions: ArrayLike) -> Any:
    """Return the offsets from an origin to positions: metres north, plus 1j times metres east.

    An offset's angle is thus a bearing. Both arguments end in an axis of latitude and longitude,
    and are broadcast.
    """
    origin, positions = np.asarray(origin), np.asarray(positions)
    north = positions[..., 0] - origin[..., 0]
    east = (positions[..., 1] - origin[..., 1] + 180) % 360 - 180
    return METRES_PER_DEGREE * (north + 1j * east * np.cos(np.radians(origin[..., 0])))


def moved(origin: ArrayLike, by: ArrayLike) -> Floats:
    """Return the positions at some offsets from an origin: the inverse of `offsets`.

    Longitudes may pass 180.
    """
    origin, shift = np.asarray(origin), np.asarray(by) / METRES_PER_DEGREE
    east = shift.imag / np.maximum(np.cos(np.radians(origin[..., 0])), 1e-4)
    return np.stack([origin[..., 0] + shift.real, origin[..., 1] + east], -1)


def segment_offsets(line: ArrayLike) -> Any:
    """Return the offset from each point of a line to the next."""
    line = np.asarray(line)
    return offsets(line[:-1], line[1:])


def great_circles(one: Floats, other: Floats) -> Floats:
    """Return the metres between pairs of positions, however far apart."""
    (lat1, lon1), (lat2, lon2) = np.radians(one).T, np.radians(other).T
    across = np.cos(lat1) * np.cos(lat2) * np.sin((lon2 - lon1) / 2) ** 2
    half_chord = np.sqrt(np.minimum(1, np.sin((lat2 - lat1) / 2) ** 2 + across))
    return 2 * EARTH_RADIUS_M * np.arcsin(half_chord)


def bearing_of(offset: Any) -> Any:
    """Return an offset's direction, in degrees clockwise from north."""
    return np.degrees(np.angle(offset)) % 360


def turn_between(one: Any, other: Any) -> Any:
    """Return the angle between two bearings, from 0 to 180."""
    return abs((one - other + 180) % 360 - 180)


def nearest_on_segments(starts: Any, runs: Any) -> Any:
    """Return the offset from the origin to the nearest point of each of some straight pieces.

    `starts` are the offsets to their starts, and `runs` those from there to their ends.
    """
    share = -(starts * runs.conjugate()).real / np.maximum(abs(runs) ** 2, 1e-12)
    return starts + np.clip(share, 0, 1) * runs


def distances_to_segments(starts: Any, runs: Any) -> Floats:
    """Return the distances to those points."""
    return abs(nearest_on_segments(starts, runs))


def simplified(points: Any, tolerance: float) -> NDArray[np.bool_]:
    """Return which points of a line, given as offsets, Douglas and Peucker's method keeps."""
    plane, is_kept = np.array(points, complex).view(np.float64), np.empty(len(points), np.uint8)
    simplify(PlaneLine(plane, tolerance, is_kept))
    return is_kept.view(bool)
