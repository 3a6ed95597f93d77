"""`open` and the map that it returns."""

import os
from collections.abc import Callable, Iterable
from itertools import pairwise
from typing import Any, Self

from extmem.blockfile import FORMAT_VERSION
from extmem.device import Device
from extmem.errors import InputError, NoRoute
from extmem.progress import reporting
from extmem.reader import IO
from layout.index import ABSENT
from layout.network import MAX_ID
from overlay.overlayfile import DEFAULT_KIND, OverlayFile
from overlay.searcher import STRATEGIES, Searcher
from pocketroute import options
from pocketroute.customizing import MOST_THREADS, budget_for, recipe_for, write_overlay
from pocketroute.folder import Folder
from pocketroute.places import Place, Point, checked_place
from pocketroute.pool import Pool
from pocketroute.route import Route, Stretch
from pocketroute.snapshots import Snapshots


def open(
    path: str | os.PathLike[str],
    cache: int | str = "2M",
    block_size: int | str = 4096,
    device: str | Device | None = None,
    *,
    strategy: str = "bidirectional",
    concurrency: int = 1,
) -> "Roads":
    """Open a map for customizing and routing. Threads may share it.

    `cache` covers blocks and decoded cells. `device` is `buffered` (the default), `direct` or
    `mmap`. `strategy="unidirectional"` is a slower baseline for experiments. `concurrency`
    requests run at once, each with its share of the cache; any more wait their turn.
    """
    block = options.block_size_in_bytes(block_size)
    count = options.count_within(concurrency, "concurrency", MOST_THREADS)
    share = options.size_in_bytes(cache, "the cache") // count
    options.one_of(strategy, STRATEGIES, "strategy")
    snapshots = Snapshots(Folder(path, options.device_of(device)))
    return Roads(snapshots, Pool(count, lambda: Searcher(share, block, strategy)))


class Roads:
    """An open map. Each request sees the map's files as they were when it began."""

    __module__ = "pocketroute"

    def __init__(self, snapshots: Snapshots, pool: Pool) -> None:
        self._snapshots, self._pool = snapshots, pool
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
        """Running totals of what requests and customizations have read."""
        return sum(self._customizing_io, self._pool.io)

    def drop_caches(self) -> None:
        """Make the next request cold. The operating system's cache is left alone."""
        self._pool.drop_caches()

    def customize(
        self,
        metric: str,
        overlay: str = DEFAULT_KIND,
        threads: int | None = None,
        memory: int | str | None = None,
        name: str | None = None,
        *,
        progress: Callable[[str, int, int], object] | None = None,
    ) -> str:
        """Make a weight column routable, replacing any metric of the same name. Returns the name.

        The work stays within `memory`, using fewer threads if it must.
        """
        graph = self._snapshots.graph()
        recipe, budget = recipe_for(graph, metric, overlay, name), budget_for(threads, memory)
        folder = self._snapshots.folder
        self._customizing_io.append(
            write_overlay(folder, graph, recipe, budget, reporting(progress))
        )
        return recipe.name

    def metric_name(self, metric: str | None = None) -> str:
        """The name of the metric that a request would use. Raises if there is none."""
        return str(self._snapshots.overlay(metric).meta["name"])

    def cost(self, start: Place, end: Place, metric: str | None = None) -> int:
        """The cost of the best route, without working out its path."""
        overlay = self._snapshots.overlay(metric)
        with self._pool as searcher:
            seeds = [[(locate(searcher, overlay, place), 0)] for place in (start, end)]
            cost = searcher.cost(overlay.metric, seeds[0], seeds[1], False)
        if cost is None:
            raise NoRoute(f"no route from {start} to {end}")
        return cost

    def route(
        self, start: Place, end: Place, metric: str | None = None, *, via: Iterable[Place] = ()
    ) -> Route:
        """The best route, passing the `via` places in order."""
        overlay, stretches = self._snapshots.overlay(metric), []
        with self._pool as searcher:
            stops = [(place, locate(searcher, overlay, place)) for place in (start, *via, end)]
            for (source, first), (target, last) in pairwise(stops):
                found = searcher.find(overlay.metric, [(first, 0)], [(last, 0)])
                if found is None:
                    raise NoRoute(f"no route from {source} to {target}")
                stretches.append(Stretch(first, found))
        return Route(self._pool, overlay, stretches)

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
            "bytes": graph.file.handle.size,
            "sections": {name: extent.stored_size for name, extent in sections.items()},
            "metrics": {
                one.meta["name"]: {
                    "overlay": one.meta["overlay"],
                    "column": one.meta["column"],
                    "bytes": one.file.handle.size,
                }
                for one in overlays
            },
        }


def locate(searcher: Searcher, overlay: OverlayFile, place: Place) -> int:
    place = checked_place(place)
    if isinstance(place, Point):
        raise InputError("this map takes vertex ids as places, not positions")
    step = searcher.step_of(overlay.graph.graph, place) if abs(place) <= MAX_ID else ABSENT
    if step == ABSENT:
        raise InputError(f"unknown id {place}: the map has no such vertex")
    return step
