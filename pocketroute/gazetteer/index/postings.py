"""Postings: for each term, the entries that have it.

In memory a posting is one number: the entry's, then its `share`, then its `level` of prominence. So
sorted postings are in order of entry, and of one entry's the last is the best. A stored list has
two numbers for each: the rise of the entry, and twice the rest, plus one for the first of the list.
Lists can therefore be joined and decoded at once.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from extmem.lang.structs import Int64s
from pocketroute.gazetteer.index import varints

LEVEL_BITS, ENTRY_SHIFT = 3, 6
MOST = 7  # of a share or a level
# [share] -> how much of a name the term is. 0 is for a term of the context, and 1 for any less.
COVERAGE = np.array([0, *(1 / (MOST + 1 - share) for share in range(1, MOST + 1))])
LEVEL_PROMINENCE = np.array([1.6, 2.1, 2.6, 3.2, 4.5, 6.5, 7.6, 9])  # [level] -> the most
CHUNK_POSTINGS = 4096  # a term with more than two chunks' worth has a long list
LONGEST_SHORT_LIST = 2 * CHUNK_POSTINGS


def share_of(covered: int, word_count: int) -> int:
    """Return the share of a term that stands for so many of a name's words."""
    return MOST + 1 - min(MOST, max(1, word_count // covered))


def shares_of(postings: Int64s) -> Int64s:
    return postings >> LEVEL_BITS & MOST


def merits_of(postings: Int64s) -> NDArray[np.float64]:
    """Return how good a result each posting's entry is for its term alone."""
    return LEVEL_PROMINENCE[postings & MOST] + 6 * COVERAGE[shares_of(postings)]


def stored_numbers(postings: Int64s, firsts: NDArray[Any]) -> Int64s:
    """Return [posting] -> its two stored numbers, given where each list begins."""
    entries = postings >> ENTRY_SHIFT
    numbers = np.stack([np.diff(entries, prepend=0), 2 * (postings & (1 << ENTRY_SHIFT) - 1)], 1)
    numbers[firsts, 0] = entries[firsts]
    numbers[firsts, 1] += 1
    return numbers


def encode(postings: Int64s) -> bytes:
    """Encode one list of ascending postings."""
    return varints.encode(stored_numbers(postings, np.arange(len(postings[:1]))))


def decode(lists: bytes) -> Int64s:
    """Return the postings of some joined lists, in ascending order."""
    rises, rest = varints.decode(lists).reshape(-1, 2).T
    entries, is_first = rises.cumsum(), rest & 1
    firsts = is_first.nonzero()[0]
    if len(firsts) <= 1:
        return entries << ENTRY_SHIFT | rest >> 1
    entries -= (entries[firsts] - rises[firsts])[is_first.cumsum() - 1]
    return np.sort(entries << ENTRY_SHIFT | rest >> 1)
