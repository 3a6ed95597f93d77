"""The nearest points of interest by a metric, from tables of one row.

A first table goes to those that are nearest in a straight line. Its costs bound the answer, and an
isochrone then tells which others could still be nearer.
"""

import numpy as np

from extmem.lang.structs import NONE
from extmem.progress import silent
from overlay.metric.overlayfile import OverlayFile
from overlay.metric.searchgraph import FORWARD
from overlay.query.isochrone import COST
from overlay.query.isochrone_host import visit_isochrone
from overlay.query.snap import Snap
from overlay.search.searcher import Rows, rows_of
from pocketroute.base.options import count_within
from pocketroute.base.places import Place, Point, checked_place
from pocketroute.base.plane import degrees_of, great_circles
from pocketroute.gazetteer.found import Nearby, told_apart
from pocketroute.gazetteer.index.grid import Box
from pocketroute.gazetteer.interests import Interests, PointsOfInterest
from pocketroute.gazetteer.lookup import MOST_FOUND
from pocketroute.routing.locate import snap_positions
from pocketroute.routing.planner import StreetPlanner
from pocketroute.store.session import Session
from pocketroute.tables.table import LARGEST_EXACT, OVERLAY, TableOptions, TableRequest

FIRST_RADIUS_M, HALF_THE_GLOBE_M = 2000, 2.1e7
SPARE = 2  # the first table has so many times as many as are wanted
TRIES = 4  # of ever more, while too few can be reached


class NearbyRequest:
    """One request for the nearest of some points of interest."""

    def __init__(
        self,
        session: Session,
        overlay: OverlayFile,
        place: Place,
        radius_m: float,
        interests: Interests,
    ) -> None:
        self._session, self._overlay, self._place, self._interests = (
            session,
            overlay,
            place,
            interests,
        )
        with session.pool as searcher:
            planner = StreetPlanner(searcher, overlay, radius_m)
            self._radius_m = planner.radius_m
            self._start = planner.off_islands(
                rows_of([planner.locate(checked_place(place), True)]), True
            )
        self._centre = Point(*degrees_of(self._start)[0].tolist())
        self._tried: set[int] = set()
        self._reached: list[tuple[float, int, float, float]] = []  # cost, key, metres and seconds

    def _try(self, points: PointsOfInterest) -> None:
        """Fill the table to those of some points that it lacks, and that have a road near them."""
        is_new = np.array([key not in self._tried for key in points.keys.tolist()], np.bool_)
        keys, degrees = points.keys[is_new], points.degrees[is_new]
        self._tried.update(keys.tolist())
        if not len(keys):
            return
        with self._session.pool as searcher:
            snaps = snap_positions(
                StreetPlanner(searcher, self._overlay, self._radius_m), degrees, False
            )
        if not (has_road := snaps["cell"] != NONE).any():
            return
        options = TableOptions(
            OVERLAY,
            1,
            self._radius_m,
            name_source=lambda _: "the place",
            target_snaps=snaps[has_road],
        )
        targets = list(map(Point, *degrees[has_road].T.tolist()))
        table = TableRequest(self._session, self._overlay, [self._place], targets, options).whole(
            silent
        )
        assert table.distances_m is not None and table.durations_s is not None
        columns = table.costs[0], keys[has_road], table.distances_m[0], table.durations_s[0]
        rows = zip(*(column.tolist() for column in columns), strict=True)
        self._reached = sorted([*self._reached, *(row for row in rows if row[0] < np.inf)])

    def _try_nearest(self, count: int) -> bool:
        """Try about so many of the nearest in a straight line, and return whether that was all."""
        radius_m = FIRST_RADIUS_M
        while True:
            points = self._interests.within(Box.at(self._centre).widened(radius_m))
            if len(points.keys) > count or radius_m > HALF_THE_GLOBE_M:
                break
            radius_m *= 3
        metres = great_circles(np.array([self._centre]), points.degrees)
        nearest = np.argsort(metres, kind="stable")[:count]
        self._try(PointsOfInterest(points.keys[nearest], points.degrees[nearest]))
        return len(points.keys) <= count

    def _reach(self, cost: int) -> Box:
        """Return the box around all the roads that can be reached for some cost."""
        low, high = np.zeros((2, 2))  # as seen from the centre

        def visit(points: Rows, _: int) -> None:
            apart = (degrees_of(points) - self._centre + 180) % 360 - 180
            np.minimum(low, apart.min(0, initial=0), out=low)
            np.maximum(high, apart.max(0, initial=0), out=high)

        geo, start = self._overlay.with_geometry, Snap.from_bytes(self._start.tobytes())
        with self._session.pool as searcher:
            visit_isochrone(
                searcher, geo, start, visit, direction=FORWARD, quantity=COST, limit=cost
            )
        return Box(*(low + self._centre).tolist(), *(high + self._centre).tolist())

    def nearest(self, limit: int) -> list[Nearby]:
        """Return up to so many, the nearest first."""
        for tries in range(TRIES):
            if (is_all := self._try_nearest(SPARE * limit * 4**tries)) or len(
                self._reached
            ) >= limit:
                break
        if not is_all:
            bound = self._reached[limit - 1][0] if len(self._reached) >= limit else LARGEST_EXACT
            self._try(self._interests.within(self._reach(int(bound)).widened(self._radius_m)))
        best = self._reached[:limit]
        found = told_apart(self._interests.results([key for _, key, _, _ in best]), None)
        return [
            Nearby(*one[:4], metres, seconds, int(cost))
            for one, (cost, _, metres, seconds) in zip(found, best, strict=True)
        ]


def find_nearby(
    session: Session, overlay: OverlayFile, place: Place, category: str, limit: int, radius_m: float
) -> list[Nearby]:
    """Do what `Roads.nearby` does."""
    limit = count_within(limit, "the limit", MOST_FOUND)
    return NearbyRequest(session, overlay, place, radius_m, Interests(session, category)).nearest(
        limit
    )
