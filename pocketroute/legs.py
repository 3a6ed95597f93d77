"""How a leg is read off each kind of map, from the state of the map that it was found in."""

import functools

import numpy as np

from extmem.structs import Int64s
from layout.rtree import DEGREE
from overlay.overlayfile import OverlayFile
from overlay.request import NONE
from overlay.searcher import Found, Rows, words_of
from overlay.streetsearch import StreetPath
from overlay.trace import Course, Drawn, Stretch
from pocketroute.navigation.step import Step
from pocketroute.places import Line, points_of
from pocketroute.route import Leg, Lender


class StoredLeg(Leg):
    def __init__(self, lender: Lender, overlay: OverlayFile, cost: int) -> None:
        self._lender, self._pool, self._overlay = lender, lender.pool, overlay
        self.metric, self.cost = overlay.meta["name"], cost

    def _rows(self, section: str, steps: Int64s, width: int = 1) -> Int64s:
        with self._pool as searcher:
            return searcher.rows(self._overlay.graph.records(section), steps, width)


class WeightedLeg(StoredLeg):
    def __init__(self, lender: Lender, overlay: OverlayFile, first_step: int, found: Found) -> None:
        super().__init__(lender, overlay, found.cost)
        self._first_step, self._found = first_step, found

    @functools.cached_property
    def _path(self) -> Int64s:
        with self._pool as searcher:
            return np.append(self._first_step, searcher.unpack(self._overlay.metric, self._found))

    def unpack(self) -> int:
        return len(self._path) - 1

    @functools.cached_property
    def nodes(self) -> list[int]:
        return self._rows("ids", self._path).ravel().tolist()

    @functools.cached_property
    def geometry(self) -> Line | None:
        if not self._overlay.graph.has_positions:
            return None
        return points_of(*self._rows("positions", self._path, 2).T)


class StreetLeg(StoredLeg):
    def __init__(
        self, lender: Lender, overlay: OverlayFile, path: StreetPath, is_last: bool
    ) -> None:
        super().__init__(lender, overlay, path.cost)
        self._path, self._is_last = path, is_last

    @functools.cached_property
    def _course(self) -> Course:
        with self._pool as searcher:
            return searcher.course(self._overlay.atlas, self._path)

    @functools.cached_property
    def _totals(self) -> tuple[float, float]:
        course = self._course
        with self._pool as searcher:
            rows = searcher.stretches(self._overlay.atlas, course)
        length_dm, time, delay = np.add.reduce(words_of(rows, Stretch))[:3].tolist()
        return length_dm / 10, (time + delay) / 100

    @functools.cached_property
    def _points(self) -> Rows:
        course = self._course
        with self._pool as searcher:
            return searcher.points(self._overlay.atlas, course)

    def unpack(self) -> int:
        return len(self._course.step)

    @property
    def distance_m(self) -> float:
        return self._totals[0]

    @property
    def duration_s(self) -> float:
        return self._totals[1]

    @functools.cached_property
    def nodes(self) -> list[int]:
        points = self._points["point"]
        return self._rows("ids", points[points != NONE]).ravel().tolist()

    @functools.cached_property
    def geometry(self) -> Line:
        return Line(words_of(self._points, Drawn)[:, :2] / DEGREE)

    @functools.cached_property
    def steps(self) -> list[Step]:
        from pocketroute.navigation.directions import directions
        from pocketroute.navigation.roads import roads_of

        course, points = self._course, self._points
        with self._pool as searcher:
            roads = roads_of(searcher, self._overlay, course, points)
        return directions(roads, self.geometry, self._is_last, self._lender.phrases)
