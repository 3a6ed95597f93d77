"""`open`, and `Roads`: the public face of a session. Each method hands its work to a lower layer.

A method imports its layer when it is called, so that a program which only routes starts sooner.
"""

import os
from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any, Self, TypeAlias

from extmem.device import Device
from extmem.errors import Error
from extmem.progress import Flag, Listener, reporting, silent
from extmem.reader import IO
from overlay.metric.kinds import DEFAULT_KIND
from overlay.query.journey import MOST_ALTERNATIVES, RADIUS_M
from overlay.search.searcher import DEFAULT_STRATEGY
from pocketroute.base.arguments import LIST, PATH, checked, or_none, with_checked_methods
from pocketroute.base.options import count_within
from pocketroute.base.places import Place, Point
from pocketroute.guided.options import GuidedOptions
from pocketroute.metrics.live import live_overlay, live_street_overlay
from pocketroute.routing.planner import plan_route, planner_for, route_places
from pocketroute.routing.route import Route, Totals
from pocketroute.routing.terms import Terms
from pocketroute.store.folder import TIMEOUT_S, check_metric_name
from pocketroute.store.open import open_session
from pocketroute.store.session import OpenMap, Session

if TYPE_CHECKING:
    from datetime import datetime, tzinfo

    from pocketroute.gazetteer.found import Found, Nearby
    from pocketroute.gps.fixes import Fix
    from pocketroute.gps.matching.match import Match
    from pocketroute.guided.timed.trees import Tree
    from pocketroute.guided.timed.write_timetable import Imported
    from pocketroute.isochrones.isochrone import Isochrone
    from pocketroute.metrics.overrides import Expiry, Override, Update
    from pocketroute.tables.table import Table
    from pocketroute.tables.trips import Trip

    NamedPlace: TypeAlias = Place | Found | Nearby | str


def located(session: Session, places: list[Any]) -> "tuple[list[Place], dict[str, Found]]":
    """Return some places with a position for each name or result, and what each name was taken
    for."""
    if not any(isinstance(place, str) or hasattr(place, "locality") for place in places):
        return places, {}
    from pocketroute.gazetteer.named import by_position

    return by_position(session, places)


@checked()
def open(
    path: str | os.PathLike[str],
    cache: int | str | None = None,
    block_size: int | str | None = None,
    device: str | os.PathLike[str] | Device | None = None,
    *,
    strategy: str = DEFAULT_STRATEGY,
    concurrency: int = 1,
    language: str = "en",
    phrases: str | os.PathLike[str] | None = None,
    timeout_s: float = TIMEOUT_S,
    refresh_s: float = 0,
    block_cache: int | str | None = None,
    cell_cache: int | str | None = None,
) -> "Roads":
    """Open a map for customizing and routing. Threads may share it.

    `cache` is the memory for blocks and decoded cells together, and `block_size` the bytes that are
    read at a time; both take a number or text such as `"8M"`. `device` is `buffered` (the default),
    `direct` or `mmap`; or flash to simulate, as a preset such as `sd-2013` or a TOML file.
    `strategy="unidirectional"` is a slower baseline for experiments. `concurrency` requests run at
    once, each with its share of the cache; any more wait their turn.

    `block_cache` and `cell_cache` each set one of the two caches apart, in place of its share of
    `cache`.

    `language` words the steps: `en`, `de`, `fr`, `es`, `it` or `pt`, with or without a region as in
    `de-AT`. `phrases` is a TOML file with other words for some or all of them.

    `path` may be a `redis://` or `https://` URL. The cache and a block are then 32M and 1024 by
    default, instead of 2M and 4096. A try at the server may take `timeout_s`, and it is asked for
    the map's version at most every `refresh_s`.
    """
    session = open_session(
        path,
        cache=cache,
        block_size=block_size,
        device=device,
        strategy=strategy,
        concurrency=concurrency,
        language=language,
        phrases=phrases,
        timeout_s=timeout_s,
        refresh_s=refresh_s,
        block_cache=block_cache,
        cell_cache=cell_cache,
    )
    return Roads(session)


@with_checked_methods
class Roads(OpenMap):
    """An open map, as `open` returns it. Use it in a `with` statement, or call `close`.

    Each request sees the map's files as they were when it began. Its `metric` may be left out if
    the map has only one. A place is a `Point`, a `Stop` or a node's id, and a position is moved to
    the nearest road, which must be within `radius_m`.
    """

    __module__ = "pocketroute"

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<Roads {self._session.folder.shown!r}>"

    def close(self) -> None:
        """Wait for the requests under way, then give back the files and the memory."""
        self._session.close()

    @property
    def io(self) -> IO:
        """Running totals of the reads and the device's time, for requests and customizations."""
        return self._session.pool.io

    @property
    def has_streets(self) -> bool:
        """Whether the map is from OpenStreetMap, and so takes profiles and gives steps."""
        return self._session.snapshots.graph().has_streets

    def info(self) -> dict[str, Any]:
        """Return the map's counts and sizes, as `pocketroute info --json` prints them."""
        from pocketroute.maps.info import map_info

        return map_info(self._session)

    def metric_name(self, metric: str | None = None) -> str:
        """Return the name of the metric that a request would use. Raises if there is none."""
        return self._session.snapshots.metric_name(metric)

    def drop_caches(self, *, keep_blocks: bool = False) -> None:
        """Make the next request cold; the operating system is asked to forget the files too.

        With `keep_blocks`, only the decoded cells go.
        """
        self._session.pool.drop_caches(keep_blocks)
        if not keep_blocks:
            self._session.folder.device.drop_caches()

    # Routes

    def route(
        self,
        start: "NamedPlace",
        end: "NamedPlace",
        metric: str | None = None,
        *,
        via: "Iterable[NamedPlace] | None" = (),
        radius_m: float = RADIUS_M,
        continue_straight: bool = False,
        penalties: Mapping[tuple[int, int], float | None] | None = None,
        avoid: Any = None,
        depart: "datetime | str | None" = None,
        epsilon: float | None = None,
        budget_ms: float | None = None,
        prefix: int | None = None,
        oracle: str | None = None,
        landmarks: int | None = None,
        memory: int | str | None = None,
        moves: int | None = None,
        queue: str | None = None,
    ) -> Route:
        """Return the best route, passing the `via` places in order. Raises `NoRoute` if none does.

        On a street map a place may also be a `Found`, or a name as for `search`; `Route.named` then
        says what it was taken for. With `continue_straight`, the route does not turn back at a via
        place.

        `penalties` are factors from 1 to `inf` for neighbouring nodes. `avoid` is a class of road,
        a GeoJSON area or its file, or a list of such. `depart` is a time with a zone, for a metric
        that has times. The route may cost `epsilon` times the best, is the best found within
        `budget_ms` and `memory`, and ends after `prefix` moves. `oracle` and `landmarks` choose
        what guides the search, and `queue` the heap of a search by landmarks. With `moves`, only so
        many are read from a stored oracle, and there is no search.
        """
        session = self._session
        overlay = live_overlay(session, metric)
        places, named = located(session, route_places(start, via, end))
        options = GuidedOptions(
            penalties=penalties,
            avoid=avoid,
            depart=depart,
            epsilon=epsilon,
            budget_ms=budget_ms,
            prefix=prefix,
            oracle=oracle,
            landmarks=landmarks,
            memory=memory,
            moves=moves,
            queue=queue,
        )
        if options.has_any:
            from pocketroute.guided.request import guided_route

            route = guided_route(session, overlay, places, radius_m, not continue_straight, options)
        else:
            route = plan_route(session, overlay, places, radius_m, not continue_straight)
        route.named = named
        return route

    def cost(
        self, start: Place, end: Place, metric: str | None = None, *, radius_m: float = RADIUS_M
    ) -> int:
        """Return the cost of the best route, without working out its path."""
        overlay = live_overlay(self._session, metric)
        with self._session.pool as searcher:
            return planner_for(searcher, overlay, radius_m).cost(start, end)

    def alternatives(
        self,
        start: Place,
        end: Place,
        metric: str | None = None,
        *,
        count: int = 2,
        radius_m: float = RADIUS_M,
    ) -> list[Route]:
        """Return the best route, and up to `count` that differ from it and are not much worse."""
        overlay = live_overlay(self._session, metric)
        count = count_within(count, "the number of alternatives", MOST_ALTERNATIVES)
        with self._session.pool as searcher:
            planner = planner_for(searcher, overlay, radius_m)
            legs = planner.alternatives(start, end, self._session, count)
        return [Route([leg], Terms(overlay, (start, end), radius_m)) for leg in legs]

    def routes(
        self,
        pairs: Iterable[tuple[Place, Place]],
        metric: str | None = None,
        *,
        radius_m: float = RADIUS_M,
        cluster: Any = None,
        progress: Listener = None,
        cancel: Flag | None = None,
        **asked: Any,
    ) -> list[Route | Error]:
        """Return, for each pair in order, its route or the error that `route` would raise for it.

        `asked` are `route`'s arguments from `penalties` on. Pairs with the same end are answered
        together and share the oracle's work. `cluster` is a `Cluster`, or what one is made of.
        """
        from pocketroute.guided.batches import BatchOptions
        from pocketroute.workers.pairs import answer_pairs

        options = BatchOptions(radius_m, wants_paths=True, guided=GuidedOptions.of_batch(asked))
        report = reporting(progress, cancel)
        return answer_pairs(self._session, metric, pairs, options, cluster, report)

    def totals(
        self,
        pairs: Iterable[tuple[Place, Place]],
        metric: str | None = None,
        *,
        radius_m: float = RADIUS_M,
        cluster: Any = None,
        progress: Listener = None,
        cancel: Flag | None = None,
        **asked: Any,
    ) -> list[Totals | Error]:
        """Return what `routes` does, but only each route's totals, which need little memory."""
        from pocketroute.guided.batches import BatchOptions
        from pocketroute.workers.pairs import answer_pairs

        options = BatchOptions(radius_m, wants_paths=False, guided=GuidedOptions.of_batch(asked))
        report = reporting(progress, cancel)
        return answer_pairs(self._session, metric, pairs, options, cluster, report)

    # Metrics and traffic

    @checked(metric=PATH)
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

        `metric` is a weight column, a shipped profile or the path of a profile, and `overlay` the
        kind of overlay. `settings` change a profile's keys:
        `{"avoid_tolls": True, "vehicle.height_m": 3.2}`. The work stays within `memory`, using
        fewer threads if it must.
        """
        from pocketroute.guided.timed.renew import renew_times
        from pocketroute.metrics.customize import budget_for, recipe_for, replace_metric

        folder, budget = self._session.folder, budget_for(threads, memory)
        with folder.writing():
            graph = self._session.snapshots.graph()
            recipe = recipe_for(graph, metric, overlay, settings or {})
            recipe = recipe._replace(name=check_metric_name(recipe.name if name is None else name))
            read = replace_metric(folder, graph, recipe, budget, reporting(progress, cancel))
            renew_times(folder, graph, recipe.name, reporting(progress))
        self._session.pool.add_io(read)
        return recipe.name

    def update(
        self, rows: Iterable[Any], metric: str | None = None, *, expires: "Expiry" = None
    ) -> "Update":
        """Change some arcs, each given as `(from_id, to_id, value)`, all at once or not at all.

        On a street map the ids are neighbouring OSM nodes and the value is km/h, where 0 closes
        the road. On a weighted graph it is the new weight. None closes either. `expires` is a
        `datetime`, a `timedelta`, or text such as `30m`, and holds for every row. Without it, a
        row that is an `Override` keeps its own. `rows` may be a generator of any length up to 20
        million, which is read in pieces.
        """
        from pocketroute.metrics.traffic import update_metric

        return update_metric(self._session, metric, rows, expires)

    def close_road(
        self, point: Point, metric: str | None = None, *, expires: "Expiry" = None
    ) -> "Update":
        """Close the road within 100 m of a position, both ways, from junction to junction."""
        from pocketroute.metrics.traffic import close_road

        return close_road(self._session, metric, point, expires).update

    def overrides(self, metric: str | None = None) -> "list[Override]":
        """Return the changes that are in force."""
        from pocketroute.metrics.listing import overrides_in_force

        return list(overrides_in_force(self._session.snapshots.overlay(metric)))

    @checked(pairs=or_none(LIST))
    def clear_overrides(
        self, metric: str | None = None, *, pairs: Iterable[tuple[int, int]] | None = None
    ) -> int:
        """Remove the changes in force, or those for some `(from_id, to_id)`; return how many."""
        from pocketroute.metrics.traffic import clear_overrides

        return clear_overrides(self._session, metric, pairs)

    # Tables and trips

    def table(
        self,
        sources: Iterable[Place],
        targets: Iterable[Place] | None = None,
        metric: str | None = None,
        *,
        algorithm: str | None = None,
        threads: int | None = None,
        radius_m: float = RADIUS_M,
        cluster: Any = None,
        progress: Listener = None,
        cancel: Flag | None = None,
    ) -> "Table":
        """Return the costs of the best routes from each source to each target.

        Without `targets`, they are the sources. The `algorithm` is chosen for the table unless
        one is named, and `threads` default to all cores.
        """
        from pocketroute.tables.table import TableOptions
        from pocketroute.workers.table_requests import table_request

        options = TableOptions(algorithm, threads, radius_m)
        request = table_request(self._session, metric, sources, targets, options, cluster)
        return request.whole(reporting(progress, cancel))

    def table_blocks(
        self,
        sources: Iterable[Place],
        targets: Iterable[Place] | None = None,
        metric: str | None = None,
        *,
        algorithm: str | None = None,
        threads: int | None = None,
        radius_m: float = RADIUS_M,
        cluster: Any = None,
    ) -> "Iterator[Table]":
        """Yield a `table` some rows at a time and in order, for one that is larger than memory."""
        from pocketroute.tables.table import TableOptions
        from pocketroute.workers.table_requests import table_request

        options = TableOptions(algorithm, threads, radius_m)
        request = table_request(self._session, metric, sources, targets, options, cluster)
        return request.blocks(silent)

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
        """Return a good order in which to visit some stops, and the route through them.

        A `roundtrip` returns to its first stop. `keep_first` and `keep_last` hold those stops in
        their places. Needs PyVRP, from the extra `trips`.
        """
        from pocketroute.tables.table import TableOptions
        from pocketroute.tables.trips import trip_of
        from pocketroute.workers.table_requests import table_request

        options = TableOptions(radius_m=radius_m, name_source="stops[{}]".format)
        request = table_request(self._session, metric, stops, None, options)
        return trip_of(request, roundtrip, keep_first, keep_last)

    def contract(
        self, metric: str | None = None, *, progress: Listener = None, cancel: Flag | None = None
    ) -> None:
        """Store a contraction hierarchy of a metric as it is now, for faster tables.

        It is made and used in memory, so it is for a desktop.
        """
        from pocketroute.tables.hierarchy.stored import write_hierarchy

        overlay = live_overlay(self._session, metric)
        write_hierarchy(
            self._session.folder, overlay, overlay.costs_id, reporting(progress, cancel)
        )

    # Traces, isochrones and names

    def match(
        self,
        trace: "str | os.PathLike[str] | Iterable[Fix | Point]",
        metric: str | None = None,
        *,
        accuracy_m: float = 10.0,
        stops: Iterable[int] = (),
        detour_m: float = 1000.0,
        progress: Listener = None,
        cancel: Flag | None = None,
    ) -> "Match":
        """Return the roads that a trace most likely followed: fixes, or a file for `read_trace`.

        `accuracy_m` is for fixes that state none. A leg ends at each fix whose index is in `stops`.
        Where a trace with times goes a way that the metric cannot, the route takes a detour of up
        to `detour_m`, or else a new part begins.
        """
        from pocketroute.base.messages import note
        from pocketroute.gps.files.reading import read_trace
        from pocketroute.gps.fixes import checked_stops, checked_trace
        from pocketroute.gps.matching.match import match_trace
        from pocketroute.gps.matching.times import with_sound_times

        overlay = live_street_overlay(self._session, metric, "matching")
        given = read_trace(trace) if isinstance(trace, str | os.PathLike) else trace
        fixes = with_sound_times(checked_trace(given, accuracy_m), note)
        report = reporting(progress, cancel)
        match, _ = match_trace(
            self._session, overlay, fixes, checked_stops(stops, len(fixes)), report, detour_m
        )
        return match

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
        """Return what the best routes from a place reach within one or several limits.

        Give the limits as one of `seconds`, `metres` and `cost`. With `reverse`, the routes lead
        to the place instead.
        """
        from pocketroute.isochrones.isochrone import Isochrone

        limits = {"seconds": seconds, "metres": metres, "cost": cost}
        overlay, report = live_overlay(self._session, metric), reporting(progress, cancel)
        return Isochrone(self._session, overlay, place, limits, reverse, radius_m, report)

    # Places

    def search(
        self,
        text: str,
        *,
        near: Point | None = None,
        limit: int = 10,
        progress: Listener = None,
        cancel: Flag | None = None,
    ) -> "list[Found]":
        """Find addresses, streets, towns and points of interest by a text, the best first.

        Words may be begun, abbreviated, joined or apart, whatever their case and accents. They may
        be mistyped too, if nothing fits otherwise. Those `near` a position come first. For a map of
        release one, the first search makes an index, with `progress`.
        """
        from pocketroute.gazetteer.lookup import find_names

        return find_names(self._session, text, near, limit, reporting(progress, cancel))

    def describe(
        self, point: Point, *, progress: Listener = None, cancel: Flag | None = None
    ) -> "Found | None":
        """Return the address at a position, or else the nearest street that has a name.

        An address within 100 m is taken. Further out it is whichever is nearer, and past 2 km None.
        """
        from pocketroute.gazetteer.lookup import describe_position

        return describe_position(self._session, point, reporting(progress, cancel))

    def nearby(
        self,
        place: "NamedPlace",
        category: str,
        metric: str | None = None,
        *,
        limit: int = 5,
        radius_m: float = RADIUS_M,
    ) -> "list[Nearby]":
        """Return the points of interest whose routes from a place cost the least, in that order.

        `category` is one such as `fuel`, `food` or `drinking_water`, or a type within one, such as
        `pharmacy`. Those that cannot be reached, or have no road within `radius_m`, are left out.
        """
        from pocketroute.tables.nearby import find_nearby

        overlay = live_street_overlay(self._session, metric, "nearby")
        (start,), _ = located(self._session, [place])
        return find_nearby(self._session, overlay, start, category, limit, radius_m)

    # Oracles and times of day

    def build_oracle(
        self,
        kind: str = "reverse",
        targets: Iterable[Place] | None = None,
        metric: str | None = None,
        *,
        threads: int | None = None,
        radius_m: float = RADIUS_M,
        cluster: Any = None,
        progress: Listener = None,
        cancel: Flag | None = None,
    ) -> None:
        """Store an oracle of a metric as it is now, for `route(oracle=)`.

        The `reverse` oracle gains rows for some `targets`, beside those that it has. The `forward`
        one is for all targets. Both are made in memory.
        """
        from pocketroute.workers.oracles import build_oracle

        build_oracle(
            self._session,
            metric,
            kind,
            targets,
            threads=threads,
            radius_m=radius_m,
            cluster=cluster,
            progress=reporting(progress, cancel),
        )

    def import_times(
        self,
        times: str | os.PathLike[str] | Mapping[Any, Mapping[str, float]],
        metric: str | None = None,
        *,
        zone: "str | tzinfo",
        unit: str | None = None,
        factors: bool = False,
        fifo: str = "repair",
        progress: Listener = None,
        cancel: Flag | None = None,
    ) -> "Imported":
        """Give a metric speeds that change with the hour, in place of any that it has.

        `times` is a CSV file, or maps a class of road or `(from_id, to_id)` to its km/h at times
        such as `"mon-fri 08:00"` on the clocks of `zone`. With `factors`, and on a weighted graph,
        the values multiply the road's own time; `unit` is then that of the weights: `s`, `ds`, `cs`
        or `ms`. Where a later start would arrive sooner, `fifo` says to `repair` or to `refuse`.
        """
        from pocketroute.guided.timed.import_times import import_times

        return import_times(
            self._session,
            metric,
            times,
            zone=zone,
            unit=unit,
            factors=factors,
            fifo=fifo,
            progress=reporting(progress, cancel),
        )

    def clear_times(self, metric: str | None = None) -> None:
        """Remove a metric's times of day, and its landmarks."""
        from pocketroute.guided.timed.import_times import clear_times

        clear_times(self._session, metric)

    def trees(
        self,
        origins: Iterable[Place],
        depart: "datetime | str | Iterable[datetime | str]",
        metric: str | None = None,
        *,
        algorithm: str = "delta-stepping",
        threads: int | None = None,
        processes: int = 1,
        cluster: Any = None,
        radius_m: float = RADIUS_M,
    ) -> "Iterator[Tree]":
        """Yield, for each origin in order, the earliest arrival at every junction.

        `depart` is one time, or one for each origin. `threads` are for each process. The map is
        held in memory.
        """
        from pocketroute.workers.trees import arrival_trees

        return arrival_trees(
            self._session,
            metric,
            origins,
            depart,
            algorithm=algorithm,
            threads=threads,
            processes=processes,
            cluster=cluster,
            radius_m=radius_m,
        )

    def build_landmarks(
        self,
        count: int = 100,
        metric: str | None = None,
        *,
        epsilon: float = 1.1,
        algorithm: str = "delta-stepping",
        threads: int | None = None,
        processes: int = 1,
        progress: Listener = None,
        cancel: Flag | None = None,
    ) -> int:
        """Store routes from `count` landmarks, for `route(landmarks=)`; return how many were made.

        The routes are within `epsilon` times the best at any hour. Work that was stopped goes on
        from where it was. `algorithm` is as for `trees`.
        """
        from pocketroute.workers.landmarks import build_landmarks

        return build_landmarks(
            self._session,
            metric,
            count=count,
            epsilon=epsilon,
            algorithm=algorithm,
            threads=threads,
            processes=processes,
            progress=reporting(progress, cancel),
        )
