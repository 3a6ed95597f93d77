"""What a GPS receiver reports."""

from collections.abc import Iterable
from itertools import islice
from numbers import Real
from typing import Any, NamedTuple

from extmem.errors import InputError
from pocketroute.base.attributes import WithAttributes
from pocketroute.base.messages import first_few, note
from pocketroute.base.places import Point, check_point, positive

ACCURACY_M = 10.0
WORST_ACCURACY_M = 200.0
LEAST_ACCURACY_M = 3.0  # no map is better
LEAST_SPEED_MPS = 1.5  # a slower receiver's heading means nothing
FASTEST_MPS = 70
REACH = 5  # accuracies; a road further from a fix is out of the question
MOST_FIXES = 200_000
TOO_MANY = f"a trace must have from 2 to {MOST_FIXES:,} fixes"


class _FixFields(NamedTuple):
    """The fields of `Fix`."""

    lat: float
    lon: float
    time: float | None = None
    heading: float | None = None
    speed: float | None = None
    accuracy_m: float | None = None


class Fix(WithAttributes, _FixFields):
    """One report of a GPS receiver: a position, with whatever else is known.

    A negative heading, speed or accuracy means that it is unknown, as None does.

    Attributes:
        lat: The latitude in degrees (WGS 84).
        lon: The longitude in degrees.
        time: The time in seconds, from any beginning.
        heading: The direction of travel, in degrees clockwise from north. It is ignored at a speed
            below 1.5 metres a second.
        speed: The speed in metres a second.
        accuracy_m: The standard deviation of the position's error, in metres. It counts as at least
            3 and at most 200. If it is unknown, the `accuracy_m` of the navigator or of the call
            applies, which is 10 by default.
        begins_track: Whether recording began anew here, so that the way from the fix before is
            unknown. It is no part of the tuple; set it with `fix._replace(begins_track=True)`.
    """

    __module__ = "pocketroute"

    begins_track: bool = False


def lat_lon(fix: Fix) -> tuple[float, float]:
    return fix.lat, fix.lon


def accuracy_of(fix: Fix) -> float:
    return fix.accuracy_m or ACCURACY_M


def checked_fix(fix: Any, accuracy_m: float = ACCURACY_M) -> Fix:
    """Check a fix or a point; return it with an accuracy, and a heading only if that is sound.

    Phones give a negative number for what they do not know.
    """
    if isinstance(fix, Point):
        fix = Fix(fix.lat, fix.lon, heading=None if fix.heading is None else fix.heading % 360)
    if not isinstance(fix, Fix):
        raise InputError(f"a fix is a pocketroute.Fix or Point, not {fix!r:.80}")
    if not all(value is None or (isinstance(value, Real) and abs(value) < 1e18) for value in fix):
        raise InputError(f"{fix} must be made of numbers")
    optional = fix.heading, fix.speed, fix.accuracy_m
    heading, speed, accuracy = (None if x is None or x < 0 else x for x in optional)
    check_point(Point(fix.lat, fix.lon, heading))
    accuracy = accuracy or positive(accuracy_m, "the accuracy", "metres")
    heading = None if speed is not None and speed < LEAST_SPEED_MPS else heading
    accuracy = min(max(accuracy, LEAST_ACCURACY_M), WORST_ACCURACY_M)
    checked = Fix(fix.lat, fix.lon, fix.time, heading, speed, accuracy)
    return checked._replace(begins_track=True) if fix.begins_track else checked


def checked_stops(stops: Iterable[Any], count: int) -> set[int]:
    """Check the indices of the fixes at which legs end, in a trace of `count` fixes."""
    listed = list(stops)
    for stop in listed:
        if not (isinstance(stop, Real) and float(stop).is_integer()):
            raise InputError(f"a stop is the index of a fix, not {stop!r:.60}")
    if outside := [stop for stop in listed if not 0 <= stop < count]:
        note(f"stops are skipped, since the fixes are 0 to {count - 1:,}: {first_few(outside)}")
    return set(listed)


def checked_trace(trace: Iterable[Any], accuracy_m: float) -> list[Fix]:
    """Check a trace's fixes and their number, and return them as a list."""
    fixes = []
    for number, given in enumerate(islice(trace, MOST_FIXES + 1), 1):
        try:
            fixes.append(checked_fix(given, accuracy_m))
        except InputError as error:
            raise InputError(f"fix {number}: {error}") from None
    if not 2 <= len(fixes) <= MOST_FIXES:
        raise InputError(TOO_MANY)
    return fixes
