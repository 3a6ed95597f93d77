"""Where on a route a traveller is, and whether they have left it.

A run of fixes that lie far off raises suspicion. That alone decides nothing: the latest fixes are
then matched to the map, and some other road must fit them much better. A receiver's errors may
last for many fixes. How long is learnt on the way, and only what is new in an error counts.
"""

from collections import deque
from typing import Any, NamedTuple

import numpy as np

from overlay.overlayfile import OverlayFile
from pocketroute.navigation.fixes import ACCURACY_M, Fix
from pocketroute.navigation.track import Track
from pocketroute.navigation.viterbi import REACH, Viterbi, error_score, heading_score
from pocketroute.places import Point
from pocketroute.plane import Floats, bearing_of, degrees_of, offsets
from pocketroute.pool import Pool
from pocketroute.stops import directions_of

BEHIND, AHEAD = 2.5, 8  # accuracies; how far from the last position the next is looked for
SAMPLES, FINEST_M = 150, 2.0
USUAL_SCORE, SUSPICIOUS = 1.0, 2.0  # per fix; and in all, above the usual
CONVINCING = 9.5  # how much better another road must score
LOST = 3  # fixes in a row with no road near them
PRIOR_FIXES, FADING, MOST_LASTING = 5, 0.995, 0.9
MEMORY_M, MOST_REMEMBERED = 260, 40


class Seen(NamedTuple):
    fix: Fix
    error: complex  # from the route, in accuracies
    off_heading: float  # its score
    travelled_m: float


def novelty_scores(errors: Any, lasting: float) -> Floats:
    """[fix] -> the score of what the error before does not foretell. Only an error's part across
    the road shows, so after a bend little is foretold."""
    across = errors / np.maximum(abs(errors), 1e-9)
    carried = np.append(0, lasting * (across[1:] * across[:-1].conjugate()).real)
    news = abs(abs(errors) - carried * np.roll(abs(errors), 1))
    return error_score(news / np.sqrt(1 - carried**2), 1)


class Lasting:
    """The correlation between one error of a receiver and its next."""

    def __init__(self) -> None:
        self._together, self._alone = 0.7 * PRIOR_FIXES, float(PRIOR_FIXES)

    def learn(self, error: complex, next_error: complex) -> None:
        self._together = FADING * self._together + (error * next_error.conjugate()).real
        self._alone = FADING * self._alone + (abs(error) ** 2 + abs(next_error) ** 2) / 2

    @property
    def correlation(self) -> float:
        return min(max(self._together / (self._alone + 1e-9), 0), MOST_LASTING)


class Follower:
    def __init__(self, track: Track, lasting: Lasting) -> None:
        self.track, self.along_m, self.furthest_m = track, 0.0, 0.0
        self._samples, self._scores = np.zeros(1), np.zeros(1)
        self._seen: deque[Seen] = deque()
        self._suspicion, self._far_count, self._is_odd = 0.0, 0, False
        self._lasting = lasting

    def _move_scores(self, moves: Floats, fix: Fix, hop_m: float) -> Floats:
        """With a speed, the distance is known; without, only that it is at most the hop."""
        last = self._seen[-1].fix if self._seen else fix
        if None not in (fix.speed, fix.time, last.speed, last.time) and last is not fix:
            seconds = fix.time - last.time  # type: ignore[operator]
            if 0 <= seconds <= 5:
                expected = (fix.speed + last.speed) / 2 * seconds  # type: ignore[operator]
                return abs(moves - expected) / (1.5 + 0.2 * expected)
        return np.maximum(moves - hop_m, 0) / (6 + 0.2 * hop_m) + np.maximum(-moves, 0) / 3

    def follow(self, fix: Fix) -> None:
        track, accuracy_m = self.track, fix.accuracy_m or ACCURACY_M
        last = self._seen[-1].fix[:2] if self._seen else track.at(np.zeros(1))[0][0]
        hop_m = float(abs(offsets(last, fix[:2])))
        first = max(0.0, self.furthest_m - BEHIND * accuracy_m)
        end = self.furthest_m + 2 * hop_m + AHEAD * accuracy_m
        track.unpack_to(end)
        end = min(end, track.known_m)
        samples = np.linspace(first, end, 1 + min(SAMPLES, int((end - first) / FINEST_M) + 1))
        positions, directions = track.at(samples)
        misses, turned = offsets(fix[:2], positions), heading_score(directions, fix.heading)
        errors = error_score(abs(misses), accuracy_m) + turned
        moves = self._move_scores(samples[:, None] - self._samples, fix, hop_m)
        scores = (self._scores + moves).min(1) + errors
        self._samples, self._scores = samples, scores - scores.min()
        self.along_m = float(samples[scores.argmin()])
        is_near = abs(samples - self.along_m) <= BEHIND * accuracy_m
        best, is_far = (
            np.where(is_near, errors, np.inf).argmin(),
            abs(misses).min() > REACH * accuracy_m,
        )
        if not is_far:
            self.furthest_m = max(self.furthest_m, self.along_m)
        self._far_count = (self._far_count + 1) * is_far
        self._suspicion = max(0.0, self._suspicion + errors[best] - USUAL_SCORE)
        self._is_odd = errors[best] > USUAL_SCORE
        travelled_m = hop_m + (self._seen[-1].travelled_m if self._seen else 0)
        self._remember(Seen(fix, misses[best] / accuracy_m, turned[best], travelled_m))

    def _remember(self, new: Seen) -> None:
        """Only what is too old to be part of a wrong turn teaches anything."""
        seen = self._seen
        seen.append(new)
        while len(seen) > MOST_REMEMBERED or (
            len(seen) > LOST and seen[1].travelled_m < new.travelled_m - MEMORY_M
        ):
            self._lasting.learn(seen.popleft().error, seen[0].error)

    def point(self) -> Point:
        """On the route, heading along it."""
        positions, directions = self.track.at(np.array([self.along_m]))
        lat, lon = positions[0].tolist()
        lon = (lon + 180) % 360 - 180
        return Point(round(lat, 7), round(lon, 7), round(float(bearing_of(directions[0])), 1))

    def elsewhere(self, pool: Pool, overlay: OverlayFile) -> Point | None:
        """Where the traveller is, with a heading if it can be told, if that is off the route."""
        latest = self._seen[-1]
        if self._suspicion < SUSPICIOUS or not self._is_odd:
            return None
        viterbi, seen = Viterbi(overlay), list(self._seen)
        with pool as searcher:
            for index, one in enumerate(seen):
                viterbi.add(searcher, index, one.fix)
        choices = list(viterbi.settle(is_end=True))
        if not choices or choices[-1].number < len(seen) - 1:
            return Point(*latest.fix[:2], latest.fix.heading) if self._far_count >= LOST else None
        spots = np.array([choice.spot for choice in choices])
        positions, directions = degrees_of(spots), directions_of(spots)
        errors = np.array([one.error for one in seen])
        gains, others = np.zeros(len(seen)), errors.copy()
        for (index, *_), position, direction in zip(choices, positions, directions, strict=True):
            fix = seen[index].fix
            others[index] = offsets(fix[:2], position) / (fix.accuracy_m or ACCURACY_M)
            gains[index] = seen[index].off_heading - heading_score(direction, fix.heading)
        lasting = self._lasting.correlation
        gains += novelty_scores(errors, lasting) - novelty_scores(others, lasting)
        # One wild fix convinces nobody.
        is_convincing = gains.sum() > CONVINCING and gains.sum() - gains.max() > CONVINCING / 4
        if not is_convincing and (self._far_count < LOST or abs(others[-1]) > abs(errors[-1]) - 1):
            return None
        lat, lon = positions[-1].tolist()
        return Point(lat, lon, float(bearing_of(directions[-1])))
