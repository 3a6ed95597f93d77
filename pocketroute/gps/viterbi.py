"""The likeliest roads under a trace: a hidden Markov model.

A state is the nearest point of a directed road. Scores are negative logarithms of likelihoods.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from extmem.lang.structs import Int64s
from overlay.metric.measures import LENGTH, TIME, parts_of
from overlay.metric.overlayfile import OverlayFile
from overlay.query.searcher import StreetSearcher
from overlay.search.dijkstra import INFINITY
from overlay.search.searcher import Rows
from pocketroute.base.places import Point
from pocketroute.base.plane import Floats, degrees_of, offsets
from pocketroute.gps.fixes import ACCURACY_M, FASTEST_MPS, REACH, Fix, lat_lon
from pocketroute.routing.planner import position_of
from pocketroute.routing.snap_rows import travel_vectors

ROADS_PER_FIX = 12
OUTLYING = 3  # accuracies; from here on an error's score grows only linearly
HEADING_SCORE = 3.0  # at a right angle
BREAK_SCORE = 25.0  # for giving up and beginning anew, as at a gap or a turn in mid-road
WINDING_M, WINDING_SHARE = 8.0, 0.1  # the usual excess of a route over the straight line
BACKING = 0.5  # accuracies; noise seems to move one back along the road
PENALTY_UNIT, MOST_FOR_PENALTIES = 1500, 4.0  # for what a route weighs beyond its time or length
LONGEST_GAP_M = 20_000
LAG = 150  # fixes, after which a choice is final
ALTERNATIVE_SCORE = 2.0  # a state that scores at most so much worse is an alternative


class Layer(NamedTuple):
    """The states of one fix."""

    number: int
    fix: Fix
    snaps: Rows
    score: Floats  # of the best chain that ends there
    before: Int64s  # [state] -> a state of the layer before
    is_break: np.ndarray  # [state] -> whether no route leads here from that one


class Choice(NamedTuple):
    """The state that was chosen for one fix."""

    number: int  # of the fix
    snap: np.void
    begins_part: bool
    alternatives: int  # how many other states fitted about as well


def error_score(distance: Floats, accuracy_m: float) -> Floats:
    """Score distances from a fix: as a normal error near it, and only linearly further off."""
    error = distance / accuracy_m
    return np.where(error < OUTLYING, error**2 / 2, OUTLYING * (error - OUTLYING / 2))


def heading_score(directions: np.ndarray, heading: float | None) -> Floats:
    """Score some directions, given as unit offsets, against a fix's heading if it has one."""
    if heading is None:
        return np.zeros(np.shape(directions))
    return HEADING_SCORE * (1 - (directions * np.exp(-1j * np.radians(heading))).real)


def on_one_road(one: Rows, other: Rows) -> np.ndarray:
    """Tell for each two snaps whether they lie on the same edge in the same direction."""
    return (
        (one["edge"] == other["edge"])
        & (one["cell"] == other["cell"])
        & (one["orientation"] == other["orientation"])
    )


class Viterbi:
    """Viterbi's algorithm over a trace, with a layer for each fix whose choice is not final."""

    def __init__(self, overlay: OverlayFile) -> None:
        self.overlay, self.layers = overlay, list[Layer]()
        self._weighed = TIME if overlay.meta["profile"]["minimize"] == "duration" else LENGTH

    def _transition_scores(
        self, searcher: StreetSearcher, last: Layer, fix: Fix, snaps: Rows
    ) -> Floats:
        """Return the scores of the moves to a new fix, as [state of the last layer, new state]."""
        accuracy_m = max(fix.accuracy_m or 0, last.fix.accuracy_m or 0)
        hop_m, slack_m = abs(offsets(lat_lon(last.fix), lat_lon(fix))), 2 * REACH * accuracy_m
        longest_m = 3 * hop_m + 2 * slack_m
        if fix.time is not None and last.fix.time is not None:
            longest_m = min(longest_m, FASTEST_MPS * (fix.time - last.fix.time + 1) + slack_m)
        moves = np.full((len(last.snaps), len(snaps)), np.inf)
        if hop_m > LONGEST_GAP_M:
            return moves
        is_live = last.score < last.score.min() + BREAK_SCORE
        sources = last.snaps[is_live]
        cost, measure = searcher.table(self.overlay.measured, sources, snaps, int(10 * longest_m))
        length = parts_of(measure, LENGTH) / 10
        straight = abs(offsets(degrees_of(sources)[:, None], degrees_of(snaps)))
        winding = length - straight + np.maximum(length - hop_m - accuracy_m, 0)
        score = np.maximum(winding, 0) / (WINDING_M + WINDING_SHARE * hop_m)
        penalties = (cost - parts_of(measure, self._weighed)) / (PENALTY_UNIT + 10 * hop_m)
        score += np.clip(penalties, 0, MOST_FOR_PENALTIES)
        score[(cost >= INFINITY) | (length > longest_m)] = np.inf
        back_m = (sources["along_dm"][:, None] - snaps["along_dm"]) * snaps["orientation"] / 10
        backs = on_one_road(sources[:, None], snaps) & (back_m > 0)
        moves[is_live] = np.where(backs, back_m / (BACKING * accuracy_m), score)
        return moves

    def add(self, searcher: StreetSearcher, index: int, fix: Fix) -> None:
        """Add the layer for the fix with the number `index`.

        A fix with no road near it is left out.
        """
        accuracy_m = fix.accuracy_m or ACCURACY_M
        position = position_of(Point(fix.lat, fix.lon), REACH * accuracy_m)._replace(
            takes_any_road=True
        )
        snaps = searcher.snaps_near(self.overlay.with_geometry, position, ROADS_PER_FIX)
        if not len(snaps):
            return
        score = error_score(abs(offsets(lat_lon(fix), degrees_of(snaps))), accuracy_m)
        score += heading_score(travel_vectors(snaps), fix.heading)
        before, is_break = np.zeros(len(snaps), np.int64), np.ones(len(snaps), bool)
        if self.layers:
            last = self.layers[-1]
            chains = last.score[:, None] + self._transition_scores(searcher, last, fix, snaps)
            best, anew = chains.min(0), last.score.min() + BREAK_SCORE
            is_break = best > anew
            before = np.where(is_break, last.score.argmin(), chains.argmin(0))
            score += np.minimum(best, anew)
        self.layers.append(Layer(index, fix, snaps, score, before, is_break))

    def final_choices(self, is_end: bool) -> Iterator[Choice]:
        """Yield the choices that are final, all of them if `is_end`, and drop their layers.

        Chains that disagree with them are given up.
        """
        count = len(self.layers) if is_end else LAG * (len(self.layers) >= 2 * LAG)
        if not count:
            return
        score = self.layers[-1].score
        states, best = [np.arange(len(score))], score.argmin()
        for layer in self.layers[:0:-1]:
            states.append(layer.before[states[-1]])
        states.reverse()
        score[states[count - 1] != states[count - 1][best]] += 0 if is_end else np.inf
        for layer, chains in zip(self.layers[:count], states, strict=False):
            state = chains[best]
            alternatives = (
                np.count_nonzero(layer.score <= layer.score[state] + ALTERNATIVE_SCORE) - 1
            )
            yield Choice(
                layer.number,
                layer.snaps[state].copy(),
                bool(layer.is_break[state]),
                int(alternatives),
            )
        del self.layers[:count]
