"""The nearest points of interest by a metric, from tables of one row.

A first table goes to those that are nearest in a straight line. Its costs bound the answer, and an
isochrone then tells which roads lie within that bound. Any other point could only be nearer if it
is snapped to one of those, and most are not: they are nearer to some road of the main network.
"""

import numpy as np

from extmem.lang.structs import NONE
from extmem.progress import silent
from layout.coordinates import DEGREE, UNITS_PER_METRE
from overlay.metric.overlayfile import OverlayFile
from overlay.metric.searchgraph import FORWARD
from overlay.query.components import MAIN_NETWORK
from overlay.query.islands import ISLAND_RATIO
from overlay.query.islands_host import MovableEnds
from overlay.query.isochrone import COST
from overlay.query.isochrone_host import visit_isochrone
from overlay.query.searcher import StreetSearcher
from overlay.query.snap import ISLAND_RADII, STOPPING_HANDICAP, Snap
from overlay.search.searcher import Rows, rows_of
from pocketroute.base.options import count_within
from pocketroute.base.places import Place, Point, checked_place
from pocketroute.base.plane import degrees_of, great_circles, offsets
from pocketroute.gazetteer.found import Nearby, told_apart
from pocketroute.gazetteer.index.grid import Box
from pocketroute.gazetteer.interests import Interests, PointsOfInterest
from pocketroute.gazetteer.lookup import MOST_FOUND
from pocketroute.routing.locate import snap_positions
from pocketroute.routing.planner import StreetPlanner
from pocketroute.store.session import Session
from pocketroute.tables.solvers import OVERLAY
from pocketroute.tables.table import LARGEST_EXACT, TableOptions, TableRequest

FIRST_RADIUS_M, FAR_M, HALF_THE_GLOBE_M = 2000, 3e5, 2.1e7
SPARE = 2  # the first table has so many times as many as are wanted
TRIES = 4  # of ever more, while too few can be reached
FEW = 24  # points, to which a table is quicker than ruling some out
ALL_AT_ONCE = 96  # and if the map has no more than these, quicker than an isochrone
SNAPPED_AT_ONCE, WORTH_A_WALK = 8, 3
SLACK, SLACK_M = 1.02, 5  # for distances that are measured on a plane


def starts_from(searcher: StreetSearcher, overlay: OverlayFile, snap: Snap) -> Rows:
    """Return a snap, and all to which a route from it may move if it is on an island: to the main
    network, or for want of that to ever larger islands."""
    is_start = np.array([True, False])
    ends = MovableEnds(overlay.with_geometry, rows_of([snap, snap]), is_start, ~is_start)

    def moved(start: int, towards_dm: int) -> int:
        ends.states["inward_dm"][1] = towards_dm
        return int(ends.moved(searcher, np.array([start], np.int64), np.ones(1, np.int64))[0][0])

    starts = [0, moved(0, MAIN_NETWORK)]
    if not starts[-1] and ends.states["onward_dm"][0] < MAIN_NETWORK:
        while larger := moved(0, ISLAND_RATIO * (int(ends.states["onward_dm"][starts[-1]]) + 1)):
            starts.append(larger)
            moved(larger, MAIN_NETWORK)  # which finds out its size
    return ends.snaps[sorted(set(starts))]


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
            snap = planner.locate(checked_place(place), True)
            self._starts = starts_from(searcher, overlay, snap)
        self._centre = Point(snap.lat / DEGREE, snap.lon / DEGREE)
        self._tried: set[int] = set()
        self._reached: list[tuple[float, int, float, float]] = []  # cost, key, metres and seconds

    def _untried(self, points: PointsOfInterest) -> PointsOfInterest:
        return points.chosen(~np.isin(points.keys, list(self._tried)))

    def _snaps_of(self, points: PointsOfInterest) -> Rows:
        with self._session.pool as searcher:
            planner = StreetPlanner(searcher, self._overlay, self._radius_m)
            return snap_positions(planner, points.degrees, False)

    def _try(self, points: PointsOfInterest) -> None:
        """Fill the table to those of some points that it lacks, and that have a road near them."""
        keys, degrees = points = self._untried(points)
        self._tried.update(keys.tolist())
        if (
            not len(keys)
            or not (has_road := (snaps := self._snaps_of(points))["cell"] != NONE).any()
        ):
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
            if len(points.keys) > max(count, ALL_AT_ONCE) or radius_m > HALF_THE_GLOBE_M:
                break
            radius_m *= 3 if radius_m < FAR_M else 20
        count = max(count, ALL_AT_ONCE) if radius_m > HALF_THE_GLOBE_M else count
        metres = great_circles(np.array([self._centre]), points.degrees)
        nearest = np.argsort(metres, kind="stable")[:count]
        self._try(points.chosen(nearest))
        return radius_m > HALF_THE_GLOBE_M and len(points.keys) <= count

    def _reach(self, cost: int) -> Box:
        """Return the box around all the roads that can be reached for some cost."""
        low, high = np.zeros((2, 2))  # as seen from the centre

        def visit(points: Rows, _: int) -> None:
            apart = (degrees_of(points) - self._centre + 180) % 360 - 180
            np.minimum(low, apart.min(0, initial=0), out=low)
            np.maximum(high, apart.max(0, initial=0), out=high)

        geo = self._overlay.with_geometry
        with self._session.pool as searcher:
            for start in (Snap.from_bytes(one.tobytes()) for one in self._starts):
                visit_isochrone(
                    searcher, geo, start, visit, direction=FORWARD, quantity=COST, limit=cost
                )
        return Box(*(low + self._centre).tolist(), *(high + self._centre).tolist())

    def _is_on_the_main_network(self, snap: Rows) -> bool:
        ends = MovableEnds(self._overlay.with_geometry, snap, False, True)
        with self._session.pool as searcher:
            ends.moved_alone(searcher, 0)  # which finds out the size of its component
        return bool(ends.states["inward_dm"][0] == MAIN_NETWORK)

    def _that_may_end_in(self, box: Box) -> PointsOfInterest:
        """Return the points that may be snapped, or moved off an island, to a road in a box.

        Those outside are snapped a few at a time. A point never ends further away than a road of
        the main network, so each such snap rules out all that are nearer to it than to the box.
        """
        points = self._untried(self._interests.within(box.widened(ISLAND_RADII * self._radius_m)))
        to_box_m = box.metres_from(points.degrees)
        is_left, is_asked = np.ones(len(to_box_m), np.bool_), to_box_m <= SLACK_M
        while len(waiting := np.flatnonzero(is_left & ~is_asked)) > FEW:
            asked = waiting[np.argsort(to_box_m[waiting])[:: -(-len(waiting) // SNAPPED_AT_ONCE)]]
            is_asked[asked], snaps = True, self._snaps_of(points.chosen(asked))
            handicaps = snaps["score"] - snaps["distance"]
            may_stop = (
                (snaps["cell"] != NONE)
                & (handicaps < STOPPING_HANDICAP / 2)
                & (snaps["is_closed"] == 0)
            )
            for at in np.flatnonzero(may_stop).tolist():
                metres = (
                    abs(offsets(points.degrees[is_left], degrees_of(snaps[at])))
                    + handicaps[at] / UNITS_PER_METRE
                )
                stays = SLACK * metres + SLACK_M > to_box_m[is_left]
                if (~stays).sum() > WORTH_A_WALK and self._is_on_the_main_network(
                    snaps[at : at + 1]
                ):
                    is_left[is_left] = stays
        return points.chosen(is_left)

    def nearest(self, limit: int) -> list[Nearby]:
        """Return up to so many, the nearest first."""
        for tries in range(TRIES):
            if (is_all := self._try_nearest(SPARE * limit * 4**tries)) or len(
                self._reached
            ) >= limit:
                break
        if not is_all:
            bound = self._reached[limit - 1][0] if len(self._reached) >= limit else LARGEST_EXACT
            self._try(self._that_may_end_in(self._reach(int(bound))))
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
