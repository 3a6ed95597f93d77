"""Planned reads: blocks that will be needed are listed first, and then read together.

`begin_plan` empties the list, `want` adds to it, and `read_planned` brings in what the cache lacks.
Two runs of blocks become one read where the gap between them costs the device less than another
request. What lies in a gap is neither checked nor cached.

A plan only saves reads: whoever needs the bytes still fetches them, and gets them either way.
"""

from extmem.blockcache import (
    BLOCK_BITS,
    BLOCK_MASK,
    BlockCache,
    ReadPlan,
    Section,
    admit,
    blocks_of,
    check_within,
    find_slot,
    read_ranges,
)
from extmem.lang.decorators import entry, kernel
from extmem.lang.intrinsics import as_many, copy
from extmem.lang.structs import NONE, Int64s
from extmem.records import Records, extent_of, next_stretch

MOST_FILES = 16  # of one plan: a patch, a schedule, and some parts of a graph and an overlay


@entry
def begin_plan(cache: BlockCache) -> None:
    """Empty the cache's plan."""
    cache.plan.count = cache.plan.file_count = 0


@kernel
def file_index(plan: ReadPlan, file: int) -> int:
    """Return where a plan has a section of a file; `file_count` if it has none."""
    sections, index = as_many(plan.sections, Section), 0
    while index < plan.file_count and sections[index].file != file:
        index += 1
    return index


@kernel
def add_key(plan: ReadPlan, key: int) -> None:
    """Add a block to a plan that has room for it, unless it is there already."""
    at = plan.count
    while at > 0 and plan.key[at - 1] > key:
        at -= 1
    if at == 0 or plan.key[at - 1] != key:
        copy(plan.key[at + 1 :], plan.key[at : plan.count])
        plan.key[at] = key
        plan.count += 1


@kernel
def want_blocks(plan: ReadPlan, section: Section, first: int, end: int) -> bool:
    """Add a file's blocks `first` to `end` to a plan, or return False if they may not all fit."""
    index = file_index(plan, section.file)
    if plan.count + end - first > len(plan.key) or index == MOST_FILES:
        return False
    if index == plan.file_count:
        as_many(plan.sections, Section)[index] = section
        plan.file_count += 1
    for block in range(first, end):
        add_key(plan, section.file << BLOCK_BITS | block)
    return True


@kernel
def want(cache: BlockCache, records: Records, first: int, end: int) -> bool:
    """Add whichever of the records `first` to `end` there are to the plan, or return False if the
    cache could not hold them together with the rest. The directory of a part is read at once."""
    first, stop = next_stretch(records, first, end)
    while first < stop:
        section, start, after = extent_of(cache, records, first, stop)
        check_within(cache, section, start, after)
        first_block, end_block = blocks_of(cache, section, start, after)
        if not want_blocks(cache.plan, section, first_block, end_block):
            return False
        first, stop = next_stretch(records, stop, end)
    return True


@entry
def want_each(cache: BlockCache, section: Section, blocks: Int64s) -> None:
    """Add some blocks of a section's file to the plan, as far as there is room."""
    for i in range(len(blocks)):
        want_blocks(cache.plan, section, blocks[i], blocks[i] + 1)


@kernel
def section_of(plan: ReadPlan, key: int) -> Section:
    """Return a section of the file of one of a plan's blocks."""
    return as_many(plan.sections, Section)[file_index(plan, key >> BLOCK_BITS)]


@kernel
def list_ranges(cache: BlockCache, keys: Int64s) -> tuple[int, int]:
    """List the ranges of one exchange, for as many of some ascending blocks as the staging area
    holds. Returns the number of ranges, and that of the blocks."""
    size, count, staged = cache.block_size, 0, 0
    for i in range(len(keys)):
        section, offset = section_of(cache.plan, keys[i]), (keys[i] & BLOCK_MASK) * size
        in_same_file = i > 0 and keys[i - 1] >> BLOCK_BITS == section.file
        gap = (keys[i] - keys[i - 1] - 1) * size if in_same_file else 0
        continues = in_same_file and gap <= section.widest_gap
        staged += gap * continues + size
        if staged > len(cache.staging):
            return count, i
        if not continues:
            cache.range_file[count], cache.range_offset[count] = section.file, offset
            cache.range_staged_at[count] = staged - size
            count += 1
        end = min(offset + size, section.file_size)
        cache.range_length[count - 1] = end - cache.range_offset[count - 1]
    return count, len(keys)


@kernel
def admit_staged(cache: BlockCache, keys: Int64s) -> None:
    """Take into the cache the blocks that `list_ranges` listed, once they are read."""
    at = 0
    for i in range(len(keys)):
        section, offset = section_of(cache.plan, keys[i]), (keys[i] & BLOCK_MASK) * cache.block_size
        end = cache.range_offset[at] + cache.range_length[at]
        at += cache.range_file[at] != section.file or offset >= end
        staged = cache.staging[cache.range_staged_at[at] + offset - cache.range_offset[at] :]
        admit(cache, section, offset, staged[: min(cache.block_size, section.file_size - offset)])


@entry
def read_planned(cache: BlockCache) -> None:
    """Bring the plan's blocks into the cache. Those that it has already become the newest first, so
    that the others do not push them out."""
    plan, missing_count = cache.plan, 0
    for i in range(plan.count):
        if find_slot(cache.slots, plan.key[i]) == NONE:
            plan.key[missing_count] = plan.key[i]
            missing_count += 1
    missing = plan.key[:missing_count]
    while len(missing):
        range_count, block_count = list_ranges(cache, missing)
        read_ranges(cache, range_count)
        admit_staged(cache, missing[:block_count])
        missing = missing[block_count:]


@kernel
def plan_numbered(cache: BlockCache, records: Records, ids: Int64s, shift: int) -> int:
    """Bring into the cache the record `id >> shift` for each of some ids, as far as it holds them.
    Returns how many of the ids that dealt with: at least one, if there are any."""
    begin_plan(cache)
    count = 0
    while count < len(ids):
        number = ids[count] >> shift
        is_repeated = count > 0 and number == ids[count - 1] >> shift
        if not (is_repeated or want(cache, records, number, number + 1) or count == 0):
            break
        count += 1
    read_planned(cache)
    return count
