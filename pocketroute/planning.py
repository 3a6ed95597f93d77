"""From the places that a user names to the legs between them, on either kind of map."""

import math
from collections.abc import Sequence
from itertools import pairwise

from extmem.errors import InputError, NoRoute
from layout.edges import step_of
from layout.index import ABSENT
from layout.network import MAX_ID
from layout.rtree import DEGREE, EARTH_RADIUS_M
from overlay.dijkstra import INFINITY
from overlay.islands import ENDLESS
from overlay.overlayfile import OverlayFile
from overlay.snap import Spot
from overlay.streetsearch import Position, StreetPath, StreetSearcher
from pocketroute.legs import StreetLeg, WeightedLeg
from pocketroute.places import Place, Point, checked_place, metres_between
from pocketroute.route import Leg, Lender

RADIUS_M = 2000.0
ANYWHERE_M = 2 * math.pi * EARTH_RADIUS_M
ISLAND_REACH = 3  # radii; so far may a place be moved from an island to the main network
ISLAND_RATIO = 2  # on a map too small to outlast a walk, the main network is this much longer


def position_of(point: Point, within_m: float) -> Position:
    return Position(round(point.lat * DEGREE), round(point.lon * DEGREE), point.heading, within_m)


class Planner:
    """One request."""

    def __init__(self, searcher: StreetSearcher, overlay: OverlayFile, radius_m: float) -> None:
        if not (isinstance(radius_m, int | float) and radius_m > 0):
            raise InputError(f"the radius must be a number of metres above 0, not {radius_m!r}")
        self.searcher, self.overlay = searcher, overlay
        self.radius_m = min(radius_m, ANYWHERE_M)

    def snap(self, point: Point, is_start: bool) -> Spot:
        if not self.overlay.graph.has_positions:
            raise InputError("this map has no positions; use ids, or build it with --coordinates")
        return self._snap(point, is_start, self.radius_m) or self._refuse(point)

    def _snap(self, point: Point, is_start: bool, within_m: float) -> Spot | None:
        return self.searcher.snap(self.overlay.atlas, position_of(point, within_m), is_start)

    def _refuse(self, point: Point) -> Spot:
        road = f"road for {self.overlay.meta['name']!r}"
        nearest = self._snap(Point(*point), False, ANYWHERE_M)
        if nearest is None:
            raise NoRoute(f"no route: the map has no {road}")
        metres = metres_between(point, Point(nearest.lat / DEGREE, nearest.lon / DEGREE))
        distance = f"{metres:.0f} m" if metres < 1000 else f"{metres / 1000:,.1f} km"
        swapped = Point(point.lon, point.lat)
        if abs(swapped.lat) <= 90 and self._snap(swapped, False, max(self.radius_m, RADIUS_M)):
            hint = f"latitude and longitude seem swapped: {swapped} is on the map"
        else:
            hint = f"the search radius is {self.radius_m:g} m"
        raise InputError(f"{point} is {distance} from the nearest {road}; {hint}")


class WeightedPlanner(Planner):
    def locate(self, place: Place) -> int:
        place = checked_place(place)
        if isinstance(place, Point):
            spot = self.snap(place, False)
            return step_of(spot.cell, spot.junction)
        graph = self.overlay.graph.graph
        step = self.searcher.step_of(graph, place) if abs(place) <= MAX_ID else ABSENT
        if step == ABSENT:
            raise InputError(f"unknown id {place}: the map has no such vertex")
        return step

    def _between(self, places: Sequence[Place], steps: Sequence[int], wants_trail: bool) -> int:
        self.searcher.set_steps(*steps)
        cost = self.searcher.search(self.overlay.metric, wants_trail)
        if cost >= INFINITY:
            raise NoRoute(f"no route from {places[0]} to {places[1]}")
        return cost

    def cost(self, start: Place, end: Place) -> int:
        return self._between((start, end), (self.locate(start), self.locate(end)), False)

    def legs(self, places: Sequence[Place], lender: Lender) -> list[Leg]:
        legs: list[Leg] = []
        located = [self.locate(place) for place in places]
        for ends, steps in zip(pairwise(places), pairwise(located), strict=True):
            found = self.searcher.found(self._between(ends, steps, True))
            legs.append(WeightedLeg(lender, self.overlay, steps[0], found))
        return legs


class StreetPlanner(Planner):
    """Islands are looked for only once a search has failed: if there is a route between the
    nearest roads, both are on the main network or both on one island."""

    def locate(self, place: Place, is_start: bool) -> Spot:
        if isinstance(place, Point):
            return self.snap(place, is_start)
        spot = abs(place) <= MAX_ID and self.searcher.spot_of_node(self.overlay.atlas, place)
        if not spot:
            raise InputError(f"unknown id {place}: no road on the map has such a node")
        return spot

    def _leave_an_island(self, places: Sequence[Place], spots: list[Spot], leg: int) -> bool:
        """Move an end of a leg to a larger network, the end with less road first."""
        atlas, searcher = self.overlay.atlas, self.searcher
        reach = {i: searcher.reach(atlas, spots[i], i == leg)[0] for i in (leg, leg + 1)}
        for i in sorted(reach, key=reach.__getitem__):
            place, other_reach = places[i], reach[2 * leg + 1 - i]
            if reach[i] < ENDLESS and isinstance(place, Point):
                roles = [True] * (i < len(places) - 1) + [False] * (i > 0)
                is_small = other_reach > 0 and other_reach >= ISLAND_RATIO * reach[i]
                position = position_of(place, min(ISLAND_REACH * self.radius_m, ANYWHERE_M))
                spot = searcher.snap_past_islands(atlas, position, roles, ENDLESS)
                if spot is None and is_small:
                    enough = max(ISLAND_RATIO * reach[i], other_reach // ISLAND_RATIO, 1)
                    spot = searcher.snap_past_islands(atlas, position, roles, enough)
                if spot is not None:
                    spots[i] = spot
                    return True
        return False

    def paths(self, given: Sequence[Place], wants_path: bool) -> list[StreetPath]:
        places = [checked_place(place) for place in given]
        spots = [self.locate(place, i == 0) for i, place in enumerate(places)]
        paths: list[StreetPath] = []
        moves_left = 2 * len(places)
        while (leg := len(paths)) < len(places) - 1:
            path = self.searcher.between(self.overlay.atlas, spots[leg], spots[leg + 1], wants_path)
            if path is not None:
                paths.append(path)
            elif moves_left and self._leave_an_island(places, spots, leg):
                moves_left -= 1
                del paths[max(0, leg - 1) :]
            else:
                name = self.overlay.meta["name"]
                raise NoRoute(f"no route from {places[leg]} to {places[leg + 1]} for {name!r}")
        return paths

    def cost(self, start: Place, end: Place) -> int:
        return self.paths((start, end), False)[0].cost

    def legs(self, places: Sequence[Place], lender: Lender) -> list[Leg]:
        paths = self.paths(places, True)
        return [StreetLeg(lender, self.overlay, path, path is paths[-1]) for path in paths]


def planner_for(
    searcher: StreetSearcher, overlay: OverlayFile, radius_m: float
) -> StreetPlanner | WeightedPlanner:
    kind = StreetPlanner if overlay.graph.has_streets else WeightedPlanner
    return kind(searcher, overlay, radius_m)
