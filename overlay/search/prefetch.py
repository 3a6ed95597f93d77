"""Planning the reads of cells: which records a request will need for those that are not decoded.

Each `want_` kernel adds to the block cache's plan, and returns False if that is full. See
`extmem.readplan`.
"""

from extmem.blobcache import find_blob
from extmem.lang.arena import take_int64s
from extmem.lang.bits import Bits
from extmem.lang.decorators import entry, kernel
from extmem.lang.structs import NONE, Int64s
from extmem.readplan import begin_plan, plan_numbered, read_planned, want
from extmem.records import Records
from layout.edges import cell_of
from layout.graph import parent_of, root_of
from layout.index import last_at_most
from overlay.metric.inside import Metric, frame_record
from overlay.metric.searchgraph import BACKWARD, FORWARD
from overlay.search.passagecache import find_passage
from overlay.search.request import Request
from overlay.search.workspace import SHAPES, STREETS, Workspace, blob_key, graph_key


@kernel
def is_decoded(work: Workspace, owner: int, key: int) -> bool:
    return len(find_blob(work.decoded, owner, key)) > 0


@kernel
def want_roads(work: Workspace, metric: Metric, cell: int) -> bool:
    """Want what `read_roads` and `read_live_streets` read for a level-1 cell."""
    fits = want(work.blocks, metric.graph.cells, cell, cell + 1)
    return fits and (
        not metric.is_timed or want(work.blocks, metric.schedule.cells, cell, cell + 1)
    )


@kernel
def want_children(work: Workspace, metric: Metric, cell: int) -> bool:
    """Want what `read_children` reads for a cell above level 1."""
    first, end = frame_record(metric.graph, cell), frame_record(metric.graph, cell + 1)
    if metric.graph.has_streets and not metric.is_measured:
        end -= (end - first) // 2
    if not want(work.blocks, metric.overlay, first, end):
        return False
    first_replaced = last_at_most(metric.replaced, first - 1) + 1
    end_replaced = last_at_most(metric.replaced, end - 1) + 1
    return first_replaced == end_replaced or want(
        work.blocks, metric.patch, first_replaced, end_replaced
    )


@kernel
def want_graph(work: Workspace, metric: Metric, cell: int, direction: int) -> bool:
    """Want what `load_graph` would read."""
    if is_decoded(work, metric.version, graph_key(metric, cell, direction)):
        return True
    if cell >= metric.graph.leaf_count:
        return want_children(work, metric, cell)
    if metric.graph.has_streets:
        return want_streets(work, metric, cell)
    return want_roads(work, metric, cell)


@kernel
def want_passage(work: Workspace, metric: Metric, passage: int) -> bool:
    """Want what unpacking a passage by one level would read."""
    is_cached = find_passage(work.passages, metric.version, passage, Bits())
    return is_cached or want_graph(work, metric, cell_of(passage), FORWARD)


@kernel
def want_streets(work: Workspace, metric: Metric, cell: int) -> bool:
    """Want what `load_streets` would read."""
    key = blob_key(cell, STREETS)
    return is_decoded(work, metric.version, key) or want_roads(work, metric, cell)


@kernel
def want_shapes(work: Workspace, shapes: Records, cell: int) -> bool:
    """Want what `load_shaped_cell` would read besides the streets."""
    key = blob_key(cell, SHAPES)
    return is_decoded(work, shapes.section.file, key) or want(work.blocks, shapes, cell, cell + 1)


@kernel
def plan_streets(work: Workspace, metric: Metric, shapes: Records, arc_ids: Int64s) -> int:
    """Read the streets along a path, and their shapes unless that section is empty, as far as the
    block cache holds them. Returns how many of the arcs that dealt with: at least one."""
    begin_plan(work.blocks)
    count, cell = 0, NONE
    while count < len(arc_ids):
        if cell_of(arc_ids[count]) != cell:
            cell = cell_of(arc_ids[count])
            fits = want_streets(work, metric, cell)
            fits = fits and (shapes.count == 0 or want_shapes(work, shapes, cell))
            if count and not fits:
                break
        count += 1
    read_planned(work.blocks)
    return count


@kernel
def is_among(cells: Int64s, cell: int) -> bool:
    for i in range(len(cells)):
        if cells[i] == cell:
            return True
    return False


@kernel
def cells_of_seeds(work: Workspace, seeds: Int64s) -> Int64s:
    """Return the distinct cells of some seeds, in the scratch arena."""
    cells, count = take_int64s(work.scratch, len(seeds)), 0
    for i in range(len(seeds)):
        cells[count] = cell_of(seeds[i])
        count += not is_among(cells[:count], cells[count])
    return cells[:count]


@kernel
def plan_search(work: Workspace, metric: Metric, request: Request) -> None:
    """Read the cells that a search climbs through before its two ends can meet, and if the block
    cache reads ahead, those above them too."""
    work.scratch.used = 0
    starts = cells_of_seeds(work, request.seed[: request.start_count])
    ends = cells_of_seeds(work, request.seed[request.start_count : request.count])
    begin_plan(work.blocks)
    for level in range(metric.graph.level_count + 1):
        for i in range(len(starts)):
            starts[i] = parent_of(metric.graph, starts[i]) if level else starts[i]
            want_graph(work, metric, starts[i], FORWARD)
        can_meet = len(starts) == 0 or len(ends) == 0
        for i in range(len(ends)):
            ends[i] = parent_of(metric.graph, ends[i]) if level else ends[i]
            if is_among(starts, ends[i]):
                can_meet = True
            else:
                want_graph(work, metric, ends[i], BACKWARD)
        if can_meet and not work.blocks.reads_ahead:
            break
    read_planned(work.blocks)


@entry
def plan_climbs(work: Workspace, metric: Metric, leaves: Int64s, direction: int) -> None:
    """Read some level-1 cells and all their ancestors, as far as the block cache holds them."""
    begin_plan(work.blocks)
    for i in range(len(leaves)):
        cell = leaves[i]
        fits = want_graph(work, metric, cell, direction)
        while fits and cell != root_of(metric.graph):
            cell = parent_of(metric.graph, cell)
            fits = want_graph(work, metric, cell, direction)
        if not fits:
            break
    read_planned(work.blocks)


@entry
def plan_records(work: Workspace, records: Records, numbers: Int64s) -> int:
    """Read some records of a section, in any order and with any repeats, as far as the block cache
    holds them. Returns how many of the numbers that dealt with: at least one, if there are any."""
    return plan_numbered(work.blocks, records, numbers, 0)
