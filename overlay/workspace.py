"""What one request works in, and how it gets a cell's search graph."""

from extmem.arena import Arena, take_bytes
from extmem.blobcache import BlobCache, add_blob, find_blob
from extmem.blockcache import BlockCache
from extmem.kernel import kernel
from extmem.structs import Struct
from overlay.inside import Metric, read_inside
from overlay.searchgraph import SearchGraph, Sizes, arrange, graph_in, measure

CELL_BITS = 30
SPARE = 256  # bytes; enough for a `SearchGraph`


class Workspace(Struct):
    blocks: BlockCache
    graphs: BlobCache
    scratch: Arena  # for the cell at hand
    notes: Arena  # for what lasts the whole request


@kernel
def load_graph(work: Workspace, metric: Metric, cell: int, direction: int) -> SearchGraph:
    """A request needs one graph at a time: this ends the last one's life, and empties `scratch`."""
    work.scratch.used = 0
    key = (metric.version << CELL_BITS | cell) << 1 | direction
    block = find_blob(work.graphs, key)
    if len(block):
        return graph_in(block, work.scratch)
    inside, sizes = read_inside(work.blocks, metric, cell, True, work.scratch), Sizes()
    size = measure(inside, sizes)
    spare = take_bytes(
        work.scratch, size + SPARE
    )  # first, as nothing may fail once a blob is added
    block = add_blob(work.graphs, key, size)
    work.scratch.used -= SPARE + (size if len(block) else 0)
    return arrange(inside, direction, sizes, block if len(block) else spare, work.scratch)
