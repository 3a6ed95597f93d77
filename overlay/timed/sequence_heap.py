"""A sequence heap with one merge group, after Sanders, "Fast Priority Queues for Cached Memory".

New entries go into a small heap. When that is full it becomes a sorted run, and a second small heap
merges the runs. When there are too many of those, they are merged into one.
"""

from extmem.lang.decorators import hot_kernel
from extmem.lang.heap import Heap, pop, push
from extmem.lang.structs import Int64s, Struct

RUN_LENGTH, RUN_COUNT = 64, 64


class SequenceHeap(Struct):
    """A priority queue made of a small heap of new entries and sorted runs of older ones."""

    fresh: Heap
    heads: Heap  # of runs, by the cost at the head of each; it has as many vertex bits
    next: Int64s  # [run] -> the place of its head
    end: Int64s  # [run]
    run_count: int
    entries: Int64s  # the runs, as a heap has its entries
    used: int
    spare: Int64s  # as long


@hot_kernel
def add_run(heap: SequenceHeap, first: int) -> None:
    """Make the entries from `first` on a run."""
    run = heap.run_count
    heap.next[run], heap.end[run], heap.run_count = first, heap.used, run + 1
    push(heap.heads, run, heap.entries[first] >> heap.fresh.vertex_bits)


@hot_kernel
def take_head(heap: SequenceHeap) -> int:
    """Remove and return the least entry of all the runs."""
    run, _ = pop(heap.heads)
    heap.next[run] += 1
    if heap.next[run] < heap.end[run]:
        push(heap.heads, run, heap.entries[heap.next[run]] >> heap.fresh.vertex_bits)
    return heap.entries[heap.next[run] - 1]


@hot_kernel
def merge_runs(heap: SequenceHeap) -> None:
    count = 0
    while heap.heads.size:
        heap.spare[count] = take_head(heap)
        count += 1
    heap.entries, heap.spare, heap.used, heap.run_count = heap.spare, heap.entries, count, 0
    if count:
        add_run(heap, 0)


@hot_kernel
def clear_sequence(heap: SequenceHeap) -> None:
    heap.fresh.size = heap.heads.size = heap.run_count = heap.used = 0


@hot_kernel
def spill(heap: SequenceHeap) -> None:
    """Turn the new entries into runs, for as long as they fill one."""
    while heap.fresh.size >= RUN_LENGTH:
        if heap.run_count == RUN_COUNT:
            merge_runs(heap)
        for i in range(RUN_LENGTH):
            heap.entries[heap.used + i] = heap.fresh.entries[1]
            pop(heap.fresh)
        heap.used += RUN_LENGTH
        add_run(heap, heap.used - RUN_LENGTH)


@hot_kernel
def insert(heap: SequenceHeap, vertex: int, cost: int) -> None:
    spill(heap)
    push(heap.fresh, vertex, cost)


@hot_kernel
def take_least(heap: SequenceHeap) -> tuple[int, int]:
    """Remove the least entry, and return its vertex and cost."""
    fresh, bits = heap.fresh, heap.fresh.vertex_bits
    if fresh.size and (heap.heads.size == 0 or fresh.entries[1] <= heap.heads.entries[1]):
        return pop(fresh)
    entry = take_head(heap)
    return entry & (1 << bits) - 1, entry >> bits
