"""Making one metric's overlay file."""

import os
from collections.abc import Mapping
from typing import Any, NamedTuple

from extmem.blockwriter import BlockWriter, Data, content_id, json_bytes
from extmem.errors import InputError
from extmem.progress import Progress
from extmem.reader import IO
from layout.graphfile import GraphFile
from overlay.customize.stream import Budget, Customization, Earlier, shortcut_writer
from overlay.metric import costingfile, facts
from overlay.metric.costingfile import CostingTables
from overlay.metric.kinds import KINDS
from overlay.metric.overlayfile import ROLE, bare_metric
from overlay.metric.overrides import NO_OVERRIDES, OverridePieces, rows_id, written_overrides
from pocketroute.base.messages import note
from pocketroute.base.options import MOST_THREADS, count_within, one_of, size_in_bytes
from pocketroute.metrics.kept import Kept, stored_overrides
from pocketroute.store.folder import Folder, check_metric_name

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

    def upgraded(self) -> "Recipe":
        """Return the recipe for a new graph. A profile that release one stored is upgraded."""
        if self.profile is None:
            return self
        from pocketroute.profiles.release_one import upgraded

        return self._replace(profile=upgraded(self.profile))

    def suits(self, graph: GraphFile) -> bool:
        """Whether a graph is of the right sort, and has the weight column if one is needed."""
        return self.profile is not None if graph.has_streets else self.column in graph.columns


def recipe_for(
    graph: GraphFile, metric: str | os.PathLike[str], overlay: str, settings: Mapping[str, Any]
) -> Recipe:
    """Check a user's profile and settings, or weight column, and return the recipe."""
    kind = one_of(overlay, KINDS, "overlay kind")
    if graph.has_streets:
        from pocketroute.profiles.loading import load_profile

        name, profile = load_profile(metric, settings)
        if graph.meta["streets"].get("tag_set") is None:
            from pocketroute.profiles.release_one import check_keys

            check_keys(profile)
        return Recipe(name, kind, profile=profile)
    column = one_of(os.fspath(metric), graph.columns, "weight column")
    if settings:
        raise InputError("settings belong to profiles, and this map has weight columns instead")
    return Recipe(column, kind, column=column)


def budget_for(threads: int | None = None, memory: int | str | None = None) -> Budget:
    """Check a customization's threads and memory, and fill in the defaults."""
    threads = min(os.cpu_count() or 1, 4) if threads is None else threads
    return Budget(
        count_within(threads, "the number of threads", MOST_THREADS),
        size_in_bytes(DEFAULT_MEMORY if memory is None else memory, "memory"),
    )


class Content(NamedTuple):
    """All that goes into an overlay's file besides the graph."""

    recipe: Recipe
    tables: CostingTables | None
    overrides: OverridePieces
    store: str = ""  # the graph's, unless named
    earlier: Earlier | None = None  # which changes only how long it takes


def content_for(folder: Folder, graph: GraphFile, recipe: Recipe, kept: Kept) -> Content:
    """Evaluate the profile, and match the overrides to be kept afresh."""
    tables = None
    if recipe.profile is not None:
        from pocketroute.profiles.schema import AVOID_HILLS, blank, changed
        from pocketroute.profiles.tables import tables_for

        profile = changed(blank(), recipe.profile)
        if profile["switches"][AVOID_HILLS] and not graph.has_heights:
            note(f"{recipe.name!r} cannot avoid hills: the map was built without --elevation")
        tables = tables_for(profile, graph)
    if not len(kept.overrides):
        return Content(recipe, tables, NO_OVERRIDES)
    from pocketroute.metrics.carry_over import carried_over

    bare = bare_metric(graph, recipe.column, tables)
    return Content(recipe, tables, carried_over(folder, kept, graph, bare, tables))


def write_overlay(
    folder: Folder, graph: GraphFile, content: Content, budget: Budget, progress: Progress
) -> IO:
    """Customize a metric and commit its overlay; return the reads and the device's time.

    Any patch is then outdated, and is removed.
    """
    recipe, tables, rows = content.recipe, content.tables, content.overrides
    meta = recipe._asdict() | {"graph": graph.file.header.id.hex()}
    sections: dict[str, Data] = {
        "meta": json_bytes(meta),
        facts.SECTION: facts.section_for(graph, meta),
    }
    costing = bare_metric(graph, recipe.column, tables)
    if tables is not None:
        sections[costingfile.SECTION] = tables.packed()
    file_id = content_id(*sections.values(), *([rows_id(rows)] if len(rows) else []))
    path = folder.overlay_path(graph, check_metric_name(recipe.name))
    with BlockWriter(folder.device, path, ROLE, file_id) as writer:
        for name, data in sections.items():
            writer.add_section(name, data)
        if len(rows):
            with written_overrides(writer, rows) as overrides:
                costing = overrides.applied_to(costing, graph.has_streets)
        store = content.store or graph.file.handle.store_name
        with shortcut_writer(graph, writer, store) as out:
            read = Customization(graph, out, budget).run(
                costing, KINDS[recipe.overlay], progress, content.earlier
            )
        writer.finish()
        writer.commit(store)
    folder.remove(folder.patch_names(path.name))
    return read + IO(device_ms=writer.device_ms)


def replace_metric(
    folder: Folder, graph: GraphFile, recipe: Recipe, budget: Budget, progress: Progress
) -> IO:
    """Write a metric's overlay with the overrides of any that it replaces, as the only writer."""
    stored = stored_overrides(folder, folder.overlay_path(graph, recipe.name).name, recipe.name)
    kept = Kept(recipe.name, stored, graph.file.header.id.hex())
    return write_overlay(folder, graph, content_for(folder, graph, recipe, kept), budget, progress)
