"""From the places that a user names to the legs between them, on either kind of map."""

from collections.abc import Callable, Iterable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from extmem.errors import Error, InputError, NoRoute
from extmem.lang.status import KernelFailure
from extmem.lang.text import Text
from layout.coordinates import DEGREE
from layout.edges import global_id
from layout.graphfile import no_node_ids
from layout.index import ABSENT
from layout.network import MAX_ID
from overlay.metric.overlayfile import OverlayFile
from overlay.query import failures
from overlay.query.alternatives import find_weighted_alternatives
from overlay.query.journey import ANYWHERE_M, RADIUS_M, Journey, find_route
from overlay.query.paths import FoundPath
from overlay.query.paths_host import StreetPath, paths_in
from overlay.query.places import DRIVING_SIDE, EITHER_SIDE, OPPOSITE_SIDE, PlaceQuery, locate_place
from overlay.query.polygons import NO_AREA, Segment
from overlay.query.regions import name_absent_region, name_regions_between
from overlay.query.searcher import Position, StreetSearcher
from overlay.query.snap import Snap
from overlay.search.dijkstra import INFINITY
from overlay.search.searcher import Rows
from pocketroute.base.places import Place, Point, Stop, checked_place, metres_between, positive
from pocketroute.routing.legs import StreetLeg, WeightedLeg
from pocketroute.routing.route import Leg, Route
from pocketroute.routing.terms import Terms
from pocketroute.store.session import Session

MOST_PLACES = 10_000
LONGEST_NOTE = 1 << 13  # bytes, about regions


class OffTheMap(InputError):
    """No road is near enough to a position."""


def position_of(point: Point, within_m: float) -> Position:
    """Convert a point to the map's units, to be snapped within a radius."""
    return Position(round(point.lat * DEGREE), round(point.lon * DEGREE), point.heading, within_m)


def place_query(place: Place, radius_m: float) -> PlaceQuery:
    """Return a checked place as kernels take it. `radius_m` holds unless it has its own."""
    if isinstance(place, int):
        return PlaceQuery(is_node=True, node_id=place if abs(place) <= MAX_ID else MAX_ID + 1)
    point = place.point if isinstance(place, Stop) else place
    query = PlaceQuery(lat=point.lat, lon=point.lon, radius_m=radius_m)
    if point.heading is not None:
        query.has_heading, query.heading = True, point.heading
    if isinstance(place, Stop):
        if place.radius_m:
            query.must_stay_within, query.radius_m = True, min(place.radius_m, ANYWHERE_M)
        if place.heading_range is not None:
            query.has_heading_range, query.heading_range = True, place.heading_range
        side = DRIVING_SIDE if place.at_curb else EITHER_SIDE
        query.side = OPPOSITE_SIDE if place.at_curb == "opposite" else side
    return query


def place_queries(places: Iterable[Place], radius_m: float) -> bytes:
    return b"".join([bytes(place_query(place, radius_m)) for place in places])


class Planner:
    """What takes one request from its places to its legs. Each kind of map has a subclass."""

    area = NO_AREA  # that the request avoids

    def __init__(self, searcher: StreetSearcher, overlay: OverlayFile, radius_m: float) -> None:
        self.searcher, self.overlay = searcher, overlay
        self.radius_m = min(positive(radius_m, "the radius", "metres"), ANYWHERE_M)

    def snap(self, point: Point, is_start: bool, radius_m: float | None = None) -> Snap:
        """Snap a position to a road within the radius, or raise an error that says why not."""
        if not self.overlay.graph.has_positions:
            raise InputError("this map has no positions; use ids, or build it with --coordinates")
        radius_m = min(radius_m or self.radius_m, ANYWHERE_M)
        if snap := self._snap(point, is_start, radius_m):
            return snap
        raise self._off_the_map(point, radius_m)

    def _snap(self, point: Point, is_start: bool, within_m: float) -> Snap | None:
        return self.searcher.snap(
            self.overlay.with_geometry, self.position(point, within_m), is_start
        )

    def position(self, point: Point, within_m: float) -> Position:
        """Return a point as this request snaps it."""
        position = position_of(point, min(within_m, ANYWHERE_M))
        return position if self.area is NO_AREA else position._replace(area=self.area)

    def _about_regions(self, entry: Callable[..., object], *arguments: object) -> str:
        """Return what a kernel says of the regions that the map lacks, if anything."""
        if not self.overlay.graph.has_regions:
            return ""
        text = Text(np.empty(LONGEST_NOTE, np.uint8))
        self.searcher.run(entry, self.overlay.graph.graph, *arguments, text)
        return text.data[: text.length].tobytes().decode()

    def regions_between(self, start: Place, end: Place) -> str:
        """Return the end of a `NoRoute` message, which names the regions that the map may lack."""
        ends: list[int] = []
        for place in map(checked_place, (start, end) if self.overlay.graph.has_regions else ()):
            if isinstance(place, int):
                ends += self.searcher.position_of_node(self.overlay.with_geometry, place) or ()
            else:
                ends += position_of(place.point if isinstance(place, Stop) else place, 0)[:2]
        return self._about_regions(name_regions_between, Segment(*ends))

    def _off_the_map(self, point: Point, radius_m: float) -> Error:
        """Return the error for a position with no road near it, with a hint at the cause."""
        at = position_of(point, radius_m)
        if region := self._about_regions(name_absent_region, at.lat, at.lon):
            return OffTheMap(f"{point}{region}")
        road = f"road for {self.overlay.meta['name']!r}"
        nearest = self._snap(Point(*point), False, ANYWHERE_M)
        if nearest is None:
            return NoRoute(f"no route: the map has no {road}")
        metres = metres_between(point, Point(nearest.lat / DEGREE, nearest.lon / DEGREE))
        distance = f"{metres:.0f} m" if metres < 1000 else f"{metres / 1000:,.1f} km"
        swapped = Point(point.lon, point.lat)
        if abs(swapped.lat) <= 90 and self._snap(swapped, False, max(radius_m, RADIUS_M)):
            hint = f"latitude and longitude seem swapped: {swapped} is on the map"
        else:
            hint = f"the search radius is {radius_m:g} m"
        return OffTheMap(f"{point} is {distance} from the nearest {road}; {hint}")


class WeightedPlanner(Planner):
    """The planner for a weighted graph, where each place is a vertex."""

    def locate(self, place: Place) -> int:
        """Return the arc id of a place's vertex."""
        place = checked_place(place)
        if isinstance(place, Stop):
            raise InputError("a pocketroute.Stop needs a street map; use a Point or an id")
        if isinstance(place, Point):
            snap = self.snap(place, False)
            return global_id(snap.cell, snap.junction)
        graph = self.overlay.graph.graph
        arc_id = self.searcher.arc_id_of(graph, place) if abs(place) <= MAX_ID else ABSENT
        if arc_id == ABSENT:
            raise InputError(f"unknown id {place}: the map has no such vertex")
        return arc_id

    def _search(self, places: Sequence[Place], wants_path: bool) -> int:
        """Answer the searcher's request between two places; return the cost or raise `NoRoute`."""
        cost = self.searcher.search(self.overlay.metric, wants_path)
        if cost >= INFINITY:
            raise NoRoute(f"no route from {places[0]} to {places[1]}")
        return cost

    def _between(self, places: Sequence[Place], arc_ids: Sequence[int], wants_path: bool) -> int:
        """Search between two located places and return the cost, or raise `NoRoute`."""
        self.searcher.set_arc_ids(*arc_ids)
        return self._search(places, wants_path)

    def _set_plain_ids(self, start: Place, end: Place) -> bool:
        """Make the request in one call if both places are ids on a local map, and tell whether that
        worked. Otherwise they must be located, which also says what is wrong with them."""
        if type(start) is not int or type(end) is not int or self.searcher.is_remote:
            return False
        are_ids = abs(start) <= MAX_ID and abs(end) <= MAX_ID
        return are_ids and self.searcher.set_ids(self.overlay.graph.graph, start, end)

    def cost(self, start: Place, end: Place) -> int:
        if not self._set_plain_ids(start, end):
            self.searcher.set_arc_ids(*self.searcher.map_batched(self.locate, (start, end)))
        return self._search((start, end), False)

    def legs(self, places: Sequence[Place], session: Session, may_turn_back: bool) -> list[Leg]:
        """Return the best leg from each place to the next."""
        if not may_turn_back:
            raise InputError("continue_straight needs a street map")
        legs: list[Leg] = []
        located = self.searcher.map_batched(self.locate, places)
        for ends, arc_ids in zip(pairwise(places), pairwise(located), strict=True):
            packed = self.searcher.packed_path(self._between(ends, arc_ids, True))
            legs.append(WeightedLeg(session, self.overlay, arc_ids[0], packed))
        return legs

    def alternatives(self, start: Place, end: Place, session: Session, count: int) -> list[Leg]:
        """Return the best leg between two places, and up to `count` others."""
        arc_ids = self.locate(start), self.locate(end)
        best = self.searcher.packed_path(self._between((start, end), arc_ids, True))
        found, router = FoundPath(best.cost, via=best.via, costs=best.costs), self.searcher.router

        def search_others() -> int:
            self.searcher.set_arc_ids(*arc_ids)  # an earlier try has left other seeds
            arguments = self.overlay.metric, router, found, count, self.searcher.buffer
            return int(self.searcher.resume(find_weighted_alternatives, *arguments))

        size = self.searcher.with_room(search_others)
        others = paths_in(self.searcher.buffer.rows[:size])
        paths = best, *(other.packed for other in others if other.packed)
        return [WeightedLeg(session, self.overlay, arc_ids[0], packed) for packed in paths]


class StreetPlanner(Planner):
    """The planner for a street map. `overlay.query.journey` does the work, and this words its
    failures."""

    def error_for(self, failure: KernelFailure, places: Sequence[Place]) -> Exception:
        """Return the error for a kernel's failure at one of some places, or else `failure`."""
        status, place = failure.status, places[min(failure.detail, len(places) - 1)]
        if status == failures.UNKNOWN_ID:
            if self.overlay.graph.is_compact:
                return no_node_ids(f"the place {place}")
            where = (
                "in the regions that are added" if self.overlay.graph.has_regions else "on the map"
            )
            return InputError(f"unknown id {place}: no road {where} has such a node")
        if status == failures.NO_ROUTE:
            end = places[failure.detail + 1]
            why = self.no_route_suffix() + self.regions_between(place, end)
            return NoRoute(f"no route from {place} to {end} {why}")
        if status == failures.MUST_STOP:
            return NoRoute("no route passes every coordinate without stopping")
        if isinstance(place, int):
            return failure
        stop = place if isinstance(place, Stop) else Stop(place)
        if status == failures.NO_SUCH_HEADING:
            within = f"within {stop.heading_range:g} degrees of its heading"
            return OffTheMap(f"no road near {stop} runs {within}")
        if status == failures.OFF_THE_MAP:
            return self._off_the_map(stop.point, min(stop.radius_m or self.radius_m, ANYWHERE_M))
        return failure

    def no_route_suffix(self) -> str:
        """Return the end of a `NoRoute` message, which says under what costs there is none."""
        return f"for {self.overlay.meta['name']!r}"

    def locate(self, place: Place, is_start: bool) -> Snap:
        """Return the snap for any kind of place."""
        if isinstance(place, Point):
            return self.snap(place, is_start)
        searcher, query = self.searcher, place_query(place, self.radius_m)
        try:
            geo = self.overlay.with_geometry
            searcher.run(locate_place, geo, self.area, query, is_start, searcher.buffer)
        except KernelFailure as failure:
            raise self.error_for(failure, [place]) from None
        return Snap.from_bytes(searcher.buffered_rows(Snap).tobytes())

    def locate_each(self, places: Sequence[Place]) -> list[Snap]:
        """Return the snaps of a route's checked places."""
        return self.searcher.map_batched(
            lambda i: self.locate(places[i], i == 0), range(len(places))
        )

    def off_islands(self, snaps: Rows, is_start: bool) -> Rows:
        """Move snaps that each stand alone, so that no failed search would tell of an island."""
        from overlay.query.islands_host import MovableEnds

        ends = MovableEnds(self.overlay.with_geometry, snaps, is_start, not is_start)
        moved = [ends.moved_alone(self.searcher, end) for end in range(len(snaps))]
        return ends.snaps[moved]

    def journey(self, places: Sequence[Place], **terms: int) -> Journey:
        """Return the route through some checked places as kernels take it."""
        if self.searcher.is_remote:
            self.locate_each(places)  # which fetches the blocks for all of them together
        queries = place_queries(places, self.radius_m)
        return Journey(self.overlay.with_geometry, self.area, queries, **terms)

    def _paths(self, given: Sequence[Place], **terms: int) -> list[StreetPath]:
        places = [checked_place(place) for place in given]
        journey = self.journey(places, **terms)
        try:
            return self.searcher.paths(find_route, journey, self.searcher.router)
        except KernelFailure as failure:
            raise self.error_for(failure, places) from None

    def cost(self, start: Place, end: Place) -> int:
        return self._paths((start, end))[0].cost

    def legs(self, places: Sequence[Place], session: Session, may_turn_back: bool) -> list[Leg]:
        """Return the best leg from each place to the next."""
        paths = self._paths(places, wants_path=True, may_turn_back=may_turn_back)
        return [StreetLeg(session, self.overlay, path, path is paths[-1]) for path in paths]

    def alternatives(self, start: Place, end: Place, session: Session, count: int) -> list[Leg]:
        """Return the best leg between two places, and up to `count` others."""
        paths = self._paths((start, end), wants_path=True, alternative_count=count)
        return [StreetLeg(session, self.overlay, path, True) for path in paths]

    def known_path(self, start: Snap, end: Snap) -> StreetPath:
        """Return the path between two snaps for which a table has found a route."""
        path = self.searcher.path_between(self.overlay.metric, start, end)
        if path is None:
            raise self.overlay.file.damage("a table and a search disagree")
        return path


def planner_for(
    searcher: StreetSearcher, overlay: OverlayFile, radius_m: float
) -> StreetPlanner | WeightedPlanner:
    kind = StreetPlanner if overlay.graph.has_streets else WeightedPlanner
    return kind(searcher, overlay, radius_m)


def route_places(start: Any, via: Iterable[Any] | None, end: Any) -> list[Any]:
    """List a route's places in order, and refuse too many."""
    places = [start, *(() if via is None else via), end]
    if len(places) > MOST_PLACES:
        raise InputError(f"a route may have up to {MOST_PLACES:,} places, not {len(places):,}")
    return places


def plan_route(
    session: Session,
    overlay: OverlayFile,
    places: Sequence[Place],
    radius_m: float,
    may_turn_back: bool = True,
) -> Route:
    """Borrow a searcher, snap the places and search each leg. The legs are unpacked on demand."""
    with session.pool as searcher:
        legs = planner_for(searcher, overlay, radius_m).legs(places, session, may_turn_back)
    return Route(legs, Terms(overlay, places, radius_m, may_turn_back))
