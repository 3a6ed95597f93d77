"""One instruction of a route."""

from typing import NamedTuple

from pocketroute.base.attributes import WithAttributes
from pocketroute.base.places import Point


class _StepFields(NamedTuple):
    """The fields of `Step`."""

    instruction: str
    type: str
    modifier: str | None
    name: str
    ref: str
    destination: str
    exit: int | None
    lanes: list[str]
    is_ferry: bool
    distance_m: float
    duration_s: float
    location: Point
    bearing_before: int | None
    bearing_after: int | None
    geometry_index: int


class Step(WithAttributes, _StepFields):
    """One instruction of a route: a manoeuvre, and the roads from there to the next one.

    It is a named tuple of the attributes up to `geometry_index`.

    Attributes:
        instruction: What to do, in the language that the map was opened with.
        type: The kind of manoeuvre, in OSRM's words: `depart`, `turn`, `continue`, `new name`,
            `fork`, `merge`, `on ramp`, `off ramp`, `end of road`, `roundabout`, `exit roundabout`,
            `notification` (for a ferry, or for pushing a bicycle) or `arrive`.
        modifier: Its direction, in OSRM's words: `left`, `slight left`, `sharp left`, the same to
            the right, `straight` or `uturn`. On arriving it is the side that the place is on. It is
            None where there is none.
        name: The name of the road that the manoeuvre leads to, or empty.
        ref: That road's numbers with commas between, such as `A 7, E 45`, or empty.
        destination: The signposted destinations with commas between, or empty.
        exit: Which exit to take on a roundabout, counted from 1; else None.
        lanes: What is painted on each lane before the manoeuvre, from left to right, as
            OpenStreetMap's `turn:lanes` has it. It is empty if that is not known.
        is_ferry: Whether the step begins on a ferry.
        distance_m: The metres from this manoeuvre to the next.
        duration_s: The seconds from this manoeuvre to the next.
        location: Where the manoeuvre is.
        bearing_before: The direction of travel before the manoeuvre, in degrees clockwise from
            north. It is None on departing.
        bearing_after: The same after the manoeuvre. It is None on arriving.
        geometry_index: The index of `location` in the geometry of the step's leg.
        exit_number: The number on the sign of a motorway's exit, such as `47` or `12a`; or None.
        speed_limit_kmh: The limit on the road that the manoeuvre leads to. It is None if that is
            not known, or if there is none.
        valid_lanes: For each of `lanes`, whether to be in it.
        driving_side: The side that traffic keeps to there, `left` or `right`.
        is_pushed: Whether a bicycle is pushed along the step.
    """

    __module__ = "pocketroute"

    exit_number: str | None = None
    speed_limit_kmh: float | None = None
    valid_lanes: tuple[bool, ...] = ()
    driving_side: str = "right"
    is_pushed: bool = False
