"""From a street network to the sections of its graph file, a run of cells at a time."""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import islice
from pathlib import Path

import numpy as np

from extmem.lang.arena import Arena, reserve
from extmem.lang.structs import NONE, Int32s, Int64s
from extmem.progress import Progress
from extmem.records import OFFSETS
from extmem.spool import Rows, Spool
from layout import pages, signs
from layout.arrays import ranges
from layout.build import LAYING_OUT
from layout.build.boxes import SECTION as BOXES
from layout.build.boxes import Boxes, add_spatial_index, boxes_along
from layout.build.sections import META, Sections, describe_levels
from layout.build.slopes import slopes_of
from layout.build.street_order import partition_streets, street_ordering
from layout.build.street_runs import CellRun, CellRuns, local_arcs
from layout.coordinates import COMPACT_UNIT
from layout.frames import Ports
from layout.index import FIRST_KEYS, PAGE_ENTRIES
from layout.shapes import ShapeCells, encode_shapes
from layout.streetnetwork import StreetNetwork, Tags, TagTable
from layout.streets import StreetCells, encode_streets

CELLS_SHARING_SIGNS = 16
ROWS_AT_A_TIME = 16 * pages.PAGE_ROWS  # of a table; whole pages of signs too


def way_words(run: CellRun) -> Int32s:
    """Return [stored edge] -> twice its class, plus one if it runs against its way."""
    return (2 * run.edges["way_class"] + (run.arc & 1)).astype(np.int32)


def restriction_words(run: CellRun) -> tuple[Int64s, Int32s]:
    """Return where each cell's restrictions begin, and the words of all of them."""
    by_cell = []
    if run.restrictions:
        # The first arc arrives at the cell, which may know only its opposite as one of its own.
        leaving = [np.r_[arcs[0] ^ 1, arcs[1:]] for _, _, arcs in run.restrictions]
        local = iter(local_arcs(run, np.concatenate(leaving)).tolist())
        for cell, kind, arcs in run.restrictions:
            by_cell.append(
                (cell, [kind, len(arcs), next(local) ^ 1, *islice(local, len(arcs) - 1)])
            )
    by_cell.sort()
    cells = [cell for cell, words in by_cell for _ in words]
    first_word = np.searchsorted(np.array(cells, np.int64), np.arange(len(run.first_edge)))
    return first_word, np.array([word for _, words in by_cell for word in words], np.int32)


def add_cells(sections: Sections, run: CellRun) -> None:
    """Add the records of a run's level-1 cells."""
    first_word, words = restriction_words(run)
    bearing, (climb_dm, gradient) = run.edges["bearing"], slopes_of(run)
    cells = StreetCells(
        topologies=run.topologies,
        way=way_words(run),
        bearing=np.where((run.arc & 1)[:, None], bearing[:, ::-1], bearing).ravel(),
        length_dm=run.edges["length_dm"].copy(),
        node=run.vertex_facts,
        twin=run.twin,
        first_word=first_word,
        restrictions=words,
        climb_dm=climb_dm,
        gradient=gradient,
    )
    sections.add_records("cells", len(first_word) - 1, partial(encode_streets, cells))


def stored_points(run: CellRun) -> tuple[Rows, Int32s, Int64s]:
    """Return the points of each cell of a run, any heights of theirs, and where each cell's begin.
    They are its own vertices, its ghosts, and then the shape points of each edge."""
    topologies, shape_count = run.topologies, run.point_count - 2
    first_stored = topologies.first_vertex + topologies.first_ghost
    first_shape = np.concatenate([[0], np.cumsum(shape_count)])
    first_row = first_shape[run.first_edge] + first_stored
    source = np.empty(first_row[-1], np.int64)  # [row] -> its index in `run.points`
    shapes_at = first_shape[:-1] + first_stored[run.owner + 1]
    source[ranges(shapes_at, shape_count)] = ranges(run.first_point + 1, shape_count)
    for side, vertex in enumerate(topologies.end.reshape(-1, 2).T):
        is_last = (run.arc & 1) != side
        source[first_row[run.owner] + vertex] = run.first_point + is_last * (run.point_count - 1)
    heights = np.empty(0, np.int32) if run.heights is None else run.heights.take(source)
    return run.points.take(source), heights, first_row


def round_points(run: CellRun) -> None:
    """Move a run's points to where a compact map has them. Lengths and bearings stay exact."""
    for name in ("lat", "lon"):
        run.points[name] = (run.points[name] + COMPACT_UNIT // 2) // COMPACT_UNIT * COMPACT_UNIT


def add_shapes(
    sections: Sections, run: CellRun, points: Rows, heights: Int32s, first_row: Int64s, unit: int
) -> None:
    """Add the positions of a run's `stored_points`, which are multiples of `unit`."""
    position = np.stack([points["lat"], points["lon"]], axis=1).ravel() // np.int32(unit)
    shape_count = (run.point_count - 2).astype(np.int32)
    cells = ShapeCells(run.topologies, way_words(run), shape_count, first_row, position, heights)
    room = 4 * np.diff(first_row).max() + 12 * np.diff(run.first_edge).max() + 4096
    encode = partial(encode_shapes, cells, Arena(reserve(room)))
    sections.add_records("shapes", len(first_row) - 1, encode)


def boxes_of(run: CellRun) -> Boxes:
    """Return the boxes around a run's edges. A cut edge counts for the cell where it begins."""
    own = np.flatnonzero(~run.is_cut | (run.arc & 1 == 0))
    count = run.point_count[own] - 1
    ends = ranges(run.first_point[own], count) + np.array([[0], [1]])
    cell = np.repeat(run.owner[own] + np.int32(run.first_cell), count)
    return boxes_along(cell, run.points["lat"][ends], run.points["lon"][ends])


class NodeIds:
    """The writer of the sections with OpenStreetMap's ids: each cell's, and the index to cells."""

    def __init__(self, sections: Sections, ids: Spool) -> None:
        self._sections, self._ids = sections, ids
        for name in ("ids", "index", "index" + FIRST_KEYS):
            sections.append(name)
        self._home = np.full(len(ids), NONE, np.int32)  # [node] -> the cell that the index gives

    def add_run(self, run: CellRun, points: Rows, first_row: Int64s) -> None:
        """Add the ids of a run's `stored_points`. Runs come in order, so that a point of a cut edge
        ends up with the later of its cells."""
        self._sections.add_series("ids", points["id"].copy(), first_row)
        cell = np.arange(len(first_row) - 1, dtype=np.int32) + np.int32(run.first_cell)
        cell = np.repeat(cell, np.diff(first_row))
        first_ghost = first_row[:-1] + np.diff(run.topologies.first_vertex)
        cell[ranges(first_ghost, np.diff(run.topologies.first_ghost))] = NONE
        np.maximum.at(self._home, points["node"], cell)

    def add_index(self) -> None:
        """Add the index, which lists the first of each series of ids that have one cell."""
        keys, cells = np.empty(0, np.int64), np.empty(0, np.int32)  # those not yet in a page
        first, previous = 0, NONE
        for ids in self._ids.pieces():
            home, first = self._home[first : first + len(ids)], first + len(ids)
            ids, home = ids[home != NONE], home[home != NONE]
            is_first = np.diff(home, prepend=previous) != 0
            previous = home[-1] if len(home) else previous
            keys, cells = np.r_[keys, ids[is_first]], np.r_[cells, home[is_first]]
            count = len(keys) - (len(keys) % PAGE_ENTRIES if first < len(self._ids) else 0)
            self._sections.add_index("index", keys[:count], cells[:count])
            keys, cells = keys[count:], cells[count:]


class SignNumbers:
    """The numbering of signs in the order of the cells. A sign gets a number of its own in each
    group of cells, so that a route or a region needs few pages of them."""

    def __init__(self, table: TagTable) -> None:
        self._table, self._used, self._count = table, list[Int32s](), 0
        self._last_keys = np.empty(0, np.int64)  # of the last group so far, in order of number

    def of(self, run: CellRun) -> Int64s:
        """Return [stored edge] -> the number of its sign. A group may go on in the next run."""
        group = (run.owner + np.int64(run.first_cell)) // CELLS_SHARING_SIGNS
        known = len(self._last_keys)
        keys = np.concatenate([self._last_keys, group << 32 | run.edges["sign"]])
        _, first_use, row = np.unique(keys, return_index=True, return_inverse=True)
        order, first = np.argsort(first_use), self._count - known
        in_order = keys[first_use[order]]
        self._used.append(in_order[known:].astype(np.int32))
        self._count, self._last_keys = (
            first + len(order),
            in_order[in_order >> 32 == keys[-1:] >> 32],
        )
        return first + np.argsort(order)[row[known:]].astype(np.int64)

    def rows(self) -> Iterator[Tags]:
        """Yield the signs that have a number, in its order."""
        return (self._table[row] for used in self._used for row in used.tolist())


def add_table(sections: Sections, name: str, rows: Iterable[Tags]) -> int:
    """Add a table of text or the signs, some pages at a time, and return the number of rows."""
    rest, count = iter(rows), 0
    while (some := list(islice(rest, ROWS_AT_A_TIME))) or name not in sections.names():
        packed = (
            signs.sign_sections(some) if name == signs.SECTION else pages.pack_table(name, some)
        )
        sections.append_records(name, packed[name], np.asarray(packed[name + OFFSETS]))
        count += len(some)
    return count


def lay_out_streets(
    network: StreetNetwork, sizes: Sequence[int], is_compact: bool, folder: Path, progress: Progress
) -> Sections:
    """Partition and encode a street network, and return the sections of its graph file. Spools go
    into `folder`."""
    nested, edge_count = partition_streets(network, sizes, folder, progress), len(network.edges)
    with progress(LAYING_OUT, 4 * edge_count) as advance:
        ordering = street_ordering(network, nested)
        nested, runs = ordering.partition, CellRuns(network, ordering, folder)
        del ordering
        advance(edge_count)
        sections, cut = Sections(folder), runs.cut_arcs
        sections.append(META)
        sections.append("cells")
        gates = sections.add_tree(
            nested, Ports(nested.cell[cut.tail].astype(np.int64), cut.arc >> 1)
        )
        levels = describe_levels(nested, (cut.tail, cut.head), sizes, gates)
        runs.distribute(advance)
        sections.append("shapes")  # sections lie in the order in which they are begun
        ids = None if is_compact else NodeIds(sections, network.node_ids)
        sections.append(BOXES)
        sign_numbers, boxes = SignNumbers(network.signs), []
        for run in runs:
            add_cells(sections, run)
            if is_compact:
                round_points(run)
            points, heights, first_row = stored_points(run)
            add_shapes(sections, run, points, heights, first_row, COMPACT_UNIT if is_compact else 1)
            if ids:
                ids.add_run(run, points, first_row)
            sections.add_series("edge_signs", sign_numbers.of(run), run.first_edge)
            boxes.append(boxes_of(run))
            advance(2 * len(run.arc) - int(np.count_nonzero(run.is_cut)))
        if ids:
            ids.add_index()
        add_spatial_index(sections, np.concatenate(boxes))
        counts = {"signs": add_table(sections, signs.SECTION, sign_numbers.rows())}
        counts |= {name: add_table(sections, name, rows) for name, rows in network.tables.items()}
    meta = {"vertices": len(nested.cell), "arcs": 2 * edge_count, "columns": [], "levels": levels}
    meta |= {"compact": True} if is_compact else {}
    meta |= {"heights": True} if network.has_heights else {}
    sections.add_meta(meta | {"streets": network.meta | {"tables": counts}})
    return sections
