"""Laying the caches out in memory. Each has a kernel that takes it from an arena, and one that says
how much that needs."""

from extmem.blobcache import SET_SIZE, BlobCache, clear_blobs
from extmem.blockcache import BlockCache, ReadPlan, Section, Slots, clear_blocks
from extmem.lang.arena import (
    ALIGNMENT,
    Arena,
    keep,
    take_bytes,
    take_int32s,
    take_int64s,
    take_uint32s,
)
from extmem.lang.decorators import entry, kernel
from extmem.lang.intrinsics import size_of
from extmem.readplan import MOST_FILES
from extmem.sectors import CRC_TABLE_WORDS, fill_crc_table

LONGEST_READ = 256 * 1024  # the most bytes that a kernel asks for in one exchange, but of a server
LONGEST_PLAN = 8192  # blocks
BLOB_ROW_BYTES = 32
SLOT_BYTES, RANGE_BYTES = 40, 32  # at most, with a slot's share of the hash table and the plan
SMALL_PARTS = 48 * ALIGNMENT  # bytes for the structs, and for aligning each part


@kernel
def power_of_two_from(value: int) -> int:
    """Return the least power of two that is at least `value`."""
    power = 1
    while power < value:
        power *= 2
    return power


@kernel
def block_counts(size: int, block_size: int, reads_ahead: bool) -> tuple[int, int]:
    """Return how many blocks a cache of some size holds, and how many it stages."""
    count = max(1, size // block_size)
    return count, max(1, LONGEST_READ // block_size, min(count, LONGEST_PLAN) * reads_ahead)


@kernel
def block_cache_bytes(size: int, block_size: int, reads_ahead: bool) -> int:
    count, staged = block_counts(size, block_size, reads_ahead)
    tables = 4 * CRC_TABLE_WORDS + SMALL_PARTS
    return count * (block_size + SLOT_BYTES) + staged * (block_size + RANGE_BYTES) + tables


@entry
def take_block_cache(arena: Arena, size: int, block_size: int, reads_ahead: bool) -> BlockCache:
    """Take an empty block cache. Its staging area comes first, so that it can begin on a page."""
    count, staged = block_counts(size, block_size, reads_ahead)
    staging = take_bytes(arena, staged * block_size)
    cache = keep(arena, BlockCache(block_size, take_bytes(arena, count * block_size)))
    slots = keep(arena, Slots(take_int64s(arena, count), take_int32s(arena, count)))
    slots.bucket = take_int32s(arena, power_of_two_from(count))
    slots.older, slots.newer = take_int32s(arena, count + 1), take_int32s(arena, count + 1)
    plan = keep(arena, ReadPlan(take_int64s(arena, min(count, LONGEST_PLAN))))
    plan.sections = take_bytes(arena, MOST_FILES * size_of(Section))
    cache.slots, cache.plan, cache.staging, cache.reads_ahead = slots, plan, staging, reads_ahead
    cache.range_file, cache.range_offset = take_int64s(arena, staged), take_int64s(arena, staged)
    cache.range_length = take_int64s(arena, staged)
    cache.range_staged_at = take_int64s(arena, staged)
    cache.crc_table, cache.word = take_uint32s(arena, CRC_TABLE_WORDS), take_bytes(arena, 8)
    fill_crc_table(cache.crc_table)
    clear_blocks(cache)
    return cache


@kernel
def blob_rows(size: int, row_bytes: int) -> int:
    return SET_SIZE * power_of_two_from(size // row_bytes // SET_SIZE)


@kernel
def blob_cache_bytes(size: int, row_bytes: int) -> int:
    return max(size, BLOB_ROW_BYTES * blob_rows(size, row_bytes)) + SMALL_PARTS


@entry
def take_blob_cache(arena: Arena, size: int, row_bytes: int) -> BlobCache:
    """Take an empty blob cache of `size` bytes, its table included. The table has a row for about
    each `row_bytes` of them."""
    rows = blob_rows(size, row_bytes)
    cache = keep(
        arena, BlobCache(take_bytes(arena, max(0, size - BLOB_ROW_BYTES * rows) & -ALIGNMENT))
    )
    cache.key, cache.owner = take_int64s(arena, rows), take_int64s(arena, rows)
    cache.position, cache.size = take_int64s(arena, rows), take_int64s(arena, rows)
    clear_blobs(cache)
    return cache
