"""How one thread's cache is divided among blocks, passages and decoded cells."""

from extmem.lang.decorators import kernel

SMALL_CELL_BYTES, PASSAGE_BYTES = 1024, 128  # in their caches, roughly
SCARCE_BYTES = 2 << 20  # a cache up to this size holds the decoded cells of few routes


@kernel
def cache_shares(size: int, block_size: int) -> tuple[int, int, int]:
    """Return the bytes for blocks, for passages and for cells. Where memory is scarce, the first
    two get more, since they are many times smaller than the decoded cells that they stand for."""
    scarce = min(size, SCARCE_BYTES)
    blocks = max(block_size, size // 4, 3 * scarce // 8)
    passages = min(max(size // 16, 3 * scarce // 16), max(0, size - blocks))
    return blocks, passages, max(0, size - blocks - passages)
