"""Attaching overrides to the arcs that they name, and finding them in a map's files."""

import contextlib
import time
import warnings

import numpy as np
from numpy.typing import NDArray

from extmem.blockfile import BlockFile
from extmem.errors import Error
from layout.graphfile import GraphFile
from layout.index import ABSENT
from overlay import overlayfile
from overlay.inside import Metric
from overlay.matching import Asked, Match, cells_of_ids, match_rows
from overlay.overrides import NO_OVERRIDES, Overrides, read_overrides
from overlay.request import NONE
from overlay.searcher import Searcher
from pocketroute.folder import Folder

CACHE = 1 << 19


def new_searcher() -> Searcher:
    return Searcher(CACHE, 4096, "bidirectional")


def last_of_each(rows: Overrides, *names: str) -> NDArray[np.intp]:
    """The index of the last row with each combination of some fields, in their order."""
    order = np.lexsort([rows[name] for name in reversed(names)])
    is_last = np.zeros(len(rows), np.bool_)
    for name in names:
        is_last[:-1] |= np.diff(rows[name][order]) != 0
    is_last[-1:] = True
    return order[is_last]


def distinct(rows: Overrides) -> Overrides:
    """Of several rows for one pair of nodes, the last counts."""
    return rows[last_of_each(rows, "from_id", "to_id")]


def matched(
    rows: Overrides, graph: GraphFile, bare: Metric, searcher: Searcher
) -> tuple[Overrides, Overrides]:
    """Distinct rows, each repeated for every arc that it names; and those that name none."""
    ids, place = np.unique(np.concatenate([rows["from_id"], rows["to_id"]]), return_inverse=True)
    cell = np.empty(len(ids), np.int64)
    searcher.run(cells_of_ids, graph.graph, ids, cell)
    cell, row = cell[place], np.tile(np.arange(len(rows), dtype=np.int64), 2)
    mentions = np.unique((cell << 32 | row)[cell != ABSENT])
    asked = Asked(
        rows["from_id"].copy(), rows["to_id"].copy(), mentions >> 32, mentions & 0xFFFF_FFFF
    )
    asked.ids, asked.out = graph.records("ids"), searcher.sheet
    if graph.has_streets:
        asked.shapes = graph.records("shapes")
    searcher.run(match_rows, bare, asked)
    number, step, twin, share, rule = (
        searcher.rows_on_sheet(Match).view(np.int64).reshape(-1, Match.word_count).T
    )
    found = rows[number]
    # A cut edge may be found from either of its cells; the lower one names it.
    is_swapped = (twin != NONE) & (twin < step)
    found["step"], found["twin"] = (
        np.where(is_swapped, twin, step),
        np.where(is_swapped, step, twin),
    )
    found["share"], found["rule"] = share, rule
    return found[last_of_each(found, "step", "from_id", "to_id")], np.delete(rows, number)


def unexpired(rows: Overrides) -> Overrides:
    return rows[rows["until"] > time.time()]


def stored_overrides(folder: Folder, overlay_name: str, metric: str) -> Overrides:
    """Those in force for an overlay that is about to be replaced, and may be damaged."""
    path = folder.path / overlay_name
    patches = [folder.path / name for name in folder.patch_names(overlay_name)]
    if not path.exists():
        return NO_OVERRIDES
    with contextlib.suppress(Error):
        file = BlockFile(folder.device, path, overlayfile.ROLE)
        patches = [one for one in patches if one == folder.patch_path(file)]
        if not patches:
            return unexpired(read_overrides(file))
    with contextlib.suppress(Error, ValueError):
        (patch,) = patches
        return unexpired(read_overrides(BlockFile(folder.device, patch, overlayfile.PATCH_ROLE)))
    warnings.warn(f"{metric!r} is damaged: any traffic and closures on it are lost", stacklevel=1)
    return NO_OVERRIDES
