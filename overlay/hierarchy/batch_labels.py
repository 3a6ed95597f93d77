"""Labels for a batch of sources at once: one, several in 64 bits, or sixteen in SIMD lanes."""

from extmem.lang.decorators import hot_kernel, kernel
from extmem.lang.intrinsics import require
from extmem.lang.lanes import (
    LANE_COUNT,
    Lanes,
    add_lanes,
    any_less,
    broadcast,
    least,
    load_lanes,
    store_lanes,
    where_less,
)
from extmem.lang.status import NO_ROOM
from extmem.lang.structs import UInt32s
from overlay.customize.multisource import UNREACHED
from overlay.hierarchy.upward import ArcLists, BatchLabels, HierarchyJob, count_of
from overlay.metric.measures import LENGTH, TIME, measure_of, part_of, plus
from overlay.search.dijkstra import INFINITY, measure_at

TIMES, LENGTHS = LANE_COUNT, 2 * LANE_COUNT  # where these planes begin in a row, after its costs
TARGETS_AT_ONCE = 128  # their rows stay in the processor's cache


@kernel
def clear_rows(rows: BatchLabels, first: int, end: int) -> None:
    """Mark some rows as unreached. It fails with NO_ROOM if there are not so many."""
    require(end <= rows.capacity, NO_ROOM)
    if rows.planes:
        size = LANE_COUNT * rows.planes
        rows.lanes[size * first : size * end].fill(UNREACHED)
    else:
        rows.cost[rows.width * first : rows.width * end].fill(INFINITY)


@hot_kernel
def improve_lane(rows: BatchLabels, row: int, lane: int, cost: int, measure: int) -> None:
    """Give one source's label in a row a cost and a measure, if that is cheaper."""
    if rows.planes:
        at = LANE_COUNT * rows.planes * row + lane
        if cost < rows.lanes[at]:
            rows.lanes[at] = cost
            if rows.planes > 1:
                rows.lanes[at + TIMES] = part_of(measure, TIME)
                rows.lanes[at + LENGTHS] = part_of(measure, LENGTH)
    elif cost < rows.cost[rows.width * row + lane]:
        rows.cost[rows.width * row + lane] = cost
        if len(rows.measure):
            rows.measure[rows.width * row + lane] = measure


@hot_kernel
def load_plus(lanes: UInt32s, at: int, addend: int) -> Lanes:
    """Load sixteen lanes and add the same number to each."""
    return add_lanes(load_lanes(lanes, at), broadcast(addend))


@hot_kernel
def relax_lanes(rows: BatchLabels, row: int, other: int, cost: int, measure: int) -> None:
    """Do what `relax_row` does, for labels that are in SIMD lanes."""
    lanes, size = rows.lanes, LANE_COUNT * rows.planes
    at, source = size * row, size * other
    candidate, known = load_plus(lanes, source, cost), load_lanes(lanes, at)
    store_lanes(lanes, at, least(candidate, known))
    for plane in range(TIMES, size if any_less(candidate, known) else 0, LANE_COUNT):
        part = load_plus(
            lanes, source + plane, part_of(measure, TIME if plane == TIMES else LENGTH)
        )
        store_lanes(
            lanes, at + plane, where_less(candidate, known, part, load_lanes(lanes, at + plane))
        )


@hot_kernel
def relax_row(rows: BatchLabels, row: int, other: int, cost: int, measure: int) -> None:
    """Lower a row's labels to those of the row `other` plus `cost`, where that is cheaper."""
    labels, at, source = rows.cost, rows.width * row, rows.width * other
    if rows.planes:
        relax_lanes(rows, row, other, cost, measure)
    elif len(rows.measure):
        for lane in range(rows.width):
            if labels[source + lane] + cost < labels[at + lane]:
                labels[at + lane] = labels[source + lane] + cost
                rows.measure[at + lane] = plus(rows.measure[source + lane], measure)
    else:
        for lane in range(rows.width):
            labels[at + lane] = min(labels[at + lane], labels[source + lane] + cost)


@hot_kernel
def sweep_one(arcs: ArcLists, rows: BatchLabels, first_row: int) -> None:
    """Do what `sweep` does, for one source without measures."""
    first, head, cost, label = arcs.first, arcs.head, arcs.cost, rows.cost
    for vertex in range(count_of(arcs)):
        best = label[first_row + vertex]
        for arc in range(first[vertex], first[vertex + 1]):
            best = min(best, label[head[arc]] + cost[arc])
        label[first_row + vertex] = best


@hot_kernel
def sweep_lanes(arcs: ArcLists, rows: BatchLabels, first_row: int) -> None:
    """Do what `sweep` does, for labels in SIMD lanes without measures."""
    first, head, cost, lanes = arcs.first, arcs.head, arcs.cost, rows.lanes
    for vertex in range(count_of(arcs)):
        best = load_lanes(lanes, LANE_COUNT * (first_row + vertex))
        for arc in range(first[vertex], first[vertex + 1]):
            best = least(best, load_plus(lanes, LANE_COUNT * head[arc], cost[arc]))
        store_lanes(lanes, LANE_COUNT * (first_row + vertex), best)


@hot_kernel
def sweep_measured_lanes(arcs: ArcLists, rows: BatchLabels, first_row: int) -> None:
    """Do what `sweep` does, for labels in SIMD lanes with times and lengths."""
    first, head, cost, measure, lanes = arcs.first, arcs.head, arcs.cost, arcs.measure, rows.lanes
    for vertex in range(count_of(arcs)):
        at = 3 * LANE_COUNT * (first_row + vertex)
        best, time = load_lanes(lanes, at), load_lanes(lanes, at + TIMES)
        length = load_lanes(lanes, at + LENGTHS)
        for arc in range(first[vertex], first[vertex + 1]):
            above = 3 * LANE_COUNT * head[arc]
            candidate = load_plus(lanes, above, cost[arc])
            later = load_plus(lanes, above + TIMES, part_of(measure[arc], TIME))
            further = load_plus(lanes, above + LENGTHS, part_of(measure[arc], LENGTH))
            time = where_less(candidate, best, later, time)
            length, best = where_less(candidate, best, further, length), least(candidate, best)
        store_lanes(lanes, at, best)
        store_lanes(lanes, at + TIMES, time)
        store_lanes(lanes, at + LENGTHS, length)


@hot_kernel
def sweep(arcs: ArcLists, rows: BatchLabels, first_row: int) -> None:
    """Relax each vertex's row, from `first_row` on, with the rows of its arcs' heads."""
    if rows.planes == 1:
        sweep_lanes(arcs, rows, first_row)
    elif rows.planes:
        sweep_measured_lanes(arcs, rows, first_row)
    elif not len(arcs.measure) and rows.width == 1:
        sweep_one(arcs, rows, first_row)
    else:
        for vertex in range(count_of(arcs)):
            for arc in range(arcs.first[vertex], arcs.first[vertex + 1]):
                measure = measure_at(arcs.measure, arc)
                relax_row(rows, first_row + vertex, arcs.head[arc], arcs.cost[arc], measure)


@hot_kernel
def copy_lane_to_table(
    job: HierarchyJob, lane: int, first_row: int, count: int, table_index: int
) -> None:
    """Copy one source's labels in `count` rows to the table, from `table_index` on."""
    rows, cost = job.rows, job.cost[table_index:]
    measure = job.measure[table_index * (len(job.measure) > 0) :]
    lanes, size = rows.lanes, LANE_COUNT * rows.planes
    for i in range(count if rows.planes else 0):
        label = lanes[size * (first_row + i) + lane]
        cost[i] = label if label < UNREACHED else INFINITY
    for i in range(count if rows.planes > 1 else 0):
        at = size * (first_row + i) + lane
        measure[i] = measure_of(lanes[at + TIMES], lanes[at + LENGTHS])
    for i in range(0 if rows.planes else count):
        cost[i] = rows.cost[rows.width * (first_row + i) + lane]
        if len(measure):
            measure[i] = rows.measure[rows.width * (first_row + i) + lane]


@kernel
def copy_to_table(job: HierarchyJob, first_row: int, first: int, end: int) -> None:
    """Copy the targets' labels, in rows from `first_row` on, to the table's rows of the sources
    from `first` to `end`."""
    count = count_of(job.targets.places)
    for target in range(0, count, TARGETS_AT_ONCE):
        for lane in range(end - first):
            row = first + lane - job.first
            table_index = (job.row_of[row] if len(job.row_of) else row) * count + target
            copy_lane_to_table(
                job, lane, first_row + target, min(TARGETS_AT_ONCE, count - target), table_index
            )
