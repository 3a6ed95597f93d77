"""Matching a trace: from the likeliest roads under its fixes to routes along them."""

from collections.abc import Collection, Iterator, Sequence
from itertools import pairwise
from numbers import Real
from typing import NamedTuple

import numpy as np

from extmem.errors import InputError, NoRoute
from extmem.progress import Progress
from layout.coordinates import DEGREE
from overlay.metric.overlayfile import OverlayFile
from overlay.query.transitions import ANEW
from pocketroute.base.places import Point, metres_between
from pocketroute.gps.fixes import REACH, Fix, accuracy_of
from pocketroute.gps.matching.chain import MatchedChain
from pocketroute.gps.matching.gaps import recordings, spikes
from pocketroute.gps.matching.stays import steadied
from pocketroute.gps.matching.viterbi import Choice, Viterbi
from pocketroute.routing.planner import StreetPlanner
from pocketroute.routing.route import Route
from pocketroute.store.session import Session

DETOUR_M, LONGEST_DETOUR_M = 1000.0, 20_000
FIXES_PER_TURN = 32  # then other requests get the searcher


class Matched(NamedTuple):
    """Where one fix of a trace lies on the road.

    Attributes:
        point: The position on the road.
        distance_m: The distance from the fix to that position, in metres.
        part: The index in `Match.routes` of the route that passes there.
        alternatives: The number of other roads or directions that fitted about as well there.
    """

    point: Point
    distance_m: float
    part: int
    alternatives: int


class Match(NamedTuple):
    """A trace matched to the roads, as `Roads.match` returns it.

    Attributes:
        routes: A route for each unbroken part of the trace, in order. There are several if the
            trace has gaps, or goes where the metric cannot and no detour makes up for that.
        confidences: For each route, how well it fits its fixes, from 0 to 1. It is high if they are
            as near as their accuracy says, and the route has no long detours.
        points: For each fix, where it lies on the road; or None if it was left out, since the route
            does not pass near it.
    """

    routes: list[Route]
    confidences: list[float]
    points: list[Matched | None]


Match.__module__ = Matched.__module__ = "pocketroute"


def choices_for(
    session: Session,
    overlay: OverlayFile,
    fixes: Sequence[Fix],
    detour_m: float,
    progress: Progress,
) -> Iterator[Choice]:
    """Yield the likeliest directed road for each fix that is not left out."""
    is_spike = spikes(fixes)
    with progress("matching", int((~is_spike).sum())) as advance:
        for recording in recordings(fixes):
            viterbi, wanted = Viterbi(overlay, detour_m), [i for i in recording if not is_spike[i]]
            steady = list(zip(wanted, steadied([fixes[i] for i in wanted]), strict=True))
            for first in range(0, len(wanted), FIXES_PER_TURN):
                with session.pool as searcher:
                    for index, fix in (batch := steady[first : first + FIXES_PER_TURN]):
                        viterbi.add(searcher, index, fix)
                yield from viterbi.final_choices(is_end=False)
                advance(len(batch))
            yield from viterbi.final_choices(is_end=True)


def confidence_of(fixes: Sequence[Fix], points: Sequence[Matched], route: Route) -> float:
    """Return how well a route fits its fixes, from 0 to 1.

    It is high if the fixes are as near as their accuracy says, and the route has no long detours.
    """
    errors = [p.distance_m / accuracy_of(f) for f, p in zip(fixes, points, strict=True)]
    straight = sum(metres_between(one.point, other.point) for one, other in pairwise(points))
    directness = min(1, (straight + 1) / ((route.distance_m or 0) + 1))
    return round(directness / max(1, float(np.mean(np.square(errors))) / 2), 4)


def match_trace(
    session: Session,
    overlay: OverlayFile,
    fixes: Sequence[Fix],
    stops: Collection[int],
    progress: Progress,
    detour_m: float = DETOUR_M,
) -> tuple[Match, dict[int, np.void]]:
    """Match checked fixes to the roads; return the match, and each matched fix's snap by index.

    `stops` are the indices of the fixes at which a leg ends.
    """
    if not (isinstance(detour_m, Real) and 0 <= detour_m <= LONGEST_DETOUR_M):
        raise InputError(f"a detour is from 0 to {LONGEST_DETOUR_M:,} metres, not {detour_m!r:.60}")
    parts: list[MatchedChain] = []
    for choice in choices_for(session, overlay, fixes, detour_m, progress):
        if choice.move == ANEW:
            parts[-1:] = [*(one for one in parts[-1:] if len(one.passed) > 1)]
            parts.append(MatchedChain(session, overlay, choice, stops))
        else:
            parts[-1].add(choice)
    match, snaps = Match([], [], [None] * len(fixes)), {}
    for number, part in enumerate(one for one in parts if len(one.passed) > 1):
        own, points = [fixes[choice.numbers[0]] for choice in part.passed], []
        for fix, choice in zip(own, part.passed, strict=True):
            (index,), snap = choice.numbers, choice.snap
            point, snaps[index] = Point(int(snap["lat"]) / DEGREE, int(snap["lon"]) / DEGREE), snap
            distance_m = metres_between(Point(fix.lat, fix.lon), point)
            points.append(Matched(point, distance_m, number, choice.alternatives))
            match.points[index] = points[-1]
        match.routes.append(part.route())
        match.confidences.append(confidence_of(own, points, match.routes[-1]))
    if not parts:
        with session.pool as searcher:  # for an error that says how far off the trace is
            reach_m = REACH * accuracy_of(fixes[0])
            StreetPlanner(searcher, overlay, reach_m).snap(Point(fixes[0].lat, fixes[0].lon), False)
    if not match.routes:
        raise NoRoute(f"the trace follows no road for {overlay.meta['name']!r}")
    return match, snaps
