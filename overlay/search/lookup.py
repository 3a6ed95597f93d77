"""Entry points that look things up in the graph file on behalf of a request."""

from extmem.blockcache import check_within, read_into
from extmem.lang.decorators import entry
from extmem.lang.intrinsics import require
from extmem.lang.status import NO_ROOM
from extmem.lang.structs import Bytes, Int64s
from extmem.records import Records, extent_of, next_stretch
from layout.graph import Graph, find_vertex
from layout.index import ABSENT
from layout.series import gather
from overlay.search.request import Request, add_seed, clear_request
from overlay.search.workspace import RowBuffer, Workspace


@entry
def arc_id_of_vertex(work: Workspace, graph: Graph, vertex_id: int) -> int:
    """Return the arc id of a weighted graph's vertex, given the input's id; or ABSENT."""
    work.scratch.used = 0
    return find_vertex(work.blocks, graph, vertex_id, work.scratch)


@entry
def seed_vertices(work: Workspace, graph: Graph, request: Request, start: int, end: int) -> int:
    """Make the request between two vertices of a weighted graph, given the input's ids. Returns
    whether it has both."""
    clear_request(request)
    add_seed(request, arc_id_of_vertex(work, graph, start), 0, 0)
    add_seed(request, arc_id_of_vertex(work, graph, end), 0, 0)
    request.start_count = 1
    return request.seed[0] != ABSENT and request.seed[1] != ABSENT


@entry
def gather_rows(work: Workspace, series: Records, arc_ids: Int64s, out: Int64s) -> None:
    """Copy into `out` the row of a series for each of some global ids."""
    work.scratch.used = 0
    gather(work.blocks, series, arc_ids, out, work.scratch)


@entry
def join_records(work: Workspace, records: Records, first: int, end: int, out: RowBuffer) -> None:
    """Copy whichever of the records `first` to `end` there are into a buffer, as rows of a byte."""
    out.count = 0
    first, stop = next_stretch(records, first, end)
    while first < stop:
        section, start, after = extent_of(work.blocks, records, first, stop)
        check_within(work.blocks, section, start, after)
        require(out.count + after - start <= len(out.rows), NO_ROOM)
        read_into(work.blocks, section, start, after, out.rows[out.count :][: after - start])
        out.count += after - start
        first, stop = next_stretch(records, stop, end)


@entry
def copy_record(work: Workspace, records: Records, number: int, out: Bytes) -> None:
    """Copy one record's bytes into `out`."""
    section, start, end = extent_of(work.blocks, records, number, number + 1)
    read_into(work.blocks, section, start, end, out)
