"""Guidance for a whole journey."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

from extmem.errors import GaveUp, InputError, NoRoute
from overlay.metric.overlayfile import OverlayFile
from overlay.query.journey import RADIUS_M
from pocketroute.base import options
from pocketroute.base.arguments import checked, instance_of
from pocketroute.base.places import Place, Point, metres_between, positive
from pocketroute.directions.cues import UNITS
from pocketroute.gps.fixes import ACCURACY_M, Fix, checked_fix
from pocketroute.gps.guidance.comparing import RoadsAhead
from pocketroute.gps.guidance.course import Course, GivenCourse
from pocketroute.gps.guidance.follower import Follower
from pocketroute.gps.guidance.given_up import StopWatcher
from pocketroute.gps.guidance.guidance import (
    ARRIVED,
    NO_ROUTE,
    OFF_ROUTE,
    ON_ROUTE,
    SKIPPED_STOP,
    TRAFFIC,
    Guidance,
)
from pocketroute.gps.guidance.narrator import Narrator
from pocketroute.gps.guidance.off_route import OffRouteDetector
from pocketroute.gps.guidance.replanning import Replanner
from pocketroute.gps.guidance.track import Track
from pocketroute.gps.paths import route_of, unpacked_path
from pocketroute.guided.options import GuidedOptions
from pocketroute.metrics.live import live_overlay, live_street_overlay
from pocketroute.routing.legs import StreetLeg
from pocketroute.routing.planner import OffTheMap, plan_route, route_places
from pocketroute.routing.route import Route, terms_of
from pocketroute.store.session import OpenMap, session_of

if TYPE_CHECKING:
    from datetime import datetime

RETRY_M = 40  # so far from the last try, a new route is tried again
LONGEST_S = 30 * 86_400  # of a journey; a fix whose time makes it longer has a wrong one


class ReplanAttempt(NamedTuple):
    """The last try at a new route from off the old one."""

    start: Point
    status: str  # to report until the traveller is `RETRY_M` from there


class Navigator:
    """Turn-by-turn guidance for one traveller. Give `update` each fix.

    It plans a route on the street map `roads`, from `start` through the places `via` to `end`.
    `metric`, `radius_m`, `continue_straight`, `penalties`, `avoid` and `depart` are as for
    `Roads.route`, and hold for every later route too. `accuracy_m` is for fixes that state none,
    and `units` is `metric` or `imperial`, for the distances in announcements.

    It finds a new route when the traveller leaves this one, and when an update to the metric, from
    any process, makes another better. A navigator is for one thread; several can share a map.

    Attributes:
        guidance: The latest result of `update`. Before any fix, it is the guidance for the start.
    """

    __module__ = "pocketroute"

    @checked()
    def __init__(
        self,
        roads: OpenMap,
        start: Place,
        end: Place,
        metric: str | None = None,
        *,
        via: Iterable[Place] | None = (),
        radius_m: float = RADIUS_M,
        accuracy_m: float = ACCURACY_M,
        units: str = "metric",
        continue_straight: bool = False,
        penalties: Mapping[tuple[int, int], float | None] | None = None,
        avoid: Any = None,
        depart: "datetime | str | None" = None,
    ) -> None:
        session, units = session_of(roads), options.one_of(units, UNITS, "units")
        overlay = live_street_overlay(session, metric, "guidance")
        places = route_places(start, via, end)
        asked = GuidedOptions(penalties=penalties, avoid=avoid, depart=depart)
        if asked.has_any:
            from pocketroute.guided.request import guided_route

            route = guided_route(session, overlay, places, radius_m, not continue_straight, asked)
        else:
            route = plan_route(session, overlay, places, radius_m, not continue_straight)
        course = Course(Replanner(session, terms_of(route)), places[1:], units)
        self._begin(course, Track(session, route, 0, units, not asked.has_any), accuracy_m)

    @classmethod
    @checked(route=instance_of("a Route", Route))
    def along(
        cls, roads: OpenMap, route: Route, *, accuracy_m: float = ACCURACY_M, units: str = "metric"
    ) -> "Navigator":
        """Return a navigator that follows a given route of the street map `roads`.

        That may be an alternative, a route with `avoid` or other terms, or a matched trace. A
        traveller who leaves it is led back onto it under the same terms. Traffic changes only its
        times, and a closure is gone round.
        """
        session, units = session_of(roads), options.one_of(units, UNITS, "units")
        if route.is_prefix:
            raise InputError("the route is only a prefix, and guidance needs all of it")
        if not all(isinstance(leg, StreetLeg) for leg in route.legs):
            raise InputError("guidance needs a route on a map made from OpenStreetMap")
        terms = terms_of(route)
        if terms.overlay.graph is not live_street_overlay(session, route.metric, "guidance").graph:
            raise InputError("the route is not from this open map, or that was built again since")
        navigator = cls.__new__(cls)
        course = GivenCourse(Replanner(session, terms), route, units)
        track = Track(session, route, 0, units, is_best=False)
        cls._begin(navigator, course, track, accuracy_m)
        return navigator

    def _begin(self, course: Course, track: Track, accuracy_m: float) -> None:
        self._accuracy_m = positive(accuracy_m, "the accuracy", "metres")
        self._course, self._session = course, course.replanner.session
        self._narrator, self._detector = Narrator(len(course.stops)), OffRouteDetector()
        self._watcher = StopWatcher()
        self._attempt: ReplanAttempt | None = None
        self._off_route_at: Point | None = None
        self._began: float | None = None  # on the clock of the fixes
        self._earlier_s = 0.0  # what the parts of earlier tracks that were travelled should take
        self._follow(track, goes_on=False)
        self.guidance = self._narrator.guidance(self._follower, ON_ROUTE, None)

    @property
    def route(self) -> Route:
        """The route being followed, from where it was last planned to the last place."""
        return self._follower.track.route

    def _follow(self, track: Track, goes_on: bool) -> None:
        self._follower, self._off_route_at = Follower(track), None
        self._overlay, self._status = track.overlay, ON_ROUTE  # as of the last plan
        self._detector.forget()
        self._narrator.begin(track, goes_on)

    def _travelled_s(self) -> float:
        """Return how long the journey so far should have taken."""
        return self._earlier_s + self._follower.track.line.seconds_to(self._follower.along_m)

    def _planned(self, start: Point) -> Track | str:
        """Return a track from `start` through the stops that are left, or else a status."""
        stop, follower = self._narrator.next_stop, self._follower
        overlay = live_overlay(self._session, self.route.metric)
        progress = follower.track.progress(follower.along_m, stop)
        try:
            return self._course.track_from(overlay, start, stop, progress)
        except NoRoute:
            return NO_ROUTE
        except (OffTheMap, GaveUp):
            return OFF_ROUTE

    def _change_to(self, track: Track, goes_on: bool) -> None:
        self._earlier_s = self._travelled_s()
        self._follow(track, goes_on)

    def _keep_roads(self, overlay: OverlayFile) -> None:
        """Stay on the same roads, with their times under a new state of the metric."""
        old, self._status = self._follower.track, ON_ROUTE
        if not self._course.replanner.is_timed:
            paths = [unpacked_path(leg) for leg in old.route.legs]
            route = route_of(self._session, terms_of(old.route)._replace(overlay=overlay), paths)
            if route.duration_s != old.route.duration_s:
                self._follower.track = Track(self._session, route, old.first_leg, old.units, False)

    def _replan_for_traffic(self, overlay: OverlayFile) -> str | None:
        """Plan again on a changed metric; return `TRAFFIC` if that takes other roads."""
        old, pool, self._overlay = self._follower.track, self._session.pool, overlay
        ahead, has_dropped_stop = None, max(self._course.dropped, default=-1) >= old.first_leg
        if overlay.graph is old.overlay.graph and not has_dropped_stop:
            ahead = RoadsAhead.of(pool, overlay, old.route, old.road_number(self._follower.along_m))
            if ahead.are_open and self._course.keeps_its_roads:
                self._keep_roads(overlay)
                return None
        if isinstance(track := self._planned(self._follower.point()), str):
            self._status = ON_ROUTE if track == OFF_ROUTE and ahead and ahead.are_open else track
            return None
        new = RoadsAhead.of(pool, track.overlay, track.route)
        is_same = ahead is not None and ahead.are_same(new)
        if ahead and not is_same and ahead.are_as_good(new) and self._course.may_keep_a_tie:
            self._keep_roads(overlay)
            return None
        self._change_to(track, goes_on=True)
        return None if is_same else TRAFFIC

    def _standing_by(self, status: str, position: Point) -> Guidance:
        """Return the last guidance with nothing new, for a traveller who is off the route."""
        return self.guidance._replace(
            status=status,
            position=position,
            announcements=[],
            rerouted=None,
            road="",
            speed_limit_kmh=None,
            dropped_stop=None,
        )

    def _guidance_off_route(self, off_route_at: Point, position: Point) -> Guidance:
        """Return the guidance off the route, trying for a new one unless that was tried nearby."""
        if self._attempt is None or metres_between(self._attempt.start, off_route_at) > RETRY_M:
            track = self._planned(off_route_at)
            self._attempt = ReplanAttempt(
                off_route_at, track if isinstance(track, str) else OFF_ROUTE
            )
            if isinstance(track, Track):
                self._change_to(track, goes_on=False)
                self._watcher.note_new_route(self._session.pool, track)
                if self._watcher.is_given_up(self._narrator.next_stop, position):
                    return self._drop_stop(off_route_at, OFF_ROUTE)
                return self._narrator.guidance(self._follower, ON_ROUTE, OFF_ROUTE)
        return self._standing_by(self._attempt.status, position)

    def _drop_stop(self, start: Point, why: str) -> Guidance:
        """Drop the next stop, and plan from `start` to the one after it."""
        number = self._narrator.next_stop
        self._course.dropped.add(number)
        self._narrator.next_stop += 1
        if isinstance(track := self._planned(start), str):
            self._status, self._attempt = track, None
            guidance = self._standing_by(track, start)
        else:
            self._change_to(track, goes_on=False)
            guidance = self._narrator.guidance(self._follower, ON_ROUTE, why)
        return guidance._replace(dropped_stop=self._course.stops[number])

    def skip_stop(self) -> Guidance:
        """Drop the next via place, and return the guidance for the route to the place after it.

        Raises `InputError` if only the last place is left.
        """
        if self._narrator.next_stop >= len(self._course.stops) - 1:
            raise InputError("no via place is left to skip")
        self.guidance = self._drop_stop(self._off_route_at or self._follower.point(), SKIPPED_STOP)
        return self.guidance

    def _keep_time(self, fix: Fix) -> None:
        """Note how long the journey has lasted: by the fixes' times, or else by its progress."""
        elapsed_s = self._travelled_s()
        if fix.time is not None:
            self._began = fix.time - elapsed_s if self._began is None else self._began
            elapsed_s = (
                fix.time - self._began if 0 <= fix.time - self._began < LONGEST_S else elapsed_s
            )
        self._course.replanner.elapsed_s = elapsed_s

    def update(self, fix: Fix | Point) -> Guidance:
        """Take the traveller's next fix, and return what to show and say now.

        A `Point` serves as a fix with only a position, and perhaps a heading. The route is planned
        again if the traveller has left it or the metric has changed. A via place is dropped when
        the traveller keeps going away from it, towards the place after it. After the arrival, fixes
        change nothing.
        """
        fix = checked_fix(fix, self._accuracy_m)
        if self.guidance.status == ARRIVED:
            self.guidance = self.guidance._replace(
                announcements=[], rerouted=None, dropped_stop=None
            )
            return self.guidance
        seen, position = self._follower.follow(fix), Point(fix.lat, fix.lon, fix.heading)
        self._keep_time(fix)
        overlay = live_overlay(self._session, self.route.metric)
        self._off_route_at = self._detector.off_route_position(self._session.pool, overlay, seen)
        if self._off_route_at is not None:
            self.guidance = self._guidance_off_route(self._off_route_at, position)
        elif self._watcher.is_given_up(self._narrator.next_stop, position):
            self.guidance = self._drop_stop(position, OFF_ROUTE)
        else:
            rerouted = None if overlay is self._overlay else self._replan_for_traffic(overlay)
            self.guidance = self._narrator.guidance(self._follower, self._status, rerouted)
        return self.guidance
