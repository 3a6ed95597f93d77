"""A query by landmarks: grow a ball until it holds some, mark their routes to the end, and search
on through the marked vertices only.

Kontogiannis et al. call it CFCA with a binary heap, and OFCA with a sequence heap.
"""

from extmem.lang.decorators import entry, hot_kernel, kernel
from extmem.lang.intrinsics import require
from extmem.lang.status import INCONSISTENT
from extmem.lang.structs import NONE, Bytes, Int32s, Int64s, Struct
from layout.index import last_at_most
from overlay.guided.astar import AStarSearch, begin_pass, settle_next
from overlay.guided.conditions import time_in
from overlay.guided.explored import IS_SETTLED
from overlay.guided.heuristics import packed_value
from overlay.timed.sequence_heap import SequenceHeap, clear_sequence, spill, take_least
from overlay.timed.window_sampling import NO_TIER, SAMPLE_BITS

ON_A_ROUTE, IN_THE_BALL = 1, 2


class Summary(Struct):
    """One landmark's routes to all vertices, in each of its samples. An arc into a vertex is named
    by its index among those."""

    landmark: int
    bits: int
    first_arcs: Bytes  # [vertex] -> twice its arc in the first sample, plus 1 if that ever changes
    change: Int64s  # ascending: a vertex above a sample
    changed_to: Bytes  # [the same] -> an arc
    tier: Bytes  # [vertex]
    second: Int64s  # [sample]
    top_tier: Bytes  # [sample]


class LandmarkQuery(Struct):
    """The state of a query by landmarks: its search, the arcs into each vertex, and the marks."""

    search: AStarSearch
    is_landmark: Bytes  # [vertex]
    first_in: Int32s  # [vertex]
    tail: Int32s  # [first_in + an arc's index]
    period_s: int
    marks: Bytes  # [vertex]
    marked: Int32s
    marked_count: int
    has_sequence_heap: bool
    sequence: SequenceHeap  # its new entries are those in the search's own heap


@hot_kernel
def settle_nearest(query: LandmarkQuery) -> int:
    """Do as `settle_next`, with the query's kind of heap."""
    search, sequence = query.search, query.sequence
    if query.has_sequence_heap:
        spill(sequence)
        while search.ready_count == 0 and sequence.fresh.size + sequence.heads.size:
            vertex, search.key = take_least(sequence)
            if not search.heuristic.explored.vertices[vertex].state & IS_SETTLED:
                search.ready[0], search.ready_count = vertex, 1
    return settle_next(search)


@kernel
def mark(query: LandmarkQuery, vertex: int, kind: int) -> None:
    if not query.marks[vertex]:
        query.marks[vertex], query.marked[query.marked_count] = kind, vertex
        query.marked_count += 1


@entry
def grow_ball(query: LandmarkQuery, landmarks: Int64s) -> int:
    """Search until `landmarks` is full of settled ones or the search is over; return how many."""
    for i in range(query.marked_count):
        query.marks[query.marked[i]] = 0
    query.marked_count, query.search.heuristic.marks, count = 0, query.marks[:0], 0
    query.sequence.fresh = query.search.heap
    query.sequence.heads.vertex_bits = query.search.heap.vertex_bits
    clear_sequence(query.sequence)
    begin_pass(query.search)
    while count < len(landmarks):
        vertex = settle_nearest(query)
        if vertex == NONE:
            break
        mark(query, vertex, IN_THE_BALL)
        landmarks[count] = vertex
        count += query.is_landmark[vertex]
    return count


@kernel
def mark_route(query: LandmarkQuery, summary: Summary, sample: int, vertex: int) -> None:
    """Mark a sample's route to a vertex, backward until it meets the ball."""
    for _ in range(len(query.marks)):
        if query.marks[vertex] == IN_THE_BALL:
            return
        mark(query, vertex, ON_A_ROUTE)
        first = packed_value(summary.first_arcs, summary.bits, vertex)
        at = last_at_most(summary.change, vertex << SAMPLE_BITS | sample) if first & 1 else NONE
        has_changed = at != NONE and summary.change[at] >> SAMPLE_BITS == vertex
        arc = packed_value(summary.changed_to, summary.bits, at) if has_changed else first >> 1
        vertex = query.tail[query.first_in[vertex] + arc]
    require(False, INCONSISTENT)


@entry
def mark_routes(query: LandmarkQuery, summary: Summary) -> None:
    """Mark a landmark's routes to the end, in the samples before and after it is reached."""
    heuristic, pricing = query.search.heuristic, query.search.heuristic.explored.pricing
    clock = pricing.departure + time_in(
        pricing.conditions, heuristic.explored.vertices[summary.landmark].cost
    )
    second = clock // pricing.conditions.metric.schedule.ticks_per_second % query.period_s
    for i in range(len(heuristic.ends)):
        vertex, before = heuristic.ends[i].vertex, last_at_most(summary.second, second)
        tier, after = summary.tier[vertex], (before + 1) % len(summary.second)
        if tier != NO_TIER:
            while summary.top_tier[before] < tier:
                before -= 1
            require(summary.top_tier[0] >= tier, INCONSISTENT)
            while summary.top_tier[after] < tier:
                after = (after + 1) % len(summary.second)
            mark_route(query, summary, before, vertex)
            mark_route(query, summary, after, vertex)


@entry
def follow_marks(query: LandmarkQuery) -> None:
    """Finish the search, through marked vertices only."""
    query.search.heuristic.marks = query.marks
    while settle_nearest(query) != NONE:
        pass
