"""What a navigator tells its app after each fix."""

from typing import NamedTuple

from pocketroute.base.attributes import WithAttributes
from pocketroute.base.places import Place, Point
from pocketroute.directions.step import Step

ON_ROUTE, OFF_ROUTE, NO_ROUTE, ARRIVED = "on route", "off route", "no route", "arrived"
TRAFFIC, SKIPPED_STOP = "traffic", "skipped stop"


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

    It is a named tuple of the attributes up to `rerouted`.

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
        rerouted: Why `Navigator.route` has just changed, `off route`, `traffic` or
            `skipped stop`; or None.
        then: The step after `step`, or None if that is the last arrival.
        road: The name of the road that the traveller is on, or else its numbers. It is empty if the
            road has neither, and off the route.
        lanes: The lanes before the manoeuvre from left to right, each as what is painted on it and
            whether to be in it. It is empty if they are not known.
        speed_limit_kmh: The limit where the traveller is. It is None if that is not known, if there
            is none, and off the route.
        dropped_stop: The via place that was just skipped or given up, or None.
    """

    __module__ = "pocketroute"

    then: Step | None = None
    road: str = ""
    lanes: tuple[tuple[str, bool], ...] = ()
    speed_limit_kmh: float | None = None
    dropped_stop: Place | None = None
