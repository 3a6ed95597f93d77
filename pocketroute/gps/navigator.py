"""Guidance for a whole drive."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from extmem.errors import NoRoute
from overlay.metric.overlayfile import OverlayFile
from overlay.query.journey import RADIUS_M
from pocketroute.base import options
from pocketroute.base.arguments import checked
from pocketroute.base.attributes import WithAttributes
from pocketroute.base.places import Place, Point, metres_between, positive
from pocketroute.directions.cues import UNITS
from pocketroute.directions.step import Step
from pocketroute.gps.fixes import ACCURACY_M, Fix, checked_fix
from pocketroute.gps.follower import ErrorCorrelation, Follower
from pocketroute.gps.track import Track
from pocketroute.metrics.live import live_overlay, live_street_overlay
from pocketroute.routing.planner import OffTheMap, plan_route, route_places
from pocketroute.routing.route import Route
from pocketroute.store.session import OpenMap, session_of

ON_ROUTE, OFF_ROUTE, NO_ROUTE, ARRIVED = "on route", "off route", "no route", "arrived"
TRAFFIC = "traffic"
PASSED_M = 8  # beyond a manoeuvre, it is done
ARRIVED_M = 15  # before a stop, it is reached
MOST_DOUBT_M = 35
RETRY_M = 40  # so far from the last try, a new route is tried again
SAME_LENGTH_M = 3


class _GuidanceFields(NamedTuple):
    """The fields of `Guidance`."""

    status: str
    position: Point
    step: Step
    distance_to_step_m: float
    remaining_m: float
    remaining_s: float
    announcements: list[str]
    rerouted: str | None


class Guidance(WithAttributes, _GuidanceFields):
    """What to show and say to a traveller now.

    Attributes:
        status: `on route`; `off route`, while no new route can begin where the traveller is;
            `no route`, when the destination is cut off; or `arrived`.
        position: The traveller's position on the route, heading along it. Off the route it is that
            of the fix.
        step: The step whose manoeuvre comes next.
        distance_to_step_m: The distance along the route to that manoeuvre, in metres.
        remaining_m: The distance along the route to the last place, in metres.
        remaining_s: The time that this will take, in seconds.
        announcements: The texts to speak now. Each is given once.
        rerouted: Why `Navigator.route` has just changed, `off route` or `traffic`; or None.
    """

    __module__ = "pocketroute"


class ReplanAttempt(NamedTuple):
    """The last try at a new route from off the old one."""

    start: Point
    status: str  # to report until the traveller is `RETRY_M` from there


class Navigator:
    """Turn-by-turn guidance for one traveller. Give `update` each fix.

    It plans a route on the street map `roads`, from `start` through the places `via` to `end`.
    `metric` and `radius_m` are as for `Roads.route`. `accuracy_m` is for fixes that state none, and
    `units` is `metric` or `imperial`, for the distances in announcements.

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
    ) -> None:
        self._session, self._radius_m = session_of(roads), radius_m
        self._metric = live_street_overlay(self._session, metric, "guidance").meta["name"]
        self._accuracy_m = positive(accuracy_m, "the accuracy", "metres")
        self._units = options.one_of(units, UNITS, "units")
        self._stops = route_places(start, via, end)[1:]  # those not yet reached
        self._said: set[tuple[Point, str]] = set()
        self._attempt: ReplanAttempt | None = None
        self._correlation = ErrorCorrelation()
        self._plan(start)
        self.guidance = self._guidance(ON_ROUTE, None)

    @property
    def route(self) -> Route:
        """The route being followed, from where it was last planned to the last place."""
        return self._follower.track.route

    def _plan(self, start: Place) -> None:
        """Find a route from `start` through the stops not yet reached, and begin to follow it."""
        overlay, (*via, end) = live_overlay(self._session, self._metric), self._stops
        route = plan_route(self._session, overlay, route_places(start, via, end), self._radius_m)
        track = Track(self._session, overlay, route, self._units)
        self._follower = Follower(track, self._correlation)
        self._overlay, self._status = overlay, ON_ROUTE  # as of the last plan
        self._next = 0  # the step whose manoeuvre comes next

    def _replan(self, start: Point) -> str:
        """Try for a new route from `start`, and return the status. If it fails, the old stays."""
        try:
            self._plan(start)
        except (NoRoute, OffTheMap) as error:
            return NO_ROUTE if isinstance(error, NoRoute) else OFF_ROUTE
        return ON_ROUTE

    def _replan_for_traffic(self, overlay: OverlayFile) -> str | None:
        """Plan again on a changed metric; return `TRAFFIC` if that takes another way.

        The new route is taken in any case, for its times.
        """
        before_m, self._overlay = self._follower.track.length_m - self._follower.along_m, overlay
        self._status = self._replan(self._follower.point())
        if self._status != ON_ROUTE:
            return None
        track = self._follower.track
        self._next = int(track.steps[0].type == "depart" and not track.steps[0].modifier)
        return TRAFFIC if abs(track.length_m - before_m) > SAME_LENGTH_M else None

    def _guidance_off_route(self, off_route_at: Point, fix: Fix) -> Guidance:
        """Return the guidance off the route, trying for a new one unless that was tried nearby."""
        if self._attempt is None or metres_between(self._attempt.start, off_route_at) > RETRY_M:
            status = self._replan(off_route_at)
            self._attempt = ReplanAttempt(off_route_at, OFF_ROUTE if status == ON_ROUTE else status)
            if status == ON_ROUTE:
                self._said.clear()
                return self._guidance(ON_ROUTE, OFF_ROUTE)
        position = Point(fix.lat, fix.lon, fix.heading)
        return self.guidance._replace(
            status=self._attempt.status, position=position, announcements=[], rerouted=None
        )

    def update(self, fix: Fix | Point) -> Guidance:
        """Take the traveller's next fix, and return what to show and say now.

        A `Point` serves as a fix with only a position, and perhaps a heading. The route is planned
        again if the traveller has left it or the metric has changed. After the arrival, fixes
        change nothing.
        """
        fix = checked_fix(fix, self._accuracy_m)
        if self.guidance.status == ARRIVED:
            self.guidance = self.guidance._replace(announcements=[], rerouted=None)
            return self.guidance
        self._follower.follow(fix)
        overlay = live_overlay(self._session, self._metric)
        off_route_at = self._follower.off_route_position(self._session.pool, overlay)
        if off_route_at is not None:
            self.guidance = self._guidance_off_route(off_route_at, fix)
        else:
            rerouted = None if overlay is self._overlay else self._replan_for_traffic(overlay)
            self.guidance = self._guidance(self._status, rerouted)
        return self.guidance

    def _announce(self, texts: Iterable[str], step: Step) -> list[str]:
        """Return those of a step's texts that have not been said, and note them as said."""
        new = [text for text in texts if (step.location, text) not in self._said]
        self._said.update((step.location, text) for text in new)
        return new

    def _pass_steps(self) -> list[str]:
        """Move past the steps that are done; return what to say of departing and arriving."""
        track, spoken = self._follower.track, []
        along_m = min(self._follower.along_m, self._follower.least_along_m + MOST_DOUBT_M)
        while self._stops:
            step, ahead_m = track.steps[self._next], track.step_at_m[self._next] - along_m
            if step.type == "arrive" and ahead_m <= ARRIVED_M:
                spoken += self._announce([step.instruction], step)
                del self._stops[0]
            elif step.type == "depart":
                cue = track.cues[self._next][0]
                spoken += self._announce([cue.text], track.steps[self._next + 1])
            elif ahead_m > -PASSED_M and along_m < track.length_m - PASSED_M:
                break
            self._next += bool(self._stops)
        return spoken

    def _guidance(self, status: str, rerouted: str | None) -> Guidance:
        track, along_m = self._follower.track, self._follower.along_m
        spoken = self._pass_steps()
        step = track.steps[self._next]
        ahead_m = max(0.0, float(track.step_at_m[self._next]) - along_m)
        if self._stops and status == ON_ROUTE:
            cues = track.cues[self._next - 1][track.steps[self._next - 1].type == "depart" :]
            due = [cue.text for cue in cues if ahead_m <= cue.before_m + PASSED_M]
            if step.type == "arrive":
                due = [text for text in due if text != step.instruction]
            spoken += self._announce(due, step)[-1:]
        if not self._stops:
            return Guidance(ARRIVED, self._follower.point(), step, 0.0, 0.0, 0.0, spoken, rerouted)
        left = track.length_m - along_m, track.duration_s - track.seconds_to(along_m)
        remaining_m, remaining_s = np.maximum(left, 0).round(1).tolist()
        position = self._follower.point()
        return Guidance(
            status, position, step, round(ahead_m, 1), remaining_m, remaining_s, spoken, rerouted
        )
