"""Attaching overrides to the arcs that they name."""

import os
from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from extmem.lang.structs import NONE
from extmem.spool import Sorter, joined, last_of_each
from extmem.threads import thread_pool
from layout.graphfile import GraphFile, no_node_ids
from layout.index import ABSENT
from overlay.metric.inside import Metric
from overlay.metric.overlayfile import with_geometry, without_costs
from overlay.metric.overrides import ROW, Overrides
from overlay.query.node_ids import FIRST_STAND_IN
from overlay.query.node_pairs import (
    PairArc,
    PairQuery,
    cells_of_ids,
    cells_of_stand_ins,
    match_rows,
)
from overlay.search.searcher import Rows, row_type, searcher_for
from pocketroute.store.folder import Folder

MOST_THREADS, ROWS_PER_THREAD = 4, 100
PAIR = ("from_id", "to_id")
STORED_ORDER = ("arc_id", *PAIR)
GIVEN = (*PAIR, "value", "until")  # the fields of a row that is not yet matched
# Such a row with the cells of its two nodes, the lower first. Either may be ABSENT.
LOCATED = np.dtype([(name, np.int64) for name in (*GIVEN, "cell", "other_cell")])


class Matching(NamedTuple):
    """The result of matching any number of rows. Of several for one pair, the last counts."""

    found: Sorter  # of ROW in STORED_ORDER: each row, repeated for every arc that it names
    unmatched: Sorter  # of LOCATED, by pair
    applied_count: int  # of pairs
    unmatched_count: int


def with_fields(rows: Rows, kind: np.dtype[np.void], names: Iterable[str]) -> Rows:
    """Return rows of another type, with some fields copied and the others zero."""
    other = np.zeros(len(rows), kind)
    for name in names:
        other[name] = rows[name]
    return other


def checked_ids(rows: Overrides, graph: GraphFile) -> Overrides:
    """Return a user's rows, unless they name OSM nodes and the map is compact."""
    if graph.is_compact and any((rows[name] < FIRST_STAND_IN).any() for name in PAIR):
        raise no_node_ids("naming a road by two nodes")
    return rows


def located(rows: Overrides, graph: GraphFile) -> Rows:
    """Return rows as `LOCATED`."""
    searcher, found = searcher_for(graph.graph, len(rows)), with_fields(rows, LOCATED, GIVEN)
    if graph.is_compact:
        ids = np.stack([rows[name] for name in PAIR], axis=1).ravel()
        geo = without_costs(graph)
        searcher.run(cells_of_stand_ins, geo, ids, cell := np.empty_like(ids))
        cells = cell.reshape(-1, 2).T
    else:
        ids, place = np.unique(np.concatenate([rows[name] for name in PAIR]), return_inverse=True)
        searcher.run(cells_of_ids, graph.graph, ids, cell := np.empty_like(ids))
        cells = cell[place].reshape(2, -1)
    found["cell"], found["other_cell"] = cells.min(0), cells.max(0)
    return found


def matches_of(rows: Rows, graph: GraphFile, bare: Metric) -> Rows:
    """Return a `PairArc` row for each arc that one of some `LOCATED` rows names.

    `bare` is the metric without any overrides.
    """
    searcher = searcher_for(graph.graph, len(rows))
    cell, other, row = rows["cell"], rows["other_cell"], np.arange(len(rows), dtype=np.int64)
    mentions = [(cell << 32 | row)[cell != ABSENT], (other << 32 | row)[other != cell]]
    mention = np.sort(np.concatenate(mentions))
    query = PairQuery(
        rows["from_id"].copy(), rows["to_id"].copy(), mention >> 32, mention & 0xFFFF_FFFF
    )
    query.out = searcher.buffer
    searcher.run(match_rows, with_geometry(graph, bare), query)
    return searcher.buffered_rows(PairArc)


def attached(rows: Rows, graph: GraphFile, bare: Metric) -> tuple[Overrides, NDArray[np.intp]]:
    """Attach distinct `LOCATED` rows to their arcs, on several threads.

    Return a row for each arc named, in no order and perhaps twice, and the numbers of the rows
    that those were made from.
    """
    threads = min(os.cpu_count() or 1, MOST_THREADS, 1 + len(rows) // ROWS_PER_THREAD)
    bounds = [len(rows) * i // threads for i in range(threads + 1)]

    def part(first: int, end: int) -> Rows:
        matches = matches_of(rows[first:end], graph, bare)
        matches["row"] += first
        return matches

    with thread_pool(threads) as pool:
        others = [pool.submit(part, *span) for span in pairwise(bounds[1:])]
        parts = [part(0, bounds[1]), *(other.result() for other in others)]
    arcs = joined(parts, row_type(PairArc))
    number, arc_id, twin = arcs["row"].astype(np.intp), arcs["arc_id"], arcs["twin"]
    found = with_fields(rows.take(number), ROW, GIVEN)
    # A cut edge may be found from either of its cells; the lower one names it.
    is_swapped = (twin != NONE) & (twin < arc_id)
    found["arc_id"] = np.where(is_swapped, twin, arc_id)
    found["twin"] = np.where(is_swapped, arc_id, twin)
    found["share"], found["rule"] = arcs["share"], arcs["rule"]
    return found, number


def matched(rows: Overrides, graph: GraphFile, bare: Metric) -> tuple[Overrides, Overrides]:
    """Attach distinct rows to their arcs, in memory.

    Return the rows, each repeated for every arc that it names, and then those that name none.
    """
    found, number = attached(located(checked_ids(rows, graph), graph), graph, bare)
    return found.take(last_of_each(found, *STORED_ORDER)), np.delete(rows, number)


def matched_in_pieces(
    pieces: Iterable[Overrides], folder: Folder, graph: GraphFile, bare: Metric
) -> Matching:
    """Attach any number of rows to their arcs. They are sorted by cell first, so that each cell is
    read about once whatever their order."""
    by_cell = Sorter(LOCATED, folder.path, "cell", *PAIR)
    for rows in pieces:
        by_cell.add(located(rows, graph))
    found, unmatched = Sorter(ROW, folder.path, *STORED_ORDER), Sorter(LOCATED, folder.path, *PAIR)
    count = unmatched_count = 0
    for rows in by_cell.pieces():
        arcs, number = attached(rows, graph, bare)
        found.add(arcs)
        unmatched.add(lost := np.delete(rows, number))
        count, unmatched_count = count + len(rows), unmatched_count + len(lost)
    return Matching(found, unmatched, count - unmatched_count, unmatched_count)
