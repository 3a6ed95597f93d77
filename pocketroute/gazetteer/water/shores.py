"""Joining the ways of coastlines and water areas into rings, where an extract cuts or breaks them.

Points and rings are as in `rings`, with the water for the inside.
"""

from array import array
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from extmem.lang.structs import NONE, Int64s
from extmem.spool import Spool
from pocketroute.base.plane import Floats
from pocketroute.gazetteer.water.rings import Lines, border_lines, border_stretches

RUN_POINTS = 4096  # of a long shore are handed on at a time
MOST_OPEN_CHAINS = 1000  # of the coast; of any more, the shortest are dropped
LEAST_MARGIN = 0.001  # of the world's width; the sea reaches so far beyond even a small map
AT_THE_EDGE = 0.05  # of the longer side of the roads' bounds
# How long the gaps in a ring may be, as a share of the rest: anywhere, and along the map's edge.
GAPS_INSIDE, GAPS_AT_THE_EDGE = 1 / 3, 3 / 4


class Rectangle(NamedTuple):
    """The least and the greatest x and y of some points."""

    low: Int64s
    high: Int64s

    @property
    def side(self) -> int:
        """The longer of its sides."""
        return int((self.high - self.low).max())

    def insets(self, points: Int64s) -> Int64s:
        """Return how far each point is inside each of the four sides."""
        return np.concatenate([points - self.low, self.high - points], -1)


def lengths(offsets: Int64s) -> Floats:
    return np.sqrt((offsets * offsets).sum(-1))


def meeting_ends(ends: Int64s) -> Int64s:
    """Return [2 * way + end] -> the end of a way that is at the same point, or NONE.

    Where more than two meet, a way's last point is paired with a first one if it can be.
    """
    key, is_last = ends[:, 0] << 32 | ends[:, 1], np.arange(len(ends)) & 1
    order = np.argsort(2 * key + is_last, kind="stable")
    kinds = (2 * key + is_last)[order]
    nth_of_kind = np.arange(len(order)) - np.searchsorted(kinds, kinds)
    order = order[np.lexsort((nth_of_kind, key[order]))]
    nth_at_point = np.arange(len(order)) - np.searchsorted(key[order], key[order])
    seconds, partner = np.flatnonzero(nth_at_point & 1), np.full(len(ends), NONE, np.int64)
    partner[order[seconds]], partner[order[seconds - 1]] = order[seconds - 1], order[seconds]
    return partner


def chains_of(partner: Int64s) -> Iterator[Int64s]:
    """Yield the chains that lines form, given [2 * line + end] -> the end that it joins, or NONE.

    A chain is the end by which it enters each of its lines.
    """
    is_done, next_of = bytearray(len(partner) // 2), partner.item
    loose = np.flatnonzero(partner == NONE)  # what is left after these is rings
    for end in map(int, np.append(loose, np.arange(0, len(partner), 2))):
        chain = array("q")
        while end != NONE and not is_done[end >> 1]:
            is_done[end >> 1] = True
            chain.append(end)
            end = next_of(end ^ 1)
        if chain:
            yield np.array(chain, np.int64)


def nearest_pairs(gaps: Floats) -> Iterator[tuple[int, int]]:
    """Pair rows with columns, the least gap first, each at most once. An infinite gap is none."""
    rows, columns = np.nonzero(np.isfinite(gaps))
    order = np.argsort(gaps[rows, columns], kind="stable")
    used_rows, used_columns = set(), set()
    for row, column in zip(rows[order].flat, columns[order].flat, strict=True):
        if row not in used_rows and column not in used_columns:
            used_rows.add(row)
            used_columns.add(column)
            yield int(row), int(column)


def joined_lines(lines: Sequence[Int64s], partner: Int64s) -> Iterator[Int64s]:
    for chain in chains_of(partner):
        yield np.concatenate([lines[end >> 1][:: -1 if end & 1 else 1] for end in chain.tolist()])


def end_points(lines: Sequence[Int64s]) -> Int64s:
    """Return [2 * line + end] -> x and y."""
    return np.array([(line[0], line[-1]) for line in lines], np.int64).reshape(-1, 2)


def area_rings(ways: Sequence[Int64s], bounds: Rectangle) -> tuple[list[Int64s], list[Int64s]]:
    """Join the outer or the inner ways of an area. Return the whole rings, and the mended ones.

    Straight lines between the nearest ends mend a ring, as across a river that leaves the map. If
    they are long, there is no telling where the water is, and the ring is dropped.
    """
    joined = list(joined_lines(ways, meeting_ends(end_points(ways))))
    whole = [line for line in joined if (line[0] == line[-1]).all()]
    banks = [line for line in joined if (line[0] != line[-1]).any()][:MOST_OPEN_CHAINS]
    ends, mended = end_points(banks), []
    gaps, partner = lengths(ends[:, None] - ends), np.full(len(ends), NONE, np.int64)
    np.fill_diagonal(gaps, np.inf)
    for one, other in nearest_pairs(gaps):  # each pair comes both ways round
        partner[one] = other
    is_at_edge = bounds.insets(ends) <= AT_THE_EDGE * bounds.side
    for chain in chains_of(partner):
        own = [banks[end >> 1][:: -1 if end & 1 else 1] for end in chain.tolist()]
        follows_edge = (is_at_edge[chain] & is_at_edge[partner[chain]]).any(1).all()
        length = sum(lengths(np.diff(bank, axis=0)).sum() for bank in own)
        longest = length * (GAPS_AT_THE_EDGE if follows_edge else GAPS_INSIDE)
        if gaps[chain, partner[chain]].sum() <= longest:
            mended.append(np.concatenate([*own, own[0][:1]]))
    return whole, mended


class Chain(NamedTuple):
    """Ways of the coast that follow each other."""

    entered: Int64s  # [way of the chain] -> 2 * the way, plus 1 if it is walked backwards
    first: Int64s
    last: Int64s
    length: float


class Coast:
    """A map's coastline. Its ways are spooled, and only a few numbers for each are in memory."""

    WAY = np.dtype([("ends", "i8", 4), ("box", "i8", 4), ("count", "i8"), ("sums", "f8", 2)])

    def __init__(self, folder: Path) -> None:
        self._points = Spool(np.dtype([("at", np.int32, 2)]), folder)
        self._batches = [np.empty(0, self.WAY)]
        self._corners: list[Int64s] = []  # of the box round each batch
        self._least_area = 0.0  # of any closed way; that of an island is negative

    def add(self, ways: Lines) -> Lines:
        """Keep some ways for `outline`, but for the closed ones. Those are islands: return them."""
        firsts = np.flatnonzero(ways.is_first)
        is_closed = (ways.points[firsts] == ways.points[np.roll(ways.is_first, -1)]).all(1)
        is_on_island = is_closed[np.cumsum(ways.is_first) - 1]
        islands = ways.where(is_on_island)
        self._corners += [ways.points.min(0), ways.points.max(0)]
        self._least_area = islands.areas().min(initial=self._least_area)
        self._keep(ways.where(~is_on_island))
        return islands

    def _keep(self, ways: Lines) -> None:
        firsts, steps = np.flatnonzero(ways.is_first), ways.steps()
        batch = np.empty(len(firsts), self.WAY)
        batch["count"] = np.diff(firsts, append=len(ways.points))
        batch["ends"] = np.hstack([ways.points[firsts], ways.points[firsts + batch["count"] - 1]])
        batch["box"] = np.hstack(ways.boxes())
        batch["sums"] = np.column_stack([np.add.reduceat(lengths(steps), firsts), ways.areas()])
        self._batches.append(batch)
        self._points.append(ways.points.astype(np.int32).ravel().view(self._points.kind))

    def _chain(self, entered: Int64s) -> Chain:
        """Return a chain, in the direction that most of its length has."""
        length = self._ways["sums"][entered >> 1, 0]
        if length[entered & 1 == 1].sum() > length.sum() / 2:
            entered = entered[::-1] ^ 1
        return Chain(entered, self._ends[entered[0]], self._ends[entered[-1] ^ 1], length.sum())

    def _area(self, entered: Int64s) -> float:
        """Return the area of the ring that some ways make, with straight lines across any gaps."""
        starts, ends = self._ends[np.roll(entered, -1)], self._ends[entered ^ 1]
        across = (ends[:, 0] + starts[:, 0]) * (starts[:, 1] - ends[:, 1]) / 2
        return (self._ways["sums"][entered >> 1, 1] * (1 - 2 * (entered & 1)) + across).sum()

    def _runs(self, entered: Int64s, last: Sequence[Int64s]) -> Iterator[tuple[Int64s, int]]:
        """Yield the line through some ways and `last` in runs, each with the size of all of it."""
        boxes = self._ways["box"][entered >> 1]
        size, held, count = Rectangle(boxes[:, :2].min(0), boxes[:, 2:].max(0)).side, [], 0
        for end in entered.tolist():
            way = self._points.read(*self._first_point[end >> 1 :][:2].tolist())["at"]
            held.append(way[:: -1 if end & 1 else 1].astype(np.int64))
            if (count := count + len(way)) >= RUN_POINTS:
                yield np.concatenate(held), size
                held, count = [held[-1][-1:]], 0
        yield np.concatenate([*held, np.array(last, np.int64).reshape(-1, 2)]), size

    def outline(self, bounds: Rectangle, world: int) -> Iterator[tuple[Int64s, int]]:
        """Yield lines that together are rings round the sea, each with the size of its ring.

        `bounds` are those of the roads, and x and y go up to `world`. The sea reaches to a frame
        that is well outside the roads and the coast.
        """
        self._ways, self._batches = np.concatenate(self._batches), []
        self._ends = self._ways["ends"].reshape(-1, 2)
        self._first_point = np.append(0, np.cumsum(self._ways["count"]))
        broken, largest, mainland = [], self._least_area, []  # the largest ring's area
        for chain in map(self._chain, chains_of(meeting_ends(self._ends))):
            if (chain.first != chain.last).any():
                broken.append(chain)
                continue
            area = self._area(chain.entered)  # a whole ring is an island, even if it is reversed
            yield from self._runs(chain.entered if area < 0 else chain.entered[::-1] ^ 1, ())
            largest = min(largest, area)
        for chain, is_ring in mended_chains(broken, bounds):
            if is_ring:
                yield from self._runs(chain.entered, [chain.first])
                largest = max(largest, self._area(chain.entered), key=abs)
            else:
                yield from ((run, world) for run, _ in self._runs(chain.entered, ()))
                mainland.append(chain)
        if mainland or largest < 0:
            corners = np.vstack([*bounds, *self._corners])
            both = Rectangle(corners.min(0), corners.max(0))
            margin = max(both.side, int(LEAST_MARGIN * world))
            low, high = both.low - margin, both.high + margin
            frame = Rectangle(low.clip(0, world - 1), high.clip(0, world - 1))
            yield from ((line, world) for line in framing_lines(mainland, bounds, frame))


def mended_chains(chains: Sequence[Chain], bounds: Rectangle) -> Iterator[tuple[Chain, bool]]:
    """Join open chains across their gaps. Yield each result, and whether it is a ring.

    A gap is bridged if it is small, or too far inside the map for the coast to have left it there.
    """
    chains = sorted(chains, key=lambda chain: -chain.length)[:MOST_OPEN_CHAINS]
    firsts = np.array([chain.first for chain in chains], np.int64).reshape(-1, 2)
    lasts = np.array([chain.last for chain in chains], np.int64).reshape(-1, 2)
    length = np.array([chain.length for chain in chains])
    inset = (bounds.insets(lasts).min(1)[:, None] + bounds.insets(firsts).min(1)) / 2
    longest = np.minimum(inset, GAPS_INSIDE * np.maximum(length[:, None], length))
    gaps = lengths(lasts[:, None] - firsts)
    gaps[gaps > np.maximum(longest, AT_THE_EDGE * bounds.side)] = np.inf
    partner = np.full(2 * len(chains), NONE, np.int64)
    for one, other in nearest_pairs(gaps):
        partner[2 * one + 1], partner[2 * other] = 2 * other, 2 * one + 1
    for joined in chains_of(partner):
        own = [chains[end >> 1] for end in (joined[::-1] if joined[0] & 1 else joined).tolist()]
        entered = np.concatenate([chain.entered for chain in own])
        whole = Chain(entered, own[0].first, own[-1].last, length[joined >> 1].sum())
        yield whole, partner[joined[0]] != NONE


def on_frame(point: Int64s, centre: Floats, frame: Rectangle) -> Int64s:
    """Return where the ray from a centre through a point meets a frame."""
    run = np.where(point == centre, 1e-9, point - centre)
    reach = ((np.where(run > 0, frame.high, frame.low) - centre) / run).min()
    return np.rint(centre + reach * run).astype(np.int64).clip(frame.low, frame.high)


def framing_lines(
    mainland: Iterable[Chain], bounds: Rectangle, frame: Rectangle
) -> Iterator[Int64s]:
    """Yield the lines that continue open chains away from the map's middle, and close the sea
    along a frame. Without any chain, the sea is all round the frame."""
    centre, ends, weights = (bounds.low + bounds.high) / 2, [], []
    for chain in mainland:
        first, last = (on_frame(end, centre, frame) for end in (chain.first, chain.last))
        yield from (np.array([first, chain.first]), np.array([chain.last, last]))
        ends.append((tuple((first - frame.low).tolist()), tuple((last - frame.low).tolist())))
        weights.append(chain.length)
    stretches = border_stretches(ends, tuple((frame.high - frame.low).tolist()))
    # Clockwise, land follows a chain's first point and sea its last. If chains disagree on the
    # depths, the longer ones are believed, and else those that make less sea.
    depth_after, votes = {start: depth for start, _, depth in stretches}, Counter[int]()
    for own, weight in zip(ends, weights, strict=True):
        for depth, end in enumerate(own):
            if end in depth_after:
                votes[depth - depth_after[end]] += round(weight)
    constant = max(sorted(votes), key=votes.__getitem__, default=0 if ends else 1)
    yield from (line + frame.low for line in border_lines(stretches, constant))
