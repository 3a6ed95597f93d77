"""A query's words, the terms that each may stand for, and the ways of reading them together."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from pocketroute.base.places import Point
from pocketroute.gazetteer.vocabulary import vocabulary
from pocketroute.gazetteer.words import IS_UNSPACED, Word

# How well a term fits a word.
EXACT, EQUIVALENT, MISTYPED, BEGUN = 1.0, 0.96, 0.75, 0.6
MOST_NUMBERS = 4  # of a query, that are tried as the house number


class Term(NamedTuple):
    """A term of the index that a word of the query may stand for."""

    text: str
    quality: float
    is_prefix: bool = False  # whether any term that begins so will do
    word_count: int = 1  # 2 if it stands for a neighbour of the word too
    is_being_typed: bool = False  # whether it is the beginning that the query ends with


class QueryWord(NamedTuple):
    """A word of the query, with its terms, the best first."""

    text: str
    terms: tuple[Term, ...]
    is_corrected: bool = False

    def corrected(self, more: list[Term]) -> "QueryWord":
        """Return the word with the terms that it may be a mistake for."""
        terms = sorted({*self.terms, *more}, key=lambda term: (-term.quality, term))
        return QueryWord(self.text, tuple(terms), True) if more else self


class Town(NamedTuple):
    """A place that a query says the thing is in."""

    name: str
    centre: Point
    reach_m: float  # from there to the furthest that counts


class Reading(NamedTuple):
    """One way of understanding a query."""

    words: tuple[QueryWord, ...]  # each must fit a name of the entry, or its context
    number: tuple[str, ...] = ()  # the words of a house number
    extras: tuple[QueryWord, ...] = ()  # these need not fit, but then all of the name must be typed
    needs_house: bool = False
    only_places: bool = False  # whether the words must be the whole name of a town or the like
    town: Town | None = None  # that other words of the query name

    @property
    def needs_whole_name(self) -> bool:
        return self.only_places or bool(self.extras)


def joined_terms(first: Word, second: Word, may_go_on: bool) -> Iterator[Term]:
    """Yield the terms that two neighbouring words may stand for together."""
    if "," in second.gap or not (first.text + second.text).isalpha():
        return
    both = first.text + second.text
    yield Term(both, EQUIVALENT if second.gap else EXACT, False, 2)
    for ending in vocabulary().synonyms.get(second.text, ()):
        if ending in vocabulary().endings:
            yield Term(first.text + ending, EQUIVALENT, False, 2)
    yield from (Term(short, EQUIVALENT, False, 2) for short in vocabulary().synonyms.get(both, ()))
    if (may_go_on or not second.gap) and not IS_UNSPACED(first.text):
        yield Term(both, BEGUN, True, 2)


def terms_at(words: Sequence[Word], at: int) -> Iterator[Term]:
    """Yield the terms that one of a query's words may stand for."""
    word, is_last = words[at], at == len(words) - 1
    if at:
        yield from joined_terms(words[at - 1], word, is_last)
    if not is_last:
        yield from joined_terms(word, words[at + 1], at == len(words) - 2)
    goes_on = not is_last and not words[at + 1].gap and words[at + 1].text.isalpha()
    if IS_UNSPACED(word.text):  # the index has pairs of these
        is_paired = goes_on or (at > 0 and not word.gap and IS_UNSPACED(words[at - 1].text))
        if is_last or not is_paired:
            yield Term(word.text, BEGUN if is_paired else EQUIVALENT, True)
        return
    yield Term(word.text, EXACT)
    yield from (Term(other, EQUIVALENT) for other in vocabulary().synonyms.get(word.text, ()))
    if word.elided:
        yield Term(word.elided, EQUIVALENT)
    if (is_last and not word.is_ordinal) if word.text.isdigit() else not goes_on:
        yield Term(word.text, BEGUN, True, 1, is_last and at > 0)


def with_terms(words: Sequence[Word]) -> list[QueryWord]:
    """Give each of a query's words its terms."""
    return [
        QueryWord(word.text, tuple(sorted(terms_at(words, at), key=lambda term: -term.quality)))
        for at, word in enumerate(words)
    ]


def continues_number(word: Word) -> bool:
    """Tell whether a word may be a later part of a house number, as in `12a`, `3 bis` or
    `89-02`."""
    is_short = len(word.text) == 1 and not IS_UNSPACED(word.text)
    is_part = word.text.isdigit() or is_short or word.text in vocabulary().number_suffixes
    return is_part and not word.is_ordinal and "," not in word.gap


class NumberSpan(NamedTuple):
    """Words of a query that may be its house number."""

    number: tuple[str, ...]
    indices: range  # theirs, and those of any words such as `No.` beside them


def number_spans(words: Sequence[Word]) -> Iterator[NumberSpan]:
    """Yield each run of words that may be the house number, and first an empty one."""
    yield NumberSpan((), range(0))
    end, count, fillers = 0, 0, vocabulary().number_words
    for first, word in enumerate(words):
        if first < end or not word.text.isdigit() or word.is_ordinal or count == MOST_NUMBERS:
            continue
        end, count = first + 1, count + 1
        while end < len(words) and words[end].gap in ("", "-") and continues_number(words[end]):
            end += 1
        may_go_on = end < len(words) and continues_number(words[end])
        for stop in (end, end + 1) if may_go_on else (end,):
            number = tuple(one.text for one in words[first:stop])
            yield NumberSpan(number, range(first, stop))
            before = first > 0 and words[first - 1].text in fillers
            after = stop < len(words) and words[stop].text in fillers
            if before or after:
                yield NumberSpan(number, range(first - before, stop + after))
