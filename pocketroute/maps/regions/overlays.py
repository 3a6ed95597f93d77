"""Keeping a map's metrics when its regions change. Cells and arcs keep their numbers, so overrides
stay as they are, and only the cells that come or go are customized, with their ancestors."""

import contextlib
import time

import numpy as np

from extmem.errors import CorruptMap
from extmem.lang.structs import NONE
from extmem.spool import Spool
from layout.edges import CELL_SHIFT
from layout.graphfile import GraphFile
from overlay.customize.stream import Earlier
from overlay.metric.overlayfile import OverlayFile
from overlay.metric.overrides import ROW
from pocketroute.metrics.customize import Content, Recipe
from pocketroute.store.folder import Folder

REMOVED = "were on roads that the map no longer has, and are dropped"


def content_after(overlay: OverlayFile, graph: GraphFile, folder: Folder) -> Content:
    """Return what a metric's overlay consists of for a graph with other regions."""
    is_stale, rows, lost = overlay.graph.has_cell != graph.has_cell, Spool(ROW, folder.path), []
    for piece in overlay.overrides.pieces():
        other = np.where(piece["twin"] == NONE, piece["arc_id"], piece["twin"])
        cells = (np.stack([piece["arc_id"], other]) >> CELL_SHIFT).astype(np.intp)
        if cells.max(initial=0) >= graph.graph.leaf_count:
            raise overlay.files[0].damage("it names a road that the map does not have")
        stays = graph.has_cell[cells].all(axis=0)
        is_stale[cells[:, ~stays]] = True
        rows.append(piece.compress(stays))
        lost.append(piece.compress(~stays & (piece["until"] > time.time())))
    if any(map(len, lost)):
        from pocketroute.metrics.carry_over import Losses, given_rows

        losses = Losses(REMOVED)
        for row in dict.fromkeys(row for piece in lost for row in given_rows(piece)):
            losses.add(row)
        losses.warn(overlay.meta["name"])
    graph.mark_ancestors(is_stale.view(np.uint8))
    earlier = Earlier(overlay, is_stale.view(np.uint8))
    return Content(Recipe.of_meta(overlay.meta), overlay.own_tables, rows, earlier=earlier)


def contents_after(folder: Folder, old: GraphFile, graph: GraphFile) -> dict[str, Content]:
    """Return `content_after` for each metric of a map, but for those that are damaged."""
    contents = {}
    for name in folder.metrics(old):
        with contextlib.suppress(CorruptMap):
            overlay = OverlayFile(old, folder.overlay_path(old, name))
            if folder.has(patch := folder.patch_path(overlay.file)):
                overlay = overlay.patched(patch)
            contents[name] = content_after(overlay, graph, folder)
    return contents
