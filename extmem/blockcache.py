"""The LRU block cache. A hit stays in the kernel; the misses of one read go out as one exchange."""

from extmem.lang.arena import Arena, take_bytes
from extmem.lang.bits import SLACK
from extmem.lang.decorators import entry, kernel
from extmem.lang.hashing import hash_into
from extmem.lang.intrinsics import call_back, copy, fail, load_word, require
from extmem.lang.status import BAD_CHECKSUM, INCONSISTENT, READ_FAILED
from extmem.lang.structs import NONE, Bytes, Int32s, Int64s, Struct, UInt32s
from extmem.sectors import PAYLOAD, SECTOR, first_damaged

BLOCK_BITS = 24  # enough for 4 GiB of 512-byte blocks
BLOCK_MASK = (1 << BLOCK_BITS) - 1


class Section(Struct):
    """A section of a block file as kernels read it: a run of the file's payload bytes."""

    file: int  # a number that no other file opened by this process has had
    crc_seed: int  # see `extmem.sectors`
    file_size: int  # in bytes, checksums included
    start: int  # counted in payload bytes, like every offset that callers give
    length: int
    widest_gap: int  # the most bytes that the file's device reads faster than it takes a request


class Slots(Struct):
    """The record of which block each slot holds: a chained hash table, and a ring in order of use.

    The ring has one extra link, numbered `len(key)`, between the oldest slot and the newest.
    """

    key: Int64s  # [slot] -> file << BLOCK_BITS | block
    chain: Int32s  # [slot] -> the next slot of its bucket
    bucket: Int32s  # [hash] -> its first slot; the length is a power of two
    older: Int32s  # [slot]
    newer: Int32s  # [slot]
    used: int


class ReadPlan(Struct):
    """Blocks that are to be read together; see `extmem.readplan`."""

    key: Int64s  # the first `count`, ascending, as in `Slots`; no more than the cache has slots
    count: int
    sections: Bytes  # the first `file_count` are a `Section` of each of their files
    file_count: int


class BlockCache(Struct):
    """The cached blocks, and what a kernel needs in order to read those that are missing."""

    block_size: int  # in bytes, checksums included
    blocks: Bytes  # [slot * block_size ...]
    slots: Slots
    staging: Bytes  # where the device puts what it reads; a whole number of blocks
    range_file: Int64s  # [range of the exchange under way] -> the number of its file
    range_offset: Int64s  # [range] -> its first byte in the file
    range_length: Int64s  # [range] -> its bytes
    range_staged_at: Int64s  # [range] -> its first byte in `staging`
    callback: int  # the address of the read callback: `failed = read(range_count)`
    crc_table: UInt32s
    word: Bytes  # eight, for `number_at`
    plan: ReadPlan
    reads_ahead: bool  # whether an exchange is so slow that plans take in what may not be needed
    file: int  # the file last read: the suspect when decoding fails
    bad_sector: int  # its number in `file`, after BAD_CHECKSUM


@entry
def clear_blocks(cache: BlockCache) -> None:
    """Empty the cache."""
    slots = cache.slots
    ring = len(slots.key)
    slots.used = 0
    slots.bucket.fill(NONE)
    slots.older[ring] = slots.newer[ring] = ring


@kernel
def unlink(slots: Slots, slot: int) -> None:
    """Take a slot out of the ring."""
    slots.newer[slots.older[slot]] = slots.newer[slot]
    slots.older[slots.newer[slot]] = slots.older[slot]


@kernel
def link_as_newest(slots: Slots, slot: int) -> None:
    ring = len(slots.key)
    slots.older[slot], slots.newer[slot] = slots.older[ring], ring
    slots.newer[slots.older[ring]] = slot
    slots.older[ring] = slot


@kernel
def find_slot(slots: Slots, key: int) -> int:
    """Return the slot that holds a block, and make it the most recently used; NONE on a miss."""
    slot = slots.bucket[hash_into(key, len(slots.bucket))]
    while slot != NONE and slots.key[slot] != key:
        slot = slots.chain[slot]
    if slot != NONE:
        unlink(slots, slot)
        link_as_newest(slots, slot)
    return slot


@kernel
def evict_oldest(slots: Slots) -> int:
    """Drop the least recently used block, and return its slot."""
    slot = slots.newer[len(slots.key)]
    unlink(slots, slot)
    bucket = hash_into(slots.key[slot], len(slots.bucket))
    before = slots.bucket[bucket]
    if before == slot:
        slots.bucket[bucket] = slots.chain[slot]
    else:
        while slots.chain[before] != slot:
            before = slots.chain[before]
        slots.chain[before] = slots.chain[slot]
    return slot


@kernel
def claim_slot(slots: Slots, key: int) -> int:
    """Return a slot for a new block, evicting the oldest if all are in use."""
    if slots.used < len(slots.key):
        slot = slots.used
        slots.used += 1
    else:
        slot = evict_oldest(slots)
    bucket = hash_into(key, len(slots.bucket))
    slots.key[slot], slots.chain[slot] = key, slots.bucket[bucket]
    slots.bucket[bucket] = slot
    link_as_newest(slots, slot)
    return slot


class Destination(Struct):
    """Where to copy a file's payload bytes from `start` on. If `data` is empty, the blocks are only
    brought into the cache."""

    start: int  # in the file, counted in payload bytes
    data: Bytes


@kernel
def copy_payload(destination: Destination, sectors: Bytes, first_sector: int) -> None:
    """Copy to the destination the part of it that these sectors hold."""
    for i in range(len(sectors) // SECTOR):
        lead = (first_sector + i) * PAYLOAD - destination.start
        first, end = max(0, -lead), min(PAYLOAD, len(destination.data) - lead)
        if first < end:
            copy(destination.data[lead + first :], sectors[i * SECTOR + first : i * SECTOR + end])


@kernel
def admit(cache: BlockCache, section: Section, offset: int, sectors: Bytes) -> None:
    """Verify the checksums of blocks just read from byte `offset` of a file, and cache them."""
    cache.file = section.file
    damaged = first_damaged(cache.crc_table, sectors, section.crc_seed + offset // SECTOR)
    if damaged != NONE:
        cache.bad_sector = offset // SECTOR + damaged
        fail(BAD_CHECKSUM)
    size = cache.block_size
    for i in range((len(sectors) + size - 1) // size):
        slot = claim_slot(cache.slots, section.file << BLOCK_BITS | offset // size + i)
        copy(cache.blocks[slot * size :], sectors[i * size : min((i + 1) * size, len(sectors))])


@kernel
def read_ranges(cache: BlockCache, count: int) -> None:
    """Have the device fill the cache's first `count` ranges, in one exchange."""
    require(call_back(cache.callback, count) == 0, READ_FAILED)


@kernel
def read_blocks(
    cache: BlockCache, section: Section, first: int, end: int, destination: Destination
) -> None:
    """Copy the blocks `first` to `end` to the destination, reading the missing ones in one
    exchange. They must fit the staging area."""
    size = cache.block_size
    count, staged, run_end = 0, 0, NONE
    for block in range(first, end):
        length = min(size, section.file_size - block * size)
        slot = find_slot(cache.slots, section.file << BLOCK_BITS | block)
        if slot != NONE:
            copy_payload(
                destination,
                cache.blocks[slot * size : slot * size + length],
                block * size // SECTOR,
            )
            continue
        if block != run_end:
            cache.range_offset[count], cache.range_length[count] = block * size, 0
            cache.range_file[count], cache.range_staged_at[count] = section.file, staged
            count += 1
        cache.range_length[count - 1] += length
        staged += length
        run_end = block + 1
    if count:
        read_ranges(cache, count)
    for i in range(count):
        offset, length = cache.range_offset[i], cache.range_length[i]
        staged = cache.range_staged_at[i]
        admit(cache, section, offset, cache.staging[staged : staged + length])
        copy_payload(destination, cache.staging[staged : staged + length], offset // SECTOR)


@kernel
def check_within(cache: BlockCache, section: Section, start: int, end: int) -> None:
    """Fail unless `start` to `end` lies in the section, and note its file for the error message."""
    cache.file = section.file
    require(0 <= start <= end <= section.length, INCONSISTENT)


@kernel
def blocks_of(cache: BlockCache, section: Section, start: int, end: int) -> tuple[int, int]:
    """Return the range of the blocks that hold a section's bytes `start` to `end`."""
    block_payload = cache.block_size // SECTOR * PAYLOAD
    first = (section.start + start) // block_payload
    return first, (section.start + end - 1) // block_payload + 1 if start < end else first


@kernel
def read_into(cache: BlockCache, section: Section, start: int, end: int, target: Bytes) -> None:
    """Bring a section's bytes `start` to `end` into the cache, and into `target` if not empty."""
    check_within(cache, section, start, end)
    first, end_block = blocks_of(cache, section, start, end)
    destination = Destination(section.start + start, target)
    while first < end_block:
        stop = min(end_block, first + len(cache.staging) // cache.block_size)
        read_blocks(cache, section, first, stop, destination)
        first = stop


@kernel
def is_cached(cache: BlockCache, section: Section, at: int) -> bool:
    """Tell whether the cache has one of a section's bytes."""
    block, _ = blocks_of(cache, section, at, at + 1)
    return find_slot(cache.slots, section.file << BLOCK_BITS | block) != NONE


@kernel
def number_at(cache: BlockCache, section: Section, start: int, size: int) -> int:
    """Read a little-endian number of up to eight bytes from a section."""
    cache.word.fill(0)
    read_into(cache, section, start, start + size, cache.word[:size])
    return load_word(cache.word, 0)


@kernel
def prefetch(cache: BlockCache, section: Section, start: int, end: int) -> None:
    """Read at once what will be needed piece by piece, as far as the cache can hold it."""
    capacity = (len(cache.slots.key) - 1) * (cache.block_size // SECTOR * PAYLOAD)
    read_into(cache, section, start, min(end, start + capacity), cache.staging[:0])


@kernel
def fetch(cache: BlockCache, section: Section, start: int, end: int, arena: Arena) -> Bytes:
    """Return a copy of a section's bytes `start` to `end`, with the slack that `Bits` needs."""
    check_within(cache, section, start, end)
    record = take_bytes(arena, end - start + SLACK)
    read_into(cache, section, start, end, record[: end - start])
    record[end - start :].fill(0)
    return record
