"""Polygons as kernels take them."""

from collections.abc import Sequence

import numpy as np

from layout.arrays import ranges
from overlay.query.polygons import LAT, SIDE_END, Area
from pocketroute.base.geojson import Polygon

STRIPS_PER_SIDE = 8  # a side is filed under so many strips, on average and at most


def area_of(polygons: Sequence[Polygon]) -> Area:
    """Return polygons as kernels take them, with their sides filed under strips of latitude."""
    boxes = [(*rings[0].min(0), *rings[0].max(0), 0) for rings in polygons]
    rings = (ring for polygon in polygons for ring in polygon)
    sides = np.vstack([np.hstack([ring[:-1], ring[1:]]) for ring in rings])
    start_lat, end_lat = sides[:, LAT], sides[:, SIDE_END + LAT]
    low, high = np.minimum(start_lat, end_lat), np.maximum(start_lat, end_lat)
    south, extent = int(low.min()), int(high.max() - low.min())
    height = 1 + max(extent // len(sides), int((high - low).mean()) // STRIPS_PER_SIDE)
    first, last = (low - south) // height, (high - south) // height
    strip = ranges(first, last + 1 - first)
    order = np.argsort(strip, kind="stable")
    side = np.repeat(np.arange(len(sides)), (last + 1 - first).astype(np.intp))[order]
    first_side = np.searchsorted(strip[order], np.arange(extent // height + 2))
    return Area(
        boxes=np.array(boxes, np.int32).ravel(),
        south=south,
        strip_height=height,
        first_side=np.array(first_side, np.int32),
        sides=np.array(sides[side], np.int32).ravel(),
    )
