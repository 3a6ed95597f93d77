"""`build`: from an input to a map's folder, all at once or not at all."""

import contextlib
import os
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from extmem.blockfile import MAGIC, BlockFile, storage_errors
from extmem.blockwriter import BlockWriter, Data, content_id
from extmem.device import LMDB_MAGIC, Device
from extmem.errors import Error, InputError
from extmem.progress import Progress, reporting
from layout import graphfile
from layout.graphfile import GraphFile, has_shape
from overlay import overlayfile
from overlay.overlayfile import KINDS
from pocketroute.customizing import Recipe, budget_for, write_overlay
from pocketroute.folder import OVERLAY_NAME, UNFINISHED_NAME, Folder, tag_of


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
    progress: Callable[[str, int, int], object] | None = None,
) -> None:
    """Make the map `path` from a road network.

    `source` is an OpenStreetMap file or a list of them. `bbox` then clips to west, south, east
    and north, and `driving_side` is `left` or `right` if the roundabouts are not to decide.

    Or it is a weighted graph: a DIMACS .gr file or a CSV edge list, plain or compressed; a dict
    from column names to .gr files; or arrays `(tails, heads, weights)`, where `weights` may be a
    dict of columns. `coordinates` is then a DIMACS .co file, a CSV of `id,lat,lon`, or arrays
    `(ids, lats, lons)`. `columns` picks the weight columns to keep, and `two_way` adds each
    arc's reverse.

    `cell_sizes` are the most vertices in a cell, lowest level first. `progress(what, done, total)`
    is called as the work goes on. If `path` is a map already, its metrics are customized again
    and the new map replaces it in one step.
    """
    from pocketroute.importers.networks import Choices, sections_of

    folder, report = Folder(path, Device()), reporting(progress)
    check_target(folder)
    choices = Choices(cell_sizes, coordinates, columns, two_way, bbox, driving_side)
    sections = sections_of(source, choices, report)
    is_new = not folder.path.exists()
    with storage_errors("create", folder.path):
        folder.path.mkdir(parents=True, exist_ok=True)
    try:
        install(folder, sections, report)
    except BaseException:
        if is_new:
            with contextlib.suppress(OSError):
                folder.path.rmdir()
        raise


def check_target(folder: Folder) -> None:
    """A build replaces a map, or what an interrupted one left, and nothing else."""
    if not folder.path.exists():
        return
    if folder.path.is_dir():
        names = folder.file_names()
        if any(map(OVERLAY_NAME.fullmatch, names)) or all(map(UNFINISHED_NAME.fullmatch, names)):
            return
        with contextlib.suppress(OSError), folder.graph_path.open("rb") as graph:
            start = graph.read(32)
            if start.startswith(MAGIC) or LMDB_MAGIC in start:
                return
    raise InputError(f"{folder.shown} exists and is not a map; choose another name or remove it")


def stored_recipes(folder: Folder) -> list[Recipe]:
    """Those of the map being replaced, which may be damaged."""
    listed = folder.overlays()
    with contextlib.suppress(Error):
        tag = tag_of(folder.open_graph())
        listed = [one for one in listed if one.graph_tag == tag]
    recipes = []
    for one in listed:
        meta = None
        with contextlib.suppress(Error):
            file = BlockFile(folder.device, folder.path / one.file_name, overlayfile.ROLE)
            meta = file.read_json("meta")
        if meta and has_shape(meta, overlayfile.META) and meta["overlay"] in KINDS:
            recipes.append(Recipe.of_meta(meta)._replace(name=one.metric))
        else:
            warnings.warn(f"the metric {one.metric!r} is damaged; customize it again", stacklevel=4)
    return recipes


def install(folder: Folder, sections: Mapping[str, Data], progress: Progress) -> None:
    recipes, store = stored_recipes(folder), "files"
    with contextlib.suppress(Error):
        store = folder.open_graph().file.handle.store_name
    file_id = content_id(*(name.encode() for name in sections), *sections.values())
    before, kept = {listed.file_name for listed in folder.overlays()}, set()
    try:
        with BlockWriter(folder.device, folder.graph_path, graphfile.ROLE, file_id) as new:
            for name, data in sections.items():
                new.add_section(name, data)
            new.finish()
            graph = GraphFile(folder.device, new.aside)
            for recipe in recipes:
                if recipe.suits(graph):
                    write_overlay(folder, graph, recipe, budget_for(), progress, store)
                    kept.add(folder.overlay_path(graph, recipe.name).name)
                else:
                    lost = f"the metric {recipe.name!r} is dropped: it does not suit the new map"
                    warnings.warn(lost, stacklevel=3)
            graph.file.close()
            new.commit(store)
    except Error:
        remove(folder, kept - before)
        raise
    remove(folder, before - kept)


def remove(folder: Folder, file_names: set[str]) -> None:
    for name in file_names:
        with contextlib.suppress(OSError):
            (folder.path / name).unlink()
