"""Putting a new graph into a map's folder without losing the metrics that are there."""

import contextlib
import os
import warnings
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from extmem.blockfile import BlockFile, StoredFile, storage_errors
from extmem.errors import Error, InputError
from extmem.header import LMDB_MAGIC, MAGIC
from extmem.locking import LOCK_NAME
from extmem.parts import PART_NAME
from extmem.progress import Progress
from extmem.scopes import scoped
from layout import graphfile
from layout.graphfile import GraphFile, has_shape
from overlay.metric import overlayfile
from overlay.metric.kinds import KINDS
from pocketroute.guided.timed.renew import renew_times
from pocketroute.metrics.customize import Content, Recipe, budget_for, content_for, write_overlay
from pocketroute.metrics.kept import Kept, stored_overrides
from pocketroute.store.folder import (
    OVERLAY_NAME,
    PLACES_NAME,
    UNFINISHED_NAME,
    Folder,
    is_metric_file,
)


class StoredMetric(NamedTuple):
    """What is needed to customize a metric again for a new graph."""

    recipe: Recipe
    kept: Kept


def check_target(folder: Folder) -> None:
    """Refuse a path that exists, unless it is a map or what an interrupted attempt at one left."""
    if not folder.path.exists():
        return
    if folder.path.is_dir():
        names = [name for name in folder.file_names() if not name.startswith(LOCK_NAME)]
        names = [
            name for name in names if not (PART_NAME.fullmatch(name) or PLACES_NAME.fullmatch(name))
        ]
        if any(map(OVERLAY_NAME.fullmatch, names)) or all(map(UNFINISHED_NAME.fullmatch, names)):
            return
        with contextlib.suppress(OSError), folder.graph_path.open("rb") as graph:
            start = graph.read(32)
            if start.startswith(MAGIC) or LMDB_MAGIC in start:
                return
    raise InputError(f"{folder.shown} exists and is not a map; choose another name or remove it")


@scoped
def new_or_existing_map(folder: Folder) -> Iterator[None]:
    """Make a map's folder if need be, and be its only writer.

    If the work fails before a new map has its graph, the folder is left as it was, or removed.
    """
    check_target(folder)
    is_new = not folder.path.exists()
    try:
        with storage_errors("create", folder.path):
            os.makedirs(os.path.realpath(folder.path), exist_ok=True)
        with folder.writing():
            before = set(folder.file_names())
            try:
                yield
            except BaseException:
                if not folder.has(folder.graph_path):
                    made = set(folder.file_names()) - before
                    folder.remove(
                        one for one in made if is_metric_file(one) or PLACES_NAME.fullmatch(one)
                    )
                raise
    except BaseException:
        if is_new:
            with contextlib.suppress(OSError):
                os.rmdir(os.path.realpath(folder.path))
        raise


def graph_in(folder: Folder) -> GraphFile | None:
    """Open a folder's graph; return None if it is missing or damaged."""
    try:
        return folder.open_graph()
    except Error:
        return None


def store_of(folder: Folder) -> str:
    """Return the name of the store that a folder's graph is in, or `files` if it has none."""
    with contextlib.suppress(Error):
        head = BlockFile(folder.device, folder.graph_path, graphfile.ROLE)
        return head.handle.store_name
    return "files"


def stored_metrics(folder: Folder) -> dict[str, StoredMetric]:
    """Read the metrics of the map being replaced, by name, and warn of those that are damaged."""
    metrics = {}
    for listed in folder.overlays():
        meta = None
        with contextlib.suppress(Error):
            file = BlockFile(folder.device, folder.path / listed.file_name, overlayfile.ROLE)
            meta = file.read_json("meta")
        if meta and has_shape(meta, overlayfile.META) and meta["overlay"] in KINDS:
            stored = stored_overrides(folder, listed.file_name, listed.metric)
            recipe = Recipe.of_meta(meta)._replace(name=listed.metric)
            metrics[listed.metric] = StoredMetric(
                recipe, Kept(listed.metric, stored, meta["graph"])
            )
        else:
            warnings.warn(
                f"the metric {listed.metric!r} is damaged; customize it again", stacklevel=1
            )
    return metrics


@scoped
def switch_graph(
    folder: Folder,
    graph: GraphFile,
    offered: dict[str, list[StoredFile]],
    progress: Progress,
    prepared: Mapping[str, Content] = {},
) -> Iterator[list[StoredFile]]:
    """Customize the folder's metrics for a new graph, with their overrides.

    The files `offered` with the graph serve for any metric that has no overrides here. The body
    puts those and any index in place, then the graph, and afterwards the old files go. A metric
    whose content is `prepared` gets that.
    """
    before = {*(listed.file_name for listed in folder.overlays()), *folder.patch_names()}
    before.update(filter(PLACES_NAME.fullmatch, folder.file_names()))
    store, own = store_of(folder), stored_metrics(folder)
    own = {name: one for name, one in own.items() if name not in offered or len(one.kept.overrides)}
    taken = [file for name, files in offered.items() if name not in own for file in files]
    after = {file.path.name for file in taken if not PART_NAME.fullmatch(file.path.name)}
    after.add(folder.places_path(graph).name)
    try:
        for name in {**own, **prepared}:
            if name not in prepared and not own[name].recipe.suits(graph):
                warnings.warn(
                    f"the metric {name!r} is dropped: it does not suit the new map", stacklevel=1
                )
                continue
            content = prepared.get(name) or content_for(
                folder, graph, own[name].recipe.upgraded(), own[name].kept
            )
            write_overlay(folder, graph, content._replace(store=store), budget_for(), progress)
            after.add(folder.overlay_path(graph, name).name)
        yield taken
    except BaseException:
        current = graph_in(folder)  # an interrupt may have come just after the switch
        if current is None or current.file.header.id != graph.file.header.id:
            folder.remove(after - before)
        raise
    folder.remove(sorted(before - after))  # patches first, so that none is left without its overlay
    with contextlib.closing((graph := folder.open_graph()).file):
        for name in folder.metrics(graph):
            renew_times(folder, graph, name, progress)
