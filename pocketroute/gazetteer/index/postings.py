"""What the shares and the levels of `layout.postings` stand for, and how long lists are cut."""

from itertools import pairwise

import numpy as np

from extmem.lang.structs import Int64s
from layout.postings import LEVEL_BITS, MOST, write_lists
from pocketroute.base.plane import Floats

# [share] -> how much of a name the term is. 0 is for a term of the context, and 1 for any less.
COVERAGE = np.array([0, *(1 / (MOST + 1 - share) for share in range(1, MOST + 1))])
LEVEL_PROMINENCE = np.array([1.6, 2.1, 2.9, 2.9, 4.5, 6.5, 7.6, 9])  # [level] -> about the most
OF_STREETS, WITH_HOUSES = 2, 3  # levels; the first has more than streets, the second nothing else
CHUNK_POSTINGS = 4096  # a term with more than two chunks' worth has a long list
LONGEST_SHORT_LIST = 2 * CHUNK_POSTINGS
MOST_BYTES = 6  # of a stored posting


def share_of(covered: int, word_count: int) -> int:
    """Return the share of a term that stands for so many of a name's words."""
    return MOST + 1 - min(MOST, max(1, word_count // covered))


def merits_of(postings: Int64s) -> Floats:
    """Return how good a result each posting's entry is for its term alone."""
    return LEVEL_PROMINENCE[postings & MOST] + 6 * COVERAGE[postings >> LEVEL_BITS & MOST]


def encode_each(postings: Int64s, counts: Int64s) -> list[bytes]:
    """Encode lists of ascending postings, given them end to end and the length of each."""
    ends, out = np.cumsum(counts, dtype=np.int64), np.empty(MOST_BYTES * len(postings), np.uint8)
    write_lists(postings, ends, out)
    data = out[: ends[-1]].tobytes()
    return [data[start:end] for start, end in pairwise([0, *ends.tolist()])]


def encode(postings: Int64s) -> bytes:
    """Encode one list of ascending postings."""
    return encode_each(postings, np.array([len(postings)]))[0]
