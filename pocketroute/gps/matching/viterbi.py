"""The likeliest roads under a trace: a hidden Markov model, and Viterbi's algorithm.

A state is a place on a directed road: the nearest to its fix, or where the traveller already stood.
A chain of states may leave fixes out, since receivers err wildly and maps lack roads. Only where
that does not help does it break, and a new part begins.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from extmem.lang.structs import NONE
from overlay.metric.overlayfile import OverlayFile
from overlay.query.searcher import StreetSearcher
from overlay.search.searcher import Rows
from pocketroute.base.plane import Floats, offsets
from pocketroute.gps.fixes import REACH, Fix, accuracy_of, lat_lon
from pocketroute.gps.matching.transitions import (
    ANEW,
    STANDING,
    Candidates,
    candidates_for,
    transitions,
)
from pocketroute.gps.scores import error_score, heading_score
from pocketroute.routing.snap_rows import travel_vectors

GAP_SCORE, SKIP_SCORE = 10.0, 6.0  # for a run of fixes that are left out; and for each of them
END_SCORE, END_M = 6.0, 25  # more for such a run at the start or the end; and 1 for so much of it
MOST_SKIPPED = 8  # in a run, of fixes that have moved
BREAK_SCORE = 60.0  # for giving up and beginning anew
TROUBLE_SCORE = 12.0  # a way that scores worse has detours and skipping tried too
BEAM = 25.0  # no way is searched from a state that scores so much worse than its layer's best
LEAST_WEIGHT, ERRORS_LAST_S = 0.15, 30  # see `unmoved_weight`
MOST_STANDING, STANDING_BEAM = 3, 8.0  # of the states that are kept from the layer before
LAG = 150  # fixes, after which a choice is final
ALTERNATIVE_SCORE = 2.0  # a state that scores at most so much worse is an alternative


# How the best chain comes to a state: from the state `before` of the layer that is `back` layers
# earlier, or 0 if it begins here; by which `move`; and within which length that way was searched.
LINK = np.dtype([(name, np.int64) for name in ("back", "before", "move", "longest_dm")])


@dataclass
class Layer:
    """The states of one fix, each with the best chain that ends there."""

    numbers: list[int]  # of the fix, and of any that repeat its position
    states: Candidates
    has_moved: bool
    weight: float  # of all fixes up to this one
    score: Floats  # [state]
    link: Rows  # [state] -> a `LINK`


class Choice(NamedTuple):
    """The state that was chosen for one fix."""

    numbers: list[int]  # as in `Layer`
    snap: np.void
    move: int  # how it is reached from the choice before
    longest_dm: int  # the bound on that way's length
    alternatives: int  # how many other states fitted about as well
    skipped: list[Layer]  # those between that choice and this


def links(count: int, **fields: Any) -> Rows:
    made = np.zeros(count, LINK)
    for name, value in fields.items():
        made[name] = value
    return made


def fit_of(states: Candidates) -> Floats:
    """Score each state against its fix."""
    fix = states.fix
    misses_m = abs(offsets(lat_lon(fix), states.positions))
    turned = heading_score(travel_vectors(states.snaps), fix.heading)
    return error_score(misses_m, accuracy_of(fix)) + turned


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
    line = [lat_lon(layer.states.fix) for layer in skipped]
    return END_SCORE + float(abs(offsets(line[0], line[-1]))) / END_M


def improve(layer: Layer, score: Floats | float, **link: Any) -> None:
    """Give a layer's states those of some chains that are better than theirs."""
    is_better = score < layer.score
    layer.link[is_better] = links(len(is_better), **link)[is_better]
    layer.score = np.minimum(layer.score, score)


def add_standing(layer: Layer, last: Layer, weight: float) -> None:
    """Add to a layer the best states of the one before, as places where the traveller stands."""
    best, own = last.score.argsort()[:MOST_STANDING], layer.states
    misses_m = abs(offsets(lat_lon(own.fix), last.states.positions[best]))
    if not len(best := best[misses_m < REACH * accuracy_of(own.fix)]):
        return
    _, snaps, positions, _, ahead_m = last.states
    held = Candidates(
        own.fix, snaps[best], positions[best], np.full(len(best), NONE), ahead_m[best]
    )
    score = last.score[best] + weight * fit_of(held)
    if len(kept := np.flatnonzero(score < layer.score.min() + STANDING_BEAM)):
        columns = zip(own[1:], held[1:], strict=True)
        joined: list[Any] = [np.concatenate([x, y[kept]]) for x, y in columns]
        layer.states = Candidates(own.fix, *joined)
        layer.score = np.append(layer.score, score[kept])
        standing = links(len(kept), back=1, before=best[kept], move=STANDING)
        layer.link = np.concatenate([layer.link, standing], dtype=LINK)


class Viterbi:
    """Viterbi's algorithm over a trace, with a layer for each fix whose choice is not final."""

    def __init__(self, overlay: OverlayFile, detour_m: float) -> None:
        self.overlay, self._detour_m, self.layers = overlay, detour_m, list[Layer]()
        self._last_moved: Fix | None = None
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

    def _link(
        self, searcher: StreetSearcher, layer: Layer, back: int, skipping: float, detour_m: float
    ) -> None:
        """Extend the chains of an earlier layer to the states of a new one."""
        last = self.layers[-back]
        live = np.flatnonzero(last.score < last.score.min() + BEAM)
        if not len(live):
            return
        ways = transitions(searcher, self.overlay, last.states, live, layer.states, detour_m)
        if ways is not None:
            chains = last.score[live, None] + ways.score
            best = chains.argmin(0)
            move = ways.move[best, np.arange(len(best))]
            link = {"back": back, "before": live[best], "move": move, "longest_dm": ways.longest_dm}
            improve(layer, chains.min(0) + skipping, **link)

    def _link_in_trouble(self, searcher: StreetSearcher, layer: Layer, fit: Floats) -> None:
        """Try what is unusual: a late start, detours, leaving fixes out, and a break."""
        if not self._has_chosen and sum(one.has_moved for one in self.layers) <= MOST_SKIPPED:
            improve(layer, end_score(self.layers) + skip_score(self.layers[-1].weight), move=ANEW)
        for back, last, skipping in self._earlier():
            least = last.score.min() + skipping
            if least < (layer.score + fit).min() + TROUBLE_SCORE:
                self._link(searcher, layer, back, skipping, self._detour_m)
                improve(
                    layer, least + BREAK_SCORE, back=back, before=last.score.argmin(), move=ANEW
                )

    def add(self, searcher: StreetSearcher, index: int, fix: Fix) -> None:
        """Add the layer for the fix with the number `index`, unless it has no road near it."""
        if self.layers and lat_lon((last := self.layers[-1]).states.fix) == lat_lon(fix):
            last.numbers.append(index)
            last.weight += unmoved_weight(last.states.fix, fix)
            last.states = last.states._replace(fix=fix)
            return
        states = candidates_for(searcher, self.overlay, fix)
        if not (count := len(states.snaps)):
            return
        moved = self._last_moved
        has_moved = not moved or abs(offsets(lat_lon(moved), lat_lon(fix))) > accuracy_of(fix)
        weight = 1.0 if has_moved else unmoved_weight(self.layers[-1].states.fix, fix)
        self._last_moved = fix if has_moved else moved
        fit = weight * fit_of(states)
        layer = Layer([index], states, has_moved, weight, fit, links(count, move=ANEW))
        if self.layers:
            last = self.layers[-1]
            layer.score, layer.weight = np.full(count, np.inf), last.weight + weight
            self._link(searcher, layer, 1, skipping=0, detour_m=0)
            best = min(
                one.score.min() + skipping for _, one, skipping in islice(self._earlier(), 2)
            )
            if not (layer.score + fit).min() <= best + TROUBLE_SCORE:
                self._link_in_trouble(searcher, layer, fit)
            layer.score += fit
            add_standing(layer, last, weight)
        self.layers.append(layer)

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
            back, before, *_ = self.layers[at].link[state].tolist()
            if not 0 < back <= at:
                return chain[::-1]
            chain.append((at - back, before))

    def _keep_only_after(self, last: int, state: int) -> None:
        """Drop the layers up to one, and give up the chains that do not pass one of its states."""
        passes = {last: np.arange(len(self.layers[last].score)) == state}
        for at, layer in enumerate(self.layers[last + 1 :], last + 1):
            sources = zip(
                (at - layer.link["back"]).tolist(), layer.link["before"].tolist(), strict=True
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
            close = layer.states.snaps[is_close][["cell", "edge", "orientation"]].tolist()
            back, _, move, longest_dm = layer.link[state].tolist()
            snap, skipped = layer.states.snaps[state].copy(), self.layers[at - back + 1 : at]
            choices.append(
                Choice(layer.numbers, snap, move, longest_dm, len(set(close)) - 1, skipped)
            )
        if not is_end:
            self._keep_only_after(*chain[-1])
        return choices
