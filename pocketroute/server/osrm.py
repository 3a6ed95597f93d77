"""OSRM's services: route, nearest and match."""

from collections import Counter

import numpy as np

from extmem.errors import NoRoute
from extmem.lang.status import KernelFailure
from extmem.progress import silent
from overlay.osrm.host import Body
from overlay.osrm.routes import (
    BY_MODE,
    GOES_STRAIGHT_ON,
    MAY_TURN_BACK,
    MOST_STOPS,
    answer_route,
    turns_back_at_stops,
)
from overlay.osrm.waypoints import MOST_NEAREST, answer_nearest
from overlay.query.failures import OFF_THE_MAP
from overlay.query.journey import ANYWHERE_M, MOST_ALTERNATIVES
from pocketroute.base.places import Point, Stop
from pocketroute.gps.fixes import ACCURACY_M, Fix, checked_trace
from pocketroute.gps.matching.match import match_trace
from pocketroute.gps.matching.times import with_sound_times
from pocketroute.routing.planner import StreetPlanner, place_queries
from pocketroute.routing.snap_rows import snap_from_row
from pocketroute.server.query import Query, Refusal, boolean, number, whole, word_of
from pocketroute.server.replies import Json
from pocketroute.server.request import ServiceRequest

MOST_FIXES = 5000
STRAIGHT = {"default": BY_MODE, "true": GOES_STRAIGHT_ON, "false": MAY_TURN_BACK}


def waypoint_indices(request: ServiceRequest, count: int) -> list[int]:
    """Take the option `waypoints`: the indices of the coordinates at which legs begin and end."""
    indices = request.query.take("waypoints", lambda text: list(map(whole, text.split(";"))))
    if indices is None:
        return list(range(count))
    if (indices[0], indices[-1]) != (0, count - 1) or sorted(set(indices)) != indices:
        raise Refusal("InvalidValue", "waypoints must rise from the first coordinate to the last")
    return indices


def alternative_count(query: Query) -> int:
    """Take the option `alternatives`: how many routes to look for beside the best."""
    count = query.take("alternatives", lambda x: whole(x) if x[:1].isdigit() else boolean(x), 0)
    if count > MOST_ALTERNATIVES:
        raise Refusal("TooBig", f"a route has up to {MOST_ALTERNATIVES} alternatives")
    return count


def route(request: ServiceRequest) -> Body:
    """Answer `/route`: the best route through the coordinates, and perhaps alternatives."""
    query, places = request.query, request.query.stops(2, MOST_STOPS)
    request.take_route_style()
    alternatives = alternative_count(query)
    straight = query.take("continue_straight", word_of(*STRAIGHT), "default")
    stops = waypoint_indices(request, len(places))
    query.finish()
    passes_vias = len(stops) < len(places)
    may_turn_back = turns_back_at_stops(STRAIGHT[straight], request.style.mode, passes_vias)
    query.ignored += ["continue_straight"] * (passes_vias and straight == "false")
    query.ignored += ["alternatives"] * bool(alternatives and len(places) > 2)
    terms = {"may_turn_back": may_turn_back, "alternative_count": alternatives}
    more = {"uuid": request.uuid(), **query.notes()}
    with request.pool as searcher:
        planner = StreetPlanner(searcher, request.overlay, request.radius_m)
        arguments = planner.journey(places, wants_path=True, **terms), searcher.router
        try:
            return request.write(
                searcher, answer_route, *arguments, np.array(stops, np.int64), more=more
            )
        except KernelFailure as failure:
            raise planner.error_for(failure, places) from None


def note_approaches(request: ServiceRequest, places: list[Point | Stop]) -> None:
    """Note `approaches` as ignored, for a service that chooses no direction of arrival."""
    if any(isinstance(place, Stop) and place.at_curb for place in places):
        request.query.ignored.append("approaches")


def nearest(request: ServiceRequest) -> Body:
    """Answer `/nearest`: the nearest roads to each coordinate."""
    places, count = request.query.stops(1, MOST_NEAREST), request.query.take("number", whole, 1)
    request.query.finish()
    note_approaches(request, places)
    if count < 1:
        raise Refusal("InvalidOptions", "number must be at least 1")
    if count > MOST_NEAREST:
        raise Refusal("TooBig", f"number may be at most {MOST_NEAREST}")
    queries, notes = place_queries(places, ANYWHERE_M), request.query.notes()
    with request.pool as searcher:
        try:
            return request.write(searcher, answer_nearest, queries, count, more=notes)
        except KernelFailure as failure:
            if failure.status != OFF_THE_MAP:
                raise
            place = places[failure.detail]
    lat, lon = place.point if isinstance(place, Stop) else place
    raise Refusal("NoSegment", f"no road near {lon},{lat} fits")


def fixes_of(request: ServiceRequest) -> list[Fix]:
    """Return the request's coordinates as a trace. A radius is taken as a fix's accuracy."""
    places = request.query.stops(2, MOST_FIXES)
    note_approaches(request, places)
    times = request.query.take_each("timestamps", number, len(places))
    fixes = []
    for place, time in zip(places, times, strict=True):
        stop = place if isinstance(place, Stop) else Stop(place)
        point, accuracy_m = stop.point, None if stop.radius_m == ANYWHERE_M else stop.radius_m
        fixes.append(Fix(point.lat, point.lon, time, point.heading, accuracy_m=accuracy_m))
    known = [time for time in times if time is not None]
    if known != sorted(known):
        raise Refusal("InvalidValue", "a timestamp is earlier than the one before it")
    checked = checked_trace(fixes, ACCURACY_M)
    return with_sound_times(checked, lambda _: request.query.ignored.append("timestamps"))


def match(request: ServiceRequest) -> Json:
    """Answer `/match`: the routes that a GPS trace most likely followed."""
    fixes = fixes_of(request)
    request.take_route_style()
    stops = set(waypoint_indices(request, len(fixes)))
    request.query.ignore("gaps", word_of("split", "ignore"), "split")
    request.query.ignore("tidy", boolean, False)
    request.query.finish()
    try:
        found, snaps = match_trace(request.session, request.overlay, fixes, stops, silent)
    except NoRoute as error:
        raise Refusal("NoMatch", str(error)) from None
    if len(stops) < len(fixes) and (len(found.routes) > 1 or not stops <= snaps.keys()):
        raise Refusal("NoMatch", "the trace cannot be matched in one piece through its waypoints")
    places = [Point(fixes[i].lat, fixes[i].lon) for i in snaps]
    waypoints = request.waypoints(places, list(map(snap_from_row, snaps.values())))
    tracepoints: list[Json | None] = [None] * len(fixes)
    passed = Counter[int]()
    for index, waypoint in zip(snaps, waypoints, strict=True):
        point = found.points[index]
        assert point is not None
        tracepoints[index] = waypoint | {
            "matchings_index": point.part,
            "waypoint_index": passed[point.part] if index in stops else None,
            "alternatives_count": point.alternatives,
        }
        passed[point.part] += index in stops
    matchings = (
        request.route(one.legs, confidence=confidence)
        for one, confidence in zip(found.routes, found.confidences, strict=True)
    )
    answer = {"matchings": matchings, **request.unless_skipped(tracepoints=tracepoints)}
    return answer | {"uuid": request.uuid()}
