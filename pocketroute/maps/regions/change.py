"""`add` and `remove`: changing which regions a map has, in one step."""

import contextlib
import os
import tempfile
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from extmem.blockfile import BlockFile, storage_errors
from extmem.blockwriter import BlockWriter
from extmem.device import Device
from extmem.errors import InputError
from extmem.lang.structs import Int64s
from extmem.packages import need
from extmem.partwriter import file_limit_of
from extmem.progress import Flag, Listener, Progress, reporting
from layout import graphfile
from layout.graphfile import FIRST_VERTEX, GraphFile, has_shape
from layout.regions import FIRST_ARC
from overlay.metric.kinds import KINDS
from overlay.metric.overrides import NO_OVERRIDES
from pocketroute.base.arguments import TRUTH, checked, is_list, is_path
from pocketroute.base.messages import first_few, quoted
from pocketroute.base.options import device_of, unknown
from pocketroute.base.text import PathLike, shown_name
from pocketroute.maps.pack import extract_checked, move_into
from pocketroute.maps.regions import node_index
from pocketroute.maps.regions.features import normalized
from pocketroute.maps.regions.heads import (
    RECIPES,
    SHARED,
    Head,
    Region,
    head_id,
    leaves_of,
    regions_in,
    write_head,
)
from pocketroute.maps.regions.overlays import contents_after
from pocketroute.maps.replace import new_or_existing_map, store_of, switch_graph
from pocketroute.metrics.customize import Content, Recipe, content_for
from pocketroute.metrics.kept import Kept
from pocketroute.store.folder import GRAPH, Folder, check_metric_name

RECIPES_SHAPE = [{"name": str, "overlay": str, "profile": dict}]


class Source(NamedTuple):
    """A graph of regions that another is made from."""

    graph: GraphFile
    regions: list[Region]
    counts: dict[str, Int64s]  # "vertices" and "arcs": [leaf] -> its own; 0 if it is absent


def source_of(graph: GraphFile) -> Source:
    sections = {"vertices": FIRST_VERTEX, "arcs": FIRST_ARC}
    count = graph.graph.leaf_count
    counts = {key: graph.reader(name).sizes(0, count) for key, name in sections.items()}
    return Source(graph, regions_in(graph), counts)


def flattened(given: Iterable[Any]) -> list[Any]:
    """Return a function's arguments, with the items of any list in its place."""
    return [item for one in given for item in (one if is_list(one) else [one])]


def head_for(sources: Sequence[Source], present: Sequence[Region]) -> Head:
    """Return the head of a map with some of the regions of some graphs of one split."""
    first, graphs = sources[0].graph, [source.graph for source in sources]
    has_leaf = leaves_of(present, first.graph.leaf_count)
    totals = {
        key: int(np.maximum.reduce([one.counts[key] for one in sources])[has_leaf].sum())
        for key in sources[0].counts
    }
    return Head(
        meta=first.meta | totals,
        sections={name: first.file.read(name) for name in SHARED},
        present=present,
        kinds=[one for one in first.file.directories() if node_index.SECTION not in one.names],
        entries=None if first.is_compact else node_index.merged(graphs, has_leaf),
        limit=file_limit_of(first.file),
    )


def offered_contents(folder: Folder, offering: GraphFile, graph: GraphFile) -> dict[str, Content]:
    """Return the metrics that a region's file has for a new map."""
    stated = offering.file.read_json(RECIPES) if offering.file.has(RECIPES) else []
    if not has_shape(stated, RECIPES_SHAPE) or any(one["overlay"] not in KINDS for one in stated):
        raise offering.file.damage(f"section '{RECIPES}' is inconsistent")
    recipes = (Recipe.of_meta(one).upgraded() for one in stated)
    return {
        check_metric_name(one.name): content_for(
            folder, graph, one, Kept(one.name, NO_OVERRIDES, "")
        )
        for one in recipes
    }


def switch_regions(
    folder: Folder,
    old: GraphFile | None,
    sources: Sequence[Source],
    present: Sequence[Region],
    progress: Progress,
) -> None:
    """Make a map one of some regions, whose parts are in its folder. `old` is its graph, if that is
    of the same split."""
    head, store = head_for(sources, present), store_of(folder)
    file_id = head_id(head.meta, present)
    if old is not None and old.file.id == file_id:
        return
    with BlockWriter(folder.device, folder.graph_path, graphfile.ROLE, file_id) as writer:
        write_head(writer, head, store)
        graph = GraphFile(folder.device, writer.temporary_path)
        with contextlib.closing(graph.file):
            contents = contents_after(folder, old, graph) if old else {}
            if not folder.has(folder.graph_path):
                contents = offered_contents(folder, sources[0].graph, graph)
            with switch_graph(folder, graph, {}, progress, contents):
                writer.commit(store)
    folder.tidy()


def arrived_from(file: PathLike, scratch: Path, device: Device, progress: Progress) -> GraphFile:
    """Extract and check a region's file in a new folder, and open its graph."""
    scratch.mkdir()
    extract_checked(file, scratch, progress)
    graph = GraphFile(device, scratch / GRAPH)
    if not graph.has_regions:
        raise InputError(
            f"{shown_name(file)} is a whole map and no region; `pocketroute unpack` reads it"
        )
    return graph


def is_continued(folder: Folder, split: str, file: PathLike) -> bool:
    """Tell whether a folder has a map to which the regions of some split can be added, and refuse
    one that has anything else. This reads only its head, so that a lost part can be added again."""
    if not folder.has(folder.graph_path):
        return False
    meta = BlockFile(folder.device, folder.graph_path, graphfile.ROLE).read_json("meta")
    remedy = "--replace, which keeps the map's metrics and traffic"
    if not has_shape(meta, {"regions": graphfile.REGIONS_META}):
        raise InputError(f"{folder.shown} is a whole map; add regions to another, or with {remedy}")
    own = meta["regions"]
    if own["split"] != split and own["present"]:
        present = {listed["number"] for listed in own["present"]}
        names = [quoted(name) for number, name in enumerate(own["names"]) if number in present]
        raise InputError(
            f"{shown_name(file)} is from another build or split than {first_few(names)} in "
            f"{folder.shown}; download them all from one, and add them together with {remedy}"
        )
    return bool(own["split"] == split)


@checked(replace=TRUTH)
def add(
    path: str | os.PathLike[str],
    *files: str | os.PathLike[str] | Iterable[str | os.PathLike[str]],
    replace: bool = False,
    device: str | os.PathLike[str] | Device | None = None,
    progress: Listener = None,
    cancel: Flag | None = None,
) -> None:
    """Add regions to the map `path`, which is made if need be, in one step.

    `files` are what `split` wrote, one by one or in a list, and must all be from the same split as
    the regions that the map has. Its metrics are customized only where it changes, and keep their
    overrides. A new map gets the metrics of the one that was split. Adding a region again mends its
    files.

    With `replace`, the map has only the given regions afterwards, and those may be from a newer
    build. Its metrics are then customized again as by `build`.

    `device` is how the files are written and read, as for `open`. `progress(what, done, total)` is
    called as the work goes on, and setting the event `cancel` ends it with `Cancelled`.
    """
    need("zstandard", "adding a region")
    folder, report, given = (
        Folder(path, device_of(device)),
        reporting(progress, cancel),
        flattened(files),
    )
    if not given or not all(map(is_path, given)):
        raise InputError(f"`files` must be the paths of one or more regions, not {files!r:.60}")
    with (
        new_or_existing_map(folder),
        storage_errors("write to", folder.path),
        tempfile.TemporaryDirectory(prefix=".unpacking-", dir=folder.path) as scratch,
        contextlib.ExitStack() as opened,
    ):
        sources: list[Source] = []
        for number, file in enumerate(given):
            graph = arrived_from(file, Path(scratch, str(number)), folder.device, report)
            opened.callback(graph.file.close)
            sources.append(source_of(graph))
            if (split := graph.meta["regions"]["split"]) != sources[0].graph.meta["regions"][
                "split"
            ]:
                raise InputError(
                    f"{shown_name(file)} is from another build or split than "
                    f"{shown_name(given[0])}; download them again, from one"
                )
            continues = not replace and is_continued(folder, split, file)
        store = store_of(folder)
        for source in sources:
            for part in source.graph.file.parts[: sum(len(one.parts) for one in source.regions)]:
                move_into(folder, part, store)
        old = folder.open_graph() if continues else None
        if old is not None:
            opened.callback(old.file.close)
            sources.append(source_of(old))
        present = {region.number: region for source in sources for region in source.regions}
        switch_regions(folder, old, sources, list(present.values()), report)


@checked()
def remove(
    path: str | os.PathLike[str],
    *names: str | Iterable[str],
    device: str | os.PathLike[str] | Device | None = None,
    progress: Listener = None,
    cancel: Flag | None = None,
) -> None:
    """Remove regions from the map `path`, in one step.

    `names` are given one by one or in a list. The map keeps its metrics, even without any region. A
    warning names the overrides that go with their roads.

    `device` is how the files are written and read, as for `open`. `progress(what, done, total)` is
    called as the work goes on, and setting the event `cancel` ends it with `Cancelled`.
    """
    folder, given = Folder(path, device_of(device)), flattened(names)
    if not given or not all(isinstance(name, str) for name in given):
        raise InputError(f"`names` must be those of one or more regions, not {names!r:.60}")
    folder.open_graph().file.close()  # before the lock, whose error would not say what is wrong
    with folder.writing(), contextlib.closing((old := folder.open_graph()).file):
        if not old.has_regions:
            raise InputError(f"{folder.shown} is a whole map, and has no regions to remove")
        source = source_of(old)
        present = {old.region_names[region.number]: region for region in source.regions}
        for name in (gone := set(map(normalized, given))) - present.keys():
            if name in old.region_names or not present:
                raise InputError(f"the region {quoted(name)} has not been added to {folder.shown}")
            raise unknown("region", name, present)
        kept = [region for name, region in present.items() if name not in gone]
        switch_regions(folder, old, [source], kept, reporting(progress, cancel))
