"""What importing times must look up in the cells."""

from extmem.lang.decorators import entry, kernel
from extmem.lang.intrinsics import place, size_of
from extmem.lang.structs import Int64s, Struct
from layout.edges import NO_ARC, cell_of, global_id, index_of
from layout.graph import has_cell
from overlay.metric.hills import level_lengths
from overlay.metric.inside import Metric, read_roads
from overlay.metric.schedule import listed_arcs, numbers_of
from overlay.search.workspace import RowBuffer, Workspace, load_streets, next_row


class FifoCheck(Struct):
    """The inputs and the output of a check for roads whose times break FIFO."""

    timed: Metric
    bare: Metric
    longest: Int64s  # [number] -> the most length or weight at which its pattern keeps FIFO
    unlisted: int  # numbers below this are of whole classes, and each is reported once
    out: RowBuffer


class FifoViolation(Struct):
    """A road on which a later start could arrive sooner, with its number in the schedule."""

    arc_id: int
    number: int


@entry
def ways_of_arcs(work: Workspace, metric: Metric, arc_ids: Int64s, ways: Int64s) -> None:
    """Write the way that its street cell stores for each of some arc ids."""
    for i in range(len(arc_ids)):
        ways[i] = load_streets(work, metric, cell_of(arc_ids[i])).way[index_of(arc_ids[i])]


@kernel
def check_road(check: FifoCheck, arc_id: int, number: int, base: int) -> None:
    """Write a `FifoViolation` if a road is too long for its pattern to keep FIFO."""
    if base > check.longest[number]:
        place(next_row(check.out, size_of(FifoViolation)), FifoViolation(arc_id, number))
        if number < check.unlisted:
            check.longest[number] = NO_ARC


@entry
def find_fifo_violations(work: Workspace, check: FifoCheck, first: int, end: int) -> None:
    """Write a `FifoViolation` for each road of some cells whose times break FIFO."""
    check.out.count = 0
    for cell in range(first, end):
        work.scratch.used = 0
        if not has_cell(check.bare.graph, cell):
            continue
        if check.bare.graph.has_streets:
            streets = load_streets(work, check.timed, cell)
            for arc in range(len(streets.way)):
                time_dm, _ = level_lengths(check.timed.costing, streets, arc)
                check_road(check, global_id(cell, arc), streets.way[arc], time_dm)
            continue
        weight = read_roads(work.blocks, check.bare, cell, False, work.scratch).edges.cost
        listed = listed_arcs(work.blocks, check.timed.schedule, cell, work.scratch)
        number = numbers_of(listed, len(weight), work.scratch)
        for arc in range(len(weight)):
            check_road(
                check,
                global_id(cell, arc),
                number[arc],
                0 if weight[arc] == NO_ARC else weight[arc],
            )
