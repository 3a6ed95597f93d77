"""The rows of the dictionary: each term's postings, and what makes common terms quick to read."""

import heapq
from array import array
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from itertools import groupby, takewhile
from operator import eq
from pathlib import Path

import numpy as np

from extmem.lang.structs import Int64s
from layout.postings import ENTRY_SHIFT, LEVEL_BITS, MOST
from pocketroute.gazetteer.categories import STREET, is_place
from pocketroute.gazetteer.index import keys, postings, varints
from pocketroute.gazetteer.index.entries import Entry, numbered
from pocketroute.gazetteer.index.postings import (
    CHUNK_POSTINGS,
    LEVEL_PROMINENCE,
    LONGEST_SHORT_LIST,
    OF_STREETS,
    WITH_HOUSES,
)
from pocketroute.gazetteer.index.rows import Row
from pocketroute.gazetteer.indexing.sorting import RowSorter, key_of
from pocketroute.gazetteer.words import stem_and_ending, terms_of, terms_of_all

ENTRIES_AT_ONCE, BYTES_AT_ONCE = 1 << 14, 1 << 19
TERM_WEIGHT = 6  # reading a term costs as much as so many postings
CHAMPION_COUNT = 48
SHORTEST_REVERSED, LONGEST_REVERSED_COMPOUND = 4, 10  # letters; a longer one is found by its stem
LEVELS = LEVEL_PROMINENCE.tolist()


def level_of(entry: Entry) -> int:
    if entry.has_houses:
        return WITH_HOUSES
    if is_place(entry.kind):
        return min(MOST, max(WITH_HOUSES + 1, bisect_left(LEVELS, entry.prominence)))
    return (
        OF_STREETS
        if entry.kind == STREET
        else min(OF_STREETS, bisect_left(LEVELS, entry.prominence))
    )


def name_shares(entry: Entry) -> dict[str, int]:
    """Return the share of each term that finds an entry by itself: those of its names and type."""
    shares = dict.fromkeys(terms_of_all((entry.type, entry.kind)), 1) if entry.type else {}
    for name in (entry.name, *entry.others):
        covers, word_count = terms_of(name)
        for term, bits in covers.items():
            share = postings.share_of(bits.bit_count(), word_count)
            if share > shares.get(term, 0):
                shares[term] = share
    return shares


class Prefix:
    """What the terms that begin with a prefix come to, so far."""

    def __init__(self) -> None:
        self.weight, self.champions = 0, list[tuple[float, int]]()  # a merit, and minus a posting

    def take(self, weight: int, champions: list[tuple[float, int]]) -> None:
        self.weight += weight
        self.champions += champions
        if len(self.champions) > 4 * CHAMPION_COUNT:
            self.champions = heapq.nlargest(CHAMPION_COUNT, self.champions)


class CommonPrefixes:
    """The finder of the prefixes with more postings than a search should read, among sorted terms.
    Each of those gets a row with the best posting of each of its best terms."""

    def __init__(self) -> None:
        self.rows: list[Row] = []
        self._last = b""
        self._open = [(0, Prefix())]  # the lengths at which the last term shared a prefix

    def _close(self, length: int) -> None:
        """Finish the prefixes of the last term that are longer than `length`."""
        while self._open[-1][0] > length:
            own_length, prefix = self._open.pop()
            if self._open[-1][0] < length:
                self._open.append((length, Prefix()))
            if prefix.weight > LONGEST_SHORT_LIST:
                best = heapq.nlargest(CHAMPION_COUNT, prefix.champions)
                value = postings.encode(np.array(sorted(-posting for _, posting in best), np.int64))
                lengths = range(self._open[-1][0] + 1, own_length + 1)
                self.rows += [(keys.CHAMPIONS + self._last[:one], value) for one in lengths]
            self._open[-1][1].take(prefix.weight, prefix.champions)

    def add(self, key: bytes, count: int, merit: float, best: int) -> None:
        self._close(sum(takewhile(bool, map(eq, key, self._last))))
        self._last = key
        self._open.append((len(key), prefix := Prefix()))
        prefix.take(count + TERM_WEIGHT, [(merit, -best)])

    def finish(self) -> list[Row]:
        self._close(0)
        return self.rows


def long_list_rows(key: bytes, listed: Int64s) -> Iterator[Row]:
    """Yield a term's postings in chunks, and a row with each chunk's first and last entry."""
    chunks = np.split(listed, range(CHUNK_POSTINGS, len(listed), CHUNK_POSTINGS))
    ends = np.array([(chunk[0], chunk[-1]) for chunk in chunks]).ravel() >> ENTRY_SHIFT
    yield keys.LONG_LISTS + key, varints.encode(np.diff(ends, prepend=0))
    for number, chunk in enumerate(chunks):
        yield numbered(keys.CHUNKS + key + b"\0", number), postings.encode(chunk)


def reversed_rows(key: bytes) -> Iterator[Row]:
    """Yield the row that finds a term by its end, if a search may need that for a mistake."""
    term = key[1:].decode()
    is_compound = len(term) > LONGEST_REVERSED_COMPOUND and len(stem_and_ending(term)) > 1
    if len(term) >= SHORTEST_REVERSED and term.isalpha() and not is_compound:
        yield keys.REVERSED + term[::-1].encode(), b""


class Dictionary:
    """The postings of all entries, which are added in order of their numbers."""

    def __init__(self, folder: Path) -> None:
        self._sorter, self._count = RowSorter(folder), 0
        self._lists = {
            field: defaultdict[str, "array[int]"](partial(array, "q"))
            for field in (keys.NAMES, keys.CONTEXT)
        }

    def add(self, number: int, entry: Entry) -> None:
        names, context = self._lists.values()
        first = number << ENTRY_SHIFT
        level = level_of(entry)
        for term, share in name_shares(entry).items():
            names[term].append(first | share << LEVEL_BITS | level)
        for term in terms_of_all(entry.context):
            context[term].append(first)
        if not (number + 1) % ENTRIES_AT_ONCE:
            self._spool()

    def _spool(self) -> None:
        for field, lists in self._lists.items():
            self._sorter.add((field + term.encode(), own.tobytes()) for term, own in lists.items())
            lists.clear()

    def _batches(self) -> Iterator[list[Row]]:
        """Yield each term's key and all its postings, some terms at a time."""
        batch, size = list[Row](), 0
        for key, rows in groupby(self._sorter, key_of):
            batch.append((key, b"".join([value for _, value in rows])))
            if (size := size + len(batch[-1][1])) > BYTES_AT_ONCE:
                yield batch
                batch, size = [], 0
        if batch:
            yield batch

    def rows(self) -> Iterator[Row]:
        """Yield all the dictionary's rows, in no order. Some come twice."""
        self._spool()
        prefixes = CommonPrefixes()
        for batch in self._batches():
            listed = np.frombuffer(b"".join([value for _, value in batch]), np.int64)
            counts = np.array([len(value) // listed.itemsize for _, value in batch], np.intp)
            firsts, merits = np.cumsum(counts) - counts, postings.merits_of(listed)
            best = np.lexsort([-merits, np.repeat(firsts, counts)])[firsts]
            facts = zip(counts.tolist(), merits[best].tolist(), listed[best].tolist(), strict=True)
            for (key, value), data, own in zip(
                batch, postings.encode_each(listed, counts), facts, strict=True
            ):
                prefixes.add(key, *own)
                is_long = own[0] > LONGEST_SHORT_LIST
                yield key, b"" if is_long else data
                yield from long_list_rows(key, np.frombuffer(value, np.int64)) if is_long else ()
                yield from reversed_rows(key)
        yield from prefixes.finish()
