"""Delta-stepping, on one thread or on several, with no barrier between buckets.

Vertices whose labels have fallen wait in chunks, each for one bucket of costs. A thread fills a few
chunks of its own, hands the full ones to a shared pool, and always takes the lowest bucket in
sight. A vertex that was scanned too early is simply scanned again. Threads spin while another holds
the pool's lock, and while they have no work.
"""

from extmem.lang.decorators import entry, hot_kernel, kernel
from extmem.lang.heap import LAST, Heap, pop, push
from extmem.lang.intrinsics import load_shared, require, swap_if, trailing_zeros
from extmem.lang.status import NO_ROOM
from extmem.lang.structs import NONE, Int64s, Struct
from overlay.timed.dijkstra import UNREACHED, TreeSearch, cost_along, label_of

CHUNK, COUNT = 64, 0  # a chunk's words: its count, and then entries like a heap's
OWN_CHUNKS = 32
LOCK, LOWEST, BUSY, IS_ABANDONED = range(4)  # the pool's signals


class ChunkPool(Struct):
    """The chunks that threads have handed over, and the signals by which they share them."""

    tree: TreeSearch
    delta_bits: int  # a bucket is 2 to this wide
    is_shared: bool
    signals: Int64s
    chunks: Int64s
    full: Heap  # of chunks, by bucket
    unused: Int64s  # a stack of chunks
    unused_count: int
    made: int  # how many of the chunks were ever used


class ThreadChunks(Struct):
    """One thread's chunks."""

    pool: ChunkPool
    chunks: Int64s  # [CHUNK * (bucket % OWN_CHUNKS)]; one more is the one being scanned
    bucket: Int64s  # [bucket % OWN_CHUNKS]
    filled: int  # a bit for each chunk that holds something


@hot_kernel
def lock(pool: ChunkPool) -> None:
    """Spin until this thread holds the pool; give up if another thread has failed."""
    while pool.is_shared and swap_if(pool.signals, LOCK, 0, 1):
        require(load_shared(pool.signals, IS_ABANDONED) == 0, NO_ROOM)


@hot_kernel
def unlock(pool: ChunkPool) -> None:
    """Publish the pool's lowest bucket, and release the pool."""
    lowest = pool.full.entries[1] >> pool.full.vertex_bits if pool.full.size else LAST
    swap_if(pool.signals, LOWEST, pool.signals[LOWEST], lowest)
    if pool.is_shared:
        swap_if(pool.signals, LOCK, 1, 0)


@hot_kernel
def move_chunk(target: Int64s, source: Int64s) -> None:
    for i in range(source[COUNT] + 1):
        target[i] = source[i]
    source[COUNT] = 0


@hot_kernel
def share_chunk(own: ThreadChunks, slot: int) -> None:
    """Move one of a thread's chunks into the pool."""
    pool = own.pool
    lock(pool)
    if pool.unused_count:
        pool.unused_count -= 1
        chunk = pool.unused[pool.unused_count]
    else:
        require(pool.made < len(pool.unused), NO_ROOM)
        chunk, pool.made = pool.made, pool.made + 1
    move_chunk(pool.chunks[CHUNK * chunk :], own.chunks[CHUNK * slot :])
    push(pool.full, chunk, own.bucket[slot])
    unlock(pool)
    own.filled &= ~(1 << slot)


@hot_kernel
def improve(own: ThreadChunks, vertex: int, cost: int, arc: int) -> None:
    """Lower a vertex's label and queue the vertex. Only a strictly lower cost replaces a label, so
    the arcs form a tree."""
    pool, tree = own.pool, own.pool.tree
    held = load_shared(tree.label, vertex)
    while True:
        if cost >= held >> tree.bits:
            return
        if not pool.is_shared:
            tree.label[vertex] = label_of(tree, cost, arc)
            break
        expected, held = held, swap_if(tree.label, vertex, held, label_of(tree, cost, arc))
        if held == expected:
            break
    bucket = cost >> pool.delta_bits
    slot = bucket % OWN_CHUNKS
    chunk = own.chunks[CHUNK * slot :]
    if chunk[COUNT] == CHUNK - 1 or (chunk[COUNT] and own.bucket[slot] != bucket):
        share_chunk(own, slot)
    chunk[COUNT] += 1
    chunk[chunk[COUNT]], own.bucket[slot] = cost << tree.bits | vertex, bucket
    own.filled |= 1 << slot


@hot_kernel
def take_shared(own: ThreadChunks, was_idle: bool) -> bool:
    """Take the pool's lowest chunk for scanning, and tell whether there was one."""
    pool = own.pool
    lock(pool)
    is_taken = pool.full.size > 0
    if is_taken:
        chunk, _ = pop(pool.full)
        pool.unused[pool.unused_count] = chunk
        pool.unused_count += 1
        move_chunk(own.chunks[CHUNK * OWN_CHUNKS :], pool.chunks[CHUNK * chunk :])
        swap_if(pool.signals, BUSY, pool.signals[BUSY], pool.signals[BUSY] + was_idle)
    unlock(pool)
    return is_taken


@hot_kernel
def take_lowest(own: ThreadChunks) -> bool:
    """Take the lowest chunk of this thread or the pool, and tell whether there was one."""
    lowest, slot, left = LAST, NONE, own.filled
    while left:
        if own.bucket[trailing_zeros(left)] < lowest:
            lowest, slot = own.bucket[trailing_zeros(left)], trailing_zeros(left)
        left &= left - 1
    if load_shared(own.pool.signals, LOWEST) < lowest and take_shared(own, False):
        return True
    if slot != NONE:
        move_chunk(own.chunks[CHUNK * OWN_CHUNKS :], own.chunks[CHUNK * slot :])
        own.filled &= ~(1 << slot)
    return slot != NONE


@hot_kernel
def scan_chunk(own: ThreadChunks) -> None:
    """Relax the arcs of each vertex in the taken chunk whose label has not fallen since."""
    tree, chunk = own.pool.tree, own.chunks[CHUNK * OWN_CHUNKS :]
    graph, bits = tree.flat.graph, tree.bits
    for i in range(1, chunk[COUNT] + 1):
        vertex, cost = chunk[i] & (1 << bits) - 1, chunk[i] >> bits
        if cost == load_shared(tree.label, vertex) >> bits:
            for arc in range(graph.first_out[vertex], graph.first_out[vertex + 1]):
                to_beat = load_shared(tree.label, graph.head[arc]) >> bits
                improve(own, graph.head[arc], cost_along(tree, arc, cost, to_beat), arc)


@kernel
def wait_for_work(own: ThreadChunks) -> bool:
    """Wait for a chunk from the pool and take it; return False when there will be no more. The last
    busy thread looks once more after it rests."""
    signals = own.pool.signals
    while not load_shared(signals, IS_ABANDONED):
        is_over = load_shared(signals, BUSY) == 0
        if load_shared(signals, LOWEST) != LAST and take_shared(own, True):
            return True
        if is_over:
            break
    return False


@entry
def begin_stepping(own: ThreadChunks, starts: Int64s, costs: Int64s) -> None:
    """Clear the labels and the pool, and put the starts into the pool."""
    pool = own.pool
    pool.tree.label.fill(UNREACHED)
    pool.signals.fill(0)
    pool.signals[LOWEST], pool.full.size, pool.unused_count, pool.made = LAST, 0, 0, 0
    for i in range(len(starts)):
        improve(own, starts[i], costs[i], pool.tree.no_arc)
    while own.filled:
        share_chunk(own, trailing_zeros(own.filled))


@entry
def run_stepping(own: ThreadChunks) -> None:
    """Scan chunks until the tree is complete. Any number of threads may join in, each with its own
    chunks, at any time."""
    pool = own.pool
    while wait_for_work(own):
        scan_chunk(own)
        while take_lowest(own):
            scan_chunk(own)
        lock(pool)
        swap_if(pool.signals, BUSY, pool.signals[BUSY], pool.signals[BUSY] - 1)
        unlock(pool)
