"""Where on a route a traveller is."""

from typing import NamedTuple

import numpy as np

from pocketroute.base.places import Point
from pocketroute.base.plane import Floats, offsets
from pocketroute.gps.fixes import REACH, Fix, accuracy_of, lat_lon
from pocketroute.gps.guidance.track import Doubtful, Track
from pocketroute.gps.scores import error_score, heading_score

BEHIND, AHEAD = 1, 8  # accuracies; how far from the last position the next is looked for
MOST_SAMPLES, SAMPLES_KEPT, FINEST_M = 4000, 96, 2.0
PLAUSIBLE = 6.0  # a position that scores at most so much worse than the best
STEADY_S = 5  # over a longer gap, a speed says little
ENTERING_M = 20  # so near to a doubtful stretch, the traveller may be on it
DOUBTS_AHEAD, SAMPLES_PER_DOUBT = 2, 40  # there, the search goes further and is coarser
JUMP_SCORE, JUMP_SHARE = 1.0, 0.25  # on such a stretch, for any move; and its scale, of the doubt


class Observation(NamedTuple):
    """A fix, and how well it fitted the route."""

    fix: Fix
    error: complex  # from the route, in accuracies
    heading_score: float  # the score of its heading against the route's
    is_far: bool  # from all of the route where it was looked for
    is_doubtful: bool  # taken on a ferry or in a tunnel


class Follower:
    """The estimate of a traveller's position on one route, `along_m` metres from its start.

    It keeps some sample positions, each with the score of the best way to have come there.
    """

    def __init__(self, track: Track) -> None:
        self.track, self.along_m = track, 0.0
        # How far the traveller has surely come. A route may pass near itself, and `along_m` then
        # err for a while.
        self.least_along_m = 0.0
        self._samples, self._scores = np.zeros(1), np.zeros(1)
        self._last_near = Fix(*self.point())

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

    def _samples_for(self, hop_m: float, accuracy_m: float, doubt_m: float) -> Floats:
        """Return the distances along the route at which the next fix is looked for."""
        exits_m = [stretch.exit_m for stretch in self._doubtful_within(0)]
        first = max(0.0, min([self.least_along_m, *exits_m]) - BEHIND * accuracy_m)
        end = max(self.along_m, self.least_along_m) + 2 * hop_m + AHEAD * accuracy_m
        end += DOUBTS_AHEAD * (doubt_m - accuracy_m)
        self.track.unpack_to(end)
        end = min(end, self.track.line.length_m)
        apart_m = max(FINEST_M, doubt_m / SAMPLES_PER_DOUBT)
        return np.linspace(first, end, min(MOST_SAMPLES, int((end - first) / apart_m) + 2))

    def _doubtful_within(self, ahead_m: float) -> list[Doubtful]:
        """Return the doubtful stretches that the traveller is on, or at most some way before."""
        furthest_m = self.along_m + ahead_m
        return [
            x for x in self.track.doubtful if x.start_m <= furthest_m and self.along_m < x.end_m
        ]

    def follow(self, fix: Fix) -> Observation:
        """Move the position along the route to suit a fix. One far from the route does not."""
        accuracy_m = accuracy_of(fix)
        hop_m = float(abs(offsets(lat_lon(self._last_near), lat_lon(fix))))
        doubtful = self._doubtful_within(ENTERING_M + hop_m)
        doubt_m = max([accuracy_m, *(stretch.doubt_m for stretch in doubtful)])
        samples = self._samples_for(hop_m, accuracy_m, doubt_m)
        positions, directions = self.track.line.at(samples)
        misses, turned = offsets(lat_lon(fix), positions), heading_score(directions, fix.heading)
        errors = fits = error_score(abs(misses), accuracy_m) + turned
        is_near = abs(misses) <= REACH * accuracy_m
        for start_m, _, end_m, _ in doubtful:
            is_on = (start_m <= samples) & (samples < end_m)
            strayed = error_score(abs(misses), doubt_m) + np.log(doubt_m / accuracy_m)
            fits = np.where(is_on, np.minimum(fits, strayed), fits)
            is_near |= is_on & (abs(misses) <= REACH * doubt_m)
        best = errors.argmin()
        if is_near.any():
            moves_m = samples[:, None] - self._samples
            moves = self._transition_scores(moves_m, fix, hop_m)
            if self._doubtful_within(ENTERING_M):
                jumps_m = np.maximum(abs(moves_m) - hop_m, 0)
                moves = np.minimum(moves, JUMP_SCORE + jumps_m / (JUMP_SHARE * doubt_m))
            scores = (self._scores + moves).min(1) + fits
            kept = np.argsort(scores)[:SAMPLES_KEPT]
            self._samples, self._scores = samples[kept], scores[kept] - scores.min()
            self.along_m, self._last_near = float(self._samples[0]), fix
            plausible = samples[scores < scores.min() + PLAUSIBLE]
            self.least_along_m = max(self.least_along_m, plausible.min())
            best = np.where(samples <= plausible.max() + 2 * accuracy_m, errors, np.inf).argmin()
        error, is_doubtful = misses[best] / accuracy_m, bool(self._doubtful_within(0))
        return Observation(fix, error, turned[best], not is_near.any(), is_doubtful)

    def point(self) -> Point:
        """Return the traveller's position on the route, heading along it."""
        return self.track.line.point_at(self.along_m)
