"""Kernels for sets that are rows of bits, and for numbering a set's members by their rank."""

from extmem.lang.decorators import entry, kernel
from extmem.lang.structs import NONE, Int32s, Int64s, Struct
from layout.index import last_at_most

WORD_SHIFT = 6
IN_WORD = (1 << WORD_SHIFT) - 1


class RankedBits(Struct):
    """A row of bits, lowest first, in which the rank of a bit takes constant time."""

    word: Int64s
    before: Int32s  # [word] -> the bits that are set in all earlier words


class IdBlocks(Struct):
    """A set of ids, with a word of bits for each block of 64 ids that has a member."""

    key: Int64s  # [block] -> its ids >> WORD_SHIFT, ascending
    bits: RankedBits
    recent: int  # the block of the last look-up, since the next is often in it too


@kernel
def ones_in(word: int) -> int:
    """Count the set bits of a word that is not negative."""
    word -= word >> 1 & 0x5555_5555_5555_5555
    word = (word & 0x3333_3333_3333_3333) + (word >> 2 & 0x3333_3333_3333_3333)
    word = (word + (word >> 4)) & 0x0F0F_0F0F_0F0F_0F0F
    word += word >> 8
    word += word >> 16
    return (word + (word >> 32)) & 0x7F


@kernel
def rank_of(bits: RankedBits, position: int) -> int:
    """Return how many bits before a position are set, or NONE if that one is not."""
    word, bit = bits.word[position >> WORD_SHIFT], position & IN_WORD
    if not word >> bit & 1:
        return NONE
    return bits.before[position >> WORD_SHIFT] + ones_in(word & ~(-1 << bit))


@kernel
def position_of(ids: IdBlocks, number: int) -> int:
    """Return the position of an id's bit, or NONE if its block has no member."""
    key, block = number >> WORD_SHIFT, ids.recent
    if key < ids.key[block] or (block + 1 < len(ids.key) and key >= ids.key[block + 1]):
        block = ids.recent = max(0, last_at_most(ids.key, key))
    return block << WORD_SHIFT | number & IN_WORD if ids.key[block] == key else NONE


@kernel
def rank_of_id(ids: IdBlocks, number: int) -> int:
    """Return how many members are lower than an id, or NONE if it is no member."""
    position = position_of(ids, number)
    return NONE if position == NONE else rank_of(ids.bits, position)


@entry
def add_ids(ids: IdBlocks, numbers: Int64s) -> None:
    """Set the bits of some ids, whose blocks must be there."""
    for i in range(len(numbers)):
        position = position_of(ids, numbers[i])
        ids.bits.word[position >> WORD_SHIFT] |= 1 << (position & IN_WORD)


@entry
def rank_ids(ids: IdBlocks, numbers: Int64s, rank: Int32s) -> None:
    """Fill `rank` with `rank_of_id` for each of some ids."""
    for i in range(len(numbers)):
        rank[i] = rank_of_id(ids, numbers[i])


@entry
def add_positions(words: Int64s, positions: Int32s, repeated: Int64s) -> None:
    """Set some bits. Any that is set already is then set in `repeated`, which may be `words`."""
    for i in range(len(positions)):
        at, bit = positions[i] >> WORD_SHIFT, 1 << (positions[i] & IN_WORD)
        repeated[at] |= words[at] & bit
        words[at] |= bit


@entry
def rank_positions(bits: RankedBits, positions: Int32s, rank: Int32s) -> None:
    """Fill `rank` with `rank_of` for each of some positions."""
    for i in range(len(positions)):
        rank[i] = rank_of(bits, positions[i])
