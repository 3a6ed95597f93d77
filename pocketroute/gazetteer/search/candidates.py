"""The entries that may fit a reading, the most promising first, from their postings alone.

A word is *open* if it has more postings than are read. An entry that is not among those may still
fit it, and only its text can tell.
"""

import functools
import math
from itertools import islice
from typing import NamedTuple

import numpy as np

from extmem.lang.structs import Int64s
from layout.arrays import distinct
from layout.coordinates import DEGREE, UNITS_PER_METRE
from overlay.query.lines import METRES_PER_DEGREE
from pocketroute.base.places import Point
from pocketroute.base.plane import Floats, offsets
from pocketroute.gazetteer.index import keys, postings, varints
from pocketroute.gazetteer.index.entries import (
    BOX_SHIFT,
    PAGE_ENTRIES,
    Boxes,
    EntryReader,
    numbered,
)
from pocketroute.gazetteer.index.postings import COVERAGE, ENTRY_SHIFT, LEVEL_PROMINENCE, MOST
from pocketroute.gazetteer.index.rows import AFTER_ALL, Tree
from pocketroute.gazetteer.search import ranking
from pocketroute.gazetteer.search.query import QueryWord, Reading, Term

FIELDS = (keys.NAMES, keys.CONTEXT)
MOST_CHUNKS, MOST_CHUNKS_OF_A_LIST = 20, 6  # of long lists, that one search reads
MOST_CANDIDATES = 1024
PAGES_AROUND, ENTRIES_AROUND = 4, 80  # that stand in for the postings of a common word
UNSURE = -0.3  # the score of an open word whose postings that were read do not have the entry
GUESSED_PROMINENCE = 3.0  # of an entry that no posting of a name has told
NO_POSTINGS = np.empty(0, np.int64)


class TermPostings:
    """What has been read of the postings under one term or prefix, in one field."""

    def __init__(self, tree: Tree, field: bytes, text: str, is_prefix: bool) -> None:
        self._tree, self._key, self.is_name = tree, field + text.encode(), field == keys.NAMES
        self.ranges = np.empty((0, 2), np.int64)  # of a long list: [chunk] -> first and last entry
        self.unread: set[int] = set()  # of those chunks
        if is_prefix:
            stored = champions = tree.get(keys.CHAMPIONS + self._key)
            if champions is None:
                spans = tree.spans(self._key, self._key + AFTER_ALL)
                stored = b"".join([span.joined_values() for span in spans])
            self._is_sample = champions is not None
        elif (stored := tree.get(self._key)) == b"":
            rises = varints.decode(tree[keys.LONG_LISTS + self._key + b"\0"])
            self.ranges = rises.cumsum().reshape(-1, 2)
            self.unread = set(range(len(self.ranges)))
        self.postings = postings.decode(stored) if stored else NO_POSTINGS

    _is_sample = False

    @property
    def is_open(self) -> bool:
        return self._is_sample or bool(self.unread)

    def read_chunks(self, chunks: list[int]) -> None:
        start = keys.LONG_LISTS + self._key + b"\0"
        read = [postings.decode(self._tree[numbered(start, chunk)]) for chunk in sorted(chunks)]
        self.postings = np.sort(np.concatenate([self.postings, *read]), kind="stable")
        self.unread.difference_update(chunks)

    def chunks_with(self, entries: Int64s) -> Int64s:
        """Return the chunk whose range has each of some entries, or -1."""
        chunk = np.searchsorted(self.ranges[:, 0], entries, "right") - 1
        return np.where(entries <= self.ranges[chunk, 1], chunk, -1)


class Candidates(NamedTuple):
    """Entries by their numbers, and roughly the score of each if it fits."""

    is_sure: bool  # whether their postings have every word
    entries: Int64s
    scores: Floats


Lists = list[tuple[Term, TermPostings]]


def entries_in(lists: Lists) -> Int64s:
    return distinct(
        np.concatenate([NO_POSTINGS, *(one.postings for _, one in lists)]) >> ENTRY_SHIFT
    )


def is_open(lists: Lists) -> bool:
    return any(one.is_open for _, one in lists)


def size_of(lists: Lists) -> int:
    return sum(len(one.postings) + postings.CHUNK_POSTINGS * len(one.unread) for _, one in lists)


class Finder:
    """The finder of candidates in one tree, for one search. It keeps the postings that it has
    read."""

    def __init__(self, tree: Tree) -> None:
        self.entries, self._tree, self._chunks_left = EntryReader(tree), tree, MOST_CHUNKS
        self._postings: dict[tuple[bytes, str, bool], TermPostings] = {}
        self._lists: dict[QueryWord, Lists] = {}

    @functools.cached_property
    def _boxes(self) -> Boxes:
        return Boxes.of_value(self._tree[keys.BOXES])

    def lists_of(self, word: QueryWord) -> Lists:
        """Return a word's terms that have any postings, each with those of one field."""
        if word not in self._lists:
            found = []
            for term, field in ((term, field) for term in word.terms for field in FIELDS):
                if (key := (field, term.text, term.is_prefix)) not in self._postings:
                    self._postings[key] = TermPostings(self._tree, *key)
                if len((own := self._postings[key]).postings) or own.is_open:
                    found.append((term, own))
            self._lists[word] = found
        return self._lists[word]

    def _metres_to(self, near: Point, runs: Int64s) -> Floats:
        """Return roughly the least distance from a position to each of some runs of entries."""
        corners = self._boxes.corners[:, runs] * ((1 << BOX_SHIFT) / DEGREE)
        corners[2:] += (1 << BOX_SHIFT) / DEGREE
        middle, half = (corners[2:] + corners[:2]) / 2, (corners[2:] - corners[:2]) / 2
        north = np.maximum(abs(middle[0] - near.lat) - half[0], 0)
        east = np.maximum(abs((middle[1] - near.lon + 180) % 360 - 180) - half[1], 0)
        return METRES_PER_DEGREE * np.hypot(north, east * math.cos(math.radians(near.lat)))

    def _read_chunks(self, one: TermPostings, wanted: list[int]) -> None:
        """Read the first of some chunks of a long list, as many as the search may."""
        chunks = [chunk for chunk in dict.fromkeys(wanted) if chunk in one.unread]
        if chunks := chunks[: min(MOST_CHUNKS_OF_A_LIST, self._chunks_left)]:
            self._chunks_left -= len(chunks)
            one.read_chunks(chunks)

    def _entries_around(self, near: Point) -> Int64s:
        """Return the entries nearest to a position among those of a few small runs around it."""
        boxes, low, high = self._boxes, *np.split(self._boxes.corners, 2)
        across_m = (high - low).sum(0) * ((1 << BOX_SHIFT) / UNITS_PER_METRE)
        runs = np.argsort(self._metres_to(near, np.arange(len(across_m))) + across_m / 8)
        firsts = (
            first
            for run in runs[:PAGES_AROUND].tolist()
            for first in boxes.entries_of(run)[::PAGE_ENTRIES]
        )
        pages = {first: self.entries.page_of(first) for first in islice(firsts, PAGES_AROUND)}
        numbers = np.concatenate([first + np.arange(len(page)) for first, page in pages.items()])
        degrees = np.hstack([page.positions for page in pages.values()]).T / DEGREE
        return numbers[np.argsort(abs(offsets(near, degrees)))[:ENTRIES_AROUND]].astype(np.int64)

    def _entries_if_all_open(self, words: list[Lists], near: Point | None) -> Int64s:
        """Return some entries that have one of the words in a name, and some around `near`.

        Of the rarest word's long lists, the chunks are read that overlap the other words' the most
        narrowly, or else those nearest to `near`.
        """
        names = [[(term, one) for term, one in lists if one.is_name] for lists in words]
        around = NO_POSTINGS if near is None else self._entries_around(near)
        long = [one for lists in names for _, one in lists if len(one.ranges)]
        if long and (rarest := min(long, key=lambda one: len(one.ranges))).unread:
            lack = np.zeros(len(rarest.ranges))
            for lists in words:
                lack += np.min([lack_in(rarest.ranges, one) for _, one in lists], axis=0)
            middle = rarest.ranges.mean(1)
            remoteness = abs(middle - around[0]) if len(around) else middle
            self._read_chunks(
                rarest, np.lexsort([remoteness, lack]).tolist()[:MOST_CHUNKS_OF_A_LIST]
            )
        return distinct(np.concatenate([around, *map(entries_in, names)]))

    def candidates(self, reading: Reading, near: Point | None) -> list[Candidates]:
        """Return the best of the entries that may fit a reading, in order: those whose postings
        have every word, and the others."""
        words = []
        for word in sorted(reading.words, key=lambda word: word not in self._lists):
            words.append(self.lists_of(word))
            if not words[-1]:
                return []
        words.sort(key=lambda lists: (is_open(lists), size_of(lists)))
        entries = (
            self._entries_if_all_open(words, near) if is_open(words[0]) else entries_in(words[0])
        )
        tally = Tally(entries)
        for lists in words:
            if not len(tally.entries):
                return []
            for _, one in lists:
                if one.unread:
                    best_first = tally.entries[
                        np.argsort(-self._scores(tally, near), kind="stable")
                    ]
                    self._read_chunks(one, one.chunks_with(best_first).tolist())
            tally.add(lists, is_needed=True)
        if not any(one.is_open and one.is_name for lists in words for _, one in lists):
            tally.keep(tally.coverage > (ranking.WHOLE_NAME / 2 if reading.needs_whole_name else 0))
        if reading.only_places:
            tally.keep(LEVEL_PROMINENCE[tally.level] > ranking.TOWN_FROM)
        for word in reading.extras if len(tally.entries) > 1 else ():
            tally.add(self.lists_of(word), is_needed=False)
        if reading.town and len(tally.entries):
            runs = tally.entries // self._boxes.run_length
            tally.keep(self._metres_to(reading.town.centre, runs) <= reading.town.reach_m)
        scores = self._scores(tally, near)
        if reading.number:
            scores += ranking.FOR_HOUSE * np.minimum(tally.coverage, 1)
        order = np.argsort(-scores, kind="stable")
        groups = (
            (flag, order[tally.is_sure[order] == flag][:MOST_CANDIDATES]) for flag in (True, False)
        )
        return [
            Candidates(flag, tally.entries[best], scores[best])
            for flag, best in groups
            if len(best)
        ]

    def _scores(self, tally: "Tally", near: Point | None) -> Floats:
        metres = (
            0 if near is None else self._metres_to(near, tally.entries // self._boxes.run_length)
        )
        prominence = np.where(tally.coverage > 0, LEVEL_PROMINENCE[tally.level], GUESSED_PROMINENCE)
        return ranking.score(prominence, tally.coverage, metres) + tally.fit


def lack_in(ranges: Int64s, other: TermPostings) -> Floats:
    """Return for each of some ranges of entries 0 if some postings may lie in it, and else 1."""
    firsts, lasts = other.ranges.T if len(other.ranges) else (other.postings >> ENTRY_SHIFT,) * 2
    overlaps = np.searchsorted(firsts, ranges[:, 1], "right") > np.searchsorted(lasts, ranges[:, 0])
    return np.where(overlaps, 0.0, 1.0)


class Tally:
    """Some entries, and what the words so far come to for each."""

    def __init__(self, entries: Int64s) -> None:
        self.entries, self.level = entries, np.zeros(len(entries), np.int64)
        self.coverage, self.fit = np.zeros((2, len(entries)))
        self.is_sure = np.ones(len(entries), np.bool_)

    def keep(self, is_kept: np.ndarray) -> None:
        self.entries, self.level = self.entries[is_kept], self.level[is_kept]
        self.coverage, self.fit = self.coverage[is_kept], self.fit[is_kept]
        self.is_sure = self.is_sure[is_kept]

    def add(self, lists: Lists, is_needed: bool) -> None:
        """Count a word, given its lists. An entry that cannot have a needed word goes."""
        best = np.full(len(self.entries), -np.inf)
        coverage, after = np.zeros(len(best)), self.entries + 1 << ENTRY_SHIFT
        for term, one in lists:
            if len(one.postings):
                found = one.postings[one.postings.searchsorted(after) - 1]
                hit = (found >> ENTRY_SHIFT == self.entries).nonzero()[0]
                found = found[hit]
                covered = COVERAGE[postings.shares_of(found)] * (term.quality / term.word_count)
                worth = ranking.FOR_COVERAGE * covered + ranking.for_quality(term.quality)
                self.level[hit] = np.maximum(self.level[hit], found & MOST)
                is_better = worth > best[hit]
                best[hit[is_better]], coverage[hit[is_better]] = (
                    worth[is_better],
                    covered[is_better],
                )
        has_word = best > -np.inf
        lacking = UNSURE if is_needed else ranking.FOR_UNUSED_WORD
        self.fit += np.where(has_word, best - ranking.FOR_COVERAGE * coverage, lacking)
        self.coverage += coverage
        self.is_sure &= has_word | (not is_needed)
        if is_needed and not is_open(lists):
            self.keep(has_word)
