"""Matching a trace: from the likeliest roads under its fixes to routes along them."""

from collections.abc import Collection, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from extmem.errors import NoRoute
from extmem.progress import Progress
from layout.coordinates import DEGREE
from overlay.metric.overlayfile import OverlayFile
from overlay.query.paths_host import StreetPath
from overlay.query.snap import Snap
from pocketroute.base.places import Point, metres_between
from pocketroute.gps.fixes import REACH, Fix, accuracy_of
from pocketroute.gps.gaps import recordings, spikes
from pocketroute.gps.viterbi import Choice, Viterbi, on_one_road
from pocketroute.routing.legs import StreetLeg
from pocketroute.routing.planner import RADIUS_M, StreetPlanner
from pocketroute.routing.route import Route
from pocketroute.routing.snap_rows import snap_from_row
from pocketroute.store.session import Session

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
            trace has gaps, turns round in mid-road, or goes where the metric cannot.
        confidences: For each route, how well it fits its fixes, from 0 to 1. It is high if they are
            as near as their accuracy says, and the route has no long detours.
        points: For each fix, where it lies on the road; or None if it was left out, as an outlier
            or as being too far from any road.
    """

    routes: list[Route]
    confidences: list[float]
    points: list[Matched | None]


Match.__module__ = Matched.__module__ = "pocketroute"


def choices_for(
    session: Session, overlay: OverlayFile, fixes: Sequence[Fix], progress: Progress
) -> Iterator[Choice]:
    """Yield the likeliest directed road for each fix that is not left out."""
    is_spike = spikes(fixes)
    with progress("matching", int((~is_spike).sum())) as advance:
        for recording in recordings(fixes):
            viterbi, wanted = Viterbi(overlay), [i for i in recording if not is_spike[i]]
            for first in range(0, len(wanted), FIXES_PER_TURN):
                with session.pool as searcher:
                    for index in (batch := wanted[first : first + FIXES_PER_TURN]):
                        viterbi.add(searcher, index, fixes[index])
                yield from viterbi.final_choices(is_end=False)
                advance(len(batch))
            yield from viterbi.final_choices(is_end=True)


class MatchedChain:
    """An unbroken chain of choices, as the paths between its stops."""

    def __init__(self, session: Session, overlay: OverlayFile, first: Choice) -> None:
        self._session, self._overlay = session, overlay
        self._row, self._snap = first.snap, snap_from_row(first.snap)
        self._open: StreetPath | None = None  # since the last stop
        self.paths: list[StreetPath] = []
        self.passed = [first]

    def _path_to(self, snap: Snap) -> StreetPath:
        with self._session.pool as searcher:
            path = StreetPlanner(searcher, self._overlay, RADIUS_M).known_path(self._snap, snap)
            arc_ids = searcher.unpacked(self._overlay.with_geometry, path).arc_id.tolist()
        return path._replace(first_arc_ids=arc_ids, packed=None)

    def add(self, choice: Choice, is_stop: bool) -> None:
        """Extend the chain to a choice, and end a leg there if `is_stop`.

        A fix that seems to have moved back stays where the one before it was.
        """
        row, last = choice.snap, self._row
        ahead = (row["along_dm"] - last["along_dm"], row["half_index"] - last["half_index"])
        if not (on_one_road(row, last) and min(row["orientation"] * one for one in ahead) < 0):  # type: ignore[arg-type]
            self._row = row
        path = self._path_to(snap_from_row(self._row))
        if self._open is not None:
            self._open.first_arc_ids.extend(path.first_arc_ids[1:])
            path = self._open._replace(
                cost=self._open.cost + path.cost, end=path.end, to_dm=path.to_dm
            )
        self._open, self._snap = path, path.end
        self.passed.append(choice._replace(snap=self._row))
        if is_stop:
            self.stop()

    def stop(self) -> None:
        """End the leg that is under way, if there is one."""
        if self._open is not None:
            self.paths.append(self._open)
        self._open = None

    def route(self) -> Route:
        self.stop()
        last = self.paths[-1]
        return Route(
            [StreetLeg(self._session, self._overlay, one, one is last) for one in self.paths]
        )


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
) -> tuple[Match, dict[int, np.void]]:
    """Match checked fixes to the roads; return the match, and each matched fix's snap by index.

    `stops` are the indices of the fixes at which a leg ends.
    """
    parts: list[MatchedChain] = []
    for choice in choices_for(session, overlay, fixes, progress):
        if choice.begins_part:
            parts[-1:] = [*(one for one in parts[-1:] if len(one.passed) > 1)]
            parts.append(MatchedChain(session, overlay, choice))
        else:
            parts[-1].add(choice, choice.number in stops)
    match, snaps = Match([], [], [None] * len(fixes)), {}
    for number, part in enumerate(one for one in parts if len(one.passed) > 1):
        own, points = [fixes[choice.number] for choice in part.passed], []
        for fix, choice in zip(own, part.passed, strict=True):
            index, snap = choice.number, choice.snap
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
