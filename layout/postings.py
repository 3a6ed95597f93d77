"""Postings, which list the entries of the index of places that have a term, and tallying them.

In memory a posting is one number: its entry, then its *share* of a name, then its *level* of
prominence. A stored list has two varints for each: the rise of the entry; and twice the rest, plus
one for the first of the list. Lists can therefore be joined and read as one.
"""

from extmem.lang.decorators import entry, kernel
from extmem.lang.hashing import hash_into
from extmem.lang.structs import NONE, Bytes, Float64s, Int32s, Int64s, Struct
from extmem.varints import Varints, next_varint, put_varint

LEVEL_BITS, ENTRY_SHIFT = 3, 6
MOST = 7  # of a share or a level
ENTRY_MASK = 2**31 - 1
ABSENT = -1e9  # the worth of a word for an entry that none of its lists has


@entry
def write_lists(postings: Int64s, ends: Int64s, out: Bytes) -> None:
    """Encode some lists of ascending postings. `ends` has where each ends among the postings, and
    afterwards where it ends in `out`."""
    numbers, first = Varints(out), 0
    for i in range(len(ends)):
        previous = 0
        for at in range(first, ends[i]):
            number = postings[at] >> ENTRY_SHIFT
            put_varint(numbers, number - previous)
            put_varint(numbers, 2 * (postings[at] - (number << ENTRY_SHIFT)) + (at == first))
            previous = number
        first, ends[i] = ends[i], numbers.at


class PostingReader(Struct):
    """A position in some joined lists, and the posting before it."""

    numbers: Varints
    entry: int
    share: int
    level: int


@kernel
def next_posting(reader: PostingReader) -> bool:
    """Read a posting, or return False at the end."""
    if reader.numbers.at == len(reader.numbers.data):
        return False
    rise = next_varint(reader.numbers) & ENTRY_MASK
    rest = next_varint(reader.numbers)
    reader.entry = rise if rest & 1 else (reader.entry + rise) & ENTRY_MASK
    reader.share, reader.level = rest >> LEVEL_BITS + 1 & MOST, rest >> 1 & MOST
    return True


class Tally(Struct):
    """Some entries, each in a row, and what the words of a query so far come to for each."""

    count: int  # of the rows in use
    table: Int32s  # [slot] -> a row or NONE; open, and at most half full
    entry: Int32s  # [row]
    level: Bytes
    is_sure: Bytes  # whether every needed word's lists had it
    coverage: Float64s  # how much of a name the words are
    fit: Float64s  # the rest of their part in its score
    word_worth: Float64s  # these two are of the best term so far of the word at hand
    word_coverage: Float64s


@kernel
def slot_of(tally: Tally, number: int) -> int:
    """Return the slot that has an entry's row, or else the empty one where it belongs."""
    slot = hash_into(number, len(tally.table))
    while tally.table[slot] != NONE and tally.entry[tally.table[slot]] != number:
        slot = (slot + 1) & (len(tally.table) - 1)
    return slot


@entry
def add_entries(tally: Tally, lists: Bytes) -> None:
    """Give a row to each entry of some lists that has none, while there is room."""
    reader = PostingReader(Varints(lists))
    while tally.count < len(tally.entry) and next_posting(reader):
        slot, row = slot_of(tally, reader.entry), tally.count
        if tally.table[slot] == NONE:
            tally.table[slot], tally.entry[row], tally.word_worth[row] = row, reader.entry, ABSENT
            tally.level[row], tally.is_sure[row] = 0, True
            tally.coverage[row] = tally.fit[row] = 0.0
            tally.count += 1


@entry
def count_term(tally: Tally, lists: Bytes, coverage: Float64s, worth: Float64s) -> None:
    """Note which rows have a term of the word at hand. The other arguments are by share."""
    reader = PostingReader(Varints(lists))
    while next_posting(reader):
        row = tally.table[slot_of(tally, reader.entry)]
        if row != NONE:
            tally.level[row] = max(tally.level[row], reader.level)
            if worth[reader.share] > tally.word_worth[row]:
                tally.word_worth[row] = worth[reader.share]
                tally.word_coverage[row] = coverage[reader.share]


class WordRule(Struct):
    """How a word is counted."""

    for_coverage: float  # the part of its worth that is due to a coverage of 1
    if_absent: float  # its worth for a row that its lists lack
    is_needed: bool  # whether such a row is no longer sure
    is_complete: bool  # and whether it goes


@entry
def end_word(tally: Tally, rule: WordRule) -> None:
    """Add the word at hand to each row, and drop the rows that cannot have it."""
    kept = 0
    for row in range(tally.count):
        is_there = tally.word_worth[row] != ABSENT
        if is_there or not rule.is_complete:
            covered = tally.word_coverage[row] if is_there else 0.0
            worth = tally.word_worth[row] if is_there else rule.if_absent
            tally.entry[kept], tally.level[kept] = tally.entry[row], tally.level[row]
            tally.is_sure[kept] = tally.is_sure[row] != 0 and (is_there or not rule.is_needed)
            tally.coverage[kept] = tally.coverage[row] + covered
            tally.fit[kept] = tally.fit[row] + worth - rule.for_coverage * covered
            tally.word_worth[kept] = ABSENT
            kept += 1
    if kept < tally.count:
        tally.count = kept
        for slot in range(len(tally.table)):
            tally.table[slot] = NONE
        for row in range(kept):
            tally.table[slot_of(tally, tally.entry[row])] = row
