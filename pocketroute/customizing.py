"""Making one metric's overlay file."""

import os
from typing import Any, NamedTuple

from extmem.blockwriter import BlockWriter, content_id, json_bytes
from extmem.progress import Progress
from extmem.reader import IO
from layout.graphfile import GraphFile
from overlay.customize import Budget, Customization
from overlay.inside import Metric
from overlay.overlayfile import KINDS, ROLE
from pocketroute.folder import Folder, check_metric_name
from pocketroute.options import count_within, one_of, size_in_bytes

DEFAULT_MEMORY = "512M"  # a ceiling: only what the largest cell needs is ever touched
MOST_THREADS = 256


class Recipe(NamedTuple):
    """All that determines an overlay besides its graph. The overlay's file keeps it."""

    name: str
    overlay: str
    column: str

    @classmethod
    def of_meta(cls, meta: dict[str, Any]) -> "Recipe":
        return cls(*(meta[field] for field in cls._fields))


def recipe_for(graph: GraphFile, metric: str, overlay: str, name: str | None) -> Recipe:
    column = one_of(metric, graph.columns, "weight column")
    name = check_metric_name(column if name is None else name)
    return Recipe(name, one_of(overlay, KINDS, "overlay kind"), column)


def budget_for(threads: int | None = None, memory: int | str | None = None) -> Budget:
    threads = min(os.cpu_count() or 1, 4) if threads is None else threads
    return Budget(
        count_within(threads, "the number of threads", MOST_THREADS),
        size_in_bytes(DEFAULT_MEMORY if memory is None else memory, "memory"),
    )


def write_overlay(
    folder: Folder, graph: GraphFile, recipe: Recipe, budget: Budget, progress: Progress
) -> IO:
    """Returns what it read."""
    meta = json_bytes(recipe._asdict() | {"graph": graph.file.header.id.hex()})
    costing = Metric(graph.graph, graph.columns.index(recipe.column))
    path = folder.overlay_path(graph, recipe.name)
    with BlockWriter(folder.device, path, ROLE, content_id(meta)) as writer:
        writer.add_section("meta", meta)
        read = Customization(graph, writer, budget).run(costing, KINDS[recipe.overlay], progress)
        writer.finish()
        writer.commit()
    return read
