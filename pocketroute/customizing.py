"""Making one metric's overlay file."""

import os
from collections.abc import Mapping
from typing import Any, NamedTuple

from extmem.blockwriter import BlockWriter, Data, content_id, json_bytes
from extmem.errors import InputError
from extmem.progress import Progress
from extmem.reader import IO
from layout.graphfile import GraphFile
from overlay import costingfile
from overlay.customize import Budget, Customization
from overlay.inside import Metric
from overlay.kinds import KINDS
from overlay.overlayfile import ROLE
from pocketroute.folder import Folder, check_metric_name
from pocketroute.options import MOST_THREADS, count_within, one_of, size_in_bytes

DEFAULT_MEMORY = "512M"  # a ceiling: only what the largest cell needs is ever touched


class Recipe(NamedTuple):
    """All that determines an overlay besides its graph. The overlay's file keeps it."""

    name: str
    overlay: str
    column: str | None = None  # on a weighted graph
    profile: dict[str, Any] | None = None  # on a street map; whole, so its file is not needed again

    @classmethod
    def of_meta(cls, meta: dict[str, Any]) -> "Recipe":
        return cls(*map(meta.get, cls._fields))  # type: ignore[arg-type]

    def suits(self, graph: GraphFile) -> bool:
        return self.profile is not None if graph.has_streets else self.column in graph.columns


def recipe_for(
    graph: GraphFile, metric: str | os.PathLike[str], overlay: str, settings: Mapping[str, Any]
) -> Recipe:
    kind = one_of(overlay, KINDS, "overlay kind")
    if graph.has_streets:
        from pocketroute.profiles.loading import load_profile

        name, profile = load_profile(metric, settings)
        return Recipe(name, kind, profile=profile)
    column = one_of(os.fspath(metric), graph.columns, "weight column")
    if settings:
        raise InputError("settings belong to profiles, and this map has weight columns instead")
    return Recipe(column, kind, column=column)


def budget_for(threads: int | None = None, memory: int | str | None = None) -> Budget:
    threads = min(os.cpu_count() or 1, 4) if threads is None else threads
    return Budget(
        count_within(threads, "the number of threads", MOST_THREADS),
        size_in_bytes(DEFAULT_MEMORY if memory is None else memory, "memory"),
    )


def write_overlay(
    folder: Folder,
    graph: GraphFile,
    recipe: Recipe,
    budget: Budget,
    progress: Progress,
    store: str = "",
) -> IO:
    """In the graph's store, unless another is named. Returns its reads and the device's time."""
    meta = json_bytes(recipe._asdict() | {"graph": graph.file.header.id.hex()})
    sections: dict[str, Data] = {"meta": meta}
    costing = Metric(graph.graph)
    if recipe.profile is not None:
        from pocketroute.profiles.schema import blank, changed
        from pocketroute.profiles.tables import tables_for

        tables = tables_for(changed(blank(), recipe.profile), graph)
        sections[costingfile.SECTION], costing.costing = tables.packed(), tables.costing()
    else:
        costing.column = graph.columns.index(str(recipe.column))
    path = folder.overlay_path(graph, check_metric_name(recipe.name))
    with BlockWriter(folder.device, path, ROLE, content_id(*sections.values())) as writer:
        for name, data in sections.items():
            writer.add_section(name, data)
        read = Customization(graph, writer, budget).run(costing, KINDS[recipe.overlay], progress)
        writer.finish()
        writer.commit(store or graph.file.handle.store_name)
    return read + IO(device_ms=writer.device_ms)
