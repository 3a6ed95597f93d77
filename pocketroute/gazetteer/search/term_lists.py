"""The postings of a query's terms, as far as they are read.

A term is *open* if it has more postings than are read. An entry that is not among those may still
have it, and only its text can tell.
"""

from itertools import islice

import numpy as np

from extmem.lang.structs import Int32s, Int64s
from pocketroute.gazetteer.index import keys, varints
from pocketroute.gazetteer.index.entries import numbered
from pocketroute.gazetteer.index.postings import CHUNK_POSTINGS
from pocketroute.gazetteer.index.rows import AFTER_ALL, Tree
from pocketroute.gazetteer.search.query import Term

# Of a common prefix that is being typed, the first terms are read: so many blocks, by field.
BLOCKS_OF_A_COMMON_PREFIX = {keys.NAMES: 6, keys.CONTEXT: 4}
LONG_LISTS_OF_A_PREFIX = 2
NO_RANGES = np.empty((0, 2), np.int64)


class TermLists:
    """What has been read of the lists under one term or prefix, in one field."""

    def __init__(self, tree: Tree, key: bytes, data: bytes, is_sample: bool = False) -> None:
        self._tree, self._key, self.is_name = tree, key, key.startswith(keys.NAMES)
        self.data, self._is_sample = data, is_sample
        self.ranges = NO_RANGES  # of a long list: [chunk] -> its first and its last entry
        self.unread: set[int] = set()  # of those chunks

    @staticmethod
    def of_long_list(tree: Tree, key: bytes, ranges: bytes) -> "TermLists":
        lists = TermLists(tree, key, b"")
        lists.ranges = varints.decode(ranges).cumsum().reshape(-1, 2)
        lists.unread = set(range(len(lists.ranges)))
        return lists

    @property
    def is_open(self) -> bool:
        return self._is_sample or bool(self.unread)

    @property
    def size(self) -> int:
        """About how many postings there are, read or not."""
        return len(self.data) // 2 + CHUNK_POSTINGS * len(self.unread)

    def read_chunks(self, chunks: list[int]) -> None:
        start = keys.CHUNKS + self._key + b"\0"
        self.data += b"".join([self._tree[numbered(start, chunk)] for chunk in sorted(chunks)])
        self.unread.difference_update(chunks)

    def chunks_with(self, entries: Int32s) -> Int64s:
        """Return the chunk whose range has each of some entries, or -1."""
        chunk = self.ranges[:, 0].searchsorted(entries, "right") - 1
        return np.where(entries <= self.ranges[chunk, 1], chunk, -1)

    def overlaps(self, ranges: Int64s) -> np.ndarray:
        """Tell which of some ranges of entries overlap one of a long list's."""
        firsts, lasts = self.ranges.T
        return firsts.searchsorted(ranges[:, 1], "right") > lasts.searchsorted(ranges[:, 0])


def lists_of_term(tree: Tree, field: bytes, term: Term) -> list[TermLists]:
    """Read the lists of a term in a field, but for any chunks."""
    key = field + term.text.encode()
    if not term.is_prefix:
        if (stored := tree.get(key)) == b"":
            return [TermLists.of_long_list(tree, key, tree[keys.LONG_LISTS + key])]
        return [TermLists(tree, key, stored)] if stored else []
    spans = tree.spans(key, key + AFTER_ALL)
    if (champions := tree.get(keys.CHAMPIONS + key)) is None:
        return [TermLists(tree, key, b"".join([span.joined_values() for span in spans]))]
    if not term.is_being_typed:
        return [TermLists(tree, key, champions, is_sample=True)]
    first = [span.joined_values() for span in islice(spans, BLOCKS_OF_A_COMMON_PREFIX[field])]
    long = sorted(tree.starting_with(keys.LONG_LISTS + key), key=lambda row: -len(row[1]))
    is_sample = len(first) == BLOCKS_OF_A_COMMON_PREFIX[field] or len(long) > LONG_LISTS_OF_A_PREFIX
    return [
        TermLists(tree, key, b"".join([champions, *first]), is_sample),
        *(
            TermLists.of_long_list(tree, own[1:], ranges)
            for own, ranges in long[:LONG_LISTS_OF_A_PREFIX]
            if own[1:] != key
        ),
    ]


class WordLists:
    """The lists of all the terms of one word of a query."""

    def __init__(self, lists: list[tuple[Term, TermLists]], is_unread: bool = False) -> None:
        self.lists = [(term, one) for term, one in lists if one.data or one.is_open]
        self._is_unread = is_unread

    def __bool__(self) -> bool:
        """Whether any entry may have the word."""
        return self._is_unread or bool(self.lists)

    @property
    def is_open(self) -> bool:
        return self._is_unread or any(one.is_open for _, one in self.lists)

    @property
    def is_open_in_names(self) -> bool:
        return self._is_unread or any(one.is_open and one.is_name for _, one in self.lists)

    @property
    def size(self) -> int:
        return sum(one.size for _, one in self.lists)

    def long_lists(self) -> list[TermLists]:
        """Return the long lists that are worth reading. For half of a compound, that is the
        whole's."""
        joined = [
            one
            for term, one in self.lists
            if term.word_count > 1 and one.is_name and not term.is_prefix
        ]
        return [one for one in joined or [one for _, one in self.lists] if len(one.ranges)]
