"""`open` and the map that it returns."""

import os
from typing import Any

from extmem.blockfile import FORMAT_VERSION
from extmem.device import Device
from overlay.searcher import STRATEGIES
from overlay.streetsearch import StreetSearcher
from pocketroute import options
from pocketroute.folder import Folder
from pocketroute.navigation.phrases import load_phrases
from pocketroute.pool import Pool
from pocketroute.roads.exploring import Exploring
from pocketroute.roads.routing import Routing
from pocketroute.roads.tables import Tables
from pocketroute.roads.timing import Timing
from pocketroute.roads.upkeep import Upkeep
from pocketroute.route import Lender
from pocketroute.snapshots import Snapshots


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


class Roads(Upkeep, Routing, Timing, Tables, Exploring):
    """An open map. Each request sees the map's files as they were when it began."""

    __module__ = "pocketroute"

    def info(self) -> dict[str, Any]:
        """Counts and sizes, as `pocketroute info --json` prints them."""
        from pocketroute.oracle.stored import OracleShelf
        from pocketroute.timed.timetable import times_info

        graph, folder = self._snapshots.graph(), self._snapshots.folder
        sections = graph.file.header.sections
        overlays = map(self._snapshots.overlay, folder.metrics(graph))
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
                    "bytes": sum(file.handle.stored_size for file in one.files),
                    "hierarchy": self._shelf.state(one),
                    "overrides": len(self.overrides(one.meta["name"])),
                    "oracles": OracleShelf(folder).states(one),
                    "times": times_info(folder, one),
                }
                for one in overlays
            },
        }
