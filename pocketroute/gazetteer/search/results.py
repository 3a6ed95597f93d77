"""The best results of some readings, found by reading their candidates in order of promise."""

import heapq
from collections.abc import Iterable, Iterator, Sequence
from itertools import repeat
from typing import NamedTuple

from pocketroute.base.places import Point, metres_between
from pocketroute.gazetteer.categories import ADDRESS, STREET
from pocketroute.gazetteer.found import Result
from pocketroute.gazetteer.index.entries import EntryReader
from pocketroute.gazetteer.search import ranking
from pocketroute.gazetteer.search.candidates import Finder
from pocketroute.gazetteer.search.matching import fit_of, houses_numbered
from pocketroute.gazetteer.search.query import Reading

# How many entries one attempt looks at, and how many blocks it reads for them: so many, and some
# more for each result that is asked for.
CHECKS, CHECKS_PER_RESULT = 60, 4
READS, READS_PER_RESULT = 16, 2
GUESSED = 0.7
MOST_HOUSES = 4  # of one street


class Scored(NamedTuple):
    """A result and how well it fits."""

    score: float
    result: Result
    is_begun: bool  # whether a word of the query only begins one of the result


def results_of(
    entries: EntryReader, number: int, reading: Reading, near: Point | None
) -> Iterator[Scored]:
    """Yield what a reading finds in one entry: itself, or some of its houses, or nothing."""
    entry = entries[number]
    if entry.kind not in (STREET, ADDRESS) if reading.number else entry.kind == ADDRESS:
        return
    if (town := reading.town) and metres_between(town.centre, entry.point) > town.reach_m:
        return
    if (fit := fit_of(entry, reading)) is None:
        return

    def scored(result: Result, more: float) -> Scored:
        metres = 0 if near is None else metres_between(near, result.point)
        score = ranking.score(entry.prominence, fit.coverage, metres) + fit.rest + more
        return Scored(float(score), result, fit.is_begun)

    same, similar = list[int](), list[int]()
    if reading.number and entry.has_houses:
        same, similar = houses_numbered(entries.house_numbers(number), reading.number)
    if not same and reading.needs_house:
        return
    if not same and entry.kind != ADDRESS:
        yield scored(Result.of_entry(entry), ranking.FOR_UNKNOWN_HOUSE * bool(reading.number))
    if same or similar:
        houses = entries.houses(number)
        more = ranking.FOR_HOUSE * fit.coverage if same else ranking.FOR_SIMILAR_HOUSE
        for house in (same or similar)[:MOST_HOUSES]:
            yield scored(Result.of_house(entry, houses.numbers[house], houses.point(house)), more)


class Best:
    """The best results so far. Of several that are the same thing, the best stays."""

    def __init__(self, limit: int) -> None:
        self._limit, self._scores = limit, list[float]()
        self._by_looks: dict[tuple[str, str, str], list[Scored]] = {}

    def add(self, new: Scored) -> None:
        alike = self._by_looks.setdefault(new.result.looks(), [])
        for at, earlier in enumerate(alike):
            if new.result.is_at(earlier.result):
                alike[at] = new if new.score > earlier.score else earlier
                return
        alike.append(new)
        heapq.heappush(self._scores, new.score)
        if len(self._scores) > self._limit:
            heapq.heappop(self._scores)

    def has_enough_above(self, score: float) -> bool:
        return len(self._scores) == self._limit and self._scores[0] >= score

    def in_order(self) -> list[Scored]:
        found = (one for alike in self._by_looks.values() for one in alike)
        return sorted(found, key=lambda one: (-round(one.score, 6), one.result))[: self._limit]


class Source(NamedTuple):
    """Where some candidates come from."""

    entries: EntryReader
    reading: Reading
    origin: Point | None  # what is near it comes first
    is_sure: bool  # whether their postings have every word


class Budget:
    """What one attempt may look at and read. Candidates that only may fit get no more than a share,
    so that they cannot crowd out those that do."""

    def __init__(self, limit: int) -> None:
        self._checks = CHECKS + CHECKS_PER_RESULT * limit
        self._reads = READS + READS_PER_RESULT * limit
        self._guessed_checks, self._guessed_reads = self._checks * GUESSED, self._reads * GUESSED

    def spend(self, reads: int, is_sure: bool) -> None:
        self._checks, self._reads = self._checks - 1, self._reads - reads
        self._guessed_checks -= not is_sure
        self._guessed_reads -= reads * (not is_sure)

    def is_spent(self) -> bool:
        return min(self._checks, self._reads) <= 0

    def is_spent_on_guesses(self) -> bool:
        return min(self._guessed_checks, self._guessed_reads) <= 0


def best_results(
    finders: Sequence[Finder], readings: Iterable[Reading], near: Point | None, limit: int
) -> list[Scored]:
    """Return up to `limit` results of some readings, the best first."""
    sources: list[Source] = []
    lists = []
    for reading, finder in ((reading, finder) for reading in readings for finder in finders):
        origin = reading.town.centre if reading.town else near
        for is_sure, numbers, scores in finder.candidates(reading, origin):
            lists.append(zip((-scores).tolist(), repeat(len(sources)), numbers.tolist()))
            sources.append(Source(finder.entries, reading, origin, is_sure))
    best, budget = Best(limit), Budget(limit)
    for promise, source, number in heapq.merge(*lists):
        if budget.is_spent() or best.has_enough_above(-promise):
            break
        entries, reading, origin, is_sure = sources[source]
        if is_sure or not budget.is_spent_on_guesses():
            before = entries.read_count
            for one in results_of(entries, number, reading, origin):
                best.add(one)
            budget.spend(entries.read_count - before, is_sure)
    return best.in_order()
