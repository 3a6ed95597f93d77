"""The likeliest roads under a trace: a hidden Markov model, and Viterbi's algorithm.

A chain of states may leave fixes out, since receivers err wildly and maps lack roads. Only where
that does not help does it break, and a new part begins.
"""

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from overlay.metric.overlayfile import OverlayFile
from overlay.query.searcher import StreetSearcher
from pocketroute.base.plane import Floats
from pocketroute.gps.fixes import Fix, accuracy_of, lat_lon
from pocketroute.gps.matching.layers import (
    Layer,
    add_standing,
    begin_anew,
    fit_of,
    hop_m,
    layer_for,
    link,
)

GAP_SCORE, SKIP_SCORE = 10.0, 6.0  # for a run of fixes that are left out; and for each of them
END_SCORE, END_M = 6.0, 25  # more for such a run at the start or the end; and 1 for so much of it
MOST_SKIPPED = 8  # in a run, of fixes that have moved
BREAK_SCORE = 60.0  # for giving up and beginning anew
TROUBLE_SCORE = 12.0  # a way that scores worse has detours and skipping tried too
LEAST_WEIGHT, ERRORS_LAST_S = 0.15, 30  # see `unmoved_weight`
LAG = 150  # fixes, after which a choice is final
ALTERNATIVE_SCORE = 2.0  # a state that scores at most so much worse is an alternative


class Choice(NamedTuple):
    """The state that was chosen for one fix."""

    numbers: list[int]  # as in `Layer`
    snap: np.void
    move: int  # how it is reached from the choice before
    longest_dm: int  # the bound on that way's length
    alternatives: int  # how many other states fitted about as well
    skipped: list[Layer]  # those between that choice and this


def unmoved_weight(last: Fix, fix: Fix) -> float:
    """Return how much a fix counts that is within an accuracy of the last one that had moved.

    It has much the same error as the fix before, unless time has passed.
    """
    seconds = 0 if fix.time is None or last.time is None else fix.time - last.time
    return min(max(seconds / ERRORS_LAST_S, LEAST_WEIGHT), 1)


def skip_score(weight: float) -> float:
    """Return the score for leaving out a run of fixes with some weight in all."""
    return GAP_SCORE + SKIP_SCORE * weight if weight > LEAST_WEIGHT / 2 else 0.0


def end_score(skipped: list[Layer]) -> float:
    """Return how much worse it is to leave some fixes out at an end of the trace than within it."""
    if not skipped:
        return 0.0
    return END_SCORE + hop_m(skipped[0].fix, skipped[-1].fix) / END_M


class Viterbi:
    """Viterbi's algorithm over a trace, with a layer for each fix whose choice is not final.

    Unless it `allows_for_drift`, every fix counts in full and lies on its nearest point of a road.
    """

    def __init__(
        self, overlay: OverlayFile, detour_m: float, allows_for_drift: bool = True
    ) -> None:
        self._allows_for_drift = allows_for_drift
        self.overlay, self._detour_m, self.layers = overlay, detour_m, list[Layer]()
        self._last_moved = Fix(0, 0)
        self._has_chosen = False

    def _earlier(self) -> Iterator[tuple[int, Layer, float]]:
        """Yield the layers that a chain may go on from, the latest first: each with how far back it
        is from the next, and the score for leaving out those between."""
        skipped, follows_move = 0, True
        for back, layer in enumerate(islice(reversed(self.layers), LAG), 1):
            if follows_move:
                yield back, layer, skip_score(self.layers[-1].weight - layer.weight)
            skipped, follows_move = skipped + layer.has_moved, layer.has_moved
            if skipped > MOST_SKIPPED:
                return

    def _link_in_trouble(self, searcher: StreetSearcher, layer: Layer, fit: Floats) -> None:
        """Try what is unusual: a late start, detours, leaving fixes out, and a break."""
        if not self._has_chosen and sum(one.has_moved for one in self.layers) <= MOST_SKIPPED:
            begin_anew(layer, end_score(self.layers) + skip_score(self.layers[-1].weight))
        for back, last, skipping in self._earlier():
            least = last.score.min() + skipping
            if least < (layer.score + fit).min() + TROUBLE_SCORE:
                link(
                    searcher,
                    self.overlay,
                    last,
                    layer,
                    self._detour_m,
                    back=back,
                    skipping=skipping,
                )
                begin_anew(layer, least + BREAK_SCORE, back, int(last.score.argmin()))

    def add(self, searcher: StreetSearcher, index: int, fix: Fix) -> None:
        """Add the layer for the fix with the number `index`, unless it has no road near it."""
        last = self.layers[-1] if self.layers else None
        if last and lat_lon(last.fix) == lat_lon(fix):
            last.numbers.append(index)
            last.fix, last.weight = fix, last.weight + unmoved_weight(last.fix, fix)
            return
        layer = layer_for(searcher, self.overlay, index, fix)
        if not len(layer.snaps):
            return
        if last is None:
            layer.states["score"] = fit_of(fix, layer.snaps)
        else:
            has_moved = hop_m(self._last_moved, fix) > accuracy_of(fix)
            layer.has_moved = has_moved or not self._allows_for_drift
            self._extend(searcher, last, layer)
        self._last_moved = fix if layer.has_moved else self._last_moved
        self.layers.append(layer)

    def _extend(self, searcher: StreetSearcher, last: Layer, layer: Layer) -> None:
        """Give a new layer's states their best chains."""
        weight = 1.0 if layer.has_moved else unmoved_weight(last.fix, layer.fix)
        fit, layer.weight = weight * fit_of(layer.fix, layer.snaps), last.weight + weight
        link(searcher, self.overlay, last, layer, detour_m=0, back=1)
        best = min(one.score.min() + skipping for _, one, skipping in islice(self._earlier(), 2))
        score = (layer.score + fit).min()
        if score == np.inf or score > best + TROUBLE_SCORE:
            self._link_in_trouble(searcher, layer, fit)
        layer.states["score"] += fit
        if self._allows_for_drift:
            add_standing(layer, last, weight)

    def _best_chain(self) -> list[tuple[int, int]]:
        """Return the layer's index and the state for each fix that the best chain does not skip."""
        ends = (
            (
                layer.score.min()
                + skipping
                + end_score(self.layers[len(self.layers) - back + 1 :]),
                back,
            )
            for back, layer, skipping in self._earlier()
        )
        at = len(self.layers) - min(ends)[1]
        chain = [(at, int(self.layers[at].score.argmin()))]
        while True:
            at, state = chain[-1]
            own = self.layers[at].states[state]
            back, before = int(own["back"]), int(own["before"])
            if not 0 < back <= at:
                return chain[::-1]
            chain.append((at - back, before))

    def _keep_only_after(self, last: int, state: int) -> None:
        """Drop the layers up to one, and give up the chains that do not pass one of its states."""
        passes = {last: np.arange(len(self.layers[last].score)) == state}
        for at, layer in enumerate(self.layers[last + 1 :], last + 1):
            sources = zip(
                (at - layer.states["back"]).tolist(), layer.states["before"].tolist(), strict=True
            )
            passes[at] = np.array([last <= i < at and passes[i][j] for i, j in sources])
            layer.score[~passes[at]] = np.inf
        del self.layers[: last + 1]
        self._has_chosen = True

    def final_choices(self, is_end: bool) -> list[Choice]:
        """Return the choices that are final, which are all of them if `is_end`."""
        if len(self.layers) < (1 if is_end else 2 * LAG):
            return []
        chain = self._best_chain()
        if not is_end:
            chain = chain[: max(1, sum(at < LAG for at, _ in chain))]
        choices = []
        for at, state in chain:
            layer = self.layers[at]
            is_close = layer.score <= layer.score[state] + ALTERNATIVE_SCORE
            close = zip(
                *(layer.snaps[x][is_close].tolist() for x in ("cell", "edge", "orientation")),
                strict=True,
            )
            back, move, longest_dm = (
                int(layer.states[x][state]) for x in ("back", "move", "longest_dm")
            )
            snap, skipped = layer.snaps[state].copy(), self.layers[at - back + 1 : at]
            choices.append(
                Choice(layer.numbers, snap, move, longest_dm, len(set(close)) - 1, skipped)
            )
        if not is_end:
            self._keep_only_after(*chain[-1])
        return choices
