"""Putting a new graph into a map's folder without losing the metrics that are there."""

import contextlib
import warnings
from collections.abc import Iterator

from extmem.blockfile import MAGIC, BlockFile, storage_errors
from extmem.device import LMDB_MAGIC
from extmem.errors import Error, InputError
from extmem.progress import Progress
from layout.graphfile import GraphFile, has_shape
from overlay import overlayfile
from overlay.kinds import KINDS
from pocketroute.customizing import Recipe, budget_for, write_overlay
from pocketroute.folder import OVERLAY_NAME, UNFINISHED_NAME, Folder, tag_of


def check_target(folder: Folder) -> None:
    """Only a map may be replaced, or what an interrupted attempt at one has left."""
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


@contextlib.contextmanager
def new_or_existing_map(folder: Folder) -> Iterator[None]:
    """A folder that is made here goes again if the work fails."""
    check_target(folder)
    is_new = not folder.path.exists()
    with storage_errors("create", folder.path):
        folder.path.mkdir(parents=True, exist_ok=True)
    try:
        yield
    except BaseException:
        if is_new:
            with contextlib.suppress(OSError):
                folder.path.rmdir()
        raise


def graph_in(folder: Folder) -> GraphFile | None:
    """None if it is missing or damaged."""
    try:
        return folder.open_graph()
    except Error:
        return None


def store_of(folder: Folder) -> str:
    graph = graph_in(folder)
    return graph.file.handle.store_name if graph else "files"


def stored_recipes(folder: Folder, skipped: set[str]) -> list[Recipe]:
    graph, recipes = graph_in(folder), []
    for listed in folder.overlays():
        if listed.metric in skipped or (graph and listed.graph_tag != tag_of(graph)):
            continue
        meta = None
        with contextlib.suppress(Error):
            file = BlockFile(folder.device, folder.path / listed.file_name, overlayfile.ROLE)
            meta = file.read_json("meta")
        if meta and has_shape(meta, overlayfile.META) and meta["overlay"] in KINDS:
            recipes.append(Recipe.of_meta(meta)._replace(name=listed.metric))
        else:
            warnings.warn(
                f"the metric {listed.metric!r} is damaged; customize it again", stacklevel=1
            )
    return recipes


@contextlib.contextmanager
def switch_graph(
    folder: Folder, graph: GraphFile, brought: set[str], progress: Progress
) -> Iterator[None]:
    """Customize the folder's metrics for a new graph, but for those `brought` with it. The body
    then renames the graph into place, and afterwards the old overlays go."""
    before, store = {listed.file_name for listed in folder.overlays()}, store_of(folder)
    after = {folder.overlay_path(graph, name).name for name in brought}
    try:
        for recipe in stored_recipes(folder, brought):
            if recipe.suits(graph):
                write_overlay(folder, graph, recipe, budget_for(), progress, store)
                after.add(folder.overlay_path(graph, recipe.name).name)
            else:
                lost = f"the metric {recipe.name!r} is dropped: it does not suit the new map"
                warnings.warn(lost, stacklevel=1)
        yield
    except (Error, OSError):
        remove(folder, after - before)
        raise
    remove(folder, before - after)


def remove(folder: Folder, file_names: set[str]) -> None:
    for name in file_names:
        with contextlib.suppress(OSError):
            (folder.path / name).unlink()
