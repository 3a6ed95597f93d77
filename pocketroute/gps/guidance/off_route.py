"""Whether a traveller has left the route.

A run of fixes that lie far off raises suspicion. That alone decides nothing: the latest fixes are
then matched to the map, and some other road must fit them much better. A receiver's errors may
last for many fixes. How long is learnt on the way, and only what is new in an error counts.

Who stands has left nothing. On a ferry or in a tunnel the route is no measure, so there the fixes
must keep close to another road for a long way.
"""

from collections import deque
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from overlay.metric.costing import FERRY
from overlay.metric.overlayfile import OverlayFile
from overlay.query.geometry import whole_road
from overlay.query.transitions import DIRECT, STANDING
from overlay.search.searcher import Rows
from pocketroute.base.places import Point
from pocketroute.base.plane import Floats, bearing_of, degrees_of, offsets
from pocketroute.gps.fixes import REACH, accuracy_of, lat_lon
from pocketroute.gps.guidance.follower import Observation
from pocketroute.gps.matching.viterbi import Viterbi
from pocketroute.gps.paths import roads_of_snaps
from pocketroute.gps.scores import OUTLYING, error_score, heading_score
from pocketroute.routing.snap_rows import travel_vectors
from pocketroute.store.pool import Pool

USUAL_SCORE, SUSPICIOUS = 1.0, 2.0  # per fix; and in all, above the usual
CONVINCING = 9.5  # how much better another road must score
FIXES_TO_BE_LOST = 3  # fixes in a row with no road near them
PRIOR_FIXES, FADING, MOST_CORRELATION = 5, 0.995, 0.9  # for `ErrorCorrelation`
MEMORY_M, MOST_REMEMBERED = 260, 40
STANDING_MPS = 0.5
# Without a speed, one stands if the later half of so many fixes, and the last, are within so many
# accuracies of the earlier half.
STANDING_FIXES, CREPT, MOVED = 30, 2.5, 4
# On a doubtful stretch, another road must fit for so long, and so many fixes that are so far apart.
LONG_FIT_M, LONG_FIT_FIXES, APART = 250, 8, 2


class OtherRoads(NamedTuple):
    """The roads that some observations are matched to."""

    indices: list[int]  # [choice] -> the observation
    snaps: Rows  # [choice]
    errors: Any  # [choice], as in `Observation`
    heading_scores: Floats  # [choice]
    is_unbroken: bool  # whether they are one route, without a U-turn

    def last_point(self) -> Point:
        lat, lon = degrees_of(self.snaps[-1:])[0].tolist()
        return Point(lat, lon, float(bearing_of(travel_vectors(self.snaps)[-1])))


def other_roads(pool: Pool, overlay: OverlayFile, seen: Sequence[Observation]) -> OtherRoads | None:
    """Match some observations to the map; return None unless the last is on a road."""
    viterbi = Viterbi(overlay, detour_m=0, allows_for_drift=False)  # `ErrorCorrelation` does
    with pool as searcher:
        for index, one in enumerate(seen):
            viterbi.add(searcher, index, one.fix)
    choices = viterbi.final_choices(is_end=True)
    if not choices or choices[-1].numbers[-1] < len(seen) - 1:
        return None
    indices = [index for choice in choices for index in choice.numbers]
    snaps = np.array([choice.snap for choice in choices for _ in choice.numbers])
    fixes = [seen[index].fix for index in indices]
    misses = offsets(list(map(lat_lon, fixes)), degrees_of(snaps))
    turned = map(heading_score, travel_vectors(snaps), (fix.heading for fix in fixes))
    is_unbroken = all(choice.move in (DIRECT, STANDING) for choice in choices[1:])
    errors = misses / list(map(accuracy_of, fixes))
    return OtherRoads(indices, snaps, errors, np.array(list(turned)), is_unbroken)


def innovation_scores(errors: Any, correlation: float) -> Floats:
    """Return for each fix the score of that part of its error which the last does not predict.

    Only an error's part across the road shows, so after a bend little is predicted.
    """
    across = errors / np.maximum(abs(errors), 1e-9)
    carried = np.append(0, correlation * (across[1:] * across[:-1].conjugate()).real)
    innovations = abs(abs(errors) - carried * np.roll(abs(errors), 1))
    return error_score(innovations / np.sqrt(1 - carried**2), 1)


def metres_apart(one: Observation, other: Observation) -> float:
    return float(abs(offsets(lat_lon(one.fix), lat_lon(other.fix))))


class ErrorCorrelation:
    """A running estimate of the correlation between one error of a receiver and its next."""

    def __init__(self) -> None:
        self._covariance, self._variance = 0.7 * PRIOR_FIXES, float(PRIOR_FIXES)

    def learn(self, error: complex, next_error: complex) -> None:
        self._covariance = FADING * self._covariance + (error * next_error.conjugate()).real
        self._variance = FADING * self._variance + (abs(error) ** 2 + abs(next_error) ** 2) / 2

    @property
    def value(self) -> float:
        return min(max(self._covariance / (self._variance + 1e-9), 0), MOST_CORRELATION)


class OffRouteDetector:
    """The evidence that a traveller has left the route, from the latest observations."""

    def __init__(self) -> None:
        self._correlation = ErrorCorrelation()
        self._recent, self._travelled_m = deque[Observation](), deque[float]()
        self._positions = deque[tuple[float, float]](maxlen=STANDING_FIXES)
        self._doubtful = deque[Observation](maxlen=MOST_REMEMBERED)
        self._suspicion, self._far_count = 0.0, 0

    def forget(self) -> None:
        """Drop the observations, as for a new route, but not what was learnt of the receiver."""
        for remembered in self._recent, self._travelled_m, self._doubtful:
            remembered.clear()
        self._suspicion, self._far_count = 0.0, 0

    def off_route_position(
        self, pool: Pool, overlay: OverlayFile, new: Observation
    ) -> Point | None:
        """Take an observation; return where the traveller is if that is off the route, else None.

        The point has a heading if that can be told.
        """
        self._positions.append(lat_lon(new.fix))
        if new.is_doubtful:
            if self._recent:
                self.forget()
            return self._off_doubtful_stretch(pool, overlay, new)
        self._doubtful.clear()
        self._remember(new)
        score = float(error_score(np.array(abs(new.error)), 1)) + new.heading_score
        self._far_count = (self._far_count + 1) * new.is_far
        self._suspicion = min(max(0.0, self._suspicion + score - USUAL_SCORE), 4 * SUSPICIOUS)
        if self._suspicion < SUSPICIOUS or score <= USUAL_SCORE or self._stands():
            return None
        return self._off_road(pool, overlay)

    def _remember(self, new: Observation) -> None:
        """Add an observation, and learn the errors' correlation from those that it pushes out.

        Only what is too old to be part of a wrong turn teaches anything.
        """
        recent, travelled_m = self._recent, self._travelled_m
        travelled_m.append(travelled_m[-1] + metres_apart(recent[-1], new) if recent else 0.0)
        recent.append(new)
        while len(recent) > MOST_REMEMBERED or (
            len(recent) > FIXES_TO_BE_LOST and travelled_m[1] < travelled_m[-1] - MEMORY_M
        ):
            travelled_m.popleft()
            errors = recent.popleft().error, recent[0].error
            if max(map(abs, errors)) < REACH:
                self._correlation.learn(*errors)

    def _stands(self) -> bool:
        """Tell whether the traveller seems to stand, where drift could have put the fixes."""
        fix, error, *_ = self._recent[-1]
        if fix.speed is not None and fix.speed < STANDING_MPS:
            return abs(error) < 2 * REACH
        is_moving = fix.heading is not None and fix.speed is not None
        if (
            is_moving
            or self._far_count >= FIXES_TO_BE_LOST
            or len(self._positions) < STANDING_FIXES
        ):
            return False
        around = offsets(lat_lon(fix), list(self._positions))
        earlier, later = (half.mean() for half in np.array_split(around / accuracy_of(fix), 2))
        return bool(abs(later - earlier) < CREPT and abs(earlier) < MOVED)

    def _off_road(self, pool: Pool, overlay: OverlayFile) -> Point | None:
        recent, is_lost = list(self._recent), self._far_count >= FIXES_TO_BE_LOST
        if (other := other_roads(pool, overlay, recent)) is None:
            fix = recent[-1].fix
            return Point(fix.lat, fix.lon, fix.heading) if is_lost else None
        errors = np.array([one.error for one in recent])
        gains, others = np.zeros(len(recent)), errors.copy()
        others[other.indices] = other.errors
        gains[other.indices] = [
            recent[i].heading_score for i in other.indices
        ] - other.heading_scores
        correlation = self._correlation.value
        gains += innovation_scores(errors, correlation) - innovation_scores(others, correlation)
        # One wild fix convinces nobody.
        is_convincing = gains.sum() > CONVINCING and gains.sum() - gains.max() > CONVINCING / 4
        if is_convincing or (is_lost and abs(others[-1]) <= abs(errors[-1]) - 1):
            return other.last_point()
        return None

    def _off_doubtful_stretch(
        self, pool: Pool, overlay: OverlayFile, new: Observation
    ) -> Point | None:
        if self._doubtful and metres_apart(self._doubtful[-1], new) < APART * accuracy_of(new.fix):
            return None
        self._doubtful.append(new)
        seen = list(self._doubtful)
        starts = [
            i for i, x in enumerate(seen[: 1 - LONG_FIT_FIXES]) if metres_apart(x, new) > LONG_FIT_M
        ]
        if not starts or abs(new.error) < OUTLYING:
            return None
        seen = seen[starts[-1] :]
        if np.median([abs(one.error) for one in seen]) < OUTLYING:
            return None
        other = other_roads(pool, overlay, seen)
        if other is None or not other.is_unbroken or len(other.indices) < len(seen):
            return None
        if np.mean(error_score(abs(other.errors), 1) + other.heading_scores) > USUAL_SCORE:
            return None
        with pool as searcher:
            (arc_id,), _ = roads_of_snaps(searcher, overlay, other.snaps[-1:])
            (rule,) = searcher.stretches(overlay.with_geometry, whole_road(arc_id))["rule"]
        return None if overlay.rules["flags"][rule] & FERRY else other.last_point()
