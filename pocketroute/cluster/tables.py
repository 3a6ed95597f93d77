"""Tables on a cluster: some rows to each worker that has the whole map, or else by regions."""

from collections.abc import Iterator

from overlay.overlayfile import OverlayFile
from overlay.searcher import Rows
from pocketroute.cluster.connection import WHOLE, Cluster
from pocketroute.jobs import Ticket
from pocketroute.pool import Pool
from pocketroute.tables.choice import solver_for
from pocketroute.tables.solvers import Block

PLACE_S, CELL_S = 0.0003, 3e-7  # roughly, on the overlay
CELLS_AT_ONCE, TASKS_PER_WORKER = 1 << 21, 2


def seconds_for(rows: int, columns: int) -> float:
    return PLACE_S * (rows + columns) + CELL_S * rows * columns


def fill_rows(ticket: Ticket, targets: Rows, name: str | None, sources: Rows) -> tuple[str, Block]:
    """On a worker."""
    with ticket.opened() as (roads, overlay):
        solver = solver_for(roads._pool, roads._shelf, overlay, (sources, targets), name)
        with solver.filler(0) as fill:
            return solver.name, fill(0, len(sources))


def filled_on(
    cluster: Cluster,
    ticket: Ticket,
    local: tuple[Pool, OverlayFile],
    spots: tuple[Rows, Rows],
    name: str | None,
) -> Iterator[tuple[str, int, Block]]:
    """In order: the algorithm, the first row, and the block."""
    if cluster.scheme != WHOLE:
        from pocketroute.cluster.partitioned import table_blocks

        if name is not None:
            cluster.need_whole_map("a chosen algorithm")
        yield from ((cluster.scheme, *one) for one in table_blocks(cluster, *local, *spots))
        return
    (sources, targets), tasks = spots, TASKS_PER_WORKER * len(cluster.workers())
    height = max(1, min(-(-len(sources) // tasks), CELLS_AT_ONCE // len(targets)))
    firsts = range(0, len(sources), height)
    parts = (sources[first : first + height] for first in firsts)
    blocks = cluster.spread(fill_rows, parts, ticket, targets, name)
    for first, (algorithm, block) in zip(firsts, blocks, strict=True):
        yield algorithm, first, block
