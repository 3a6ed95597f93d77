"""Whether a traveller has given up a stop, and makes for the place after it."""

from typing import NamedTuple, cast

from extmem.lang.structs import NONE
from layout.coordinates import DEGREE
from overlay.metric.measures import LENGTH, parts_of
from overlay.search.dijkstra import INFINITY
from overlay.search.searcher import rows_of
from pocketroute.base.places import Point, metres_between
from pocketroute.gps.guidance.track import Track
from pocketroute.routing.legs import StreetLeg
from pocketroute.store.pool import Pool

IGNORED_ROUTES, AWAY_M = 2, 300  # so many routes back are ignored, and so far is gone meanwhile
THERE_M = 30  # so near to the place after the stop, less will do


class Distances(NamedTuple):
    """The metres by road from the traveller to the next stop, and to the place after it."""

    to_stop: float
    to_next: float


class StopWatcher:
    """How a traveller has moved since coming nearest to one stop, as seen at each new route."""

    def __init__(self) -> None:
        self._stop, self._ignored, self._gone_m = NONE, 0, 0.0
        self._nearest: Distances | None = None
        self._next_place = Point(0, 0)

    def note_new_route(self, pool: Pool, track: Track) -> None:
        """Take note of a track that was planned because the traveller left the last one."""
        if track.first_leg != self._stop:
            self._stop, self._nearest = track.first_leg, None
        self._gone_m = 0.0
        if len(track.route.legs) < 2:
            return
        first, second = (cast(StreetLeg, leg).path for leg in track.route.legs[:2])
        sources, targets = [first.start.copy(heading=NONE), second.start], [first.end, second.end]
        with pool as searcher:
            costs, measures = searcher.table(
                track.overlay.measured, rows_of(sources), rows_of(targets)
            )
        if (costs[0] >= INFINITY).any():
            return
        (to_stop, to_next), (_, between) = (parts_of(measures, LENGTH) / 10).tolist()
        self._next_place = Point(second.end.lat / DEGREE, second.end.lon / DEGREE)
        if self._nearest is None or to_stop <= self._nearest.to_stop:
            self._nearest, self._ignored = Distances(to_stop, to_next), 0
            return
        self._ignored += 1
        if to_next < between:
            self._gone_m = min(to_stop - self._nearest.to_stop, self._nearest.to_next - to_next)

    def is_given_up(self, stop: int, position: Point) -> bool:
        """Tell whether a traveller has plainly left a stop behind, for the place after it."""
        if stop != self._stop or self._gone_m <= 0:
            return False
        is_far = self._ignored >= IGNORED_ROUTES and self._gone_m >= AWAY_M
        return is_far or metres_between(position, self._next_place) < THERE_M
