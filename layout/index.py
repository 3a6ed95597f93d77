"""A sorted index from ids to numbers, in pages."""

import numpy as np

from extmem.blockcache import BlockCache, Section, number_at
from extmem.lang.arena import Arena
from extmem.lang.bits import (
    WIDTH_BITS,
    Bits,
    SizeTally,
    finish_byte,
    order_for,
    read_bits,
    read_count,
    read_number,
    read_width,
    tally,
    write_bits,
    write_number,
)
from extmem.lang.decorators import entry, kernel
from extmem.lang.intrinsics import bit_length
from extmem.lang.structs import Bytes, Int32s, Int64s, Struct, UInt32s
from extmem.parts import RecordFile
from extmem.records import Records, fetch_record

PAGE_ENTRIES = 512
COUNT_ORDER = 9
LEAST_ORDER = 16
FIRST_KEYS = ".keys"  # appended to the section's name
KEY_BYTES = 8
ABSENT = -1


class Index(Struct):
    """An open index: its pages in the file, and the first key of each."""

    pages: Records
    keys: Section  # [page] -> its first key
    first_key: Int64s  # the same in memory; empty if the pages are in parts


def open_index(file: RecordFile, name: str) -> Index:
    keys = file.section(name + FIRST_KEYS)
    index = Index(file.records(name, keys.length // KEY_BYTES), keys)
    if not file.is_in_parts(name):
        index.first_key = file.read_array(name + FIRST_KEYS, np.int64)
    return index


@kernel
def write_page(bits: Bits, keys: Int64s, values: Int32s) -> None:
    """Encode one page: its values at a fixed width, and then the gaps between its keys, if any."""
    least, most, gaps = values[0], values[0], SizeTally()
    for i in range(len(keys)):
        least, most = min(least, values[i]), max(most, values[i])
    width = max(1, bit_length(most - least))
    write_number(bits, len(keys), COUNT_ORDER)
    write_number(bits, least, LEAST_ORDER)
    write_bits(bits, width, WIDTH_BITS)
    for i in range(len(keys)):
        write_bits(bits, values[i] - least, width)
    has_gaps = keys[len(keys) - 1] - keys[0] >= len(keys)
    write_bits(bits, has_gaps, 1)
    if has_gaps:
        for i in range(1, len(keys)):
            tally(gaps, keys[i] - keys[i - 1] - 1)
        write_bits(bits, order_for(gaps), WIDTH_BITS)
        for i in range(1, len(keys)):
            write_number(bits, keys[i] - keys[i - 1] - 1, order_for(gaps))


@entry
def encode_index(keys: Int64s, values: Int32s, out: Bytes, offset: UInt32s) -> None:
    """Write ascending keys and their values to `out` in pages, and where each ends to `offset`."""
    bits = Bits(out)
    for page in range(len(offset) - 1):
        first, end = page * PAGE_ENTRIES, min((page + 1) * PAGE_ENTRIES, len(keys))
        write_page(bits, keys[first:end], values[first:end])
        offset[page + 1] = finish_byte(bits)


@kernel
def last_at_most(ascending: Int64s, value: int) -> int:
    """Return the index of the last item that is at most `value`, or -1."""
    low, high = 0, len(ascending)
    while low < high:
        middle = (low + high) >> 1
        if ascending[middle] <= value:
            low = middle + 1
        else:
            high = middle
    return low - 1


@kernel
def first_key_of(cache: BlockCache, index: Index, page: int) -> int:
    if len(index.first_key):
        return index.first_key[page]
    return number_at(cache, index.keys, KEY_BYTES * page, KEY_BYTES)


@kernel
def page_with(cache: BlockCache, index: Index, key: int) -> int:
    """Return the last page whose first key is at most `key`, or -1."""
    low, high = 0, index.pages.count
    while low < high:
        middle = (low + high) >> 1
        low, high = (
            (middle + 1, high) if first_key_of(cache, index, middle) <= key else (low, middle)
        )
    return low - 1


@kernel
def look_up(cache: BlockCache, index: Index, key: int, arena: Arena) -> tuple[int, int]:
    """Return the greatest key that is at most `key`, and its value. The value is ABSENT if there is
    no such key."""
    page = page_with(cache, index, key)
    if page < 0:
        return key, ABSENT
    bits = Bits(fetch_record(cache, index.pages, page, arena))
    count, least = read_count(bits, COUNT_ORDER), read_number(bits, LEAST_ORDER)
    width = read_width(bits)
    values_at, found, entry_number = bits.at, first_key_of(cache, index, page), 0
    bits.at += count * width
    if read_bits(bits, 1):
        order = read_width(bits)
        while entry_number + 1 < count:
            following = found + 1 + read_number(bits, order)
            if following > key:
                break
            found, entry_number = following, entry_number + 1
    else:
        entry_number = min(key - found, count - 1)
        found += entry_number
    bits.at = values_at + entry_number * width
    return found, least + read_bits(bits, width)


@entry
def read_index_page(record: Bytes, first_key: int, keys: Int64s, values: Int64s) -> int:
    """Decode a page that has the slack that `Bits` needs, and return its number of entries."""
    bits = Bits(record)
    count, least = read_count(bits, COUNT_ORDER), read_number(bits, LEAST_ORDER)
    width = read_width(bits)
    for i in range(count):
        values[i] = least + read_bits(bits, width)
    has_gaps = read_bits(bits, 1)
    order, keys[0] = read_width(bits) if has_gaps else 0, first_key
    for i in range(1, count):
        keys[i] = keys[i - 1] + 1 + (read_number(bits, order) if has_gaps else 0)
    return count
