"""Running the same queries under every combination of some settings. The map is left untouched."""

import itertools
import shutil
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import pocketroute as pr
from extmem.blockfile import BlockFile, storage_errors
from extmem.device import FILE_DEVICES, Device
from extmem.progress import Progress, silent
from extmem.stores import copy_as
from overlay.metric.kinds import DEFAULT_KIND, DIRECT_FORMS
from overlay.metric.overlayfile import OverlayFile
from overlay.search.searcher import DEFAULT_STRATEGY, CacheSizes
from pocketroute.experiments.measure import Figures, QueryTimer, figures_of
from pocketroute.experiments.queries import SampleQuery
from pocketroute.metrics.customize import Content, Recipe, budget_for, write_overlay
from pocketroute.store.folder import Folder

NEARLY_AS_FAST = 1.05
DIRECT, RECURSIVE = METHODS = "direct", "recursive"  # of unpacking
DEFAULTS = {DEFAULT_KIND, "files", DEFAULT_STRATEGY}


class Setting(NamedTuple):
    """One combination of the things that a sweep varies."""

    device: str
    store: str
    overlay: str
    strategy: str
    block_size: int
    cache: int
    block_cache: int | None = None  # these two in place of their shares of `cache`
    cell_cache: int | None = None

    @property
    def memory(self) -> int:
        """The bytes that its caches take together."""
        return sum(
            CacheSizes(self.cache, self.block_cache, self.cell_cache).shares(self.block_size)
        )

    @property
    def method(self) -> str:
        """How its overlay kind is unpacked."""
        return DIRECT if self.overlay in DIRECT_FORMS.values() else RECURSIVE


class SweepPlan(NamedTuple):
    """The values to try for each field of `Setting`, and the work to try them on."""

    choices: dict[str, Sequence[str] | Sequence[int | None]]
    regimes: Sequence[str]
    unpacking: Sequence[bool]
    queries: Sequence[SampleQuery]
    warm_ups: Sequence[SampleQuery]  # other queries, to fill the caches with

    def settings(self) -> list[Setting]:
        values = (self.choices[field] for field in Setting._fields)
        return list(map(Setting._make, itertools.product(*values)))


class SweepRow(NamedTuple):
    """The figures for one setting in one regime."""

    setting: Setting
    regime: str
    unpacks: bool
    rank: int | None  # None for all the queries together
    figures: Figures


def kinds_unpacked_by(method: str, kinds: Sequence[str]) -> list[str]:
    """Return some overlay kinds in the form that is unpacked by a method, for those that have
    one."""
    recursive_forms = {direct: recursive for recursive, direct in DIRECT_FORMS.items()}
    plain = dict.fromkeys(recursive_forms.get(kind, kind) for kind in kinds)
    if method == RECURSIVE:
        return list(plain)
    if not (found := [DIRECT_FORMS[kind] for kind in plain if kind in DIRECT_FORMS]):
        raise pr.InputError(
            f"direct unpacking needs the overlay kind {' or '.join(DIRECT_FORMS)}, "
            f"not {', '.join(kinds)}"
        )
    return found


def place_file(file: BlockFile, target: Path, store: str) -> None:
    """Put one of a map's files at `target` in a store, by a link if it is in that one already."""
    if store != file.handle.store_name:
        copy_as(file, target, store, lambda done: None)
        return
    with storage_errors("write", target):
        try:
            target.symlink_to(file.path)
        except OSError:
            shutil.copyfile(file.path, target)


def prepare(overlay: OverlayFile, plan: SweepPlan, scratch: Path, progress: Progress) -> None:
    """Make a map for each store, with a metric named after each overlay kind."""
    stores, kinds = plan.choices["store"], plan.choices["overlay"]
    with progress("customizing", len(stores) * len(kinds)) as advance:
        for store in map(str, stores):
            folder = Folder(scratch / store, Device())
            folder.path.mkdir()
            for file in overlay.graph.file.with_parts:
                place_file(file.opened(), folder.path / file.path.name, store)
            graph = folder.open_graph()
            for kind in map(str, kinds):
                recipe = Recipe.of_meta(overlay.meta)._replace(name=kind, overlay=kind)
                content = Content(recipe, overlay.own_tables, overlay.overrides)
                write_overlay(folder, graph, content, budget_for(), silent)
                advance(1)
            graph.file.close()


def sweep(
    overlay: OverlayFile, plan: SweepPlan, scratch: Path, progress: Progress
) -> Iterator[SweepRow]:
    """Run the plan, and yield its rows. Every setting must give the same costs."""
    prepare(overlay, plan, scratch, progress)
    work, agreed = list(itertools.product(plan.regimes, plan.unpacking)), list[int]()
    ranks = sorted({query.rank for query in plan.queries if query.rank})
    with progress("sweeping", len(plan.settings()) * len(work)) as advance:
        for setting in plan.settings():
            is_simulated = setting.device not in FILE_DEVICES
            with pr.open(
                scratch / setting.store,
                setting.cache,
                setting.block_size,
                setting.device,
                strategy=setting.strategy,
                block_cache=setting.block_cache,
                cell_cache=setting.cell_cache,
            ) as roads:
                for regime, unpacks in work:
                    timer = QueryTimer(roads, setting.overlay, unpacks, is_simulated)
                    samples = timer.run(regime, plan.queries, plan.warm_ups)
                    agreed = agreed or [sample.cost for sample in samples]
                    if [sample.cost for sample in samples] != agreed:
                        raise pr.CorruptMap(f"the costs differ between settings, under {setting}")
                    yield SweepRow(setting, regime, unpacks, None, figures_of(samples))
                    for rank in ranks:
                        pairs = zip(samples, plan.queries, strict=True)
                        alike = [sample for sample, query in pairs if query.rank == rank]
                        yield SweepRow(setting, regime, unpacks, rank, figures_of(alike))
                    advance(1)


def scores(rows: Sequence[SweepRow]) -> dict[Setting, float]:
    """Return each setting's mean milliseconds a query.

    Only the regimes that users meet count, cold and warm, if those were run.
    """
    overall = [row for row in rows if row.rank is None]
    counted = [row for row in overall if row.regime in ("cold", "warm")] or overall
    totals: dict[Setting, list[float]] = {}
    for row in counted:
        totals.setdefault(row.setting, []).append(row.figures.total_ms)
    return {setting: sum(times) / len(times) for setting, times in totals.items()}


def non_default_count(setting: Setting) -> int:
    """Count which of a setting's overlay kind, store and strategy are not the default."""
    return len({setting.overlay, setting.store, setting.strategy} - DEFAULTS)


def recommend(rows: Sequence[SweepRow]) -> dict[str, Setting]:
    """Return the best setting for each device.

    Of those nearly as fast as the fastest, it has the least cache, and then is most like the
    defaults.
    """
    score, best = scores(rows), {}
    for device in dict.fromkeys(setting.device for setting in score):
        own = [setting for setting in score if setting.device == device]
        limit = NEARLY_AS_FAST * min(score[setting] for setting in own)
        near = (setting for setting in own if score[setting] <= limit)
        best[device] = min(
            near, key=lambda one: (one.memory, one.cache, non_default_count(one), score[one])
        )
    return best
