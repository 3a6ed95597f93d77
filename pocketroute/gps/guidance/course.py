"""What a navigator plans for: the best way through its stops, or the route that it was given."""

from typing import cast

from extmem.errors import NoRoute
from layout.coordinates import DEGREE
from overlay.metric.overlayfile import OverlayFile
from overlay.query.paths_host import StreetPath
from pocketroute.base.places import Place, Point
from pocketroute.gps.guidance.given_leg import Followed, GivenLeg
from pocketroute.gps.guidance.replanning import Replanner
from pocketroute.gps.guidance.track import Progress, Track
from pocketroute.gps.paths import route_of, unpacked_path
from pocketroute.routing.legs import StreetLeg
from pocketroute.routing.route import Route


class Course:
    """A journey through some stops, by whichever way is best.

    Attributes:
        stops: The places after the start. Leg `n` of the journey ends at `stops[n]`.
        dropped: The numbers of the stops that were skipped or given up.
    """

    may_keep_a_tie = True  # whether the old route stays when a new one is only as good

    def __init__(self, replanner: Replanner, stops: list[Place], units: str) -> None:
        self.replanner, self.stops, self.dropped = replanner, stops, set[int]()
        self._units = units

    @property
    def keeps_its_roads(self) -> bool:
        """Whether only a closure ahead is a reason to change the route."""
        return False

    def track_from(
        self, overlay: OverlayFile, start: Point, first_stop: int, progress: Progress
    ) -> Track:
        """Plan from a place through the stops from one on. `progress` is that on the last track."""
        route = self.replanner.route(overlay, [start, *self.stops[first_stop:]])
        is_plain = self.replanner.terms.options is None
        return Track(self.replanner.session, route, first_stop, self._units, is_best=is_plain)


class GivenCourse(Course):
    """A journey along a given route, which it returns to after a detour or a closure."""

    may_keep_a_tie = False

    def __init__(self, replanner: Replanner, route: Route, units: str) -> None:
        self._legs = cast(list[StreetLeg], route.legs)
        ends = [Point(leg.path.end.lat / DEGREE, leg.path.end.lon / DEGREE) for leg in self._legs]
        super().__init__(replanner, list(replanner.terms.places[1:] or ends), units)
        self._given: dict[int, GivenLeg] = {}
        self._followed: dict[int, Followed] = {}  # by the last track, where that is not the route
        self._left_at = 0  # the road of its first leg that had been reached before that track

    @property
    def keeps_its_roads(self) -> bool:
        return not any(one.has_bypass for one in self._followed.values())

    def _follow(
        self, overlay: OverlayFile, number: int, start: Point | None, reached: int
    ) -> Followed:
        if number not in self._given:
            self._given[number] = GivenLeg(self.replanner, self._legs[number])
        return self._given[number].followed(overlay, start, reached)

    def _best_path(self, overlay: OverlayFile, start: Place, number: int) -> StreetPath:
        (leg,) = self.replanner.route(overlay, [start, self.stops[number]]).legs
        return unpacked_path(leg)

    def _leg_from(
        self, overlay: OverlayFile, number: int, start: Point | None, reached: int
    ) -> Followed:
        """Follow a leg, or else take the best way to its end.

        A planned leg from a stop that was dropped has lost its point; a recorded one has not.
        """
        is_pointless = number - 1 in self.dropped and bool(self.replanner.terms.places)
        if not is_pointless:
            try:
                return self._follow(overlay, number, start, reached)
            except NoRoute:
                pass
        path = self._best_path(overlay, start or self.stops[number - 1], number)
        return Followed(path, [], has_bypass=True)

    def _reached(self, progress: Progress) -> int:
        """Return the last road of a given leg that the traveller has come to."""
        if (followed := self._followed.get(progress.leg)) is None:
            return progress.road
        return followed.reached[progress.road] if followed.reached else self._left_at

    def track_from(
        self, overlay: OverlayFile, start: Point, first_stop: int, progress: Progress
    ) -> Track:
        if overlay.graph is not self.replanner.terms.overlay.graph:  # the map was built again
            return super().track_from(overlay, start, first_stop, progress)
        reached = self._reached(progress)
        followed = {first_stop: self._leg_from(overlay, first_stop, start, reached)}
        for number in range(first_stop + 1, len(self._legs)):
            followed[number] = self._leg_from(overlay, number, None, 0)
        self._followed, self._left_at = followed, reached
        session, terms = self.replanner.session, self.replanner.terms._replace(overlay=overlay)
        terms = terms._replace(places=terms.places and [start, *self.stops[first_stop:]])
        route = route_of(session, terms, [one.path for one in followed.values()])
        return Track(session, route, first_stop, self._units, is_best=False)
