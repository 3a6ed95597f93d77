"""A route as a line to follow. It is unpacked only as far as the traveller needs it."""

import bisect
from collections.abc import Sequence
from typing import Any, NamedTuple, cast

import numpy as np

from extmem.lang.structs import NONE
from overlay.metric.costing import FERRY, TUNNEL
from overlay.metric.measures import LENGTH, TIME, part_of
from overlay.query.geometry import any_junction
from overlay.query.lines import Segment, list_segments
from overlay.query.paths_host import StreetPath
from overlay.search.searcher import Rows, row_type, rows_of
from pocketroute.base.places import Point
from pocketroute.base.plane import Floats, bearing_of, moved, segment_offsets
from pocketroute.directions.cues import Cue
from pocketroute.gps.paths import flags_of, unpacked_path
from pocketroute.routing.legs import StreetLeg
from pocketroute.routing.route import Route, terms_of
from pocketroute.store.session import Session

FIRST_ROADS = 48
STEPS_AHEAD = 4  # the last steps of a part might change when more of it is known
# A kind of road -> how far a fix may be from it, and for how long before and after it a position is
# in doubt too. Ferries leave their line and have yards to queue in; receivers err underground.
DOUBTS_M = {FERRY: (200.0, 100.0, 300.0), TUNNEL: (100.0, 0.0, 100.0)}
SHORTEST_TUNNEL_M = 100  # in a shorter one, a receiver keeps its course


class Progress(NamedTuple):
    """Which road of a track a traveller is on."""

    leg: int  # of the whole journey
    road: int  # of that leg


class Doubtful(NamedTuple):
    """A stretch of a track along which fixes may be far from it."""

    start_m: float
    exit_m: float  # where the ferry or the tunnel ends
    end_m: float
    doubt_m: float  # the accuracy that such a fix has


def segments_of(leg: StreetLeg) -> Rows:
    """Return a `Segment` for the way from each point of a leg to the next."""
    segments = np.empty(len(leg.points) - 1, row_type(Segment))
    list_segments(*(rows.view(np.uint8) for rows in (leg.stretches, leg.points, segments)))
    return segments


def doubtful_stretches(flags: Any, road_at_m: Floats) -> list[Doubtful]:
    """Return the ferries and the long tunnels among some roads, given their starts and one end."""
    found = []
    for kind, (doubt_m, before_m, after_m) in DOUBTS_M.items():
        edges = road_at_m[np.diff(flags & kind != 0, prepend=False, append=False)].tolist()
        for start_m, end_m in zip(edges[::2], edges[1::2], strict=True):
            if kind == FERRY or end_m - start_m >= SHORTEST_TUNNEL_M:
                found.append(Doubtful(start_m - before_m, end_m, end_m + after_m, doubt_m))
    return found


class Polyline:
    """Some legs as one line, with the distance and the time to each of its points."""

    def __init__(self, legs: Sequence[StreetLeg]) -> None:
        segments = [segments_of(leg) for leg in legs]
        self._points = np.concatenate([np.asarray(leg.geometry) for leg in legs])
        self._offsets = np.append(segment_offsets(self._points), 0)
        self.at_m = np.concatenate([np.append(0, one["metres"]) for one in segments]).cumsum()
        seconds = [np.append(0, one["seconds"] + one["delay_s"]) for one in segments]
        self.at_s = np.concatenate(seconds).cumsum()
        self.length_m = float(self.at_m[-1])

    def at(self, along_m: Floats) -> tuple[Floats, Any]:
        """Return the positions at some distances, and the directions there as unit offsets."""
        last = max(0, int(np.searchsorted(self.at_m, self.length_m)) - 1)
        segment = np.clip(np.searchsorted(self.at_m, along_m, "right") - 1, 0, last)
        length = self.at_m[np.minimum(segment + 1, len(self.at_m) - 1)] - self.at_m[segment]
        run = self._offsets[segment]
        share = np.clip((along_m - self.at_m[segment]) / np.maximum(length, 1e-9), 0, 1)
        return moved(self._points[segment], run * share), run / np.maximum(abs(run), 1e-9)

    def point_at(self, along_m: float) -> Point:
        """Return the position at a distance, heading along the line."""
        positions, directions = self.at(np.array([along_m]))
        lat, lon = positions[0].tolist()
        lon = (lon + 180) % 360 - 180
        return Point(round(lat, 7), round(lon, 7), round(float(bearing_of(directions[0])), 1))

    def seconds_to(self, along_m: float) -> float:
        return float(np.interp(along_m, self.at_m, self.at_s))


class Track:
    """A route's line and steps, as far as they are unpacked.

    Distances along it are metres from its start. Its first leg is the journey's leg `first_leg`.
    Only a route that `is_best` under its metric can wait to be unpacked, since the overlay then
    knows its totals.
    """

    def __init__(
        self, session: Session, route: Route, first_leg: int, units: str, is_best: bool
    ) -> None:
        self._session, self.overlay, self.units = session, terms_of(route).overlay, units
        self.route, self.first_leg = route, first_leg
        self._legs = cast(list[StreetLeg], list(route.legs))
        self._known: list[StreetLeg] = []
        self._cues, self._flags = list[list[list[Cue]]](), list[Any]()  # [leg, step]; [leg, road]
        self._roads_at_once, self._whole_count = FIRST_ROADS, 0
        self._named = NONE, ""  # the road that was last asked for, and what it is called
        self.length_m = self.duration_s = 0.0
        if is_best:
            self._read_totals()
            self._unpack_further()
            self.unpack_to(0)
        else:
            for number, leg in enumerate(self._legs):
                self._know(number, leg)
            self._whole_count = len(self._legs)
            self._lay_out()

    @property
    def is_whole(self) -> bool:
        return self._whole_count == len(self._legs)

    def _read_totals(self) -> None:
        with self._session.pool as searcher:
            for leg in self._legs:
                ends = rows_of([leg.path.start]), rows_of([leg.path.end])
                _, measures = searcher.table(self.overlay.measured, *ends)
                measure = int(measures[0, 0])
                self.length_m += part_of(measure, LENGTH) / 10
                self.duration_s += part_of(measure, TIME) / 100

    def _know(self, number: int, part: StreetLeg) -> None:
        self._known[number:], self._cues[number:] = [part], [part.cues(self.units)]
        path = unpacked_path(part)
        with self._session.pool as searcher:
            self._flags[number:] = [flags_of(searcher, self.overlay, path)]

    def _unpack_further(self) -> None:
        at = self._whole_count
        self._legs[at], part = self._legs[at].unpacked_further(self._roads_at_once)
        self._know(at, part)
        if part is self._legs[at]:
            self._whole_count += 1
        else:
            self._roads_at_once *= 2
        self._lay_out()

    def _lay_out(self) -> None:
        """Join the unpacked legs, and find how far along them each step and each road begins."""
        known = self._known
        self.line = Polyline(known)
        self.steps = [step for leg in known for step in leg.steps]
        self.cues = [cues for leg in self._cues for cues in leg]  # [step]
        self.leg_of_step = [i for i, leg in enumerate(known, self.first_leg) for _ in leg.steps]
        first_points = np.cumsum([0, *(len(leg.points) for leg in known)]).tolist()
        legs = zip(first_points, known, strict=False)
        self.step_at_m = self.line.at_m[
            [at + x.geometry_index for at, leg in legs for x in leg.steps]
        ]
        lengths_dm = [leg.stretches["length_dm"] for leg in known]
        self._first_roads = np.cumsum([0, *map(len, lengths_dm)]).tolist()  # [leg]
        self._road_at_m = np.append(0, np.concatenate(lengths_dm).cumsum()) / 10
        self.doubtful = doubtful_stretches(np.concatenate(self._flags), self._road_at_m)
        self._limits = Route(list(known)).speed_limits()
        if self.is_whole:
            self.length_m, self.duration_s = self.line.length_m, float(self.line.at_s[-1])

    def unpack_to(self, along_m: float) -> None:
        """Unpack the route as far as `along_m`, and some steps beyond."""
        while not self.is_whole and (self.step_at_m > along_m).sum() < STEPS_AHEAD:
            self._unpack_further()

    def road_number(self, along_m: float) -> int:
        """Return which of all the legs' roads a distance lies on, or NONE if they have none."""
        last = int(np.searchsorted(self._road_at_m, self._road_at_m[-1])) - 1
        return min(int(np.searchsorted(self._road_at_m, along_m, "right")) - 1, last)

    def progress(self, along_m: float, leg: int) -> Progress:
        """Return the road at a distance, but the first or last of a leg for one outside that."""
        if leg - self.first_leg >= len(self._known):
            return Progress(leg, 0)
        first, end = self._first_roads[leg - self.first_leg :][:2]
        return Progress(leg, max(0, min(self.road_number(along_m), end - 1) - first))

    def road_name(self, along_m: float) -> str:
        """Return the name of the road at a distance, or else its numbers, or else nothing."""
        if (number := self.road_number(along_m)) != self._named[0]:
            leg = bisect.bisect_right(self._first_roads, number) - 1
            arc_id = int(self._known[leg].unpacked_path.arc_id[number - self._first_roads[leg]])
            path = StreetPath(0, any_junction(), any_junction(), [arc_id], None, 0, NONE)
            step = StreetLeg(self._session, self.overlay, path, True).steps[0]
            self._named = number, step.name or step.ref
        return self._named[1]

    def speed_limit_kmh(self, along_m: float) -> float | None:
        begun = bisect.bisect_right(self._limits, along_m, key=lambda limit: limit[0])
        return self._limits[begun - 1][1] if begun else None
