"""Whether an entry fits a reading, judged by its text, and how well."""

import functools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice
from typing import NamedTuple

from pocketroute.gazetteer.index.entries import Entry
from pocketroute.gazetteer.search import ranking
from pocketroute.gazetteer.search.query import BEGUN, QueryWord, Reading
from pocketroute.gazetteer.words import key_of, plain, terms_of, terms_of_all, words_in

TYPE_COVERAGE = 0.12  # of a query that says only what something is, such as `pharmacy`
SHORTEST_JOINED, MOST_COMPARED = 2, 12
OTHER_NAMES_FROM = 4  # letters; a shorter word that begins the main name is not tried on the others


class Fit(NamedTuple):
    """How a reading's words fit an entry."""

    coverage: float  # how much of the name they are, from 0 to 1
    rest: float  # their part of the score, but for the coverage
    is_begun: bool  # whether one of them is only a beginning
    elsewhere: tuple[QueryWord, ...]  # those that are not in the name

    @property
    def worth(self) -> float:
        return ranking.FOR_COVERAGE * self.coverage + self.rest


def best_term(word: QueryWord, terms: Iterable[str]) -> tuple[str, float] | None:
    """Return the one of some terms that a word stands for best, and its quality."""
    for text, quality, is_prefix, _, _ in word.terms:
        if is_prefix:
            if found := max((one for one in terms if one.startswith(text)), key=len, default=""):
                return found, quality
        elif text in terms:
            return text, quality
    return None


def fit_of_name(name: str, reading: Reading, elsewhere: Mapping[int, float]) -> Fit | None:
    """Return how a reading's words fit a name, given the quality with which any of them fit
    otherwise.

    A word that fits both ways goes to the name, unless it only begins a word there.
    """
    covers, word_count = terms_of(name)
    covered, coverage, rest, is_begun, is_in_order = 0, 0.0, 0.0, False, True
    others = []
    for at, word in enumerate(reading.words):
        term, quality = best_term(word, covers) or ("", 0.0)
        other = elsewhere.get(at, 0.0)
        if term and (quality > BEGUN or other <= BEGUN):
            new = covers[term] & ~covered
            is_in_order = is_in_order and (not new or new > covered)
            covered, coverage = covered | new, coverage + quality * new.bit_count() / word_count
        elif quality := other:
            others.append(word)
        else:
            return None
        rest, is_begun = rest + ranking.for_quality(quality), is_begun or quality <= BEGUN
    for term, quality in filter(None, (best_term(word, covers) for word in reading.extras)):
        new = covers[term] & ~covered if covered and quality > BEGUN else 0
        covered, coverage = covered | new, coverage + quality * new.bit_count() / word_count
    return Fit(coverage, rest + ranking.FOR_WORD_ORDER * is_in_order, is_begun, tuple(others))


def other_names_for(words: Sequence[QueryWord], entry: Entry, fit: Fit | None) -> Iterator[str]:
    """Yield those of an entry's other names that are worth trying. A city has a hundred."""
    if (
        fit
        and fit.coverage
        and (fit.coverage > 0.99 or all(len(word.text) < OTHER_NAMES_FROM for word in words))
    ):
        return
    texts = {
        term.text
        for word in words
        for term in word.terms
        if len(term.text) > 2 or not term.text.isascii()
    }
    if len(entry.others) < OTHER_NAMES_FROM:
        yield from entry.others
    elif any(map(plain(" ".join(entry.others)).replace("'", "").__contains__, texts)):
        yield from (
            name
            for name in entry.others
            if any(map(plain(name).replace("'", "").__contains__, texts))
        )


def qualities_among(words: Sequence[QueryWord], names: tuple[str, ...]) -> dict[int, float]:
    """Return the quality with which each of some words fits any of some names, by its index."""
    terms = terms_of_all(names)
    return {at: found[1] for at, word in enumerate(words) if (found := best_term(word, terms))}


def fit_of(entry: Entry, reading: Reading) -> Fit | None:
    """Return how a reading's words fit an entry, by the best of its names. None means that they do
    not: one fits nothing, or all fit only its context."""
    words, context = reading.words, entry.context
    as_type = qualities_among(words, (entry.type, entry.kind)) if entry.type else {}
    elsewhere = qualities_among(words, context) | as_type
    best = fit_of_name(entry.name, reading, elsewhere)
    for name in other_names_for(words, entry, best):
        if (fit := fit_of_name(name, reading, elsewhere)) and fit.coverage:
            less = ranking.FOR_BEGUN_OTHER_NAME if fit.is_begun else ranking.FOR_OTHER_NAME
            fit = fit._replace(rest=fit.rest + less)
            best = fit if best is None or fit.worth > best.worth else best
    if best is None or not (best.coverage or as_type):
        return None
    if reading.needs_whole_name and best.coverage < ranking.WHOLE_NAME:
        return None
    unused = len(reading.extras) - len(
        qualities_among(reading.extras, (*context, entry.type, entry.name))
    )
    rest = best.rest + ranking.FOR_UNUSED_WORD * unused
    rest += ranking.FOR_NAME_LATER * (best.elsewhere[:1] == words[:1] and 0 not in as_type)
    is_elsewhere = (
        reading.town and not reading.only_places and key_of(reading.town.name) != key_of(context[0])
    )
    if is_elsewhere or is_in_other_locality(entry, (*best.elsewhere, *reading.extras)):
        rest += ranking.FOR_OTHER_LOCALITY
    return best._replace(coverage=max(best.coverage, TYPE_COVERAGE * bool(as_type)), rest=rest)


def is_in_other_locality(entry: Entry, words: Sequence[QueryWord]) -> bool:
    """Tell whether some words that are not in an entry's name say where it is, but not by its
    locality. Its postcode is as good as that."""
    in_context = qualities_among(words, entry.context)
    if not in_context or any(words[at].text.isdigit() for at in in_context):
        return False
    return all(quality <= BEGUN for quality in qualities_among(words, entry.context[:1]).values())


@functools.lru_cache(1024)
def parts_of(number: str) -> tuple[str, ...]:
    return tuple([word.text for word in words_in(number)])


def houses_numbered(numbers: Sequence[str], wanted: tuple[str, ...]) -> tuple[list[int], bool]:
    """Return the indices of the houses with a number, and True; or if there are none, those of a
    few with a similar one.

    `12a` and `12 A` are the same, and so are `89-02` and `8902` if there is no other. `12a`, `12`
    and `10-12` are similar.
    """
    listed, digits = plain("\n".join(numbers)), "".join(wanted)
    joined = listed.replace(" ", "").replace("-", "").split(",")
    if len(joined) != len(numbers):  # one has a comma of its own
        joined = ["".join(parts_of(number)) for number in numbers]
    if digits in joined:
        alike = [at for at, number in enumerate(joined) if number == digits]
        same = [at for at in alike if parts_of(numbers[at]) == wanted]
        if same or len(digits) > SHORTEST_JOINED:
            return same or alike, True
    begun = ((at, parts_of(numbers[at])) for at, number in enumerate(joined) if wanted[0] in number)
    similar = (
        at
        for at, own in islice(begun, MOST_COMPARED)
        if own == wanted[: len(own)] or (len(wanted) == 1 and wanted[0] in own)
    )
    return list(similar), False
