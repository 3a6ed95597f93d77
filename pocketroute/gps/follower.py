"""Where on a route a traveller is, and whether they have left it.

A run of fixes that lie far off raises suspicion. That alone decides nothing: the latest fixes are
then matched to the map, and some other road must fit them much better. A receiver's errors may
last for many fixes. How long is learnt on the way, and only what is new in an error counts.
"""

from collections import deque
from typing import Any, NamedTuple

import numpy as np

from overlay.metric.overlayfile import OverlayFile
from pocketroute.base.places import Point
from pocketroute.base.plane import Floats, bearing_of, degrees_of, offsets
from pocketroute.gps.fixes import ACCURACY_M, REACH, Fix, lat_lon
from pocketroute.gps.scores import error_score, heading_score
from pocketroute.gps.track import Track
from pocketroute.gps.viterbi import Viterbi
from pocketroute.routing.snap_rows import travel_vectors
from pocketroute.store.pool import Pool

BEHIND, AHEAD = 1, 8  # accuracies; how far from the last position the next is looked for
MOST_SAMPLES, SAMPLES_KEPT, FINEST_M = 4000, 96, 2.0
PLAUSIBLE = 6.0  # a position that scores at most so much worse than the best
STEADY_S = 5  # over a longer gap, a speed says little
USUAL_SCORE, SUSPICIOUS = 1.0, 2.0  # per fix; and in all, above the usual
CONVINCING = 9.5  # how much better another road must score
FIXES_TO_BE_LOST = 3  # fixes in a row with no road near them
PRIOR_FIXES, FADING, MOST_CORRELATION = 5, 0.995, 0.9  # for `ErrorCorrelation`
MEMORY_M, MOST_REMEMBERED = 260, 40


class Observation(NamedTuple):
    """A recent fix, and how well it fitted the route."""

    fix: Fix
    error: complex  # from the route, in accuracies
    heading_score: float  # the score of its heading against the route's
    travelled_m: float


def innovation_scores(errors: Any, correlation: float) -> Floats:
    """Return for each fix the score of that part of its error which the last does not predict.

    Only an error's part across the road shows, so after a bend little is predicted.
    """
    across = errors / np.maximum(abs(errors), 1e-9)
    carried = np.append(0, correlation * (across[1:] * across[:-1].conjugate()).real)
    innovations = abs(abs(errors) - carried * np.roll(abs(errors), 1))
    return error_score(innovations / np.sqrt(1 - carried**2), 1)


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


class Follower:
    """The estimate of a traveller's position on one route, `along_m` metres from its start.

    It keeps some sample positions, each with the score of the best way to have come there.
    """

    def __init__(self, track: Track, correlation: ErrorCorrelation) -> None:
        self.track, self.along_m = track, 0.0
        # How far the traveller has surely come. A route may pass near itself, and `along_m` then
        # err for a while.
        self.least_along_m = 0.0
        self._samples, self._scores = np.zeros(1), np.zeros(1)
        self._recent: deque[Observation] = deque()
        self._suspicion, self._far_count, self._is_odd = 0.0, 0, False
        self._correlation, self._last_near = correlation, Fix(*self.point())

    def _transition_scores(self, moves: Floats, fix: Fix, hop_m: float) -> Floats:
        """Score some moves along the route, in metres, for a fix that is `hop_m` from the last.

        With a speed, the distance is known; without, only that it is at most the hop.
        """
        last = self._last_near
        if fix.speed is not None and last.speed is not None:
            seconds = -1 if fix.time is None or last.time is None else fix.time - last.time
            if 0 <= seconds <= STEADY_S:
                expected = (fix.speed + last.speed) / 2 * seconds
                return abs(moves - expected) / (1.5 + 0.2 * expected)
        return np.maximum(moves - hop_m, 0) / (6 + 0.2 * hop_m) + np.maximum(-moves, 0) / 3

    def _samples_for(self, hop_m: float, accuracy_m: float) -> Floats:
        """Return the distances along the route at which the next fix is looked for."""
        first = max(0.0, self.least_along_m - BEHIND * accuracy_m)
        end = max(self.along_m, self.least_along_m) + 2 * hop_m + AHEAD * accuracy_m
        self.track.unpack_to(end)
        end = min(end, self.track.known_m)
        return np.linspace(first, end, min(MOST_SAMPLES, int((end - first) / FINEST_M) + 2))

    def follow(self, fix: Fix) -> None:
        """Move the position along the route to suit a fix. One far from the route does not."""
        accuracy_m = fix.accuracy_m or ACCURACY_M
        hop_m = float(abs(offsets(lat_lon(self._last_near), lat_lon(fix))))
        samples = self._samples_for(hop_m, accuracy_m)
        positions, directions = self.track.at(samples)
        misses, turned = offsets(lat_lon(fix), positions), heading_score(directions, fix.heading)
        errors = error_score(abs(misses), accuracy_m) + turned
        is_far, best = abs(misses).min() > REACH * accuracy_m, errors.argmin()
        if not is_far:
            moves = self._transition_scores(samples[:, None] - self._samples, fix, hop_m)
            scores = (self._scores + moves).min(1) + errors
            kept = np.argsort(scores)[:SAMPLES_KEPT]
            self._samples, self._scores = samples[kept], scores[kept] - scores.min()
            self.along_m, self._last_near = float(self._samples[0]), fix
            plausible = samples[scores < scores.min() + PLAUSIBLE]
            self.least_along_m = max(self.least_along_m, plausible.min())
            best = np.where(samples <= plausible.max() + 2 * accuracy_m, errors, np.inf).argmin()
        self._far_count = (self._far_count + 1) * is_far
        self._suspicion = min(
            max(0.0, self._suspicion + errors[best] - USUAL_SCORE), 4 * SUSPICIOUS
        )
        self._is_odd, travelled_m = errors[best] > USUAL_SCORE, 0.0
        if self._recent:
            last = self._recent[-1]
            travelled_m = last.travelled_m + abs(offsets(lat_lon(last.fix), lat_lon(fix)))
        self._remember(Observation(fix, misses[best] / accuracy_m, turned[best], travelled_m))

    def _remember(self, new: Observation) -> None:
        """Add an observation, and learn the errors' correlation from those that it pushes out.

        Only what is too old to be part of a wrong turn teaches anything.
        """
        recent = self._recent
        recent.append(new)
        while len(recent) > MOST_REMEMBERED or (
            len(recent) > FIXES_TO_BE_LOST and recent[1].travelled_m < new.travelled_m - MEMORY_M
        ):
            errors = recent.popleft().error, recent[0].error
            if max(map(abs, errors)) < REACH:
                self._correlation.learn(*errors)

    def point(self) -> Point:
        """Return the traveller's position on the route, heading along it."""
        positions, directions = self.track.at(np.array([self.along_m]))
        lat, lon = positions[0].tolist()
        lon = (lon + 180) % 360 - 180
        return Point(round(lat, 7), round(lon, 7), round(float(bearing_of(directions[0])), 1))

    def off_route_position(self, pool: Pool, overlay: OverlayFile) -> Point | None:
        """Return where the traveller is if they have left the route, and else None.

        The point has a heading if that can be told.
        """
        latest = self._recent[-1]
        if self._suspicion < SUSPICIOUS or not self._is_odd:
            return None
        viterbi, recent = Viterbi(overlay, detour_m=0), list(self._recent)
        with pool as searcher:
            for index, one in enumerate(recent):
                viterbi.add(searcher, index, one.fix)
        choices = list(viterbi.final_choices(is_end=True))
        if not choices or choices[-1].numbers[-1] < len(recent) - 1:
            fix, is_lost = latest.fix, self._far_count >= FIXES_TO_BE_LOST
            return Point(fix.lat, fix.lon, fix.heading) if is_lost else None
        snaps = np.array([choice.snap for choice in choices])
        positions, directions = degrees_of(snaps), travel_vectors(snaps)
        errors = np.array([one.error for one in recent])
        gains, others = np.zeros(len(recent)), errors.copy()
        for choice, position, direction in zip(choices, positions, directions, strict=True):
            index = choice.numbers[-1]
            fix = recent[index].fix
            others[index] = offsets(lat_lon(fix), position) / (fix.accuracy_m or ACCURACY_M)
            gains[index] = recent[index].heading_score - heading_score(direction, fix.heading)
        correlation = self._correlation.value
        gains += innovation_scores(errors, correlation) - innovation_scores(others, correlation)
        # One wild fix convinces nobody.
        is_convincing = gains.sum() > CONVINCING and gains.sum() - gains.max() > CONVINCING / 4
        if not is_convincing and (
            self._far_count < FIXES_TO_BE_LOST or abs(others[-1]) > abs(errors[-1]) - 1
        ):
            return None
        lat, lon = positions[-1].tolist()
        return Point(lat, lon, float(bearing_of(directions[-1])))
