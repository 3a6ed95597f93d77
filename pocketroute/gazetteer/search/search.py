"""The outline of a search: ever more lenient attempts, until one finds something."""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain

from pocketroute.base.places import Point
from pocketroute.gazetteer.categories import BY_TAG, CATEGORIES, POSITION
from pocketroute.gazetteer.found import Result
from pocketroute.gazetteer.index.rows import Tree
from pocketroute.gazetteer.search.candidates import Finder
from pocketroute.gazetteer.search.coordinates import typed_position
from pocketroute.gazetteer.search.effort import CORRECTION, Effort
from pocketroute.gazetteer.search.mistakes import corrections, divided
from pocketroute.gazetteer.search.query import (
    BEGUN,
    Reading,
    Term,
    Town,
    number_spans,
    with_terms,
)
from pocketroute.gazetteer.search.results import Scored, best_results
from pocketroute.gazetteer.vocabulary import vocabulary
from pocketroute.gazetteer.words import Word, words_in

# How far from a place something may lie that is said to be in it, in metres
REACH_M = {"country": 5e6, "state": 1e6, "region": 3e5, "province": 3e5, "county": 1e5}
REACH_M |= {"island": 5e4, "city": 3e4, "municipality": 2e4, "borough": 2e4, "town": 1.2e4}
OTHER_REACH_M = 7000
LONGEST_TOWN, TOWNS_TRIED = 4, 2  # words; and namesakes
MOST_CORRECTED, MOST_HEADS = 4, 5
TYPE_WORDS = frozenset((*CATEGORIES, *(value for _, value in BY_TAG)))


class Search:
    """One search for a text."""

    def __init__(self, trees: Sequence[Tree], text: str, near: Point | None, limit: int) -> None:
        self._trees, self._effort = trees, Effort(trees, limit)
        self._finders = [Finder(tree, self._effort) for tree in trees]
        self._near, self._limit = near, limit
        self._take(words_in(text))

    def _take(self, words: list[Word]) -> None:
        self._words, self._terms, self._spans = words, with_terms(words), list(number_spans(words))

    def run(self) -> list[Scored]:
        """Return the results of the first attempt that has any."""
        for readings in self._attempts() if self._words else ():
            if found := best_results(
                self._finders, readings, self._near, self._limit, self._effort
            ):
                return found
            if self._effort.spent >= 1:
                break
        return []

    def _attempts(self) -> Iterator[Iterable[Reading]]:
        yield chain(self._readings(range(len(self._words))), self._a_town_in_an_area())
        yield self._in_a_town()
        if self._allow_mistakes():
            yield self._readings(range(len(self._words)))
            yield self._in_a_town()
        yield from self._with_words_left_over()

    def _readings(self, needed: Sequence[int], extras: Sequence[int] = ()) -> Iterator[Reading]:
        """Yield the readings of the words at some indices, with and without a house number."""
        for number, indices in self._spans:
            words = tuple(self._terms[at] for at in needed if at not in indices)
            if words and len(words) + len(indices) == len(needed):
                yield Reading(words, number, tuple(self._terms[at] for at in extras))

    def _as_a_town(self, indices: range) -> Reading:
        """Return the reading in which the words at some indices are the whole name of a place."""
        words = (self._terms[at] for at in indices)
        whole = (
            word._replace(terms=tuple(x for x in word.terms if x.quality > BEGUN)) for word in words
        )
        return Reading(tuple(whole), only_places=True)

    def _towns_named(self, indices: range) -> list[Result]:
        """Return the places whose names the words at some indices are."""
        if self._effort.spent >= 1:
            return []
        reading = self._as_a_town(indices)
        return [
            one.result
            for one in best_results(self._finders, [reading], self._near, TOWNS_TRIED, self._effort)
        ]

    def _in_a_town(self) -> Iterator[Reading]:
        """Yield readings in which the last or the first words name a place that the rest lies near.
        It may be known by another name there, or be counted to a neighbour."""
        count = len(self._words)
        lengths = range(min(LONGEST_TOWN, count - 1), 0, -1)
        for indices in (*(range(count - n, count) for n in lengths), *map(range, lengths)):
            rest = [at for at in range(count) if at not in indices]
            if any(self._is_unknown(at) for at in rest if not self._words[at].text.isdigit()):
                continue
            for town in self._towns_named(indices):
                reach_m = REACH_M.get(town.kind, OTHER_REACH_M)
                for reading in self._readings(rest):
                    yield reading._replace(town=Town(town.name, town.point, reach_m))

    def _a_town_in_an_area(self) -> Iterator[Reading]:
        """Yield readings in which all is the name of a place and then of a larger one, such as its
        country. Without them `Valletta, Malta` would find only the shops that are called so."""
        count = len(self._words)
        if count <= LONGEST_TOWN + 1 and not any(word.text.isdigit() for word in self._words):
            for start in (at for at in range(1, count) if self._words[at].gap):
                for area in self._towns_named(range(start, count)):
                    if (reach_m := REACH_M.get(area.kind, 0)) >= REACH_M["borough"]:
                        yield self._as_a_town(range(start))._replace(
                            town=Town(area.name, area.point, reach_m)
                        )

    def _is_unknown(self, at: int) -> bool:
        return not any(finder.lists_of(self._terms[at]) for finder in self._finders)

    def _allow_mistakes(self) -> bool:
        """Give words the terms that they may be mistakes for, and return whether any got one.

        Only the unknown words are corrected, if there are any. One that is like no term may be two.
        """
        indices = [at for at, word in enumerate(self._words) if word.text.isalpha()]
        unknown = list(filter(self._is_unknown, indices))
        chosen = sorted(unknown or indices, key=lambda at: -len(self._words[at].text))
        meant = {at: self._corrections(at) for at in chosen[:MOST_CORRECTED]}
        words, more = list[Word](), list[list[Term]]()
        for at, word in enumerate(self._words):
            may_be_two = at in unknown and at in meant and not is_whole(meant[at])
            parts = divided(self._trees, word.text) if may_be_two else []
            words += [Word(part, " " if i else word.gap) for i, part in enumerate(parts)] or [word]
            more += [[] for _ in parts] or [meant.get(at, [])]
        is_changed = len(words) > len(self._words) or any(more)
        self._take(words)
        self._terms = [word.corrected(terms) for word, terms in zip(self._terms, more, strict=True)]
        return is_changed

    def _corrections(self, at: int) -> list[Term]:
        if self._effort.spent >= 1:
            return []
        self._effort.spend(CORRECTION)
        return corrections(self._trees, self._words[at].text, at == len(self._words) - 1)

    def _with_words_left_over(self) -> Iterator[Iterable[Reading]]:
        """Yield the attempts in which a whole name is typed, and other words that may fit nothing.

        Those are articles and the like, or what follows the name after a comma or a house number:
        an apartment, a county or a country. But a town that the map has is never passed over.
        """
        words, count = self._words, len(self._words)
        spare = [at for at in range(count) if is_spare(words, at)]
        kept = [at for at in range(count) if at not in spare]
        if spare:
            yield self._readings(kept, spare)
        commas = [at for at in range(1, count) if "," in words[at].gap]
        ends = commas[::-1] or [end for end in range(count - 1, 1, -1) if words[end].gap]
        for end in ends[-MOST_HEADS:]:
            following = range(end, next((at for at in commas if at > end), count))
            reaches = (
                REACH_M.get(town.kind, OTHER_REACH_M) for town in self._towns_named(following)
            )
            if min(reaches, default=math.inf) < REACH_M["county"]:
                return
            needed = [at for at in kept if at < end]
            readings = self._readings(needed, [at for at in range(count) if at not in needed])
            yield (one._replace(needs_house=not commas) for one in readings if commas or one.number)
        for start in commas[:2]:  # a firm or an apartment before the address
            readings = self._readings([at for at in kept if at >= start], range(start))
            yield (one._replace(needs_house=True) for one in readings if one.number)


def is_whole(terms: list[Term]) -> bool:
    """Tell whether some corrections have one for a whole word, and not just for a beginning."""
    return any(term.quality > BEGUN for term in terms)


def is_spare(words: Sequence[Word], at: int) -> bool:
    """Tell whether a word is one that a name may lack: an article, a word for what the thing is, or
    the mistyped end of an ordinal."""
    text = words[at].text
    is_suffix = at > 0 and words[at - 1].text.isdigit() and not words[at].gap and len(text) == 2
    return text in vocabulary().fillers or text in TYPE_WORDS or (is_suffix and text.isalpha())


def search(trees: Sequence[Tree], text: str, near: Point | None, limit: int) -> list[Scored]:
    """Return up to `limit` results for a text, the best first."""
    if (point := typed_position(text)) is not None:
        return [Scored(0, Result(f"{point.lat}, {point.lon}", POSITION, ("",), point), False)]
    return Search(trees, text, near, limit).run()
