"""The entries that may fit a reading, the most promising first, from their postings alone."""

import functools
from itertools import islice
from typing import NamedTuple

import numpy as np

from extmem.lang.structs import NONE, Int32s, Int64s
from layout.coordinates import DEGREE
from layout.postings import ENTRY_SHIFT, Tally, WordRule, add_entries, count_term, end_word
from pocketroute.base.places import Point
from pocketroute.base.plane import Floats, offsets
from pocketroute.gazetteer.index import keys, postings
from pocketroute.gazetteer.index.entries import PAGE_ENTRIES, Boxes, EntryReader
from pocketroute.gazetteer.index.postings import COVERAGE, LEVEL_PROMINENCE, OF_STREETS, WITH_HOUSES
from pocketroute.gazetteer.index.rows import Tree
from pocketroute.gazetteer.search import effort as costs
from pocketroute.gazetteer.search import ranking
from pocketroute.gazetteer.search.effort import Effort
from pocketroute.gazetteer.search.query import QueryWord, Reading, Term
from pocketroute.gazetteer.search.term_lists import TermLists, WordLists, lists_of_term

FIELDS = (keys.NAMES, keys.CONTEXT)
MOST_CHUNKS, SEED_CHUNKS = 4, 2  # of a long list, that are read at a time, and to begin a tally
IN_RANGE = (
    1.0  # for an entry in the range of a chunk of a context that is not read: it is likely there
)
MOST_ROWS, MOST_CANDIDATES = 10_000, 256
MOST_COUNTED = 8  # words of a reading; any others are left to the text
FEW_ROWS = 4  # whose text is quicker to check than the long lists of more words
PAGES_AROUND, ENTRIES_AROUND = 3, 80  # that stand in for the postings of a common word
GUESSED_PROMINENCE, GUESSED_WORTH = 3.0, -0.3  # where no posting has told


class Candidates(NamedTuple):
    """Entries by their numbers, and roughly the score of each if it fits."""

    is_sure: bool  # whether their postings have every word
    entries: Int32s
    scores: Floats


def as_span(data: bytes) -> np.ndarray:
    return np.frombuffer(data, np.uint8)


@functools.cache
def by_share(quality: float, word_count: int) -> tuple[Floats, Floats]:
    """Return a term's coverage and its worth, for each share of a name that it may be."""
    coverage = COVERAGE * (quality / word_count)
    return coverage, ranking.FOR_COVERAGE * coverage + ranking.for_quality(quality)


def tally_of(seeds: list[bytes]) -> Tally:
    """Return a tally with the entries of some lists, or as many of the first as it has room for."""
    rows = min(MOST_ROWS, max(1, sum(map(len, seeds)) // 2))
    table = np.full(2 << (rows - 1).bit_length(), NONE, np.int32)
    tally = Tally(
        0, table, np.empty(rows, np.int32), *np.empty((2, rows), np.uint8), *np.empty((4, rows))
    )
    for data in seeds:
        add_entries(tally, as_span(data))
    return tally


def best_of(scores: Floats, rows: Int64s) -> Int64s:
    """Return up to `MOST_CANDIDATES` of some rows by their scores. Of equal ones the first go
    first."""
    if len(rows) > MOST_CANDIDATES:
        rows = rows[scores[rows] >= np.partition(scores[rows], -MOST_CANDIDATES)[-MOST_CANDIDATES]]
    return rows[np.argsort(-scores[rows], kind="stable")[:MOST_CANDIDATES]]


class Finder:
    """The finder of candidates in one tree, for one search. It keeps the lists that it has read."""

    def __init__(self, tree: Tree, effort: Effort) -> None:
        self.entries, self._tree, self._effort = EntryReader(tree), tree, effort
        self._terms: dict[tuple[bytes, str, bool], list[TermLists]] = {}
        self._words: dict[QueryWord, WordLists] = {}
        self._metres: dict[Point, Floats] = {}

    @functools.cached_property
    def _boxes(self) -> Boxes:
        return self._tree.decoded(keys.BOXES, Boxes.of_value)

    def _term_lists(self, field: bytes, term: Term) -> list[TermLists]:
        if (key := (field, term.text, term.is_prefix)) not in self._terms:
            self._terms[key] = lists_of_term(self._tree, field, term)
            self._effort.spend(costs.LOOK_UP * (1 + term.is_prefix))
        return self._terms[key]

    def lists_of(self, word: QueryWord) -> WordLists:
        """Return a word's lists, unless the search can no longer afford to read them."""
        if word not in self._words:
            if self._effort.spent > costs.FOR_LISTS and not word.is_corrected:
                return WordLists([], is_unread=True)
            lists = [
                (term, one)
                for term in word.terms
                for field in FIELDS
                for one in self._term_lists(field, term)
            ]
            self._words[word] = WordLists(lists)
        return self._words[word]

    def _metres_to_runs(self, near: Point) -> Floats:
        if near not in self._metres:
            self._metres[near] = self._boxes.metres_from(near)
            self._effort.spend(costs.PER_ROW * len(self._metres[near]))
        return self._metres[near]

    def _metres_to(self, near: Point, tally: Tally) -> Floats:
        """Return roughly the least distance from a position to each row's entry."""
        return self._metres_to_runs(near)[tally.entry[: tally.count] // self._boxes.run_length]

    def _scores(self, tally: Tally, near: Point | None) -> Floats:
        coverage, level = tally.coverage[: tally.count], tally.level[: tally.count]
        prominence = np.where(coverage > 0, LEVEL_PROMINENCE[level], GUESSED_PROMINENCE)
        self._effort.spend(costs.PER_ROW * tally.count)
        metres = 0 if near is None else self._metres_to(near, tally)
        return ranking.score(prominence, coverage, metres) + tally.fit[: tally.count]

    def _read_chunks(self, one: TermLists, wanted: list[int]) -> None:
        """Read the first of some chunks of a long list, as many as the search may."""
        if self._effort.spent <= costs.FOR_LISTS:
            one.read_chunks([chunk for chunk in wanted if chunk in one.unread][:MOST_CHUNKS])

    def _entries_around(self, near: Point) -> Int64s:
        """Return the entries nearest to a position among those of a few small runs around it."""
        boxes = self._boxes
        remoteness = self._metres_to_runs(near) + boxes.across_m / 8
        runs = np.argpartition(remoteness, range(min(PAGES_AROUND, len(remoteness))))[:PAGES_AROUND]
        firsts = (first for run in runs.tolist() for first in boxes.entries_of(run)[::PAGE_ENTRIES])
        pages = {first: self.entries.page_of(first) for first in islice(firsts, PAGES_AROUND)}
        numbers = np.concatenate([first + np.arange(len(page)) for first, page in pages.items()])
        degrees = np.hstack([page.positions for page in pages.values()]).T / DEGREE
        return numbers[np.argsort(abs(offsets(near, degrees)))[:ENTRIES_AROUND]].astype(np.int64)

    def _seeds_if_all_open(self, words: list[WordLists], near: Point | None) -> list[bytes]:
        """Return lists of some entries around `near`, and of some with one of the words in a name.

        Of the shortest long list, those chunks are read that overlap the other words', and then
        those nearest to `near`.
        """
        names = [one for word in words for _, one in word.lists if one.is_name]
        around = self._entries_around(near) if near and names else np.zeros(0, np.int64)
        long = [one for word in words for one in word.long_lists() if one.is_name]
        if long and len((rarest := min(long, key=lambda one: len(one.ranges))).data) == 0:
            overlap_count = np.zeros(len(rarest.ranges))
            for others in filter(None, (word.long_lists() for word in words)):
                overlap_count += np.any([one.overlaps(rarest.ranges) for one in others], axis=0)
            remoteness = abs(rarest.ranges.mean(1) - (around[0] if len(around) else 0))
            best = np.flatnonzero(overlap_count == overlap_count.max())
            self._read_chunks(rarest, best[np.argsort(remoteness[best])][:SEED_CHUNKS].tolist())
        return [
            postings.encode(np.sort(around) << ENTRY_SHIFT),
            *sorted((one.data for one in names), key=len),
        ]

    def _read_chunks_for(self, tally: Tally, word: WordLists, near: Point | None) -> None:
        """Read the chunks of a word's long lists in whose ranges most of the likely entries lie."""
        unread = [one for one in word.long_lists() if one.unread]
        if not unread or tally.count <= FEW_ROWS:
            return
        fit, metres = tally.fit[: tally.count], 0 if near is None else self._metres_to(near, tally)
        likelihood = np.exp(2 * (fit + ranking.for_distance(metres)))
        for one in unread:
            chunks = one.chunks_with(tally.entry[: tally.count])
            self._effort.spend(costs.PER_ROW * tally.count)
            sums = np.bincount(chunks.astype(np.intp) + 1, likelihood, 1 + len(one.ranges))[1:]
            self._read_chunks(
                one, np.argsort(-sums, kind="stable")[: np.count_nonzero(sums)].tolist()
            )
            if not one.is_name:
                fit += IN_RANGE * np.isin(chunks, list(one.unread))

    def _count(self, tally: Tally, word: WordLists, is_needed: bool) -> None:
        for term, one in word.lists:
            count_term(tally, as_span(one.data), *by_share(term.quality, term.word_count))
            self._effort.spend(costs.LOOK_UP + costs.PER_BYTE * len(one.data))
        if_absent = GUESSED_WORTH if is_needed else ranking.FOR_UNUSED_WORD
        is_complete = is_needed and not word.is_open
        end_word(tally, WordRule(ranking.FOR_COVERAGE, if_absent, is_needed, is_complete))

    def candidates(self, reading: Reading, near: Point | None) -> list[Candidates]:
        """Return the best of the entries that may fit a reading, in order: those whose postings
        have every word, and the others."""
        words = []
        for word in sorted(
            reading.words, key=lambda word: (word not in self._words, -len(word.text))
        ):
            words.append(self.lists_of(word))
            if not words[-1]:
                return []
        words.sort(key=lambda word: (word.is_open, word.size))
        is_open = words[0].is_open
        tally = tally_of(
            self._seeds_if_all_open(words, near)
            if is_open
            else [one.data for _, one in words[0].lists]
        )
        self._effort.spend(costs.READING + costs.PER_ROW * tally.count)
        for lists in [*{id(word): word for word in words}.values()][:MOST_COUNTED]:
            self._read_chunks_for(tally, lists, near)
            self._count(tally, lists, is_needed=True)
            if not tally.count:
                return []
        is_wanted = np.ones(tally.count, np.bool_)
        if not any(word.is_open_in_names for word in words):
            is_wanted &= (
                tally.coverage[: tally.count] > reading.needs_whole_name * ranking.WHOLE_NAME / 4
            )
        level = tally.level[: tally.count]
        if reading.number:  # an entry without coverage has no level yet
            is_wanted &= (
                (level == OF_STREETS)
                | (level == WITH_HOUSES)
                | (tally.coverage[: tally.count] == 0)
            )
        if reading.only_places:
            is_wanted &= level > WITH_HOUSES
        if reading.town:
            is_wanted &= self._metres_to(reading.town.centre, tally) <= reading.town.reach_m
        if not is_wanted.any():
            return []
        for word in reading.extras if tally.count > FEW_ROWS else ():
            self._count(tally, self.lists_of(word), is_needed=False)
        scores = self._scores(tally, near)
        if reading.number:
            for_house = ranking.FOR_HOUSE * np.minimum(tally.coverage[: tally.count], 1)
            scores += np.where(level == OF_STREETS, ranking.FOR_UNKNOWN_HOUSE, for_house)
        is_sure = tally.is_sure[: tally.count]
        groups = (
            (flag, best_of(scores, (is_wanted & (is_sure == flag)).nonzero()[0]))
            for flag in (True, False)
        )
        return [
            Candidates(flag, tally.entry[rows], scores[rows]) for flag, rows in groups if len(rows)
        ]
