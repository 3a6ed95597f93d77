"""One leg of a route that is to be kept to, and the links that lead back onto it."""

import math
from itertools import islice
from typing import NamedTuple

import numpy as np

from extmem.errors import NoRoute
from extmem.lang.structs import NONE, Int64s
from overlay.metric.overlayfile import OverlayFile
from overlay.query.directed_roads import mark_via_roads
from overlay.query.paths_host import StreetPath
from overlay.search.dijkstra import INFINITY
from overlay.search.searcher import rows_of
from pocketroute.base.places import Place, Point, Stop
from pocketroute.base.plane import Floats, great_circles
from pocketroute.gps.guidance.replanning import Replanner
from pocketroute.gps.guidance.track import Polyline
from pocketroute.gps.paths import closed_roads, named_by_heads, unpacked_path
from pocketroute.routing.legs import StreetLeg
from pocketroute.routing.planner import OffTheMap, StreetPlanner

ON_ROAD_M, ALONG_ROAD, BEFORE_END_M = 2, 30, 0.5  # for a place on a given road; metres and degrees
NEAREST, SPREAD = 16, 12  # how many roads are tried: those nearest, and some ever further along
MOST_SEARCHES = 6  # for one link
# A link may leave out twice as much of the leg as it spans, and some more. The rest is charged for.
FREE_SPANS, FREE_M, LEFT_OUT_SHARE = 2, 100, 0.5


class Link(NamedTuple):
    """A path that ends on a road of the leg."""

    path: StreetPath
    first: int  # the road of the leg that it begins on, or NONE
    last: int


class Source(NamedTuple):
    """A place where a link may begin."""

    place: Point | Stop
    road: int  # of the leg; NONE for the traveller's own position
    left_m: float  # how far along the leg it is left


class Followed(NamedTuple):
    """A path that keeps to a leg as far as it can."""

    path: StreetPath
    reached: list[int]  # [road of the path] -> the last road of the leg that it has come to
    has_bypass: bool


def spread_over(roads: Int64s) -> Int64s:
    """Return a few of some roads: the first ones, and then ever fewer up to the last."""
    if not len(roads):
        return roads
    return roads[np.unique(np.geomspace(1, len(roads), SPREAD).round().astype(np.intp) - 1)]


class GivenLeg:
    """A leg's roads, each with a place on it at which a link may begin or end."""

    def __init__(self, replanner: Replanner, leg: StreetLeg) -> None:
        self._replanner, self._pool = replanner, replanner.session.pool
        overlay, stretches = replanner.terms.overlay, leg.stretches
        self._path = unpacked_path(leg)
        with self._pool as searcher:
            self._named = named_by_heads(searcher, overlay, self._path.first_arc_ids)
            self._was_closed = closed_roads(searcher, overlay, self._path)
            is_via = np.zeros(len(stretches), np.uint8)
            searcher.run(mark_via_roads, overlay.metric, self._named, is_via)
        # Paths that were joined on a restriction's via road could break it.
        self._may_join = (is_via == 0) & (stretches["length_dm"] > 0) & ~self._was_closed
        self._line = Polyline([leg])
        self._at_m = np.append(0, stretches["length_dm"].cumsum()) / 10  # [road] -> its start
        self._at_weight = np.append(0, stretches["weight"].cumsum())
        self._place_m = (self._at_m[:-1] + self._at_m[1:]) / 2
        self._place_m[-1:] = np.maximum(self._place_m[-1:], self._at_m[-1] - BEFORE_END_M)
        self._positions, _ = self._line.at(self._place_m)

    def _place_on(self, road: int) -> Stop:
        return Stop(self._line.point_at(self._place_m[road]), ON_ROAD_M, ALONG_ROAD)

    def _weight_to(self, along_m: Floats | float) -> Floats:
        return np.interp(along_m, self._at_m, self._at_weight)

    def _handicaps(self, source: Source, roads: Int64s) -> Floats:
        """Return what to add to the cost of the links from a source to some roads.

        Only the way to a road's start counts, and that from the end of the source's road.
        """
        point = source.place.point if isinstance(source.place, Stop) else source.place
        (left_at,), _ = self._line.at(np.array([source.left_m]))
        span_m = great_circles(left_at, np.array(point))
        free_m = source.left_m + FREE_SPANS * span_m + FREE_M
        left_out = np.maximum(self._at_weight[roads] - self._weight_to(free_m), 0)
        on_leg = self._weight_to(self._place_m[roads]) - self._at_weight[roads]
        if source.road != NONE:
            on_leg += self._at_weight[source.road + 1] - self._weight_to(self._place_m[source.road])
        return np.asarray(LEFT_OUT_SHARE * left_out - on_leg)

    def _least_costs(self, overlay: OverlayFile, starts: list[Place], ends: list[Place]) -> Floats:
        """Return a table of the metric's costs, which the journey's terms can only raise."""
        with self._pool as searcher:
            planner = StreetPlanner(searcher, overlay, self._replanner.terms.radius_m)
            sources = rows_of([planner.locate(place, True) for place in starts])
            targets = rows_of([planner.locate(place, False) for place in ends])
            costs, _ = searcher.table(overlay.measured, sources, targets)
        return np.where(costs < INFINITY, costs, np.inf)

    def _search(self, overlay: OverlayFile, source: Source, road: int) -> Link | None:
        """Return the link from a source to a road under the journey's terms, if there is one."""
        try:
            (leg,) = self._replanner.route(overlay, [source.place, self._place_on(road)]).legs
        except (NoRoute, OffTheMap):
            return None
        path = unpacked_path(leg)._replace(cost=leg.cost)
        with self._pool as searcher:
            named = named_by_heads(searcher, overlay, path.first_arc_ids)
        if not len(named) or named[-1] != self._named[road]:
            return None
        begins_right = source.road == NONE or named[0] == self._named[source.road]
        return Link(path, source.road, road) if begins_right else None

    def _best_link(self, overlay: OverlayFile, sources: list[Source], roads: Int64s) -> Link:
        """Return the link from one of some sources to one of some roads that keeps most to the leg,
        or raise `NoRoute`."""
        if len(roads) and sources:
            place = sources[0].place
            point = np.array(place.point if isinstance(place, Stop) else place)
            nearest = roads[great_circles(self._positions[roads], point).argsort()[:NEAREST]]
            roads = np.union1d(nearest, spread_over(roads))
            starts, ends = [one.place for one in sources], map(self._place_on, roads.tolist())
            handicaps = np.array([self._handicaps(source, roads) for source in sources])
            bounds = self._least_costs(overlay, list(starts), list(ends)) + handicaps
            best, least = None, math.inf
            ranked = zip(*np.unravel_index(bounds.argsort(None), bounds.shape), strict=True)
            for at in islice(ranked, MOST_SEARCHES):
                if bounds[at] >= least:
                    break
                link = self._search(overlay, sources[at[0]], int(roads[at[1]]))
                if link and link.path.cost + handicaps[at] < least:
                    best, least = link, link.path.cost + handicaps[at]
            if best:
                return best
        raise NoRoute("no route leads back to the one that was given")

    def followed(self, overlay: OverlayFile, start: Point | None, reached: int) -> Followed:
        """Return the path that returns to the leg and goes round its closures, or raise `NoRoute`.

        The traveller is at `start` and has come as far as the road `reached`. Without a start, the
        path begins where the leg does.
        """
        given, path = self._path.first_arc_ids, self._path
        if not given:
            if start is not None:
                raise NoRoute("the leg has no roads to return to")
            return Followed(path, [], False)
        with self._pool as searcher:
            is_closed = closed_roads(searcher, overlay, self._path) & ~self._was_closed
        joins, closures = np.flatnonzero(self._may_join & ~is_closed), np.flatnonzero(is_closed)
        arc_ids, origins, last, has_bypass = given[:1], [0], 0, False
        if start is not None:
            source = Source(start, NONE, self._nearest_m(start, reached))
            path, _, last = self._best_link(overlay, [source], joins[joins >= reached])
            arc_ids = path.first_arc_ids
            origins = [reached] * (len(arc_ids) - 1) + [last]
        while len(ahead := closures[closures > last]):
            before = spread_over(joins[(joins >= last) & (joins < ahead[0])][::-1]).tolist()
            sources = [Source(self._place_on(road), road, self._at_m[road + 1]) for road in before]
            bypass = self._best_link(overlay, sources, joins[joins > ahead[0]])
            around = bypass.path.first_arc_ids[1:]
            arc_ids = [*arc_ids, *given[last + 1 : bypass.first + 1], *around]
            origins += [*range(last + 1, bypass.first + 1), *[bypass.first] * (len(around) - 1)]
            origins.append(last := bypass.last)
            has_bypass = True
        arc_ids = [*arc_ids, *given[last + 1 :]]
        path = path._replace(first_arc_ids=arc_ids, end=self._path.end, to_dm=self._path.to_dm)
        return Followed(path, [*origins, *range(last + 1, len(given))], has_bypass)

    def _nearest_m(self, point: Point, road: int) -> float:
        """Return about how far along the leg a road comes nearest to a point."""
        samples = np.linspace(self._at_m[road], self._at_m[road + 1], NEAREST)
        return float(samples[great_circles(self._line.at(samples)[0], np.array(point)).argmin()])
