"""The best results of some readings, found by reading their candidates in order of promise."""

import heapq
from collections.abc import Iterable, Iterator, Sequence
from itertools import repeat
from typing import NamedTuple

from pocketroute.base.places import Point, metres_between
from pocketroute.gazetteer.categories import ADDRESS, STREET, is_place
from pocketroute.gazetteer.found import Result
from pocketroute.gazetteer.index.entries import EntryReader
from pocketroute.gazetteer.search import ranking
from pocketroute.gazetteer.search.candidates import Finder
from pocketroute.gazetteer.search.effort import CHECK, PER_HOUSE, PER_NAME, RESULT, Effort
from pocketroute.gazetteer.search.matching import fit_of, houses_numbered
from pocketroute.gazetteer.search.query import Reading

# Candidates that only may fit are read until the search has spent so much more, so that they cannot
# crowd out those that do, nor the later attempts.
FOR_GUESSES = 0.25
LEAST_CHECKS = 3  # of an attempt, whatever has been spent
MOST_HOUSES = 4  # of one street


class Scored(NamedTuple):
    """A result and how well it fits."""

    score: float
    result: Result
    is_begun: bool  # whether a word of the query only begins one of the result


def results_of(
    entries: EntryReader, number: int, reading: Reading, near: Point | None, effort: Effort
) -> Iterator[Scored]:
    """Yield what a reading finds in one entry: itself, or some of its houses, or nothing."""
    entry = entries[number]
    if entry.kind not in (STREET, ADDRESS) if reading.number else entry.kind == ADDRESS:
        return
    if reading.only_places and not is_place(entry.kind):
        return
    if (town := reading.town) and metres_between(town.centre, entry.point) > town.reach_m:
        return
    effort.spend(PER_NAME * len(entry.others))
    if (fit := fit_of(entry, reading)) is None:
        return

    def scored(result: Result, more: float) -> Scored:
        metres = 0 if near is None else metres_between(near, result.point)
        score = ranking.score(entry.prominence, fit.coverage, metres) + fit.rest + more
        return Scored(float(score), result, fit.is_begun)

    chosen, is_same = list[int](), False
    if reading.number and entry.has_houses:
        numbers = entries.house_numbers(number)
        effort.spend(CHECK + PER_HOUSE * len(numbers))
        chosen, is_same = houses_numbered(numbers, reading.number)
    if not is_same and reading.needs_house:
        return
    if not is_same and entry.kind != ADDRESS:
        yield scored(Result.of_entry(entry), ranking.FOR_UNKNOWN_HOUSE * bool(reading.number))
    if chosen:
        houses = entries.houses(number)
        more = ranking.FOR_HOUSE * fit.coverage if is_same else ranking.FOR_SIMILAR_HOUSE
        for house in chosen[:MOST_HOUSES]:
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


def best_results(
    finders: Sequence[Finder],
    readings: Iterable[Reading],
    near: Point | None,
    limit: int,
    effort: Effort,
) -> list[Scored]:
    """Return up to `limit` results of some readings, the best first."""
    sources: list[Source] = []
    lists = []
    for reading in readings:
        origin = reading.town.centre if reading.town else near
        for finder in finders:
            for is_sure, numbers, scores in finder.candidates(reading, origin):
                lists.append(zip((-scores).tolist(), repeat(len(sources)), numbers.tolist()))
                sources.append(Source(finder.entries, reading, origin, is_sure))
        if effort.spent >= 1:
            break
    best, guessed = Best(limit), 0.0
    for checks, (promise, source, number) in enumerate(heapq.merge(*lists)):
        entries, reading, origin, is_sure = sources[source]
        if guessed >= FOR_GUESSES and not is_sure:
            if any(one.is_sure for one in sources):
                continue
            break
        if best.has_enough_above(-promise) or (
            (before := effort.spent) >= 1 and checks >= LEAST_CHECKS
        ):
            break
        effort.spend(CHECK * (1 + len(reading.words) + len(reading.extras)))
        for one in results_of(entries, number, reading, origin, effort):
            best.add(one)
            effort.spend(RESULT)
        guessed += (effort.spent - before) * (not is_sure)
    return best.in_order()
