"""A route that has been found. Its cost is known; all else is read from the map when asked for."""

import functools
from typing import NamedTuple

import numpy as np

from extmem.structs import Int64s
from layout.network import DEGREE
from overlay.overlayfile import OverlayFile
from overlay.searcher import Found
from pocketroute.places import Point
from pocketroute.pool import Pool


class Stretch(NamedTuple):
    """The search's answer for one leg."""

    first_step: int
    found: Found


class Leg:
    """The part of a route from one of its places to the next."""

    __module__ = "pocketroute"

    def __init__(self, pool: Pool, overlay: OverlayFile, stretches: list[Stretch]) -> None:
        self._pool, self._overlay, self._stretches = pool, overlay, stretches
        self.metric: str = overlay.meta["name"]
        self.cost: int = sum(stretch.found.cost for stretch in stretches)
        self.distance_m: float | None = None
        self.duration_s: float | None = None
        self.steps: None = None

    def __repr__(self) -> str:
        return f"<{type(self).__name__} cost={self.cost} metric={self.metric!r}>"

    @functools.cached_property
    def _path(self) -> Int64s:
        parts = [np.array([self._stretches[0].first_step])]
        with self._pool as searcher:
            parts += (searcher.unpack(self._overlay.metric, one.found) for one in self._stretches)
        return np.concatenate(parts)

    @functools.cached_property
    def nodes(self) -> list[int]:
        """The input's ids of the vertices passed, the first and the last included."""
        path = self._path
        with self._pool as searcher:
            return list(searcher.rows(self._overlay.graph.ids, path, 1).ravel().tolist())

    @functools.cached_property
    def geometry(self) -> list[Point] | None:
        """The positions passed; None if the map has none."""
        if not self._overlay.graph.has_positions:
            return None
        path = self._path
        with self._pool as searcher:
            rows = searcher.rows(self._overlay.graph.positions, path, 2)
        return list(map(Point._make, (rows / DEGREE).tolist()))


class Route(Leg):
    """From the first place to the last, by way of the others."""

    __module__ = "pocketroute"

    @functools.cached_property
    def legs(self) -> list[Leg]:
        return [Leg(self._pool, self._overlay, [stretch]) for stretch in self._stretches]
