"""`build`: from an input to a map's folder, all at once or not at all."""

import contextlib
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from extmem.blockwriter import BlockWriter
from extmem.device import Device
from extmem.progress import Flag, Listener, reporting
from extmem.sectors import PAGE, SECTOR
from layout import graphfile
from layout.graphfile import GraphFile
from pocketroute.base.arguments import TRUTH, ArgumentType, checked, is_path, or_none
from pocketroute.base.messages import note
from pocketroute.base.options import device_of, file_limit_in_bytes
from pocketroute.maps.replace import (
    check_target,
    graph_in,
    new_or_existing_map,
    store_of,
    switch_graph,
)
from pocketroute.store.folder import Folder

PATHS = ArgumentType(
    "a path or a list of paths",
    lambda value: all(map(is_path, value)) if isinstance(value, list | tuple) else is_path(value),
)


def spool_folder(folder: Folder) -> Path:
    """Return where a build's nameless files go: the map's folder or, until that is made, the
    nearest one above it. So they are on the map's disk, and no end of the build leaves a trace."""
    path = Path(os.path.realpath(folder.path))
    return next(above for above in (path, *path.parents) if os.path.isdir(above))


def has_heights(folder: Folder) -> bool:
    """Whether a folder holds a map that was built with elevation."""
    if not folder.path.is_dir() or (graph := graph_in(folder)) is None:
        return False
    with contextlib.closing(graph.file):
        return graph.has_heights


@checked(compact=TRUTH, places=TRUTH, elevation=or_none(PATHS))
def build(
    source: Any,
    path: str | os.PathLike[str],
    *,
    coordinates: Any = None,
    cell_sizes: Sequence[int] | None = None,
    columns: Sequence[str] | None = None,
    two_way: bool = False,
    bbox: Sequence[float] | None = None,
    driving_side: str | None = None,
    elevation: str | os.PathLike[str] | Sequence[str | os.PathLike[str]] | None = None,
    memory: int | str | None = None,
    compact: bool = False,
    places: bool = True,
    file_limit: int | str | None = None,
    device: str | os.PathLike[str] | Device | None = None,
    progress: Listener = None,
    cancel: Flag | None = None,
) -> None:
    """Make the map `path` from a road network.

    `source` is an OpenStreetMap file or a list of them. `bbox` then clips to west, south, east
    and north, and `driving_side` is `left` or `right` if the roundabouts are not to decide.
    `memory`, such as `"512M"`, is the most that the build may take; the default is what the machine
    has. A build that needs more is refused early, with the size that it needs. `elevation` gives
    the roads heights. It is a file or a folder of SRTM tiles or GeoTIFF rasters, or a list of such.

    Or it is a weighted graph: a DIMACS .gr file or a CSV edge list, plain or compressed; a dict
    from column names to .gr files; or arrays `(tails, heads, weights)`, where `weights` may be a
    dict of columns. `coordinates` is then a DIMACS .co file, a CSV of `id,lat,lon`, or arrays
    `(ids, lats, lons)`. `columns` picks the weight columns to keep, and `two_way` adds each
    arc's reverse.

    `cell_sizes` are the most vertices in a cell, lowest level first. `device` is how the files are
    written and read, as for `open`. `progress(what, done, total)` is called as the work goes on,
    and setting the event `cancel` ends it with `Cancelled`.

    A `compact` street map is little over half the size. It has no OSM node ids, and its positions
    are rounded to a millionth of a degree. With `places=False`, a map's index has streets and
    towns, but no addresses or points of interest.

    A graph larger than `file_limit` is stored, like its overlays, in parts of about that size. The
    default is 256M, or what the environment's `POCKETROUTE_FILE_LIMIT` says.

    A new map has no metric until `Roads.customize` adds one. If `path` is a map already, its
    metrics are customized again and the new map replaces it in one step.
    """
    from layout.build.seal import graph_id, write_graph
    from pocketroute.importers.networks import BuildOptions, sections_of

    folder, report = Folder(path, device_of(device)), reporting(progress, cancel)
    limit = file_limit_in_bytes(file_limit)
    check_target(folder)
    if elevation is None and has_heights(folder):
        note(f"{folder.shown} has heights, which will be lost; give 'elevation' again to keep them")
    options = BuildOptions(
        cell_sizes,
        coordinates,
        columns,
        bool(two_way),
        bbox,
        driving_side,
        memory,
        bool(compact),
        elevation,
        bool(places),
        limit,
    )
    sections, index = sections_of(source, options, spool_folder(folder), report)
    file_id, alignment = graph_id(sections, limit), SECTOR if compact else PAGE
    with (
        new_or_existing_map(folder),
        BlockWriter(folder.device, folder.graph_path, graphfile.ROLE, file_id, alignment) as writer,
    ):
        store = store_of(folder)
        write_graph(writer, sections, limit, store)
        writer.finish()
        graph = GraphFile(folder.device, writer.temporary_path)
        with contextlib.closing(graph.file), switch_graph(folder, graph, {}, report):
            if index is not None:
                from pocketroute.gazetteer.files import write_index

                write_index(folder.device, folder.places_path(graph), graph, index, limit, store)
            writer.commit(store)
