"""The bounding box to which an import is clipped."""

import contextlib
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from extmem.errors import InputError
from extmem.spool import Rows
from layout.coordinates import DEGREE


class BoundingBox(NamedTuple):
    """A bounding box in degrees. West may be greater than east, across the antimeridian."""

    west: float
    south: float
    east: float
    north: float

    def __str__(self) -> str:
        return ",".join(f"{degrees:.4f}" for degrees in self)

    def holds(self, points: Rows) -> NDArray[np.bool_]:
        """Tell which of some rows with the fields `lat` and `lon` lie in the box."""
        lat, lon = points["lat"] / DEGREE, points["lon"] / DEGREE
        after, before = lon >= self.west, lon <= self.east
        within = after & before if self.west <= self.east else after | before
        return within & (lat >= self.south) & (lat <= self.north)


def box_of(bbox: Any) -> BoundingBox:
    with contextlib.suppress(TypeError, ValueError):
        box = BoundingBox(*map(float, bbox))
        if -90 <= box.south < box.north <= 90 and abs(box.west) <= 180 and abs(box.east) <= 180:
            return box
    raise InputError(f"a bounding box is west,south,east,north in degrees, not {bbox!r}")
