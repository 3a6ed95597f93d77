"""Finding the terms that a mistyped word may have meant."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import islice

from pocketroute.gazetteer.index import keys
from pocketroute.gazetteer.index.rows import AFTER_ALL, Tree
from pocketroute.gazetteer.search.query import BEGUN, MISTYPED, Term
from pocketroute.gazetteer.vocabulary import vocabulary
from pocketroute.gazetteer.words import IS_UNSPACED

ONE_MISTAKE_FROM, TWO_MISTAKES_FROM = 4, 8  # letters
SHORT_ANCHOR = 4  # letters at a word's beginning or end, one of which must be right
MOST_BLOCKS, MOST_TERMS = 2, 5  # that are read under one anchor, and that a word may have meant
PER_MISTAKE = 0.1  # of quality, after the first
ANY_SIZE = range(256)
SHORTEST_PART, MOST_PARTS = 2, 4


def mistakes_allowed(word: str) -> int:
    if not word.isalpha() or IS_UNSPACED(word[0]):
        return 0
    return (len(word) >= ONE_MISTAKE_FROM) + (len(word) >= TWO_MISTAKES_FROM)


def is_within(one: str, other: str, mistakes: int) -> bool:
    """Tell whether two words differ by at most so many letters that are wrong, missing, added, or
    swapped with the next."""
    if not mistakes or abs(len(one) - len(other)) > mistakes:
        return one == other
    same = 0
    while same < min(len(one), len(other)) and one[same] == other[same]:
        same += 1
    one, other, left = one[same:], other[same:], mistakes - 1
    return (
        is_within(one[1:], other[1:], left)
        or is_within(one[1:], other, left)
        or is_within(one, other[1:], left)
        or (one[1::-1] == other[:2] and is_within(one[2:], other[2:], left))
    )


def terms_under(tree: Tree, kind: bytes, prefix: str, sizes: range = ANY_SIZE) -> Iterator[str]:
    """Yield the first of a dictionary's terms that begin with a prefix, and whose keys have one of
    some sizes."""
    start = kind + prefix.encode()
    for block, first, end in islice(tree.spans(start, start + AFTER_ALL), MOST_BLOCKS):
        yield from (key[1:].decode() for key in block.keys(first, end, sizes))


def anchored_terms(tree: Tree, word: str, anchor: int, is_last: bool) -> Iterator[str]:
    """Yield terms that begin or end with so many of a word's letters."""
    size, slack = 1 + len(word.encode()), mistakes_allowed(word) * (1 if word.isascii() else 3)
    alike = range(size - slack, size + slack + 1)
    for field in (keys.NAMES, keys.CONTEXT):
        yield from terms_under(
            tree, field, word[:anchor], range(alike.start, ANY_SIZE.stop) if is_last else alike
        )
    yield from (term[::-1] for term in terms_under(tree, keys.REVERSED, word[::-1][:anchor], alike))


def swaps_of(tree: Tree, word: str) -> Iterator[str]:
    """Yield the terms that a word is with two of its letters swapped."""
    for at in range(len(word) - 1):
        term = word[:at] + word[at + 1] + word[at] + word[at + 2 :]
        if any(tree.get(field + term.encode()) is not None for field in (keys.NAMES, keys.CONTEXT)):
            yield term


def likely_ones(word: str, terms: Iterable[str], is_last: bool) -> Iterator[Term]:
    """Yield those of some terms that a word may be a mistake for."""
    letters, length, allowed = set(word), len(word), mistakes_allowed(word)
    for term in set(terms) - {word}:
        if len(letters.difference(term)) > allowed:
            continue
        if is_within(word, term, 1):
            is_swap = sorted(term) == sorted(word)  # the commonest mistake
            yield Term(term, MISTYPED + PER_MISTAKE / 2 * is_swap)
        elif allowed > 1 and is_within(word, term, allowed):
            yield Term(term, MISTYPED - PER_MISTAKE)
        elif is_last and length > ONE_MISTAKE_FROM and is_within(word, term[:length], 1):
            yield Term(term, MISTYPED * BEGUN)


def corrections(trees: Sequence[Tree], word: str, is_last: bool) -> list[Term]:
    """Return the terms that a word may be a mistake for. The last may also be a mistyped beginning.

    Any one mistake but a swap leaves one of the word's halves right. Only if that gives nothing is
    a shorter anchor tried.
    """
    found, half = list[Term](), len(word) // 2
    for anchor in dict.fromkeys((half, min(half, SHORT_ANCHOR))) if mistakes_allowed(word) else ():
        terms = [term for tree in trees for term in anchored_terms(tree, word, anchor, is_last)]
        terms += (term for tree in trees for term in swaps_of(tree, word) if anchor == half)
        if found := list(likely_ones(word, terms, is_last)):
            break
    found = sorted(found, key=lambda term: (-term.quality, len(term.text), term.text))[:MOST_TERMS]
    synonyms = vocabulary().synonyms
    return found + [
        one._replace(text=other) for one in found for other in synonyms.get(one.text, ())
    ]


def divided(trees: Sequence[Tree], word: str, most: int = MOST_PARTS) -> list[str]:
    """Divide a word that was typed without spaces into up to so many terms, each as long as may be.
    The last need only begin a term. Returns nothing if that cannot be done."""
    for length in range(len(word) - SHORTEST_PART, 0, -1) if word.isalpha() and most > 1 else ():
        first, rest = word[:length], word[length:]
        if any(tree.get(keys.NAMES + first.encode()) is not None for tree in trees):
            if any(next(terms_under(tree, keys.NAMES, rest), None) for tree in trees):
                return [first, rest]
            if length > SHORTEST_PART and (others := divided(trees, rest, most - 1)):
                return [first, *others]
    return []
