"""What the algorithms share: the graphs, labels that are cheap to reset, and the upward search.

An algorithm has two entry points. One selects the targets: it does, once, the work that depends on
them alone. The other fills some rows of the table. A place is a source or a target, and its search
space is all the vertices above it.
"""

from extmem.lang.arena import Arena
from extmem.lang.decorators import entry, hot_kernel, kernel
from extmem.lang.heap import Heap, pop, push
from extmem.lang.intrinsics import as_many, require
from extmem.lang.status import INCONSISTENT, NO_ROOM
from extmem.lang.structs import NONE, Bytes, Int32s, Int64s, Struct, UInt32s
from overlay.metric.measures import LENGTH, TIME, part_of, plus
from overlay.search.dijkstra import INFINITY, measure_at

LONGEST_PATH = 2**58


class ArcLists(Struct):
    """Adjacency arrays: of a graph, or of places, whose arcs lead to their seeds."""

    first: Int32s  # [vertex]; one more closes the last
    head: Int32s  # [arc]
    cost: Int64s
    measure: Int64s  # may be empty


class HierarchySide(Struct):
    """The sources or the targets of a table, and the arcs that searches from them use."""

    places: ArcLists
    arcs: ArcLists  # upward: in the direction of travel for sources, against it for targets
    opposite_arcs: ArcLists  # the other side's `arcs`


class TentativeLabels(Struct):
    """A label for each vertex or place, with a list of those set, so that resetting is cheap."""

    cost: Int64s  # [key]; INFINITY unless touched
    measure: Int64s
    touched: Int32s
    count: int


class VertexSlots(Struct):
    """A numbering of some vertices."""

    slot: Int32s  # [vertex]; NONE unless listed
    vertex: Int32s  # [slot]
    count: int


class LabelEntry(Struct):
    """One entry of a label, where the key is a vertex, or of a bucket, where it is a place."""

    key: int
    cost: int
    measure: int


class EntryRuns(Struct):
    """A run of entries for each of some vertices."""

    slots: VertexSlots
    start: Int64s  # [slot]
    end: Int64s


class BatchLabels(Struct):
    """A label for each of a batch of places, at each of some vertices."""

    width: int
    capacity: int
    cost: Int64s  # [width * row + lane]
    measure: Int64s  # the same; may be empty
    planes: int  # 0; or else the labels are in `lanes`: costs, and with 3 also times and lengths
    lanes: UInt32s  # [LANE_COUNT * (planes * row + plane) + lane]


class HierarchyJob(Struct):
    """One table's input, the rows to fill, and the memory of all the algorithms."""

    sources: HierarchySide
    targets: HierarchySide
    variant: int  # of the algorithm
    first: int  # the sources of the rows to fill
    end: int
    row_of: Int64s  # [source - first] -> its row, for batches; empty if they are in order
    cost: Int64s  # out: [row * target count + target]
    measure: Int64s  # the same; may be empty
    labels: TentativeLabels
    heap: Heap
    stack: Int32s  # for `number_search_space`: pairs of a vertex and its next arc
    entries: Bytes  # `LabelEntry`s
    entry_count: int
    selected_count: int  # the entries that selecting made
    of_sources: EntryRuns
    of_targets: EntryRuns
    first_incoming: Int32s  # for `IncomingArcs.first`; NONE between calls
    rows: BatchLabels
    selected_arcs: ArcLists  # the targets' arcs that are needed, between slots
    seed_arcs: ArcLists  # from the targets to slots
    label_start: Int64s  # [target] -> its first entry; one more closes the last
    arena: Arena


@kernel
def count_of(arcs: ArcLists) -> int:
    """Return the number of vertices or places."""
    return len(arcs.first) - 1


@hot_kernel
def improve_label(labels: TentativeLabels, key: int, cost: int, measure: int) -> bool:
    """Set a label if the cost is lower than its own, and return whether it was."""
    if cost >= labels.cost[key]:
        return False
    if labels.cost[key] == INFINITY:
        labels.touched[labels.count] = key
        labels.count += 1
    labels.cost[key], labels.measure[key] = cost, measure
    return True


@hot_kernel
def clear_labels(labels: TentativeLabels) -> None:
    for i in range(labels.count):
        labels.cost[labels.touched[i]] = INFINITY
    labels.count = 0


@hot_kernel
def slot_for(slots: VertexSlots, vertex: int) -> int:
    """Return a vertex's slot, giving it the next if it has none."""
    if slots.slot[vertex] < 0:
        slots.slot[vertex], slots.vertex[slots.count] = slots.count, vertex
        slots.count += 1
    return slots.slot[vertex]


@hot_kernel
def clear_slots(slots: VertexSlots) -> None:
    for i in range(slots.count):
        slots.slot[slots.vertex[i]] = NONE
    slots.count = 0


@hot_kernel
def add_entry(job: HierarchyJob, key: int, cost: int, measure: int) -> None:
    entries = as_many(job.entries, LabelEntry)
    require(job.entry_count < len(entries), NO_ROOM)
    entries[job.entry_count] = LabelEntry(key, cost, measure)
    job.entry_count += 1


@hot_kernel
def relax_run(job: HierarchyJob, start: int, end: int, cost: int, measure: int) -> None:
    """Improve the tentative labels with a run of entries, each with a cost and a measure added."""
    entries, shared = as_many(job.entries, LabelEntry), job.labels
    # A local copy can live in registers.
    labels = TentativeLabels(shared.cost, shared.measure, shared.touched, shared.count)
    for at in range(start, end):
        one = entries[at]
        if one.cost + cost < labels.cost[one.key]:
            improve_label(labels, one.key, one.cost + cost, plus(one.measure, measure))
    shared.count = labels.count


@hot_kernel
def relax_arcs(job: HierarchyJob, arcs: ArcLists, tail: int, cost: int, measure: int) -> None:
    """Relax the arcs of a vertex or a place that is reached at `cost`, and queue improved heads."""
    for arc in range(arcs.first[tail], arcs.first[tail + 1]):
        head, candidate = arcs.head[arc], cost + arcs.cost[arc]
        if candidate < job.labels.cost[head]:
            improve_label(job.labels, head, candidate, plus(measure, measure_at(arcs.measure, arc)))
            push(job.heap, head, candidate)


@hot_kernel
def is_stalled(labels: TentativeLabels, opposite_arcs: ArcLists, vertex: int) -> bool:
    """Whether it is cheaper to come down to a vertex from one above."""
    for arc in range(opposite_arcs.first[vertex], opposite_arcs.first[vertex + 1]):
        if labels.cost[opposite_arcs.head[arc]] + opposite_arcs.cost[arc] < labels.cost[vertex]:
            return True
    return False


@hot_kernel
def search_up(job: HierarchyJob, side: HierarchySide, place: int, stalls: bool) -> int:
    """Add an entry for each vertex settled from a place, and return the first."""
    labels, start = job.labels, job.entry_count
    clear_labels(labels)
    relax_arcs(job, side.places, place, 0, 0)
    while job.heap.size:
        vertex, cost = pop(job.heap)
        if cost == labels.cost[vertex] and not (
            stalls and is_stalled(labels, side.opposite_arcs, vertex)
        ):
            add_entry(job, vertex, cost, labels.measure[vertex])
            relax_arcs(job, side.arcs, vertex, cost, labels.measure[vertex])
    return start


@hot_kernel
def number_search_space(
    job: HierarchyJob, side: HierarchySide, place: int, slots: VertexSlots
) -> None:
    """Give a slot to each vertex above a place that has none, after those above it."""
    arcs, stack, seeds = side.arcs, job.stack, side.places
    for seed in range(seeds.first[place], seeds.first[place + 1]):
        vertex, depth = seeds.head[seed], 0
        arc = arcs.first[vertex]
        while slots.slot[vertex] == NONE:
            end = arcs.first[vertex + 1]
            while arc < end and slots.slot[arcs.head[arc]] != NONE:
                arc += 1
            if arc < end:
                stack[depth], stack[depth + 1], depth = vertex, arc + 1, depth + 2
                vertex = arcs.head[arc]
                arc = arcs.first[vertex]
            else:
                slot_for(slots, vertex)
                if depth:
                    vertex, arc, depth = stack[depth - 2], stack[depth - 1], depth - 2


@kernel
def begin_selecting(job: HierarchyJob) -> None:
    """Drop the slots, the entries and the arena's contents that an earlier table left."""
    clear_slots(job.of_sources.slots)
    clear_slots(job.of_targets.slots)
    job.entry_count = job.selected_count = job.arena.used = 0


@entry
def search_space_size(job: HierarchyJob, side: HierarchySide) -> int:
    """Return the number of arcs above all the places of a side."""
    slots, count = job.of_sources.slots, 0
    clear_slots(slots)
    for place in range(count_of(side.places)):
        number_search_space(job, side, place, slots)
    for slot in range(slots.count):
        count += side.arcs.first[slots.vertex[slot] + 1] - side.arcs.first[slots.vertex[slot]]
    return count


@entry
def longest_path(arcs: ArcLists, longest: Int64s) -> int:
    """Return a bound on every cost, time and length along the arcs, and check all that hot kernels
    trust. `longest` has room for each vertex."""
    require(arcs.first[0] == 0 and arcs.first[len(longest)] == len(arcs.head), INCONSISTENT)
    most = 0
    for vertex in range(len(longest)):
        require(arcs.first[vertex] <= arcs.first[vertex + 1], INCONSISTENT)
        longest[vertex] = 0
        for arc in range(arcs.first[vertex], arcs.first[vertex + 1]):
            head, cost, measure = arcs.head[arc], arcs.cost[arc], measure_at(arcs.measure, arc)
            require(0 <= head < vertex and 0 <= cost < LONGEST_PATH and measure >= 0, INCONSISTENT)
            largest = max(cost, max(part_of(measure, TIME), part_of(measure, LENGTH)))
            longest[vertex] = max(longest[vertex], longest[head] + largest)
        most = max(most, longest[vertex])
        require(most < LONGEST_PATH, INCONSISTENT)
    return most
