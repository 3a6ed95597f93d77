"""Finding the terms that a mistyped word may have meant."""

from collections.abc import Iterator, Sequence
from itertools import chain, islice

from pocketroute.gazetteer.index import keys
from pocketroute.gazetteer.index.rows import AFTER_ALL, Tree
from pocketroute.gazetteer.search.query import BEGUN, MISTYPED, Term
from pocketroute.gazetteer.vocabulary import vocabulary
from pocketroute.gazetteer.words import IS_UNSPACED

ONE_MISTAKE_FROM, TWO_MISTAKES_FROM = 4, 8  # letters
LONGEST_ANCHOR = 4  # letters at a word's beginning or end, one of which must be right
MOST_BLOCKS, MOST_TERMS = 3, 6  # that are read under one anchor, and that a word may have meant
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


def anchored_terms(tree: Tree, word: str, is_last: bool) -> Iterator[str]:
    """Yield terms that begin or end like a word. One mistake leaves one of its halves right, unless
    it is a swap across that half's end."""
    half, size = len(word) // 2, 1 + len(word.encode())
    slack = mistakes_allowed(word) * (1 if word.isascii() else 3)
    alike = range(size - slack, size + slack + 1)
    anchor = min(half, LONGEST_ANCHOR)
    swapped = word[: anchor - 1] + word[anchor] + word[anchor - 1] + word[anchor + 1 :]
    for field in (keys.NAMES, keys.CONTEXT):
        yield from terms_under(
            tree, field, word[:anchor], range(alike.start, ANY_SIZE.stop) if is_last else alike
        )
        yield from terms_under(tree, field, swapped)
    ending = word[::-1][: min(len(word) - half, LONGEST_ANCHOR)]
    yield from (term[::-1] for term in terms_under(tree, keys.REVERSED, ending, alike))


def corrections(trees: Sequence[Tree], word: str, is_last: bool) -> list[Term]:
    """Return the terms that a word may be a mistake for. The last may also be a mistyped
    beginning."""
    if not (allowed := mistakes_allowed(word)):
        return []
    letters, length, found = set(word), len(word), []
    for term in {*chain.from_iterable(anchored_terms(tree, word, is_last) for tree in trees)} - {
        word
    }:
        is_begun = is_last and len(term) > length > ONE_MISTAKE_FROM
        if abs(len(term) - length) > allowed and not is_begun:
            continue
        if len(letters.difference(term)) > allowed:
            continue
        mistakes = next(
            (count for count in range(allowed) if is_within(word, term, count + 1)), None
        )
        if mistakes is not None:
            is_swap = sorted(term) == sorted(word)  # the commonest mistake
            found.append(Term(term, MISTYPED - PER_MISTAKE * (mistakes - is_swap / 2)))
        elif is_begun and is_within(word, term[:length], 1):
            found.append(Term(term, MISTYPED * BEGUN))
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
