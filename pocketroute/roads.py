"""`open` and the map that it returns."""

import os
from collections.abc import Callable, Iterable, Mapping
from typing import Any, Self

from extmem.blockfile import FORMAT_VERSION
from extmem.device import Device
from extmem.errors import InputError
from extmem.progress import reporting
from extmem.reader import IO
from overlay.kinds import DEFAULT_KIND
from overlay.searcher import STRATEGIES
from overlay.streetsearch import StreetSearcher
from pocketroute import options
from pocketroute.folder import Folder
from pocketroute.navigation.phrases import load_phrases
from pocketroute.places import Place
from pocketroute.planning import RADIUS_M, planner_for
from pocketroute.pool import Pool
from pocketroute.route import Lender, Route
from pocketroute.snapshots import Snapshots

MOST_PLACES = 10_000


def open(
    path: str | os.PathLike[str],
    cache: int | str = "2M",
    block_size: int | str = 4096,
    device: str | os.PathLike[str] | Device | None = None,
    *,
    strategy: str = "bidirectional",
    concurrency: int = 1,
    phrases: str | os.PathLike[str] | None = None,
) -> "Roads":
    """Open a map for customizing and routing. Threads may share it.

    `cache` covers blocks and decoded cells. `device` is `buffered` (the default), `direct` or
    `mmap`; or flash to simulate, as a preset such as `sd-2013` or a TOML file.
    `strategy="unidirectional"` is a slower baseline for experiments. `concurrency`
    requests run at once, each with its share of the cache; any more wait their turn. `phrases` is
    a TOML file that words the steps.
    """
    block = options.block_size_in_bytes(block_size)
    count = options.count_within(concurrency, "concurrency", options.MOST_THREADS)
    share = options.size_in_bytes(cache, "the cache") // count
    options.one_of(strategy, STRATEGIES, "strategy")
    snapshots = Snapshots(Folder(path, options.device_of(device)))
    pool = Pool(count, lambda: StreetSearcher(share, block, strategy))
    return Roads(snapshots, Lender(pool, None if phrases is None else load_phrases(phrases)))


class Roads:
    """An open map. Each request sees the map's files as they were when it began."""

    __module__ = "pocketroute"

    def __init__(self, snapshots: Snapshots, lender: Lender) -> None:
        self._snapshots, self._lender, self._pool = snapshots, lender, lender.pool
        self._customizing_io: list[IO] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<Roads {self._snapshots.folder.shown!r}>"

    def close(self) -> None:
        """Wait for the requests under way, then give back the files and the memory."""
        self._pool.close()
        self._snapshots.close()

    @property
    def io(self) -> IO:
        """Running totals of the reads and the device's time, for requests and customizations."""
        return sum(self._customizing_io, self._pool.io)

    @property
    def has_streets(self) -> bool:
        """Whether the map is from OpenStreetMap, and so takes profiles and gives steps."""
        return self._snapshots.graph().has_streets

    def drop_caches(self, *, keep_blocks: bool = False) -> None:
        """Make the next request cold; the operating system is asked to forget the files too.

        With `keep_blocks`, only the decoded cells go.
        """
        self._pool.drop_caches(keep_blocks)
        if not keep_blocks:
            self._snapshots.folder.device.drop_caches()

    def customize(
        self,
        metric: str | os.PathLike[str],
        overlay: str = DEFAULT_KIND,
        threads: int | None = None,
        memory: int | str | None = None,
        name: str | None = None,
        *,
        settings: Mapping[str, Any] | None = None,
        progress: Callable[[str, int, int], object] | None = None,
    ) -> str:
        """Make a metric, replacing any of the same name, and return that name.

        `metric` is a weight column, a shipped profile or the path of a profile. `settings`
        change a profile's keys: `{"avoid_tolls": True, "vehicle.height_m": 3.2}`. The work stays
        within `memory`, using fewer threads if it must.
        """
        from pocketroute.customizing import budget_for, recipe_for, write_overlay

        graph, folder = self._snapshots.graph(), self._snapshots.folder
        recipe = recipe_for(graph, metric, overlay, settings or {})
        recipe = recipe if name is None else recipe._replace(name=name)
        read = write_overlay(
            folder, graph, recipe, budget_for(threads, memory), reporting(progress)
        )
        self._customizing_io.append(read)
        return recipe.name

    def metric_name(self, metric: str | None = None) -> str:
        """The name of the metric that a request would use. Raises if there is none."""
        return str(self._snapshots.overlay(metric).meta["name"])

    def cost(
        self, start: Place, end: Place, metric: str | None = None, *, radius_m: float = RADIUS_M
    ) -> int:
        """The cost of the best route, without working out its path."""
        overlay = self._snapshots.overlay(metric)
        with self._pool as searcher:
            return planner_for(searcher, overlay, radius_m).cost(start, end)

    def route(
        self,
        start: Place,
        end: Place,
        metric: str | None = None,
        *,
        via: Iterable[Place] = (),
        radius_m: float = RADIUS_M,
    ) -> Route:
        """The best route, passing the `via` places in order.

        A position is moved to the nearest road, which must be within `radius_m`.
        """
        overlay, places = self._snapshots.overlay(metric), [start, *via, end]
        if len(places) > MOST_PLACES:
            raise InputError(f"a route may have up to {MOST_PLACES:,} places, not {len(places):,}")
        with self._pool as searcher:
            return Route(planner_for(searcher, overlay, radius_m).legs(places, self._lender))

    def info(self) -> dict[str, Any]:
        """Counts and sizes, as `pocketroute info --json` prints them."""
        graph = self._snapshots.graph()
        sections = graph.file.header.sections
        overlays = map(self._snapshots.overlay, self._snapshots.folder.metrics(graph))
        return {
            "format_version": FORMAT_VERSION,
            "vertices": graph.meta["vertices"],
            "arcs": graph.meta["arcs"],
            "columns": list(graph.columns),
            "levels": [dict(level) for level in graph.meta["levels"]],
            "store": graph.file.handle.store_name,
            "bytes": graph.file.handle.stored_size,
            "sections": {name: extent.stored_size for name, extent in sections.items()},
            "openstreetmap": graph.meta.get("streets"),
            "metrics": {
                one.meta["name"]: {
                    "overlay": one.meta["overlay"],
                    "column": one.meta.get("column"),
                    "bytes": one.file.handle.stored_size,
                }
                for one in overlays
            },
        }
