"""`open` and the map that it returns."""

import functools
import os
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any, Self, TypeVar

from extmem.blockfile import FORMAT_VERSION
from extmem.device import Device
from extmem.errors import InputError
from extmem.packages import need
from extmem.progress import Flag, Listener, Progress, reporting, silent
from extmem.reader import IO
from overlay.kinds import DEFAULT_KIND
from overlay.overlayfile import OverlayFile
from overlay.searcher import STRATEGIES
from overlay.streetsearch import StreetSearcher
from pocketroute import options
from pocketroute.folder import Folder, check_metric_name
from pocketroute.navigation.phrases import load_phrases
from pocketroute.places import Place, Point, checked_point
from pocketroute.planning import RADIUS_M, planner_for
from pocketroute.pool import Pool
from pocketroute.route import Lender, Route
from pocketroute.snapshots import Snapshots

if TYPE_CHECKING:
    from pocketroute.gazetteer.index import Index
    from pocketroute.gazetteer.searching import Found
    from pocketroute.gazetteer.store import RowStore
    from pocketroute.navigation.fixes import Fix
    from pocketroute.navigation.isochrone import Isochrone
    from pocketroute.navigation.matching import Match
    from pocketroute.tables.shelf import Shelf
    from pocketroute.tables.table import Table, Tabling
    from pocketroute.tables.trips import Trip
    from pocketroute.traffic.rows import Expiry, Override, Update

T = TypeVar("T")

MOST_PLACES = 10_000
MOST_ALTERNATIVES, MOST_FOUND, LONGEST_QUERY = 5, 100, 200
CLOSING_RADIUS_M = 100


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
        self._index: Index | None = None
        self._indexing = threading.Lock()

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
        self._index = None
        self.__dict__.pop("_shelf", None)

    @property
    def io(self) -> IO:
        """Running totals of the reads and the device's time, for requests and customizations."""
        return self._pool.io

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
        progress: Listener = None,
        cancel: Flag | None = None,
    ) -> str:
        """Make a metric, replacing any of the same name but keeping its overrides; return its name.

        `metric` is a weight column, a shipped profile or the path of a profile. `settings`
        change a profile's keys: `{"avoid_tolls": True, "vehicle.height_m": 3.2}`. The work stays
        within `memory`, using fewer threads if it must.
        """
        from pocketroute.customizing import budget_for, content_for, recipe_for, write_overlay
        from pocketroute.traffic.matching import stored_overrides

        folder, budget = self._snapshots.folder, budget_for(threads, memory)
        with folder.writing():
            graph = self._snapshots.graph()
            recipe = recipe_for(graph, metric, overlay, settings or {})
            recipe = recipe._replace(name=check_metric_name(recipe.name if name is None else name))
            kept = stored_overrides(
                folder, folder.overlay_path(graph, recipe.name).name, recipe.name
            )
            content = content_for(graph, recipe, kept)
            read = write_overlay(folder, graph, content, budget, reporting(progress, cancel))
        self._pool.count_too(read)
        return recipe.name

    def update(
        self, rows: Iterable[Any], metric: str | None = None, *, expires: "Expiry" = None
    ) -> "Update":
        """Change some arcs, each given as `(from_id, to_id, value)`, all at once or not at all.

        On a street map the ids are neighbouring OSM nodes and the value is km/h, where 0 closes
        the road. On a weighted graph it is the new weight. None closes either. `expires` is a
        `datetime`, a `timedelta`, or text such as `30m`.
        """
        from pocketroute.traffic.rows import expiry_time, overrides_of
        from pocketroute.traffic.updating import add_rows

        name, until = self.metric_name(metric), expiry_time(expires)
        given, folder = overrides_of(rows, self.has_streets, until), self._snapshots.folder
        with folder.writing():
            return add_rows(folder, self._snapshots.overlay(name), given)

    def close_road(
        self, point: Point, metric: str | None = None, *, expires: "Expiry" = None
    ) -> "Update":
        """Close the road within 100 m of a position, both ways, from junction to junction."""
        from pocketroute.traffic.updating import road_at

        one, other = road_at(
            self._snapshots.overlay(metric), checked_point(point), CLOSING_RADIUS_M
        )
        done = self.update([(one, other, None), (other, one, None)], metric, expires=expires)
        return done._replace(unmatched=[])  # the other way of a one-way road

    def overrides(self, metric: str | None = None) -> "list[Override]":
        """The changes in force."""
        from pocketroute.traffic.matching import distinct, unexpired
        from pocketroute.traffic.rows import as_listed

        state = self._snapshots.overlay(metric)
        return as_listed(distinct(unexpired(state.overrides)), state.graph.has_streets)

    def clear_overrides(
        self, metric: str | None = None, *, pairs: Iterable[tuple[int, int]] | None = None
    ) -> int:
        """Remove the changes in force, or those for some `(from_id, to_id)`; return how many."""
        from pocketroute.traffic.updating import commit, without

        with self._snapshots.folder.writing():
            count, state = len(self.overrides(metric)), self._snapshots.overlay(metric)
            commit(self._snapshots.folder, state, without(state.overrides, pairs))
            return count - len(self.overrides(metric))

    def _live(self, metric: str | None) -> OverlayFile:
        """The first request after an override has expired takes it out."""
        state = self._snapshots.overlay(metric)
        if state.expires <= time.time():
            self.update([], metric)
            state = self._snapshots.overlay(metric)
        return state

    def _streets(self, metric: str | None, purpose: str) -> OverlayFile:
        if not self.has_streets:
            raise InputError(f"{purpose} needs a map made from OpenStreetMap, not a weighted graph")
        return self._live(metric)

    def metric_name(self, metric: str | None = None) -> str:
        """The name of the metric that a request would use. Raises if there is none."""
        return str(self._snapshots.overlay(metric).meta["name"])

    def cost(
        self, start: Place, end: Place, metric: str | None = None, *, radius_m: float = RADIUS_M
    ) -> int:
        """The cost of the best route, without working out its path."""
        overlay = self._live(metric)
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
        continue_straight: bool = False,
    ) -> Route:
        """The best route, passing the `via` places in order.

        A position is moved to the nearest road, which must be within `radius_m`. With
        `continue_straight`, the route does not turn back at a via place.
        """
        overlay, places = self._live(metric), [start, *via, end]
        if len(places) > MOST_PLACES:
            raise InputError(f"a route may have up to {MOST_PLACES:,} places, not {len(places):,}")
        with self._pool as searcher:
            planner = planner_for(searcher, overlay, radius_m)
            return Route(planner.legs(places, self._lender, not continue_straight))

    def alternatives(
        self,
        start: Place,
        end: Place,
        metric: str | None = None,
        *,
        count: int = 2,
        radius_m: float = RADIUS_M,
    ) -> list[Route]:
        """The best route, and up to `count` others that differ from it and are not much worse."""
        overlay = self._live(metric)
        count = options.count_within(count, "the number of alternatives", MOST_ALTERNATIVES)
        with self._pool as searcher:
            planner = planner_for(searcher, overlay, radius_m)
            return [Route([leg]) for leg in planner.alternatives(start, end, self._lender, count)]

    def match(
        self,
        trace: "str | os.PathLike[str] | Iterable[Fix | Point]",
        metric: str | None = None,
        *,
        accuracy_m: float = 10.0,
        stops: Iterable[int] = (),
        progress: Listener = None,
        cancel: Flag | None = None,
    ) -> "Match":
        """The roads that a trace most likely followed: fixes, or a GPX, GeoJSON or CSV file.

        `accuracy_m` is for fixes that state none. A leg ends at each fix whose index is in `stops`.
        """
        from pocketroute.importers.traces import read_trace
        from pocketroute.navigation.fixes import checked_trace
        from pocketroute.navigation.matching import match_trace

        overlay = self._streets(metric, "matching")
        given = read_trace(trace) if isinstance(trace, str | os.PathLike) else trace
        fixes, report = checked_trace(given, accuracy_m), reporting(progress, cancel)
        return match_trace(self._lender, overlay, fixes, set(stops), report)[0]

    def isochrone(
        self,
        place: Place,
        metric: str | None = None,
        *,
        seconds: float | Iterable[float] | None = None,
        metres: float | Iterable[float] | None = None,
        cost: int | Iterable[int] | None = None,
        reverse: bool = False,
        radius_m: float = RADIUS_M,
        progress: Listener = None,
        cancel: Flag | None = None,
    ) -> "Isochrone":
        """What the best routes from a place reach within one or several limits of one sort."""
        from pocketroute.navigation.isochrone import Isochrone

        limits = {"seconds": seconds, "metres": metres, "cost": cost}
        overlay, report = self._live(metric), reporting(progress, cancel)
        return Isochrone(self._lender, overlay, place, limits, reverse, radius_m, report)

    def search(
        self,
        text: str,
        *,
        near: Point | None = None,
        limit: int = 10,
        progress: Listener = None,
        cancel: Flag | None = None,
    ) -> "list[Found]":
        """Streets and places with words that begin like the text's, whatever case and accents.

        The first search of a map makes its index.
        """
        if not isinstance(text, str) or len(text) > LONGEST_QUERY:
            raise InputError(f"search for text of up to {LONGEST_QUERY} letters")
        near = None if near is None else checked_point(near)
        limit = options.count_within(limit, "the limit", MOST_FOUND)

        def reading(store: "RowStore") -> "list[Found]":
            from pocketroute.gazetteer.searching import search

            return search(store, text, near, limit)

        return self._read_index(reading, reporting(progress, cancel))

    def contract(
        self, metric: str | None = None, *, progress: Listener = None, cancel: Flag | None = None
    ) -> None:
        """Store a contraction hierarchy of a metric as it is now, for faster tables.

        It is made and used in memory, so it is for a desktop.
        """
        from pocketroute.tables.hierarchy.stored import write_hierarchy
        from pocketroute.tables.shelf import costs_id

        overlay, report = self._live(metric), reporting(progress, cancel)
        write_hierarchy(self._snapshots.folder, overlay, costs_id(overlay), report)

    @functools.cached_property
    def _shelf(self) -> "Shelf":
        from pocketroute.tables.shelf import Shelf

        return Shelf(self._snapshots.folder)

    def _tabling(self, places: Any, metric: str | None, *asked: Any) -> "Tabling":
        from pocketroute.tables.table import Asked, Tabling

        return Tabling(self._pool, self._shelf, self._live(metric), places, Asked(*asked))

    def table(
        self,
        sources: Iterable[Place],
        targets: Iterable[Place] | None = None,
        metric: str | None = None,
        *,
        algorithm: str | None = None,
        threads: int | None = None,
        radius_m: float = RADIUS_M,
        progress: Listener = None,
        cancel: Flag | None = None,
    ) -> "Table":
        """The best routes from each source to each target, or to each source if there are none."""
        tabling = self._tabling((sources, targets), metric, algorithm, threads, radius_m)
        return tabling.whole(reporting(progress, cancel))

    def table_blocks(
        self,
        sources: Iterable[Place],
        targets: Iterable[Place] | None = None,
        metric: str | None = None,
        *,
        algorithm: str | None = None,
        threads: int | None = None,
        radius_m: float = RADIUS_M,
    ) -> "Iterator[Table]":
        """The same, some rows at a time and in order, for a table that is larger than memory."""
        return self._tabling((sources, targets), metric, algorithm, threads, radius_m).blocks(
            silent
        )

    def trip(
        self,
        stops: Iterable[Place],
        metric: str | None = None,
        *,
        roundtrip: bool = True,
        keep_first: bool = True,
        keep_last: bool = False,
        radius_m: float = RADIUS_M,
    ) -> "Trip":
        """A good order in which to visit some stops, and the route through them. Needs PyVRP."""
        from pocketroute.tables.trips import trip_of

        names = "stops[{}]".format, "stops[{}]".format
        tabling = self._tabling((stops, None), metric, None, None, radius_m, names)
        return trip_of(tabling, self._lender, roundtrip, keep_first, keep_last)

    def _read_index(self, reading: "Callable[[RowStore], T]", progress: Progress) -> T:
        graph = self._snapshots.graph()
        if not graph.has_streets:
            raise InputError("a weighted graph has no names to search")
        need("lmdb", "searching for names")
        from pocketroute.gazetteer.index import Index

        with self._indexing:
            if self._index is None or self._index.graph is not graph:
                self._index = Index(self._snapshots.folder, graph)
            index = self._index
        return index.read(reading, progress)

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
                    "bytes": sum(file.handle.stored_size for file in one.files),
                    "hierarchy": self._shelf.state(one),
                    "overrides": len(self.overrides(one.meta["name"])),
                }
                for one in overlays
            },
        }
