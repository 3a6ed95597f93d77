"""The records that tell where a region is, what it is called and which others it meets."""

from collections.abc import Sequence

import numpy as np

from extmem.lang.structs import Int64s
from layout.regions import RegionFacts
from pocketroute.base.geojson import Polygon

GRID = 512  # steps across a polygon, to which its rough outline is rounded


def closed_line(rings: Sequence[Int64s]) -> bytes:
    """Join closed rings into one line. It returns to its start after each, so the joins cancel."""
    start = rings[0][:1]
    return np.vstack([part for ring in rings for part in (ring, start)]).astype("<i4").tobytes()


def border_of(polygons: Sequence[Polygon]) -> bytes:
    return closed_line([ring for polygon in polygons for ring in polygon])


def rough_ring(ring: Int64s, step: int) -> Int64s:
    """Return those of a ring's corners that are the first in a square of a grid, and its last."""
    is_new = np.diff(ring // step, axis=0).any(axis=1)
    return np.vstack([ring[:1], ring[1:][is_new], ring[-1:]])


def outline_of(polygons: Sequence[Polygon]) -> bytes:
    """Return a region's border with few corners, since every other region carries it."""
    steps = [1 + int(np.ptp(polygon[0], axis=0).max()) // GRID for polygon in polygons]
    pairs = zip(polygons, steps, strict=True)
    return closed_line([rough_ring(ring, step) for polygon, step in pairs for ring in polygon])


def listing_of(name: str, polygons: Sequence[Polygon], neighbours: Sequence[int]) -> bytes:
    """Return a region's record in the list of all."""
    corners = np.vstack([polygon[0] for polygon in polygons])
    facts = RegionFacts(*corners.min(0).tolist(), *corners.max(0).tolist(), len(neighbours))
    return bytes(facts) + np.array(neighbours, "<i4").tobytes() + name.encode()
