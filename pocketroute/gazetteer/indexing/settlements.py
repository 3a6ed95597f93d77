"""Which town, district or city a position belongs to, judged by the nodes of places."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from layout.coordinates import DEGREE, HALF_TURN, UNITS_PER_METRE

# How far the name of each kind of place reaches, in metres. A position takes the nearest by that
# measure, and none that is over twice its reach away.
Reaches = dict[str, int]
TOWNS: Reaches = {"city": 12_000, "town": 5000, "village": 3000, "hamlet": 1000}
DISTRICTS: Reaches = {"borough": 3000, "suburb": 1500, "quarter": 600, "neighbourhood": 400}
CITIES: Reaches = {"city": 12_000, "town": 4000}
DISTANT_CITIES: Reaches = {"city": 50_000, "town": 10_000}
KINDS = (*TOWNS, *DISTRICTS)
# Its `size` is an index of KINDS.
SETTLEMENT = np.dtype([(name, np.int32) for name in ("lat", "lon", "size", "class")])
PAIRS_AT_ONCE = 1 << 17


class Plane(NamedTuple):
    """Metres north and east of a position. It needs no trigonometry but for one rounded cosine, so
    that every processor gets the same distances."""

    lat: int
    lon: int

    def offsets(self, lat: Any, lon: Any) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        scale = round(math.cos(math.radians(self.lat / DEGREE)), 4)
        east = (np.asarray(lon, np.int64) - self.lon + HALF_TURN) % (2 * HALF_TURN) - HALF_TURN
        north = np.asarray(lat, np.int64) - self.lat
        return north / UNITS_PER_METRE, east * scale / UNITS_PER_METRE


class Settlements:
    """The settlements around one area."""

    def __init__(self, rows: NDArray[np.void], plane: Plane) -> None:
        self._rows, self._plane = rows, plane
        self._north, self._east = plane.offsets(rows["lat"], rows["lon"])

    def nearest(
        self, lat: Any, lon: Any, reaches: Reaches, is_elsewhere: bool = False
    ) -> list[int]:
        """Return the class of the settlement that each of some positions belongs to, or 0. With
        `is_elsewhere`, one at that very position does not count."""
        north, east = self._plane.offsets(lat, lon)
        found = np.zeros(len(north), np.int32)
        reach = np.array([reaches.get(kind, 0) for kind in KINDS])[self._rows["size"]]
        is_near = reach > 0
        for own, others in (north, self._north), (east, self._east):
            if len(own):
                is_near &= (others > own.min() - 2 * reach) & (others < own.max() + 2 * reach)
        reach, classes = reach[is_near], self._rows["class"][is_near]
        step = max(1, PAIRS_AT_ONCE // max(1, len(reach)))
        for first in range(0, len(north) if len(reach) else 0, step):
            some = slice(first, first + step)
            squared = (north[some, None] - self._north[is_near]) ** 2
            squared += (east[some, None] - self._east[is_near]) ** 2
            counts = (squared < 4.0 * reach**2) & (squared >= is_elsewhere)
            best = np.where(counts, squared / reach, np.inf).argmin(1)
            found[some] = np.where(counts.any(1), classes[best], 0)
        return list(found.tolist())
